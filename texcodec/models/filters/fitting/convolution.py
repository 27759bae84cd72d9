"""3x3 convolutions of the feature network's maps, in half the multiplications.

Down each column it uses Winograd's F(4, 3), as in Lavin and Gray (2016): six rows become six
*terms*, each term is filtered along its row alone, and the six results give four rows.
A map is (side + 2, side + 2, width) floats with a border of zeros, and its side a multiple of 8.
"""

import numpy as np

from texcodec.numerics.compiled import inner, vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, clip, load, splat, spread, store

Array = np.ndarray
TERMS = 6
_TO_TERMS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_RUN = LANES // 2
"""Places along a row that are computed at once, for 16 features: that fills eight vectors."""
_NEXT_PLACE, _NEXT_LANE = _RUN - 4, 16 - LANES
"""Where the last four of those vectors lie: at further places, or else at further features."""


def as_terms(weights: Array) -> Array:
    """From (3, 3, inputs, width) weights to the (`TERMS`, 3, inputs, width) of `convolve`."""
    return np.tensordot(_TO_TERMS, weights, 1)


@inner
def _spread_rows(given: Array, top: int, terms: Array) -> None:
    line, pitch = given.shape[1] * given.shape[2], terms.shape[1]
    for i in range(0, line, LANES):
        at = top * line + i
        a, b, c = load(given, at), load(given, at + line), load(given, at + 2 * line)
        d, e, f = load(given, at + 3 * line), load(given, at + 4 * line), load(given, at + 5 * line)
        even, odd, near, far = e - 4 * c, d - 4 * b, e - c, 2 * (d - b)
        store(terms, i, 4 * a - 5 * c + e)
        store(terms, pitch + i, even + odd)
        store(terms, 2 * pitch + i, even - odd)
        store(terms, 3 * pitch + i, near + far)
        store(terms, 4 * pitch + i, near - far)
        store(terms, 5 * pitch + i, 4 * b - 5 * d + f)


@inner
def _filter_row(line: Array, side: int, step: int, weights: Array, out: Array) -> None:
    """`line` has `step` floats at each place, and `weights` are (3, inputs, width)."""
    inputs, width = weights.shape[1:]
    for x in range(0, side, _RUN):
        for lane in range(0, width, 16):
            a = b = c = d = e = f = g = h = splat(0)
            for tap in range(3):
                first, row = (x + tap) * step, tap * inputs * width + lane
                for at in range(first, first + inputs):
                    weight, other = load(weights, row), load(weights, row + _NEXT_LANE)
                    row += width
                    a += weight * spread(line, at)
                    b += weight * spread(line, at + step)
                    c += weight * spread(line, at + 2 * step)
                    d += weight * spread(line, at + 3 * step)
                    e += other * spread(line, at + _NEXT_PLACE * step)
                    f += other * spread(line, at + (_NEXT_PLACE + 1) * step)
                    g += other * spread(line, at + (_NEXT_PLACE + 2) * step)
                    h += other * spread(line, at + (_NEXT_PLACE + 3) * step)
            place = x * width + lane
            for one, two in ((a, e), (b, f), (c, g), (d, h)):
                store(out, place, one)
                store(out, place + _NEXT_PLACE * width + _NEXT_LANE, two)
                place += width


@recordable
@vectorised
def convolve(
    given: Array, weights: Array, biases: Array, least: float, scratch: Array, out: Array
) -> None:
    """Write the convolution of a map, with no value under `least`.

    `scratch` is (2 * `TERMS`, floats), where the floats hold a row of either map.
    """
    side, width, pitch, sums = len(out) - 2, out.shape[2], scratch.shape[1], scratch[TERMS:]
    for top in range(0, side, 4):
        _spread_rows(given, top, scratch)
        for term in range(TERMS):
            _filter_row(scratch[term], side, given.shape[2], weights[term], sums[term])
        for x in range(side):
            for lane in range(0, width, LANES):
                at, place = x * width + lane, ((top + 1) * (side + 2) + x + 1) * width + lane
                b, c = load(sums, pitch + at), load(sums, 2 * pitch + at)
                d, e = load(sums, 3 * pitch + at), load(sums, 4 * pitch + at)
                even, odd = b + c + load(biases, lane), b - c + load(biases, lane)
                for value in (
                    even + d + e + load(sums, at),
                    odd + 2 * (d - e),
                    even + 4 * (d + e),
                    odd + 8 * (d - e) + load(sums, 5 * pitch + at),
                ):
                    store(out, place, clip(value, least, np.inf))
                    place += (side + 2) * width
