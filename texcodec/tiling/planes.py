"""Images that are worked out a box at a time, so that a window costs no more than its pixels."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from texcodec.datatypes import Box, Shape
from texcodec.work import Work

BLOCK = 256
"""The side of the boxes in which a large box is worked out."""
CACHED_BYTES = 64 << 20
"""For each `Cached` plane: enough for 4096x4096 in 8-bit colour."""


class Plane(Protocol):
    """An image, finite or endless, that is worked out a box at a time."""

    def render(self, box: Box, work: Work) -> np.ndarray:
        """A new (h, w, channels) array. A box past the edge of a finite plane wraps around."""


def spans(start: int, size: int, side: int, block: int) -> Iterator[tuple[int, slice, slice]]:
    """Cut `size` pixels from `start`, on a circle of `side` pixels, at the edges of blocks.

    Yields each block's start, the slice of that block, and the slice of the output that it fills.
    """
    done = 0
    while done < size:
        at = (start + done) % side
        count = min(size - done, block - at % block, side - at)
        yield at - at % block, slice(at % block, at % block + count), slice(done, done + count)
        done += count


@dataclass(frozen=True)
class Tile:
    """A plane that repeats (h, w, channels) pixels."""

    pixels: np.ndarray

    def render(self, box: Box, work: Work) -> np.ndarray:
        (top, left, height, width), shape = box, self.pixels.shape
        if height > 2 * shape[0] or width > 2 * shape[1]:
            rows = self.pixels.take((top % shape[0] + np.arange(height)) % shape[0], axis=0)
            return rows.take((left % shape[1] + np.arange(width)) % shape[1], axis=1)
        out = np.empty((height, width, shape[2]), self.pixels.dtype)
        for _, rows, down in spans(top, height, shape[0], shape[0]):
            for _, columns, across in spans(left, width, shape[1], shape[1]):
                out[down, across] = self.pixels[rows, columns]
        return out


@dataclass(frozen=True)
class Bordered:
    """A picture that does not wrap around: past an edge, its last pixels repeat."""

    pixels: np.ndarray

    def render(self, box: Box, work: Work) -> np.ndarray:
        rows, columns = (np.arange(box[k], box[k] + box[k + 2]) for k in (0, 1))
        return self.pixels.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")


@dataclass(frozen=True)
class Mapped:
    """A plane with a function applied to each pixel. It gets (h, w, channels), and may reuse it."""

    plane: Plane
    function: Callable[[np.ndarray], np.ndarray]

    def render(self, box: Box, work: Work) -> np.ndarray:
        return self.function(self.plane.render(box, work))


class Cached:
    """A finite plane whose blocks are made when first asked for. The latest are kept.

    If it is `planar`, its arrays have the usual axes, but lie in memory a channel at a time.
    """

    def __init__(
        self, shape: Shape, make: Callable[[Box], np.ndarray], planar: bool = False
    ) -> None:
        self._shape, self._make, self._planar = shape, make, planar
        self._blocks: OrderedDict[tuple[int, int], np.ndarray] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def _block(self, corner: tuple[int, int]) -> np.ndarray:
        with self._lock:
            if corner in self._blocks:
                self._blocks.move_to_end(corner)
                return self._blocks[corner]
        height, width = (
            min(BLOCK, side - at) for side, at in zip(self._shape, corner, strict=True)
        )
        block = self._make((*corner, height, width))
        if self._planar:
            block = np.ascontiguousarray(block.transpose(2, 0, 1)).transpose(1, 2, 0)
        with self._lock:
            if corner not in self._blocks:
                self._blocks[corner] = block
                self._bytes += block.nbytes
            while self._bytes > CACHED_BYTES:
                self._bytes -= self._blocks.popitem(last=False)[1].nbytes
        return block

    @property
    def held(self) -> int:
        """The bytes of the blocks that are kept now."""
        return self._bytes

    def forget(self) -> None:
        """Drop the blocks. They are made again if they are asked for."""
        with self._lock:
            self._blocks.clear()
            self._bytes = 0

    def render(self, box: Box, work: Work) -> np.ndarray:
        rows, columns = (list(spans(box[k], box[k + 2], self._shape[k], BLOCK)) for k in (0, 1))
        first = self._block((rows[0][0], columns[0][0]))
        out = np.empty((*box[2:], first.shape[2]), first.dtype)
        if self._planar:
            out = out.reshape(-1, *box[2:]).transpose(1, 2, 0)

        def copy(row: tuple[int, slice, slice]) -> None:
            top, taken, down = row
            for left, part, across in columns:
                out[down, across] = self._block((top, left))[taken, part]

        work.map(copy, rows, report=True)
        return out


@dataclass(frozen=True)
class Finite:
    """A finite plane with its shape."""

    plane: Plane
    shape: Shape

    @classmethod
    def of(cls, pixels: np.ndarray) -> "Finite":
        return cls(Tile(pixels), (pixels.shape[0], pixels.shape[1]))

    def pixels(self, work: Work | None = None) -> np.ndarray:
        return self.plane.render((0, 0, *self.shape), work or Work())
