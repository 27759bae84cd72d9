"""The reference decoder of a surface: any box of its planes, in plain NumPy and integers."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from texcodec.datatypes import Box
from texcodec.surface.blocks import Block, Side, blocks_of, unstretched
from texcodec.surface.cells import Cell, Loops
from texcodec.surface.cuts import FULL_LEVELLING, Cut, Guide, inside
from texcodec.surface.parameters import Surface

Array = np.ndarray
_ONE = 128
"""The share of a patch that shows alone."""


def evened(surface: Surface, planes: Array) -> Array:
    """An octave's (planes, h, w), less the trend of the lighting."""
    if not any(axis.trends.any() for axis in surface.axes):
        return planes
    lighting = []
    for axis, side in zip(surface.axes, planes.shape[1:], strict=True):
        along = (2 * np.arange(side) + 1) * 1024 // side - 1024
        lighting.append(axis.trends @ [along * 1024, along**2 - (1 << 20) // 3] >> 14)
    rows = zip(planes.swapaxes(0, 1), lighting[0].T, strict=True)
    even = [
        np.clip(row - own[:, None] - lighting[1], -32768, 32767).astype("i2") for row, own in rows
    ]
    return np.stack(even, axis=1)


def _shares(distances: Array, bits: int) -> Array:
    """The share of the patch past a cut, so many half texels past it."""
    return np.clip(_ONE // 2 + (distances * (_ONE // 2) >> bits), 0, _ONE)


def _weights(top: Array, bottom: Array, left: Array, right: Array) -> list[Array]:
    """The four patches' weights, which sum to `_ONE`, from the shares past each of four cuts."""
    lower = left + ((right - left) * top + 64 >> 7)
    upper_right, lower_right = (top * (_ONE - lower) + 64) >> 7, (bottom * lower + 64) >> 7
    return [_ONE - lower - upper_right, upper_right, lower - lower_right, lower_right]


class Decoder:
    """A surface after some halvings. `octave` gives the source's (planes, h, w) after so many."""

    def __init__(self, surface: Surface, octave: Callable[[int], Array], halvings: int) -> None:
        self._surface, self._halvings = surface, halvings
        self._picture = evened(surface, octave(halvings))
        self._coarser = max(surface.means - halvings, 0)
        self._means = evened(surface, octave(halvings + self._coarser)).astype(np.int32)
        self._found = lru_cache(4096)(Guide(surface, evened(surface, octave(surface.guide))).cut)

    def cut(self, axis: int, side: Side, line: Cell, shifts: list[Array]) -> Cut:
        """The cut of `axis` in a row or column of cells, between the patches of two `shifts`."""
        surface, (before, after) = self._surface, side.cells
        own, octave = surface.axes[axis], surface.guide
        margin = surface.axes[1 - axis].reach
        if not own.reach:
            return Cut(np.zeros(1, int), np.array([FULL_LEVELLING]))
        borders = [after.begin - side.cells[k].origin + int(shifts[k][axis]) for k in (0, 1)]
        width = 1 << side.fitted(max(own.blend_bits, own.ramp_bits)) >> 1
        rooms = [after.begin - before.middle - width, after.middle - after.begin - width]
        if not surface.wraps[axis]:
            rooms = [min(rooms[0], borders[1]), min(rooms[1], surface.shape[axis] - borders[0])]
        least, most = (min(max(room >> octave, 0), own.reach) for room in rooms)
        corners = []
        for border, shift in zip(borders, shifts, strict=True):
            along = line.begin - line.origin + int(shift[1 - axis]) - (margin << octave)
            corner = tuple(at + (1 << octave >> 1) >> octave for at in (along, border))
            corners.append(corner if axis else corner[::-1])
        count = (line.end - line.begin - 1 >> octave) + 1 + 2 * margin
        return self._found(axis, tuple(corners), count, -least, most)

    def _past(
        self, axis: int, sides: tuple[Side, Side], line: int, shifts: list[Array]
    ) -> list[Array]:
        """For a block's pixels, the shares past one cut: of the patches, and of their means."""
        surface, side, other = self._surface, sides[axis], sides[1 - axis]
        cut, own = self.cut(axis, side, other.cells[line], shifts), surface.axes[axis]
        bits = surface.guide + 1
        along = other.places(self._halvings, other.cells[line].begin)
        along = along + (2 * surface.axes[1 - axis].reach - 1 << surface.guide)
        rows = [np.clip((along >> bits) + k, 0, len(cut.places) - 1) for k in (0, 1)]
        places, levelling = (
            (values[rows[0]] << bits) + (values[rows[1]] - values[rows[0]]) * (along % (1 << bits))
            for values in (cut.places, cut.levelling)
        )
        distances = side.places(self._halvings, side.cells[1].begin) - (places[:, None] & ~1)
        blend = side.fitted(max(own.blend_bits, self._halvings))
        sharp = _shares(distances, blend)
        wide = _shares(distances, max(side.fitted(own.ramp_bits), blend))
        wide = sharp + ((wide - sharp) * (levelling[:, None] >> bits) + 64 >> 7)
        return [sharp, wide] if axis else [sharp.T, wide.T]

    def _mean_at(self, places: list[Array]) -> Array:
        """The means at these rows and columns of the picture: bilinear, first along the rows."""
        values = self._means
        for axis in (1, 0):
            at, side = ((2 * places[axis] + 1) * 64 >> self._coarser) - 64, values.shape[1 + axis]
            first, second = (
                values.take(inside((at >> 7) + k, side, self._surface.wraps[axis]), 1 + axis)
                for k in (0, 1)
            )
            values = first + ((second - first) * np.expand_dims(at % 128, 1 - axis) >> 7)
        return values

    def _block(self, block: Block) -> Array:
        sides, shifts = block.sides, block.shifts
        shares = [self._past(1, sides, k, shifts[2 * k : 2 * k + 2]) for k in (0, 1)]
        shares += [self._past(0, sides, k, shifts[k::2]) for k in (0, 1)]
        sharp, wide = (_weights(*own) for own in zip(*shares, strict=True))
        levelled = np.array(self._surface.levelled)[:, None, None]
        total = np.full((len(self._picture), sides[0].count, sides[1].count), _ONE // 2, np.int32)
        for places, weight, wider in zip(block.places, sharp, wide, strict=True):
            if weight.any():
                total += weight.astype(np.int32) * self._picture[:, places[0][:, None], places[1]]
            if (wider != weight).any():
                total += (wider - weight) * levelled * self._mean_at(places)
        return np.clip(total >> 7, -32768, 32767)

    def planes(self, seed: int, loops: Loops, box: Box) -> Array:
        """(planes, h, w). Along an axis that has a loop, the box lies within the tile."""
        box, filters = unstretched(self._halvings, loops, box)
        values = np.empty((len(self._picture), *box[2:]), np.int32)
        for block in blocks_of(self._surface, self._halvings, seed, loops, box):
            down, across = block.sides
            part = values[:, down.first - box[0] :, across.first - box[1] :]
            part[:, : down.count, : across.count] = self._block(block)
        for axis, (at, taps) in filters.items():
            parts = (
                values.take(at + k, 1 + axis) * np.expand_dims(own, 1 - axis)
                for k, own in enumerate(taps)
            )
            values = np.clip(sum(parts, np.array(64)) >> 7, -32768, 32767)
        return values
