"""The container: a header, one or more parts, and a checksum. See docs/format.md."""

import binascii
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import construct as c

from texcodec.errors import StreamError, damaged
from texcodec.limits import UNLIMITED, Limits, Meter
from texcodec.stream.bits import bit_fields
from texcodec.versions import FORMATS, KINDS, NEWEST, Kind, first_with

MAGIC = b"\xd7x"
PIXEL_TYPES = ("bool", "uint8", "uint16", "float16", "float32", "float64")
MAX_CHANNELS = 16
LONGEST_HEAD = 1038
"""Bytes. No header, with its part lengths, is longer."""

_CHECKSUM_BYTES = 2
_WRAPPERS = ("wide", "material", "toned", "layered")
"""Kinds that take the version of the streams inside them."""


@dataclass(frozen=True)
class Header:
    kind: str
    width: int
    height: int
    channels: int
    pixel_type: str
    version: int = 1
    """The lowest format version that the stream may have. Its kind may need a higher one."""

    @property
    def format_version(self) -> int:
        return max(self.version, first_with(self.kind))

    @property
    def codec(self) -> Kind:
        """Its kind's entry in the table of its version."""
        return FORMATS[self.format_version][self.kind]

    @property
    def holds(self) -> str:
        """One of texture, material, photo and detail."""
        return self.codec.holds

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def peak(self) -> int:
        """The largest code value. Models see 8-bit or 16-bit integers, whatever the pixel type."""
        return 255 if self.pixel_type in ("bool", "uint8") else 65535


@dataclass(frozen=True)
class Stream:
    """A stream whose container has been checked and taken apart."""

    header: Header
    parts: tuple[bytes, ...]
    meter: Meter = field(default_factory=lambda: Meter(UNLIMITED), compare=False)
    """Counts what is read against the limits. It is shared with the streams inside this one."""
    data: bytes = b""
    """The bytes that it was taken from."""


class _Length(c.Construct):
    """A `VarInt` of at most four bytes."""

    def _parse(self, stream: Any, context: Any, path: str) -> int:
        value = 0
        for shift in range(0, 28, 7):
            byte = c.stream_read(stream, 1, path)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise c.IntegerError("a length is too long", path=path)

    def _build(self, obj: int, stream: Any, context: Any, path: str) -> int:
        c.VarInt.build_stream(obj, stream)
        return obj


def _side(code: Any) -> c.Construct:
    """The field of a width or height: 1, 2 or 4 bytes, or none if `code` gives a power of two."""
    written = {0: c.Int8ub, 1: c.Int16ub, 2: c.Int32ub}
    return c.Switch(code, written, default=c.Computed(lambda fields: 1 << code(fields)))


def _side_code(side: int) -> int:
    if side & (side - 1) == 0 and 8 <= side <= 1 << 15:
        return side.bit_length() - 1
    return 0 if side < 1 << 8 else 1 if side < 1 << 16 else 2


HEAD = c.Struct(
    "magic" / c.Const(MAGIC),
    *bit_fields(
        "version" / c.Nibble,
        "kind" / c.Nibble,
        "pixel_type" / c.BitsInteger(3),
        "extra_channels" / c.Nibble,
        "multipart" / c.Flag,
        "width_code" / c.Nibble,
        "height_code" / c.Nibble,
    ),
    "width" / _side(c.this.width_code),
    "height" / _side(c.this.height_code),
    "part_count" / c.IfThenElse(c.this.multipart, c.Byte, c.Computed(1)),
    "part_lengths" / c.Array(c.this.part_count, _Length()),
)


def _checksum(data: bytes) -> bytes:
    return c.Int16ub.build(binascii.crc_hqx(data, 0xFFFF))


def _head(header: Header, lengths: Sequence[int]) -> bytes:
    bits = {
        "version": header.format_version,
        "kind": list(KINDS).index(header.kind),
        "pixel_type": PIXEL_TYPES.index(header.pixel_type),
        "extra_channels": header.channels - 1,
        "multipart": len(lengths) != 1,
        "width_code": _side_code(header.width),
        "height_code": _side_code(header.height),
    }
    sides = {"width": header.width, "height": header.height}
    return HEAD.build({**bits, **sides, "part_count": len(lengths), "part_lengths": lengths})


def pack(header: Header, parts: Sequence[bytes]) -> bytes:
    """The bytes of a whole stream."""
    if header.kind in _WRAPPERS:
        inner_versions = [part[len(MAGIC)] >> 4 for part in parts[1:] if part.startswith(MAGIC)]
        header = replace(header, version=max([header.version, *inner_versions]))
    body = _head(header, [len(part) for part in parts]) + b"".join(parts)
    return body + _checksum(body)


def room(header: Header, budget: int, others: Sequence[bytes] = ()) -> int:
    """The longest part that fits in `budget` bytes beside `others`; negative if none does."""
    lengths = [len(part) for part in others]
    free = min(budget, (1 << 28) - 1) - _CHECKSUM_BYTES - sum(lengths)
    length = free - len(_head(header, [*lengths, 0]))
    while length > 0 and length + len(_head(header, [*lengths, length])) > free:
        length -= 1
    return length


def read_head(data: bytes) -> tuple[Header, list[int], int]:
    """The header, the part lengths and where the parts start, from a stream's first bytes."""
    if not data:
        raise StreamError("the stream is empty; make one with `texcodec encode`")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise StreamError("this is not a texcodec stream; make one with `texcodec encode`")
    if len(data) > len(MAGIC) and (version := data[len(MAGIC)] >> 4) > NEWEST:
        raise StreamError(
            f"the stream has format version {version} and this release reads up to {NEWEST}; "
            "upgrade texcodec"
        )
    source = io.BytesIO(data[:LONGEST_HEAD])
    try:
        head = HEAD.parse_stream(source)
    except c.ConstructError:
        raise damaged("its header is cut short or altered") from None
    if head.version == 0 or head.pixel_type >= len(PIXEL_TYPES) or not head.width * head.height:
        raise damaged("its header holds an impossible value")
    if head.kind >= len(KINDS):
        raise StreamError(f"the stream is of an unknown kind ({head.kind}); upgrade texcodec")
    if (kind := list(KINDS)[head.kind]) not in FORMATS[head.version]:
        raise damaged(f"format version {head.version} has no {kind} streams")
    channels, pixel_type = head.extra_channels + 1, PIXEL_TYPES[head.pixel_type]
    header = Header(kind, head.width, head.height, channels, pixel_type, head.version)
    return header, list(head.part_lengths), source.tell()


def unpack(data: bytes, limits: Limits) -> Stream:
    """Check a whole stream's size, header and checksum, and cut it into its parts."""
    limits.check("stream_bytes", len(data), f"a stream of {len(data)} bytes")
    header, lengths, at = read_head(data)
    expected = at + sum(lengths) + _CHECKSUM_BYTES
    if len(data) != expected:
        raise damaged(f"it has {len(data)} bytes and declares {expected}")
    if _checksum(data[:-_CHECKSUM_BYTES]) != data[-_CHECKSUM_BYTES:]:
        raise damaged("its checksum is wrong")
    width, height = header.size
    limits.check("source_pixels", width * height, f"a source of {width}x{height}")
    parts = []
    for length in lengths:
        parts.append(data[at : at + length])
        at += length
    return Stream(header, tuple(parts), Meter(limits), data)


def part_sizes(stream: Stream, *names: str) -> dict[str, int]:
    """The bytes of each part by name. All parts but the first may be absent."""
    expect_parts(stream, *range(1, len(names) + 1))
    return dict(zip(names, map(len, stream.parts), strict=False))


def expect_parts(stream: Stream, *counts: int) -> None:
    """Refuse the stream as damaged unless it has one of these counts of parts."""
    if len(stream.parts) not in counts:
        raise damaged(f"a {stream.header.kind} stream cannot have {len(stream.parts)} parts")
