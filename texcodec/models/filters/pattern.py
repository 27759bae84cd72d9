"""A pattern's cell at each octave, laid over the texture. Streams depend on every rounding here."""

from collections.abc import Sequence

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.filters.arithmetic import REACH, between, enlarged, rounded
from texcodec.models.filters.parameters import Pattern, Pyramid, level_count, octave_shape

Array = np.ndarray
_SMALLEST_HALVED = 64
"""A shorter side of the cell keeps its pixels from octave to octave, and is only blurred."""


def _cell(pyramid: Pyramid) -> Array:
    """The (planes, h, w) finest octave of a pyramid that wraps."""
    planes = pyramid.means.astype(np.int32)[:, None, None]
    around = ((0, 0), (REACH, REACH), (REACH, REACH))
    for octave in reversed(range(level_count(pyramid.shape))):
        height, width = octave_shape(pyramid.shape, octave)
        finer = [
            enlarged(plane, None if bands is None else np.pad(bands.astype("i4"), around, "wrap"))
            for plane, bands in zip(
                np.pad(planes, around, "wrap"), pyramid.bands[octave], strict=True
            )
        ]
        planes = np.array(finer)[:, :height, :width]
    return planes


def _sampled(cell: Array, down: Array, across: Array) -> Array:
    """Interpolate a cell at phases, in which 2**32 is a whole side."""
    height, width = cell.shape[1:]
    y, x = ((phase % 2**32 * side >> 25) - 64 for phase, side in ((down, height), (across, width)))
    left, right, share = (x >> 7) % width, ((x >> 7) + 1) % width, (x & 127).astype(np.int32)
    upper, lower = (
        between(cell[:, row, left], cell[:, row, right], share)
        for row in ((y >> 7) % height, ((y >> 7) + 1) % height)
    )
    return between(upper, lower, (y & 127).astype(np.int32))


def cells(pattern: Pattern) -> dict[int, Array]:
    """The cell for each octave. Each is the mean of the one before at a pixel's four quarters."""
    found = [_cell(pattern.cell)]
    for octave in pattern.octaves[:-1]:
        height, width = (n // 2 if n >= _SMALLEST_HALVED else n for n in found[-1].shape[1:])
        down, across = ((2 * np.arange(n) + 1) * (2**31 // n) for n in (height, width))
        offsets = [pattern.phases @ (y, x) << octave for y in (-1, 1) for x in (-1, 1)]
        quarters = [_sampled(found[-1], down[:, None] + y, across + x) for y, x in offsets]
        found.append(rounded(np.array(quarters).sum(axis=0, dtype=np.int32), 2))
    return dict(zip(pattern.octaves, found, strict=True))


def laid(cell: Array, phases: Array, octave: int, rows: Array, columns: Array) -> Array:
    """The (planes, rows, columns) pattern at these places of an octave."""
    y, x = (2 * rows[:, None] + 1) << octave, (2 * columns + 1) << octave
    down, across = (y * by_row + x * by_column for by_row, by_column in phases)
    return _sampled(cell, down, across)


def waves_of(phases: Sequence[np.ndarray], shape: Shape) -> np.ndarray | None:
    """The first pattern's cycles for each pixel down and across, if its axes span a plane."""
    if not phases:
        return None
    waves = ((phases[0] + 2**31) % 2**32 - 2**31) / 2**31
    cycles = np.round(waves * shape, 3)
    plausible = abs(np.linalg.det(cycles)) >= 1 and np.abs(waves).max() <= 0.5
    return cycles / shape if plausible else None
