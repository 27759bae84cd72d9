"""Running the filters over a new arrangement of the layout, with noise of its own.

The arranged layout is split into octaves again, by means of 2x2 pixels, and each octave is then
grown as the source's is. All is in integers, so a pixel does not depend on its box.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from texcodec.datatypes import Box
from texcodec.models.filters.opening import Opened
from texcodec.models.filters.steps import HALO, Places, Steps
from texcodec.numerics import noise
from texcodec.numerics.compiled import exact
from texcodec.tiling.planes import Plane
from texcodec.work import Work

Array = np.ndarray
Range = tuple[int, int]
"""The first of some rows or columns, and one past the last."""
_STRIP = 512
"""Rows of the layout that are arranged at once. Every octave's rows divide it."""
_FADE = 8
"""Pixels over which detail fades into that at the other edge, where the octaves cannot wrap."""


def exchanged(planes: Array) -> Array:
    """Turn int16 planes into the uint16 that are 32768 more, or back, in place."""
    bits = planes.view(np.uint16)
    bits ^= 0x8000
    return bits if planes.dtype == np.int16 else bits.view(np.int16)


@exact
def _halve(planes: Array, out: Array) -> None:
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            even, odd, means = planes[plane, 2 * y], planes[plane, 2 * y + 1], out[plane, y]
            for x in range(len(means)):
                upper = np.int32(np.int32(even[2 * x]) + np.int32(even[2 * x + 1]))
                lower = np.int32(np.int32(odd[2 * x]) + np.int32(odd[2 * x + 1]))
                means[x] = np.int32(upper + lower + 2) >> 2


def _part(planes: Array, held: list[Range], wanted: list[Range]) -> Array:
    rows, columns = (slice(a - at, b - at) for (at, _), (a, b) in zip(held, wanted, strict=True))
    return planes[:, rows, columns]


@dataclass(frozen=True)
class Regrown:
    """The code values of one octave of an arrangement."""

    filters: Opened
    steps: Steps
    layout: Plane
    """In the uint16 of `exchanged`."""
    octave: int
    periods: list[int | None]
    """The sides after which the layout repeats, down and across; None along an endless axis."""
    seed: int

    @property
    def _depth(self) -> int:
        """How many octaves have their network run.

        One with a side of under 4 pixels does not: its halo would take in thousands of patches.
        """
        most = min(self.filters.shape).bit_length() - 2
        return max(min(self.steps.octaves, most) - self.octave, 0)

    @property
    def _tile(self) -> int:
        """The side of the largest box that is grown at once. NumPy takes far more memory than C."""
        return 272 if self.filters.parsed else 1152

    def _arranged(self, ranges: list[Range]) -> Array:
        """The layout's planes. A short period is arranged only once."""
        starts, counts, picks = [], [], {}
        for axis, ((start, end), period) in enumerate(zip(ranges, self.periods, strict=True)):
            starts.append(start)
            counts.append(end - start)
            if period and end - start > period + period // 4:
                counts[axis], picks[axis] = period, np.arange(end - start) % period
        box = starts[0], starts[1], counts[0], counts[1]
        planes = self.layout.render(box, Work()).transpose(2, 0, 1)
        for axis, places in picks.items():
            planes = planes.take(places, axis + 1)
        return exchanged(np.ascontiguousarray(planes))

    def _pyramid(self, wanted: list[list[Range]]) -> list[Array]:
        """The layout in these ranges of each octave, from the finest. The last covers them all."""
        (top, bottom), columns = ((a << self._depth, b << self._depth) for a, b in wanted[-1])
        pyramid: list[Array] = []
        for start in range(top, bottom, _STRIP):
            held = [(start, min(start + _STRIP, bottom)), columns]
            strip = self._arranged(held)
            pyramid = pyramid or [
                np.empty((len(strip), *(b - a for a, b in own)), np.int16) for own in wanted
            ]
            for level, (out, own) in enumerate(zip(pyramid, wanted, strict=True)):
                if level:
                    held = [(a // 2, b // 2) for a, b in held]
                    finer, strip = strip, np.empty((len(strip), *(b - a for a, b in held)), "i2")
                    _halve(finer, strip)
                rows = max(held[0][0], own[0][0]), min(held[0][1], own[0][1])
                if rows[0] < rows[1]:
                    _part(out, own, [rows, own[1]])[:] = _part(strip, held, [rows, own[1]])
        return pyramid

    def _places(self, level: int, ranges: list[Range]) -> Places:
        """The noise repeats with the layout, in each octave whose pixels divide the period."""
        numbers = []
        for (start, end), period in zip(ranges, self.periods, strict=True):
            side = period >> level if period and period % (1 << level) == 0 else 1 << 32
            numbers.append(((start % side + np.arange(end - start)) % side).astype(np.uint32))
        return Places(noise.key(self.seed, self.octave + level) >> 33, *numbers)

    def _grown(self, ranges: list[Range]) -> Array:
        """The planes with their detail."""
        wanted, read = [ranges], []
        for _ in range(self._depth):
            wanted.append([(a // 2 - HALO, -(-b // 2) + HALO) for a, b in wanted[-1]])
            read.append([(2 * a, 2 * b) for a, b in wanted[-1]])
        pyramid = self._pyramid([*read, wanted[-1]])
        coarsest, left_out = pyramid.pop(), self.steps.octaves > self.octave + self._depth
        grown = coarsest, np.zeros((self.steps.width * left_out, *coarsest.shape[1:]), np.int16)
        for level in reversed(range(self._depth)):
            places, made = self._places(level, read[level]), read[level]
            grown = self.steps.grown(self.octave + level, pyramid.pop(), grown, places, not level)
            made = [(a + 2 * HALO, b - 2 * HALO) for a, b in made]
            grown = _part(grown[0], made, wanted[level]), _part(grown[1], made, wanted[level])
        return grown[0]

    def _closed(self, ranges: list[Range], axis: int = 0) -> Array:
        """As `_grown`, within one period. Its end leads into its start, from `axis` on."""
        if axis == 2:
            return self._grown(ranges)
        planes, (start, end), period = (
            self._closed(ranges, axis + 1),
            ranges[axis],
            self.periods[axis],
        )
        if not period or period % (1 << max(self._depth - 1, 0)) == 0 or end <= period - _FADE:
            return planes
        first, before = max(start, period - _FADE), list(ranges)
        before[axis] = first - period, end - period
        shares = np.arange(*before[axis]) + _FADE + 1
        ours = np.moveaxis(planes, axis + 1, 2)[..., first - start :]
        theirs = np.moveaxis(self._closed(before, axis + 1), axis + 1, 2)
        ours[:] = (ours * (_FADE + 1 - shares) + theirs * shares + _FADE // 2) // (_FADE + 1)
        return planes

    def _tiles(self, axis: int, start: int, count: int) -> dict[Range, list[int]]:
        """The ranges that make up some rows or columns, each with where it lies among them."""
        period, done, tiles = self.periods[axis], 0, dict[Range, list[int]]()
        while done < count:
            at = (start + done) % period if period else start + done
            left = min(count - done, period - at) if period else count - done
            length = -(-left // -(-left // self._tile))
            tiles.setdefault((at, at + length), []).append(done)
            done += length
        return tiles

    def render(self, box: Box, work: Work) -> Array:
        rows, columns = (self._tiles(k, box[k], box[k + 2]) for k in (0, 1))
        count, peak = len(self.filters.channels.offsets), self.filters.stream.header.peak
        out = np.empty((*box[2:], count), np.min_scalar_type(peak))

        def grow(ranges: tuple[Range, Range]) -> None:
            codes = self.steps.codes(self.octave, self._closed(list(ranges)))
            for top, left in product(rows[ranges[0]], columns[ranges[1]]):
                out[top : top + len(codes), left : left + codes.shape[1]] = codes

        work.map(grow, product(rows, columns), report=True)
        return out
