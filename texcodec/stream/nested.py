"""The first part of the kinds of stream that are built from other streams or payloads."""

from dataclasses import replace
from typing import Any

import construct as c

from texcodec.errors import damaged
from texcodec.options import HOSTS
from texcodec.stream import container
from texcodec.stream.bits import bit_fields
from texcodec.stream.container import Stream
from texcodec.versions import KINDS, MODELS, TILE_MODELS

_HELD = {"material": (*TILE_MODELS, "wide"), "maps": MODELS, "toned": (*MODELS, "wide")}
"""The kinds that each kind of stream may hold inside it, where those are not `TILE_MODELS`."""
WIDE_SCALES = range(3, 17)
"""The scales allowed. A coarse pixel is 2**scale fine pixels wide."""
WIDE = c.Struct(
    "scale" / c.Byte, "mean" / c.Array(c.this._params.channels, c.Int16ub), c.Terminated
)

MATERIAL = c.Struct(
    "maps"
    / c.PrefixedArray(
        c.Byte,
        c.Struct(
            *bit_fields(
                "pixel_type" / c.BitsInteger(3),
                "extra_channels" / c.BitsInteger(2),
                "normal" / c.Flag,
                "grey_as_colour" / c.Flag,
                c.Const(0, c.Bit),
            ),
            "shared" / c.Byte,
            "rest" / c.Prefixed(c.Byte, c.GreedyBytes),
        ),
    ),
    c.Terminated,
)

_CHANNEL = c.BitStruct(
    "has_field" / c.Flag,
    "inverted" / c.If(c.this.has_field, c.Flag),
    "field" / c.If(c.this.has_field, c.BitsInteger(6)),
    "constant" / c.If(lambda this: not this.has_field, c.Padded(23, c.BitsInteger(16))),
)
MAPS = c.Struct(
    "maps"
    / c.PrefixedArray(
        c.Byte,
        c.Struct(
            *bit_fields(
                "pixel_type" / c.BitsInteger(3),
                "extra_channels" / c.BitsInteger(2),
                "grey_as_colour" / c.Flag,
                "exr" / c.Flag,
                "has_size" / c.Flag,
                "has_span" / c.Flag,
                "role" / c.BitsInteger(7),
            ),
            "shared" / c.Byte,
            "rest" / c.Prefixed(c.Byte, c.GreedyBytes),
            "size" / c.If(c.this.has_size, c.Int32ub[2]),
            "span" / c.If(c.this.has_span, c.Float64b[2]),
            "channels" / c.Array(c.this.extra_channels + 1, _CHANNEL),
        ),
    ),
    c.Terminated,
)

PHOTO = c.Struct(
    "host" / c.OneOf(c.Byte, range(len(HOSTS))),
    "strength" / c.Byte,
    "base" / c.GreedyBytes,
)
LAYERED = c.Struct(
    *bit_fields(
        c.Const(0, c.Nibble),
        "grain" / c.Flag,
        "bare" / c.Flag,
        "host" / c.OneOf(c.BitsInteger(2), range(len(HOSTS))),
    ),
    "base" / c.GreedyBytes,
)


def parse(struct: c.Construct, stream: Stream) -> Any:
    """The fields of a stream's first part. A part that does not parse is refused as damaged."""
    try:
        return struct.parse(b"".join(stream.parts[:1]), channels=stream.header.channels)
    except c.ConstructError:
        raise damaged(f"the first part of this {stream.header.kind} stream is wrong") from None


def wide_fields(stream: Stream) -> Any:
    container.expect_parts(stream, 3)
    if (fields := parse(WIDE, stream)).scale not in WIDE_SCALES:
        raise damaged("the scale of its wide features is impossible")
    return fields


def layered_fields(stream: Stream) -> Any:
    container.expect_parts(stream, 1, 2)
    return parse(LAYERED, stream)


def inner(outer: Stream, index: int) -> Stream:
    """Unpack a part that is itself a stream, and check that it belongs in `outer`."""
    stream = replace(container.unpack(outer.parts[index], outer.meter.limits), meter=outer.meter)
    header, parent = stream.header, outer.header
    kinds = _HELD.get(parent.kind, TILE_MODELS)
    if parent.kind == "layered":
        kinds, fits = ("detail",), (header.size, header.channels) == (parent.size, parent.channels)
    elif parent.kind == "toned":
        pixels = parent.channels, parent.peak
        fits = header.size == parent.size and (header.channels, header.peak) == pixels
    elif parent.kind == "maps":
        fits = header.peak == 65535 and (header.size == parent.size or not KINDS[header.kind].whole)
    else:
        pixels = (1, 255) if parent.kind == "photo" else (parent.channels, parent.peak)
        fits = (header.channels, header.peak) == pixels
    if header.kind not in kinds or not fits or header.version > parent.version:
        raise damaged(f"a {parent.kind} stream holds a stream that does not belong in it")
    return stream
