"""Growing the canvas, octave by octave from the coarsest.

Each octave starts as the one before, enlarged, plus what the layout and the pattern hold at its
scale. The `ps` optimiser then adds detail until it has the octave's statistics.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box, rounded
from texcodec.legacy.format_2.cascade import exemplar
from texcodec.legacy.format_2.cascade.parameters import (
    FULL_STRENGTH,
    LARGEST_LAYOUT,
    Cascade,
    Stage,
    area,
    octave_shapes,
)
from texcodec.legacy.format_2.cascade.picture import Picture
from texcodec.legacy.format_2.cascade.transfer import MARGIN, Transfer, with_margins
from texcodec.models.common.repeating import Repeated
from texcodec.models.ps import anchors, synthesis
from texcodec.numerics import noise
from texcodec.signal.resampling import resized
from texcodec.tiling.planes import CACHED_BYTES, Cached, Plane, Tile
from texcodec.tiling.resampled import Resampled
from texcodec.work import Work

_EVALUATIONS = {"coarsest": 14, "whole": 8, "exemplar": 12}
"""The optimiser's evaluations at the default effort, by `Growth._role`.

These and the constants below were tuned on the training textures.
"""
_FREE_OCTAVES = {"coarsest": 4.0, "whole": 2.5, "exemplar": 1.5}
"""Octaves below the Nyquist frequency at which the optimiser moves a frequency half as freely."""
_THOROUGH_EFFORT = 7
"""From this effort on, an octave of about 1024x1024 is optimised whole too."""
_LEAST_MOBILITY = 0.003
"""The floor of `Anchor.mobility`, which keeps the low frequencies nearly still."""
_LATER_PLANES = 1.75
"""A later plane's mobility, over the first plane's."""
_EMPHASIS = (1.3, 1.15, 1.0, 0.7, 0.4, 0.3, 0.3)
"""Weights by level. The start mostly has the coarse ones, whose errors would show as blotches."""
_FIRST_STEP = 0.15
"""See `Anchor.first_step`."""
_FIRMNESS = 3.0
"""How firmly the optimiser is held to an octave's start."""
_NOISE = 0.85
"""The share of the missing amplitude that the optimiser is given as noise to start from."""

_ACTIVITY_SIDE = 9
"""Pixels over which a place's contrast is averaged."""

Judge = Callable[[int, Stage, np.ndarray, np.ndarray], Stage]
"""An encoder's callback: (octave, stage, start, detail grown on that start) to the stage to use."""


def _pixels(picture: Picture, peak: int) -> np.ndarray:
    """Return a picture's pixels, clipped so that a damaged stream cannot overflow."""
    return np.clip(picture.pixels(), -peak, 2 * peak)


def activity_of(pixels: np.ndarray, peak: int) -> np.ndarray:
    """(h, w): the mean step between pixels around each place, in code values of 8 bits."""
    steps = sum(np.abs(pixels - np.roll(pixels, 1, axis)) for axis in (0, 1))
    mean = np.einsum("yxc->yx", steps) * np.float32(255 / peak / 2 / pixels.shape[2])
    return np.abs(ndimage.uniform_filter(mean, _ACTIVITY_SIDE, mode="wrap"))


def gains_of(stage: Stage, activity: np.ndarray) -> np.ndarray:
    """Return the (h, w) share of the detail that is added at each place."""
    level = np.float32(2.0 ** (stage.threshold - 4) if stage.threshold else 0)
    squares = activity**2 + np.float32(1e-9)
    return np.float32(stage.strength / FULL_STRENGTH) * squares / (squares + level**2)


def _with_pattern(
    repeated: Repeated | None, make: Callable[[Box], np.ndarray], box: Box
) -> np.ndarray:
    values = make(box)
    if repeated:
        repeated.add_to(values, box)
    return values


def _transferred(
    repeated: Repeated | None,
    start: Callable[[Box], np.ndarray],
    transfer: Transfer,
    detail: np.ndarray,
    box: Box,
) -> np.ndarray:
    """Return a box of an octave's start, plus detail from its exemplar."""
    top, left, height, width = box
    wider = top - MARGIN, left - MARGIN, height + 2 * MARGIN, width + 2 * MARGIN
    values = start(wider)
    blurred = _with_pattern(repeated, lambda _: values.copy(), wider)
    transfer.add_detail(detail, blurred, box, values)
    return values[MARGIN:-MARGIN, MARGIN:-MARGIN].copy()


class Growth:
    """The octaves of one cascade, from the coarsest down to `finest`."""

    def __init__(
        self, cascade: Cascade, seed: int, finest: int, work: Work, judge: Judge | None = None
    ) -> None:
        self._cascade, self._seed, self._judge = cascade, seed, judge
        self._largest_whole = LARGEST_LAYOUT if work.effort >= _THOROUGH_EFFORT else 0
        self.shapes = octave_shapes(cascade.canvas)
        self._layout = _pixels(cascade.layout, cascade.peak)
        octaves = range(len(self.shapes) - 1, finest - 1, -1)
        self._patterns = {}
        if cascade.pattern:
            cell = _pixels(cascade.pattern.cell, cascade.peak) - np.float32((cascade.peak + 1) / 2)
            lattice = cascade.pattern.frequencies, cascade.shape, cascade.canvas
            self._patterns = {k: Repeated(cell, *lattice, self.shapes[k]) for k in octaves}
        self._makers: dict[int, Callable[[Box], np.ndarray]] = {}
        """By octave: from a box to its float32 pixels, without the pattern.

        None refers to `self`: such a cycle would keep every octave until the collector runs.
        """
        self._grown: list[Cached] = []
        """The octaves so far, the coarsest first."""
        ends = np.cumsum([0, *map(self._cost, octaves)])
        with work.pooled() as pooled:
            for octave, start, end in zip(octaves, ends, ends[1:], strict=False):
                self._grow(octave, pooled.stage(start / ends[-1], end / ends[-1]))

    def pixels(self, octave: int) -> Plane:
        """An octave of the canvas, in code values."""

        def make(box: Box) -> np.ndarray:
            values = _with_pattern(self._patterns.get(octave), self._makers[octave], box)
            return rounded(values, self._cascade.peak)

        return Cached(self.shapes[octave], make)

    def _role(self, octave: int) -> str:
        """Return how an octave is optimised: as the "coarsest" stage, "whole", or by "exemplar"."""
        stage = self._cascade.stages[octave]
        if stage and stage.places and area(self.shapes[octave]) > self._largest_whole:
            return "exemplar"
        return "whole" if any(self._cascade.stages[octave + 1 :]) else "coarsest"

    def _cost(self, octave: int) -> int:
        """Return an octave's relative work, for reporting progress."""
        role = self._role(octave)
        pixels = exemplar.SIDE**2 if role == "exemplar" else area(self.shapes[octave])
        return pixels * _EVALUATIONS[role] if self._cascade.stages[octave] else 1

    def _start(self, octave: int) -> Plane:
        """The octave before it is given detail, without the pattern."""
        shape = self.shapes[octave]
        if not self._grown:
            return Tile(resized(self._layout, shape))
        coarser, before = self._grown[-1], self.shapes[octave + 1]
        if area(self._layout.shape[:2]) <= area(before) * 1.5:
            return Resampled(coarser, before, shape)
        detail = coarser.render((0, 0, *before), Work()) - resized(self._layout, before)
        return Tile(resized(self._layout, shape) + resized(detail, shape))

    def _detail(self, octave: int, stage: Stage, start: np.ndarray, work: Work) -> np.ndarray:
        """What the optimiser adds to (h, w, channels) `start`, at the stage's strength."""
        if sum(plane.held for plane in self._grown) > CACHED_BYTES:
            for plane in self._grown:  # a decode's memory peaks in the optimiser
                plane.forget()
        role, shape = self._role(octave), (start.shape[0], start.shape[1])
        coarser = self._cascade.stages[octave + 1 :]
        skipped = next((k for k, other in enumerate(coarser) if other), len(coarser))
        free = _FREE_OCTAVES[role] + skipped
        mobility = np.clip((free + 1 - anchors.sectors(shape).octaves) / 2, _LEAST_MOBILITY, 1)
        if role == "coarsest" and not self._cascade.layout.integers:
            mobility.flat[1:] = 1  # there is no layout to keep
        seed = noise.key(self._seed, octave)
        anchor = anchors.under(
            stage.statistics, start, seed, True, _FIRMNESS, work, _NOISE * mobility
        )
        by_plane = np.where(np.arange(len(anchor.start)), _LATER_PLANES, 1).astype(np.float32)
        mobility = mobility * by_plane[:, None, None]
        anchor = replace(anchor, mobility=mobility, first_step=_FIRST_STEP, emphasis=_EMPHASIS)
        grown = synthesis.grow(stage.statistics, shape, seed, work, anchor, _EVALUATIONS[role])
        detail = grown - start
        if self._judge:
            stage = self._judge(octave, stage, start, detail)
        if stage.threshold:
            return detail * gains_of(stage, activity_of(start, self._cascade.peak))[..., None]
        return detail * np.float32(stage.strength / FULL_STRENGTH)

    def _grow(self, octave: int, work: Work) -> None:
        """Grow one octave from the last, and record how to render any box of it."""
        shape, stage = self.shapes[octave], self._cascade.stages[octave]
        repeated = self._patterns.get(octave)
        start = partial(self._start(octave).render, work=work.alone())
        make: Callable[[Box], np.ndarray] = start
        if stage and self._role(octave) == "exemplar":
            blurred = exemplar.mosaic(partial(_with_pattern, repeated, start), stage.places, shape)
            detail, transfer = work.run(
                partial(self._detail, octave, stage, blurred, work),
                partial(Transfer, blurred, shape, noise.key(self._seed, octave)),
            )
            make = partial(_transferred, repeated, start, transfer, with_margins(detail))
        elif stage:
            values = start(whole := (0, 0, *shape))
            blurred = _with_pattern(repeated, lambda _: values.copy(), whole)
            values += self._detail(octave, stage, blurred, work)
            make = partial(Tile(values).render, work=work.alone())
        self._makers[octave] = make
        self._grown.append(Cached(shape, make))
