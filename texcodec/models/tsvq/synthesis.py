"""Growing a Gaussian pyramid from the top down, in integers."""

import numpy as np

from texcodec.models.protocol import Request
from texcodec.models.tsvq import codebook
from texcodec.models.tsvq.codebook import KNOT_SHARES, KNOT_STEP, Codebooks, Fields, Level
from texcodec.models.tsvq.raster import scan
from texcodec.models.tsvq.tree import V
from texcodec.signal import noise

_PASSES = 3
"""Over the same noise. Each sees the far edges as the last one left them, which closes the torus."""


def _tables(level: Level) -> list[np.ndarray]:
    """First child, centre, mean, slopes and spread of every word, breadth first."""
    fields, words, children = Fields(len(level.spread)), [(1, level.root)], []
    for node, word in words:
        children.append(len(words) if node in level.splits else 0)
        if node in level.splits:
            row = level.splits[node]
            words += [(2 * node + side, codebook.child(word, row, side, fields)) for side in (0, 1)]
    columns = zip(*((w.centre, w.mean, w.slopes, w.spread) for _, w in words), strict=True)
    centres, means, slopes, spreads = (np.array(column, np.int64) for column in columns)
    return [np.array(children), centres, means, slopes, codebook.size_of(spreads) * (spreads > 0)]


def _expanded(planes: np.ndarray) -> np.ndarray:
    for axis in (1, 2):
        after = np.roll(planes, -1, axis)
        even, odd = (np.roll(planes, 1, axis) + 6 * planes + after + 4) >> 3, (planes + after) >> 1
        shape = list(planes.shape)
        shape[axis] *= 2
        planes = np.stack([even, odd], axis + 1).reshape(shape)
    return planes


def _held(plane: np.ndarray, parent: np.ndarray, detail: int, knots: np.ndarray) -> np.ndarray:
    """With the source's contrast against the parent and its histogram, so that nothing drifts."""
    own = int(np.abs(plane - parent).sum()) * 4
    plane = parent + ((plane - parent) * min(256 * detail * plane.size // (own + 1), 512) >> 8)
    plane -= plane.min()
    counts = np.bincount(plane.ravel())
    place = (2 * np.cumsum(counts) - counts) * (128 << 8) // plane.size
    knot = np.minimum(np.searchsorted(KNOT_SHARES << 8, place, "right") - 1, len(knots) - 2)
    share = (place - (KNOT_SHARES[knot] << 8)) // np.diff(KNOT_SHARES)[knot]
    return (knots[knot] + (np.diff(knots)[knot] * share >> 8))[plane]


def grow(books: Codebooks, request: Request) -> np.ndarray:
    offsets, top = codebook.causal_offsets(books.neighbourhood), len(books.levels) - 1
    planes = np.zeros(
        (len(books.colour.mean), request.shape[0] >> top, request.shape[1] >> top), np.int64
    )
    for index, level in reversed(list(enumerate(books.levels))):
        parent = planes if index == top else _expanded(planes)
        draws = noise.integers(noise.key(request.seed, index), *parent.shape)
        grain = ((draws & 511) + (draws >> 9 & 511) + (draws >> 18 & 511) - 766) * V["temp"] // 100
        planes, knots, tables = parent.copy(), level.knots * KNOT_STEP, _tables(level)
        linear = [
            np.ascontiguousarray(t)
            for t in (offsets, level.basis, level.weights, level.own_weights, knots[:, [0, -1]])
        ]
        for _ in range(_PASSES):
            scan(planes, parent, grain, *linear, *tables)
        planes = np.array(
            [_held(*own) for own in zip(planes, parent, level.detail.tolist(), knots, strict=True)]
        )
        request.work.report(4.0**-index)
    return books.colour.pixels(planes << 8 - books.fraction, 8, books.peak)
