"""Lanczos resampling of (h, w, channels) images that wrap around, whole or a box at a time."""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.numerics.compiled import exact, read_only

_LOBES = 3
"""Of the Lanczos filter, on each side."""
_STRIP = 128
"""Output rows made at once, which bounds the memory between the two passes."""

Taps = tuple[np.ndarray, np.ndarray]
"""For each output sample: (samples,) its first input index, and (samples, taps) weights."""


def taps(start: int, count: int, before: int, after: int) -> Taps:
    """The taps of `count` output samples from `start`, when a length `before` becomes `after`."""
    index = np.arange(start, start + count)
    if before == after:
        return index, np.ones((count, 1), np.float32)
    stretch = max(1.0, before / after)
    reach = int(np.ceil(_LOBES * stretch))
    whole, part = np.divmod((2 * index + 1) * before - after, 2 * after)
    gaps = (np.arange(1 - reach, reach + 1) - part[:, None] / (2 * after)) / stretch
    weights = np.sinc(gaps) * np.sinc(gaps / _LOBES) * (np.abs(gaps) < _LOBES)
    return whole + 1 - reach, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@exact
def _down(lines: np.ndarray, first: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Add to each row of `out` its weighted sum of the rows of `lines`, which wrap around."""
    for y in range(len(out)):
        total = out[y]
        for tap in range(weights.shape[1]):
            line, weight = lines[(first[y] + tap) % len(lines)], weights[y, tap]
            for x in range(len(total)):
                total[x] += weight * np.float32(line[x])


@exact
def _transpose(pixels: np.ndarray, out: np.ndarray) -> None:
    """Swap the first two axes, 16 rows at a time to stay in the cache."""
    for top in range(0, len(pixels), 16):
        for x in range(len(out)):
            for y in range(top, min(top + 16, len(pixels))):
                for channel in range(pixels.shape[2]):
                    out[x, y, channel] = pixels[y, x, channel]


def _along_rows(pixels: np.ndarray, rows: Taps) -> np.ndarray:
    out = np.zeros((len(rows[0]), *pixels.shape[1:]), np.float32)
    _down(read_only(pixels.reshape(len(pixels), -1)), *rows, out.reshape(len(out), -1))
    return out


def _transposed(pixels: np.ndarray) -> np.ndarray:
    out = np.empty((pixels.shape[1], len(pixels), pixels.shape[2]), np.float32)
    _transpose(pixels, out)
    return out


def filtered(pixels: np.ndarray, rows: Taps, columns: Taps, enlarging: bool) -> np.ndarray:
    """Apply the taps of both axes to (h, w, channels) pixels, and return float32.

    Indices past an edge wrap around. A sample does not depend on which others are asked for.
    """
    pixels = np.ascontiguousarray(pixels)
    if enlarging:  # transpose while the image is still small
        turned = _along_rows(_transposed(pixels.astype(np.float32, copy=False)), columns)
        return _along_rows(_transposed(turned), rows)
    return _transposed(_along_rows(_transposed(_along_rows(pixels, rows)), columns))


def resized(pixels: np.ndarray, shape: Shape) -> np.ndarray:
    """Resample a whole image to a new float32 array of this height and width."""
    height, width = pixels.shape[:2]
    if (height, width) == shape:
        return pixels.astype(np.float32)
    pixels, columns = np.ascontiguousarray(pixels), taps(0, shape[1], width, shape[1])
    if shape[0] > height:
        return filtered(pixels, taps(0, shape[0], height, shape[0]), columns, enlarging=True)
    tops = range(0, shape[0], _STRIP)
    strips = (taps(top, min(_STRIP, shape[0] - top), height, shape[0]) for top in tops)
    return np.concatenate([filtered(pixels, rows, columns, enlarging=False) for rows in strips])
