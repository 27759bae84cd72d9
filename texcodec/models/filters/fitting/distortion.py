"""How unlike two crops look: a Wasserstein distortion (Qiu, Wagner, Ballé and Theis, 2024).

Each feature's mean and spread are compared in windows of several sizes, from one place up to the
whole crop. Small windows hold edges and print where they were. Large ones let grain be other grain.

Windows form a pyramid over a grid of cells. An array by window has the cells first, row by row,
then the windows of twice their side, and so on.
"""

import numpy as np

from texcodec.models.filters.fitting.features import WIDTHS, Features, Slopes
from texcodec.models.filters.fitting.lasting import Moments
from texcodec.models.filters.fitting.network import CROP
from texcodec.numerics import arrays
from texcodec.numerics.compiled import inner, loops, vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, blank, clip, load, root, splat, store, total

Array = np.ndarray
_GRID = 16
"""Cells along a side of the crop."""
_WINDOWS = 341
_STARTS = np.array([0, 256, 320, 336, 340, 341])
"""Where the windows of each size begin."""
# The constants were tuned on the training textures.
_WEIGHTS = np.array(
    [
        # A single place, and windows of 8, 16, 32, 64 and 128 pixels
        [0.25, 0.5, 0, 0.5, 0, 0.5],  # of the pixels
        [0.25, 0.5, 0, 0.5, 0, 0.5],  # of each layer
        [0.25, 0.5, 0, 0.5, 0, 0.5],
        [0.25, 0, 0.5, 0.5, 0, 0.5],
        [0.25, 0, 0, 0.5, 0, 0.5],
    ],
    np.float32,
)
_OWN = 0.6
"""At 1, each feature counts against its own variance. At 0, against its layer's."""
_MASKING = 0.3
"""An error counts less as the variance around it, to this power."""
_FAINT = 0.01
"""Added to a variance, so that a blank place does not count without bound."""


@inner
def _moments(found: Array, wanted: Array, first: int, out: Array) -> None:
    """Write each window's mean and mean square of two maps, and each cell's squared error."""
    side, width = len(found) - 2, found.shape[2]
    grid, pitch = _GRID >> first, out.shape[1]
    cell = side // grid
    for index in range(grid * grid):
        top, left = 1 + index // grid * cell, 1 + index % grid * cell
        for lane in range(0, width, LANES):
            a = b = c = d = e = splat(0)
            for y in range(top, top + cell):
                for x in range(left, left + cell):
                    at = (y * (side + 2) + x) * width + lane
                    f, g = load(found, at), load(wanted, at)
                    a, b, c, d, e = a + f, b + f * f, c + g, d + g * g, e + (f - g) * (f - g)
            place = (_STARTS[first] + index) * width + lane
            for value in (a, b, c, d, e):
                store(out, place, value * (1 / cell**2))
                place += pitch
    for size in range(first + 1, 5):
        grid = _GRID >> size
        for index in range(grid * grid):
            finer = _STARTS[size - 1] + index // grid * 4 * grid + index % grid * 2
            for kind in range(4):
                for lane in range(kind * pitch, kind * pitch + width, LANES):
                    at, below = finer * width + lane, (finer + 2 * grid) * width + lane
                    value = load(out, at) + load(out, at + width)
                    value += load(out, below) + load(out, below + width)
                    store(out, (_STARTS[size] + index) * width + lane, value * 0.25)


@recordable
@loops
def _places(pixels: Array, settings: Array, out: Array) -> None:
    """How much each window counts, from the source's first map: busy places hide errors."""
    cell, power, faint, usual = (len(pixels) - 2) // _GRID, settings[1], settings[2], np.float32(0)
    for index in range(_GRID * _GRID):
        top, left, variance = 1 + index // _GRID * cell, 1 + index % _GRID * cell, np.float32(0)
        for channel in range(0, 12, 4):
            mean = square = np.float32(0)
            for y in range(top, top + cell):
                for x in range(left, left + cell):
                    for corner in range(channel, channel + 4):
                        mean += pixels[y, x, corner]
                        square += pixels[y, x, corner] ** 2
            variance += (square - mean * mean / (4 * cell * cell)) / (12 * cell * cell)
        out[index] = max(variance, 0) + faint
        usual += out[index] / np.float32(_GRID * _GRID)
    for index in range(_GRID * _GRID):
        out[index] = (usual / out[index]) ** power
    for size in range(1, 5):
        grid = _GRID >> size
        for index in range(grid * grid):
            at = _STARTS[size - 1] + index // grid * 4 * grid + index % grid * 2
            four = out[at] + out[at + 1] + out[at + 2 * grid] + out[at + 2 * grid + 1]
            out[_STARTS[size] + index] = four / 4


@inner
def _scales(moments: Array, width: int, own: float, faint: float, out: Array) -> None:
    """How much each feature counts: partly against its own variance, and partly the layer's."""
    last, usual = (_WINDOWS - 1) * width, 0.0
    for k in range(width):
        out[k] = max(moments[3, last + k] - moments[2, last + k] ** 2, 0)
        usual += out[k] / width
    for k in range(width):
        out[k] = (usual + faint) ** (own - 1) * (out[k] + 0.02 * usual + faint) ** -own / width


@recordable
@vectorised
def _compare(
    found: Array,
    wanted: Array,
    places: Array,
    weights: Array,
    settings: Array,
    scratch: tuple[Array, Array, Array],
    distance: Array,
) -> None:
    """Add the distortion of one map to `distance[0]`.

    The scratch's `pulls` become its slopes by each cell's mean, mean square and squared error.
    """
    (moments, pulls, scales), width = scratch, found.shape[2]
    first, pitch, faint = int(len(found) - 2 < _GRID), moments.shape[1], settings[2]
    _moments(found, wanted, first, moments)
    _scales(moments, width, settings[0], faint, scales)
    for size in range(4, first - 1, -1):
        grid, start, errors = _GRID >> size, _STARTS[size], splat(0)
        for index in range(start, start + grid * grid if weights[1 + size] else 0):
            for lane in range(0, width, LANES):
                at, weight = index * width + lane, load(scales, lane) * places[index]
                a, b = load(moments, at), load(moments, 2 * pitch + at)
                p = root(clip(load(moments, pitch + at) - a * a, 0, np.inf) + 0.02 * faint)
                q = root(clip(load(moments, 3 * pitch + at) - b * b, 0, np.inf) + 0.02 * faint)
                errors += weight * ((a - b) * (a - b) + (p - q) * (p - q))
                by_square = weight * (p - q) / p
                store(pulls, at, 2 * (weight * (a - b) - by_square * a))
                store(pulls, pitch + at, by_square)
        error = np.sqrt(total(errors) / grid**2 + 1e-6)
        distance[0] += weights[1 + size] * error
        factor = weights[1 + size] / (2 * error)
        for index in range(grid * grid):
            parent = _STARTS[size + 1] + index // grid // 2 * (grid // 2) + index % grid // 2
            for kind in range(2):
                for lane in range(kind * pitch, kind * pitch + width, LANES):
                    at = (start + index) * width + lane
                    own = load(pulls, at) * factor if factor else splat(0)
                    store(pulls, at, own + load(pulls, parent * width + lane) if size < 4 else own)
    cells, errors = range(_STARTS[first], _STARTS[first + 1]), splat(0)
    for index in cells:
        for lane in range(0, width, LANES):
            weight = load(scales, lane) * places[index]
            errors += weight * load(moments, 4 * pitch + index * width + lane)
    error = np.sqrt(total(errors) / len(cells) + 1e-6)
    distance[0] += weights[0] * error
    for index in cells:
        for lane in range(0, width, LANES):
            weight = load(scales, lane) * (places[index] * weights[0] / (2 * error))
            store(pulls, 2 * pitch + index * width + lane, weight)


@recordable
@vectorised
def _back(
    found: Array, wanted: Array, pulls: Array, above: Array, is_pixels: bool, out: Array
) -> None:
    """Add to a map's slopes its own `pulls`, and those of the input of the layer `above`."""
    side, width, pitch = len(found) - 2, found.shape[2], pulls.shape[1]
    first = int(side < _GRID)
    grid, halved = _GRID >> first, int(not is_pixels)
    cell, share = side // grid, 1 / side**2
    for y in range(side):
        for x in range(side):
            at = ((y + 1) * (side + 2) + x + 1) * width
            pull = (_STARTS[first] + y // cell * grid + x // cell) * width
            upper = (((y >> halved) + 1) * len(above) + (x >> halved) + 1) * width
            for lane in range(0, width, LANES):
                f, error = load(found, at + lane), load(pulls, 2 * pitch + pull + lane)
                slope = f * load(pulls, pitch + pull + lane) + (f - load(wanted, at + lane)) * error
                slope = (load(pulls, pull + lane) + 2 * slope + load(out, at + lane)) * share
                if is_pixels:
                    slope += load(above, upper + lane)
                else:
                    slope = (slope + 0.25 * load(above, upper + lane)) * clip(f * 1e20, 0, 1)
                store(out, at + lane, slope)


class Distortion:
    """Holds scratch memory, so serves one thread.

    Write the (3, CROP * CROP) pixels `found` and `wanted`, a `features.reading` to `order` and
    `colouring`, and the pulls of the `moments`. `expect` and then `compare` leave the slopes in
    `found`. A `Replay` can record them.
    """

    def __init__(self) -> None:
        self.found, self.wanted = np.empty((2, 3, CROP * CROP), np.float32)
        self.order, self.colouring = np.empty(CROP * CROP, np.uint16), np.eye(3, dtype=np.float32)
        self._found, self._wanted, self._slopes = Features(), Features(), Slopes()
        last = self._found.maps[-1]
        self._above = [*self._slopes.inputs, np.zeros_like(last)]
        size = _WINDOWS * last.shape[2]
        self._scratch = blank(5, size), blank(3, size), blank(last.shape[2])
        self.moments = [*map(Moments, WIDTHS)]
        self._places = np.empty(_WINDOWS, np.float32)
        self._settings = np.array([_OWN, _MASKING, _FAINT], np.float32)

    def expect(self) -> None:
        """Measure `wanted`."""
        self._wanted.find(self.wanted, self.order, self.colouring)
        _places(self._wanted.maps[0], self._settings, self._places)

    def compare(self, distance: Array) -> None:
        """Add the distortion of `found` to `distance[0]`."""
        self._found.find(self.found, self.order, self.colouring)
        for index in reversed(range(len(_WEIGHTS))):
            maps, out = (
                (self._found.maps[index], self._wanted.maps[index]),
                self._slopes.maps[index],
            )
            _compare(*maps, self._places, _WEIGHTS[index], self._settings, self._scratch, distance)
            if index:
                self.moments[index - 1].compare(*maps, out)
            else:
                arrays.clear(arrays.flat(out))
            _back(*maps, self._scratch[1], self._above[index], index == 0, out)
            if index:
                self._slopes.carry(index - 1)
        arrays.clear(arrays.flat(self.found))
        self._slopes.add_to(self.found, self.order, self.colouring)
