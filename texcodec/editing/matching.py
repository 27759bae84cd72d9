"""Finding where in a source a patch should come from, on reduced pictures of both sides.

A *misfit* is a squared difference over the sum of both energies: 0 for equal pictures, and about 1
for unrelated ones. It is computed for all shifts at once, by FFT.
"""

import numpy as np
from scipy import fft, ndimage

from texcodec.signal.colour import grey_of
from texcodec.signal.laplacian import block_means

Array = np.ndarray
_EDGES = 0.7
"""The weight of the edges' strength against the colour. Tuned on the training textures."""
_LEAST_OVERLAP = 0.08
"""The share of the known pixels over which a shift must be compared, for that to count."""
_GOOD_ENOUGH = 0.1
"""Shifts within this share of the way from the best to an ordinary one count as equal."""


def features_of(pixels: Array, known: Array, step: int, light: Array) -> tuple[Array, Array]:
    """(planes, h, w) at every `step`-th pixel, and where they are known.

    They are the colour, the fine grain, and the strength of level and of upright edges, all over
    the brightness of the `light`.
    """
    inside = block_means(known, step) == 1
    grey = grey_of(pixels)
    grain = np.abs(np.diff(grey, axis=0, append=grey[-1:])) * np.roll(known, -1, 0)
    grain += np.abs(np.diff(grey, axis=1, append=grey[:, -1:])) * np.roll(known, -1, 1)
    colour = block_means(pixels[..., :4], step) / light / np.float32(min(pixels.shape[2], 4) ** 0.5)
    planes = [*np.moveaxis(colour, 2, 0), block_means(grain, step) / light[..., 0]]
    for axis in (0, 1):
        pairs = inside & np.roll(inside, 1, axis)
        np.moveaxis(pairs, axis, 0)[0] = False
        steps = np.linalg.norm(colour - np.roll(colour, 1, axis), axis=2) * pairs
        sums, counts = (
            ndimage.gaussian_filter(plane, 1.0, output="f4") for plane in (steps, pairs)
        )
        planes.append(2 * _EDGES * sums / (counts + np.float32(1e-3)))
    return np.array(planes) * inside, inside


def profiles_of(features: Array, known: Array) -> Array:
    """(planes, h, w) sums of row and column means, which predict courses, planks and stripes."""
    rows, columns = (
        features.sum(axis + 1, keepdims=True) / (known.sum(axis, keepdims=True, dtype="f4") + 8)
        for axis in (1, 0)
    )
    return rows + columns


def _agreement(values: Array, known: Array) -> float:
    """From 0 to 1: how far the means of the rows are alike in each row's first and second half.

    It is near 1 for bands, and near 0 where the means only follow some large things. `values` are
    (h, w, channels), centred, and 0 where they are not known.
    """
    first = 2 * known.cumsum(axis=1, dtype=np.int32) <= known.sum(axis=1, keepdims=True)
    a, b = (np.einsum("yxc,yx->yc", values, half) for half in (first, ~first))
    return max(0.0, float(2 * np.sum(a * b) / (np.sum(a * a + b * b) + 1e-9)))


class Bands:
    """The mean colour of each row and column of an image.

    Where that varies, as in a trim sheet, a patch must come from rows and columns that are like
    those it goes to.
    """

    def __init__(self, pixels: Array, known: Array, light: Array) -> None:
        values = pixels[..., :4] / light
        sample = values[::4, ::4][known[::4, ::4]] if known[::4, ::4].any() else values[known]
        values = (values - sample.mean(axis=0)) * known[..., None]
        values /= np.float32(np.sqrt(sample.var(axis=0).sum()) + 1e-6)
        self._counts = [known.sum(axis) for axis in (1, 0)]
        self._means = [
            values.sum(axis) / (counts[:, None] + 16)
            for axis, counts in zip((1, 0), self._counts, strict=True)
        ]
        self._trust = _agreement(values, known), _agreement(values.swapaxes(0, 1), known.T)

    def misfits(self, axis: int, start: int, length: int, starts: Array) -> Array:
        """Mean squared differences of `length` lines at `start` from those at `starts`.

        The lines are rows if `axis` is 0, and columns if it is 1.
        """
        means, counts = self._means[axis], self._counts[axis]
        lines = np.arange(max(start, 0), min(start + length, len(means)))
        lines = lines[counts[lines] > 0]
        others = means.take(starts[:, None] + (lines - start), axis=0, mode="clip")
        return self._trust[axis] * np.square(others - means[lines]).sum(axis=(1, 2)) / length


class Matcher:
    """Compares windows with every place in a source's (planes, h, w) centred features."""

    def __init__(self, features: Array, known: Array, largest: tuple[int, ...]) -> None:
        sides = zip(known.shape, largest, strict=True)
        self._size = tuple(fft.next_fast_len(side + padding, True) for side, padding in sides)
        self._spectra = fft.rfft2(
            np.array([*features, known, (features**2).sum(axis=0)], np.float32), self._size
        )

    def misfits(self, window: Array, energy: Array, weights: Array) -> tuple[Array, Array]:
        """The misfits of a (planes, h, w) window, and the share of its energy on the source.

        Both are indexed by the window's corner in the source, where a negative index counts from
        the end. `energy` and `weights` are the window's, (h, w) each.
        """
        planes = np.array([*(window * weights), energy * weights, weights], np.float32)
        products = self._spectra * fft.rfft2(planes, self._size).conj()
        correlation, window_energy, source_energy = fft.irfft2(
            np.array([products[:-2].sum(0), *products[-2:]]), self._size
        )
        total_energy = float(planes[-2].sum()) + 1e-9
        return 1 - 2 * correlation / (
            np.abs(window_energy + source_energy) + 1e-3 * total_energy
        ), window_energy / total_energy


def shift_misfits(target: Array, known: Array, source: Array, valid: Array) -> Array:
    """For each shift, the misfit between all the target's known detail and the source's.

    In a regular pattern only some shifts keep the courses in line, on all sides of a hole.
    """

    def detail(features: Array, inside: Array) -> Array:
        sums, counts = (
            ndimage.uniform_filter(values.astype("f4"), (1, 24, 24))
            for values in (features, inside[None])
        )
        return (features - sums / (counts + np.float32(1e-3))) * inside

    target, matcher = detail(target, known), Matcher(detail(source, valid), valid, known.shape)
    misfits, overlap = matcher.misfits(target, (target**2).sum(axis=0), known)
    trust = np.clip(overlap / _LEAST_OVERLAP - 0.5, 0, 1)
    misfits = 0.8 + trust * (misfits - 0.8)
    troughs = np.sort(misfits[misfits == ndimage.minimum_filter(misfits, 5, mode="wrap")])
    best = troughs[min(1, len(troughs) - 1)]  # the first is no shift at all
    return np.maximum(misfits, best + _GOOD_ENOUGH * (0.8 - best))


def fine_misfits(patch: Array, weights: Array, around: Array) -> Array:
    """The weighted misfit of an (h, w) patch at each place within the larger `around`."""
    mean = np.float32(np.sum(patch * weights) / (weights.sum() + 1e-9))
    patch, around = patch - mean, around - mean
    size = tuple(fft.next_fast_len(side, True) for side in around.shape)
    products = (
        fft.rfft2([around, around**2], size) * fft.rfft2([patch * weights, weights], size).conj()
    )
    down, across = np.subtract(around.shape, patch.shape) + 1
    shared, energy = fft.irfft2(products, size)[:, :down, :across]
    return 1 - 2 * shared / (np.abs(energy) + np.sum(patch**2 * weights) + 1)
