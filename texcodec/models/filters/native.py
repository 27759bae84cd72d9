"""The C decoder, where it was built at install. It gives the same pixels, without the GIL."""

import mmap
import os
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from functools import cache, partial
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Box
from texcodec.errors import StreamError, damaged, warn
from texcodec.limits import Limits
from texcodec.models.filters import tables
from texcodec.surface.cells import Loops
from texcodec.work import Work

ALL_CHANNELS, STORED_CHANNELS = -1, -2
"""These stand for the index of a map, as native/txc.h explains."""
LONGEST_SIDE = 1 << 30
_DAMAGED, _TOO_LARGE = 4, 5
_BEST_PATH = 0
_BAND_PIXELS = 1 << 23
"""About the most of a surface that one call writes."""
_GROWN_AT_ONCE, _BYTES_PER_VALUE = 1 << 25, 8
"""A surface of fewer bytes than these, in all or for each value of a window, is grown whole."""
_RESERVED = 4
"""So many times the limit on memory may be set aside for a surface, but not written."""
Targets = tuple[tuple[int, int, np.ndarray], ...]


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


def _targets(measure: Callable[[int], tuple[int, ...]], maps: Sequence[tuple[int, int]]) -> Targets:
    """A new array for each (index, bits) of `maps`, in the shape that `measure` gives it."""
    return tuple((index, bits, np.empty(measure(index), f"uint{bits}")) for index, bits in maps)


def _share(
    call: Callable[[Any, np.ndarray], None], pieces: Iterable[Any], scratch_size: int, work: Work
) -> None:
    """Call C for each piece of a job, with a scratch buffer for each thread."""
    scratches = deque[np.ndarray]()

    def run(piece: Any) -> None:
        try:
            scratch = scratches.pop()
        except IndexError:
            scratch = np.empty(scratch_size, np.uint8)
        call(piece, scratch)
        scratches.append(scratch)

    work.map(run, pieces, report=True)


def chain(rgba: np.ndarray, family: str, role: int, cutoff: float, levels: int = 1) -> bytes:
    """The blocks of so many levels of (h, w, 4) uint8, or of all for 0. See `txc_texture`."""
    number = 1 + ("BC7", "BC5", "BC4", "ASTC").index(family)
    write = _extension().write_chain
    return bytes(write(rgba.tobytes(), rgba.shape[1], number, role, cutoff or -1, levels))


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
        targets = _targets(partial(self._c.measure, self._opened, view), maps)
        self.write(view, targets, work)
        return [image for _, _, image in targets]

    def write(self, view: tuple[int, ...], targets: Targets, work: Work) -> None:
        """Decode (halvings, *box) into each (index, bits, array) of `targets`."""
        tiles, scratch_size = self._c.plan(self._opened, view)
        decode = partial(self._c.decode_tile, self._opened, view, targets)
        _share(decode, range(tiles), scratch_size, work)

    def write_planes(self, halvings: int, out: np.ndarray, work: Work) -> None:
        """Grow a whole octave into (h, planes, w) int16."""
        (rows, columns), _, scratch_size = self._c.plan_planes(self._opened, halvings)
        grow = partial(self._c.grow_planes, self._opened, halvings, out)
        _share(grow, range(rows * columns), scratch_size, work)


class SurfaceDecoder:
    """The surface of an open stream, after some halvings. Threads may share it.

    Its picture is grown as windows need it, so that one window of a huge source takes little.
    """

    def __init__(self, decoder: Decoder, halvings: int, limits: Limits) -> None:
        self._c, self._decoder, opened = _extension(), decoder, decoder._opened
        with _reading():
            size = self._c.surface_memory(opened, halvings)
        limits.check("synthesis_bytes", size // _RESERVED, f"a surface of {size // 10**6} MB")
        self._memory = (  # only those pages of a mapping that are written take memory
            np.empty(size, np.uint8)
            if size < _GROWN_AT_ONCE
            else mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
        )
        self._surface, self._scratch_size = self._c.begin_surface(opened, halvings, self._memory)
        counts, self._tile, self._tile_scratch = self._c.plan_planes(opened, halvings)
        self._grown, self._lock, self._limits = np.zeros(counts, bool), threading.Lock(), limits

    def grow(self, places: Iterable[Sequence[np.ndarray]], values: int, work: Work) -> None:
        """Grow the picture at each (rows, columns), for an output of so many values."""
        with self._lock:
            if self._grown.all():
                return
            size, wanted = len(self._memory), np.zeros_like(self._grown)
            if size < max(_GROWN_AT_ONCE, _BYTES_PER_VALUE * values):
                wanted[:], places = True, ()
            for rows, columns in places:
                down, across = np.unique(rows // self._tile[0]), np.unique(columns // self._tile[1])
                wanted[np.ix_(down, across)] = True
            tiles = np.flatnonzero(wanted & ~self._grown).tolist()
            Cost(memory=size * len(tiles) // wanted.size).check(self._limits, values)
            _share(partial(self._c.grow_surface, self._surface), tiles, self._tile_scratch, work)
            self._grown |= wanted

    def images(
        self, seed: int, loops: Loops, box: Box, maps: Sequence[tuple[int, int]], work: Work
    ) -> list[np.ndarray]:
        """As `Decoder.images`, once the picture is grown. The box lies within any tile."""
        view = seed % 2**64, *box, *(astuple(loop) if loop else (0,) * 4 for loop in loops)
        targets = _targets(partial(self._c.measure_surface, self._surface, view), maps)
        # Each band finds its own cuts, so there are only enough for the threads and for progress.
        count = work.threads * -(-box[2] * box[3] // _BAND_PIXELS // work.threads)
        bands = pairwise(sorted({box[2] * k // count for k in range(count + 1)}))
        decode = partial(self._c.decode_surface, self._surface, view, targets)
        _share(decode, bands, self._scratch_size, work)
        return [image for _, _, image in targets]
