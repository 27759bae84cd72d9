"""From a texture's pixels to a `filters` stream."""

from dataclasses import replace

import numpy as np

from texcodec.models.common import palettes
from texcodec.models.filters.fitting import analysis, source
from texcodec.models.filters.fitting.analysis import Analysis
from texcodec.models.filters.fitting.stream import Writer
from texcodec.models.filters.parameters import Palette
from texcodec.models.task import Task
from texcodec.work import Work

SHORTEST_SIDE = 16


def analyze(pixels: np.ndarray, palette: np.ndarray | None, work: Work) -> Analysis:
    """A source with a `palette` keeps to it, and an alpha of a few levels keeps to those."""
    count, first = pixels.shape[2], 0
    roles = ["colour"] * (3 if count >= 3 else 1) + ["opacity"] * (count in (2, 4))
    if palette is None and roles[-1] == "opacity":
        first, palette = count - 1, palettes.find(pixels[..., -1:], None)
    scale = source.PEAK // np.iinfo(pixels.dtype).max
    kept = [] if palette is None else [Palette(first, palette.astype(np.int32) * scale)]
    return analysis.analyze(source.analysed(list(np.moveaxis(pixels, 2, 0)), roles, kept), work)


def writer(task: Task, work: Work) -> Writer:
    header = replace(task.header, kind="filters")
    return Writer(analyze(task.pixels, task.palette, work), header, task.brief, work.effort)
