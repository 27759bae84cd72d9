"""The broad lighting of an image: a fill carries it across a hole, and a new sample has none."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Box

_PROBES = 96
"""Pixels sampled along each side for the fit."""
_MOST_GAIN = 2.0
"""The brightness stays within this factor of its mean."""
_RIDGE = 1e-3
"""The ridge penalty on the surface's weights, for each pixel sampled."""
_LEAST_SIGNIFICANCE = 3.0
"""A surface must explain this many times more variance than chance would, to be used at all."""


def colour_of(pixels: np.ndarray) -> np.ndarray:
    """Return a view of the channels that light changes: the colour or grey, without alpha."""
    return pixels[..., : 3 if pixels.shape[2] > 2 else 1]


def _terms(y: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
    """Return the five zero-mean terms of a quadratic surface, for coordinates in -1..1."""
    return [y, x, y * x, y * y - 1 / 3, x * x - 1 / 3]


def _trust(explained: np.ndarray, residuals: np.ndarray, squares: np.ndarray) -> float:
    """Return the share, from 0 to 1, of the variance explained that is not due to chance.

    Chance is estimated from how the residuals vary between the `squares` of a coarse grid. It is
    large where, for instance, a floor has tiles of many colours.
    """
    counts = np.bincount(squares)
    between = np.sum(np.bincount(squares, residuals) ** 2 / np.maximum(counts, 1))
    by_chance = 5 * between / max(int(np.count_nonzero(counts)) - 6, 1)
    return float(max(0, 1 - _LEAST_SIGNIFICANCE * by_chance / (np.sum(explained**2) + 1e-9)))


@dataclass(frozen=True)
class Lighting:
    """A quadratic surface over a box. Outside the box it keeps its value at the edge."""

    level: float = 1.0
    """The mean brightness, in code values."""
    box: Box = (0, 0, 1, 1)
    weights: tuple[float, ...] = ()
    """Of a constant and then of each of `_terms`, relative to `level`."""
    trust: float = 0.0
    """From 0 to 1: the share of the fitted surface that is not put down to chance."""

    @classmethod
    def of(cls, pixels: np.ndarray, mask: np.ndarray, box: Box) -> "Lighting":
        """Fit the surface to the pixels outside `mask`, which reach all the edges of `box`."""
        rows, columns = (np.linspace(0, side - 1, _PROBES).astype(int) for side in box[2:])
        at = np.ix_(box[0] + rows, box[1] + columns)
        if not (used := ~mask[at]).any():
            return cls()
        brightness = colour_of(pixels[at]).mean(axis=2)[used] + 1
        y, x = np.meshgrid(*[np.linspace(-1, 1, _PROBES)] * 2, indexing="ij")
        terms = np.array([np.ones(used.sum()), *_terms(y[used], x[used])])
        gram = terms @ terms.T + np.diag([0] + [_RIDGE * used.sum()] * 5)
        level, *weights = np.linalg.solve(gram, terms @ brightness)
        mean = float(brightness.mean())
        fitted = np.array([level, *weights]) @ terms
        squares = ((y + 1) * 2.999).astype(int) * 6 + ((x + 1) * 2.999).astype(int)
        trust = _trust(fitted - mean, brightness - fitted, squares[used])
        shrunk = (1 + trust * (level / mean - 1), *(trust * np.array(weights) / mean))
        return cls(mean, box, shrunk, trust)

    def at(self, box: Box, step: int = 1) -> np.ndarray:
        """(h, w, 1) float32: the brightness at every `step`-th pixel of a box."""
        places = [box[k] + np.arange(0, box[k + 2], step) - self.box[k] for k in (0, 1)]
        y, x = (np.clip(2 * places[k] / self.box[k + 2] - 1, -1, 1) for k in (0, 1))
        gains = np.full((len(y), len(x)), self.weights[0] if self.weights else 1, np.float32)
        for weight, term in zip(self.weights[1:], _terms(y[:, None], x), strict=False):
            gains += weight * term
        return np.float32(self.level) * gains.clip(1 / _MOST_GAIN, _MOST_GAIN)[..., None]
