"""Images from files, Pillow images and arrays, as they are seen on a screen."""

import io
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from texcodec.errors import InputError, LimitError, TexcodecError, warn
from texcodec.files import bmp, dds, deep, frames, jpeg, png, tga
from texcodec.files.arrays import as_pixels
from texcodec.files.opening import pillow_image
from texcodec.files.storage import naming, read_file
from texcodec.files.stored import Check, Stored, unreadable
from texcodec.limits import Limits, require_limits

ImageLike = np.ndarray | Image.Image | str | os.PathLike[str] | io.BytesIO

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_EXR_MAGIC = b"v/1\x01"
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "CMYK", "I;16", "I;16L", "I;16B", "I;16N", "F")
"""Pillow's modes whose pixels are taken with no conversion."""
_UNSUPPORTED = re.compile("unsupported|not supported|not implemented|cannot handle", re.IGNORECASE)
"""How the readers say that a file is sound, but of a kind that they lack."""
_ENDING_UNSEEN = {"PNG": png.check_whole, "JPEG": jpeg.check_whole, "MPO": jpeg.check_whole}
"""The formats in which Pillow fills in missing rows, each with its check."""

for _library in ("imagecodecs", "tifffile"):  # or their remarks on odd files reach stderr
    logging.getLogger(_library).addHandler(logging.NullHandler())


def past_pillows_limit(error: Exception) -> LimitError:
    """Pillow's error for too large an image, as ours."""
    return LimitError(
        f"{error} If it is meant, raise PIL.Image.MAX_IMAGE_PIXELS and source_pixels."
    )


@contextmanager
def _readable() -> Iterator[None]:
    """Turn whatever a reader raises for a damaged or unsupported file into an error of ours."""
    try:
        yield
    except (TexcodecError, MemoryError, Warning):
        raise
    except Image.DecompressionBombError as error:
        raise past_pillows_limit(error) from None
    except Exception as error:
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
            raise unreadable(str(error)) from None
        raise InputError(f"the image is damaged ({error}); save or copy it again") from error


def _check(limits: Limits, width: int, height: int, channels: int = 1) -> None:
    """Check an image against `source_pixels`. Past four channels, four values count as a pixel."""
    limits.check("source_pixels", width * height, f"an image of {width}x{height}")
    values = width * height * channels
    limits.check("source_pixels", values // 4, f"an image of {values} values")


def _orientation(image: Image.Image) -> Any:
    try:
        return image.getexif().get(ExifTags.Base.Orientation)
    except Exception:  # Pillow raises whatever it meets in a damaged EXIF block
        return None


def _pillow_pixels(image: Image.Image) -> np.ndarray:
    """The (h, w[, channels]) pixels, with any palette or transparent colour expanded."""
    image.load()
    if image.mode == "I":
        pixels = np.asarray(image)
        if pixels.min() < 0 or pixels.max() > 65535:
            raise InputError("its 32-bit values do not fit in 16 bits; scale them to 0..65535")
        return pixels.astype(np.uint16)
    keyed = "transparency" in image.info and image.mode in ("1", "L", "RGB", "P")
    if image.mode in _PLAIN_MODES and not keyed:
        return np.asarray(image)
    image = image.convert("LA") if image.mode == "La" else image
    pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    if image.mode in ("1", "L", "LA", "P", "PA") and (pixels[..., :3] == pixels[..., :1]).all():
        return pixels[..., 2:]
    return pixels


def _from_pillow(image: Image.Image, check: Check, data: bytes | None = None) -> Stored:
    """Read an opened image. `data` is its file, unless the caller opened it."""
    check(*image.size, 1)
    if data and image.format in _ENDING_UNSEEN:
        _ENDING_UNSEEN[image.format](data)
    count = frames.count(image, data) if data else 1
    pixels = deep.pixels_of(image, data, check) if data else None
    pixels = _pillow_pixels(image) if pixels is None else pixels
    profile = image.info.get("icc_profile")
    return Stored(pixels, _orientation(image), profile, image.mode == "CMYK", count)


def is_exr(data: bytes) -> bool:
    return data.startswith(_EXR_MAGIC)


def _from_bytes(data: bytes, check: Check, raw: bool) -> Stored:
    """Read a file by the reader that its first bytes call for."""
    if is_exr(data):
        from texcodec.files import exr

        return exr.read(data, check)
    if data.startswith(TIFF_MAGIC):
        from texcodec.files import tiff

        return tiff.read(data, check, raw)
    if data.startswith(deep.NPY_MAGIC):
        return deep.read_npy(data, check)
    if data.startswith(dds.MAGIC):
        return dds.read(data, check, raw)
    if data.startswith(bmp.MAGIC) and (stored := bmp.read(data, check, raw)):
        return stored
    if tga.is_tga(data):
        return tga.read(data, check, raw)
    if data.startswith(jpeg.MAGIC) and (stored := jpeg.read_deep(data, check)):
        return stored
    with pillow_image(data) as image:
        return _from_pillow(image, check, data)


def declared_pixels(data: bytes) -> int:
    """How many pixels a file's header gives, or 0. None is decoded."""
    counts = [0]

    def stop(width: int, height: int, channels: int) -> None:
        counts.append(width * height)
        raise LimitError

    with suppress(Exception):
        _from_bytes(data, stop, raw=True)
    return counts[-1]


def read_stored(image: ImageLike, limits: Limits, raw: bool) -> Stored:
    """Read an image as it is stored. With `raw`, a channel that holds data and no alpha is kept."""
    require_limits(limits)
    if isinstance(image, str | os.PathLike):
        image = io.BytesIO(read_file(image))
    check = partial(_check, limits)
    if isinstance(image, np.ndarray):
        stored = Stored(image)
    elif isinstance(image, Image.Image):
        with _readable():
            stored = _from_pillow(image, check)
    elif isinstance(image, io.BytesIO):
        with _readable():
            stored = _from_bytes(image.getvalue(), check, raw)
    else:
        raise InputError(
            f"an image is an array, a Pillow image or a path, not {type(image).__name__}"
        )
    if stored.frames > 1:
        warn(f"the image has {stored.frames} frames; the first is used")
    pixels = as_pixels(stored.pixels)
    check(pixels.shape[1], pixels.shape[0])
    return replace(stored, pixels=pixels)


def read_image(
    image: ImageLike, limits: Limits, raw: bool = False, convert: bool = True
) -> np.ndarray:
    """Read an image as (h, w, channels), upright and in its own pixel type.

    Its colours become sRGB's unless `convert` is false. `raw` data come as they are stored.
    """
    with naming(image) if isinstance(image, str | os.PathLike) else nullcontext():
        stored = read_stored(image, limits, raw)
        with _readable():
            return stored.values(colour=False) if raw else stored.as_seen(convert)
