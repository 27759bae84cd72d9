"""Where the cells of a surface lie, and which patch each of them shows."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

from texcodec.surface.parameters import Axis, Surface

_WORD = (1 << 32) - 1


def mixed(value: int) -> int:
    """A hash of 32 bits."""
    value &= _WORD
    value = (value ^ value >> 15) * 0x2C1B3C6D & _WORD
    value = (value ^ value >> 12) * 0x297A2D39 & _WORD
    return value ^ value >> 15


def key_of(seed: int) -> int:
    return mixed(mixed((seed >> 32) + 0x9E3779B1) + seed)


def _dealt(key: int, place: int, bits: int) -> int:
    """Card number `place` of a deck of 2**bits, which `key` has shuffled."""
    mask = (1 << bits) - 1
    card = (place * (key | 1) + (key >> 8)) & mask
    return ((card ^ card >> 3) * (key >> 16 | 1) + (key >> 24)) & mask


@dataclass(frozen=True)
class Loop:
    """The stretch of the endless plane that a tile closes into a circle, along one axis."""

    start: int
    length: int
    pixels: int
    """Of the tile. It is stretched unless they make up `length`."""
    offset: int = 0
    """The place in the plane at which the tile begins."""


Loops = tuple[Loop | None, Loop | None]
"""Down and across. None leaves an axis endless."""


def lattice_length(axis: Axis, length: int) -> int:
    """The nearest length at which the lattice closes."""
    if not axis.repeats:
        return length
    units = max((2 * length * axis.repeats + axis.period) // (2 * axis.period), 1)
    return (2 * units * axis.period + axis.repeats) // (2 * axis.repeats)


def whole_loop(axis: Axis, length: int, pixels: int) -> Loop:
    """The loop that closes on the lattice, if that stretches `length` by a tenth at most."""
    closed = lattice_length(axis, length)
    return Loop(axis.first, closed if 10 * abs(closed - length) <= length else length, pixels)


@dataclass(frozen=True)
class Cell:
    """A row or a column of cells."""

    begin: int
    end: int
    origin: int
    """Where its period's place 0 lies."""
    turn: int
    """The number of its period."""
    site: int
    """Its index in that."""

    @property
    def middle(self) -> int:
        return (self.begin + self.end) >> 1


@dataclass(frozen=True)
class Cells:
    """The cells along one axis, by number: of the endless plane, or of a loop, lap after lap."""

    axis: Axis
    loop: Loop | None

    def _plain(self, number: int) -> Cell:
        turn, site = divmod(number, len(self.axis.lengths))
        begin = (origin := turn * self.axis.period) + self.axis.starts[site]
        return Cell(begin, begin + self.axis.lengths[site], origin, turn, site)

    def _plain_at(self, place: int) -> int:
        turn, rest = divmod(place - self.axis.first, self.axis.period)
        starts = self.axis.starts
        return turn * len(starts) + bisect_right(starts, rest + self.axis.first) - 1

    @cached_property
    def _ends(self) -> tuple[int, int]:
        """The first and the last cell of a loop. Under a quarter of one goes to its neighbour."""
        assert self.loop
        start, end = self.loop.start, self.loop.start + self.loop.length
        first, last = self._plain_at(start), self._plain_at(end - 1)
        head, tail = self._plain(first), self._plain(last)
        last -= last > first and 4 * (end - tail.begin) < tail.end - tail.begin
        first += last > first and 4 * (head.end - start) < head.end - head.begin
        return first, last

    def __getitem__(self, number: int) -> Cell:
        if not self.loop:
            return self._plain(number)
        (first, last), loop = self._ends, self.loop
        lap, index = divmod(number, last - first + 1)
        cell, moved = self._plain(first + index), lap * loop.length - loop.offset
        begin = cell.begin if index else loop.start
        end = cell.end if first + index < last else loop.start + loop.length
        return Cell(begin + moved, end + moved, cell.origin + moved, cell.turn, cell.site)

    def nearest_cut(self, place: int) -> int:
        """The number of the cell that begins between the two middles around a place."""
        if self.loop:
            first, last = self._ends
            lap, rest = divmod(place + self.loop.offset - self.loop.start, self.loop.length)
            inside = min(max(self._plain_at(self.loop.start + rest), first), last)
            number = lap * (last - first + 1) + inside - first
        else:
            number = self._plain_at(place)
        return number + (place >= self[number].middle)


def patch_of(
    surface: Surface, key: int, cells: tuple[Cell, Cell], kept: list[bool]
) -> tuple[int, ...]:
    """The index of a cell's patch in `surface.shifts`. Along a `kept` axis the line is the first.

    Neighbouring periods are dealt their patches from one deck, so that all are shown equally often.
    """
    lines = []
    for k, (axis, cell) in enumerate(zip(surface.axes, cells, strict=True)):
        bits, turn = axis.line_bits or 0, cell.turn & _WORD
        deck = mixed(mixed(key + 16 + k) + (turn >> bits))
        lines.append(0 if kept[k] else _dealt(deck, turn, bits))
    bits = surface.choice_bits
    shared = [axis.line_bits is not None for axis in surface.axes]
    down = 0 if shared[0] else bits if shared[1] else bits // 2
    row, column = (cell.turn & _WORD for cell in cells)
    deck = mixed(key + 4 * cells[0].site + cells[1].site)
    deck = mixed(mixed(deck + (row >> down)) + (column >> bits - down))
    choice = _dealt(deck, column << down | row & (1 << down) - 1, bits)
    return cells[0].site, cells[1].site, *lines, choice
