"""Finding the lattice of a crop, and fitting it to a size.

A crop holds few repeats, so this goes by its autocorrelation. `periods` goes by the spectrum's
peaks, which is finer for a whole texture but misses about half the lattices of crops.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft, ndimage

from texcodec.datatypes import Sample, Shape
from texcodec.signal import laplacian

_LEAST_OVERLAP = 0.3
"""The share of the image that must overlap at a lag for its correlation to count."""
_LEAST_AREA = 30
"""Of a cell, in pixels."""
_SHORTEST = 4
"""The least length of a lattice's vector, in pixels."""
_SMALLEST_SIDE = 24
"""Pixels. No lattice is sought in a smaller image."""
_CANDIDATES = 6
"""Peaks of the autocorrelation that are tried for each of the two vectors."""
_FINE_PERIOD = 8
"""Pixels. Exact periods are sought from this to twice this."""


@dataclass(frozen=True)
class Lattice:
    """A lattice that was fitted to an image, and how well the image repeats on it."""

    basis: np.ndarray
    """(2, 2): each row a vector of the lattice, as (down, across) in pixels."""
    regularity: float
    """The mean correlation of the image with itself moved by the lattice's vectors."""


def _autocorrelation(piece: Sample) -> np.ndarray:
    """The autocorrelation without shading, normalised at each lag, with lag 0 in the middle.

    It is NaN where too little overlaps.
    """
    values = laplacian.filled(piece)[..., :3]
    values = values - ndimage.uniform_filter(values, (*(side // 2 for side in piece.shape), 1))
    inside = np.ones(piece.shape, np.float32) if piece.mask is None else piece.mask.astype("f4")
    values = ndimage.gaussian_filter(values, (0.6, 0.6, 0)) * inside[..., None]
    size = [fft.next_fast_len(2 * side, True) for side in piece.shape]
    cover, squares = fft.rfft2(inside, size), fft.rfft2((values**2).sum(axis=2), size)
    power = (np.abs(fft.rfft2(np.moveaxis(values, 2, 0), size)) ** 2).sum(axis=0)
    products, energy, overlap = fft.fftshift(
        fft.irfft2([power, (squares * cover.conj()).real, np.abs(cover) ** 2], size), axes=(1, 2)
    )
    enough = (overlap > _LEAST_OVERLAP * inside.sum()) & (energy > 1e-3 * energy.max() + 1e-3)
    return np.where(enough, products / np.maximum(energy, 1e-3), np.nan)


def _points(basis: np.ndarray, reach: float, most: int = 12) -> np.ndarray:
    """Whole-number coordinates of half the lattice's points within `reach`, less the origin."""
    counts = np.minimum(reach * np.linalg.norm(np.linalg.inv(basis), axis=0), most).astype(int)
    whole = np.mgrid[0 : counts[0] + 1, -counts[1] : counts[1] + 1].reshape(2, -1).T
    whole = whole[(whole[:, 0] > 0) | (whole[:, 1] > 0)]
    return whole[np.linalg.norm(whole @ basis, axis=1) <= reach]


def reduced(basis: np.ndarray) -> np.ndarray:
    """The two shortest vectors of the same lattice."""
    short, long = sorted(basis, key=np.linalg.norm)
    while True:
        long = long - round(long @ short / (short @ short)) * short
        if long @ long >= short @ short - 1e-9:
            return np.array([short, long])
        short, long = long, short


def _refined(correlation: np.ndarray, basis: np.ndarray) -> Lattice:
    """Fit the basis to the peaks near its points, reaching further out each round."""
    centre, correlations = np.array(correlation.shape) // 2, np.nan_to_num(correlation, nan=-1)
    offsets = np.array(list(product((-2, -1, 0, 1, 2), repeat=2)))
    longest, furthest = np.linalg.norm(basis[1]), 0.7 * centre.min()
    for reach in (1.5 * longest, 4 * longest, furthest):
        whole = _points(basis, max(min(reach, furthest), 1.05 * longest))
        places = np.round(whole @ basis + centre).astype(int)[:, None] + offsets
        places = np.clip(places, 1, np.array(correlations.shape) - 2)
        heights = correlations[places[..., 0], places[..., 1]] - 1e-3 * np.abs(offsets).sum(axis=1)
        y, x = places[np.arange(len(places)), heights.argmax(axis=1)].T
        peak, peaks = correlations[y, x], np.stack([y, x], axis=1) - centre.astype(float)
        for axis, (before, after) in enumerate(
            (
                (correlations[y - 1, x], correlations[y + 1, x]),
                (correlations[y, x - 1], correlations[y, x + 1]),
            )
        ):
            bend = np.maximum(2 * peak - before - after, 0.01)
            peaks[:, axis] += np.clip((after - before) / (2 * bend), -0.5, 0.5)
        weight = np.maximum(peak, 0)[:, None] ** 2
        if np.linalg.matrix_rank(whole * weight) == 2:
            basis = np.linalg.lstsq(whole * weight, peaks * weight, rcond=None)[0]
        if abs(np.linalg.det(basis)) < _LEAST_AREA / 2:
            return Lattice(basis, 0)
    places = (_points(basis, max(furthest, 1.05 * longest)) @ basis + centre).T
    heights = ndimage.map_coordinates(correlation, places, order=1, cval=np.nan)
    heights = heights[~np.isnan(heights)]
    return Lattice(basis, float(heights.sum() / (len(heights) + 0.2)) * (len(heights) > 1))


def _exact_period(pixels: np.ndarray, axis: int) -> int:
    """A short period at which the pixels repeat exactly along `axis`, or 0.

    This serves drawn patterns of a few pixels, whose peaks lie too close to be told apart.
    """
    lines = np.moveaxis(pixels, axis, 0)
    periods = range(_FINE_PERIOD, min(2 * _FINE_PERIOD, len(lines) // 2) + 1)
    return next((n for n in periods if np.array_equal(lines[n:], lines[:-n])), 0)


def find(piece: Sample) -> Lattice | None:
    """The lattice with the smallest cell that repeats about as well as any, or None."""
    if min(piece.shape) < _SMALLEST_SIDE:
        return None
    if piece.mask is None and all(sides := [_exact_period(piece.pixels, k) for k in (0, 1)]):
        return Lattice(np.diag(np.array(sides, float))[::-1], 1.0)
    correlation = _autocorrelation(piece)
    correlations, centre = np.nan_to_num(correlation, nan=-1), np.array(correlation.shape) // 2
    tops = (correlations >= ndimage.maximum_filter(correlations, 3) - 1e-3) & (correlations > 0.2)
    lags = np.argwhere(tops & ~ndimage.maximum_filter(np.isnan(correlation), 3)) - centre
    lags = lags[(np.hypot(*lags.T) >= _SHORTEST) & (lags @ [len(correlations[0]), 1] > 0)]
    lags = lags[
        np.argsort(3e-4 * np.hypot(*lags.T) - correlations[tuple((lags + centre).T)], kind="stable")
    ]
    tried: dict[tuple[int, ...], Lattice] = {}
    for first in lags[:_CANDIDATES]:
        across = np.abs(lags @ [first[1], -first[0]])
        for second in lags[across >= max(_LEAST_AREA, _SHORTEST * np.hypot(*first))][:_CANDIDATES]:
            basis = reduced(np.array([first, second], float))
            key = (*map(round, np.hypot(*basis.T)), round(abs(np.linalg.det(basis)) / 16))
            if key not in tried and np.hypot(*basis[0]) >= _SHORTEST:
                tried[key] = _refined(correlation, basis)
    best = max((lattice.regularity for lattice in tried.values()), default=0)
    good = [lattice for lattice in tried.values() if lattice.regularity >= 0.94 * best > 0]
    return min(good, key=lambda lattice: abs(np.linalg.det(lattice.basis)), default=None)


def _nearest_points(basis: np.ndarray, sides: np.ndarray, axis: int) -> np.ndarray:
    """(sides, 2): the lattice's point nearest to the far end of each side along `axis`."""
    short, ends = reduced(basis), np.outer(sides, np.eye(2)[axis])
    near = np.round(ends @ np.linalg.inv(short))[:, None] + list(product((0, -1, 1), repeat=2))
    points = near @ short
    gaps = np.linalg.norm(points - ends[:, None], axis=2)
    return points[np.arange(len(sides)), gaps.argmin(axis=1)]


def strains(basis: np.ndarray, sides: np.ndarray, axis: int) -> np.ndarray:
    """By what share the lattice must be stretched to tile at each of these lengths."""
    points = _nearest_points(basis, sides, axis)
    gaps = np.linalg.norm(points - np.outer(sides, np.eye(2)[axis]), axis=1)
    return gaps / np.maximum(np.abs(points[:, axis]), 1e-3)


def shifts(basis: np.ndarray, shape: Shape) -> np.ndarray:
    """(n, 2) pixels: some, or all, of the lattice's points once it is stretched to tile `shape`."""
    stretched = reduced(basis @ np.linalg.inv(warp(basis, shape)))
    points = np.indices((48, 48)).reshape(2, -1).T @ stretched
    return np.unique(np.round(points).astype(np.int64) % shape, axis=0)


def warp(basis: np.ndarray, shape: Shape) -> np.ndarray:
    """The matrix that takes an output's (row, column) to the source's, so that the output tiles."""
    ends = [
        _nearest_points(basis, np.array([side]), axis)[0] / side for axis, side in enumerate(shape)
    ]
    return np.array(ends) if abs(np.linalg.det(ends)) > 0.25 else np.eye(2)
