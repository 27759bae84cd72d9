"""From planes to wavelet bands, and from those to a pyramid's fields at a quantiser step."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Shape
from texcodec.models.cascade.quantising import PACKET_BITS, coding_cost
from texcodec.models.filters import packets, syntax
from texcodec.models.filters.arithmetic import REACH, saturated, slope
from texcodec.models.filters.coded import Bands, Unrounded
from texcodec.models.filters.parameters import Wraps, level_count, magnitude
from texcodec.stream.fields import Fields

Array = np.ndarray
Steps = Callable[[int, int], float]
"""The quantiser step of an octave and a plane."""


RATE_WEIGHT = 22
"""See `contexts.code_packet`. Tuned on the training textures."""
_FEWEST_CODED = 6
"""A level is left out unless so many of its coefficients reach a step, or a 64th of them."""
_INVENTED = 60
"""The bits that a squared step is worth where a band gets more than it had. Elsewhere it is 6."""
_MOST_WEIGHED = 1 << 16
"""Coefficients of a band by which its splits are chosen."""
_SAMPLES = 1 << 16
"""Coefficients of a level from which a step is guessed."""
_STRIP = 1 << 18
"""Values that are transformed at once."""


def _split(values: Array, wraps: bool) -> tuple[Array, Array]:
    """The int16 means and high band of the pairs in each row: the inverse of `merged`."""
    height, width = values.shape
    low, high = np.empty((2, height, -(-width // 2)), np.int16)
    step = max(_STRIP // width, 1)
    for rows in (slice(top, top + step) for top in range(0, height, step)):
        part = np.pad(values[rows], ((0, 0), (0, width % 2)), "edge").astype(np.int32)
        # Halves are rounded to even, so that the means do not drift from level to level.
        total = part[:, ::2] + part[:, 1::2]
        low[rows] = means = (total + (total >> 1 & 1)) >> 1
        around = np.pad(means, ((0, 0), (REACH, REACH)), "wrap" if wraps else "edge")
        high[rows] = saturated(part[:, ::2] - means - slope(around))
    return low, high


def halved(plane: Array, wraps: Wraps) -> tuple[Array, Array]:
    """The next coarser octave of an int16 plane, and the (3, h, w) bands that lead back."""
    wide_low, wide_high = (part.T for part in _split(plane.T, wraps[0]))
    low, across = _split(wide_low, wraps[1])
    return low, np.array([across, *_split(wide_high, wraps[1])])


def decomposed(plane: Array, wraps: Wraps) -> tuple[list[Array], list[Array]]:
    """A plane's octaves, down to a single pixel, and the bands of each but the last."""
    octaves, bands = [plane], []
    for _ in range(level_count((plane.shape[0], plane.shape[1]))):
        low, highs = halved(octaves[-1], wraps)
        octaves.append(low)
        bands.append(highs)
    return octaves, bands


def _packets(band: Array, orientation: int, splits: int) -> list[Array]:
    axis, parts = packets.long_axis(orientation), list[Array]()
    low = band.swapaxes(axis, 1)
    for _ in range(splits):
        low, high = _split(low, wraps=False)
        parts.insert(0, high)
    return [part.swapaxes(axis, 1) for part in (low, *parts)]


def _index(steps: Steps, octave: int, plane: int) -> int:
    """Each level rounds its step at another point, so that the length changes in small jumps."""
    exact = 16 * np.log2(max(steps(octave, plane), 1)) + (0.382 * octave + 0.55 * plane) % 1
    return int(min(exact, syntax.STEPS[-1]))


def _split_costs(band: Array, orientation: int, index: int) -> Array:
    """For each number of splits, the bits of a band at this step, with its error counted in bits.

    A packet's error runs along its line, also into flat parts. There it counts more.
    """
    every = -(-band.size // _MOST_WEIGHED)
    lines = np.arange(band.shape[1 - packets.long_axis(orientation)]) // 8 % every == 0
    band = band.compress(lines, 1 - packets.long_axis(orientation))
    allowed = ndimage.maximum_filter(np.abs(band.astype(np.float32)), 3) * np.float32(1.5)
    low, highs, costs = band, list[Array](), []
    for splits in range(packets.MOST_SPLITS + 1):
        if splits:
            low, high = _packets(low, orientation, 1)
            highs.insert(0, high)
        pairs = list(zip([low, *highs], packets.steps(index, splits), strict=True))
        integers = [
            (part * np.float32(1 / step) + np.copysign(np.float32(0.3), part)).astype(np.int16)
            for part, step in pairs
        ]
        coded = packets.joined(integers, (band.shape[0], band.shape[1]), orientation, index)
        invented = np.maximum(np.abs(coded) - allowed, 0) / magnitude(index)
        bits = sum(coding_cost(part, step) + PACKET_BITS for part, step in pairs)
        costs.append(every * (bits + _INVENTED * np.einsum("yx,yx", invented, invented)))
    return np.array(costs)


class Transformed:
    """The bands of some planes, before they are quantised."""

    def __init__(self, shape: Shape, means: Sequence[int], bands: list[list[Array | None]]) -> None:
        """`bands` are by plane and octave. A plane may have None for its finest octaves."""
        self.shape, self.bands, self._means = shape, bands, [int(mean) for mean in means]
        self._levels = level_count(shape)
        self._splits = [[0, 0] for _ in range(self._levels)]
        self._large = [[self._large_size(own) for own in plane] for plane in bands]
        self._parts: dict[tuple[int, int, int, int], list[Array]] = {}

    @staticmethod
    def _large_size(bands: Array | None) -> int:
        if bands is None:
            return 0
        rank = min(_FEWEST_CODED, bands.size // 64 + 1)
        counts = sum(np.bincount(np.abs(band.ravel(), dtype="i4"), None, 32769) for band in bands)
        return 32768 - int(np.searchsorted(np.cumsum(np.flip(counts)), rank))

    def _depth(self, plane: int, steps: Steps, reach: float = 0.9) -> int:
        """How many levels of a plane are worth coding."""
        sizes = enumerate(self._large[plane])
        worth = (k for k, size in sizes if size > reach * magnitude(_index(steps, k, plane)))
        return self._levels - next(worth, self._levels)

    def step_for(self, count: int, steps: Callable[[int], Steps]) -> int:
        """About the step, in 32nds of an octave, at which `count` coefficients are not zero."""
        finest, above = steps(0), np.zeros(1024)
        for plane, octave in np.ndindex(len(self.bands), self._levels):
            if (bands := self.bands[plane][octave]) is not None:
                every = bands.size // _SAMPLES | 1
                sizes = np.abs(bands.ravel()[::every] / (0.8 * finest(octave, plane)))
                indices = (32 * np.log2(sizes[sizes > 1])).astype(int).clip(0, len(above) - 1)
                above += every * np.bincount(indices, minlength=len(above))
        return int(np.count_nonzero(np.cumsum(above[::-1]) > count))

    def _packets_of(self, plane: int, octave: int, orientation: int, splits: int) -> list[Array]:
        if (key := (plane, octave, orientation, splits)) not in self._parts:
            bands = self.bands[plane][octave]
            assert bands is not None
            self._parts[key] = _packets(bands[orientation], orientation, splits)
        return self._parts[key]

    def choose_packets(self, steps: Steps) -> None:
        """Split each band as often as suits these steps."""
        depths = [self._depth(plane, steps, 0.6) for plane in range(len(self.bands))]
        for octave, orientation in np.ndindex(self._levels, 2):
            costs = np.zeros(packets.MOST_SPLITS + 1)
            for plane in (p for p, depth in enumerate(depths) if depth >= self._levels - octave):
                band = self._packets_of(plane, octave, orientation, 0)[0]
                costs += _split_costs(band, orientation, _index(steps, octave, plane))
            self._splits[octave][orientation] = int(costs.argmin())
        self._parts.clear()

    def fields(self, steps: Steps) -> Fields:
        """The pyramid's fields. The coder rounds the coefficients."""
        planes, bands = [], Bands()
        for plane, mean in enumerate(self._means):
            octaves = range(self._levels)[::-1][: self._depth(plane, steps)]
            indices = [_index(steps, octave, plane) for octave in octaves]
            planes.append(
                {"mean": mean, "depth": len(octaves), "steps": syntax.step_fields(indices)}
            )
            bands.append(
                [self._unrounded(plane, *pair) for pair in zip(octaves, indices, strict=True)]
            )
        splits = self._splits[::-1][: max(map(len, bands))]
        return {"planes": planes, "splits": splits, "bands": Unrounded(bands, RATE_WEIGHT)}

    def _unrounded(self, plane: int, octave: int, index: int) -> list[list[Array]]:
        return [
            [
                (part * np.float32(256 / size)).astype(np.int32)
                for part, size in zip(
                    self._packets_of(plane, octave, orientation, splits),
                    packets.steps(index, splits),
                    strict=True,
                )
            ]
            for orientation, splits in enumerate([*self._splits[octave], 0])
        ]
