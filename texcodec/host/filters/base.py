"""A host codec's pixels as the layout of a `filters` texture.

Released streams depend on every rounding here. `fitting.wavelets` has a compiled twin of the split.
"""

import numpy as np

from texcodec.models.filters.arithmetic import REACH, saturated, slope
from texcodec.models.filters.parameters import Channels, Filters, Octave, Pyramid

Array = np.ndarray
_TO_PLANES = {1: [[4]], 3: [[1, 2, 1], [2, 0, -2], [-1, 2, -1]]}
"""In sixteenths: grey; or brightness, orange against blue, and green against purple."""
_FROM_PLANES = {1: [[4]], 3: [[4, 4, -4], [4, 0, 4], [4, -4, -4]]}
_MIDDLE = 32768
_STRIP = 1 << 18
"""Values that are worked on at once."""


def channels_of(count: int) -> Channels:
    offsets, shifts = np.full(count, _MIDDLE, np.int32), np.zeros(count, np.int32)
    return Channels(offsets, np.array(_FROM_PLANES[count], np.int32), shifts)


def planes_of(codes: Array) -> Array:
    """(planes, h, w) int16, from (h, w, 1 or 3) code values."""
    height, width, count = codes.shape
    out, step = np.empty((count, height, width), np.int16), max(_STRIP // width, 1)
    matrix = np.array(_TO_PLANES[count], np.int32)
    for rows in (slice(top, top + step) for top in range(0, height, step)):
        values = codes[rows].astype(np.int32) * (65535 // np.iinfo(codes.dtype).max) - _MIDDLE
        out[:, rows] = (np.einsum("pc,yxc->pyx", matrix, values) + 8) >> 4
    return out


def _split(values: Array) -> tuple[Array, Array]:
    """The means and the high band of the pairs in each row: `arithmetic.merged` joins them."""
    height, width = values.shape
    low, high = np.empty((2, height, -(-width // 2)), np.int16)
    step = max(_STRIP // width, 1)
    for rows in (slice(top, top + step) for top in range(0, height, step)):
        part = np.pad(values[rows], ((0, 0), (0, width % 2)), "edge").astype(np.int32)
        total = part[:, ::2] + part[:, 1::2]
        low[rows] = means = (total + (total >> 1 & 1)) >> 1
        around = np.pad(means, ((0, 0), (REACH, REACH)), "edge")
        high[rows] = saturated(part[:, ::2] - means - slope(around))
    return low, high


def pyramid_of(planes: Array) -> Pyramid:
    octaves, bands = list(planes), list[list[Array | None]]()
    while octaves[0].size > 1:
        bands.append([])
        for index, octave in enumerate(octaves):
            wide_low, wide_high = (part.T for part in _split(octave.T))
            octaves[index], across = _split(wide_low)
            bands[-1].append(np.array([across, *_split(wide_high)]))
    return Pyramid((planes.shape[1], planes.shape[2]), np.ravel(octaves), bands)


def filters_of(base: Pyramid, amount: Pyramid, octaves: tuple[Octave, ...], peak: int) -> Filters:
    bands = [[*own, *last] for own, last in zip(base.bands, amount.bands, strict=True)]
    layout = Pyramid(base.shape, np.concatenate([base.means, amount.means]), bands)
    count = len(base.means)
    return Filters(peak, (False, False), channels_of(count), layout, (), octaves, (0,) * count)
