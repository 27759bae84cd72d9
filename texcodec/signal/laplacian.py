"""Gaussian and Laplacian pyramids of (h, w, ...) arrays, after Burt and Adelson (1983).

They also serve to smooth an image and to fill its holes.
"""

import numpy as np

from texcodec.datatypes import Sample


def _blur(values: np.ndarray) -> np.ndarray:
    """The binomial filter 1 4 6 4 1 down the first axis."""
    v = np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1), mode="edge")
    return (v[:-4] + v[4:] + 4 * (v[1:-3] + v[3:-1]) + 6 * v[2:-2]) / np.float32(16)


def blur(values: np.ndarray) -> np.ndarray:
    return _blur(_blur(values).swapaxes(0, 1)).swapaxes(0, 1)


def reduce(values: np.ndarray) -> np.ndarray:
    """Blur, and keep every other row and column."""
    return _blur(_blur(values)[::2].swapaxes(0, 1))[::2].swapaxes(0, 1)


def expand(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate from the grid of `reduce` back up to the first two sides of `shape`."""
    for side in shape[:2]:
        v = np.pad(values, [(1, 1)] + [(0, 0)] * (values.ndim - 1), mode="edge")
        out = np.empty((2 * len(values), *values.shape[1:]), np.float32)
        out[::2], out[1::2] = (v[:-2] + 6 * v[1:-1] + v[2:]) / 8, (v[1:-1] + v[2:]) / 2
        values = out[:side].swapaxes(0, 1)
    return values


def smooth(values: np.ndarray, levels: int) -> np.ndarray:
    """Return `values` without the finest `levels` bands of its Laplacian pyramid."""
    return expand(smooth(reduce(values), levels - 1), values.shape) if levels else values


def block_means(values: np.ndarray, step: int) -> np.ndarray:
    """The means of (h, w, ...) values over squares of side `step`, or less at the far edges."""
    for _ in range(2):
        starts = np.arange(0, len(values), step)
        sizes = np.diff(starts, append=len(values)).astype(np.float32)
        sums = np.add.reduceat(values, starts, 0, np.float32)
        values = (sums / sizes.reshape(-1, *[1] * (values.ndim - 1))).swapaxes(0, 1)
    return values


def spread(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(h, w, channels) values where `known`, and their smooth continuation elsewhere."""
    weight = known.astype(np.float32)[..., None]
    return np.where(weight > 0, values, blur(_pull(np.where(weight > 0, values, 0), weight)))


def _pull(weighted: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Divide `weighted` by `weight`, and fill in from coarser levels where the weight is small."""
    if max(weight.shape[:2]) == 1:
        return weighted / np.maximum(weight, np.float32(1e-20))
    coarse = expand(_pull(reduce(weighted), reduce(weight)), weight.shape)
    confidence = np.minimum(4 * weight, 1)
    known = weighted * (confidence / np.maximum(weight, np.float32(1e-20)))
    return known + (1 - confidence) * coarse


def filled(sample: Sample) -> np.ndarray:
    """(h, w, channels) float32, continued smoothly outside the sample's mask."""
    values = sample.pixels.astype(np.float32)
    return values if sample.mask is None else spread(values, sample.mask)
