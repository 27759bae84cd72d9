"""Turning the cliffs that a height has where two patches meet into ramps.

This is blending in two bands, after Burt and Adelson (1983). The blurred height is arranged with
the other fields, as a last channel. It is then exchanged for the blur of the arranged height, which
is the same except near a cut.
"""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Box
from texcodec.tiling.planes import Plane
from texcodec.work import Work

_REACHES_PER_SIDE = 48
"""A ramp reaches the source's longer side over this, either way from a cut."""
_LONGEST_REACH = 128
"""Pixels."""
_STRIP = 512
"""Rows that are blurred at once."""


def reach_of(source: tuple[int, int]) -> int:
    """The pixels that a ramp reaches either way from a cut, for a source of this size."""
    return min(max(max(source) // _REACHES_PER_SIDE, 4), _LONGEST_REACH)


def _blurred(padded: np.ndarray, reach: int) -> np.ndarray:
    """An integer box filter of radius `reach`. The result lacks that margin on each side."""
    side, sums = 2 * reach + 1, padded
    for _ in range(2):
        running = np.zeros((len(sums), sums.shape[1] + 1), np.int64)
        np.cumsum(sums, axis=1, out=running[:, 1:])
        sums = (running[:, side:] - running[:, :-side]).T
    return (sums + side * side // 2) // (side * side)


def with_blurred(fields: np.ndarray, height: int, reach: int) -> np.ndarray:
    """Append the blur of field number `height` to an (h, w, fields) tile."""
    blurred = _blurred(np.pad(fields[..., height], reach, "wrap"), reach)
    return np.dstack([fields, blurred.astype(fields.dtype)])


@dataclass(frozen=True)
class Ramped:
    """A plane of fields whose height has ramps at the cuts. It drops the blurred channel."""

    plane: Plane
    """Arranged from the result of `with_blurred`."""
    height: int
    reach: int
    """In this plane's pixels."""

    def render(self, box: Box, work: Work) -> np.ndarray:
        (top, left, tall, wide), reach = box, self.reach
        wider = top - reach, left - reach, tall + 2 * reach, wide + 2 * reach
        fields = self.plane.render(wider, work)
        heights, peak = fields[..., self.height].copy(), np.iinfo(fields.dtype).max
        inner = fields[reach : reach + tall, reach : reach + wide]

        def exchange(row: int) -> None:
            strip = inner[row : row + _STRIP]
            blurred = _blurred(heights[row : row + _STRIP + 2 * reach], reach)
            exchanged = blurred + strip[..., self.height] - strip[..., -1]
            strip[..., self.height] = exchanged.clip(0, peak)

        work.map(exchange, range(0, tall, _STRIP))
        return inner[..., :-1]
