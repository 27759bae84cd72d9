"""Images and masks from files, Pillow images and arrays, as they are seen on a screen."""

import io
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from PIL import Image, ImageFile, UnidentifiedImageError

from texcodec.errors import InputError, LimitError, TexcodecError, TexcodecWarning
from texcodec.files import dds
from texcodec.files.arrays import as_pixels
from texcodec.files.storage import naming, read_file
from texcodec.limits import Limits

ImageLike = np.ndarray | Image.Image | str | os.PathLike[str] | io.BytesIO

_FORMATS = (
    "PNG",
    "JPEG",
    "TIFF",
    "WEBP",
    "AVIF",
    "BMP",
    "GIF",
    "PPM",
    "JPEG2000",
    "DDS",
    "TGA",
    "QOI",
)
_EXR_MAGIC = b"v/1\x01"
_OVERSHOOT = 0.1
"""How far lossy compression takes an EXR's values outside 0..1."""
TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ORIENTATION, _ICC_PROFILE = 274, 34675
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "I;16", "I;16L", "I;16B", "F")

for _library in ("imagecodecs", "tifffile"):  # or their remarks on odd files reach stderr
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def _readable() -> Iterator[None]:
    """Readers raise whatever they meet in a damaged file."""
    try:
        yield
    except (TexcodecError, MemoryError, Warning):
        raise
    except UnidentifiedImageError:
        raise InputError(
            "this is not an image we can read; "
            "use PNG, JPEG, TIFF, WebP, AVIF, EXR, TGA, DDS, BMP, GIF or PNM"
        ) from None
    except NotImplementedError as error:
        raise InputError(f"we cannot read this kind of image ({error}); save it as PNG") from None
    except Image.DecompressionBombError as error:
        raise LimitError(
            f"{error} If it is meant, raise PIL.Image.MAX_IMAGE_PIXELS and source_pixels."
        ) from None
    except Exception as error:
        raise InputError(f"the image is damaged ({error}); save or copy it again") from error


def _check(width: int, height: int, frames: int, limits: Limits) -> None:
    limits.check("source_pixels", width * height, f"an image of {width}x{height}")
    if frames > 1:
        warnings.warn(f"the image has {frames} frames; the first is used", TexcodecWarning, 2)


def _as_seen(pixels: np.ndarray, orientation: Any, profile: Any, cmyk: bool = False) -> np.ndarray:
    pixels = np.atleast_3d(pixels)
    if profile and (not cmyk or profile[16:20] == b"CMYK"):
        from texcodec.files.profiles import to_srgb

        pixels = to_srgb(pixels, bytes(profile), cmyk)
    elif cmyk:
        peak = np.iinfo(pixels.dtype).max
        pixels = np.round((peak - pixels[..., :3]) * (1 - pixels[..., 3:4] / peak)).astype(
            pixels.dtype
        )
    return upright(pixels, orientation)


def upright(pixels: np.ndarray, orientation: Any) -> np.ndarray:
    """A view of stored pixels, as this EXIF orientation shows them."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def _from_pillow(image: Image.Image, raw: bool, deep: np.ndarray | None = None) -> np.ndarray:
    """`deep` are the pixels, where another reader had to get them."""
    if deep is None:
        image.load()
    orientation = image.getexif().get(_ORIENTATION)
    profile = None if raw and image.mode != "CMYK" else image.info.get("icc_profile")
    if deep is not None:
        return _as_seen(deep, orientation, profile)
    if image.mode == "I":
        pixels = np.asarray(image)
        if pixels.min() < 0 or pixels.max() > 65535:
            raise InputError("its 32-bit values do not fit in 16 bits; scale them to 0..65535")
        return _as_seen(pixels.astype(np.uint16), orientation, profile)
    if image.mode == "CMYK":
        return _as_seen(np.asarray(image), orientation, profile, cmyk=True)
    keyed = "transparency" in image.info and image.mode in ("1", "L", "RGB", "P")
    if image.mode in _PLAIN_MODES and not keyed:
        return _as_seen(np.asarray(image), orientation, profile)
    pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    if image.mode in ("1", "L", "La", "P", "PA") and (pixels[..., :3] == pixels[..., :1]).all():
        pixels = pixels[..., 2:]
    return _as_seen(pixels, orientation, profile)


def _deep_tiff(data: bytes, limits: Limits, raw: bool) -> np.ndarray | None:
    """A TIFF of more than 8 bits, most of which Pillow cuts down or cannot read.

    It also drops a fourth channel that is not marked as alpha, which a packed map needs.
    """
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        packed = raw and 0 in page.extrasamples and page.bitspersample == 8
        if (np.max(page.bitspersample) <= 8 and not packed) or page.photometric not in (0, 1, 2, 5):
            return None
        _check(page.imagewidth, page.imagelength, len(file.pages), limits)
        limits.check("source_pixels", page.size // 4, f"an image of {page.size} values")
        pixels = page.asarray()
        pixels = np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels
        if pixels.dtype.kind == "u" and 8 < (bits := np.max(page.bitspersample)) < 16:
            pixels = np.round(pixels * (65535 / (2**bits - 1))).astype(np.uint16)
        if page.photometric == 0:
            pixels = 1 - pixels if pixels.dtype.kind == "f" else ~pixels
        if 1 in page.extrasamples and not packed:  # the colour is multiplied by the alpha
            peak = 1 if pixels.dtype.kind == "f" else 65535
            colour = pixels[..., :-1] / np.maximum(pixels[..., -1:] / peak, 1e-9)
            pixels[..., :-1] = np.minimum(colour, peak)
        orientation, profile = map(page.tags.valueof, (_ORIENTATION, _ICC_PROFILE))
        cmyk = page.photometric == 5
        return _as_seen(as_pixels(pixels), orientation, None if raw and not cmyk else profile, cmyk)


def _deep_pixels(image: Image.Image, data: bytes) -> np.ndarray | None:
    """Those that Pillow would cut down to 8 bits, or whose transparent grey it would miss."""
    mode: Any = image.tile[0].args if isinstance(image, ImageFile.ImageFile) and image.tile else ""
    if image.format == "PNG" and (
        ";16" in mode or (mode[0] == "L" and "transparency" in image.info)
    ):
        import imagecodecs

        return imagecodecs.png_decode(data)
    if image.format == "PPM" and image.mode == "RGB" and isinstance(mode, tuple) and mode[1] > 255:
        import netpbmfile

        return np.round(netpbmfile.imread(io.BytesIO(data)) * (65535 / mode[1])).astype(np.uint16)
    return None


def _from_exr(data: bytes, limits: Limits, raw: bool) -> np.ndarray:
    from texcodec.files import exr

    def check(width: int, height: int, values: int) -> None:
        _check(width, height, 1, limits)
        limits.check("source_pixels", values // 4, f"an image of {values} values")

    pixels = exr.read(data, check)
    mild = pixels.min() >= -_OVERSHOOT and pixels.max() <= 1 + _OVERSHOOT
    return pixels.clip(0, 1) if mild and not raw else pixels


def is_exr(data: bytes) -> bool:
    return data.startswith(_EXR_MAGIC)


def pillow_image(data: bytes) -> Image.Image:
    """Opened by the readers of our formats only, and not yet loaded."""
    Image.preinit()
    if not data.startswith((b"\x89PNG", b"\xff\xd8")):
        Image.init()
    return Image.open(io.BytesIO(data), formats=[f for f in _FORMATS if f in Image.OPEN])


def _from_bytes(data: bytes, limits: Limits, raw: bool) -> np.ndarray:
    if is_exr(data):
        return _from_exr(data, limits, raw)
    if data.startswith(dds.MAGIC):
        pixels = dds.read(data, lambda width, height: _check(width, height, 1, limits))
        if pixels is not None:
            return pixels
    if data.startswith(b"\x93NUMPY"):
        return np.load(io.BytesIO(data), allow_pickle=False)
    if data.startswith(TIFF_MAGIC) and (pixels := _deep_tiff(data, limits, raw)) is not None:
        return pixels
    with pillow_image(data) as image:
        _check(*image.size, getattr(image, "n_frames", 1), limits)
        return _from_pillow(image, raw, _deep_pixels(image, data))


def read_image(image: ImageLike, limits: Limits, raw: bool = False) -> np.ndarray:
    """(h, w, channels), upright and of its own pixel type; in sRGB, unless it is `raw` data."""
    if isinstance(image, str | os.PathLike):
        with naming(image):
            return read_image(io.BytesIO(read_file(image)), limits, raw)
    if isinstance(image, io.BytesIO):
        with _readable():
            image = _from_bytes(image.getvalue(), limits, raw)
    elif isinstance(image, Image.Image):
        with _readable():
            _check(*image.size, 1, limits)
            image = _from_pillow(image, raw)
    if not isinstance(image, np.ndarray):
        raise InputError(
            f"an image is an array, a Pillow image or a path, not {type(image).__name__}"
        )
    pixels = as_pixels(image)
    _check(pixels.shape[1], pixels.shape[0], 1, limits)
    return pixels
