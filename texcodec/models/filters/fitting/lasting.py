"""Errors that last from crop to crop, in the features' means and covariances.

One crop tells little of them, since its grain is drawn by chance. Their running mean tells more,
and each crop is pulled against that.
"""

import numpy as np

from texcodec.numerics.compiled import vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, load, splat, spread, store

Array = np.ndarray
# The constants were tuned on the training textures.
_MEMORY = 60
"""Crops. The pulls are renewed after each, or the fit would swing about its goal."""
_WHITENING = 0.6
"""At 1, each direction among the features counts by its own variance. At 0, all count alike."""
_RIDGE, _FAINT = 0.05, 0.003
"""Added to a direction's share of the usual variance, and to that variance."""


@recordable
@vectorised
def _measure(features: Array, out: Array) -> None:
    """Write a map's (width + 1, width) mean products of features, and then their means."""
    side, width = len(features) - 2, features.shape[2]
    share, places = 1 / side**2, range((side + 3) * width, (side + 1) * (side + 2) * width, width)
    for lane in range(0, width, LANES):
        for row in range(0, lane + LANES, 8):  # The rest is the mirror image of these.
            a = b = c = d = e = f = g = h = mean = splat(0)
            for at in places:
                own = load(features, at + lane)
                a += own * spread(features, at + row)
                b += own * spread(features, at + row + 1)
                c += own * spread(features, at + row + 2)
                d += own * spread(features, at + row + 3)
                e += own * spread(features, at + row + 4)
                f += own * spread(features, at + row + 5)
                g += own * spread(features, at + row + 6)
                h += own * spread(features, at + row + 7)
                mean += own
            place = row * width + lane
            for value in (a, b, c, d, e, f, g, h):
                store(out, place, value * share)
                place += width
            store(out, width * width + lane, mean * share)
    for row in range(LANES, width):
        for column in range(row // LANES * LANES):
            out[row, column] = out[column, row]


@recordable
@vectorised
def _pull(features: Array, pulls: Array, out: Array) -> None:
    """Write the slopes of a map, from those of its moments, which are symmetric and doubled."""
    side, width = len(features) - 2, features.shape[2]
    for y in range(1, side + 1):
        for x in range(1, side + 1, 8):
            first = (y * (side + 2) + x) * width
            for lane in range(0, width, LANES):
                a = b = c = d = e = f = g = h = load(pulls, width * width + lane)
                for row in range(width):
                    own, at = load(pulls, row * width + lane), first + row
                    a += own * spread(features, at)
                    b += own * spread(features, at + width)
                    c += own * spread(features, at + 2 * width)
                    d += own * spread(features, at + 3 * width)
                    e += own * spread(features, at + 4 * width)
                    f += own * spread(features, at + 5 * width)
                    g += own * spread(features, at + 6 * width)
                    h += own * spread(features, at + 7 * width)
                place = first + lane
                for value in (a, b, c, d, e, f, g, h):
                    store(out, place, value)
                    place += width


class Moments:
    """One crop's moments in a layer of this width, and the slopes by them. See `_measure`."""

    def __init__(self, width: int) -> None:
        self.found, self.wanted, self.pulls = np.zeros((3, width + 1, width), np.float32)

    def compare(self, found: Array, wanted: Array, out: Array) -> None:
        """Measure two maps, and write the slopes of the first, times its count of places."""
        _measure(found, self.found)
        _measure(wanted, self.wanted)
        _pull(found, self.pulls, out)


class Lasting:
    """The running error of one layer's `Moments`, and the `pulls` that it asks for."""

    def __init__(self, width: int) -> None:
        self._count, self._weighing = 0, np.eye(width, dtype=np.float32)
        self._error, self._usual, self.pulls = np.zeros((3, width + 1, width), np.float32)

    def remember(self, moments: Moments) -> None:
        self._count += 1
        self._usual += (moments.wanted - self._usual) / self._count
        self._error += (moments.found - moments.wanted - self._error) / _MEMORY
        mean, shift = self._usual[-1], self._error[-1]
        if self._count.bit_count() == 1:
            values, axes = np.linalg.eigh(self._usual[:-1] - np.outer(mean, mean))
            usual = values.clip(0).mean() + _FAINT
            weights = (values.clip(0) / usual + _RIDGE) ** -_WHITENING / usual
            self._weighing = (axes * weights) @ axes.T
        moved = np.outer(shift, mean)
        change = self._error[:-1] - moved - moved.T
        by_mean, by_products = self._weighing @ shift, self._weighing @ change @ self._weighing
        # The loss is the root of each weighed square.
        for slopes, error in ((by_mean, shift), (by_products, change)):
            slopes /= np.sqrt(len(shift) * abs(np.vdot(slopes, error)) + 1e-9)
        self.pulls[:-1], self.pulls[-1] = by_products, by_mean - by_products @ mean
