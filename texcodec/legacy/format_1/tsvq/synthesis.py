"""Growing a Gaussian pyramid from the top down, in integers.

Released streams depend on every rounding here.
"""

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.legacy.format_1.tsvq import parameters as codebook
from texcodec.legacy.format_1.tsvq.parameters import (
    KNOT_SHARES,
    KNOT_STEP,
    Codebooks,
    Level,
    SplitRow,
)
from texcodec.legacy.format_1.tsvq.raster import scan
from texcodec.models.tiles import LARGEST_TILE, Plan, Request, usual_plan
from texcodec.numerics import noise

_TEMPERATURE = 72
"""Hundredths of a word's spread that are added as noise. Tuned."""
_MATCHING_ROUNDS = 3
"""Rounds of histogram matching at each level. Tuned."""
_FADE = 8
"""Pixels over which a level's edges fade into the scan that began in the middle."""


def _tables(level: Level) -> list[np.ndarray]:
    """First child, centre, mean, slopes and spread of every word, breadth first."""
    fields, words, children = SplitRow(len(level.spread)), [(1, level.root)], []
    for node, word in words:
        children.append(len(words) if node in level.splits else 0)
        if node in level.splits:
            row = level.splits[node]
            words += [(2 * node + side, codebook.child(word, row, side, fields)) for side in (0, 1)]
    columns = zip(*((w.centre, w.mean, w.slopes, w.spread) for _, w in words), strict=True)
    centres, means, slopes, spreads = (np.array(column, np.int64) for column in columns)
    return [np.array(children), centres, means, slopes, codebook.size_of(spreads)]


def _expanded(planes: np.ndarray) -> np.ndarray:
    """Enlarge (planes, h, w) to twice the size with the filter 1 4 6 4 1, around the torus."""
    for axis in (1, 2):
        after = np.roll(planes, -1, axis)
        even, odd = (np.roll(planes, 1, axis) + 6 * planes + after + 4) >> 3, (planes + after) >> 1
        shape = list(planes.shape)
        shape[axis] *= 2
        planes = np.stack([even, odd], axis + 1).reshape(shape)
    return planes


def _matched(plane: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Return the plane with the histogram whose quantiles at `KNOT_SHARES` are `knots`."""
    plane = plane - plane.min()
    counts = np.bincount(plane.ravel())
    place = (2 * np.cumsum(counts) - counts) * (128 << 8) // plane.size
    knot = np.minimum(np.searchsorted(KNOT_SHARES << 8, place, "right") - 1, len(knots) - 2)
    share = (place - (KNOT_SHARES[knot] << 8)) // np.diff(KNOT_SHARES)[knot]
    return (knots[knot] + (np.diff(knots)[knot] * share >> 8))[plane]


def _hold(planes: np.ndarray, knots: np.ndarray) -> None:
    """Give a level the source's histograms, so that it cannot drift flat or to one direction."""
    for _ in range(_MATCHING_ROUNDS):
        for direction, quantiles in zip(codebook.DIRECTIONS, knots[len(planes) :], strict=True):
            bend = codebook.bend(planes[0], direction)
            change = _matched(bend, quantiles) - bend
            planes[0] += change * 3 // 4
        planes[0] = _matched(planes[0], knots[0])
    for plane, quantiles in zip(planes[1:], knots[1:], strict=False):
        plane[:] = _matched(plane, quantiles)


def _scanned(parent: np.ndarray, grain: np.ndarray, tables: list[np.ndarray]) -> np.ndarray:
    """Return a level's (planes, h, w), scanned from its parent so that it wraps without a seam.

    A scan ends where it began, and need not agree there. So the edges come from another scan, which
    begins in the middle and has the same parent and noise.
    """
    planes, (height, width) = parent.copy(), parent.shape[1:]
    for _ in range(2):  # the first only gives the second something to start from
        scan(planes, parent, grain, *tables)
    moved = [
        np.roll(values, (height // 2, width // 2), (1, 2)) for values in (planes, parent, grain)
    ]
    scan(*moved, *tables)
    edges = np.roll(moved[0], (-(height // 2), -(width // 2)), (1, 2))
    rows, columns = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in (height, width))
    inner = np.minimum(np.minimum.outer(rows, columns), _FADE)
    return (planes * inner + edges * (_FADE - inner) + _FADE // 2) // _FADE


def synthesize(books: Codebooks, request: Request) -> np.ndarray:
    offsets, top = codebook.causal_offsets(books.neighbourhood), len(books.levels) - 1
    height, width = (side >> top for side in request.shape)
    planes = np.zeros((len(books.colour.mean), height, width), np.int64)
    for index, level in reversed(list(enumerate(books.levels))):
        way = -1 if index % 2 else 1  # the slants of opposite scans cancel
        parent = (planes if index == top else _expanded(planes))[..., ::way].copy()
        draws = noise.integers(noise.key(request.seed, index), *parent.shape)
        sums = (draws & 511) + (draws >> 9 & 511) + (draws >> 18 & 511)
        grain = (sums - 766) * _TEMPERATURE // 100
        knots, tables = level.knots * KNOT_STEP, _tables(level)
        bounds = knots[:, [0, -1]]
        arrays = offsets, level.basis, level.weights, level.own_weights, bounds
        linear = [np.ascontiguousarray(array) for array in arrays]
        planes = _scanned(parent, grain, [*linear, *tables])
        planes = planes[..., ::way].copy()
        _hold(planes, knots)
        request.work.report(4.0**-index)
    return books.colour.pixels(planes << 8 - books.fraction, 8, books.peak)


def cost(books: Codebooks) -> Cost:
    channels, words = len(books.colour.mean), sum(len(level.splits) for level in books.levels)
    return Cost(LARGEST_TILE * (80 + 10 * channels) + 2000 * words, LARGEST_TILE * 80 * channels)


def plan(books: Codebooks, shape: Shape | int) -> Plan:
    return usual_plan(shape, 1 << len(books.levels) - 1)
