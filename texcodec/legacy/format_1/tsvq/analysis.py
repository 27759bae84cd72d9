"""From pixels to the codebooks of format 1, for `texcodec.analyze`. No stream is written."""

import heapq
from collections.abc import Sequence

import numpy as np

from texcodec.datatypes import Sample
from texcodec.legacy.format_1.tsvq import parameters as codebook
from texcodec.legacy.format_1.tsvq import tree
from texcodec.legacy.format_1.tsvq.parameters import (
    BASIS_BITS,
    FEATURES,
    WEIGHT_BITS,
    Codebooks,
    Level,
    SplitRow,
)
from texcodec.legacy.format_1.tsvq.tree import Cluster
from texcodec.models.common.completing import completed
from texcodec.models.tsvq.parameters import DEEPEST, MOST_WORDS
from texcodec.numerics import noise
from texcodec.options import Options
from texcodec.signal import decorrelation, laplacian

_BITS = 8.6 * 16384
"""The estimated bits at which the trees stop growing: those of a stream of 16 kB."""
# These were tuned on the training textures.
_PARENT_NOISE = 0.35
"""Noise added to the parent level in training, as a share of the RMS of the detail that it lacks.

Synthetic neighbours are never quite like real ones, so training trusts them a little less.
"""
_RIDGE = 0.06
"""Likewise, the noise that the regression assumes in its inputs, over the target's RMS."""
_FOCUS = 0.4
"""How fast a neighbour's weight in the basis falls, in nepers for each pixel of distance."""
_PARENT_WEIGHT = 1.5
"""The factor on the weights of the parent's pixels in the basis."""
_WHITENING = 0.25
"""An axis of the basis is scaled by its variance to minus this power."""
_GUESSED_GAIN = 0.1
"""The gain per bit that is assumed for an untried split, over the root of its count of vectors."""
_MOST_VECTORS = 40000
"""A level with over twice this many training vectors is thinned to about this many."""
_UNIT = 256
"""The planes are scaled by a power of two so that the widest has about this RMS."""
_PHASES = ((0, 0), (1, 3), (2, 1), (3, 2))
"""The offsets at which a coarse level is sampled, in quarters of its pixel."""


def _vectors(planes: np.ndarray, top: bool, side: int, way: int) -> tuple[np.ndarray, ...]:
    """Return the training data of one (h, w, planes) level, mirrored if `way` is -1.

    They are (n, vector) vectors, (n, planes, OWN_INPUTS) inputs for the later planes, and
    (n, planes) pixels. The `top` level has no parent.
    """
    parent = np.zeros_like(planes) if top else laplacian.smooth(planes, 1)
    planes, parent = planes[:, ::way], parent[:, ::way]
    reach = max(side // 2, 2)
    if min(planes.shape[:2]) < 4 * reach:
        planes, parent = (
            np.pad(v, [(reach, reach)] * 2 + [(0, 0)], "reflect") for v in (planes, parent)
        )
    height, width, count = planes.shape
    if not top:
        rough = laplacian.blur(noise.uniform(height, *planes.shape) - 0.5)
        parent = parent + rough * (_PARENT_NOISE * (planes - parent).std(axis=(0, 1)) / rough.std())

    def at(values: np.ndarray, y: int, x: int) -> np.ndarray:
        inside = values[reach + y : height - reach + y, reach + x : width - reach + x]
        return inside.reshape(-1, count)

    pixels, above = at(planes, 0, 0), at(parent, 0, 0)
    columns = [at(planes, y, x)[:, 0] for y, x in codebook.causal_offsets(side)]
    columns += [at(parent, y, x)[:, 0] for y in (-2, 0, 2) for x in (-2, 0, 2)]
    later_inputs = [at(planes, 0, -1), at(planes, -1, 0), at(planes, -1, 1), above]
    later_inputs += [pixels[:, :1].repeat(count, 1), above[:, :1].repeat(count, 1)]
    return np.column_stack([*columns, above[:, 1:3]]), np.stack(later_inputs, axis=2), pixels


def _regression(inputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Fit integer weights by ridge regression; each is rounded while the rest make up for it."""
    inputs = inputs.astype(float)
    gram, products = inputs.T @ inputs, inputs.T @ targets * (1 << WEIGHT_BITS)
    gram += np.eye(len(gram)) * (_RIDGE**2 * np.mean(targets**2) + 1) * len(inputs)
    weights = np.zeros(len(gram), np.int64)
    for k in range(len(gram)):
        best = np.linalg.solve(gram[k:, k:], products[k:] - gram[k:, :k] @ weights[:k])[0]
        weights[k] = np.clip(round(best), -255, 255)
    return weights


def _level(
    images: list[np.ndarray], top: bool, side: int, way: int, copies: int
) -> tuple[Level, Cluster]:
    """Fit a level's basis, linear prediction and histograms; return it, unsplit, and its root."""
    by_image = [_vectors(image, top, side, way) for image in images]
    parts = [np.concatenate(part) for part in zip(*by_image, strict=True)]
    stride = -(-len(parts[0]) // _MOST_VECTORS) | 1 if len(parts[0]) > 2 * _MOST_VECTORS else 1
    vectors, later_inputs, pixels = (part[::stride] for part in parts)
    parents = 2 * (np.indices((3, 3)).reshape(2, -1).T - 1)
    places = np.vstack([codebook.causal_offsets(side), parents])
    focus = np.exp(-np.hypot(*places.T) * _FOCUS)
    focus[-9:] *= _PARENT_WEIGHT
    focus = np.r_[focus / focus.max(), np.ones(vectors.shape[1] - len(focus))]
    strengths, axes = np.linalg.eigh(vectors.T.astype(float) @ vectors * np.outer(focus, focus))
    axes = axes * focus[:, None]
    strengths = np.maximum(strengths[::-1][:FEATURES], 1e-3 * strengths[-1] + 1e-9)
    gains = (strengths[-1] / strengths) ** _WHITENING * 20
    basis = np.round(axes.T[::-1][:FEATURES] * gains[:, None]).astype(np.int64)
    weights = _regression(vectors, pixels[:, 0])
    others = [_regression(later_inputs[:, c], pixels[:, c]) for c in range(1, pixels.shape[1])]
    predicted = [vectors @ weights, *(later_inputs[:, c] @ w for c, w in enumerate(others, 1))]
    errors = pixels - np.stack(predicted, axis=1) / (1 << WEIGHT_BITS)
    features = vectors @ (basis.T / (1 << BASIS_BITS))
    shares = np.clip(codebook.KNOT_SHARES / 256, 0.0005, 0.9995)
    bends = []
    for direction in codebook.DIRECTIONS:
        insides = [codebook.bend(v[..., 0], direction)[1:-1, 1:-1].ravel() for v in images]
        bends.append(np.concatenate([*insides, [0]]))
    knots = np.array([np.quantile(values, shares) for values in (*pixels.T, *bends)])
    level = Level(
        basis,
        weights,
        np.array(others, np.int64).reshape(-1, codebook.OWN_INPUTS),
        tree.spread_of(np.sqrt(np.mean(errors**2, axis=0))),
        int(tree.spread_of(features[:, 0].std())),
        np.round(knots / codebook.KNOT_STEP).astype(np.int64),
        {},
    )
    return level, Cluster(level.root, features, errors, max(1, copies / 2 / stride))


def _grow(levels: list[Level], roots: list[Cluster], words: int, bits: float) -> None:
    """Split whichever word of any level gains most for its bits, until `bits` are spent."""
    fields = SplitRow(len(levels[0].spread))
    waiting: list[tuple[float, int, int, Cluster | tree.Split]] = [
        (-np.inf, index, 1, root) for index, root in enumerate(roots) if root.word.spread.any()
    ]
    while waiting and bits > 0:
        _, index, node, candidate = heapq.heappop(waiting)
        if len(levels[index].splits) + 1 >= words or node.bit_length() >= DEEPEST:
            continue
        if isinstance(candidate, Cluster):  # its gain was a guess, which saves trying most leaves
            if split := tree.split(candidate, fields):
                # A large word that gains nothing by one split often gains by the next.
                gain = (split.gain + 0.01 * len(candidate.errors)) / len(roots[index].errors)
                heapq.heappush(waiting, (-gain / split.bits, index, node, split))
            continue
        levels[index].splits[node] = candidate.row
        bits -= candidate.bits
        for side, cluster in enumerate(candidate.children):
            guess = len(cluster.errors) ** 0.5 * _GUESSED_GAIN / len(roots[index].errors)
            heapq.heappush(waiting, (-guess, index, 2 * node + side, cluster))


def analyze(pieces: Sequence[Sample], options: Options, budget: None) -> Codebooks:
    values = np.concatenate([piece.values for piece in pieces])
    colour = decorrelation.fit(values)
    widest = colour.planes(values[None], 4).std(axis=(1, 2)).max() / 16
    fraction = int(np.clip(np.ceil(np.log2(_UNIT / max(widest, 1e-3))), -8, 7))
    count = options.get("levels", min(max(min(pieces[0].shape).bit_length() - 4, 1), 3))
    side = options.get("neighbourhood", 5)
    images = [
        np.moveaxis(colour.planes(completed(p), 8), 0, 2) * 2.0 ** (fraction - 8) for p in pieces
    ]
    levels, roots = [], []
    for index in range(count):
        # A coarse level has few pixels, so it is taken at several phases of its grid.
        phases = [(y << index >> 2, x << index >> 2) for y, x in _PHASES][: 4 if index else 1]
        shrunk = [
            image[min(y, len(image) - 1) :, min(x, image.shape[1] - 1) :].astype(np.float32)
            for image in images
            for y, x in phases
        ]
        for _ in range(index):
            shrunk = [laplacian.reduce(image) for image in shrunk]
        level, root = _level(shrunk, index == count - 1, side, -1 if index % 2 else 1, len(phases))
        levels.append(level)
        roots.append(root)
    _grow(levels, roots, options.get("words", MOST_WORDS), _BITS)
    return Codebooks(colour, pieces[0].peak, fraction, side, tuple(levels))
