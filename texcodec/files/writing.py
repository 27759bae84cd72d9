"""Pixels to the bytes of the image format that a file's extension names."""

import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PIL import Image

from texcodec.errors import InputError
from texcodec.files import dds
from texcodec.files import metadata as tags
from texcodec.files.arrays import from_codes, rescaled, squeezed, to_codes, with_channels
from texcodec.files.opening import require_codec


@dataclass(frozen=True)
class _Format:
    name: str
    channels: tuple[int, ...] | range
    """The numbers of channels that it holds."""
    deep: bool = False
    """It holds more than 8 bits."""
    longest: int = (1 << 31) - 1
    """Pixels in the longest side that it holds."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Keywords for Pillow's `save`."""
    for_data: dict[str, Any] = field(default_factory=dict)
    """Further settings, for a map whose channels have nothing to do with each other."""


_LARGE_PNG_VALUES = 1 << 22
"""A smaller image is written by Pillow, which is loaded already."""
_JPEG = _Format("JPEG", (1, 3), longest=65500, settings={"quality": 95, "subsampling": 0})
_TIFF = _Format("TIFF", range(1, 17), deep=True)
_FORMATS = {
    ".png": _Format("PNG", range(1, 5), deep=True, settings={"compress_level": 2}),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".npy": _Format("NPY", range(1, 17), deep=True),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": _Format(
        "WEBP", range(1, 5), longest=16383, settings={"lossless": True}, for_data={"exact": True}
    ),
    ".avif": _Format(
        "AVIF",
        range(1, 5),
        longest=16384,
        settings={"quality": 90},
        for_data={"quality": 100, "subsampling": "4:4:4"},
    ),
    ".exr": _Format("EXR", range(1, 5), deep=True),
    ".tga": _Format("TGA", range(1, 5), longest=65535),
    ".dds": _Format("DDS", range(1, 5), deep=True),
    ".bmp": _Format("BMP", (1, 3)),
    ".gif": _Format("GIF", (1,), longest=65535),
    ".pgm": _Format("PPM", (1,), deep=True),
    ".ppm": _Format("PPM", (1, 3), deep=True),
    ".pnm": _Format("PPM", (1, 3), deep=True),
}


def check_format(extension: str, size: tuple[int, ...], channels: int, pixel_type: str) -> None:
    """Refuse, before any work is done, a format that cannot hold the result."""
    file_format = _FORMATS.get(extension.lower())
    if file_format is None:
        raise InputError(f"no image format is named {extension!r}; use one of {' '.join(_FORMATS)}")
    require_codec(file_format.name)
    if len(size) == 3 and file_format.name not in ("TIFF", "NPY"):
        lacking, better = "a volume", ".tif or .npy"
    elif channels not in file_format.channels:
        lacking = {2: "alpha", 3: "full colour", 4: "alpha"}.get(channels, f"{channels} channels")
        better = ".png or .tif" if channels <= 4 else ".tif or .npy"
    elif pixel_type not in ("bool", "uint8") and not file_format.deep:
        lacking, better = "more than 8 bits", ".png or .tif"
    elif max(size) > file_format.longest:
        lacking, better = f"a side over {file_format.longest}", ".png or .tif"
    else:
        return
    raise InputError(f"{extension} cannot hold {lacking}; use {better}")


def is_deep(extension: str) -> bool:
    """Whether the format holds more than 8 bits. An unknown extension counts as one that does."""
    return _FORMATS.get(extension.lower(), _TIFF).deep


def holds_floats(extension: str) -> bool:
    return format_name(extension) in ("TIFF", "NPY", "EXR")


def format_name(extension: str) -> str:
    """As Pillow has it. An unknown extension counts as TIFF, which holds the most."""
    return _FORMATS.get(extension.lower(), _TIFF).name


def viewable(pixels: np.ndarray) -> np.ndarray:
    """(h, w, 3) uint8 of any (h, w[, channels]) image, over grey where it is transparent."""
    codes = rescaled(to_codes(np.atleast_3d(pixels)), 255)
    codes = with_channels(codes[..., :3] if codes.shape[2] > 4 else codes, 4)
    if codes[..., 3].min() == 255 or not codes[..., 3].any():
        return codes[..., :3]
    return np.round(128 + (codes[..., :3] - 128.0) * (codes[..., 3:] / 255)).astype(np.uint8)


def side_by_side(images: list[np.ndarray], gap: int = 8) -> np.ndarray:
    """The images in one (h, w, 3) uint8 row, on white, `gap` pixels apart."""
    height = max(len(image) for image in images)
    margins = [((0, height - len(image)), (0, gap), (0, 0)) for image in images]
    padded = [
        np.pad(viewable(i), m, constant_values=255) for i, m in zip(images, margins, strict=True)
    ]
    return np.hstack(padded)[:, :-gap]


def image_bytes(
    array: np.ndarray,
    extension: str,
    volume: bool = False,
    data: bool = False,
    metadata: tags.Metadata | None = None,
) -> bytes:
    """The file of an (h, w[, channels]) array, or of a `volume` of (depth, h, w[, channels]).

    With `data`, a fourth channel is no alpha, and what lies under its zeros is kept.
    """
    pixels = array if array.ndim == 3 + volume else array[..., None]
    channels, out = pixels.shape[-1], io.BytesIO()
    check_format(extension, pixels.shape[:-1], channels, pixels.dtype.name)
    file_format = _FORMATS[extension.lower()]
    if metadata and file_format.name == "PNG":
        return tags.png_with(image_bytes(array, extension), metadata)
    if file_format.name == "NPY":
        np.save(out, array)
    elif file_format.name == "EXR":
        from texcodec.files import exr

        # Half floats tell all 8-bit values apart.
        kind = "float16" if pixels.dtype.name in ("bool", "uint8", "float16") else "float32"
        floats = pixels if pixels.dtype.kind == "f" else from_codes(to_codes(pixels), kind)
        return exr.written(floats.astype(kind, copy=False), data)
    elif file_format.name == "DDS":
        return dds.written(to_codes(pixels))
    elif file_format.name == "TIFF":
        import tifffile

        pixels = to_codes(pixels) if pixels.dtype == bool and channels > 1 else pixels
        tifffile.imwrite(
            out,
            squeezed(pixels),
            photometric="rgb" if channels in (3, 4) else "minisblack",
            planarconfig="contig" if channels > 1 else None,
            extrasamples=["unassalpha"] if channels in (2, 4) else None,
            **tags.tiff_settings(metadata) if metadata else {},
        )
    else:
        codes = with_channels(to_codes(pixels), 3 if extension.lower() == ".ppm" else channels)
        large = (
            file_format.name == "PNG" and codes.size >= _LARGE_PNG_VALUES and array.dtype != bool
        )
        if codes.dtype == np.uint8 and not large:
            bilevel = array.dtype == bool and channels == 1 and file_format.name == "PNG"
            image = Image.fromarray(squeezed(from_codes(codes, "bool") if bilevel else codes))
            settings = file_format.settings | (file_format.for_data if data else {})
            image.save(
                out,
                file_format.name,
                **settings | (tags.pillow_settings(metadata) if metadata else {}),
            )
        elif file_format.name == "PNG":
            import imagecodecs

            # One filter for all rows takes half the time of trying each, for 2% more bytes.
            rows, paeth = np.ascontiguousarray(squeezed(codes)), imagecodecs.PNG.FILTER.PAETH
            return bytes(imagecodecs.png_encode(rows, level=2, filter=paeth if large else None))
        else:
            import netpbmfile

            netpbmfile.imwrite(out, squeezed(codes), maxval=65535)
    return out.getvalue()
