"""Colour as a mean and a mixing matrix: pixels = mean + mixing @ planes, with white planes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_LUMA = np.array([0.299, 0.587, 0.114])
_LUMA_PREFERENCE = 5.0
"""Luminance leads unless another channel spreads this many times wider."""
_NEGLIGIBLE = 0.004
"""A plane that spreads less than this share of the lead is dropped."""


def grey_of(pixels: np.ndarray) -> np.ndarray:
    """(h, w) float32: the mean of the channels."""
    return np.einsum("yxc->yx", pixels.astype(np.float32, copy=False)) / pixels.shape[2]


def opponent(channels: int) -> np.ndarray:
    """Pixels to luminance and two colour differences. Any other channels stay as they are."""
    basis = np.eye(channels)
    if channels >= 3:
        basis[:3, :3] = _LUMA, (np.eye(3)[2] - _LUMA) * 0.564, (np.eye(3)[0] - _LUMA) * 0.713
    return basis


@dataclass(frozen=True)
class Colour:
    mean: np.ndarray
    """(channels,) in code values."""
    factor: np.ndarray
    """(channels, planes): a Cholesky factor of the covariance of the opponent channels."""
    order: tuple[int, ...]
    """The opponent channel on which each plane pivots."""

    @cached_property
    def mixing(self) -> np.ndarray:
        """(channels, planes). It is kept, so that a change in place shows in `pixels`."""
        return np.linalg.solve(opponent(len(self.mean)), self.factor)

    @property
    def spreads(self) -> np.ndarray:
        """The RMS that each plane adds to a pixel, in code values."""
        return np.sqrt((self.mixing**2).sum(axis=0) / min(3, len(self.mean)))

    def planes(self, pixels: np.ndarray) -> np.ndarray:
        """(h, w, channels) code values to (planes, h, w) float32."""
        pivots = list(self.order)
        unmixing = np.linalg.solve(self.factor[pivots], opponent(len(self.mean))[pivots])
        centred = np.moveaxis(pixels, -1, 0).astype(np.float32, order="C")
        centred -= self.mean.astype(np.float32).reshape(-1, *[1] * (pixels.ndim - 1))
        return np.einsum("pc,c...->p...", unmixing.astype(np.float32), centred)

    def pixels(self, planes: np.ndarray, peak: int) -> np.ndarray:
        """(planes, ...) to (..., channels) code values, rounded and clipped."""
        out = np.empty((*planes.shape[1:], len(self.mean)), np.min_scalar_type(peak))
        for channel, row in enumerate(self.mixing.astype(np.float32)):
            values = np.einsum("p,p...->...", row, planes) + np.float32(self.mean[channel] + 0.5)
            out[..., channel] = np.clip(values, 0, peak)
        return out


def factorise(mean: np.ndarray, covariance: np.ndarray) -> Colour:
    """Whiten by pivoted Cholesky: luminance first, then whatever is least explained."""
    basis = opponent(len(mean))
    left = basis @ covariance @ basis.T
    preference = np.array([_LUMA_PREFERENCE] + [1.0] * (len(mean) - 1))
    columns: list[np.ndarray] = []
    order: list[int] = []
    least = 0.05
    while True:
        spreads = np.sqrt(np.maximum(left.diagonal(), 0))
        pivot = int(np.argmax(np.where(spreads > least, spreads * preference, 0)))
        if spreads[pivot] <= least:
            return Colour(mean, np.reshape(columns, (-1, len(mean))).T, tuple(order))
        columns.append(left[:, pivot] / spreads[pivot])
        order.append(pivot)
        left = left - np.outer(columns[-1], columns[-1])
        least = max(least, _NEGLIGIBLE * spreads[pivot])


def principal(colour: Colour) -> np.ndarray:
    """The rotation that takes a colour's planes to its principal components, widest first."""
    mixing = colour.mixing
    if not colour.order:
        return np.zeros((0, 0))
    vectors = np.linalg.eigh(mixing.T @ mixing)[1].T[::-1]
    return vectors * np.where(vectors.diagonal() < 0, -1, 1)[:, None]


def measure(values: np.ndarray) -> Colour:
    """The colour of (pixels, channels) code values."""
    rows = values.T.astype(np.float64, order="C")
    mean = rows.mean(axis=1)
    rows -= mean[:, None]
    return factorise(mean, np.einsum("ap,bp->ab", rows, rows) / len(values))
