"""Builds the C decoder in several ways, runs it, and says what the reference gives instead."""

import hashlib
import io
import os
import shutil
import struct
import subprocess
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import synthetic

from texcodec.errors import LimitError, StreamError
from texcodec.files.arrays import rescaled
from texcodec.limits import Limits
from texcodec.material import channels, table
from texcodec.material.filtered.syntax import texture_of
from texcodec.models.filters import reference, syntax
from texcodec.models.filters.parameters import octave_shape
from texcodec.stream import container
from texcodec.surface import reference as surfaces
from texcodec.surface.cells import whole_loop
from texcodec.surface.syntax import surface_of
from texcodec.tiling.view import scaled

ROOT = Path(__file__).resolve().parent.parent
SOURCES = sorted((ROOT / "native").glob("*.c"))
PATHS = {"best": 0, "plain": 1, "sse4": 2, "avx2": 3, "avx512": 4, "neon": 5}
ALL_CHANNELS, STORED_CHANNELS = -1, -2
OK, NOT_A_STREAM, NEWER_FORMAT, OTHER_MODEL, DAMAGED, TOO_LARGE = range(6)
SMALL_BUFFER, BAD_VIEW, BAD_MAP, BAD_ARGUMENT, MISSING_PATH, WRONG_CALL, NO_SURFACE = range(6, 13)
DECODE, WINDOW, EVEN, ATLAS, HAS_SURFACE, NULLS = range(6)
"""The kinds of call. tests/native/driver.c says what each gives back."""
DIRT = 0xA5
"""What the driver's buffers hold before a decode."""

_LIMITS = Limits(source_pixels=1 << 60, synthesis_bytes=1 << 24)
_LARGEST_VIEW = 160
"""Pixels to a side, of a view of a stream that may declare any size."""
_SANITIZERS = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
_SMALL_TILES = ["-DTXC_TILE_ROWS=40", "-DTXC_TILE_COLUMNS=56"]
"""So that small streams have many."""
_SMALL_STACK = ["env", "-i", "sh", "-c", 'ulimit -s 64 && exec "$@"', "sh"]
"""The 64 kB that the manual promises, for the driver and the C library too."""
BUILDS = {
    "plain": (["cc", "-DTXC_PLAIN_ONLY"], _SMALL_STACK),
    "debug": (["clang", "-O0"], _SMALL_STACK),
    "sanitized": (["clang", *_SANITIZERS, *_SMALL_TILES], []),
    "arm": (["aarch64-linux-gnu-gcc", "-O2", "-static"], ["qemu-aarch64"]),
}
"""The compiler with its flags, and what runs the program."""
_RUNS = [
    *(("sanitized", path) for path in ("plain", "sse4", "avx2", "avx512")),
    *[("plain", "plain"), ("arm", "neon")],
]


def lacking(reason):
    """Skip the test, for want of a tool. In CI, fail it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(*tools):
    for tool in tools:
        if not shutil.which(tool):
            lacking(f"{tool} is not installed")


def _built(command, inputs, texts):
    """The output of a compiler's command, which is kept until one of the `texts` changes."""
    name = hashlib.sha256(repr([command, texts]).encode()).hexdigest()[:16]
    if not (output := ROOT / "build/tests" / name).exists():
        output.parent.mkdir(parents=True, exist_ok=True)
        own = output.with_suffix(f".{os.getpid()}")
        subprocess.run(
            [*command, "-std=c99", f"-I{ROOT / 'native'}", "-o", own, *inputs], check=True
        )
        own.replace(output)
    return output


def compiled(command, main, sources=SOURCES, libraries=()):
    """The decoder with this main file, as a program. Programs of one command share its objects."""
    require(command[0])
    headers = [path.read_bytes() for path in sorted(ROOT.glob("native/**/*.h"))]
    objects = [_built([*command, "-c"], [own], [*headers, own.read_bytes()]) for own in sources]
    texts = [*headers, main.read_bytes(), *(own.name for own in objects)]
    return _built(command, [*objects, main, *libraries], texts)


@dataclass(frozen=True)
class Target:
    """A `txc_target`."""

    map: int
    size: int
    bits: int = 0
    rgba: bool = False
    pixel_stride: int = 0
    row_stride: int = 0


@dataclass(frozen=True)
class Call:
    """One `txc_decode`, or a call of another `kind`, with `short` bytes too little scratch."""

    halvings: int
    window: tuple | None
    targets: list
    short: int = 0
    kind: int = DECODE
    seed: int = 0
    tiles: tuple | None = None
    memory_short: int = 0
    """The bytes by which a surface's memory is too small."""


def _integers(*values):
    return struct.pack(f"={len(values)}i", *values)


def run(jobs, build="sanitized", path="best", short=0, sources=SOURCES):
    """For each (stream, calls): the status of `txc_open`, and each call's status and buffers."""
    compiler, runner = BUILDS[build]
    require(*runner[:1])
    request = bytearray()
    for data, calls in jobs:
        request += _integers(len(data)) + data + _integers(short, len(calls))
        for call in calls:
            x, y, *sides = call.window or (0, 0, 0, 0)
            request += struct.pack("=2iQ2q", call.kind, call.halvings, call.seed % 2**64, x, y)
            request += _integers(*sides, *(call.tiles or (0, 0)), call.memory_short, call.short)
            request += _integers(len(call.targets))
            for own in call.targets:
                strides = own.pixel_stride, own.row_stride
                request += _integers(own.map, own.bits, own.rgba, *strides, own.size)
    program = compiled(compiler, ROOT / "tests/native/driver.c", sources)
    command = [*runner, program, str(PATHS[path])]
    done = subprocess.run(command, input=request, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    reply = io.BytesIO(done.stdout)

    def number():
        return struct.unpack("=i", reply.read(4))[0]

    return [
        (number(), [(number(), [reply.read(number()) for _ in range(number())]) for _ in calls])
        for _, calls in jobs
    ]


def wrong_results(cases, *settings):
    """The (name, call) that fail, of `cases` that are each (stream, calls, right results)."""
    replies = run([case[:2] for case in cases.values()], *settings)
    return [
        (name, replace(call, targets=[]))
        for (name, (_, calls, results)), (_, given) in zip(cases.items(), replies, strict=True)
        for call, result, reply in zip(calls, results, given, strict=True)
        if reply != result
    ]


def assert_on_every_path(cases, subtests):
    for build, path in _RUNS:
        with subtests.test(f"{build} {path}"):
            [(status, _)] = run([(next(iter(cases.values()))[0], [])], build, path)
            if build == "sanitized" and path != "plain" and status == MISSING_PATH:
                pytest.skip(f"this processor has no {path}")
            assert not wrong_results(cases, build, path)


class Reference:
    """A stream, parsed in Python alone. Raises what the reference does."""

    def __init__(self, data):
        stream = container.unpack(data, _LIMITS)
        if stream.header.kind not in ("filters", "filtered"):
            raise StreamError("the stream is of another model")
        self.header, is_material = stream.header, stream.header.kind == "filtered"
        self.maps = table.read(stream) if is_material else []
        self._decoder = self.surface = None
        if texture := texture_of(stream) if is_material else stream:
            fields = syntax.read_fields(texture)
            self._filters = syntax.parameters_of(fields, texture.header)
            self._decoder = reference.Decoder(self._filters)
            if fields["surface"]:
                self.surface = surface_of(fields["surface"], texture.header, self._filters.wraps)
        self.octave, self.blender = cache(self._octave), cache(self._blender)

    def _octave(self, halvings):
        shape = octave_shape(self.header.size[::-1], halvings)
        return self._decoder.planes(halvings, *map(np.arange, shape))[0][
            : len(self._filters.groups)
        ]

    def _blender(self, halvings):
        return surfaces.Decoder(self.surface, self.octave, halvings)

    def _shape(self, halvings):
        return scaled(self.header.size[::-1], Fraction(1, 1 << halvings))

    def images(self, halvings, window):
        """The (h, w, channels) samples that C should give, by the index of each map."""
        shape, values = self._shape(halvings), None
        x, y, width, height = window or (0, 0, *shape[::-1])
        if self._decoder:
            values = self._decoder.values(halvings, y + np.arange(height), x + np.arange(width))
        return self._images(values, (y, x, height, width), shape)

    def window_images(self, view):
        """The same for a `synthetic.SurfaceView`."""
        (seed, halvings, (x, y, width, height), tiles), loops, shape = view, (None, None), None
        if tiles:
            shape = np.multiply(tiles[::-1], self._shape(halvings)).tolist()
            lengths = np.multiply(tiles[::-1], self.surface.shape).tolist()
            loops = tuple(map(whole_loop, self.surface.axes, lengths, shape))
        planes = self.blender(halvings).planes(seed, loops, box := (y, x, height, width))
        return self.images_of(planes, halvings, box, shape)

    def even_images(self, halvings):
        """The same for `txc_decode_even`."""
        height, width = shape = self._shape(halvings)
        planes = surfaces.evened(self.surface, self.octave(halvings))[:, :height, :width]
        return self.images_of(planes, halvings, (0, 0, *shape), shape)

    def images_of(self, planes, halvings, box, shape=None):
        """The same from the planes of a box, in a whole of this shape or in the endless plane."""
        return self._images(
            reference.values_of(self._filters.channels, planes, halvings), box, shape
        )

    def _images(self, values, box, shape):
        header, images, fields = self.header, {}, []
        if values is not None:
            fields = rescaled(values.astype(np.uint16), header.peak)
            images[STORED_CHANNELS] = np.moveaxis(fields, 0, 2)
        if not self.maps:
            whole = _samples(images[STORED_CHANNELS], header.pixel_type)
            return images | {ALL_CHANNELS: whole, 0: whole}
        depth = np.min_scalar_type(header.peak)
        codes = np.empty((*box[2:], table.channel_count(self.maps)), depth)
        channels.write_channels(self.maps, fields, codes)
        plain = [replace(map_, pixel_type=depth.name, span=None) for map_ in self.maps]
        split = channels.separated(plain, header, codes, box, shape)
        for index, map_ in enumerate(self.maps):
            images[index] = _samples(np.atleast_3d(split[map_.name]), map_.pixel_type)
        return images | {ALL_CHANNELS: _samples(codes, header.pixel_type)}


def _samples(codes, pixel_type):
    if pixel_type == "bool":
        return (codes > np.iinfo(codes.dtype).max // 2) * np.uint8(255)
    return rescaled(codes, 255 if pixel_type == "uint8" else 65535)


def targets_for(images):
    return [Target(index, own.nbytes) for index, own in images.items()]


def expectation(parsed, views):
    """The calls that ask for every map in each (halvings, window), and their right results."""
    calls, results = [], []
    for halvings, window in views:
        images = parsed.images(halvings, window)
        calls.append(Call(halvings, window, targets_for(images)))
        results.append((OK, [own.tobytes() for own in images.values()]))
    return calls, results


def surface_expectation(parsed, views):
    """The same for each `synthetic.SurfaceView`."""
    calls, results = [], []
    for view in views:
        images, (seed, halvings, window, tiles) = parsed.window_images(view), view
        calls.append(Call(halvings, window, targets_for(images), 0, WINDOW, seed, tiles))
        shapes = _integers(*(side for own in images.values() for side in own.shape[:2]))
        results.append((OK, [*(own.tobytes() for own in images.values()), shapes]))
    return calls, results


def _small_views(data):
    header = container.read_head(data)[0]
    for halvings, window in synthetic.views(data, len(data)):
        x, y, *sides = window or (0, 0, *scaled(header.size, Fraction(1, 1 << halvings)))
        yield halvings, (x, y, *(min(side, _LARGEST_VIEW) for side in sides))


def _small_expectation(parsed, data):
    if not parsed.surface:
        return expectation(parsed, _small_views(data))
    return surface_expectation(parsed, synthetic.surface_views(data, len(data), blocks=4)[::4])


def compared(streams, **settings):
    """How many of any streams decode and are refused, and those on which C and Python differ.

    Those that ask for much memory are left out.
    """
    cases = {}
    for data in streams:
        try:
            parsed = Reference(data)
        except StreamError:
            cases[data] = [], None
        except LimitError:
            continue
        else:
            if max(parsed.header.size) <= 1 << 30:
                cases[data] = _small_expectation(parsed, data)
    replies = run([(data, calls) for data, (calls, _) in cases.items()], **settings)
    differing = [
        data
        for (data, (_, results)), (status, given) in zip(cases.items(), replies, strict=True)
        if (given if status == OK else None) != results
    ]
    refused = sum(results is None for _, results in cases.values())
    return len(cases) - refused, refused, differing
