"""Bands: rows or columns that differ from each other all along, as those of a trim sheet do."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from texcodec.tiling.order import Order

Array = np.ndarray
_NARROWEST = 1 / 16
"""The share of the side that a band must take. Anything narrower is a course, or a joint."""
_STRETCHES = 6
"""The parts into which each row is divided, to see whether it is alike all along."""
_LEAST_AGREEMENT = 0.6
"""The share of the variance of those parts that the rows' own means must explain."""
_LEAST_SHARE = 0.12
"""The share of the whole variance that they must explain. All were set on the training textures."""
_LEAST_IN_SHEET = 0.2
"""The same for a sheet."""
_LEAST_SHARP = 0.25
"""Bands are sharp if one border takes this share of their range within `_BORDER` rows."""
_BORDER = 3
_MOST_REPEATING = 0.2
"""Rows that match those further on with a misfit under this are stripes, and so are order."""
_EDGE_WEIGHT = 2
"""Of the strength of edges against the colour. Bands may differ in their grain alone."""
_LEAST_IN_LINES = 0.4
"""Lines run right through if the rows' means explain this share of the steps between rows."""
_MOST_LINE_MISFIT = 0.3
"""Such lines are even if three quarters of the shifts in step lay them on each other so well."""


@dataclass(frozen=True)
class Bands:
    border: float
    """The share of the side at which the sharpest border lies."""
    is_sheet: bool
    """Whether they have sharp borders, and differ so much that they are different textures."""


def _repeats(profile: Array) -> bool:
    centred = profile - profile.mean(axis=0)
    for lag in range(max(len(profile) // 6, 1), len(profile) * 6 // 10):
        first, second = centred[lag:], centred[:-lag]
        if np.sum((first - second) ** 2) < _MOST_REPEATING * np.sum(first**2 + second**2):
            return True
    return False


def bands_of(features: Array, axis: int, wraps: bool) -> Bands | None:
    """The bands that follow each other along `axis`, in the planes of `order.features_of`.

    Along an axis that does not wrap, a smooth trend is lighting.
    """
    rows = np.moveaxis(features, axis, 0).copy()
    rows[..., -2:] *= _EDGE_WEIGHT
    parts = np.stack([part.mean(axis=1) for part in np.array_split(rows, _STRETCHES, axis=1)], 1)
    window = 2 * max(round(_NARROWEST * len(rows)), 1) - 1
    parts = ndimage.median_filter(parts, (window, 1, 1), mode="wrap" if wraps else "reflect")
    profile = parts.mean(axis=1)
    steps = np.linalg.norm(np.roll(profile, -_BORDER, axis=0) - profile, axis=1)
    steps = steps if wraps else steps[:-_BORDER]
    sharp = bool(steps.max() > _LEAST_SHARP * np.linalg.norm(np.ptp(profile, axis=0)))
    trend = np.vander(np.linspace(-1, 1, len(rows)), 1 if wraps or sharp else 3)
    explained = (profile - trend @ np.linalg.lstsq(trend, profile, rcond=None)[0]).var(axis=0).sum()
    rest = (parts - profile[:, None]).var(axis=(0, 1)).sum()
    share = explained / (rows[:, ::3].var(axis=(0, 1)).sum() + 1e-6)
    if explained <= _LEAST_AGREEMENT * (explained + rest) or share < _LEAST_SHARE:
        return None
    border = (int(steps.argmax()) + (_BORDER + 1) / 2) / len(rows)
    sheet = sharp and bool(share > _LEAST_IN_SHEET)
    return None if _repeats(profile) else Bands(border, sheet)


def _lines(features: Array, axis: int) -> Array:
    """(rows, n): the mean step from each row to the next, in n planes where that tells much."""
    rows = ndimage.gaussian_filter1d(np.moveaxis(features, axis, 0), 1.0, axis=0, mode="wrap")
    steps = np.roll(rows, 1, axis=0) - rows
    means, powers = steps.mean(axis=1), np.mean(steps**2, axis=(0, 1))
    powers += 0.01 * powers.max() + 1e-9  # so that a faint plane does not count
    return means[:, np.mean(means**2, axis=0) > _LEAST_IN_LINES * powers]


def is_plaid(features: Array, order: Order) -> bool:
    """Whether uneven lines run through both ways, as in a tartan. All patches of a row must then
    be moved down alike, and all of a column across alike."""
    lines = [_lines(features, axis) for axis in (0, 1)]
    if not all(own.size for own in lines):
        return False
    if order.shifts is None:
        return True
    for axis, own in enumerate(lines):
        products = fft.ifft(np.abs(fft.fft(own, axis=0)) ** 2, axis=0).real.sum(axis=1)
        moved = order.on_lattice(order.shifts)[:, axis] * len(own) / order.size[axis]
        fits = np.interp(moved, np.arange(len(own)), products / products[0], period=len(own))
        if np.quantile(fits, 0.25) < 1 - _MOST_LINE_MISFIT:
            return True
    return False
