"""From a texture's pixels to a `filters` stream."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texcodec.models.common import palettes
from texcodec.models.filters.fitting import analysis, payload, source
from texcodec.models.filters.fitting.analysis import Analysis
from texcodec.models.filters.parameters import Palette
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.surface.syntax import LONGEST_SOURCE
from texcodec.versions import WITH_SURFACE
from texcodec.work import Work

SHORTEST_SIDE = 16
_USUAL_FOR_SURFACE, _MOST_FOR_SURFACE = 0.04, 0.25
"""Of the budget. Past the first share a surface gets fewer patches, and past the second it goes."""


def analyze(pixels: np.ndarray, palette: np.ndarray | None, work: Work) -> Analysis:
    """A source with a `palette` keeps to it, and an alpha of a few levels keeps to those."""
    count, first = pixels.shape[2], 0
    roles = ["colour"] * (3 if count >= 3 else 1) + ["opacity"] * (count in (2, 4))
    if palette is None and roles[-1] == "opacity":
        first, palette = count - 1, palettes.find(pixels[..., -1:], None)
    scale = source.PEAK // np.iinfo(pixels.dtype).max
    kept = [] if palette is None else [Palette(first, palette.astype(np.int32) * scale)]
    return analysis.analyze(source.analysed(list(np.moveaxis(pixels, 2, 0)), roles, kept), work)


def _surface(analysis: Analysis, budget: int) -> list[bytes]:
    """The part that holds the surface; none if it would crowd out the texture."""
    if max(analysis.source.shape) > LONGEST_SOURCE:
        return []
    part = analysis.planner.part(int(_USUAL_FOR_SURFACE * budget))
    return [part] if len(part) <= _MOST_FOR_SURFACE * budget else []


def pack(
    analysis: Analysis,
    header: Header,
    budget: int,
    work: Work,
    thrifty: bool = False,
    surface: bool = False,
    before: Sequence[bytes] = (),
) -> bytes:
    """If `thrifty`, bytes that would hardly show are left unspent.

    A material has its table of maps `before` the payload.
    """
    texture = replace(header, kind="filters", channels=len(analysis.source.channels.offsets))
    after = _surface(analysis, budget) if surface else []
    room = container.room(header, budget, [*before, *after])
    parts = [*before, payload.payload(analysis, texture, room, work, thrifty), *after]
    data = container.pack(replace(header, version=WITH_SURFACE) if after else header, parts)
    if after and len(data) > budget:
        return pack(analysis, header, budget, work, thrifty, before=before)
    return data
