"""Lanczos resampling of (h, w, channels) images that wrap around, whole or a box at a time."""

from dataclasses import dataclass

import numpy as np

from texcodec.signal.compiled import exact, read_only
from texcodec.signal.planes import Box, Plane, rounded
from texcodec.signal.steerable import Shape
from texcodec.work import Work

_LOBES = 3
_STRIP = 128
"""Output rows made at once, which bounds the memory between the two passes."""
_SIDE = 1024
"""Of the most source pixels that a plane asks for at once."""

Taps = tuple[np.ndarray, np.ndarray]
"""For each output sample: (samples,) its first input index, and (samples, taps) weights."""


def taps(start: int, count: int, before: int, after: int) -> Taps:
    """For `count` samples from `start`, when a length of `before` becomes `after`."""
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
    for y in range(len(out)):
        total = out[y]
        for tap in range(weights.shape[1]):
            line, weight = lines[(first[y] + tap) % len(lines)], weights[y, tap]
            for x in range(len(total)):
                total[x] += weight * np.float32(line[x])


@exact
def _transpose(pixels: np.ndarray, out: np.ndarray) -> None:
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


def _filtered(pixels: np.ndarray, rows: Taps, columns: Taps, enlarging: bool) -> np.ndarray:
    """float32. Indices past an edge wrap around. A sample does not depend on the others asked."""
    pixels = np.ascontiguousarray(pixels)
    if enlarging:  # transpose while the image is still small
        turned = _along_rows(_transposed(pixels.astype(np.float32, copy=False)), columns)
        return _along_rows(_transposed(turned), rows)
    return _transposed(_along_rows(_transposed(_along_rows(pixels, rows)), columns))


def resized(pixels: np.ndarray, shape: Shape) -> np.ndarray:
    """All of an image, as a new float32 array of this height and width."""
    height, width = pixels.shape[:2]
    if (height, width) == shape:
        return pixels.astype(np.float32)
    pixels, columns = np.ascontiguousarray(pixels), taps(0, shape[1], width, shape[1])
    if shape[0] > height:
        return _filtered(pixels, taps(0, shape[0], height, shape[0]), columns, enlarging=True)
    strips = (
        taps(top, min(_STRIP, shape[0] - top), height, shape[0])
        for top in range(0, shape[0], _STRIP)
    )
    return np.concatenate([_filtered(pixels, rows, columns, enlarging=False) for rows in strips])


@dataclass(frozen=True)
class Resampled:
    """A plane in which each `before` pixels of `source` have become `after`."""

    source: Plane
    before: Shape
    after: Shape

    def _part(self, box: Box, work: Work) -> np.ndarray:
        starts, sides, axes = [], [], []
        for start, count, before, after in zip(
            box[:2], box[2:], self.before, self.after, strict=True
        ):
            turns, rest = divmod(start, after)
            first, weights = taps(rest, count, before, after)
            starts.append(turns * before + int(first[0]))
            sides.append(int(first[-1] - first[0]) + weights.shape[1])
            axes.append((first - first[0], weights))
        pixels = self.source.render((starts[0], starts[1], sides[0], sides[1]), work)
        values = _filtered(pixels, axes[0], axes[1], self.after[0] > self.before[0])
        return values if pixels.dtype.kind == "f" else rounded(values, np.iinfo(pixels.dtype).max)

    def render(self, box: Box, work: Work) -> np.ndarray:
        side = max(
            1,
            min(
                _SIDE * after // before
                for before, after in zip(self.before, self.after, strict=True)
            ),
        )
        if max(box[2:]) <= side:
            return self._part(box, work)
        tops, lefts = (range(box[k], box[k] + box[k + 2], side) for k in (0, 1))

        def strip(top: int) -> np.ndarray:
            height = min(side, tops.stop - top)
            boxes = [(top, left, height, min(side, lefts.stop - left)) for left in lefts]
            return np.hstack([self._part(part, work.alone()) for part in boxes])

        return np.vstack(work.map(strip, tops, report=True))
