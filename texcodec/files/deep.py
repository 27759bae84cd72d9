"""Reading the files that Pillow would cut down to 8 bits, scale wrongly, or not open."""

import io
import math
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from texcodec.files.frames import pnm_ends
from texcodec.files.stored import Check, Stored, stretched, unreadable

NPY_MAGIC = b"\x93NUMPY"
_CODESTREAM = b"\xff\x4f\xff\x51"
"""The start of a JPEG 2000 codestream and of its size segment."""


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
    pixels = np.load(file := io.BytesIO(data), allow_pickle=False)
    return Stored(pixels, frames=1 + data.count(NPY_MAGIC, file.tell()))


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

        first = data[: next(pnm_ends(data), None)]
        return stretched(netpbmfile.imread(io.BytesIO(first)), mode[1])
    if image.format == "JPEG2000":
        return _jpeg_2000(data)
    return _avif(image, data, check) if image.format == "AVIF" else None
