"""The decoder's filters in floats, over one crop, with the gradient of their weights.

`reference.Decoder` is its twin in integers. A float is the decoder's value over `ONE`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texcodec.models.filters.fitting import kernels
from texcodec.models.filters.fitting.kernels import CHUNK, MARGIN, ROWS
from texcodec.models.filters.fitting.weights import Matrices, Padded, multiple
from texcodec.models.filters.parameters import (
    BLOCKS,
    NOISES,
    ONE,
    USUAL_AMOUNT,
)
from texcodec.numerics import arrays
from texcodec.numerics.compiled import inner, loops
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, blank

Array = np.ndarray
CROP = 128
"""The side of a crop, in pixels of its own octave."""
_LARGEST = np.float32(32767 / ONE)
_WAVELET = np.array([-3, 22, 128, -22, 3], np.float32) / 128
_BILINEAR = np.array([0, 1, 3, 0, 0], np.float32) / 4


@dataclass(frozen=True)
class Given:
    """What the filters of a texture are given. Its octaves have exactly halved sides."""

    bands: list[Array]
    """For each octave with filters, (planes, h, w) int16; or (planes, 1, 1) zeros."""
    amounts: list[Array]
    """For each of those octaves, (groups, h, w) int16."""
    coarse: Array
    """(planes, h, w) int16: the first octave without filters."""
    input_gains: Array
    """(octaves, 2 * planes) float32 factors."""
    detail_gains: Array
    """(octaves, planes) float32 factors."""
    groups: Array
    """(planes,): the amount that each takes."""


LayoutSlopes = dict[tuple[int, int], Array]
"""By octave and plane, the summed slopes by `Given.bands`; or past those, by `Given.coarse`."""


class _Square(NamedTuple):
    """One octave's part of a crop, with its halo. Each array is planes as `kernels` lays out."""

    planes: Array
    inputs: Array
    band: Array
    strengths: Array
    """By plane: its amount's square, times its gain."""
    features: tuple[Array, ...]
    """Before each block, and after the last."""
    carried: Array
    plane_slopes: Array
    carried_slopes: Array


class _Scratch(NamedTuple):
    detail: Array
    feature_slopes: Array
    spread_slopes: Array
    input_slopes: Array
    spread: Array
    pairs: Array
    wide: Array


@inner
def _extended(place: int, size: int, repeated: int) -> int:
    """Where a place past an end is read: it wraps, or else the last 1 or 2 are `repeated`."""
    if repeated == 0 or size == 1:
        return place % size
    return min(max(place, place % repeated), size - repeated + place % repeated)


@inner
def _gather(
    source: Array, top: int, left: int, side: int, factor: float, ends: Array, out: Array
) -> None:
    """Copy a square of an int16 plane. `ends` has each axis's `repeated`, as in `_extended`."""
    height, width = source.shape
    for y in range(side):
        row, x = source[_extended(top + y, height, ends[0])], 0
        while x < side:
            start = _extended(left + x, width, ends[1])
            count = 1 if ends[1] and start != left + x else min(side - x, width - start)
            count = side - x if width == 1 else count
            line, part = out[MARGIN + y * side + x :], row[start:]
            if width == 1:
                line[:count] = part[0] * factor
            else:
                for i in range(count):
                    line[i] = np.float32(part[i]) * factor
            x += count


@inner
def _start(corner: Array, depth: int, side: int) -> tuple[int, int]:
    """Where the square starts that lies `depth` octaves above a crop."""
    halo = (side - (CROP >> depth)) // 2
    return (corner[0] >> depth) - halo, (corner[1] >> depth) - halo


@recordable
@loops
def _gather_all(
    source: Array, corner: Array, ends: Array, depth: int, side: int, out: Array
) -> None:
    top, left = _start(corner, depth, side)
    for plane in range(len(source)):
        _gather(source[plane], top, left, side, np.float32(1 / ONE), ends, out[plane])


@inner
def _noise(key: int, top: int, left: int, side: int, out: Array) -> None:
    """As `reference.noise`, but that it does not wrap."""
    word = np.uint32
    for y in range(side):
        first = word((top + y) * 0x9E3779B1 + left * 0x85EBCA77 + key * 0x27D4EB2F)
        for plane in range(NOISES):
            line, shift = out[plane, MARGIN + y * side :], word(10 * plane)
            for x in range(side):
                bits = word(first + word(word(x) * word(0x85EBCA77)))
                bits = word(word(bits ^ word(bits >> word(15))) * word(0x2C1B3C6D))
                bits = word(word(bits ^ word(bits >> word(12))) * word(0x297A2D39))
                bits = word(word(word(bits ^ word(bits >> word(15))) >> shift) & word(1023))
                line[x] = np.float32(np.int32(bits)) * np.float32(4 / ONE) - np.float32(2046 / ONE)


@inner
def _scaled(source: Array, factor: float, out: Array, area: int) -> None:
    """It saturates as the decoder does, which the inputs from a plane of rare marks reach."""
    source, out = source[MARGIN:], out[MARGIN:]
    for i in range(area):
        out[i] = min(max(source[i] * factor, -_LARGEST), _LARGEST)


@inner
def _pairs(
    weights: Matrices, block: int, before: Array, at: int, side: int, count: int, work: _Scratch
) -> None:
    """A block's values and gates, for one chunk."""
    zero = np.int64(0)
    kernels.filter_3x3(weights.spread[block], before, at, side, work.spread, zero, count, zero)
    kernels.mix(weights.mix[block], work.spread, zero, work.pairs, zero, count, zero)


@recordable
@loops
def _forward(
    weights: Matrices,
    own: _Square,
    coarser: _Square,
    work: _Scratch,
    given: tuple[Array, Array, Array, Array, Array],
    place: tuple[int, Array, Array, int, int, int, int],
) -> None:
    """Grow one octave's square from the coarser one's."""
    band, amounts, input_gains, detail_gains, groups = given
    key, corner, ends, depth, side, coarse, skip = place
    top, left = _start(corner, depth, side)
    count, area, zero = len(band), side * side, np.int64(0)
    for plane in range(count):
        _gather(band[plane], top, left, side, np.float32(1 / ONE), ends, own.band[plane])
        _scaled(own.band[plane], np.float32(1), own.planes[plane], area)
    kernels.enlarge(_WAVELET, coarser.planes, coarse, skip, own.planes, side, work.wide)
    for plane in range(count):
        _scaled(own.planes[plane], input_gains[plane], own.inputs[plane], area)
        _scaled(own.band[plane], input_gains[count + plane], own.inputs[count + plane], area)
    _noise(key, top, left, side, own.inputs[2 * count :])
    amount = own.inputs[2 * count + NOISES]
    for group in range(len(amounts) - 1, -1, -1):  # The first stays, as an input.
        _gather(amounts[group], top, left, side, np.float32(1 / USUAL_AMOUNT), ends, amount)
        for plane in range(count):
            strength, gain = own.strengths[plane], detail_gains[plane]
            for i in range((MARGIN + area) * (groups[plane] == group)):
                strength[i] = amount[i] * amount[i] * gain
    for at in range(MARGIN, MARGIN + area, CHUNK):
        part = min(CHUNK, MARGIN + area - at)
        kernels.mix(weights.enter, own.inputs, at, own.features[0], at, part, zero)
    kernels.enlarge(_BILINEAR, coarser.carried, coarse, skip, own.features[0], side, work.wide)
    for block in range(BLOCKS):
        for at in range(MARGIN, MARGIN + area, CHUNK):
            part = min(CHUNK, MARGIN + area - at)
            _pairs(weights, block, own.features[block], at, side, part, work)
            kernels.gated(work.pairs, own.features[block], own.features[block + 1], at, part)
            if block == BLOCKS - 1:
                kernels.mix(weights.leave, own.features[BLOCKS], at, work.detail, at, part, zero)
    # The detail is added less its own halving, which is gathered in the coarser square's slopes.
    for plane in range(count):
        detail, out, strength = work.detail[plane], own.planes[plane], own.strengths[plane]
        for i in range(MARGIN, MARGIN + area):
            detail[np.uint64(i)] *= strength[np.uint64(i)]
            out[np.uint64(i)] += detail[np.uint64(i)]
        coarser.plane_slopes[plane, :] = 0
        for y in range(side // 2):
            upper, lower = detail[MARGIN + 2 * y * side :], detail[MARGIN + (2 * y + 1) * side :]
            row = coarser.plane_slopes[plane, MARGIN + (y + skip) * coarse + skip :]
            for x in range(side // 2):
                pairs = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]
                row[x] = np.float32(-0.25) * pairs
    kernels.enlarge(_WAVELET, coarser.plane_slopes, coarse, skip, own.planes, side, work.wide)


@recordable
@loops
def _carry(matrix: Array, planes: Array, out: Array, area: int) -> None:
    for at in range(MARGIN, MARGIN + area, CHUNK):
        kernels.mix(matrix, planes, at, out, at, min(CHUNK, MARGIN + area - at), np.int64(0))


@recordable
@loops
def _back(
    weights: Matrices,
    turned: Matrices,
    sums: Matrices,
    own: _Square,
    coarser: _Square,
    work: _Scratch,
    input_gains: Array,
    place: tuple[int, int, int],
    finer: tuple[Array, Array, bool],
) -> None:
    """Carry a square's slopes back to its weights and to the coarser square.

    `finer` is the finer octave's transposed `carry`, its sums, and whether there is such an octave.
    """
    side, coarse, skip = place
    count, area, zero, one = len(own.planes), side * side, np.int64(0), np.int64(1)
    slopes, out = work.feature_slopes, coarser.plane_slopes
    out[:], coarser.carried_slopes[:] = 0, 0
    kernels.enlarge_back(_WAVELET, own.plane_slopes, side, out, coarse, skip, work.wide)
    for plane in range(count):
        for y in range(side):
            start = MARGIN + y * side
            detail, given = work.detail[plane, start:], own.plane_slopes[plane, start:]
            strength = own.strengths[plane, start:]
            row = out[plane, MARGIN + (y // 2 + skip) * coarse + skip :]
            for x in range(side // 2):
                halved = np.float32(0.25) * row[x]
                detail[2 * x] = (given[2 * x] - halved) * strength[2 * x]
                detail[2 * x + 1] = (given[2 * x + 1] - halved) * strength[2 * x + 1]
    for block in range(BLOCKS - 1, -1, -1):
        before = own.features[block]
        for at in range(MARGIN, MARGIN + area, CHUNK):
            part = min(CHUNK, MARGIN + area - at)
            if block == BLOCKS - 1:
                kernels.outer(work.detail, at, own.features[BLOCKS], at, part, sums.leave)
                kernels.mix(turned.leave, work.detail, at, slopes, at, part, zero)
                if finer[2]:
                    kernels.outer(own.carried_slopes, at, own.features[BLOCKS], at, part, finer[1])
                    kernels.mix(finer[0], own.carried_slopes, at, slopes, at, part, one)
            _pairs(weights, block, before, at, side, part, work)
            kernels.gated_back(work.pairs, slopes, at, part)
            kernels.outer(work.pairs, zero, work.spread, zero, part, sums.mix[block])
            kernels.mix(turned.mix[block], work.pairs, zero, work.spread_slopes, at, part, zero)
            kernels.taps_back(work.spread_slopes, before, at, side, part, sums.spread[block])
        first = np.int64(MARGIN)
        kernels.filter_3x3(
            weights.spread[block], work.spread_slopes, first, side, slopes, first, area, one
        )
    for at in range(MARGIN, MARGIN + area, CHUNK):
        part = min(CHUNK, MARGIN + area - at)
        kernels.outer(slopes, at, own.inputs, at, part, sums.enter)
        kernels.mix(turned.enter, slopes, at, work.input_slopes, at, part, zero)
    for plane in range(count):
        _scaled(work.input_slopes[plane], input_gains[plane], work.input_slopes[plane], area)
    kernels.enlarge_back(_WAVELET, work.input_slopes, side, out, coarse, skip, work.wide)
    kernels.enlarge_back(_BILINEAR, slopes, side, coarser.carried_slopes, coarse, skip, work.wide)


@recordable
@loops
def _copy_crop(planes: Array, side: int, crop: Array, back: bool) -> None:
    """Copy a square without its halo to (planes, CROP * CROP); or, `back`, the other way."""
    halo = (side - CROP) // 2
    for plane in range(len(crop)):
        for y in range(CROP):
            own, line = planes[plane, MARGIN + (y + halo) * side + halo :], crop[plane, y * CROP :]
            source, out = (line, own) if back else (own, line)
            for x in range(CROP):
                out[x] = source[x]


@recordable
@loops
def _gradient(sums: Array, numbers: Array, out: Array) -> None:
    """Sum the lanes of each padded weight, for the weight of that number."""
    for k in range(len(numbers)):
        if numbers[k]:
            lanes, total = sums[k], np.float32(0)
            for lane in range(LANES):
                total += lanes[lane]
            out[numbers[k] - 1] = total


@loops
def _add_slopes(
    own: Array,
    features: Array,
    factors: Array,
    place: tuple[Array, Array, int, int],
    line: Array,
    out: Array,
) -> None:
    """Add a square's slopes by one plane's band to the places that `_gather` read.

    The band is added to the plane, whose slopes are `own`, and to the `features` by `factors`.
    """
    (corner, ends, depth, side), (height, width) = place, out.shape
    top, left = _start(corner, depth, side)
    for y in range(side):
        start = MARGIN + y * side
        given = own[start:]
        for x in range(side):
            line[x] = given[x]
        for feature in range(len(factors)):
            given, factor = features[feature, start:], factors[feature]
            for x in range(side):
                line[x] += factor * given[x]
        x = 0
        while x < side:
            first = _extended(left + x, width, ends[1])
            row, given = out[_extended(top + y, height, ends[0]), first:], line[x:]
            count = 1 if ends[1] and first != left + x else min(side - x, len(row))
            for i in range(count):
                row[i] += given[i]
            x += count


def _side(depth: int) -> int:
    """The side of the square that lies `depth` octaves above a crop, with its halo."""
    return CROP + 8 if depth == 0 else multiple((CROP >> depth) + 16, 8)


def _geometry(depth: int) -> tuple[int, int, int]:
    """A square's side, the coarser one's, and how far into that it starts."""
    side, coarse = _side(depth), _side(depth + 1)
    return side, coarse, (2 * coarse - side) // 4


class Network:
    """Grows crops, and carries a loss's slopes back. It holds scratch, so serves one thread.

    Set the weights, write `corner`, call `grow` and read `planes`. Then write their slopes there,
    call `back` and read `gradient`. Both calls can be recorded in a `Replay`.
    """

    def __init__(self, given: Given, weights: Padded) -> None:
        self._given, self._weights = given, weights
        planes, width = len(given.coarse), len(weights.own[0].spread[0])
        self.corner = np.zeros(2, np.int64)
        """The crop's top and left, which lie on a pixel of `given.coarse`."""
        self._coarse_ends, self._band_ends = np.zeros((2, 2), np.int64)
        self.planes = np.empty((planes, CROP * CROP), np.float32)
        self.gradient = np.zeros(weights.shape)
        self._squares, self._scratch = list[_Square](), list[_Scratch]()
        small = blank(width + 2, CHUNK), blank(2 * width, CHUNK), blank(_side(0) ** 2)
        small[0][width] = 1  # the input of the biases
        for depth in range(len(given.bands) + 1):

            def new(count: int, depth: int = depth) -> Array:
                return blank(count, _side(depth) ** 2 + 2 * MARGIN)

            features = tuple(new(width) for _ in range(BLOCKS + 1))
            inputs = new(planes), new(2 * planes + NOISES + 1), new(planes), new(planes)
            self._squares.append(_Square(*inputs, features, new(width), new(planes), new(width)))
            rows = multiple(planes, ROWS)
            self._scratch.append(_Scratch(new(rows), new(width), new(width), new(rows), *small))
        self._sums = blank(len(weights.numbers) * LANES)[: len(weights.numbers) * LANES]
        self._octave_sums = weights.laid_out(self._sums.reshape(-1, LANES))

    def clamp(self, axes: Array) -> None:
        """Go on past the edges of these two axes much as the decoder does, instead of wrapping.

        It repeats the last coarse pixel, and the last coefficients, which are two pixels wide.
        """
        self._coarse_ends[:], self._band_ends[:] = axes, 2 * axes

    def grow(self, octave: int) -> None:
        given, weights, squares = self._given, self._weights.own, self._squares
        deepest = len(weights) - octave
        square = self.corner, self._coarse_ends, deepest, _side(deepest)
        _gather_all(given.coarse, *square, squares[deepest].planes)
        arrays.clear(squares[deepest].carried)
        for depth in reversed(range(deepest)):
            k, own = octave + depth, squares[depth]
            gains = given.input_gains[k], given.detail_gains[k]
            inputs = given.bands[k], given.amounts[k], *gains, given.groups
            place = k, self.corner, self._band_ends, depth, *_geometry(depth)
            _forward(weights[k], own, squares[depth + 1], self._scratch[depth], inputs, place)
            if depth:
                _carry(weights[k - 1].carry, own.features[-1], own.carried, _side(depth) ** 2)
        _copy_crop(squares[0].planes, _side(0), self.planes, False)

    def back(self, octave: int) -> None:
        given, squares, sums = self._given, self._squares, self._octave_sums
        weights, turned = self._weights.own, self._weights.turned
        _copy_crop(squares[0].plane_slopes, _side(0), self.planes, True)
        arrays.clear(self._sums)
        for depth, k in enumerate(range(octave, len(weights))):
            _back(
                *(weights[k], turned[k], sums[k], squares[depth], squares[depth + 1]),
                self._scratch[depth],
                given.input_gains[k],
                _geometry(depth),
                (turned[k - 1].carry, sums[k - 1].carry, depth > 0),
            )
        _gradient(self._sums.reshape(-1, LANES), self._weights.numbers, arrays.flat(self.gradient))

    def add_layout_slopes(self, octave: int, sums: LayoutSlopes) -> None:
        """Add those of the crop that `back` has just carried."""
        given, weights, count = self._given, self._weights.own, len(self.planes)
        for (k, plane), out in sums.items():
            if (depth := k - octave) < 0:
                continue
            factors, work = np.zeros(0, np.float32), self._scratch[depth]
            if k < len(weights):
                inputs = np.s_[plane : 2 * count : count]
                factors = weights[k].enter[:, inputs] @ given.input_gains[k, inputs]
            ends = self._band_ends if k < len(weights) else self._coarse_ends
            own, place = self._squares[depth].plane_slopes, (self.corner, ends, depth, _side(depth))
            _add_slopes(own[plane], work.feature_slopes, factors, place, work.wide, out)
