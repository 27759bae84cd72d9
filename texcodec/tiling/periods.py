"""What repeats in a whole texture: whether its edges meet, and the lattice of its pattern."""

import numpy as np
from scipy import fft, ndimage

_LEAST_ROW_CORRELATION = 0.15
"""If neighbouring rows correlate less, their grain cannot tell whether the edges meet."""
_EDGE_CORRELATION_SHARE = 0.36
"""The share of the rows' usual correlation that the two edges must have to meet.

Tuned on the training textures.
"""
_PROMINENCE = 25
"""A peak of the spectrum is this many times the geometric mean around it."""
_MOST_PEAKS = 400
_SEEDS = 10
"""How many of the strongest peaks, with their differences, are tried as a lattice's vectors."""
_TOLERANCE = 0.3
"""Cycles by which a peak may miss a lattice's point."""
_LEAST_REPEATS = 4
"""How often a cell must fit into the source."""
_CELL_COST = 0.5
"""A cell that repeats n times must lower the log of the unexplained power by this / sqrt(n)."""
_LEAST_UNEXPLAINED = 0.02
"""The share of the weighted power that is always counted as unexplained."""


def edges_meet(grey: np.ndarray) -> bool:
    """Whether the last row of an (h, w) picture leads into the first.

    A joint may lie on the edge, so the size of the step says little. What tells is whether the
    two rows share their fine grain, as neighbours inside do.
    """
    steps = np.abs(grey - np.roll(grey, 1, axis=0)).mean(axis=1)
    if steps[0] <= 1.1 * np.median(steps):
        return True
    grain = grey - grey.mean(axis=0)
    grain -= ndimage.uniform_filter1d(grain, 15, axis=1)
    grain = np.tanh(grain / (np.abs(grain).mean(axis=1, keepdims=True) + 2e-4 * np.ptp(grey)))
    grain /= np.sqrt(np.mean(grain**2, axis=1, keepdims=True) + 1e-6)
    correlations = np.mean(grain * np.roll(grain, 1, axis=0), axis=1)
    if abs(usual := np.median(correlations)) < _LEAST_ROW_CORRELATION:
        return bool(steps[0] <= 1.1 * steps[1:].max())
    return bool(correlations[0] / usual > _EDGE_CORRELATION_SHARE)


def spectral_floor(power: np.ndarray) -> np.ndarray:
    """The geometric mean around each frequency of a whole power spectrum.

    The usual fall of a spectrum is taken out first, or its lowest frequencies would stand out.
    """
    down, across = (fft.fftfreq(side).astype(np.float32) for side in power.shape)
    rise = down[:, None] ** 2 + across**2 + np.float32(0.5 / max(power.shape) ** 2)
    logs = np.log((power + 1e-7 * power.mean() + np.float32(1e-12)) * rise)
    return np.exp(ndimage.uniform_filter(logs, 9, mode="wrap")) / rise


def _peaks(grey: np.ndarray, wraps: tuple[bool, bool]) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum's peaks as (n, 2) cycles down and across, and their shares of the power.

    The power is weighted by frequency, and the strongest peak comes first.
    """
    sides = zip(grey.shape, wraps, strict=True)
    tapers = [np.ones(n, "f4") if wrapping else np.hanning(n).astype("f4") for n, wrapping in sides]
    power = np.abs(fft.fft2((grey - grey.mean()) * np.outer(*tapers))) ** 2
    places = np.argwhere(power > _PROMINENCE * spectral_floor(power))
    cycles = (places + np.array(grey.shape) // 2) % grey.shape - np.array(grey.shape) / 1.0 // 2
    heights = power[tuple(places.T)]
    kept = (cycles @ [grey.shape[1], 1] > 0) & (np.hypot(*cycles.T) >= 2)
    for axis in np.flatnonzero(np.logical_not(wraps)):
        step = np.eye(2, dtype=int)[axis]
        before, after = (power[tuple(((places + s * step) % grey.shape).T)] for s in (-1, 1))
        kept &= (heights > before) & (heights >= after)
        # Under a Hann window, this ratio of amplitudes is exact for a lone wave.
        low, middle, high = np.sqrt([before, heights, after])
        cycles[:, axis] += 2 * (high - low) / (low + 2 * middle + high)
    # The eye minds fine peaks more. A peak has a mirror image, and a taper spreads it.
    down, across = (fft.fftfreq(n, 1 / n).astype("f4") for n in grey.shape)
    radii = np.hypot(down[:, None], across)
    weights = heights[kept] * np.hypot(*cycles[kept].T) * 2 * 1.5 ** wraps.count(False)
    weights /= np.einsum("yx,yx", power, radii) + 1e-9
    order = np.argsort(-weights, kind="stable")[:_MOST_PEAKS]
    return cycles[kept][order], weights[order]


def _reduced(bases: np.ndarray) -> np.ndarray:
    """The two shortest vectors of each of (n, 2, 2) lattices."""
    short, long = bases[:, 0], bases[:, 1]
    for _ in range(10):
        long = long - np.round((long * short).sum(1) / (short * short).sum(1))[:, None] * short
        swap = ((long * long).sum(1) < (short * short).sum(1))[:, None]
        short, long = np.where(swap, long, short), np.where(swap, short, long)
    return np.stack([short, long], axis=1)


def _best_basis(bases: np.ndarray, peaks: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """Of (n, 2, 2) candidates, each fitted to the peaks, the one that leaves least unexplained."""
    bases = _reduced(bases[np.abs(np.linalg.det(bases)) > _LEAST_REPEATS - 0.5])
    bases = bases[np.hypot(*bases[:, 0].T) > 1.2]
    bases = bases[np.unique(np.round(bases).reshape(-1, 4), axis=0, return_index=True)[1]]
    if not len(bases):
        return None
    for reach in (2, 6, np.inf):  # fit each to its nearest peaks, then to further ones
        whole = np.round(peaks @ np.linalg.pinv(bases))
        misses = np.abs(whole @ bases - peaks)
        hits = np.maximum(misses[..., 0], misses[..., 1]) < _TOLERANCE
        near = np.maximum(np.abs(whole[..., 0]), np.abs(whole[..., 1])) <= reach
        used = (whole * (hits & near)[..., None]).swapaxes(1, 2)
        normal = used @ used.swapaxes(1, 2) + 1e-3 * np.eye(2)
        bases = np.linalg.solve(normal, used @ peaks + 1e-3 * bases)
    repeats = np.maximum(np.abs(np.linalg.det(bases)), 1)
    unexplained = np.maximum(1 - np.einsum("np,p->n", hits, weights), 0) + _LEAST_UNEXPLAINED
    costs = np.log(unexplained / (1.001 - 1 / repeats)) + _CELL_COST / np.sqrt(repeats)
    return bases[costs.argmin()]


def lattice_frequencies(grey: np.ndarray, wraps: tuple[bool, bool]) -> np.ndarray | None:
    """(2, 2): two waves, in cycles down and across, whose sums give the spectrum's peaks."""
    peaks, weights = _peaks(grey, wraps)
    if len(peaks) < 2:
        return None
    axes = [peaks[np.abs(peaks[:, k]) < 1][:2] for k in (0, 1)]
    seeds = np.concatenate([peaks[:_SEEDS], *axes])
    first, second = np.triu_indices(len(seeds), 1)
    seeds = np.concatenate([seeds, seeds[first] - seeds[second]])
    seeds = seeds[np.unique(np.round(seeds), axis=0, return_index=True)[1]]
    best = _best_basis(seeds[np.stack(np.triu_indices(len(seeds), 1), axis=1)], peaks, weights)
    if best is None:
        return None
    for _ in range(2):  # a peak that is left over may call for a larger cell
        residuals = peaks - np.round(peaks @ np.linalg.inv(best)) @ best
        residuals = residuals[np.abs(residuals).max(axis=1) > 1 - _TOLERANCE][: 4 * _SEEDS]
        seeds = np.concatenate(
            [best, residuals[np.unique(np.round(residuals), axis=0, return_index=True)[1]]]
        )
        pairs = seeds[np.stack(np.triu_indices(len(seeds), 1), axis=1)]
        refined = _best_basis(pairs, peaks, weights)
        best = best if refined is None else refined
    best = np.where(wraps, np.round(best), best)
    if abs(np.linalg.det(best)) < _LEAST_REPEATS - 0.5:
        return None
    # The first is the one that runs down, so that the cell lies as it does in the source.
    return best if abs(best[0, 0] * best[1, 1]) >= abs(best[0, 1] * best[1, 0]) else best[::-1]
