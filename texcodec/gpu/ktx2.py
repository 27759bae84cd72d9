"""KTX 2.0 files of one 2D texture, with no supercompression."""

from math import lcm
from typing import Any

import construct as c
import numpy as np

from texcodec import __version__
from texcodec.datatypes import Shape
from texcodec.gpu.formats import Format

_HEADER = c.Struct(
    c.Const(b"\xabKTX 20\xbb\r\n\x1a\n"),
    "vk_format" / c.Int32ul,
    "type_size" / c.Int32ul,
    "width" / c.Int32ul,
    "height" / c.Int32ul,
    "depth" / c.Const(0, c.Int32ul),
    "layers" / c.Const(0, c.Int32ul),
    "faces" / c.Const(1, c.Int32ul),
    "levels" / c.Int32ul,
    "supercompression" / c.Const(0, c.Int32ul),
    "descriptor" / c.Int32ul[2],  # offset and length, as for the next two
    "metadata" / c.Int32ul[2],
    "global_data" / c.Const([0, 0], c.Int64ul[2]),
)
_LEVEL = c.Struct("offset" / c.Int64ul, "length" / c.Int64ul, "uncompressed" / c.Int64ul)
_SAMPLE = c.Struct(
    "bit_offset" / c.Int16ul,
    "last_bit" / c.Int8ul,
    "channel" / c.Int8ul,
    "position" / c.Padding(4),
    "range" / c.Int32ul[2],
)
_DESCRIPTOR = c.Struct(
    "total_size" / c.Int32ul,
    "vendor_and_type" / c.Const(0, c.Int32ul),
    "version" / c.Const(2, c.Int16ul),
    "block_size" / c.Int16ul,
    "model" / c.Int8ul,
    "primaries" / c.Int8ul,
    "transfer" / c.Int8ul,
    "premultiplied" / c.Const(0, c.Int8ul),
    "last_texel" / c.Int8ul[4],
    "plane_bytes" / c.Padded(8, c.Int8ul),
)
"""The Khronos Data Format's basic descriptor, which its samples follow."""

_MODELS = {"BC4": 131, "BC5": 132, "BC7": 134, "ASTC": 162}
_RGBSDA = 1
_UNSPECIFIED, _BT_709 = 0, 1
_LINEAR, _SRGB = 1, 2
_ALPHA = 15
_LINEAR_SAMPLE, _SIGNED_FLOAT = 0x10, 0xC0
_FLOAT_RANGE = np.array([-1, 1], np.float32).view(np.uint32).tolist()


def _samples(form: Format) -> list[dict[str, Any]]:
    count = form.channels if form.side == 1 or form.family == "BC5" else 1
    bits, floats = 8 * form.block_bytes // count, "f" in form.sample
    channels = (0, 1, 2, _ALPHA | _LINEAR_SAMPLE * form.srgb)[:count]
    return [
        {
            "bit_offset": index * bits,
            "last_bit": bits - 1,
            "channel": channel | _SIGNED_FLOAT * floats,
            "range": _FLOAT_RANGE if floats else [0, 2 ** min(bits, 32) - 1],
        }
        for index, channel in enumerate(channels)
    ]


def _descriptor(form: Format, is_colour: bool) -> bytes:
    samples = b"".join(map(_SAMPLE.build, _samples(form)))
    size = _DESCRIPTOR.sizeof() + len(samples)
    fields = {
        "total_size": size,
        "block_size": size - 4,
        "model": _MODELS.get(form.family, _RGBSDA),
        "primaries": _BT_709 if is_colour else _UNSPECIFIED,
        "transfer": _SRGB if form.srgb else _LINEAR,
        "last_texel": [form.side - 1, form.side - 1, 0, 0],
        "plane_bytes": form.block_bytes,
    }
    return _DESCRIPTOR.build(fields) + samples


def written(levels: list[bytes], shape: Shape, form: Format, is_colour: bool) -> bytes:
    """The file of these levels, the largest first. It stores them the other way round."""
    descriptor = _descriptor(form, is_colour)
    writer = f"KTXwriter\0texcodec {__version__}\0".encode()
    metadata = c.Aligned(4, c.Prefixed(c.Int32ul, c.GreedyBytes)).build(writer)
    start = _HEADER.sizeof() + len(levels) * _LEVEL.sizeof()
    body, index = bytearray(descriptor + metadata), list[bytes]()
    for level in reversed(levels):
        body += bytes(-(start + len(body)) % lcm(form.block_bytes, 4))
        place = {"offset": start + len(body), "length": len(level), "uncompressed": len(level)}
        index.insert(0, _LEVEL.build(place))
        body += level
    header = {
        "vk_format": form.vulkan,
        "type_size": np.dtype(form.sample).itemsize,
        "width": shape[1],
        "height": shape[0],
        "levels": len(levels),
        "descriptor": [start, len(descriptor)],
        "metadata": [start + len(descriptor), len(metadata)],
    }
    return b"".join([_HEADER.build(header), *index, body])
