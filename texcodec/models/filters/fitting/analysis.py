"""All that the encoder measures of a source before it quantises: octaves, patterns and bands."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.common.patterns import wraps_down
from texcodec.models.filters.fitting import wavelets
from texcodec.models.filters.fitting.cells import Cell, cells_of
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.parameters import MOST_OCTAVES, Wraps, level_count, octave_shape
from texcodec.models.filters.surfacing import planner_of
from texcodec.surface.planning.planner import Planner
from texcodec.work import Work

Array = np.ndarray
_USUAL_OCTAVES = 4
"""Octaves with filters, up to 1K. Each doubling of the sides adds one."""
_PIXELS_PER_BYTE = 128
"""An octave with more pixels than this for each byte gets no coefficients, unless it is small."""
_BYTES_PER_VALUE = 0.45
"""With fewer bytes for each value of the first octave without filters, that gets them too."""
_SMALL = 4_400_000
"""Pixels."""
_MOST_KEPT = 16_000_000
"""Values in the finest octave of all planes."""


@dataclass(frozen=True)
class Analysis:
    source: Source
    wraps: Wraps
    octaves: list[list[Array]]
    """By plane and octave, (h, w) int16, down to a single pixel.

    A large source's finest are empty, to save memory. `picture` makes them again.
    """
    cells: list[Cell]
    bands: list[list[Array | None]]
    """By plane and octave, less the patterns'. None where an octave is too large to be coded."""
    energies: list[list[Array]]
    """By plane and by octave that may get filters, the `block_energy` of the bands."""
    whole_energies: Array
    """(octaves that may get filters, planes): the mean of that, with the patterns' too."""
    wide_share: float
    """Of the variance, in features of 4 pixels and more."""
    lit: bool = True
    """Whether there may be lighting for a surface to even out. A material has none."""

    def picture(self, plane: int, octave: int) -> Array:
        own = self.octaves[plane][min(octave, len(self.octaves[plane]) - 1)]
        return own if own.size else self.source.plane(plane)

    @cached_property
    def planner(self) -> Planner:
        def octave(index: int) -> list[Array]:
            return [self.picture(plane, index) for plane in range(len(self.octaves))]

        source, phases = self.source, [cell.pattern.phases for cell in self.cells]
        return planner_of(source.shape, self.wraps, source.channels, phases, octave, self.lit)

    @property
    def filtered(self) -> int:
        """How many octaves get filters."""
        return len(self.energies[0])

    @property
    def amount_octave(self) -> int:
        """The octave that has a pixel for each block of `energies`."""
        return filtered_octaves(self.source.shape) + 1

    def for_bytes(self, room: int) -> "Analysis":
        """This analysis, with the bands of those large octaves that so many bytes may reach.

        Unless the bytes are few, the layout holds the coarsest of its octaves well enough alone.
        """
        usual = filtered_octaves(self.source.shape)
        values = sum(own[usual].size for own in self.octaves) if usual else 0
        count = usual + (room < _BYTES_PER_VALUE * values)
        bands = [list(own) for own in self.bands]
        for plane, k in np.ndindex(len(bands), len(bands[0])):
            pixels = np.prod(octave_shape(self.source.shape, k))
            if bands[plane][k] is None and pixels <= _PIXELS_PER_BYTE * room:
                bands[plane][k] = _bands(self.picture(plane, k), self.cells, plane, k, self.wraps)
        return replace(self, bands=bands, energies=[own[:count] for own in self.energies])


def _bands(octave: Array, cells: list[Cell], plane: int, index: int, wraps: Wraps) -> Array:
    """The bands of one octave of a plane, less the patterns'."""
    bands = wavelets.halved(octave, wraps)[1]
    for cell in cells:
        bands = cell.taken_from(bands, plane, index)
    return bands


def filtered_octaves(shape: Shape) -> int:
    usual = max(_USUAL_OCTAVES, round(np.log2(shape[0] * shape[1]) / 2) - 6)
    return max(min(usual, MOST_OCTAVES, level_count(shape) - 2), 0)


def block_energy(bands: Array, halvings: int) -> Array:
    """The mean square that (3, h, w) bands add to a pixel, in blocks with sides of 2**halvings."""
    side, rows = 1 << halvings, []
    starts = np.arange(0, bands.shape[2], side)
    for top in range(0, bands.shape[1], side):
        part = bands[:, top : top + side].astype(np.float32)
        squares = np.einsum("byx,byx->x", part, part) / part.shape[1]
        rows.append(np.add.reduceat(squares, starts) / np.diff(starts, append=len(squares)))
    return np.array(rows)


def _band_energy(plane: Array) -> float:
    """The mean square of an octave's finest part, from strips all over it."""
    height = len(plane)
    tops = range(0, height, max(height // 16, 32))
    bands = (wavelets.halved(plane[top : top + 32], (False, False))[1] for top in tops)
    return float(np.mean([3 * np.mean(np.square(own, dtype=np.float32)) for own in bands]))


def analyze(source: Source, work: Work, lit: bool = True) -> Analysis:
    """Measure what no budget changes."""
    count, filtered = source.channels.planes, filtered_octaves(source.shape)
    most = min(filtered + 1, MOST_OCTAVES) if filtered else 0
    planes = work.stage(0, 0.2).map(source.plane, range(count), report=True)
    lead = planes[0][..., None]
    down, across = (len(view) > 2 and wraps_down(view) for view in (lead, lead.swapaxes(0, 1)))
    wraps = down and not source.clamped[0], across and not source.clamped[1]

    def decomposed(plane: Array) -> tuple[list[Array], list[Array | None], list[Array]]:
        octaves, bands = wavelets.decomposed(plane, wraps)
        energies = [block_energy(bands[k], filtered - k) for k in range(most)]
        return (
            octaves,
            [None if o.size > _SMALL else b for o, b in zip(octaves, bands, strict=False)],
            energies,
        )

    found = work.stage(0.2, 0.5).map(decomposed, planes, report=True)
    octaves, bands, energies = (list(column) for column in zip(*found, strict=True))
    cells = cells_of(octaves, source.spreads, wraps, work)
    work.report(0.7)

    def take_out_patterns(plane: int) -> None:
        for k in (k for k in range(len(bands[plane])) if any(c.adds_to(plane, k) for c in cells)):
            rest = _bands(octaves[plane][k], cells, plane, k, wraps)
            if k < most:
                energies[plane][k] = block_energy(rest, filtered - k)
            if bands[plane][k] is not None:
                bands[plane][k] = rest

    work.stage(0.7, 1).map(take_out_patterns, range(count), report=True)
    whole = np.array([[_band_energy(own[k]) for own in octaves] for k in range(most)])
    fine, wide = (sum(own[min(k, len(own) - 1)][::3, ::3].var() for own in octaves) for k in (0, 2))
    for own in octaves if count * planes[0].size > _MOST_KEPT and filtered else ():
        own[0] = np.empty((0, 0), np.int16)
    return Analysis(source, wraps, octaves, cells, bands, energies, whole, wide / max(fine, 1), lit)
