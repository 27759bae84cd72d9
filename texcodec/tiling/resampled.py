"""A plane at another scale."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from texcodec.datatypes import Box, Shape, rounded
from texcodec.tiling.planes import Cached, Finite, Plane
from texcodec.work import Work

_SIDE = 1024
"""The side of the largest box of source pixels that is asked for at once."""


@dataclass(frozen=True)
class Resampled:
    """A plane in which each `before` pixels of `source` have become `after`."""

    source: Plane
    before: Shape
    after: Shape

    def _part(self, box: Box, work: Work) -> np.ndarray:
        from texcodec.signal.resampling import filtered, taps  # which imports Numba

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
        values = filtered(pixels, axes[0], axes[1], self.after[0] > self.before[0])
        return values if pixels.dtype.kind == "f" else rounded(values, np.iinfo(pixels.dtype).max)

    def render(self, box: Box, work: Work) -> np.ndarray:
        side = max(1, min(_SIDE * self.after[k] // self.before[k] for k in (0, 1)))
        if max(box[2:]) <= side:
            return self._part(box, work)
        tops, lefts = (range(box[k], box[k] + box[k + 2], side) for k in (0, 1))

        def strip(top: int) -> np.ndarray:
            height = min(side, tops.stop - top)
            boxes = [(top, left, height, min(side, lefts.stop - left)) for left in lefts]
            return np.hstack([self._part(part, work.alone()) for part in boxes])

        return np.vstack(work.map(strip, tops, report=True))


def resized(picture: Finite, shape: Shape) -> Plane:
    """`picture` at `shape`; its own plane, untouched, if it has that shape."""
    if shape == picture.shape:
        return picture.plane
    resampled = Resampled(picture.plane, picture.shape, shape)
    return Cached(shape, partial(resampled.render, work=Work()))
