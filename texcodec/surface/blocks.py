"""Which places of which patches a box of a surface is made of.

A *block* reaches from the middles of four cells to each other, so its pixels see four patches.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from texcodec.datatypes import Box
from texcodec.surface.cells import Cell, Cells, Loop, Loops, key_of, patch_of
from texcodec.surface.cuts import inside
from texcodec.surface.parameters import Surface

Array = np.ndarray
Filter = tuple[Array, list[Array]]
"""For each pixel of a stretched tile, the first of four that it is made of, and their weights."""


@dataclass(frozen=True)
class Side:
    """A block along one axis."""

    cells: tuple[Cell, Cell]
    first: int
    """The number of its first pixel that is wanted."""
    count: int

    def places(self, halvings: int, origin: int) -> Array:
        """The middles of those pixels, in half texels past `origin`."""
        start = ((2 * self.first + 1) << halvings) - 2 * origin
        return start + (np.arange(self.count) << halvings + 1)

    def fitted(self, bits: int) -> int:
        """The bits of a width, lowered until it is no longer than either cell."""
        return min(bits, min(cell.end - cell.begin for cell in self.cells).bit_length() - 1)


@dataclass(frozen=True)
class Block:
    sides: tuple[Side, Side]
    shifts: list[Array]
    """Of its four patches, row by row."""
    places: list[list[Array]]
    """For each of those, the rows and the columns of the halved source that it shows."""


def _sides(cells: Cells, halvings: int, first: int, count: int) -> Iterator[Side]:
    end = first + count
    while first < end:
        number = cells.nearest_cut((2 * first + 1 << halvings) >> 1)
        # The first pixel whose middle lies in the next block.
        past = -((1 << halvings) - 2 * cells[number].middle >> halvings + 1)
        yield Side((cells[number - 1], cells[number]), first, min(past, end) - first)
        first = past


def blocks_of(
    surface: Surface, halvings: int, seed: int, loops: Loops, box: Box
) -> Iterator[Block]:
    """The blocks in a box, before any stretch."""
    kept = [
        axis.keeps_bands and loop is not None and loop.length == axis.period
        for axis, loop in zip(surface.axes, loops, strict=True)
    ]
    rows, columns = (
        list(_sides(Cells(surface.axes[k], loops[k]), halvings, box[k], box[k + 2])) for k in (0, 1)
    )

    def shown(axis: int, side: Side, moved: int) -> Array:
        first = side.first + (moved + (1 << halvings >> 1) >> halvings)
        halved = (surface.shape[axis] - 1 >> halvings) + 1
        return inside(first + np.arange(side.count), halved, surface.wraps[axis])

    for sides in product(rows, columns):
        corners = list(product(sides[0].cells, sides[1].cells))
        shifts = [surface.shifts[patch_of(surface, key_of(seed), own, kept)] for own in corners]
        places = [
            [shown(k, sides[k], int(shift[k]) - cells[k].origin) for k in (0, 1)]
            for cells, shift in zip(corners, shifts, strict=True)
        ]
        yield Block(sides, shifts, places)


def _taps(loop: Loop, halvings: int, first: int, count: int) -> Filter:
    """A cubic filter, in 128ths."""
    middles = [(2 * x + 1) * loop.length // loop.pixels for x in range(first, first + count)]
    places = np.array([(middle << 4 >> halvings) - 16 for middle in middles])
    t = places % 32
    before, after = -(3 * t * (32 - t) ** 2 + 512 >> 10), -(3 * t * t * (32 - t) + 512 >> 10)
    second = (t * (3 * 1024 + 6 * 32 * t - 5 * t * t) + 512) >> 10
    return (places >> 5) - 1, [before, 128 - before - second - after, second, after]


def unstretched(halvings: int, loops: Loops, box: Box) -> tuple[Box, dict[int, Filter]]:
    """The box of blocks that a box of a tile is made of, and by stretched axis its filter."""
    starts, counts, filters = list(box[:2]), list(box[2:]), {}
    for axis, loop in enumerate(loops):
        if loop and loop.length != loop.pixels << halvings:
            at, taps = _taps(loop, halvings, box[axis], box[axis + 2])
            starts[axis], counts[axis] = int(at[0]), int(at[-1] - at[0]) + len(taps)
            filters[axis] = at - at[0], taps
    return (starts[0], starts[1], counts[0], counts[1]), filters
