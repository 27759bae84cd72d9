"""Which part of the source each cell of a mosaic shows.

As in `tiling.arrangement`, a cell looks only at neighbours of even row or column, so that any cell
follows from the seed and a few cells around it. Here a shift is judged by the cuts that it allows.

A layout is coded in squares of 2, 4, 8 pixels and so on, and the filters were fitted to those. They
add less detail to a patch that is shifted off that *grid*, so shifts keep to it where they can.
"""

from functools import lru_cache

import numpy as np

from texcodec.numerics import noise
from texcodec.tiling.arrangement import compared_sides
from texcodec.tiling.mosaic.bands import BandedOrder
from texcodec.tiling.mosaic.cutting import Cutter
from texcodec.tiling.quilt import Cell

Array = np.ndarray
_PARTS = 3
"""Parts to a side of the source. A cell is about one part, and each 3x3 cells show all nine."""
_DRAWN = 256
"""Shifts that are drawn at random for a cell."""
_TRIED = 24
"""How many of those, the nearest to the cell's part, are compared with neighbours."""
_STRAYING_COST = 3
"""For straying from the cell's part by a whole side, squared. A usual cut costs 1."""
_COPYING_COST = 0.6
"""For showing what a neighbour shows, or for simply running on from it."""
_RUNNING_ON_GAP = 0.04
"""Sides of the source within which a patch runs on from its neighbour, which costs double."""
_SAME_PART_GAP = 0.2
"""Likewise, within which it shows what its neighbour does: a little over half a part."""
_GRIDS = np.array([1, 2, 4])
"""In grids: the shifts that keep the finest, the next and the third octave of a guide."""
_OFF_GRID_COSTS = np.array([0.3, 0.15, 0.05])
"""For a shift that is no multiple of each of those, along one axis."""
_LUCK = 0.1
"""The most that chance adds to those, among the shifts of a whole row of courses."""
_SNAPPED = 0.26
"""The share of the grid by which a shift may leave the texture's order, to lie on the grid."""


class Chooser:
    """Chooses on demand. Lengths are in pixels of the source at full scale."""

    def __init__(self, order: BandedOrder, cutter: Cutter, grid: int, seed: int) -> None:
        self._grid = grid
        self._order, self._cutter, self._spans, self._seed = order, cutter, cutter.spans, seed
        self._size = np.array(order.size, float)
        self._chosen = lru_cache(maxsize=1 << 14)(self._choose)
        self._in_line = lru_cache(maxsize=64)(self._shifts_in_line)

    def centre(self, cell: Cell) -> Array:
        """The source position that the middle of a cell shows."""
        rows, columns = (span.cells for span in self._spans)
        return self._chosen((rows.same(cell[0]), columns.same(cell[1])))

    def _gaps(self, first: Array, second: Array) -> Array:
        """The distances between source positions along each axis, the short way round, in sides."""
        return np.abs(((first - second) / self._size + 0.5) % 1 - 0.5)

    def _home(self, axis: int, at: int) -> float:
        """The source position that the middle of a row or column of cells shows without a shift."""
        span, side = self._spans[axis], self._order.size[axis]
        middle = span.cells.middle(at)
        return span.start + middle % side

    def _in_turn(self, at: int, *keys: int) -> float:
        """A share of a side, such that each `_PARTS` cells in a line show all its parts."""
        group, place = divmod(at, _PARTS)
        draws = noise.uniform(noise.key(self._seed, group, *keys), _PARTS + 1)
        return int(draws[1:].argsort()[place]) / _PARTS + float(draws[0])

    def _part(self, cell: Cell) -> Array:
        """The middle of the part of the source that a cell should show."""
        if (axis := self._order.shared_axis) is not None:
            return self._in_turn(cell[1 - axis], cell[axis], 1) * self._size
        (top, row), (left, column) = (divmod(at, _PARTS) for at in cell)
        draws = noise.uniform(noise.key(self._seed, top, left, 0), _PARTS**2 + 2)
        part = divmod(int(draws[2:].argsort()[row * _PARTS + column]), _PARTS)
        return (np.array(part) / _PARTS + draws[:2]) * self._size

    def _off_grid(self, shifts: Array, axis: int, at: int) -> Array:
        """(n, 3): how far each of a cell's (n,) shifts along an axis lies past each grid."""
        span, sides = self._spans[axis], _GRIDS * self._grid
        centres = (shifts + self._home(axis, at)) % self._size[axis]
        moved = centres - (span.cells.middle(at) - span.offset) % int(sides[-1])
        return (moved[:, None] + sides / 2) % sides - sides / 2

    def _snapped(self, shifts: Array, axis: int, at: int) -> tuple[Array, Array]:
        """Those shifts, moved onto a grid where they may be; and the cost of each."""
        order, past = self._order, self._off_grid(shifts, axis, at)
        if order.waves is None and axis not in order.fixed:
            near = past[:, 0] * (np.abs(past[:, 0]) < _SNAPPED * self._grid)
            shifts = shifts - (past[:, -1] if order.shifts is None else near)
            past = self._off_grid(shifts, axis, at)
        return shifts, (np.abs(past) > 0.5) @ _OFF_GRID_COSTS

    def _shifts_in_line(self, at: int) -> Array:
        """(n, 2): the shifts of one row or column of cells, which all move alike across it."""
        order, axis = self._order, self._order.shared_axis
        assert axis is not None
        side, shifts = self._size[axis], order.shifts
        if shifts is None:
            shifts, wanted = np.arange(_DRAWN)[:, None] * self._size / _DRAWN, self._in_turn(at, 2)
            shifts[:, axis] = 0 if axis in order.fixed else wanted * side - self._home(axis, at)
            return shifts
        # Courses that make up one whole source move together, so that each is shown once.
        group = at // max(round(side / self._cutter.cell[axis]), 1)
        draws = noise.uniform(noise.key(self._seed, group, 2), len(shifts))
        shared = shifts[
            (self._snapped(shifts[:, axis], axis, at)[1] + _LUCK * draws).argmin(), axis
        ]
        shared = 0 if axis in order.fixed else shared
        gaps = self._gaps(shifts, np.full(2, shared))[:, axis] * side
        shifts = shifts[gaps < 0.75 * self._cutter.spacing[axis]]
        shifts[:, axis] = shared
        return shifts

    def _shifts(self, cell: Cell) -> tuple[Array, Array]:
        """(n, 2) random shifts that are in step with the texture's order, and their costs."""
        order, key = self._order, noise.key(self._seed, *cell)
        axis = order.shared_axis
        shifts = order.shifts if axis is None else self._in_line(cell[axis])
        if shifts is None:
            shifts = noise.uniform(key, _DRAWN, 2) * self._size
        else:
            shifts = shifts[np.unique(noise.integers(key, _DRAWN) % len(shifts))]
        down, across = (
            self._snapped(own, k, cell[k]) for k, own in enumerate(order.on_lattice(shifts).T)
        )
        return np.stack([down[0], across[0]], axis=1), down[1] + across[1]

    def _in_plaid(self, axis: int, at: int) -> float:
        """The source position for the middle of a whole row or column of cells."""
        order, side, home = self._order, self._size[axis], self._home(axis, at)
        shifts = np.arange(_DRAWN) * side / _DRAWN
        if order.shifts is not None:
            # Only shifts along one axis are in step whichever the other axis takes.
            both = order.on_lattice(order.shifts)
            aside = self._gaps(both, np.zeros(2)) * self._size / self._cutter.spacing
            shifts = np.append(both[aside[:, 1 - axis] < 0.75, axis], 0)
        shifts, costs = self._snapped(shifts, axis, at)
        straying = ((shifts + home) / side - self._in_turn(at, 3, axis) + 0.5) % 1 - 0.5
        return float((shifts[(costs + _STRAYING_COST * straying**2).argmin()] + home) % side)

    def _choose(self, cell: Cell) -> Array:
        """The source position for a cell's middle: near its part, and fitting its neighbours."""
        if self._order.is_plaid:
            return np.array([self._in_plaid(axis, cell[axis]) for axis in (0, 1)])
        shifts, costs = self._shifts(cell)
        centres = (shifts + [self._home(k, cell[k]) for k in (0, 1)]) % self._size
        gaps = self._gaps(centres, self._part(cell))
        if (shared := self._order.shared_axis) is not None:
            gaps[:, shared] = 0
        costs += _STRAYING_COST * (gaps**2).sum(axis=1)
        nearest = costs.argsort(kind="stable")[:_TRIED]
        centres, costs = centres[nearest], costs[nearest]
        sides = compared_sides(self._spans, cell)
        for axis, step in sides:
            costs += self._misfits(cell, centres, axis, step) / len(sides)
        return centres[costs.argmin()]

    def _misfits(self, cell: Cell, centres: Array, axis: int, step: int) -> Array:
        """The cost of each of (n, 2) `centres` beside the neighbour `step` cells along `axis`."""
        cells = self._spans[axis].cells
        alone = cells.count == 1 and not cells.endless
        beside = (cell[0] + step, cell[1]) if axis == 0 else (cell[0], cell[1] + step)
        others = centres if alone else np.broadcast_to(self.centre(beside), centres.shape)
        costs = self._cutter.rough_costs(np.stack([centres, others][::step], axis=1), axis)
        costs /= costs.mean() + 1e-6
        if not alone:
            ahead = centres + step * self._cutter.cell * (np.arange(2) == axis)
            costs += 2 * _COPYING_COST * (np.hypot(*self._gaps(ahead, others).T) < _RUNNING_ON_GAP)
            costs += _COPYING_COST * (np.hypot(*self._gaps(centres, others).T) < _SAME_PART_GAP)
        return costs
