"""DirectDraw Surface files: their two headers. `dxgi.py` has the pixel formats."""

import construct as c
import numpy as np

from texcodec.files import bitfields, dxgi
from texcodec.files.arrays import has_alpha
from texcodec.files.stored import Check, Stored, unreadable

MAGIC = b"DDS "

# Flags of the pixel format.
_ALPHA = 0x1
_ALPHA_ONLY = 0x2
_FOUR_CC = 0x4
_PALETTE = 0x20
_RGB = 0x40
_YUV = 0x200
_DEPTH_BUFFER = 0x400
_PREMULTIPLIED = 0x8000
_LUMINANCE = 0x20000
_BUMP_LUMINANCE = 0x40000
_BUMP = 0x80000
_MASKED = (
    _ALPHA | _ALPHA_ONLY | _PALETTE | _RGB | _YUV | _DEPTH_BUFFER | _LUMINANCE | _BUMP_LUMINANCE
    | _BUMP
)  # fmt: skip

# Flags of the header.
_PITCH = 0x8
_FILLED_IN = 0x100F
"""The caps, height, width, pitch and pixel format are given."""
_LEVELS = 0x20000
_LINEAR_SIZE = 0x80000
_DEPTH = 0x800000

# Flags of the caps, and of the second caps.
_TEXTURE = 0x1000
_MIPMAPPED = 0x400008
_CUBE = 0x200
_FACES = 0xFC00
_VOLUME = 0x200000

# Values in the second header.
_TWO_DIMENSIONS = 3
_THREE_DIMENSIONS = 4
_TEXTURE_CUBE = 0x4
_PREMULTIPLIED_MODE = 2
_OPAQUE_MODE = 3
_CUSTOM_MODE = 4

_PALETTE_BYTES = 1024
_DX10 = int.from_bytes(b"DX10", "little")
"""The four-character code that says that the second header follows."""
_SECOND_HEADER = c.Struct(
    "format" / c.Int32ul,
    "dimension" / c.Int32ul,
    "flags" / c.Int32ul,
    "count" / c.Int32ul,
    "alpha_mode" / c.Int32ul,
)
_HEADER = c.Struct(
    c.Const(MAGIC),
    "size" / c.Default(c.Int32ul, 124),
    "flags" / c.Default(c.Int32ul, _FILLED_IN),
    "height" / c.Int32ul,
    "width" / c.Int32ul,
    "pitch" / c.Int32ul,
    "depth" / c.Default(c.Int32ul, 0),
    "levels" / c.Default(c.Int32ul, 0),
    c.Padding(44),
    "format_size" / c.Default(c.Int32ul, 32),
    "format_flags" / c.Int32ul,
    "four_cc" / c.Default(c.Int32ul, 0),
    "bits" / c.Default(c.Int32ul, 0),
    "masks" / c.Default(c.Int32ul[4], [0] * 4),
    "caps" / c.Default(c.Int32ul, _TEXTURE),
    "caps_2" / c.Default(c.Int32ul, 0),
    c.Padding(12),
    "dxgi" / c.If(c.this.four_cc == _DX10, _SECOND_HEADER),
    "end" / c.Tell,
)
_LONGEST_HEADER = 148
_RGBA_16 = 36
"""The code, in `four_cc`, of RGBA at 16 bits each."""
_BY_FOUR_CC: dict[int | bytes, str] = {
    _RGBA_16: "R16G16B16A16_UNORM", 70: "R16_UNORM", 80: "R16_UNORM", 81: "R16_UNORM",
    82: "R32_FLOAT", 110: "R16G16B16A16_SNORM", 111: "R16_FLOAT", 112: "R16G16_FLOAT",
    113: "R16G16B16A16_FLOAT", 114: "R32_FLOAT", 115: "R32G32_FLOAT", 116: "R32G32B32A32_FLOAT",
    117: "R8G8_SNORM", b"DXT1": "BC1_UNORM", b"DXT2": "BC2_UNORM", b"DXT3": "BC2_UNORM",
    b"DXT4": "BC3_UNORM", b"DXT5": "BC3_UNORM", b"RXGB": "BC3_UNORM", b"ATI1": "BC4_UNORM",
    b"BC4U": "BC4_UNORM", b"BC4S": "BC4_SNORM", b"ATI2": "BC5_UNORM", b"A2XY": "BC5_UNORM",
    b"BC5U": "BC5_UNORM", b"BC5S": "BC5_SNORM", b"BC6H": "BC6H_UF16", b"BC7L": "BC7_UNORM",
    b"BC7\0": "BC7_UNORM", b"RGBG": "R8G8B8G8_PAIRS", b"GRGB": "G8R8G8B8_PAIRS",
    b"YUY2": "Y8U8Y8V8_PAIRS", b"UYVY": "U8Y8V8Y8_PAIRS",
}  # fmt: skip
"""The pixel format's name, by a number of Direct3D 9 or by four characters."""


def _format_name(head: c.Container, code: bytes) -> str | None:
    """None if the header gives a bit mask for each channel instead."""
    if head.dxgi:
        name, what = dxgi.NAMES.get(head.dxgi.format), f"the DXGI format {head.dxgi.format}"
    elif head.format_flags & _FOUR_CC or not head.format_flags & _MASKED:
        name = _BY_FOUR_CC.get(code) or _BY_FOUR_CC.get(head.four_cc)
        what = f"the format {code.decode() if code.isalnum() else head.four_cc}"
    elif head.bits == 32 and head.masks[0] == 0xFFFFFFFF:
        return "R32_FLOAT"
    elif head.bits in (8, 16, 24, 32):
        return None
    else:
        name, what = None, f"{head.bits} bits to a pixel"
    if name is None:
        raise unreadable(f"a DDS of {what}")
    return name


def _frames(head: c.Container) -> int:
    """How many slices, faces of a cube or members of an array there are."""
    if head.dxgi:
        slices = head.depth if head.dxgi.dimension == _THREE_DIMENSIONS else head.dxgi.count
        return max(slices, 1) * (6 if head.dxgi.flags & _TEXTURE_CUBE else 1)
    if head.caps_2 & _CUBE:
        return max((head.caps_2 & _FACES).bit_count(), 1)
    return max(head.depth, 1) if head.flags & _DEPTH or head.caps_2 & _VOLUME else 1


def _pitch(head: c.Container, stored: int, rows: int, tight: int) -> int:
    """Bytes from row to row. Writers misstate it, so it counts only if the file has that length."""
    if not head.flags & _PITCH or not tight < head.pitch <= stored // rows:
        return tight
    size, levels = tight // head.width, range(1, min(head.levels, 32))
    smaller = sum(max(head.width >> k, 1) * max(rows >> k, 1) * size for k in levels)
    return head.pitch if stored > (rows * tight + smaller) * _frames(head) else tight


def _masked(data: bytes, head: c.Container) -> np.ndarray:
    """The (h, w, channels) pixels of a file whose header gives a bit mask for each channel."""
    flags, (*colours, alpha), size = head.format_flags, head.masks, head.bits // 8
    alpha = alpha if flags & (_ALPHA | _ALPHA_ONLY) or (flags & _BUMP and colours[2]) else 0
    size = 2 if size == 1 and alpha == 0xFF00 else size  # some count the grey's bits alone
    start, whole = head.end + _PALETTE_BYTES * bool(flags & _PALETTE), (1 << 8 * size) - 1
    pitch = _pitch(head, len(data) - start, head.height, head.width * size)
    words = bitfields.words_at(data, start, (head.height, head.width), size, pitch)
    if flags & _PALETTE:
        pixels = np.frombuffer(data, "u1", _PALETTE_BYTES, head.end).reshape(-1, 4)[words & 0xFF]
        if size > 1:
            pixels[..., 3] = words >> 8
        return pixels if size > 1 or pixels[..., 3].any() else pixels[..., :3]
    if flags & _LUMINANCE or len({*colours} - {0}) < 2:
        # Some writers give a grey's masks as if for 32 bits, or give none.
        alpha = alpha if alpha <= whole else 0xFF00 * (size == 2)
        grey = colours[0] if flags & _LUMINANCE else max(colours)
        grey = grey if 0 < grey <= whole and not grey & alpha else whole & ~alpha
        only_alpha = not flags & (_LUMINANCE | _RGB) and alpha
        return bitfields.channels(words, [alpha] if only_alpha else [*filter(None, (grey, alpha))])
    signed = 2 if flags & _BUMP_LUMINANCE else (4 - (flags & _ALPHA)) * bool(flags & _BUMP)
    pixels = bitfields.channels(words, colours + [alpha] * bool(alpha), signed)
    return dxgi.from_yuv(pixels) if flags & _YUV else pixels


def _named(data: bytes, head: c.Container, name: str) -> np.ndarray:
    """The (h, w, channels) pixels of a file whose format has a name."""
    shape = head.height, head.width
    count, length = dxgi.extent(name, shape)
    whole_pixels = not name.startswith("BC") and not length % head.width
    pitch = _pitch(head, len(data) - head.end, count, length) if whole_pixels else length
    return dxgi.pixels_of(
        bitfields.words_at(data, head.end, (count, length), 1, pitch), name, shape
    )


def read(data: bytes, check: Check, raw: bool) -> Stored:
    """The largest level of the first image. With `raw`, a fourth channel of data is kept."""
    try:
        head = _HEADER.parse(data[:_LONGEST_HEADER])  # which it keeps, in a cycle
    except c.StreamError:
        raise ValueError("it is cut short") from None
    if not head.width * head.height:
        raise ValueError("it has no pixels")
    check(head.width, head.height, 1)
    name = _format_name(head, code := head.four_cc.to_bytes(4, "little"))
    pixels = _named(data, head, name) if name else _masked(data, head)
    mode = head.dxgi.alpha_mode & 7 if head.dxgi else None
    if name and code == b"RXGB":  # Doom 3's normal maps, whose red is stored as alpha
        pixels = pixels[..., [3, 1, 2]]
    elif has_alpha(pixels.shape[2]) and (
        mode == _OPAQUE_MODE or (mode == _CUSTOM_MODE and not raw)
    ):
        pixels = pixels[..., :-1]
    premultiplied = bool(
        mode == _PREMULTIPLIED_MODE
        or code in (b"DXT2", b"DXT4")
        or head.format_flags & _PREMULTIPLIED
    )
    is_float = pixels.dtype.kind == "f"
    return Stored(pixels, frames=_frames(head), premultiplied=premultiplied, linear=is_float)


def written(codes: np.ndarray) -> bytes:
    """The file of (h, w, channels) uint8 or uint16. 16-bit colour always gets an alpha."""
    height, width, channels = codes.shape
    alpha = _ALPHA * (channels % 2 == 0)
    fields: dict[str, object]
    if codes.dtype == np.uint16 and channels > 1:
        samples = np.full((height, width, 4), 65535, "<u2")
        samples[..., :3] = codes[..., : 3 if channels > 2 else 1]
        samples[..., 3] = codes[..., -1] if alpha else 65535
        fields = {"format_flags": _FOUR_CC, "four_cc": _RGBA_16}
    elif channels <= 2:
        samples = codes.astype(codes.dtype.newbyteorder("<"))
        masks = [np.iinfo(codes.dtype).max, 0, 0, 0xFF00 * alpha]
        fields = {"format_flags": _LUMINANCE | alpha, "masks": masks}
    else:
        samples = codes[..., [2, 1, 0, 3][:channels]]
        masks = [0xFF0000, 0xFF00, 0xFF, 0xFF000000 * alpha]
        fields = {"format_flags": _RGB | alpha, "masks": masks}
    size = samples.shape[2] * samples.itemsize
    sizes = {"height": height, "width": width, "pitch": width * size, "bits": 8 * size}
    return _HEADER.build({**fields, **sizes, "dxgi": None}) + samples.tobytes()


def with_levels(levels: list[bytes], shape: dxgi.Shape, number: int) -> bytes:
    """The file of these mip levels, the largest first, in the DXGI format of this number."""
    name, chained = dxgi.NAMES[number], len(levels) > 1
    fields = {"height": shape[0], "width": shape[1], "pitch": dxgi.extent(name, shape)[1]}
    fields |= {"levels": len(levels), "caps": _TEXTURE | _MIPMAPPED * chained}
    fields["flags"] = _FILLED_IN | _LEVELS * chained
    if name.startswith("BC"):
        fields |= {"flags": fields["flags"] & ~_PITCH | _LINEAR_SIZE, "pitch": len(levels[0])}
    second = {"format": number, "dimension": _TWO_DIMENSIONS, "flags": 0, "count": 1}
    form = {"format_flags": _FOUR_CC, "four_cc": _DX10, "dxgi": second | {"alpha_mode": 0}}
    if name == "R8_UNORM":  # which more readers know as luminance
        form = {"format_flags": _LUMINANCE, "bits": 8, "masks": [255, 0, 0, 0], "dxgi": None}
    return b"".join([_HEADER.build({**fields, **form}), *levels])
