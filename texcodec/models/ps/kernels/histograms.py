"""The compiled twin of `plain.histogram`, with its gradient."""

import numpy as np

from texcodec.models.ps.plain import BIN_WIDTH, BINS
from texcodec.models.ps.statistics import PIXEL_FUNCTIONS
from texcodec.numerics import arrays
from texcodec.numerics.compiled import loops, vectorised
from texcodec.numerics.replay import recordable

Array = np.ndarray
_FUNCTIONS = PIXEL_FUNCTIONS.astype(np.float32)


@recordable
@vectorised
def _tally(planes: Array, bins: Array, uppers: Array, sums: Array) -> None:
    """Write the first plane's `bins`, and how far each pixel lies towards the next bin.

    `sums` is (1 + 2 * later planes, 2, bins): of 1, then of each later plane and its square; and
    of the same times `uppers`.
    """
    plane, counts, shares = planes[0], sums[0, 0], sums[0, 1]
    for i in range(len(bins)):
        place = plane[i] * np.float32(1 / BIN_WIDTH) + np.float32(BINS // 2)
        place = place if place > 0 else np.float32(0)  # a NaN too
        place = place if place < np.float32(BINS - 1.001) else np.float32(BINS - 1.001)
        bins[i], uppers[i] = np.int32(place), place - np.float32(np.int32(place))
    for i in range(len(bins)):
        counts[bins[i]] += np.float32(1)
        shares[bins[i]] += uppers[i]
    for later in range(1, len(planes)):
        other, first, second = planes[later], sums[2 * later - 1], sums[2 * later]
        for i in range(len(bins)):
            value, at, upper = other[i], bins[i], uppers[i]
            first[0, at] += value
            first[1, at] += value * upper
            second[0, at] += value * value
            second[1, at] += value * value * upper


@recordable
@vectorised
def _tally_back(planes: Array, bins: Array, uppers: Array, slopes: Array, out: Array) -> None:
    """Add to `out`, given the slopes of `sums`."""
    gradient, table, per_bin = out[0], slopes[0, 1], np.float32(1 / BIN_WIDTH)
    for i in range(len(bins)):
        gradient[i] += table[bins[i]] * per_bin
    for later in range(1, len(planes)):
        other, other_gradient = planes[later], out[later]
        first, second = slopes[2 * later - 1], slopes[2 * later]
        for i in range(len(bins)):
            value, at = other[i], bins[i]
            curve = value * second[1, at]
            rise = first[1, at] + curve
            other_gradient[i] += (
                first[0, at] + (value + value) * second[0, at] + uppers[i] * (rise + curve)
            )
            gradient[i] += value * rise * per_bin


def _weigh(functions: Array, sums: Array, out: Array) -> None:
    for f in range(len(functions)):
        for r in range(len(sums)):
            total = np.float32(0)
            for b in range(sums.shape[1]):
                total += functions[f, b] * sums[r, b]
            out[f, r] = total


def _weigh_back(slopes: Array, functions: Array, out: Array) -> None:
    out[:] = 0
    for f in range(len(functions)):
        for r in range(len(out)):
            slope = slopes[f, r]
            for b in range(out.shape[1]):
                out[r, b] += slope * functions[f, b]


# As in `arrays`, NumPy does these sums for a decode.
_weighed = recordable(loops(_weigh), lambda a, b, out: np.copyto(out, np.einsum("fb,rb->fr", a, b)))
_weighed_back = recordable(
    loops(_weigh_back), lambda a, b, out: np.copyto(out, np.einsum("fr,fb->rb", a, b, order="C"))
)


class Histogram:
    """The histogram of one plane, and its gradient.

    Its moments are (functions, 1 + 2 * later planes): the means of the `PIXEL_FUNCTIONS`, then of
    those times each later plane and its square.
    """

    def __init__(self, planes: Array, count: int) -> None:
        """`planes` is a view of this plane and of the later ones that are described given it."""
        self._pixels = planes, np.zeros(count, np.uint16), np.zeros(count, np.float32)
        self._functions = np.hstack([_FUNCTIONS, np.diff(_FUNCTIONS, append=np.float32(0))]) / count

    def measure(self, moments: Array) -> None:
        sums = np.empty((moments.shape[1], 2, BINS), np.float32)
        arrays.clear(sums)
        _tally(*self._pixels, sums)
        _weighed(self._functions, sums.reshape(len(sums), -1), moments)

    def back(self, slopes: Array, out: Array) -> None:
        """Add the gradient by the pixels to `out`, whose first row is this plane's."""
        tables = np.empty((slopes.shape[1], 2 * BINS), np.float32)
        _weighed_back(slopes, self._functions, tables)
        _tally_back(*self._pixels, tables.reshape(-1, 2, BINS), out)
