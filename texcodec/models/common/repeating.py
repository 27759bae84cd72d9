"""One cell, repeated along a lattice, in floats. The pixels of `cascade` streams depend on it."""

import numpy as np

from texcodec.datatypes import Box, Shape
from texcodec.numerics.compiled import exact
from texcodec.signal.resampling import resized


@exact
def add_sampled(image: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Add to each `out[y, x]` the `image` at `rows[y] + columns[x]`, a (row, column) that wraps.

    The interpolation is Catmull and Rom's cubic.
    """
    weights, taken = np.empty((2, 4), np.float32), np.empty((2, 4), np.int64)
    sides = image.shape[0], image.shape[1]
    for y in range(len(rows)):
        for x in range(len(columns)):
            for axis in range(2):
                place = rows[y, axis] + columns[x, axis]
                whole = np.floor(place)
                t, at = np.float32(place - whole), int(whole) - 1
                if not 0 <= at < sides[axis]:
                    at %= sides[axis]
                weights[axis, 0] = t * (t * (1 - 0.5 * t) - 0.5)
                weights[axis, 1] = 1 + t * t * (1.5 * t - 2.5)
                weights[axis, 2] = t * (0.5 + t * (2 - 1.5 * t))
                weights[axis, 3] = 0.5 * t * t * (t - 1)
                for k in range(4):
                    taken[axis, k] = at
                    at = at + 1 if at + 1 < sides[axis] else 0
            for channel in range(out.shape[2]):
                total = np.float32(0)
                for j in range(4):
                    line, part = np.uint64(taken[0, j]), np.float32(0)
                    for k in range(4):
                        part += weights[1, k] * image[line, np.uint64(taken[1, k]), channel]
                    total += weights[0, j] * part
                out[y, x, channel] += total


def cell_vectors(frequencies: np.ndarray, shape: Shape) -> np.ndarray:
    """(2, 2): the cell's two sides, each as source pixels down and across."""
    return np.linalg.inv(frequencies / shape).T


class Repeated:
    """A cell over a grid of any fineness that spans the canvas."""

    def __init__(
        self, cell: np.ndarray, frequencies: np.ndarray, source: Shape, canvas: Shape, grid: Shape
    ) -> None:
        lengths = np.hypot(*(cell_vectors(frequencies, source) * grid / canvas).T)
        height, width = np.clip(np.round(lengths), 1, cell.shape[:2]).astype(int).tolist()
        # Drop the detail that the grid cannot hold, then enlarge so that the cubic blurs little.
        self._cell = resized(resized(cell, (height, width)), (2 * height, 2 * width))
        self._per_pixel = frequencies / source * np.array(self._cell.shape[:2])[:, None]
        self._axes = list(zip(source, canvas, grid, strict=True))

    def _places(self, axis: int, start: int, count: int) -> np.ndarray:
        """Return (count, 2): the offset into the cell of each grid row (axis 0) or column."""
        source, canvas, grid = self._axes[axis]
        at = (np.arange(start, start + count) % grid + 0.5) * (canvas / grid)
        at -= canvas * (at > (source + canvas) / 2)  # it breaks in the middle of the apron
        return at[:, None] * self._per_pixel[:, axis] - 0.25

    def add_to(self, out: np.ndarray, box: Box) -> None:
        """Add the pattern within `box` to (h, w, channels) `out`."""
        rows, columns = (self._places(axis, box[axis], box[axis + 2]) for axis in (0, 1))
        add_sampled(self._cell, rows, columns, out)
