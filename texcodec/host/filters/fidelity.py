"""What holds the filters of a photograph to its pixels, since there things must stay in place.

An error counts against the host codec's own error nearby. So grain is cheap where the host has
lost much, and costly in a sky and beside an edge.
"""

import numpy as np
from scipy import ndimage

from texcodec.models.filters.fitting.network import CROP
from texcodec.numerics.compiled import loops
from texcodec.numerics.replay import recordable

Array = np.ndarray
_WEIGHT = 2.3
"""Of a squared error that is as large as the host's everywhere."""
_NEAR = 7
"""Pixels: the side of the square in which the host's error is measured."""
_LOCAL_POWER = 0.45
"""At 1 only the error nearby counts, and at 0 only that of the whole photograph."""
_ALLOWED = 2.2
"""A change to the base of more than so many times the host's error nearby is a speckle."""
_SPECKLE_WEIGHT = 25.0
"""Of the mean square of that excess, in units of the change that is allowed."""
_LEVEL = np.float32(1 / 255)


@recordable
@loops
def _hold(
    values: Array,
    given: tuple[Array, ...],
    factors: tuple[float, float],
    corner: Array,
    distance: Array,
    out: Array,
) -> None:
    (source, base, weights, scales), f = given, np.float32
    top, left, unit, speckle = corner[0], corner[1], f(factors[0]), f(factors[1])
    for channel in range(len(values)):
        for y in range(min(CROP, len(source) - top)):
            own, line, total = values[channel, y * CROP :], out[channel, y * CROP :], f(0)
            wanted, before = source[top + y, left:], base[top + y, left:]
            weight, scale = weights[top + y, left:], scales[top + y, left:]
            for x in range(min(CROP, len(wanted))):
                error = own[x] - f(wanted[x, channel]) * unit
                change = (own[x] - f(before[x, channel]) * unit) * scale[x]
                excess = change - min(max(change, f(-1)), f(1))
                pull = min(max(excess, f(-1)), f(1))  # so that a few pixels do not decide
                total += weight[x] * error * error + speckle * pull * (f(2) * excess - pull)
                line[x] += f(2) * (weight[x] * error + speckle * pull * scale[x])
            distance[0] += total


class Fidelity:
    """For a source and its base, both (h, w, channels) code values of one depth."""

    def __init__(self, source: Array, base: Array, kept: float) -> None:
        """`kept` is the base's share of the fine detail. Mere grain has no places to hold to."""
        (height, width, count), unit = source.shape, 1 / np.iinfo(source.dtype).max
        errors, seen = np.zeros((height, width), "f4"), count * min(height, CROP) * min(width, CROP)
        for channel in range(count):
            errors += np.square(np.subtract(source[..., channel], base[..., channel], dtype="f4"))
        errors *= np.float32(unit**2 / count)
        near = ndimage.uniform_filter(errors, _NEAR) + _LEVEL**2 / 4
        weights = near ** np.float32(-_LOCAL_POWER)
        total = np.einsum("yx,yx", weights, errors + _LEVEL**2 / 12, dtype=float)
        weights *= np.float32(_WEIGHT * min(0.25 + 4 * kept, 1) * errors.size / seen / total)
        scales = np.divide(np.float32(1 / _ALLOWED), np.sqrt(near, out=near), out=near)
        self._given = np.array(source, order="C"), np.array(base, order="C"), weights, scales
        self._factors = unit, _SPECKLE_WEIGHT / seen

    def back(self, values: Array, corner: Array, distance: Array, out: Array) -> None:
        """Add a crop's error to `distance[0]`, and its gradient to `out`."""
        _hold(values, self._given, self._factors, corner, distance, out)
