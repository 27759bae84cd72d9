"""BMP files of 16, 24 and 32 bits. Pillow knows few of their layouts, and drops some alphas."""

import construct as c

from texcodec.files import bitfields
from texcodec.files.stored import Check, Stored, with_undeclared_alpha

MAGIC = b"BM"
_INFO_AT = 14
"""Where the second header starts, from which its profile's place is counted."""
_INFO_SIZES = (40, 52, 56, 108, 124)
"""Bytes of that header, in its versions for Windows."""

# Values of `compression`.
_PLAIN = 0
_BIT_FIELDS = 3
_ALPHA_BIT_FIELDS = 6

_HEADER = c.Struct(
    c.Padding(10),
    "start" / c.Int32ul,
    "info_size" / c.Int32ul,
    "width" / c.Int32sl,
    "height" / c.Int32sl,  # negative if the top row comes first
    c.Padding(2),
    "bits" / c.Int16ul,
    "compression" / c.Int32ul,
    c.Padding(20),
    "masks" / c.Int32ul[4],
    "colour_space" / c.Bytes(4),
    c.Padding(52),
    "profile_at" / c.Int32ul,
    "profile_size" / c.Int32ul,
)
"""Of the last version. The earlier ones end sooner."""
_PLAIN_MASKS = {
    16: [0x7C00, 0x3E0, 0x1F],
    24: [0xFF0000, 0xFF00, 0xFF],
    32: [0xFF0000, 0xFF00, 0xFF],
}


def read(data: bytes, check: Check, raw: bool) -> Stored | None:
    """None for a file with a palette or of another kind, which is left to Pillow."""
    head = _HEADER.parse(data[: _HEADER.sizeof()].ljust(_HEADER.sizeof(), b"\0"))
    if (
        head.info_size not in _INFO_SIZES
        or head.bits not in _PLAIN_MASKS
        or head.compression not in (_PLAIN, _BIT_FIELDS, _ALPHA_BIT_FIELDS)
    ):
        return None
    if head.width <= 0 or not head.height:
        raise ValueError("it has no pixels")
    check(head.width, abs(head.height), 1)
    shape, pitch = (abs(head.height), head.width), (head.width * head.bits + 31) // 32 * 4
    words = bitfields.words_at(data, head.start, shape, head.bits // 8, pitch)
    words = words[::-1] if head.height > 0 else words
    has_masks = head.compression != _PLAIN and any(head.masks[:3])
    masks = head.masks[:3] if has_masks else _PLAIN_MASKS[head.bits]
    has_alpha_mask = head.info_size >= 56 or head.compression == _ALPHA_BIT_FIELDS
    alpha = head.masks[3] & (1 << head.bits) - 1 if has_alpha_mask else 0
    if alpha and has_masks:
        pixels = bitfields.channels(words, [*masks, alpha])
    elif head.bits == 32 and not has_masks:
        spare = bitfields.channels(words, [*masks, 0xFF000000])
        pixels = with_undeclared_alpha(spare, quiet=raw or bool(alpha))
    else:
        pixels = bitfields.channels(words, masks)
    embedded = head.info_size == 124 and head.colour_space == b"DEBM"
    profile = data[_INFO_AT + head.profile_at :][: head.profile_size] if embedded else None
    return Stored(pixels, profile=profile)
