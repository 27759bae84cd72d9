"""Choosing the patches: together they show all of the source, and any two meet well."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import fft

from texcodec.surface import cuts
from texcodec.surface.parameters import Axis
from texcodec.surface.planning.source import Source
from texcodec.surface.planning.steps import Steps

Array = np.ndarray
_STRAYING_COST = 2.0
"""For leaving a patch's own part of the source by its side, squared. A misfit is about 1."""
_TWIN_COST = 1.0
"""For showing what another patch of the same cell shows."""
_BORDER = 6
"""Pixels of the guide on each side of a cell's border in which it is compared with neighbours."""
_ODD_BRICK_COST = 0.5
"""For each 16th by which a brick between two patches would be too long or too short."""
_NEAREST = 0.15
"""In parts of the source. That cost brings no two patches nearer to each other."""
_ROWS, _MOST_PAIRED = 6, 128
"""The rows in which that is looked for, and the most shifts of which all pairs are tried."""
_SWEEPS = 2


def _targets(count: int, in_line: bool) -> Array:
    """(count, 2) places that cover a unit square evenly, or both of its sides if `in_line`.

    A tile of 2x2 periods is dealt four whose indices differ modulo 4, so those cover it too.
    """
    bits = np.arange(count)[:, None] >> np.arange(6) & 1
    if in_line:
        return bits @ np.outer(0.5 ** np.arange(1, 7), (1, 1))
    return bits @ np.array([(4, 0), (0, 4), (2, 2), (0, 2), (1, 1), (0, 1)]) / 8 % 1


@dataclass(frozen=True)
class Chooser:
    source: Source
    steps: Steps
    axes: tuple[Axis, Axis]
    maps: Array
    """(n, h, w): the planes of the guide that are compared."""
    at_corners: Array
    """(h, w): the cost of a patch's corner at each pixel."""
    trails: dict[int, tuple[Array, Array]]
    """The `cuts.trails_of` each axis along which there are bricks."""

    @cached_property
    def _spectra(self) -> tuple[Array, Array, Array]:
        """Those of the maps' summed squares and of each map; and the sum of their variances."""
        squares, variances = (self.maps**2).sum(axis=0), self.maps.var(axis=(1, 2))
        return fft.rfft2(squares), fft.rfft2(self.maps), variances.sum()

    def _bounds(self, axis: int, site: int) -> tuple[int, int]:
        """The least and the largest shift that keep a cell inside the source, with some room."""
        own, side = self.axes[axis], self.source.shape[axis]
        start, length = own.starts[site], own.lengths[site]
        if self.source.wraps[axis]:
            return 0, side - 1
        room = min(own.reach << self.source.guide_octave, side - own.period, side // 6) // 2
        return room - start, side - room - length - start

    def _shifts(self, axis: int, site: int, values: Array) -> tuple[Array, Array]:
        """Those of some shifts that a cell can take along an axis, and the index of each."""
        least, most = self._bounds(axis, site)
        if self.axes[axis].lengths[site] == self.source.shape[axis]:  # a sheet
            return np.zeros(1, int), np.zeros(1, int)
        if self.steps.free[axis]:
            own = (
                np.arange(-(-least // self.source.grid), most // self.source.grid + 1)
                * self.source.grid
            )
            own = np.union1d(own, [0]) if self.axes[axis].keeps_bands or not len(own) else own
            return np.tile(own, len(values)), np.arange(len(values)).repeat(len(own))
        laps = [0] if self.source.wraps[axis] else [0, -self.steps.periods[axis]]
        own, indices = (
            np.add.outer(laps, values).ravel(),
            np.tile(np.arange(len(values)), len(laps)),
        )
        allowed = (own == 0) | (least <= own) & (own <= most)
        return own[allowed], indices[allowed]

    def _place(self, axis: int, site: int, shifts: Array) -> Array:
        """From 0 to 1: where in the source each shift puts a cell."""
        least, most = self._bounds(axis, site)
        start = self.axes[axis].starts[site] * self.source.wraps[axis]
        return (shifts + start - least + 0.5) / (most - least + 1)

    def _gaps(self, axis: int, differences: Array) -> Array:
        return (differences + 0.5) % 1 - 0.5 if self.source.wraps[axis] else differences

    def _lines(self, axis: int, site: int) -> Array:
        """The shifts of whole rows (or columns) of cells, from all over the source."""
        steps, count = self.steps, self.axes[axis].lines
        values = steps.shifts[:, axis]
        if all(steps.shared):  # only those along one axis are in step whatever the other takes
            aside = np.minimum(steps.shifts, steps.periods - steps.shifts)[:, 1 - axis]
            values = values[aside <= 1 << self.source.guide_octave]
        shifts = self._shifts(axis, site, np.unique(values))[0]
        places = self._place(axis, site, shifts)
        wanted = (places[np.abs(shifts).argmin()] + np.arange(count) / count) % 1
        return shifts[np.abs(self._gaps(axis, places - wanted[:, None])).argmin(axis=1)]

    def _candidates(self, site: tuple[int, ...], lines: list[int | None]) -> Array:
        """(n, 2): the shifts that a cell can take, beside those of its row and its column."""
        shifts = self.steps.shifts.copy()
        for axis, line in enumerate(lines):
            if line is not None:
                period = self.steps.periods[axis]
                gaps = np.abs((shifts[:, axis] - line + period // 2) % period - period // 2)
                shifts = shifts[gaps <= gaps.min() + (1 << self.source.guide_octave)]
                shifts[:, axis] = line
        for axis in (axis for axis, line in enumerate(lines) if line is None):
            own, indices = self._shifts(axis, site[axis], np.r_[shifts[:, axis]])
            if len(own):
                shifts = shifts[indices]
            shifts[:, axis] = own if len(own) else self._nearest(axis, site[axis], shifts[:, axis])
        return np.unique(shifts, axis=0)

    def _nearest(self, axis: int, site: int, values: Array) -> Array:
        """Shifts that all leave the source, each in the lap that leaves it least."""
        period, middle = self.steps.periods[axis], sum(self._bounds(axis, site)) // 2
        return (values - middle + period // 2) % period - period // 2 + middle

    def _corners(self, site: tuple[int, ...], shifts: Array) -> Array:
        """The guide's pixels at which patches begin."""
        starts = [axis.starts[own] for axis, own in zip(self.axes, site, strict=True)]
        return np.rint((shifts + starts) / (1 << self.source.guide_octave)).astype(int)

    def _misfits(self, table: Array, site: tuple[int, ...], line: tuple[int, ...]) -> Array:
        """(h, w): how ill a patch that begins at each pixel fits all that may lie around it."""
        shape, scale = self.maps.shape[1:], 1 << self.source.guide_octave
        sides = [round(axis.lengths[k] / scale) for axis, k in zip(self.axes, site, strict=True)]
        weights, wanted = np.zeros(shape, np.float32), np.zeros(self.maps.shape, np.float32)
        for axis, step in product((0, 1), (-1, 1)):
            lengths, other = self.axes[axis].lengths, list(site)
            other[axis] = (site[axis] + step) % len(lengths)
            beside = table[other[0], other[1]].take(line[1 - axis], 1 - axis).reshape(-1, 2)
            corners = self._corners(tuple(other), beside)
            corners[:, axis] += round(lengths[other[axis]] / scale) if step < 0 else -sides[axis]
            places = [np.arange(side) for side in sides]
            places[axis] = np.arange(-_BORDER, _BORDER) + sides[axis] * (step > 0)
            rows, columns = ((corners[:, k, None] + places[k]) % shape[k] for k in (0, 1))
            at = places[0][:, None] % shape[0], places[1] % shape[1]
            weights[at] += 1
            wanted[:, at[0], at[1]] += self.maps[:, rows[:, :, None], columns[:, None]].mean(axis=1)
        of_squares, of_maps, variance = self._spectra
        spectrum = of_squares * fft.rfft2(weights).conj()
        spectrum -= 2 * (of_maps * fft.rfft2(wanted).conj()).sum(axis=0)
        misfits = fft.irfft2(spectrum, shape)
        misfits /= weights.sum() * variance + 1e-6
        for corner in product(*((0, -side) for side in sides)):
            misfits += np.roll(self.at_corners, corner, (0, 1))
        return misfits

    def _odd_bricks(self, site: tuple[int, ...], shifts: Array) -> Array | None:
        """(n, n): the cost of the oddest brick that a cut between two patches of a row would make.

        None unless they follow each other along courses that are in no bond.
        """
        moving = [k for k in self.trails if self.axes[1 - k].line_bits is not None]
        if not moving or not self.steps.free[axis := moving[0]] or len(shifts) > _MOST_PAIRED:
            return None
        own, scale = self.axes[axis], 1 << self.source.guide_octave
        corners, height = self._corners(site, shifts), self.axes[1 - axis].lengths[site[1 - axis]]
        rows = corners[0, 1 - axis] + (2 * np.arange(_ROWS) + 1) * height // (2 * _ROWS * scale)
        columns = corners[:, axis, None] + np.arange(-own.reach, own.reach + 1, 3)
        back, ahead = (
            np.moveaxis(trail, axis, 1).take(rows, 0, mode="wrap").astype(np.int16)
            for trail in self.trails[axis]
        )
        before, after = (
            [trail.take(columns + moved, 1, mode="wrap") for trail in (back, ahead)]
            for moved in (round(own.lengths[site[axis]] / scale), 0)
        )
        odd = cuts.oddness(*(t[:, :, None] for t in before), *(t[:, None] for t in after))
        return _ODD_BRICK_COST * odd.min(axis=3).max(axis=0)

    def _spread(
        self, site: tuple[int, ...], shifts: Array, costs: Array, targets: Array, odd: Array | None
    ) -> Array:
        """For each of (n, 2) targets in the source, the best of the shifts near it."""
        moving = [axis for axis in (0, 1) if self.axes[axis].line_bits is None]
        places = {axis: self._place(axis, site[axis], shifts[:, axis]) for axis in moving}
        parts, costs, chosen = len(targets) ** (2 / max(len(moving), 1)), costs.copy(), []

        def distances(point: Array) -> Array:
            squares = (self._gaps(k, places[k] - point[k]) ** 2 for k in moving)
            return parts * sum(squares, np.zeros(len(shifts)))

        if odd is not None:
            costs += odd.diagonal()
        for target in targets:
            chosen.append(best := (costs + _STRAYING_COST * distances(target)).argmin())
            point = np.array([places[k][best] if k in moving else 0 for k in (0, 1)])
            costs += _TWIN_COST * np.exp(-4 * distances(point))
            if odd is not None:
                costs += odd[best] + odd[:, best]
                costs[distances(point) < _NEAREST**2] += odd.max() * len(targets)
        return shifts[chosen]

    def table(self, choices: int) -> Array:
        """As `Surface.shifts`, with so many patches for each cell, row and column."""
        counts = [len(axis.lengths) for axis in self.axes] + [axis.lines for axis in self.axes]
        table = np.zeros((*counts, choices, 2), np.int64)
        lines = [
            [None if own.line_bits is None else self._lines(k, site) for site in range(counts[k])]
            for k, own in enumerate(self.axes)
        ]
        random, lists = np.random.default_rng(np.abs(self.source.offsets).astype(int)), {}
        for index in np.ndindex(*counts):
            taken = (lines[k][index[k]] for k in (0, 1))
            of_lines = [None if own is None else own[index[2 + k]] for k, own in enumerate(taken)]
            targets = _targets(choices, any(own is not None for own in of_lines))
            targets = random.permutation(targets) if choices > 8 else targets
            lists[index] = self._candidates(index[:2], of_lines), (targets + random.random(2)) % 1
        for sweep, (index, (shifts, targets)) in product(range(1 + _SWEEPS), lists.items()):
            costs = np.zeros(len(shifts))
            if sweep and len(shifts) > 1:
                corners = self._corners(index[:2], shifts) % self.maps.shape[1:]
                costs = self._misfits(table, index[:2], index[2:])[corners[:, 0], corners[:, 1]]
            odd = self._odd_bricks(index[:2], shifts) if sweep == _SWEEPS else None
            table[index] = self._spread(index[:2], shifts, costs, targets, odd)
        return table
