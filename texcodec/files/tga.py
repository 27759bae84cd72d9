"""Truevision TGA files. Pillow passes over what they say of their alpha, and lacks some depths."""

import construct as c
import numpy as np
from PIL import Image

from texcodec.files import bitfields
from texcodec.files.stored import Check, Stored, with_undeclared_alpha

_HEADER = c.Struct(
    "id_length" / c.Byte,
    "has_palette" / c.Byte,
    "image_type" / c.Byte,
    "first_entry" / c.Int16ul,
    "entries" / c.Int16ul,
    "entry_bits" / c.Byte,
    c.Padding(4),
    "width" / c.Int16ul,
    "height" / c.Int16ul,
    "bits" / c.Byte,
    "descriptor" / c.Byte,
)

# Image types, and the flag that is added to them.
_MAPPED = 1
_COLOUR = 2
_GREY = 3
_RUN_LENGTH = 8

# Bits of the descriptor.
_ATTRIBUTE_BITS = 0x0F
_RIGHT_FIRST = 0x10
_TOP_FIRST = 0x20

# Attribute types, in the extension area.
_NO_ALPHA = (0, 1)
_RETAINED = 2
_PREMULTIPLIED = 4

_FOOTER = b"TRUEVISION-XFILE.\0"
_ATTRIBUTE_TYPE_AT = 494
_DEPTHS = {_MAPPED: (8, 16), _COLOUR: (15, 16, 24, 32), _GREY: (8, 16)}
_MASKS = {
    15: [0x7C00, 0x3E0, 0x1F],
    16: [0x7C00, 0x3E0, 0x1F, 0x8000],
    24: [0xFF0000, 0xFF00, 0xFF],
    32: [0xFF0000, 0xFF00, 0xFF, 0xFF000000],
}
"""Of a colour, by its bits."""


def _header(data: bytes) -> c.Container:
    # What `construct` parses is a cycle, which would keep the whole file until a collection.
    return _HEADER.parse(data[: _HEADER.sizeof()])


def is_tga(data: bytes) -> bool:
    """The format has no signature, so this is whether the header makes sense."""
    if len(data) < _HEADER.sizeof():
        return False
    head = _header(data)
    kind = head.image_type & ~_RUN_LENGTH
    palette_fits = (head.has_palette, kind == _MAPPED) == (0, False) or (
        head.has_palette == 1 and head.entry_bits in _MASKS
    )
    return palette_fits and head.bits in _DEPTHS.get(kind, ()) and head.width * head.height > 0


def _expanded(packets: bytes, count: int, size: int) -> bytes:
    """`count` pixels of `size` bytes. They are taken as one row, since runs may cross rows."""
    mode = ("L", "LA", "RGB", "RGBA")[size - 1]
    return Image.frombytes(mode, (count, 1), packets, "tga_rle", mode, 1, 8 * size).tobytes()


def _attribute_type(data: bytes) -> int | None:
    """What the extension area says of the alpha; None if there is no such area."""
    area = int.from_bytes(data[-26:-22], "little") if data.endswith(_FOOTER) else 0
    return data[area + _ATTRIBUTE_TYPE_AT] if 0 < area < len(data) - _ATTRIBUTE_TYPE_AT else None


def _pixels(data: bytes, head: c.Container) -> np.ndarray:
    """(h, w, channels) in the file's order, with any attribute bits as the last channel."""
    shape, kind = (head.height, head.width), head.image_type & ~_RUN_LENGTH
    size, entry_size = (head.bits + 7) // 8, (head.entry_bits + 7) // 8
    palette_at = _HEADER.sizeof() + head.id_length
    body = data[palette_at + head.has_palette * head.entries * entry_size :]
    if head.image_type & _RUN_LENGTH:
        body = _expanded(body, head.width * head.height, size)
    words = bitfields.words_at(body, 0, shape, size, head.width * size)
    if kind == _GREY:
        return bitfields.channels(words, [0xFF, 0xFF00][:size])
    if kind == _COLOUR:
        return bitfields.channels(words, _MASKS[head.bits])
    entries = bitfields.words_at(data, palette_at, (1, head.entries), entry_size, 0)
    palette = bitfields.channels(entries, _MASKS[head.entry_bits])[0]
    pixels = palette.take(words.astype(np.int32) - head.first_entry, axis=0, mode="clip")
    return pixels[..., 2:] if (pixels[..., :3] == pixels[..., :1]).all() else pixels


def read(data: bytes, check: Check, raw: bool) -> Stored:
    """With `raw`, attribute bits that are data and no alpha are kept."""
    head = _header(data)
    check(head.width, head.height, 1)
    down, across = head.descriptor & _TOP_FIRST, not head.descriptor & _RIGHT_FIRST
    pixels = _pixels(data, head)[:: 1 if down else -1, :: 1 if across else -1]
    if pixels.shape[2] % 2:
        return Stored(pixels)
    stated, kind = _attribute_type(data), head.image_type & ~_RUN_LENGTH
    if stated in _NO_ALPHA or (stated == _RETAINED and not raw):
        return Stored(pixels[..., :-1])
    declared = stated is not None or head.descriptor & _ATTRIBUTE_BITS
    if {_COLOUR: head.bits, _MAPPED: head.entry_bits}.get(kind) == 16:
        # Writers disagree on which value of the one bit is opaque, so it counts only if it varies.
        pixels = pixels if declared and np.ptp(pixels[..., -1]) else pixels[..., :-1]
    elif not declared and kind == _GREY:  # one sample of 16 bits
        pixels = np.ascontiguousarray(pixels).view("<u2")
    elif not declared:
        pixels = with_undeclared_alpha(pixels, quiet=raw or kind == _MAPPED)
    return Stored(pixels, premultiplied=stated == _PREMULTIPLIED)
