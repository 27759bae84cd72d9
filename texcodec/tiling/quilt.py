"""A plane made of overlapping patches of one source, each cut where it meets its neighbours.

Released streams depend on every rounding here.

The plane is a grid of *cells*, and each cell's patch reaches a *margin* past it. Patches are
compared at sparse *probes* on a *guide*, a reduced form of the source's channels. A *block* reaches
from the middle of one cell to the middles of the next ones. The method is the image quilting of
Efros and Freeman (2001), all in integers.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import isqrt

import numpy as np

from texcodec.datatypes import Box
from texcodec.work import Work

Cell = tuple[int, int]
Origin = tuple[int, int]
"""Where a patch's corner, margin included, lies in the source: row, then column."""

FEATHER = 2
"""Pixels on each side of a seam over which two patches fade into each other."""
_PROBES = 120
"""About how many points of the overlap of two patches are compared."""


@dataclass(frozen=True)
class Axis:
    """`count` cells to each `length` pixels, around a circle unless it is `endless`."""

    length: int
    count: int
    margin: int
    endless: bool = False

    @property
    def reach(self) -> int:
        """The side of the largest patch."""
        return -(-self.length // self.count) + 2 * self.margin + 2

    def edge(self, cell: int) -> int:
        return cell * self.length // self.count

    def middle(self, cell: int) -> int:
        return (self.edge(cell) + self.edge(cell + 1)) // 2

    def same(self, cell: int) -> int:
        """The one index by which a cell is known: on a circle, modulo `count`."""
        return cell if self.endless else cell % self.count

    def blocks(self, start: int, size: int) -> range:
        """The blocks that overlap `start..start + size`, each by the cell at which it begins."""
        first, last = (at * self.count // self.length for at in (start, start + size - 1))
        while self.middle(first) > start:
            first -= 1
        while self.middle(last + 1) < start + size:
            last += 1
        return range(first, last + 1)


def divided(length: int, count: int, share: int) -> Axis:
    """A circle of `count` cells, with margins of `share` hundredths of a cell.

    A margin is under half a cell, so that seams never meet.
    """
    count = max(1, min(count, length))
    cell = length // count
    return Axis(length, count, max(0, min(cell * share // 100, (cell - 1) // 2)))


def guide_of(source: np.ndarray) -> np.ndarray:
    """(planes, h, w) int16: slightly blurred brightness and, if it matters, one colour axis."""
    values = source.astype(np.int64)
    planes = np.stack([values.sum(axis=2), values[..., 0] - values[..., -1]])
    for axis in (1, 2):
        at = np.arange(planes.shape[axis])
        blurred = 2 * planes
        for step in (-1, 1):
            blurred += planes.take(at + step, axis, mode="clip")
        planes = blurred
    planes -= planes.sum(axis=(1, 2), keepdims=True) // planes[0].size
    spreads = [int(np.abs(plane).sum()) // plane.size for plane in planes]
    planes = planes[: 1 + (5 * spreads[1] > spreads[0])]
    return np.clip(planes * 24 // max(*spreads, 1), -127, 127).astype(np.int16)


@lru_cache(maxsize=256)
def _probes(height: int, width: int, down: int, across: int) -> np.ndarray:
    """(n, 4): row and column in a patch, and the same point in a patch `down`, `across` away."""
    tall, wide = max(0, height - abs(down)), max(0, width - abs(across))
    places = np.arange(0, tall * wide, max(1, tall * wide // _PROBES) | 1)
    # Each row is moved along by its own amount, or probes could line up with a pattern.
    y = places // max(wide, 1)
    x = (places + y * y * isqrt(tall * wide)) % max(wide, 1) + max(0, across)
    y += max(0, down)
    return np.stack([y, x, y - down, x - across], axis=1)


class Quilt:
    """Compares and joins patches of one source. The caller chooses their origins."""

    def __init__(
        self,
        source: np.ndarray,
        axes: tuple[Axis, Axis],
        fades: tuple[int, int] = (FEATHER, FEATHER),
    ) -> None:
        """`source` is (h, w, channels), no smaller than a patch. `fades` are half a seam wide."""
        if any(axis.reach > side for axis, side in zip(axes, source.shape, strict=False)):
            raise ValueError("a patch is larger than its source")
        self.source, self.axes = np.ascontiguousarray(source), axes
        self.guide = guide_of(source)
        self._fades = np.array(fades)
        self.origins = (source.shape[0] - axes[0].reach + 1, source.shape[1] - axes[1].reach + 1)
        """How many rows and columns an origin may lie on."""

    def corner(self, cell: Cell) -> tuple[int, int]:
        """The top left corner of a cell's patch, in the plane."""
        rows, columns = self.axes
        return rows.edge(cell[0]) - rows.margin, columns.edge(cell[1]) - columns.margin

    def same(self, cell: Cell) -> Cell:
        return self.axes[0].same(cell[0]), self.axes[1].same(cell[1])

    def misfits(
        self, cell: Cell, neighbours: Iterable[tuple[Cell, Origin]], rows: np.ndarray
    ) -> np.ndarray:
        """(rows, all columns): the misfit with its neighbours of a patch from each origin."""
        from texcodec.tiling import seams

        probes, corner = [np.empty((0, 4), np.int64)], self.corner(cell)
        for other, origin in neighbours:
            y, x = self.corner(other)
            overlap = _probes(self.axes[0].reach, self.axes[1].reach, y - corner[0], x - corner[1])
            probes.append(overlap + np.array((0, 0, *origin)))
        return seams.misfits(self.guide, np.concatenate(probes), rows, self.origins[1])

    def render(self, origin_of: Callable[[Cell], Origin], box: Box, work: Work) -> np.ndarray:
        """A part of the plane, whose pixels do not depend on which part is asked for."""
        from texcodec.tiling import seams

        top, left, height, width = box
        out = np.empty((height, width, self.source.shape[2]), self.source.dtype)
        rows, columns = self.axes
        margins = np.array([rows.margin, columns.margin])

        def render_row(i: int) -> None:
            for j in columns.blocks(left, width):
                y, x = rows.middle(i), columns.middle(j)
                origins = np.empty((2, 2, 2), np.int64)
                for di, dj in ((0, 0), (0, 1), (1, 0), (1, 1)):
                    origin, corner = origin_of((i + di, j + dj)), self.corner((i + di, j + dj))
                    origins[di, dj] = origin[0] + y - corner[0], origin[1] + x - corner[1]
                shape = (rows.middle(i + 1) - y + 1, columns.middle(j + 1) - x + 1, out.shape[2])
                block = np.empty(shape, out.dtype)
                cuts = np.array([rows.edge(i + 1) - y, columns.edge(j + 1) - x])
                seams.join(self.source, origins, cuts, margins, self._fades, block)
                part = block[max(top - y, 0) : -1, max(left - x, 0) : -1]
                view = out[max(y - top, 0) :, max(x - left, 0) :][: len(part), : part.shape[1]]
                view[...] = part[: len(view), : view.shape[1]]

        # Neighbouring rows share patches, so threads take rows that lie far apart.
        todo = list(rows.blocks(top, height))
        apart = -(-len(todo) // work.threads)
        work.map(render_row, sorted(todo, key=lambda i: (i - todo[0]) % apart), report=True)
        return out
