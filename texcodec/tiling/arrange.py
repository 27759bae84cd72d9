"""A new, tileable arrangement of a picture's patches.

Released streams depend on every rounding here.

This is the image quilting of Efros and Freeman (2001), on a torus. See `quilt` for the terms. Costs
are misfits, on the scale of `seams.UNLIKE`.
"""

from collections.abc import Callable

import numpy as np

from texcodec.datatypes import Shape
from texcodec.numerics import noise
from texcodec.tiling.quilt import Cell, Origin, Quilt, divided
from texcodec.work import Work

Penalty = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From a column of row shifts and a row of column shifts (source less plane) to extra misfit."""

_CELL_PERCENT = 34
"""The side of a cell, in hundredths of the source's."""
_MARGIN_PERCENT = 40
"""How far a patch reaches past its cell, in hundredths of a cell."""
_REUSE_COST = 200
"""Misfit added for a part of the source that is already in use."""
_JITTER = 40
"""The bound of the misfit that is added at random."""
_CONTINUATION_COST = 300
"""Misfit added for a patch that continues a neighbour as it does in the source."""
_SWEEPS = 2
"""How often each cell's patch is chosen."""
_NEAR = 6
"""Pixels within which a patch counts as such a continuation."""
_LEAST_SIDE = 32
"""Pixels. A smaller source is repeated up to this size."""
_MOST_ROWS = 160
"""The most rows of the source that are tried for one patch."""


def box_sums(values: np.ndarray, height: int, width: int) -> np.ndarray:
    """The sum under a box of this size at each corner where it fits."""
    wide = np.float64 if values.dtype.kind == "f" else np.int64
    sums = np.pad(values, ((1, 0), (1, 0))).cumsum(axis=0, dtype=wide).cumsum(axis=1)
    strips = sums[height:, width:] - sums[:-height, width:]
    return strips - sums[height:, :-width] + sums[:-height, :-width]


def arrange(
    source: np.ndarray, shape: Shape, seed: int, work: Work, penalty: Penalty | None = None
) -> tuple[Quilt, dict[Cell, Origin]]:
    """Choose a patch of (h, w, channels) `source` for each cell of a torus of `shape`.

    Patches are chosen in turn to agree with their neighbours and to use the source evenly, then
    chosen once more with all neighbours known.
    """
    source = np.pad(
        source, [(0, max(0, _LEAST_SIDE - side)) for side in source.shape[:2]] + [(0, 0)], "wrap"
    )
    rows, columns = (
        divided(length, max(2, -(-length * 100 // (side * _CELL_PERCENT))), _MARGIN_PERCENT)
        for length, side in zip(shape, source.shape, strict=False)
    )
    quilt = Quilt(source, (rows, columns))
    placed: dict[Cell, Origin] = {}
    uses = np.zeros(source.shape[:2], np.int64)
    height, width = rows.length // rows.count, columns.length // columns.count

    def count_use(origin: Origin, change: int) -> None:
        uses[origin[0] + rows.margin :, origin[1] + columns.margin :][:height, :width] += change

    inside = quilt.guide[0, rows.margin :, columns.margin :]
    means = box_sums(inside, height, width) // (height * width)
    cells = [(i, j) for i in range(rows.count) for j in range(columns.count)]
    tone = 0
    for turn, cell in enumerate(cells * _SWEEPS):
        work.report(turn / (_SWEEPS * len(cells)))
        key, (i, j), corner = noise.key(seed, turn), cell, quilt.corner(cell)
        if cell in placed:
            tone -= int(means[placed[cell]])
            count_use(placed.pop(cell), -1)
        beside = ((i, j - 1), (i - 1, j), (i, j + 1), (i + 1, j))
        neighbours = [
            (near, placed[quilt.same(near)]) for near in beside if quilt.same(near) in placed
        ]
        stride = -(-quilt.origins[0] // _MOST_ROWS)
        ys, xs = np.arange(key % stride, quilt.origins[0], stride), np.arange(quilt.origins[1])
        cost = quilt.misfits(cell, neighbours, ys)
        used = box_sums(uses[rows.margin :, columns.margin :], height, width)[ys, : len(xs)]
        rounds = 1 + len(placed) * height * width // uses.size
        cost += used * _REUSE_COST // (height * width * rounds)
        brightness = tone + means[ys, : len(xs)]
        cost += 2 * brightness**2 // len(cells)  # or the patches drift to the easiest tone
        cost += noise.integers(key, *cost.shape) % _JITTER
        for near, origin in neighbours:  # running on from a neighbour would copy the source whole
            near_corner = quilt.corner(near)
            y, x = (origin[k] + corner[k] - near_corner[k] for k in (0, 1))
            cost[np.abs(ys - y) <= _NEAR, max(x - _NEAR, 0) : max(x + _NEAR + 1, 0)] += (
                _CONTINUATION_COST
            )
        if penalty:
            cost += penalty(ys[:, None] - corner[0], xs[None] - corner[1])
        y, x = divmod(int(cost.argmin()), len(xs))
        placed[cell] = int(ys[y]), x
        tone += int(means[placed[cell]])
        count_use(placed[cell], 1)
    return quilt, placed


def rearranged(
    source: np.ndarray, shape: Shape, seed: int, work: Work, penalty: Penalty | None = None
) -> np.ndarray:
    """The (*shape, channels) pixels of the tile that `arrange` lays out."""
    quilt, placed = arrange(source, shape, seed, work, penalty)
    return quilt.render(lambda cell: placed[quilt.same(cell)], (0, 0, *shape), work.alone())
