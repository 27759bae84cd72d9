"""From pixels to codebooks."""

import heapq
from collections.abc import Sequence

import numpy as np

from texcodec.models.tsvq import codebook, tree
from texcodec.models.tsvq.codebook import (
    BASIS_BITS,
    FEATURES,
    WEIGHT_BITS,
    Codebooks,
    Fields,
    Level,
)
from texcodec.models.tsvq.tree import V, Cluster
from texcodec.options import Options
from texcodec.signal import choosing, decorrelation, laplacian, noise
from texcodec.signal.sample import Sample

_UNIT = 256
_PHASES = ((0, 0), (1, 3), (2, 1), (3, 2))


def _vectors(planes: np.ndarray, top: bool, side: int) -> tuple[np.ndarray, ...]:
    """Of one (h, w, planes) level: vectors, later planes' inputs, pixels and parent pixels."""
    parent = np.zeros_like(planes) if top else laplacian.smooth(planes, 1)
    reach = max(side // 2, 2)
    if min(planes.shape[:2]) < 4 * reach:
        planes, parent = (
            np.pad(v, [(reach, reach)] * 2 + [(0, 0)], "reflect") for v in (planes, parent)
        )
    height, width, count = planes.shape
    if not top:
        rough = laplacian.blur(noise.uniform(height, *planes.shape) - 0.5)
        parent = parent + rough * (V["pn"] * (planes - parent).std(axis=(0, 1)) / rough.std())

    def at(values: np.ndarray, y: int, x: int) -> np.ndarray:
        return values[reach + y : height - reach + y, reach + x : width - reach + x].reshape(
            -1, count
        )

    pixels, above = at(planes, 0, 0), at(parent, 0, 0)
    columns = [at(planes, y, x)[:, 0] for y, x in codebook.causal_offsets(side)]
    columns += [at(parent, y, x)[:, 0] for y in (-2, 0, 2) for x in (-2, 0, 2)]
    own = [at(planes, 0, -1), at(planes, -1, 0), at(planes, -1, 1), above]
    own += [pixels[:, :1].repeat(count, 1), above[:, :1].repeat(count, 1)]
    return np.column_stack([*columns, above[:, 1:3]]), np.stack(own, axis=2), pixels, above


def _regression(inputs: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Integer weights, each rounded in turn while the rest make up for it."""
    inputs = inputs.astype(float)
    gram, target = inputs.T @ inputs, inputs.T @ wanted * (1 << WEIGHT_BITS)
    gram += np.eye(len(gram)) * (V["noise"] ** 2 * np.mean(wanted**2) + 1) * len(inputs)
    weights = np.zeros(len(gram), np.int64)
    for k in range(len(gram)):
        best = np.linalg.solve(gram[k:, k:], target[k:] - gram[k:, :k] @ weights[:k])[0]
        weights[k] = np.clip(round(best), -255, 255)
    return weights


def _level(images: list[np.ndarray], top: bool, side: int, copies: int) -> tuple[Level, Cluster]:
    parts = [
        np.concatenate(part) for part in zip(*(_vectors(v, top, side) for v in images), strict=True)
    ]
    stride = -(-len(parts[0]) // V["most"]) | 1 if len(parts[0]) > 2 * V["most"] else 1
    vectors, own, pixels, above = (part[::stride] for part in parts)
    places = np.vstack(
        [codebook.causal_offsets(side), 2 * (np.indices((3, 3)).reshape(2, -1).T - 1)]
    )
    focus = np.exp(-np.hypot(*places.T) * V["focus"])
    focus[-9:] *= V["pw"]
    focus = np.r_[focus / focus.max(), np.full(vectors.shape[1] - len(focus), V["cw"])]
    strengths, axes = np.linalg.eigh(vectors.T.astype(float) @ vectors * np.outer(focus, focus))
    axes = axes * focus[:, None]
    strengths = np.maximum(strengths[::-1][:FEATURES], 1e-3 * strengths[-1] + 1e-9)
    gains = (strengths[-1] / strengths) ** V["white"] * 20
    basis = np.round(axes.T[::-1][:FEATURES] * gains[:, None]).astype(np.int64)
    weights = _regression(vectors, pixels[:, 0])
    others = [_regression(own[:, c], pixels[:, c]) for c in range(1, pixels.shape[1])]
    predicted = [vectors @ weights, *(own[:, c] @ w for c, w in enumerate(others, 1))]
    errors = pixels - np.stack(predicted, axis=1) / (1 << WEIGHT_BITS)
    features = vectors @ (basis.T / (1 << BASIS_BITS))
    shares = np.clip(codebook.KNOT_SHARES / 256, 0.0005, 0.9995)
    level = Level(
        basis,
        weights,
        np.array(others, np.int64).reshape(-1, codebook.OWN_INPUTS),
        tree.spread_of(np.sqrt(np.mean(errors**2, axis=0))),
        int(tree.spread_of(features[:, 0].std())),
        np.round(4 * np.abs(pixels - above).mean(axis=0)).astype(np.int64),
        np.round(np.quantile(pixels, shares, axis=0).T / codebook.KNOT_STEP).astype(np.int64),
        {},
    )
    return level, Cluster(level.root, features, errors, max(1, copies / 2 / stride))


def _grow(
    levels: list[Level], roots: list[Cluster], words: int, bits: float
) -> list[tuple[int, int]]:
    """Split whichever word of any level gains most for its bits, until they run out."""
    fields, order = Fields(len(levels[0].spread)), []
    waiting: list[tuple[float, int, int, tree.Split]] = []

    def offer(index: int, node: int, cluster: Cluster) -> None:
        if node.bit_length() < codebook.DEEPEST and (found := tree.split(cluster, fields)):
            # A large word that gains nothing by one split often gains by the next.
            worth = (found.gain + 0.01 * len(cluster.errors)) / len(roots[index].errors)
            heapq.heappush(waiting, (-worth * V["level"] ** index / found.bits, index, node, found))

    for index, root in enumerate(roots):
        if root.word.spread.any():
            offer(index, 1, root)
    while waiting and bits > 0:
        _, index, node, found = heapq.heappop(waiting)
        if len(levels[index].splits) + 1 < words:
            levels[index].splits[node] = found.row
            order.append((index, node))
            bits -= found.bits
            for side, cluster in enumerate(found.children):
                offer(index, 2 * node + side, cluster)
    return order


def train(pieces: Sequence[Sample], options: Options, budget: int | None) -> Codebooks:
    codebook.STEEP[0] = V["steep"]
    values, budget = np.concatenate([piece.values for piece in pieces]), budget or 16384
    colour = decorrelation.fit(values)
    widest = colour.planes(values[None], 4).std(axis=(1, 2)).max() / 16
    fraction = int(np.clip(np.ceil(np.log2(_UNIT / max(widest, 1e-3))), -8, 7))
    most = V["levels"] if budget >= 1536 else 3 if budget >= 768 else 2
    count = options.get("levels", min(max(min(pieces[0].shape).bit_length() - 4, 1), most))
    side = options.get("neighbourhood", V["side"] if budget >= 1024 else 3)
    images = [
        np.moveaxis(colour.planes(choosing.completed(p), 8), 0, 2) * 2.0 ** (fraction - 8)
        for p in pieces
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
        level, root = _level(shrunk, index == count - 1, side, len(phases))
        levels.append(level)
        roots.append(root)
    order = _grow(levels, roots, options.get("words", codebook.MOST_WORDS), 8.6 * budget)
    return Codebooks(colour, pieces[0].peak, fraction, side, tuple(levels), tuple(order))
