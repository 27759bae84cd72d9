"""A new arrangement of a whole texture: which part of the source each cell of a plane shows.

Cells are chosen in four phases, by the parity of their row and column, and each looks only at
neighbours of earlier phases. So any cell follows from the seed and a few cells around it.

A cell's *shift* is how far the part of the source that it shows lies from the cell's own position.
Costs are misfits: 0 for equal patches and 1 for unrelated ones.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from texcodec.numerics import noise
from texcodec.tiling.order import Closure, Order
from texcodec.tiling.quilt import Axis, Cell, divided

Array = np.ndarray
_PARTS = 3
"""Parts to a side of the source. A cell is about one part, and each 3x3 cells show all nine."""
_MARGIN_PERCENT = 45
"""Hundredths of a cell by which a seam may leave the cell's edge."""
_DRAWN = 256
"""Shifts that are drawn at random for a cell."""
_TRIED = 40
"""How many of those, from among the nearest to the cell's part, are compared with neighbours."""
_PROBES = 160
"""Points at which the overlap with one neighbour is compared."""
_STRAYING_COST = 0.6
"""Misfit for straying from the cell's part by a whole side of the source, squared."""
_COPYING_COST = 0.5
"""Misfit for showing what a neighbour shows, or for simply running on from it."""
_RUNNING_ON_GAP = 0.04
"""Sides of the source within which a patch runs on from its neighbour, which costs double."""
_SAME_PART_GAP = 0.2
"""Likewise, within which it shows what its neighbour does: a little over half a part."""
_LEAST_PERIODS = 1.2
"""Along a side of a cell, so that the band in which a seam may run, 90% of that, holds a joint."""
_LARGEST_CELL = 0.6
"""The share of the source's side up to which a cell grows for that."""
_LONGEST_SINGLE = 0.7
"""The share of that side up to which an output is one cell, which meets itself round the torus."""
_EDGE_SPREAD = 0.6
"""The spread that the edges' strength is given, where the colour has 1 and so counts for more."""
_FAINT_EDGES = 0.01
"""Added to their own spread, so that those of a flat texture are not blown up."""
_PROBED_DEPTH = 0.7
"""The share of a cell, across a seam, that is compared: the middle of the band of 90%."""


@dataclass(frozen=True)
class Span:
    """How one axis of the plane is divided and mapped to the source, in pixels at full scale."""

    cells: Axis
    stretch: float = 1.0
    """Source pixels to each of the plane's."""
    start: float = 0.0
    """The source position that the plane's 0 shows, before a cell's shift."""
    offset: int = 0
    """The position in the plane at which the output begins."""


def compared_sides(spans: tuple[Span, Span], cell: Cell) -> list[tuple[int, int]]:
    """The (axis, step) to each neighbour that a cell must fit. A lone cell meets itself, once."""
    return [
        (axis, step)
        for axis, span in enumerate(spans)
        for step in (-1, 1)
        if cell[axis] % 2 or (span.cells.count == 1 and not span.cells.endless and step > 0)
    ]


def span_of(order: Order, axis: int, length: int | None, closure: Closure | None) -> Span:
    """Divide an axis into cells: a circle of `length` if it has a `closure`, or else endless."""
    side = order.size[axis]
    least = min(_LEAST_PERIODS * order.periods[axis], _LARGEST_CELL * side)
    cell = max(side / _PARTS, least)
    if length is None or closure is None:
        if length and length < side:  # a plain crop: one cell holds it, with room for its seams
            return Span(Axis(length + side, 1, 0, endless=True), offset=side // 2)
        return Span(Axis(int(cell) + 1, 1, (int(cell) + 1) * _MARGIN_PERCENT // 100, endless=True))
    pairs = min(round(length / (2 * cell)), int(length / (2 * least)) if least else length)
    count = 2 * max(pairs, length > _LONGEST_SINGLE * side) or 1
    stretch = closure.length / length
    cells = divided(length, count, _MARGIN_PERCENT)
    return Span(cells, stretch, closure.start, round(closure.calm / stretch))


def sampled(features: Array, order_size: tuple[int, int], rows: Array, columns: Array) -> Array:
    """The (h, w, planes) `features` at source positions, which broadcast and wrap around."""
    y, x = (
        np.floor(places * (count / side)).astype(np.intp) % count
        for places, count, side in zip((rows, columns), features.shape, order_size, strict=False)
    )
    return features.reshape(-1, features.shape[2]).take(y * features.shape[1] + x, axis=0)


class Arrangement:
    """Chooses what each cell shows, on demand. `features` are those of `order.features_of`."""

    def __init__(self, order: Order, features: Array, spans: tuple[Span, Span], seed: int) -> None:
        self._order, self._spans, self._seed = order, spans, seed
        self._features = features - features.mean(axis=(0, 1))
        edges = self._features[..., -2:]
        edges *= np.float32(_EDGE_SPREAD) / (edges.std() + np.float32(_FAINT_EDGES))
        self._size = np.array(order.size, float)
        self._cell = np.array([s.cells.length / s.cells.count * s.stretch for s in spans])
        self._probes = (noise.uniform(0, _PROBES, 2) - 0.5) * self._cell
        self._chosen = lru_cache(maxsize=1 << 14)(self._choose)

    def centre(self, cell: Cell) -> Array:
        """The source position that the middle of a cell shows."""
        rows, columns = (span.cells for span in self._spans)
        return self._chosen((rows.same(cell[0]), columns.same(cell[1])))

    def _gap(self, first: Array, second: Array) -> Array:
        """The distance between source positions, the short way round, in sides of the source."""
        return np.hypot(*(((first - second) / self._size + 0.5) % 1 - 0.5).T)

    def _shifts(self, cell: Cell) -> Array:
        """(n, 2) random shifts that are in step with the texture's order."""
        order, key = self._order, noise.key(self._seed, *cell)
        if order.shifts is None:
            return order.on_lattice(noise.uniform(key, _DRAWN, 2) * self._size)
        shifts, axis = order.shifts, order.shared_axis
        if axis is not None:
            shared = shifts[noise.key(self._seed, cell[axis]) % len(shifts), axis]
            gaps = np.abs((shifts[:, axis] - shared) / self._size[axis] + 0.5) % 1 - 0.5
            shifts = shifts[
                np.abs(gaps) * self._features.shape[axis] < 0.75
            ]  # within a pixel of the guide
            shifts[:, axis] = shared
        return order.on_lattice(shifts[noise.integers(key, _DRAWN) % len(shifts)])

    def _part(self, cell: Cell) -> Array:
        """The middle of the part of the source that a cell should show."""
        (top, row), (left, column) = (divmod(at, _PARTS) for at in cell)
        draws = noise.uniform(noise.key(self._seed, top, left, 0), _PARTS**2 + 2)
        part = divmod(int(draws[2:].argsort()[row * _PARTS + column]), _PARTS)
        return (np.array(part) / _PARTS + draws[:2]) * self._size

    def _choose(self, cell: Cell) -> Array:
        """The source position for a cell's middle: near its part, and fitting its neighbours."""
        home = []
        for span, at, side in zip(self._spans, cell, self._order.size, strict=True):
            middle = span.cells.middle(at)
            home.append(
                span.start + (middle % side if span.cells.endless else middle * span.stretch)
            )
        centres = (self._shifts(cell) + home) % self._size
        straying = self._gap(centres, self._part(cell))
        nearest = straying.argsort(kind="stable")[: 2 * _TRIED : 2]  # alternate ones, to vary more
        centres, costs = centres[nearest], _STRAYING_COST * straying[nearest] ** 2
        sides = compared_sides(self._spans, cell)
        for axis, step in sides:
            costs += self._misfits(cell, centres, axis, step) / len(sides)
        return centres[costs.argmin()]

    def _misfits(self, cell: Cell, centres: Array, axis: int, step: int) -> Array:
        """The misfit of each of (n, 2) `centres` with the neighbour `step` cells along `axis`."""
        apart, cells = step * self._cell * np.eye(2)[axis], self._spans[axis].cells
        probes = self._probes * np.where(np.eye(2)[axis], _PROBED_DEPTH, 1)
        alone = cells.count == 1 and not cells.endless
        beside = (cell[0] + step, cell[1]) if axis == 0 else (cell[0], cell[1] + step)
        others = centres if alone else self.centre(beside)[None]
        candidates, neighbour = (
            sampled(self._features, self._order.size, *np.moveaxis(places[:, None] + probes, 2, 0))
            for places in (centres + apart / 2, others - apart / 2)
        )
        squares = candidates * candidates + neighbour * neighbour
        energies = squares.sum(axis=(1, 2)) + np.float32(1e-3)  # never 0, on a flat guide
        misfits = 1 - 2 * (candidates * neighbour).sum(axis=(1, 2)) / energies
        if not alone:
            misfits += 2 * _COPYING_COST * (self._gap(centres + apart, others) < _RUNNING_ON_GAP)
            misfits += _COPYING_COST * (self._gap(centres, others) < _SAME_PART_GAP)
        return misfits
