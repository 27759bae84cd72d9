"""The encoder's side of `tsvq` in format 2: a typical sample, and a tree of its vectors."""

import heapq
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texcodec.datatypes import Sample
from texcodec.models.common import picture as pictures
from texcodec.models.common import samples
from texcodec.models.common.grain import GRAIN_LEVELS
from texcodec.models.tsvq import syntax
from texcodec.models.tsvq.parameters import DEEPEST, Codebook, Codebooks, guides_of, vectors_at
from texcodec.numerics import noise
from texcodec.options import Options
from texcodec.stream import container
from texcodec.stream.container import Header

DEFAULT_BYTES = 16384
# These were tuned on the training textures.
_PIXELS_PER_BYTE = 5
"""The sample's pixels for each byte of the budget."""
_WORDS_SHARE = 0.02
"""The share of the budget that the codebooks get."""
_WORD_BYTES = 2
"""About what a word and its place in the tree take."""
_LEVELS = 5
"""The most levels by default. A small sample gets fewer."""
_NEIGHBOURHOOD = 9
"""The default side of a vector's square of points."""
_WIDEST = 0.6
"""The share of the sample's side that a neighbourhood may span. A wider one would copy it whole."""
_TRAINING_VECTORS = 16
"""Places drawn for each word."""
_LLOYD_ROUNDS = 4


def _halves(vectors: np.ndarray) -> np.ndarray:
    """Split (n, entries) vectors in two by Lloyd's algorithm; return an (n,) mask of one half."""
    centred = vectors - vectors.mean(axis=0)
    upper = centred @ centred[np.einsum("nk,nk->n", centred, centred).argmax()] > 0
    for _ in range(_LLOYD_ROUNDS):
        if upper.all() or not upper.any():
            break
        low, high = centred[~upper].mean(axis=0), centred[upper].mean(axis=0)
        upper = 2 * centred @ (high - low) > high @ high - low @ low
    return upper


def _codebook(guide: np.ndarray, places: np.ndarray, level: int, side: int, words: int) -> Codebook:
    """Split the leaf with the most distortion, until there are so many `words`."""
    vectors = vectors_at(guide, places, level, side).astype(float)
    leaves, waiting, tree = {1: np.arange(len(places))}, [(0.0, 1)], list[int]()
    while waiting and len(leaves) < words:
        node = heapq.heappop(waiting)[1]
        upper = _halves(vectors[members := leaves[node]])
        if upper.all() or not upper.any() or node.bit_length() >= DEEPEST:
            continue
        del leaves[node]
        tree.append(node)
        for child, part in enumerate((members[~upper], members[upper]), 2 * node):
            leaves[child] = part
            heapq.heappush(waiting, (-len(part) * vectors[part].var(axis=0).sum(), child))
    nearest = [
        members[np.square(vectors[members] - vectors[members].mean(axis=0)).sum(axis=1).argmin()]
        for _, members in sorted(leaves.items())
    ]
    return Codebook(tuple(sorted(tree)), places[nearest])


def analyze(pieces: Sequence[Sample], options: Options, budget: int | None) -> Codebooks:
    budget = budget or DEFAULT_BYTES
    sample = samples.typical_sample(pieces, _PIXELS_PER_BYTE * budget, None)
    octaves = min(sample.shape[:2]).bit_length()
    picture = pictures.transform(sample, min(max(octaves - 3, GRAIN_LEVELS), 4), lossless=True)
    side = options.get("neighbourhood", _NEIGHBOURHOOD)
    widest_stride = int(_WIDEST * min(picture.shape) / side)
    levels = options.get("levels", min(max(widest_stride.bit_length(), 1), _LEVELS))
    words = min(int(_WORDS_SHARE * budget / _WORD_BYTES / levels) + 1, options.get("words", 4096))
    places = noise.integers(0, _TRAINING_VECTORS * words, 2) % picture.shape
    guides = guides_of(picture.colour.planes(sample, 4), levels, side)
    books = (_codebook(guide, places, level, side, words) for level, guide in enumerate(guides))
    return Codebooks(picture, side, tuple(books))


def pack(books: Codebooks, header: Header, budget: int) -> bytes:
    header = replace(header, version=2)
    codebooks = [
        {"tree": set(book.tree), "rows": book.words[:, 0], "columns": book.words[:, 1]}
        for book in books.levels
    ]
    others = {"side": books.neighbourhood, "levels": len(codebooks), "codebooks": codebooks}
    room = container.room(header, budget)
    payload = samples.fitted_payload(syntax.CODEBOOKS, others, books.picture, header, room)
    return container.pack(header, [payload])
