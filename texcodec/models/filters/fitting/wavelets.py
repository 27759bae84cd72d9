"""From planes to wavelet bands, and from those to a pyramid's fields at a quantiser step."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import chain
from typing import Any

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Shape
from texcodec.models.common.packet_costs import PACKET_BITS, coding_cost
from texcodec.models.filters import packets, syntax
from texcodec.models.filters.arithmetic import REACH, saturated
from texcodec.models.filters.coded import Unrounded
from texcodec.models.filters.parameters import StepMap, Wraps, level_count, magnitude, octave_shape
from texcodec.numerics.compiled import exact, inner, read_only
from texcodec.stream.fields import Fields
from texcodec.work import Work

Array = np.ndarray
Steps = Callable[[int, int], float]
"""The quantiser step of an octave and a plane."""


RATE_WEIGHT = 14
"""See `contexts.code_packet`. Tuned on the training textures."""
_FEWEST_CODED = 6
"""A level is left out unless so many of its coefficients reach a step, or a 64th of them."""
_INVENTED = 60
"""The bits that a squared step is worth where a band gets more than it had. Elsewhere it is 6."""
_MOST_WEIGHED = 1 << 16
"""Coefficients of a band by which its splits are chosen."""
_LARGEST_KEPT = 1 << 18
"""Coefficients. A larger band is split into packets again for each step that is tried."""
_STRIP = 64
"""Rows that are doubled at once."""
_SAMPLES = 1 << 16
"""Coefficients of a level from which a step is guessed."""


@inner
def _saturated(value: int) -> int:
    return min(max(value, -32768), 32767)


@inner
def _slope(line: Array, at: int) -> int:
    """`arithmetic.slope`, for the mean that is `REACH` places after `at`."""
    near, far = _saturated(line[at + 1] - line[at + 3]), _saturated(line[at] - line[at + 4])
    return ((22 * near + 64) >> 7) - ((3 * far + 64) >> 7)


@inner
def _extend(line: Array, count: int, wraps: bool) -> None:
    """Write the `REACH` places on each side of `count` means."""
    for k in range(REACH):
        line[REACH - 1 - k] = line[REACH + ((-1 - k) % count if wraps else 0)]
        line[REACH + count + k] = line[REACH + (k % count if wraps else count - 1)]


@exact
def _split_rows(values: Array, wraps: bool, low: Array, high: Array) -> None:
    count, last = low.shape[1], values.shape[1] - 1
    line = np.empty(count + 2 * REACH, np.int32)
    for y in range(len(values)):
        for x in range(count):
            # Halves are rounded to even, so that the means do not drift from level to level.
            total = values[y, 2 * x] + values[y, min(2 * x + 1, last)]
            line[REACH + x] = low[y, x] = (total + (total >> 1 & 1)) >> 1
        _extend(line, count, wraps)
        for x in range(count):
            high[y, x] = _saturated(values[y, 2 * x] - low[y, x] - _slope(line, x))


@exact
def _merge_rows(low: Array, high: Array) -> Array:
    """The inverse of `_split` without wrapping. `low` may be longer than `high`."""
    count = high.shape[1]
    out, line = np.empty((len(high), 2 * count), np.int32), np.empty(count + 2 * REACH, np.int32)
    for y in range(len(high)):
        for x in range(count):
            line[REACH + x] = low[y, x]
        _extend(line, count, np.bool_(False))
        for x in range(count):
            half = _slope(line, x) + high[y, x]
            out[y, 2 * x], out[y, 2 * x + 1] = low[y, x] + half, low[y, x] - half
    return out


def _split(values: Array, wraps: bool) -> tuple[Array, Array]:
    """The int16 means and high band of the pairs in each row: the inverse of `merged`."""
    low, high = (np.empty((len(values), -(-values.shape[1] // 2)), np.int16) for _ in range(2))
    _split_rows(read_only(np.ascontiguousarray(values, np.int16)), bool(wraps), low, high)
    return low, high


def halved(plane: Array, wraps: Wraps) -> tuple[Array, Array]:
    """The next coarser octave of an int16 plane, and the (3, h, w) bands that lead back."""
    wide_low, wide_high = (part.T for part in _split(plane.T, wraps[0]))
    low, across = _split(wide_low, wraps[1])
    return low, np.array([across, *_split(wide_high, wraps[1])])


def doubled(low: Array | None, bands: Array | None, shape: Shape, wraps: Wraps) -> Array:
    """The inverse of `halved`, over `shape` coarse pixels. None stands for zeros.

    Past their edges the arguments go on as the decoder's do.
    """

    def around(plane: Array | None, rows: Array) -> Array:
        if plane is None:
            return np.zeros((len(rows), shape[1] + 2 * REACH), np.int32)
        for axis, places in enumerate((rows, np.arange(-REACH, shape[1] + REACH))):
            plane = plane.take(places, axis, mode="wrap" if wraps[axis] else "clip")
        return plane.astype(np.int32)

    def merged(low: Array, high: Array) -> Array:
        return np.ascontiguousarray(_merge_rows(low, high)[:, 2 * REACH : -2 * REACH].T)

    out = np.empty((2 * shape[0], 2 * shape[1]), np.int16)
    for top in range(0, shape[0], _STRIP):
        rows = np.arange(top - REACH, min(top + _STRIP, shape[0]) + REACH)
        a, b, c, d = (around(own, rows) for own in (low, *([None] * 3 if bands is None else bands)))
        out[2 * top : 2 * (top + _STRIP)] = saturated(merged(merged(a, b), merged(c, d)))
    return out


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
    unrounded = 16 * np.log2(max(steps(octave, plane), 1)) + (0.382 * octave + 0.55 * plane) % 1
    return int(min(unrounded, packets.STEPS[-1]))


def _quantised(values: Array, step: int) -> Array:
    """About what the decoder will have of these values."""
    counts = values * np.float32(1 / step) + np.copysign(np.float32(0.3), values)
    return counts.astype(np.int32, order="C") * step


def _split_costs(band: Array, orientation: int, index: int) -> Array:
    """For each number of splits, the bits of a band at this step, with its error counted in bits.

    A packet's error runs along its line, also into flat parts. There it counts more.
    """
    every, band = -(-band.size // _MOST_WEIGHED), band.swapaxes(packets.long_axis(orientation), 1)
    band = band[np.arange(len(band)) // 8 % every == 0]
    allowed = ndimage.maximum_filter(np.abs(band.astype(np.float32)), 3) * np.float32(1.5)
    low, step, highs, spent, costs = band, magnitude(index), list[Array](), 0.0, []
    for splits in range(packets.MOST_SPLITS + 1):
        if splits:
            low, high = _split(low, wraps=False)
            step = magnitude(max(index - packets.STEPS_PER_SPLIT * splits, 0))
            highs.insert(0, _quantised(high, step))
            spent += coding_cost(high, step) + PACKET_BITS
        coded = reduce(_merge_rows, highs, _quantised(low, step))[:, : band.shape[1]]
        invented = np.maximum(np.abs(coded, dtype=np.float32) - allowed, 0) / magnitude(index)
        bits = spent + coding_cost(low, step)
        costs.append(every * (bits + _INVENTED * np.einsum("yx,yx", invented, invented)))
    return np.array(costs)


class _Levels(Sequence[list[list[Array]]]):
    """A plane's unrounded levels, each made when it is coded. All at once would fill the memory."""

    def __init__(self, makers: list[Callable[[], list[list[Array]]]]) -> None:
        self._makers = makers

    def __len__(self) -> int:
        return len(self._makers)

    def __getitem__(self, depth: Any) -> Any:
        return self._makers[depth]()


class Transformed:
    """The bands of some planes, before they are quantised."""

    def __init__(
        self,
        shape: Shape,
        means: Sequence[int],
        bands: list[list[Array | None]],
        step_maps: Sequence[StepMap] = (),
    ) -> None:
        """`bands` are by plane and octave. A plane may have None for its finest octaves.

        `step_maps` are those of the first planes.
        """
        self._maps = [*step_maps, *[None] * (len(bands) - len(step_maps))]
        self.shape, self.bands, self._means = shape, bands, [int(mean) for mean in means]
        self._levels = level_count(shape)
        self._deepest = [self._levels] * len(bands)
        self._splits = [[0, 0] for _ in range(self._levels)]
        self._large = [
            [self._large_size(self._evened(plane, k)) for k in range(len(own))]
            for plane, own in enumerate(bands)
        ]
        self._parts: dict[tuple[int, int, int, int], list[Array]] = {}
        self._nudges: dict[tuple[int, int], list[Array]] = {}
        """By plane and octave, what is added to each packet, in 256ths of a step."""

    def _evened(self, plane: int, octave: int) -> Array | None:
        bands = self.bands[plane][octave]
        return None if bands is None else self.evened(bands, plane, octave)

    def evened(self, bands: Array, plane: int, octave: int) -> Array:
        """A level's int16 bands, each place as much smaller as its step is coarser."""
        if not (step_map := self._maps[plane]) or not (added := step_map.added(octave)).any():
            return bands
        factors = step_map.spread(np.exp2(-added / 16, dtype="f4"), octave, bands.shape[1:])
        return np.array([np.rint(band * factors).astype(np.int16) for band in bands])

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
        return min(self._levels - next(worth, self._levels), self._deepest[plane])

    def hold_depths(self, steps: Steps) -> None:
        """From now on no plane gets more levels than it has at these steps."""
        self._deepest = [self._depth(plane, steps) for plane in range(len(self.bands))]

    def step_for(self, count: int, steps: Callable[[int], Steps]) -> int:
        """About the step, in 32nds of an octave, at which `count` coefficients are not zero."""
        finest, above = steps(0), np.zeros(1024)
        for plane, octave in np.ndindex(len(self.bands), self._levels):
            if (bands := self._evened(plane, octave)) is not None:
                every = bands.size // _SAMPLES | 1
                sizes = np.abs(bands.ravel()[::every] / (0.8 * finest(octave, plane)))
                indices = (32 * np.log2(sizes[sizes > 1])).astype(int).clip(0, len(above) - 1)
                above += every * np.bincount(indices, minlength=len(above))
        return int(np.count_nonzero(np.cumsum(above[::-1]) > count))

    def _packets_of(self, plane: int, octave: int, orientation: int, splits: int) -> list[Array]:
        if (key := (plane, octave, orientation, splits)) in self._parts:
            return self._parts[key]
        bands = self.bands[plane][octave]
        assert bands is not None
        parts = _packets(bands[orientation], orientation, splits)
        if bands[orientation].size <= _LARGEST_KEPT:
            self._parts[key] = parts
        return parts

    def choose_packets(self, steps: Steps, work: Work) -> None:
        """Split each band as often as suits these steps."""
        depths = [self._depth(plane, steps, 0.6) for plane in range(len(self.bands))]

        def choose(octave: int) -> None:
            costs = np.zeros((2, packets.MOST_SPLITS + 1))
            for plane in (p for p, depth in enumerate(depths) if depth >= self._levels - octave):
                bands, index = self._evened(plane, octave), _index(steps, octave, plane)
                assert bands is not None
                costs += [_split_costs(bands[k], k, index) for k in (0, 1)]
            self._splits[octave] = costs.argmin(axis=1).tolist()

        work.map(choose, range(self._levels))
        self._parts.clear()
        self._nudges.clear()

    def fields(self, steps: Steps) -> Fields:
        """The pyramid's fields. The coder rounds the coefficients."""
        planes, bands = [], list[_Levels]()
        for plane, mean in enumerate(self._means):
            octaves = range(self._levels)[::-1][: self._depth(plane, steps)]
            indices = [_index(steps, octave, plane) for octave in octaves]
            planes.append(
                {"mean": mean, "depth": len(octaves), "steps": syntax.step_fields(indices)}
            )
            pairs = zip(octaves, indices, strict=True)
            bands.append(_Levels([partial(self._unrounded, plane, *pair) for pair in pairs]))
        splits = self._splits[::-1][: max(map(len, bands))]
        return {"planes": planes, "splits": splits, "bands": Unrounded(bands, RATE_WEIGHT)}

    def as_packets(self, bands: Array, octave: int) -> list[Array]:
        """Any int16 bands of an octave as its packets in turn, in floats of one scale."""
        height, width = octave_shape(self.shape, octave + 1)
        return [
            part * np.float32(2 ** (count / 2))
            for k, splits in enumerate([*self._splits[octave], 0])
            for part, count in zip(
                _packets(bands[k, :height, :width], k, splits),
                packets.halvings(splits),
                strict=True,
            )
        ]

    def nudge(self, plane: int, octave: int, moves: list[Array]) -> None:
        """Move a level's packets by so many 256ths of a step, until the packets are chosen anew."""
        earlier = self._nudges.get((plane, octave), [0] * len(moves))
        self._nudges[plane, octave] = [*map(np.add, moves, earlier)]

    def _unrounded(self, plane: int, octave: int, index: int) -> list[list[Array]]:
        band, step_map = octave_shape(self.shape, octave + 1), self._maps[plane]
        level = [
            [
                (part * np.divide(256, size, dtype="f4")).astype(np.int32)
                for part, size in zip(
                    self._packets_of(plane, octave, orientation, splits),
                    packets.steps(index, band, orientation, splits, step_map, octave),
                    strict=True,
                )
            ]
            for orientation, splits in enumerate([*self._splits[octave], 0])
        ]
        for part, nudge in zip(chain(*level), self._nudges.get((plane, octave), ()), strict=False):
            part += nudge
        return level
