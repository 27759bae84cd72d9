"""A texture to a `cascade`; or for `auto`, to a model that makes tiles where that looks better."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from texcodec.datatypes import Shape
from texcodec.decoder.plane import pixels_of
from texcodec.decoder.texture import reopened
from texcodec.encoder.tiles import TileWriter
from texcodec.errors import BudgetError
from texcodec.legacy.format_2.cascade.analysis import Analysis, analyze
from texcodec.legacy.format_2.cascade.parameters import SHORTEST_SIDE, octave_shapes
from texcodec.legacy.format_2.cascade.sharing import pack
from texcodec.metrics.zooms import Reference
from texcodec.models.task import Task
from texcodec.signal.resampling import resized
from texcodec.tiling.order import Order, features_of
from texcodec.work import Work

__all__ = ["SHORTEST_SIDE", "writer"]

# The constants were tuned on the training textures.
_LEAST_FOR_CASCADE = 50
"""Bytes for each octave. With fewer, statistics of pieces look better."""
_WIDE = 16
"""Pixels. A feature that is wider is part of the layout."""
_MOST_WIDE = 0.2
"""Fine grain has at most this share of its variance in features wider than `_WIDE`."""


def _is_fine_grain(analysis: Analysis) -> bool:
    """Whether a texture is small things in no order, such as blades of grass.

    A sharp piece of it may look better than a `cascade`, so both are tried.
    """
    finest, coarsest = analysis.stages[0], analysis.octaves[-1]
    if finest is None or analysis.cell:
        return False
    height, width = (max(1, side // _WIDE) for side in analysis.canvas)
    wide = resized(coarsest, (height, width)).var(axis=(0, 1)).sum()
    return bool(
        wide < _MOST_WIDE * np.sum(finest.statistics.colour.mixing**2)
        and Order(features_of(coarsest), analysis.canvas, None).shifts is None
    )


def _nearest(streams: Sequence[bytes], source: Reference, shape: Shape, work: Work) -> bytes:
    """The stream whose quick decode is nearest to a whole source."""
    decodes = (pixels_of(reopened(data), shape, work.alone().lighter(2)) for data in streams)
    return streams[int(np.argmin([source.distance(pixels) for pixels in decodes]))]


class Writer:
    """It analyses the source only once a budget is large enough for a `cascade`."""

    is_slow = False

    def __init__(self, task: Task, work: Work) -> None:
        self._task, self._tiles = task, TileWriter(task)
        self._is_auto = task.brief.model == "auto"
        self._analysis: Analysis | None = None

    def _analysed(self, share: float, work: Work) -> tuple[Analysis, Work]:
        """The analysis, which the first time takes `share` of the work; and the work left."""
        if self._analysis is None:
            self._analysis = analyze(self._task.pixels, work.stage(0, share))
            work = work.stage(share, 1)
        return self._analysis, work

    @cached_property
    def _reference(self) -> Reference:
        return Reference(self._task.pixels)

    def _may_prefer_pieces(self, analysis: Analysis) -> bool:
        return self._is_auto and not self._task.core and _is_fine_grain(analysis)

    def _is_too_few(self, budget: int) -> bool:
        octaves = len(octave_shapes(self._task.sample.shape))
        return self._is_auto and budget < _LEAST_FOR_CASCADE * octaves

    def _plain(self, budget: int, work: Work) -> bytes:
        """A stream without a tone."""
        if self._is_too_few(budget):
            return self._tiles.from_pieces(budget, 0, work)
        header, tried = replace(self._task.header, kind="cascade"), budget
        analysis, work = self._analysed(0.4, work)
        # The smallest stream depends on the budget that was shared out.
        while len(data := pack(analysis, header, tried, work)) > tried:
            tried = len(data)
        if tried > budget and self._is_auto:
            return self._tiles.from_pieces(budget, 0, work)
        if tried > budget:
            raise BudgetError(budget, tried)
        if not self._may_prefer_pieces(analysis):
            return data
        streams = data, self._tiles.from_pieces(budget, 0, work := work.stage(1, 1))
        return _nearest(streams, self._reference, self._task.sample.shape, work)

    def within_bytes(self, budget: int, work: Work) -> bytes:
        if not self._is_too_few(budget):
            work = self._analysed(0.3, work)[1]
        return self._tiles.with_tone(
            lambda spare, work: self._plain(budget - spare, work), budget, work
        )

    def by_default(self, most: int, work: Work) -> bytes | None:
        analysis = self._analysed(0, work)[0]
        return self._tiles.by_default(most, work) if self._may_prefer_pieces(analysis) else None


writer = Writer
