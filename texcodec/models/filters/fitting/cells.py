"""Finding a source's patterns, and their cells in the form that the decoder samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from scipy import fft

from texcodec.datatypes import Shape
from texcodec.models.common.patterns import cell_along, mean_cell
from texcodec.models.common.repeating import cell_vectors
from texcodec.models.filters import pattern, syntax
from texcodec.models.filters.arithmetic import REACH, saturated, trimmed
from texcodec.models.filters.fitting import strips, wavelets
from texcodec.models.filters.fitting.wavelets import Steps, Transformed
from texcodec.models.filters.parameters import Pattern, Pyramid, Wraps, level_count
from texcodec.numerics.compiled import exact
from texcodec.stream.fields import Fields
from texcodec.tiling.periods import lattice_frequencies
from texcodec.work import Work

Array = np.ndarray
_SEARCHED_PIXELS = 1_400_000
"""A lattice is looked for in the first octave that is no larger."""
_SHORTEST_SIDE = 64
"""Pixels. None is looked for in a narrower source."""
_OVERSAMPLING = 1.4
"""A cell has at least so many pixels along each of the source's, since it is sampled linearly."""
_LEAST_SHARE = 0.03
"""A plane joins the pattern if its cell holds this share of its variance."""
_LEAST_IN_EDGES = 0.3
"""The share of the edges that a lattice must explain, if the brightness shows none."""
_COPIES, _VARIED_COPIES = 64, 576
"""Cells that are averaged: as a rule, and where only their edges are alike."""
_FINER = 0.6
"""The factor on a cell's quantiser steps, beyond that for its repeats: it is seen close up."""


@exact
def _lay_plane(cell: Array, phases: Array, octave: int, margin: int, out: Array) -> None:
    height, width = cell.shape
    for row in range(len(out)):
        y = (2 * (row - margin) + 1) << octave
        for column in range(out.shape[1]):
            x = (2 * (column - margin) + 1) << octave
            v = ((y * phases[0, 0] + x * phases[0, 1] & 0xFFFFFFFF) * height >> 25) - 64
            u = ((y * phases[1, 0] + x * phases[1, 1] & 0xFFFFFFFF) * width >> 25) - 64
            top, bottom = v >> 7 & height - 1, (v >> 7) + 1 & height - 1
            left, right = u >> 7 & width - 1, (u >> 7) + 1 & width - 1
            upper = cell[top, left] + ((cell[top, right] - cell[top, left]) * (u & 127) + 64 >> 7)
            lower = cell[bottom, left]
            lower += (cell[bottom, right] - lower) * (u & 127) + 64 >> 7
            out[row, column] = upper + ((lower - upper) * (v & 127) + 64 >> 7)


def _lay(cell: Array, phases: Array, octave: int, margin: int, out: Array) -> None:
    """As `pattern.laid` for an (h, w) cell, from `margin` pixels before the origin on."""
    _lay_plane(np.array(cell, np.int32, order="C"), np.array(phases, np.int64), octave, margin, out)


def bands_of(cell: Array, phases: Array, octave: int, shape: Sequence[int]) -> Array:
    """The (3, *shape) bands of one plane of a pattern. It runs on past the edges."""
    laid = np.empty([2 * side + 4 * REACH for side in shape], np.int16)
    _lay(cell, phases, octave, 2 * REACH, laid)
    return trimmed(wavelets.halved(laid, (False, False))[1], REACH)


@dataclass(frozen=True)
class Cell:
    """A pattern before it is quantised."""

    pattern: Pattern
    bands: Transformed
    repeats: float
    """The source's area over the cell's."""

    @cached_property
    def _by_octave(self) -> dict[int, Array]:
        return pattern.cells(self.pattern)

    def adds_to(self, plane: int, octave: int) -> bool:
        return octave in self.pattern.octaves and plane < len(self.bands.bands)

    def laid(self, plane: int, octave: int, shape: Sequence[int]) -> Array:
        """One plane of the pattern over a whole octave, as int16."""
        out = np.zeros(shape, np.int16)
        if self.adds_to(plane, octave):
            _lay(self._by_octave[octave][plane], self.pattern.phases, octave, 0, out)
        return out

    def taken_from(self, bands: Array, plane: int, octave: int) -> Array:
        """(3, h, w) bands less the pattern's."""
        if not self.adds_to(plane, octave):
            return bands
        own = bands_of(self._by_octave[octave][plane], self.pattern.phases, octave, bands.shape[1:])
        return saturated(np.subtract(bands, own, dtype=np.int32)).astype(np.int16)

    def steps(self, finest: Steps) -> Steps:
        """The cell's steps, given those of the layout's finest octave."""
        return lambda octave, plane: _FINER * finest(0, plane) / self.repeats**0.5 / 2**octave

    def fields(self, pyramid: Fields) -> Fields:
        """The pattern's fields, given those of its cell."""
        shape, phases = self.bands.shape, self.pattern.phases.ravel().tolist()
        return {
            "phases": [half for phase in phases for half in divmod(phase, 1 << 16)],
            "octaves": self.pattern.octaves.stop,
            "first": self.pattern.octaves.start,
            "planes": len(self.bands.bands),
            "side_bits": [side.bit_length() - 1 for side in shape],
            "depths": [plane["depth"] for plane in pyramid["planes"]],
        }


def _resampled(cell: Array, sides: Sequence[int]) -> Array:
    """An (h, w) cell at other sides, sharpened by what linear interpolation will blur."""
    for side in sides:
        count = min(len(cell), side)
        cycles, spectrum = np.arange((count + 1) // 2), fft.rfft(cell, axis=0, norm="forward")
        centring = np.exp(1j * np.pi * cycles * (1 / side - 1 / len(cell)))
        spectrum = spectrum[cycles] * (centring / np.sinc(cycles / side) ** 2)[:, None]
        cell = fft.irfft(spectrum, side, axis=0, norm="forward").T
    return np.rint(cell).clip(-32768, 32767).astype(np.int16)


def _lattice(codes: Array, reduced: Array, wraps: Wraps, work: Work) -> tuple[Array, int] | None:
    """The frequencies of a plane's pattern, and how many of its cells to average.

    In a weave whose strips vary much in colour, only the edges repeat.
    """
    grey = reduced[..., 0].astype(np.float32)
    steps = [np.abs(np.roll(grey, 1, axis) - np.roll(grey, -1, axis)) for axis in (0, 1)]
    edges = (128 * np.sqrt(steps[0] + steps[1])).astype(np.uint16)
    lines = edges.astype(np.float32)
    explaining = partial(
        cell_along, pixels=edges[..., None], grey=lines, wraps=wraps, least=_LEAST_IN_EDGES
    )
    with work.in_reserve(lambda: explaining(lattice_frequencies(lines, wraps))) as by_edges_alone:
        frequencies = lattice_frequencies(grey, wraps)
        if cell := cell_along(frequencies, codes, grey, wraps):
            return cell.frequencies, _COPIES
        cell = explaining(frequencies) or by_edges_alone()
    return (cell.frequencies, _VARIED_COPIES) if cell else None


def _cell(means: Sequence[Array], frequencies: Array, shape: Shape, spreads: Array) -> Cell:
    """From each plane's (h, w) mean over the cells of a lattice."""
    lengths = np.hypot(*cell_vectors(frequencies, shape).T)
    count = int(np.clip(np.ceil(np.log2(lengths.max() / 1.01)), 1, min(level_count(shape), 16)))
    first = max(count - syntax.MOST_CELL_BITS, 0)  # a finer octave would need a larger cell
    bits = np.clip(np.ceil(np.log2(_OVERSAMPLING * lengths)) - first, 1, syntax.MOST_CELL_BITS)
    height, width = (1 << int(count) for count in bits)
    planes = [_resampled(mean - mean.mean(), (height, width)) for mean in means]
    while len(planes) > 1 and planes[-1].var() < (_LEAST_SHARE * spreads[len(planes) - 1]) ** 2:
        planes.pop()
    bands: list[list[Array | None]] = [[*wavelets.decomposed(p, (True, True))[1]] for p in planes]
    zeros = np.zeros(len(planes), np.int16)
    cell = Pyramid((height, width), zeros, [list(level) for level in zip(*bands, strict=True)])
    phases = np.round(frequencies / shape * 2**31).astype(np.int64) % 2**32
    repeats = shape[0] * shape[1] / (height * width)
    return Cell(
        Pattern(phases, range(first, count), cell),
        Transformed((height, width), zeros.tolist(), bands),
        repeats,
    )


def cells_of(
    octaves: Sequence[Sequence[Array]], spreads: Array, wraps: Wraps, work: Work
) -> list[Cell]:
    """The patterns in int16 planes, which are given by plane and octave.

    There are none; or a lattice's; or that, and those of the weft and the warp of a weave.
    """
    shape = octaves[0][0].shape
    if min(shape) < _SHORTEST_SIDE:
        return []
    small = next(k for k, octave in enumerate(octaves[0]) if octave.size <= _SEARCHED_PIXELS)

    def as_codes(plane: int, octave: int) -> Array:
        return (octaves[plane][octave].view(np.uint16) ^ 0x8000)[..., None]

    def averaged(frequencies: Array, copies: int) -> Cell:
        means = (mean_cell(as_codes(p, 0), frequencies, wraps, copies) for p in range(len(octaves)))
        return _cell([own[0][..., 0] for own in means if own], frequencies, shape, spreads)

    leads = (plane for plane in (0, 3) if plane < len(octaves))  # brightness, or else the relief
    lattices = (_lattice(as_codes(lead, 0), as_codes(lead, small), wraps, work) for lead in leads)
    cells = [averaged(*found) for found in islice(filter(None, lattices), 1)]
    k = next(k for k, own in enumerate(octaves[0]) if max(own.shape) <= 1 << syntax.MOST_CELL_BITS)
    planes = np.array([own[k] for own in octaves], np.float32)

    def less(cell: Cell) -> Array:
        return planes - np.array([cell.laid(p, k, planes.shape[1:]) for p in range(len(planes))])

    scales = (1 / spreads).astype(np.float32)[:, None, None]
    weave = strips.weave_in(scales * planes, scales * (less(cells[0]) if cells else planes))
    if weave is None:
        return cells
    lattice = averaged(weave, _VARIED_COPIES)
    woven = strips.weft_and_warp(less(lattice), weave)
    return [lattice, *(_cell(list(own), waves, shape, spreads) for own, waves in woven)]
