"""Reading the files that Pillow would cut down to 8 bits, scale wrongly, or not open."""

import io
import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from texcodec.files.stored import Check, Stored, stretched, unreadable

NPY_MAGIC = b"\x93NUMPY"
_CODESTREAM = b"\xff\x4f\xff\x51"
"""The start of a JPEG 2000 codestream and of its size segment."""
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
"""JPEG's markers that start a frame. The three that are left out mean other things."""
_SCAN_MARKER = 0xDA
_EXIF_MARKER = 0xE1
_PROFILE_MARKER = 0xE2


def npy_header(data: bytes) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and the dtype that a .npy file declares."""
    file, npy = io.BytesIO(data), np.lib.format
    reader = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    shape, _, dtype = reader(file)
    return shape, dtype


def read_npy(data: bytes, check: Check) -> Stored:
    shape, dtype = npy_header(data)
    height, width, *rest = *shape, 1, 1
    check(width, height, math.prod(rest))
    if dtype.hasobject or len(shape) < 2:
        raise unreadable(f"an array of {dtype.name} and the shape {shape}", "as rows of numbers")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError("its values are cut off")
    return Stored(np.load(io.BytesIO(data), allow_pickle=False))


def _jpeg_segments(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the marker and the body of each segment before the first scan."""
    at = 2
    while at + 4 <= len(data) and data[at] == 0xFF and data[at + 1] != _SCAN_MARKER:
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        yield data[at + 1], data[at + 4 : end]
        at = end


def read_jpeg(data: bytes, check: Check) -> Stored | None:
    """Read a JPEG whose samples do not have 8 bits; None for any other."""
    segments = list(_jpeg_segments(data))
    frame = next((body for marker, body in segments if marker in _FRAME_MARKERS), b"")
    if len(frame) < 6 or frame[0] == 8:
        return None
    import imagecodecs

    bits, height, width, channels = struct.unpack_from(">BHHB", frame)
    if channels not in (1, 3):
        raise unreadable(f"a {bits}-bit JPEG of {channels} channels")
    if data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda"):  # or libjpeg would make up the rest
        raise ValueError("its pixels are cut off")
    check(width, height, channels)
    exif, profile = Image.Exif(), b""
    for marker, body in segments:
        if marker == _EXIF_MARKER and body.startswith(b"Exif\0\0"):
            exif = _exif_of(body)
        elif marker == _PROFILE_MARKER and body.startswith(b"ICC_PROFILE\0"):
            profile += body[14:]
    pixels = stretched(imagecodecs.jpeg8_decode(data), (1 << bits) - 1)
    return Stored(pixels, exif.get(Image.ExifTags.Base.Orientation), profile)


def _exif_of(block: bytes) -> Image.Exif:
    try:
        (exif := Image.Exif()).load(block)
    except Exception:  # Pillow raises whatever it meets in a damaged EXIF block
        return Image.Exif()
    return exif


def _jpeg_2000(data: bytes) -> np.ndarray | None:
    """The pixels of a JPEG 2000 file; None if it has 8 bits."""
    at = data.index(_CODESTREAM) + 40
    depths = set(data[at + 2 :][: 3 * int.from_bytes(data[at : at + 2]) : 3])
    if depths == {7}:
        return None
    if len(depths) > 1 or max(depths) & 0x80:
        cause = "signed integers" if max(depths) & 0x80 else "channels of several depths"
        raise unreadable(f"a JPEG 2000 of {cause}")
    import imagecodecs

    return stretched(imagecodecs.jpeg2k_decode(data), (2 << max(depths)) - 1)


def _avif(image: Image.Image, data: bytes, check: Check) -> np.ndarray | None:
    """The first frame of a 10-bit or 12-bit AVIF file; None if it has 8 bits."""
    flags = data[data.index(b"av1C\x81") + 6]
    if not flags & 0x40:  # high_bitdepth
        return None
    import imagecodecs

    # Asked for one frame, imagecodecs up to 2026.3.6 writes them all into the room for one.
    frames = getattr(image, "n_frames", 1)
    check(*image.size, 4 * frames)
    pixels = imagecodecs.avif_decode(data)
    return stretched(pixels[0] if frames > 1 else pixels, 4095 if flags & 0x20 else 1023)


def pixels_of(image: Image.Image, data: bytes, check: Check) -> np.ndarray | None:
    """The pixels of an opened file that Pillow would get wrong; None if it gets them right."""
    mode: Any = image.tile[0].args if isinstance(image, ImageFile.ImageFile) and image.tile else ""
    # Pillow also misses the transparent level of a grey PNG of under 8 bits.
    if image.format == "PNG" and (
        ";16" in mode or (mode[0] == "L" and "transparency" in image.info)
    ):
        import imagecodecs

        return imagecodecs.png_decode(data)
    if image.format == "PPM" and image.mode == "RGB" and isinstance(mode, tuple) and mode[1] > 255:
        import netpbmfile

        return stretched(netpbmfile.imread(io.BytesIO(data)), mode[1])
    if image.format == "JPEG2000":
        return _jpeg_2000(data)
    return _avif(image, data, check) if image.format == "AVIF" else None
