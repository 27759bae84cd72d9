"""Where the patches of a mosaic meet. All is found on the guide, so it is the same at every scale.

A *block* reaches from the middle of one cell to the middles of its three neighbours. It is sampled
at *nodes*, one to a pixel of the guide, and shares its outer nodes with the blocks around it.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from texcodec.datatypes import Shape
from texcodec.tiling import cuts
from texcodec.tiling.arrangement import Span
from texcodec.tiling.mosaic import kernels
from texcodec.tiling.mosaic.features import for_cuts, joints_of
from texcodec.tiling.mosaic.stones import Stones
from texcodec.tiling.quilt import Cell

Array = np.ndarray
CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
"""The cells of a block, by their labels."""
_LEAST_NODES = 8
"""Along each side of a block."""
_ROUGH_ROWS = 28
"""About how many rows are looked at for the rough cost of a cut."""


def _cheapest(costs: Array, first: int = -1, last: int = -1) -> Array:
    """`cuts.cheapest_cut` for the result of `kernels.cut_costs`."""
    path, moves = np.empty(costs.shape[1], np.int64), np.empty(costs.shape[1:], np.int64)
    down, across = costs.astype(float)
    cuts.cheapest_cut(down, across, first, last, np.empty_like(down), moves, path)
    return path


class Cutter:
    """Compares patches of a source of `size`, which lie in the cells of `spans`.

    A *pair* is the (2, 2) source positions that the middles of two neighbouring cells show.
    """

    def __init__(
        self, features: Array, size: Shape, spans: tuple[Span, Span], stones: Stones | None
    ) -> None:
        self.size, self.spans, self.stones = size, spans, stones
        self.joints = joints_of(features)
        self._shape = np.array(features.shape[:2])
        self.spacing = np.divide(size, self._shape)
        """Pixels of the source to one of the guide."""
        self.cell = np.array([s.cells.length / s.cells.count for s in spans])
        """The sides of a cell, in pixels of the source."""
        self.counts = [max(_LEAST_NODES, round(side)) for side in self.cell / self.spacing]
        """The nodes from the start of one block to that of the next."""
        self.bands = [self._band(span, n) for span, n in zip(spans, self.counts, strict=True)]
        """The nodes of a block among which its cut may run."""
        turned = stones.for_cuts(features) if stones else for_cuts(features, self.joints)
        self._planes = [
            np.ascontiguousarray(np.pad(planes, ((0, 0), (0, 0), (0, self.width(k))), "wrap"))
            for k, planes in enumerate(turned)
        ]

    @staticmethod
    def _band(span: Span, count: int) -> slice:
        reach = span.cells.margin * span.cells.count * count // span.cells.length
        reach = min(max(reach, 1), count // 2 - 1)
        return slice(count // 2 - reach, count // 2 + reach + 1)

    def width(self, axis: int) -> int:
        return self.bands[axis].stop - self.bands[axis].start

    def origins(self, centres: Array, later: Array) -> Array:
        """The (..., 2) pixels of the guide that patches show at the first node of a block.

        `later` is 1 along an axis on which a patch's cell is the block's second.
        """
        middles = (centres + (0.5 - later) * self.cell) / self.spacing
        return np.floor(middles - np.divide(self.counts, 2)).astype(np.int64) % self._shape

    def _corners(self, pairs: Array, axis: int) -> Array:
        """For `kernels`: the corners of (..., 2, 2) pairs, level with the cells' middles."""
        corners = self.origins(pairs, np.outer([0, 1], np.arange(2) == axis))
        corners[..., axis] = (corners[..., axis] + self.bands[axis].start) % self._shape[axis]
        return corners if axis else corners[..., ::-1].copy()

    def rough_costs(self, pairs: Array, axis: int) -> Array:
        """(n,): about what the cut between each of n pairs along `axis` would cost."""
        count, costs = self.counts[1 - axis], np.empty(len(pairs))
        reach = count // 2 + self.width(1 - axis) // 4
        rows = np.arange(-reach, reach, max(round(2 * reach / _ROUGH_ROWS), 1))
        scratch = np.empty((3, self.width(axis) + 4), np.float32)
        kernels.rough_cuts(self._planes[axis], self._corners(pairs, axis), rows, scratch, costs)
        return costs

    def cut(self, pair: Array, axis: int, reach: int) -> Array:
        """Where the second of a pair starts, in each row within `reach` of the cells' middles."""
        costs = np.empty((2, 2 * reach + 1, self.width(axis)), np.float32)
        planes = self._planes[axis]
        kernels.cut_costs(planes, planes, self._corners(pair, axis) - [reach, 0], costs)
        return _cheapest(costs)

    def cut_between_rows(self, origins: Array, sides: Array, first: int, last: int) -> Array:
        """Where the lower half of a block starts in each column, given that in the outer two.

        `sides` are (2, nodes, nodes): whether each half shows its second patch.
        """
        planes, band, halves = self._planes[0], self.bands[0], []
        for pair, side in zip(origins.reshape(2, 2, 2), sides, strict=True):
            left, right = (
                planes[:, :, (y + band.start) % self._shape[0] :][:, :, : self.width(0)][
                    :, (x + np.arange(side.shape[1])) % self._shape[1]
                ]
                for y, x in pair
            )
            halves.append(np.ascontiguousarray(np.where(side[band].T, right, left)))
        costs = np.empty((2, *halves[0].shape[1:]), np.float32)
        kernels.cut_costs(halves[0], halves[1], np.zeros((2, 2), np.int64), costs)
        return _cheapest(costs, first, last)


class Seams:
    """Which patch shows where. `centre` gives the source position at the middle of a cell.

    Along an axis that is `ruled`, the last cell meets the first in a straight line. In a `plaid`
    all cuts are straight, and run right through.
    """

    def __init__(
        self,
        cutter: Cutter,
        centre: Callable[[Cell], Array],
        ruled: Sequence[int] = (),
        plaid: bool = False,
    ) -> None:
        self.cutter, self.centre, self._ruled, self._plaid = cutter, centre, ruled, plaid
        self.labels = lru_cache(maxsize=1024)(self._labels)
        self._cuts = lru_cache(maxsize=2048)(self._cut)

    def same(self, cell: Cell) -> Cell:
        """The one index by which a cell, or the block that starts in it, is known."""
        rows, columns = (span.cells for span in self.cutter.spans)
        return rows.same(cell[0]), columns.same(cell[1])

    def origins(self, block: Cell) -> Array:
        """(4, 2): `Cutter.origins` for each patch of a block."""
        centres = [self.centre((block[0] + i, block[1] + j)) for i, j in CORNERS]
        return self.cutter.origins(np.array(centres), np.array(CORNERS))

    def _is_ruled(self, cell: Cell, axis: int) -> bool:
        return axis in self._ruled and cell[axis] == self.cutter.spans[axis].cells.count - 1

    def _cut(self, cell: Cell, axis: int) -> Array:
        """The cut after a cell. One that runs across is wanted only at the cell's middle."""
        cutter = self.cutter
        if self._is_ruled(cell, axis):
            return np.array([cutter.width(axis) // 2 + cutter.counts[axis] % 2])
        if self._plaid:
            cell = (0, cell[1]) if axis else (cell[0], 0)
        pair = np.array([self.centre(cell), self.centre((cell[0] + 1 - axis, cell[1] + axis))])
        path = cutter.cut(pair, axis, cutter.bands[0].stop if axis else cutter.counts[1] // 3)
        return np.array([np.bincount(path).argmax()]) if self._plaid else path

    def _labels(self, block: Cell) -> Array:
        """(nodes, nodes): the corner, from 0 to 3, whose patch shows at each node of a block."""
        cutter, (top, left) = self.cutter, block
        rows, columns = (np.arange(count + 1) for count in cutter.counts)
        sides = []
        for i in (0, 1):
            path = self._cuts(self.same((top + i, left)), 1)
            path = path.take(rows - i * cutter.counts[0] + len(path) // 2, mode="clip")
            sides.append(columns >= cutter.bands[1].start + path[:, None])
        pins = (self._cuts(self.same((top, left + j)), 0) for j in (0, 1))
        first, last = (int(path[len(path) // 2]) for path in pins)
        path = np.array([first])
        if not (self._plaid or self._is_ruled(block, 0)):
            path = cutter.cut_between_rows(self.origins(block), np.array(sides), first, last)
        below = rows[:, None] >= cutter.bands[0].start + path
        labels = np.where(below, 2 + sides[1], sides[0]).astype(np.uint8)
        if cutter.stones:
            return cutter.stones.with_whole_joints(labels, self.origins(block))
        return labels
