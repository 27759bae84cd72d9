"""A binary range coder whose every probability is an integer. See docs/format.md.

Released streams depend on every rounding here.

Each call both writes and reads: it takes the value to write (ignored when reading) and returns the
value that the stream holds. One function then describes a payload in both directions.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from math import isqrt, log2
from typing import Any

from texcodec.errors import damaged

LOW, HIGH, CODE, POSITION, READING = range(5)
"""Indices into a coder's state, which is a list or array so that compiled loops can share it."""
ONE = 1 << 16
"""A probability of one. Every `chance` is in these units."""
HALF = ONE // 2
LARGEST = (1 << 20) - 1
"""The largest magnitude that `Coder.student` codes."""
SCALES = range(-24, 57)
"""Scale classes: class n is a Student-t of scale 2 ** (n / 4)."""
MOST_OVERRUN = 64
"""The bytes past its end that reading a part may take, from format 3 on. Those zeros would
otherwise read as the slowest values, for as long as the bands last."""

_QUARTER_OCTAVES = (256, 304, 362, 431)
"""256 * 2 ** (n / 4), rounded."""


def code_bit(state: Any, buffer: Any, chance: int, bit: int) -> int:
    """Code one bit that is 1 with probability `chance` / 65536. Also compiled as it stands."""
    low, high = state[LOW], state[HIGH]
    split = low + (((high - low) * chance) >> 16)
    if state[READING]:
        bit = 1 if state[CODE] <= split else 0
    if bit:
        high = split
    else:
        low = split + 1
    while True:
        if low >> 24 != high >> 24:
            if high - low >= ONE:
                break
            # Too narrow, yet astride a byte boundary: give up the smaller side.
            boundary = (high >> 24) << 24
            if boundary - low > high - boundary:
                high = boundary - 1
            else:
                low = boundary
        at = state[POSITION]
        if state[READING]:
            byte = buffer[at] if at < len(buffer) else 0
            state[CODE] = ((state[CODE] & 0xFFFFFF) << 8) | byte
        elif at < len(buffer):
            buffer[at] = low >> 24
        state[POSITION] = at + 1
        low, high = (low & 0xFFFFFF) << 8, ((high & 0xFFFFFF) << 8) | 255
    state[LOW], state[HIGH] = low, high
    return bit


def quarter_octave(index: int) -> int:
    """256 * 2 ** (index / 4), by table."""
    return (_QUARTER_OCTAVES[index & 3] << 32) >> (32 - (index >> 2))


@lru_cache(maxsize=1 << 14)
def _tail(scale: int, magnitude: int) -> int:
    """2**96 times the chance of at least `magnitude`, under a Student-t of 4 degrees of freedom."""
    x, s = max(0, 2 * magnitude - 1) << 15, quarter_octave(scale + 32)
    inside = (x * (x * x + 6 * s * s)) << 96
    return (1 << 96) - isqrt(inside * inside // (x * x + 4 * s * s) ** 3)


def _chance(part: int, whole: int) -> int:
    """`part` / `whole` in 65536ths, kept away from 0 and 1."""
    return min(max((part << 16) // max(whole, 1), 16), ONE - 16)


@lru_cache(maxsize=1 << 14)
def _upper_chance(scale: int, start: int, middle: int, end: int) -> int:
    """The chance that a magnitude in `start..end` is at least `middle`. An `end` of 0 is none."""
    beyond = _tail(scale, end) if end else 0
    return _chance(_tail(scale, middle) - beyond, _tail(scale, start) - beyond)


class Coder:
    """Reads `data`, or writes when there is none."""

    def __init__(self, data: bytes | None = None) -> None:
        self.reading = data is not None
        self.buffer = bytearray(data or b"")
        code = int.from_bytes(self.buffer[:4].ljust(4, b"\0"))
        self.state = [0, 0xFFFFFFFF, code, 4 * self.reading, int(self.reading)]

    def bits_used(self) -> float:
        """How much of the stream has been read or written."""
        unspent = log2(self.state[HIGH] - self.state[LOW] + 1)
        return 8 * (self.state[POSITION] - 4 * self.reading) + 32 - unspent

    def check_overrun(self) -> None:
        """Refuse a part that has been read further past its end than `MOST_OVERRUN`."""
        if self.reading and self.state[POSITION] > len(self.buffer) + MOST_OVERRUN:
            raise damaged("its payload is cut short")

    def reserve(self, count: int) -> None:
        """Make room to write `count` more bytes."""
        if not self.reading and self.state[POSITION] + count > len(self.buffer):
            # A new buffer, since one cannot be resized while a debugger holds a view of it.
            self.buffer = self.buffer + bytes(count + len(self.buffer))

    def bit(self, value: int = 0, chance: int = HALF) -> int:
        """One bit that is 1 with the probability `chance` / 65536."""
        if not self.reading:
            self.reserve(8)
        return code_bit(self.state, self.buffer, chance, int(value))

    def uniform(self, value: int, count: int) -> int:
        """One of `count` equally likely values. Even damaged bytes read as one of them."""
        return self._bisect(
            value, 0, count, lambda start, middle, end: _chance(end - middle, end - start)
        )

    def student(self, value: int, scale: int) -> int:
        """A signed integer of about the size of scale class `scale`."""
        scale = min(max(scale, SCALES[0]), SCALES[-1])
        magnitude, start, end = abs(value), 0, 1
        while self.bit(magnitude >= end, _upper_chance(scale, start, end, 0)):
            if end > LARGEST:
                raise damaged("a number is too large")
            start, end = end, 2 * end
        if not start:
            return 0
        magnitude = self._bisect(magnitude, start, end, partial(_upper_chance, scale))
        return -magnitude if self.bit(value < 0) else magnitude

    def _bisect(
        self, value: int, start: int, end: int, chance: Callable[[int, int, int], int]
    ) -> int:
        """A value in `start..end`, by halving. `chance` gives the probability of an upper half."""
        while end - start > 1:
            middle = (start + end) // 2
            if self.bit(value >= middle, chance(start, middle, end)):
                start = middle
            else:
                end = middle
        return start

    def finish(self) -> bytes:
        """The shortest bytes that decode alike, given that a reader sees zeros past the end."""
        low, high = self.state[LOW], self.state[HIGH]
        endings = (-(-low >> shift) << shift for shift in (32, 24, 16, 8, 0))
        ending = next(value for value in endings if value <= high)
        return (bytes(self.buffer[: self.state[POSITION]]) + ending.to_bytes(4)).rstrip(b"\0")
