"""Finding a source's pattern, and its cell in the form that the decoder samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import fft

from texcodec.models.cascade.analysis import cell_along, mean_cell
from texcodec.models.cascade.parameters import SHORTEST_SIDE
from texcodec.models.cascade.pattern import cell_vectors
from texcodec.models.filters import pattern, syntax
from texcodec.models.filters.fitting import wavelets
from texcodec.models.filters.fitting.wavelets import Steps, Transformed
from texcodec.models.filters.parameters import Pattern, Pyramid, Wraps, level_count
from texcodec.stream.fields import Fields
from texcodec.tiling.periods import lattice_frequencies
from texcodec.work import Work

Array = np.ndarray
_SEARCHED_PIXELS = 1_400_000
"""A lattice is looked for in the first octave that is no larger."""
_OVERSAMPLING = 1.4
"""A cell has at least so many pixels along each of the source's, since it is sampled linearly."""
_LEAST_SHARE = 0.03
"""A plane joins the pattern if its cell holds this share of its variance."""
_LEAST_IN_EDGES = 0.3
"""The share of the edges that a lattice must explain, if the brightness shows none."""
_COPIES, _VARIED_COPIES = 64, 576
"""Cells that are averaged: as a rule, and where only their edges are alike."""
_STRIP = 1 << 16
"""Pixels that are laid at once."""
_FINER = 0.6
"""The factor on a cell's quantiser steps, beyond that for its repeats: it is seen close up."""


@dataclass(frozen=True)
class Cell:
    """A pattern before it is quantised."""

    pattern: Pattern
    bands: Transformed
    repeats: float
    """The source's area over the cell's."""

    @cached_property
    def _by_octave(self) -> list[Array]:
        return pattern.cells(self.pattern)

    def laid(self, plane: int, octave: int, shape: Sequence[int]) -> Array:
        """One plane of the pattern over a whole octave, as (h, w) int16."""
        cell, out = self._by_octave[octave][plane : plane + 1], np.empty(shape, np.int16)
        for rows in np.array_split(np.arange(shape[0]), out.size // _STRIP + 1):
            out[rows] = pattern.laid(cell, self.pattern.phases, octave, rows, np.arange(shape[1]))[
                0
            ]
        return out

    def steps(self, finest: Steps) -> Steps:
        """The cell's steps, given those of the layout's finest octave."""
        return lambda octave, plane: _FINER * finest(0, plane) / self.repeats**0.5 / 2**octave

    def fields(self, layout_steps: Steps) -> Fields:
        shape, phases = self.bands.shape, self.pattern.phases.ravel().tolist()
        return {
            "phases": [half for phase in phases for half in divmod(phase, 1 << 16)],
            "octaves": self.pattern.octaves,
            "planes": len(self.bands.bands),
            "side_bits": [side.bit_length() - 1 for side in shape],
            "cell": self.bands.fields(self.steps(layout_steps)),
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


def found(
    octaves: Sequence[Sequence[Array]], spreads: Array, wraps: Wraps, work: Work
) -> Cell | None:
    """The pattern in int16 planes, which are given by plane and octave; None if there is none."""
    shape = octaves[0][0].shape
    if min(shape) < SHORTEST_SIDE:
        return None
    small = next(k for k, octave in enumerate(octaves[0]) if octave.size <= _SEARCHED_PIXELS)

    def as_codes(plane: int, octave: int) -> Array:
        return (octaves[plane][octave].view(np.uint16) ^ 0x8000)[..., None]

    leads = (plane for plane in (0, 3) if plane < len(octaves))  # brightness, or else the relief
    lattices = (_lattice(as_codes(lead, 0), as_codes(lead, small), wraps, work) for lead in leads)
    if (first := next(filter(None, lattices), None)) is None:
        return None
    (frequencies, copies), planes = first, list[Array]()
    lengths = np.hypot(*cell_vectors(frequencies, shape).T)
    bits = np.clip(np.ceil(np.log2(_OVERSAMPLING * lengths)), 1, syntax.MOST_CELL_BITS)
    height, width = (1 << int(count) for count in bits)
    for plane in range(len(octaves)):
        averaged = mean_cell(as_codes(plane, 0), frequencies, wraps, copies)
        assert averaged
        planes.append(_resampled(averaged[0][..., 0] - averaged[0].mean(), (height, width)))
    while len(planes) > 1 and planes[-1].var() < (_LEAST_SHARE * spreads[len(planes) - 1]) ** 2:
        planes.pop()
    bands: list[list[Array | None]] = [[*wavelets.decomposed(p, (True, True))[1]] for p in planes]
    means = np.zeros(len(planes), np.int16)
    cell = Pyramid((height, width), means, [list(level) for level in zip(*bands, strict=True)])
    phases = np.round(frequencies / shape * 2**31).astype(np.int64) % 2**32
    count = int(np.clip(np.ceil(np.log2(lengths.max())), 1, min(level_count(shape), 16)))
    repeats = octaves[0][0].size / (height * width)
    return Cell(
        Pattern(phases, count, cell), Transformed((height, width), means.tolist(), bands), repeats
    )
