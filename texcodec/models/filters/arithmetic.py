"""The decoder's integer operations on planes, whose values have 16 bits and saturate.

Released streams depend on every rounding here. Arrays are int32, with rows and columns last.
An operation that reads neighbours returns only the places that have them all.
"""

import numpy as np

Array = np.ndarray
REACH = 2
"""The wavelet reads this many coarse pixels on each side."""


def saturated(values: Array) -> Array:
    return np.clip(values, -32768, 32767)


def rounded(values: Array, shift: int) -> Array:
    """Divide by 2**shift, round halves up, and saturate."""
    return saturated((values + (1 << shift >> 1)) >> shift)


def products(matrix: Array, planes: Array) -> Array:
    """`matrix @ planes` at each pixel. Doubles hold these sums exactly, and multiply faster."""
    sums = matrix.astype(float) @ planes.reshape(len(planes), -1).astype(float)
    return sums.astype(np.int32).reshape(len(matrix), *planes.shape[1:])


def trimmed(planes: Array, margin: int) -> Array:
    return planes[..., margin:-margin, margin:-margin]


def interleaved(even: Array, odd: Array) -> Array:
    """Alternate the columns of two arrays."""
    return np.stack([even, odd], axis=-1).reshape(*even.shape[:-1], 2 * even.shape[-1])


def slope(low: Array) -> Array:
    """Predict half the difference within each pair of columns, from the means of the pairs."""
    near, far = saturated(low[..., 1:-3] - low[..., 3:-1]), saturated(low[..., :-4] - low[..., 4:])
    return rounded(22 * near, 7) - rounded(3 * far, 7)


def merged(low: Array, high: Array | None = None) -> Array:
    """One step of the 2/10 wavelet along the rows: pairs from their means and a high band."""
    half = slope(low) if high is None else saturated(slope(low) + high[..., REACH:-REACH])
    centre = low[..., REACH:-REACH]
    return interleaved(saturated(centre + half), saturated(centre - half))


def enlarged(low: Array, bands: Array | None = None) -> Array:
    """The next finer octave. `bands` are high across, high down, and high both ways."""
    if bands is None:
        return merged(merged(low).swapaxes(-1, -2)).swapaxes(-1, -2)
    wide_low, wide_high = merged(low, bands[0]), merged(bands[1], bands[2])
    return merged(wide_low.swapaxes(-1, -2), wide_high.swapaxes(-1, -2)).swapaxes(-1, -2)


def finest_part(planes: Array) -> Array:
    """What planes hold beyond their next coarser octave. Adding it leaves that octave alone."""
    pairs = planes[..., ::2, :] + planes[..., 1::2, :]
    coarse = rounded(pairs[..., ::2] + pairs[..., 1::2], 2)
    return saturated(trimmed(planes, 2 * REACH) - enlarged(coarse))


def between(first: Array, second: Array, share: Array | int) -> Array:
    """Interpolate, by a `share` in 128ths."""
    return first + rounded(saturated(second - first) * share, 7)


def doubled(planes: Array) -> Array:
    """Double the sides by bilinear interpolation, first along the rows."""
    for _ in range(2):
        centre = planes[..., 1:-1]
        pair = between(centre, planes[..., :-2], 32), between(centre, planes[..., 2:], 32)
        planes = interleaved(*pair).swapaxes(-1, -2)
    return planes
