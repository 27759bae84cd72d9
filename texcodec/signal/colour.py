"""Colour as a mean and a mixing matrix: pixels = mean + mixing @ planes.

The planes are uncorrelated, with zero mean and unit variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_LUMA = np.array([0.299, 0.587, 0.114])
"""BT.601's weights of red, green and blue."""
_LUMA_PREFERENCE = 5.0
"""Luminance is the first pivot unless another channel's RMS is this many times as large."""
_NEGLIGIBLE = 0.004
"""A plane whose RMS is under this share of the largest pivot's is dropped."""
_MOST_LEFT = 2 / 255
"""What `covering` lets a pixel differ from its planes, as a share of the peak."""
_STRIP = 1 << 18
"""Pixels that are processed at once."""


def grey_of(pixels: np.ndarray) -> np.ndarray:
    """The (h, w) float32 mean of the channels of (h, w, channels) pixels."""
    return np.einsum("yxc->yx", pixels.astype(np.float32, copy=False)) / pixels.shape[2]


def opponent(channels: int) -> np.ndarray:
    """The matrix from RGB to luminance and two colour differences. Other channels are kept."""
    basis = np.eye(channels)
    if channels >= 3:
        basis[:3, :3] = _LUMA, (np.eye(3)[2] - _LUMA) * 0.564, (np.eye(3)[0] - _LUMA) * 0.713
    return basis


@dataclass(frozen=True)
class Colour:
    """The mean and covariance of a texture's colour, and the transform that whitens it."""

    mean: np.ndarray
    """(channels,) in code values."""
    factor: np.ndarray
    """(channels, planes): a Cholesky factor of the covariance of the opponent channels."""
    order: tuple[int, ...]
    """The opponent channel on which each plane pivots."""

    @cached_property
    def mixing(self) -> np.ndarray:
        """(channels, planes). It is cached, so a change in place also affects `pixels`."""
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
    remainder = basis @ covariance @ basis.T
    preference = np.array([_LUMA_PREFERENCE] + [1.0] * (len(mean) - 1))
    columns: list[np.ndarray] = []
    order: list[int] = []
    threshold = 0.05
    while True:
        spreads = np.sqrt(np.maximum(remainder.diagonal(), 0))
        pivot = int(np.argmax(np.where(spreads > threshold, spreads * preference, 0)))
        if spreads[pivot] <= threshold:
            return Colour(mean, np.reshape(columns, (-1, len(mean))).T, tuple(order))
        columns.append(remainder[:, pivot] / spreads[pivot])
        order.append(pivot)
        remainder = remainder - np.outer(columns[-1], columns[-1])
        threshold = max(threshold, _NEGLIGIBLE * spreads[pivot])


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


def covering(colour: Colour, channels: Sequence[np.ndarray], peak: int) -> Colour:
    """`colour`, with a further plane for any hue of the (h, w) `channels` that its planes miss.

    A covariance hardly shows a small mark, such as a red dot on a grey wall. `colour` is in code
    values up to `peak`, as are channels of floats. Those of integers fill their type's range.
    """
    scale = np.float32(
        peak / np.iinfo(channels[0].dtype).max if channels[0].dtype.kind == "u" else 1
    )
    rows, mean = max(_STRIP // channels[0].shape[1], 1), colour.mean.astype(np.float32)[:, None]
    while free := [k for k in range(len(channels)) if k not in colour.order]:
        basis, pivots = opponent(len(channels)), list(colour.order)
        explained = colour.factor @ np.linalg.solve(colour.factor[pivots], basis[pivots])
        rest, worst = (basis - explained)[free].astype(np.float32), np.zeros(len(free))
        for top in range(0, len(channels[0]), rows):
            values = scale * np.array([own[top : top + rows].ravel() for own in channels]) - mean
            left = np.einsum("fc,cn->fn", rest, values)
            worst = max(
                worst, left[:, np.abs(left).max(axis=0).argmax()], key=lambda v: max(abs(v))
            )
        if abs(worst[pivot := int(np.abs(worst).argmax())]) <= _MOST_LEFT * peak:
            break
        column = np.zeros(len(channels))
        column[free] = worst / worst[pivot] * _MOST_LEFT * peak / 4
        colour = Colour(colour.mean, np.c_[colour.factor, column], (*colour.order, free[pivot]))
    return colour
