"""A plane of large patches of one source, cut along its joints, at any scale.

The cuts are found on the guide, so they are the same at every scale. A *block* reaches from the
middle of one cell to the middles of its three neighbours. Where a cut crosses the border of a block
is decided by that border alone, so the blocks on both sides agree.

The guide is the small picture of `order`. A block is sampled at *nodes*, about one to a pixel of
the guide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from math import ceil

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box, Shape
from texcodec.legacy.format_2.arranging.arrangement import Span, sampled
from texcodec.tiling import cuts
from texcodec.tiling.planes import Plane
from texcodec.tiling.quilt import Cell
from texcodec.work import Work

Array = np.ndarray
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
_LEAST_NODES = 8
"""Along each side of a block."""
_LENGTH_COST = 0.05
"""For each node of a cut's length, in standard deviations of the colour."""
_CROSSING_COST = 0.3
"""The weight of a line that a cut ends. Chosen by eye, on the training textures."""
_SLIVER_COST = 2.0
"""The weight of a sliver left between two joints. Chosen by eye, on the training textures."""
_TRAIL = np.r_[np.arange(1, 17) / 136, np.zeros(17)]
"""The taps of a mean over the 16 nodes before one, in which the nearest count most."""
_FADE = 4
"""The most output pixels over which one patch fades into the next."""


def _cut_costs(first: Array, second: Array, turned: bool) -> Array:
    """(2, rows, columns): the costs of cutting down and of cutting across between two patches.

    The patches are (rows, columns, planes) features, transposed if `turned`. A cut shows where they
    differ, and most where it ends a line. It hides along a line.
    """
    gaps = first - second
    differences = np.sqrt(np.einsum("yxp,yxp->yx", gaps[..., :-2], gaps[..., :-2])) + _LENGTH_COST
    horizontal, vertical = (-1, -2) if turned else (-2, -1)
    costs = np.empty((2, *differences.shape))
    for out, along, crossed in zip(
        costs, (vertical, horizontal), (horizontal, vertical), strict=True
    ):
        either, both = (
            pick(first[..., along], second[..., along]) for pick in (np.maximum, np.minimum)
        )
        showing = differences + _CROSSING_COST * gaps[..., crossed] ** 2
        out[:] = showing / (0.5 + either + 2 * both**2)
    # A joint of each patch on its own side of the cut would leave a sliver between them.
    before = ndimage.correlate1d(np.maximum(gaps[..., vertical], 0), _TRAIL, mode="constant")
    after = ndimage.correlate1d(np.maximum(-gaps[..., vertical], 0), _TRAIL[::-1], mode="constant")
    costs[0] += _SLIVER_COST * before * after
    return costs


def _pin(costs: Array) -> int:
    """The column before which a cut crosses a block's border, from that border's costs alone."""
    near = ndimage.uniform_filter1d(costs, 3, mode="nearest") + costs
    outwards = 1 + np.linspace(-0.5, 0.5, len(costs) - 1) ** 2
    return 1 + int(((near[1:] + near[:-1]) * outwards).argmin())


def _cut(
    first: Array, second: Array, pin_first: bool, pin_last: bool, turned: bool = False
) -> Array:
    """(rows, columns): true where the second of two patches side by side is shown."""
    costs, across = _cut_costs(first, second, turned)
    pins = (_pin(costs[row]) if pinned else -1 for row, pinned in ((0, pin_first), (-1, pin_last)))
    path = np.empty(len(costs), np.int64)
    scratch = np.empty_like(costs), np.empty(costs.shape, np.int64)
    cuts.cheapest_cut(costs, across, *pins, *scratch, path)
    return np.arange(costs.shape[1]) >= path[:, None]


class Seams:
    """Which patch shows where. `centre` gives the source position at the middle of a cell."""

    def __init__(
        self,
        features: Array,
        size: Shape,
        spans: tuple[Span, Span],
        centre: Callable[[Cell], Array],
    ) -> None:
        self._features, self.size, self.spans, self.centre = features, size, spans, centre
        self.labels = lru_cache(maxsize=1024)(self._labels)

    def _nodes(self, axis: int, cell: int) -> tuple[Array, slice]:
        """The nodes along one axis of a block, and the slice of them in which its cut may run.

        The nodes are (2, nodes) distances in the source, from the middles of `cell` and of the
        next.
        """
        span = self.spans[axis]
        length = span.cells.middle(cell + 1) - span.cells.middle(cell)
        count = max(_LEAST_NODES, round(length * self._features.shape[axis] / self.size[axis]))
        steps = np.arange(count + 1) - np.array([[0], [count]])
        reach = min(max(1, span.cells.margin * count // max(length, 1)), count // 2 - 1)
        band = slice(count // 2 - reach, count // 2 + reach + 1)
        return steps * (length * span.stretch / count), band

    def _labels(self, block: Cell) -> Array:
        """(nodes, nodes): the corner, from 0 to 3, whose patch shows at each node of a block."""
        (rows, band), (columns, strip) = (self._nodes(axis, block[axis]) for axis in (0, 1))
        patches = []
        for i, j in _CORNERS:
            y, x = self.centre((block[0] + i, block[1] + j))
            patches.append(sampled(self._features, self.size, y + rows[i, :, None], x + columns[j]))
        sides = np.zeros((2, *patches[0].shape[:2]), bool)
        sides[:, :, strip.stop :] = True
        for i, part in enumerate((slice(band.stop), slice(band.start, None))):
            left, right = (patch[part, strip] for patch in patches[2 * i : 2 * i + 2])
            sides[i, part, strip] = _cut(left, right, i == 0, i == 1)
        upper, lower = (
            np.where(sides[i, band, :, None], patches[2 * i + 1][band], patches[2 * i][band])
            for i in (0, 1)
        )
        below = np.zeros_like(sides[0])
        below[band.stop :] = True
        below[band] = _cut(upper.swapaxes(0, 1), lower.swapaxes(0, 1), True, True, turned=True).T
        return np.where(below, 2 + sides[1], sides[0]).astype(np.uint8)


def middle_of(span: Span, scale: Fraction, cell: int) -> int:
    """The output position of a cell's middle."""
    return ceil((span.cells.middle(cell) - span.offset) * scale)


def blocks_of(span: Span, scale: Fraction, start: int, size: int) -> list[tuple[int, int, int]]:
    """(cell, begin, end) for each block's part of the output's `start..start + size`."""
    first, last = (int(at // scale) + span.offset for at in (start - 1, start + size + 1))
    cells, middle = span.cells.blocks(first, last - first + 1), partial(middle_of, span, scale)
    parts = [(at, max(middle(at), start), min(middle(at + 1), start + size)) for at in cells]
    return [(cell, begin, end) for cell, begin, end in parts if begin < end]


@dataclass(frozen=True)
class Patchwork:
    """The plane that `seams` make of `source`."""

    seams: Seams
    source: Plane
    shape: Shape
    """Of `source`, which is scaled and stretched as the output is."""
    scales: tuple[Fraction, Fraction]
    """Output pixels to each pixel of the spans, down and across."""

    def _middle(self, axis: int, cell: int) -> int:
        return middle_of(self.seams.spans[axis], self.scales[axis], cell)

    def _joined(self, block: Cell, box: Box, work: Work) -> Array:
        """The pixels of `box`, which lies within one block, from that block's four patches."""
        labels, places, spacing = self.seams.labels(block), [], 0.0
        for axis in (0, 1):
            begin, end = (self._middle(axis, block[axis] + step) for step in (0, 1))
            node = (end - begin) / (labels.shape[axis] - 1)
            places.append((np.arange(box[axis + 2]) + (box[axis] - begin + 0.5)) / node)
            spacing = max(spacing, node)
        patches = []
        for corner in _CORNERS:
            cell = block[0] + corner[0], block[1] + corner[1]
            centre = np.round(self.seams.centre(cell) * self.shape / self.seams.size)
            top, left = (int(centre[k]) + box[k] - self._middle(k, cell[k]) for k in (0, 1))
            patches.append(self.source.render((top, left, *box[2:]), work))
        cuts.join(tuple(patches), labels, *places, max(1.0, spacing / _FADE), patches[0])
        return patches[0]

    def render(self, box: Box, work: Work) -> Array:
        first = self.source.render((0, 0, 1, 1), work.alone())
        out = np.empty((*box[2:], first.shape[2]), first.dtype)
        rows, columns = (
            blocks_of(self.seams.spans[k], self.scales[k], box[k], box[k + 2]) for k in (0, 1)
        )

        def render_block(job: tuple[tuple[int, int, int], ...]) -> None:
            (i, top, bottom), (j, left, right) = job
            joined = self._joined((i, j), (top, left, bottom - top, right - left), work.alone())
            out[top - box[0] : bottom - box[0], left - box[1] : right - box[1]] = joined

        work.map(render_block, [(row, column) for row in rows for column in columns], report=True)
        return out
