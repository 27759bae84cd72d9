"""Direct3D's pixel formats, as DDS files hold them. Most are decoded from their names alone.

A name lists the channels from the lowest bit up, and then their type: B5G6R5_UNORM.
"""

import re
from collections.abc import Iterator

import numpy as np
from PIL import Image

from texcodec.files import bitfields
from texcodec.files.stored import like, peak_of, unreadable

_INTEGERS = "UNORM UINT SNORM SINT"
_BYTES = "UNORM UNORM UINT SNORM SINT"
_FAMILIES = {
    1: ("R32G32B32A32", "FLOAT FLOAT UINT SINT"), 5: ("R32G32B32", "FLOAT FLOAT UINT SINT"),
    9: ("R16G16B16A16", f"UNORM FLOAT {_INTEGERS}"), 15: ("R32G32", "FLOAT FLOAT UINT SINT"),
    19: ("R32X32", "FLOAT FLOAT FLOAT"), 23: ("R10G10B10A2", "UNORM UNORM UINT"),
    26: ("R11G11B10", "FLOAT"), 27: ("R8G8B8A8", f"UNORM {_BYTES}"),
    33: ("R16G16", f"UNORM FLOAT {_INTEGERS}"), 39: ("R32", "FLOAT FLOAT FLOAT UINT SINT"),
    44: ("R24X8", "UNORM UNORM UNORM"), 48: ("R8G8", _BYTES),
    53: ("R16", f"UNORM FLOAT UNORM {_INTEGERS}"), 60: ("R8", _BYTES), 65: ("A8", "UNORM"),
    66: ("R1", "UNORM"), 67: ("R9G9B9E5", "SHAREDEXP"), 68: ("R8G8B8G8", "PAIRS"),
    69: ("G8R8G8B8", "PAIRS"), 70: ("BC1", "UNORM " * 3), 73: ("BC2", "UNORM " * 3),
    76: ("BC3", "UNORM " * 3), 79: ("BC4", "UNORM UNORM SNORM"), 82: ("BC5", "UNORM UNORM SNORM"),
    85: ("B5G6R5", "UNORM"), 86: ("B5G5R5A1", "UNORM"), 87: ("B8G8R8A8", "UNORM"),
    88: ("B8G8R8X8", "UNORM"), 89: ("R10G10B10A2", "BIASED"), 90: ("B8G8R8A8", "UNORM UNORM"),
    92: ("B8G8R8X8", "UNORM UNORM"), 94: ("BC6H", "UF16 UF16 SF16"), 97: ("BC7", "UNORM " * 3),
    100: ("V8U8Y8A8", "UNORM"), 101: ("U10Y10V10A2", "UNORM"), 102: ("U16Y16V16A16", "UNORM"),
    103: ("Y8", "PLANES"), 104: ("Y16", "PLANES PLANES"), 107: ("Y8U8Y8V8", "PAIRS"),
    108: ("Y16U16Y16V16", "PAIRS PAIRS"), 115: ("B4G4R4A4", "UNORM"), 191: ("A4B4G4R4", "UNORM"),
}  # fmt: skip
"""The channels, and the types of the formats from this number on. X is not used.

A typeless format, a depth and an sRGB one are named as the plain format with the same bits.
PAIRS holds two pixels that share all but one channel. PLANES is luma, then chroma at half size.
"""
NAMES = {
    first + step: f"{layout}_{kind}"
    for first, (layout, kinds) in _FAMILIES.items()
    for step, kind in enumerate(kinds.split())
}
"""By the number of the DXGI format."""
_BLOCK_MODES = {"BC4": "L", "BC5": "RGB"}
"""Pillow's mode for each block compression that has no alpha."""

Shape = tuple[int, int]


def _fields(layout: str) -> Iterator[tuple[str, int]]:
    """Yield each channel's letter and mask."""
    shift = 0
    for letter, bits in re.findall(r"([A-Z])(\d+)", layout):
        yield letter, (1 << int(bits)) - 1 << shift
        shift += int(bits)


def extent(name: str, shape: Shape) -> Shape:
    """The rows that an image takes in a file, and the bytes of each. A row of blocks is one."""
    (layout, kind), (height, width) = name.split("_"), shape
    if layout.startswith("BC"):
        return -(-height // 4), -(-width // 4) * (8 if layout in ("BC1", "BC4") else 16)
    bits = max(mask for _, mask in _fields(layout)).bit_length()
    if kind == "PLANES":
        return height + -(-height // 2), -(-width // 2) * bits // 4
    return height, -(-(-(-width // 2) if kind == "PAIRS" else width) * bits // 8)


def from_yuv(yuv: np.ndarray) -> np.ndarray:
    """(h, w, 3 or 4) of video's range to RGB, by BT.601. Any alpha is kept."""
    peak = peak_of(yuv)
    y, u, v = np.moveaxis(yuv[..., :3] * np.float32(256 / (peak + 1)), 2, 0)
    y, u, v = (y - 16) / 219, (u - 128) / 224, (v - 128) / 224
    rgb = np.dstack([y + 1.402 * v, y - 0.344136 * u - 0.714136 * v, y + 1.772 * u])
    return np.dstack([like(rgb.clip(0, 1) * peak, yuv), yuv[..., 3:]])


def _from_blocks(rows: np.ndarray, layout: str, kind: str, shape: Shape) -> np.ndarray:
    if layout == "BC6H":  # which Pillow would clip to 8 bits
        import imagecodecs

        whole, number = (4 * len(rows), rows.shape[1] // 4, 3), -6 if kind == "SF16" else 6
        halves = np.asarray(imagecodecs.bcn_decode(rows.tobytes(), number, shape=whole))
        return halves[: shape[0], : shape[1]]
    blocks = rows.reshape(-1, 8).copy()
    if kind == "SNORM":  # with its two ends made unsigned, it is a block of the unsigned format
        blocks[:, :2] = np.round(bitfields.offset_binary(blocks[:, :2], 255) * (255 / 254))
    mode, number = _BLOCK_MODES.get(layout, "RGBA"), int(layout[2])
    image = Image.frombytes(mode, shape[::-1], blocks.tobytes(), "bcn", number, layout)
    return np.atleast_3d(np.asarray(image))


def _small_float(words: np.ndarray, mask: int) -> np.ndarray:
    """A float of 10 or 11 bits is one of 16, without the sign and the last bits."""
    values, largest = bitfields.field(words, mask)
    return (values << 15 - largest.bit_length()).astype(np.uint16).view(np.float16)


def _planes(rows: np.ndarray, layout: str, kind: str) -> list[np.ndarray]:
    """Each channel of the layout, as floats or at the full range of uint8 or uint16."""
    masks = [mask for _, mask in _fields(layout)]
    size = masks[-1].bit_length() // 8
    if kind == "FLOAT" and layout != "R11G11B10":
        floats = rows.view(f"<f{size // len(masks)}")
        return [floats[:, index :: len(masks)] for index in range(len(masks))]
    words = rows.view(f"<u{size}")
    if kind == "FLOAT":
        return [_small_float(words, mask) for mask in masks]
    if kind in ("SHAREDEXP", "BIASED") or layout == "R24X8":
        *values, last = (bitfields.field(words, mask)[0].astype(np.float32) for mask in masks)
        if kind == "BIASED":
            return [(plane - 384) / 510 for plane in values] + [last / 3]
        gain = 2 ** (last - 24) if kind == "SHAREDEXP" else 1 / 0xFFFFFF
        return [plane * gain for plane in values] + [last]
    signed = len(masks) * (kind == "SNORM")
    return list(np.moveaxis(bitfields.channels(words, masks, signed), 2, 0))


def pixels_of(rows: np.ndarray, name: str, shape: Shape) -> np.ndarray:
    """(h, w, channels) from the bytes of an image, which have the shape that `extent` gives.

    Red and green alone get a blue of 0. Signed values of -1..1 become black to white.
    """
    (layout, kind), (height, width) = name.split("_"), shape
    if kind == "SINT" or (kind == "UINT" and "32" in layout):
        cause = "signed" if kind == "SINT" else "32-bit"
        raise unreadable(f"it has {cause} integers", "with unsigned ones of 16 bits, or as floats")
    if layout.startswith("BC"):
        return _from_blocks(rows, layout, kind, shape)
    if layout == "R1":
        return np.unpackbits(rows, axis=1, count=width).view(bool)[..., None]
    planes, letters = _planes(rows, layout, kind), [letter for letter, _ in _fields(layout)]
    by_letter = dict(zip(letters, planes, strict=True))
    if kind == "PAIRS":
        for letter in by_letter:
            own = [plane for plane, its in zip(planes, letters, strict=True) if its == letter]
            by_letter[letter] = np.dstack([own[0], own[-1]]).reshape(height, -1)
    elif kind == "PLANES":
        for index, letter in enumerate("UV"):
            by_letter[letter] = planes[0][height:, index::2].repeat(2, 0).repeat(2, 1)
    if letters == ["R", "G"]:
        by_letter["B"] = np.zeros_like(planes[0])
    pixels = np.dstack([by_letter[k][:height, :width] for k in "RGBYUVA" if k in by_letter])
    return from_yuv(pixels) if "Y" in letters else pixels
