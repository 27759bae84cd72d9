"""The C decoder, where it was built at install. It gives the same pixels, without the GIL."""

import os
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from texcodec.datatypes import Box
from texcodec.errors import StreamError, damaged, warn
from texcodec.limits import Limits
from texcodec.models.filters import tables
from texcodec.work import Work

ALL_CHANNELS, STORED_CHANNELS = -1, -2
"""These stand for the index of a map, as native/txc.h explains."""
LONGEST_SIDE = 1 << 30
_DAMAGED, _TOO_LARGE = 4, 5
_BEST_PATH = 0


@cache
def _extension() -> Any:
    try:
        extension = import_module(f"{__package__}._txc")
    except ImportError:
        return None
    version = import_module("texcodec").__version__
    if extension.built_from() != (version, zlib.crc32(tables.file_bytes())):
        warn(
            "the C decoder was built from other sources, so the slower one in Python is used; "
            "install texcodec again, or run tools/make_native.py --build"
        )
        return None
    return extension


def available() -> bool:
    """Whether the C decoder is built, is up to date, and is not turned off by TEXCODEC_NATIVE=0."""
    return os.environ.get("TEXCODEC_NATIVE") != "0" and _extension() is not None


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        status, message = error.args
        if status == _DAMAGED:
            raise damaged("its payload is cut short, or a field is out of range") from None
        raise (MemoryError if status == _TOO_LARGE else StreamError)(message) from None


class Decoder:
    """An open `filters` or `filtered` stream, or a detail layer. Threads may share it."""

    def __init__(
        self,
        data: bytes,
        limits: Limits,
        path: int = _BEST_PATH,
        base: np.ndarray | None = None,
        seed: int = 0,
    ) -> None:
        """A detail layer needs the contiguous code values of its `base`."""
        self._c, more = _extension(), () if base is None else (8 * base.itemsize, seed, base)
        with _reading():
            self.memory, (down, across) = self._c.read_info(data)
        self.wraps = bool(down), bool(across)
        limits.check("synthesis_bytes", self.memory, f"a layout of {self.memory // 10**6} MB")
        with _reading():
            self._opened = self._c.open(data, path, *more)

    def images(
        self, halvings: int, box: Box, maps: Sequence[tuple[int, int]], work: Work
    ) -> list[np.ndarray]:
        """For each (index, bits) of `maps`, the (h, w, channels) code values of a box."""
        view = halvings, *box
        targets = tuple(
            (index, bits, np.empty(self._c.measure(self._opened, view, index), f"uint{bits}"))
            for index, bits in maps
        )
        self.write(view, targets, work)
        return [image for _, _, image in targets]

    def write(
        self, view: tuple[int, ...], targets: tuple[tuple[int, int, np.ndarray], ...], work: Work
    ) -> None:
        """Decode (halvings, *box) into each (index, bits, array) of `targets`."""
        (tiles, scratch_size), scratches = self._c.plan(self._opened, view), deque[np.ndarray]()

        def decode(tile: int) -> None:
            try:
                scratch = scratches.pop()
            except IndexError:
                scratch = np.empty(scratch_size, np.uint8)
            self._c.decode_tile(self._opened, view, tile, targets, scratch)
            scratches.append(scratch)

        work.map(decode, range(tiles), report=True)

    # The steps of a new arrangement. `regrowing.Steps` describes them.

    @property
    def network(self) -> tuple[int, int]:
        octaves, width = self._c.network(self._opened)
        return octaves, width

    def write_layout(self, octave: int, top: int, left: int, out: np.ndarray) -> None:
        self._c.grow_layout(self._opened, octave, top, left, out)

    def write_octave(self, octave: int, *arrays: np.ndarray | int) -> None:
        self._c.grow_step(self._opened, octave, *arrays)

    def write_codes(self, octave: int, planes: np.ndarray, out: np.ndarray) -> None:
        self._c.mix_planes(self._opened, octave, planes, 8 * out.itemsize, out)
