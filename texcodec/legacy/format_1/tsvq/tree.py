"""Splitting a word in two, with everything quantised as the decoder will have it."""

from dataclasses import dataclass

import numpy as np

from texcodec.legacy.format_1.tsvq import parameters as codebook
from texcodec.legacy.format_1.tsvq.parameters import (
    CENTRE_BITS,
    FEATURES,
    SLOPE_BITS,
    SplitRow,
    Word,
)

_LEAST_VECTORS = 12
"""Training vectors on each side of a split."""
_FEWEST_FOR_ERROR_SPLIT = 400
"""A word with fewer training vectors is split only by two-means."""
_DIRECTION_STEPS = 2
"""The largest entry of a split's integer direction. Tuned on the training textures."""
_RIDGE = 6.0
"""The ridge penalty on a child's slopes. Tuned on the training textures."""
_LEAST_SIGNIFICANCE = 4.0
"""A slope is sent if its squared t-statistic passes this. Tuned on the training textures."""
_LLOYD_ROUNDS = 3
"""Iterations of two-means."""
_LLOYD_VECTORS = 1500
"""A word's vectors are thinned to at most this many to find its directions."""


@dataclass(frozen=True)
class Cluster:
    """A word, and the training vectors that reach it."""

    word: Word
    features: np.ndarray
    """(n, FEATURES) of the training vectors that reach this word."""
    errors: np.ndarray
    """(n, planes): what the level's linear prediction leaves of their pixels."""
    copies: float
    """Training vectors for each pixel of the source, which overlap when there are several."""

    def residuals(self) -> np.ndarray:
        """Return the (n, planes) errors that remain after the word's own prediction."""
        residuals = self.errors - self.word.mean
        slopes = self.word.slopes / (1 << SLOPE_BITS)
        residuals[:, 0] -= (self.features - self.word.centre) @ slopes
        return residuals


@dataclass(frozen=True)
class Split:
    row: np.ndarray
    children: tuple[Cluster, Cluster]
    gain: float
    """The rise in the log-likelihood of the training pixels."""
    bits: float


def spread_of(rms: np.ndarray) -> np.ndarray:
    """Return an RMS in whole quarter octaves, as a `Word.spread`."""
    return np.clip(np.round(4 * np.log2(np.maximum(rms, 1))), 0, codebook.SPREADS - 1).astype(int)


def _negative_log_likelihood(residuals: np.ndarray, word: Word) -> float:
    """Score (n, planes) residuals under the word's Gaussian noise. Later planes count less."""
    rms = codebook.size_of(word.spread) / 4
    squares = np.einsum("np,np->p", residuals, residuals)
    each = squares / (2 * rms**2) + len(residuals) * np.log(rms + 4)
    return float(each[0] + 0.3 * each[1:].sum())


def _directions(cluster: Cluster, residuals: np.ndarray) -> list[np.ndarray]:
    """Return directions to split along: that of two-means, and that in which the errors grow."""
    stride = 1 + len(residuals) // _LLOYD_VECTORS
    points, errors = cluster.features[::stride], np.abs(residuals[::stride, 0])
    points = points - points.mean(axis=0)
    direction = points[np.einsum("nf,nf->n", points, points).argmax()]
    for _ in range(_LLOYD_ROUNDS):
        direction = np.sign(points @ direction) @ points
    if len(residuals) < _FEWEST_FOR_ERROR_SPLIT:
        return [direction]
    return [direction, (errors - errors.mean()) @ points]


def _fitted(
    parent: Cluster, row: np.ndarray, side: int, members: np.ndarray, fields: SplitRow
) -> Cluster:
    """Fit one child to its `members`, write its changes into `row`, and return its cluster."""
    word, (change, mean, spread, slopes) = parent.word, fields.child(row, side)
    features, errors = parent.features[members], parent.errors[members]
    centre, reach = codebook.moved(word, row[:FEATURES], side, int(change[0]))
    offsets, residuals = features - centre, errors - codebook.inherited_mean(word, centre)
    residuals[:, 0] -= offsets @ (word.slopes / (1 << SLOPE_BITS))
    count, centred = len(residuals) / parent.copies, offsets - offsets.mean(axis=0)
    gram = centred.T @ centred
    ridge = _RIDGE * gram.trace() / FEATURES / count + 1e-3
    best = np.linalg.solve(gram + ridge * np.eye(FEATURES), centred.T @ residuals[:, 0])
    step = codebook.slope_step(word, reach) / (1 << SLOPE_BITS)
    significant = best**2 * gram.diagonal() / parent.copies > _LEAST_SIGNIFICANCE * (
        residuals[:, 0].var() + 1
    )
    slopes[:] = np.clip(np.round(best / step), -255, 255) * significant
    residuals[:, 0] -= offsets @ (slopes * step)
    mean[:] = np.clip(np.round(residuals.mean(axis=0) / codebook.mean_steps(word)), -255, 255)
    residuals -= mean * codebook.mean_steps(word)
    spread_change = 4 * np.log2(np.maximum(np.sqrt(np.mean(residuals**2, axis=0)), 1)) - word.spread
    spread[:] = np.sign(spread_change) * np.floor(
        np.abs(spread_change) + np.where(np.arange(fields.planes), 0.2, 0.5)
    )
    return Cluster(codebook.child(word, row, side, fields), features, errors, parent.copies)


def _split_along(
    cluster: Cluster, direction: np.ndarray, before: float, fields: SplitRow
) -> Split | None:
    """Split a cluster along `direction`, or return None if a side gets too few vectors.

    `before` is the cluster's negative log-likelihood.
    """
    row, word = np.zeros(fields.count, np.int64), cluster.word
    row[:FEATURES] = np.round(direction / (np.abs(direction).max() + 1e-9) * _DIRECTION_STEPS)
    if not (length := row[:FEATURES] @ row[:FEATURES]):
        return None
    along = (cluster.features - word.centre) @ row[:FEATURES] / length
    upper, centres = along > along.mean(), []
    if min(upper.sum(), (~upper).sum()) < _LEAST_VECTORS:
        return None
    for side, members in enumerate((~upper, upper)):
        distance = max((2 * side - 1) * along[members].mean(), 0.5) * (1 << CENTRE_BITS) / 4
        change = round((4 * np.log2(distance) - word.reach) / 2)
        fields.child(row, side)[0][:] = change
        centres.append(codebook.moved(word, row[:FEATURES], side, change)[0])
    halfway = (centres[1] @ centres[1] - centres[0] @ centres[0]) / 2
    upper = cluster.features @ (centres[1] - centres[0]) > halfway
    if min(upper.sum(), (~upper).sum()) < _LEAST_VECTORS // 2:
        return None
    children = _fitted(cluster, row, 0, ~upper, fields), _fitted(cluster, row, 1, upper, fields)
    gain = before - sum(
        _negative_log_likelihood(child.residuals(), child.word) for child in children
    )
    return Split(row, children, gain, float(np.sum(0.45 + 3.1 * np.log2(1 + np.abs(row)) ** 0.7)))


def split(cluster: Cluster, fields: SplitRow) -> Split | None:
    """Return the split that gains most for its bits, or None if there is none."""
    if len(cluster.errors) < 2 * _LEAST_VECTORS:
        return None
    residuals = cluster.residuals()
    before = _negative_log_likelihood(residuals, cluster.word)
    directions = _directions(cluster, residuals)
    candidates = [_split_along(cluster, direction, before, fields) for direction in directions]
    return max(filter(None, candidates), key=lambda tried: tried.gain / tried.bits, default=None)
