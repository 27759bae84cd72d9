"""Growing a map of places in the sample from coarse to fine, in integers.

Each level starts as the one before, enlarged, and is corrected with whole neighbourhoods, as in
Lefebvre and Hoppe (2005).
"""

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.models.common.grain import grainy
from texcodec.models.tiles import LARGEST_TILE, Plan, Request, usual_plan
from texcodec.models.tsvq.parameters import (
    Codebook,
    Codebooks,
    guides_of,
    vector_points,
    vectors_at,
)
from texcodec.models.tsvq.search import AREA_BITS, correct
from texcodec.numerics import noise

# These were tuned on the training textures.
_COARSEST_PASSES = 10
"""Correction passes over the coarsest level."""
_LATER_PASSES = 2
"""Correction passes over each finer level."""
_EVENNESS = 2 * 65536
"""The share added to a distance, in 65536ths, where the sample has had its even share of uses."""


def _search_tables(book: Codebook, vectors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return `correct`'s `children`, `hyperplanes` and `words`.

    A node's centre is the mean of its leaves' (leaves, entries) `vectors`.
    """
    nodes = sorted([1, *(2 * node + side for node in book.tree for side in (0, 1))])
    index = {node: position for position, node in enumerate(nodes)}
    children = np.array([index.get(2 * node, 0) for node in nodes])
    sums, counts = np.zeros((len(nodes), vectors.shape[1]), np.int64), np.ones(len(nodes), np.int64)
    words = np.zeros((len(nodes), 2), np.int64)
    sums[children == 0], words[children == 0] = vectors, book.words
    for position in np.flatnonzero(children)[::-1]:
        pair = slice(children[position], children[position] + 2)
        sums[position], counts[position] = sums[pair].sum(axis=0), counts[pair].sum()
    centres = sums // counts[:, None]
    first, second = centres[children], centres.take(children + 1, axis=0, mode="clip")
    hyperplanes = np.column_stack([2 * (second - first), (second**2 - first**2).sum(axis=1)])
    return children, hyperplanes, words


def _use_counts(places: np.ndarray, sample: Shape) -> tuple[np.ndarray, np.ndarray]:
    """`uses` and `prices` for `correct`."""
    heights, widths = (np.bincount(np.arange(side) >> AREA_BITS) for side in sample)
    squares = (places[..., 0] >> AREA_BITS) * len(widths) + (places[..., 1] >> AREA_BITS)
    areas = np.outer(heights, widths)
    uses = np.bincount(squares.ravel(), minlength=areas.size).reshape(areas.shape)
    return uses, _EVENNESS * sample[0] * sample[1] // (areas * squares.size)


def _places(books: Codebooks, planes: np.ndarray, request: Request) -> np.ndarray:
    """(h, w, 2): where in the sample each pixel of the tile comes from."""
    top, side, sample = len(books.levels) - 1, books.neighbourhood, books.picture.shape
    shape = request.shape[0] >> top, request.shape[1] >> top
    places = noise.integers(noise.key(request.seed, 0), *shape, 2) % sample
    for level, guide in reversed(list(enumerate(guides_of(planes, top + 1, side)))):
        if level < top:
            places = places.repeat(2, axis=0).repeat(2, axis=1)
            places[1::2, :, 0] += 1 << level
            places[:, 1::2, 1] += 1 << level
            places = np.minimum(places, np.subtract(sample, 1))
        book, margin = books.levels[level], side // 2 << level
        tables = _search_tables(book, vectors_at(guide, book.words, level, side))
        image = np.ascontiguousarray(guide[:, places[..., 0] + margin, places[..., 1] + margin])
        points, counts = vector_points(side, len(guide)), _use_counts(places, sample)
        for turn in range(_COARSEST_PASSES if level == top else _LATER_PASSES):
            key = noise.key(request.seed, 1 + turn)
            draws = noise.integers(key, *np.multiply(shape, level == top))
            contiguous = np.ascontiguousarray(guide)
            correct(places, image, contiguous, points, 1 << level, *tables, draws, *counts)
        request.work.report(4.0**-level)
    return places


def _gathered(sample: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the tile: half of a pixel from its place, and 1/8 as each neighbour would continue."""
    last = np.subtract(sample.shape[:2], 1)
    total = 4 * sample[places[..., 0], places[..., 1]].astype(np.int32)
    for step in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        continued = np.clip(np.roll(places, step, (0, 1)) + step, 0, last)
        total += sample[continued[..., 0], continued[..., 1]]
    return (total + 4 >> 3).astype(sample.dtype)


def cost(books: Codebooks) -> Cost:
    sample = books.picture.coefficients.size
    return Cost(100 * LARGEST_TILE + 8 * sample, 100 * LARGEST_TILE + 50 * sample)


def plan(books: Codebooks, shape: Shape | int) -> Plan:
    return usual_plan(shape, 1 << len(books.levels) - 1)


def synthesize(books: Codebooks, request: Request) -> np.ndarray:
    picture = books.picture
    planes = grainy(picture, books.grain, request.seed)
    sample = picture.colour.pixels(planes, picture.fraction, picture.peak)
    return _gathered(sample, _places(books, picture.colour.planes(sample, 4), request))
