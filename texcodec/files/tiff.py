"""Reading TIFF, by tifffile: Pillow cuts deep colour to 8 bits, and lets libtiff print."""

import io
from itertools import islice
from math import prod
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, SAMPLEFORMAT

from texcodec.files.stored import Check, Stored, like, peak_of, stretched, unreadable
from texcodec.stream.container import MAX_CHANNELS

# Tags.
_ORIENTATION = 274
_INK_SET = 332
_YCBCR_COEFFICIENTS = 529
_REFERENCE_LEVELS = 532

_COLOUR_SAMPLES = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.MASK: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.ICCLAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
"""How many of a pixel's samples are colour, in each colour space that is read."""
_JPEG_COMPRESSIONS = (6, 7, 33007, 34892)
"""The codes of the JPEG compressions."""
_MOST_PAGES = 1000
"""Pages of a file that are looked at."""


def _name(value: Any) -> str:
    return str(getattr(value, "name", value))


def main_pages(file: tifffile.TiffFile) -> list[Any]:
    """The first page that is no thumbnail or mask, and the later ones that are not it, reduced."""
    pages = [page.aspage() for page in islice(file.pages, _MOST_PAGES)] or [file.pages.first]
    full = [page for page in pages if not page.is_reduced and not page.is_mask] or pages[:1]
    width, height = full[0].imagewidth, full[0].imagelength

    def is_reduction(page: Any) -> bool:
        skew = abs(page.imagewidth * height - page.imagelength * width)
        return bool(page.imagewidth < width and skew < max(width, height))

    return [page for page in full if not is_reduction(page)]


def _check_kind(page: Any) -> None:
    """Raise `InputError` for a colour space, compression or sample type that is not read."""
    colours = _COLOUR_SAMPLES.get(page.photometric)
    if colours is None:
        raise unreadable(f"a TIFF of the colour space {_name(page.photometric)}", "as RGB")
    if page.samplesperpixel < colours or page.tags.valueof(_INK_SET, 1) != 1:
        raise unreadable(f"{_name(page.photometric)} of {page.samplesperpixel} samples", "as RGB")
    if page.samplesperpixel > MAX_CHANNELS:
        raise unreadable(f"it has {page.samplesperpixel} channels", f"with at most {MAX_CHANNELS}")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise unreadable(f"a TIFF with the compression {_name(page.compression)}")
    if page.sampleformat not in (SAMPLEFORMAT.UINT, SAMPLEFORMAT.IEEEFP, SAMPLEFORMAT.VOID):
        kind = "signed integers" if page.sampleformat == SAMPLEFORMAT.INT else "complex numbers"
        raise unreadable(f"it has {kind}", "with unsigned integers, or as floats")


def _samples(page: Any) -> np.ndarray:
    """(h, w, samples), as they are stored."""
    try:
        planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    except ValueError:
        if page.is_subsampled and page.planarconfig == PLANARCONFIG.SEPARATE:
            raise unreadable("a TIFF of JPEG planes that differ in size") from None
        raise
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, 2)


def _from_palette(indices: np.ndarray, colour_map: np.ndarray) -> np.ndarray:
    """Look up (h, w, 1) indices, as grey or RGB.

    The result has 8 bits if the map holds no more, in any way that writers put 8 bits into 16.
    """
    table = colour_map.T
    for unit in (257, 256, 1):
        if not (table % unit).any() and table.max() <= 255 * unit:
            table = (table // unit).astype(np.uint8)
            break
    pixels = table.take(indices[..., 0], axis=0, mode="clip")
    return pixels[..., :1] if (pixels == pixels[..., :1]).all() else pixels


def _from_ycbcr(samples: np.ndarray, page: Any) -> np.ndarray:
    """Convert (h, w, 3) samples to RGB, by section 21 of TIFF 6.0."""

    def ratios(tag: int, default: list[float]) -> np.ndarray:
        fractions = page.tags.valueof(tag)
        return (
            np.array(default) if fractions is None else np.divide(fractions[::2], fractions[1::2])
        )

    peak = peak_of(samples)
    middle = 0.5 if samples.dtype.kind == "f" else (peak + 1) / 2
    red, green, blue = ratios(_YCBCR_COEFFICIENTS, [0.299, 0.587, 0.114])
    levels = ratios(_REFERENCE_LEVELS, [0, peak, middle, peak, middle, peak])
    if levels.max() == 255:  # tifffile writes those of 8 bits at any depth
        levels = levels * peak / 255
    scales = np.array([peak, peak - middle, peak - middle]) / (levels[1::2] - levels[::2])
    y, cb, cr = np.moveaxis((samples - levels[::2]) * scales, 2, 0)
    r, b = y + cr * (2 - 2 * red), y + cb * (2 - 2 * blue)
    return like(np.dstack([r, (y - red * r - blue * b) / green, b]).clip(0, peak), samples)


def _from_lab(samples: np.ndarray, signed: bool) -> np.ndarray:
    """To sRGB. Floats hold L*, a* and b* themselves; a* and b* are `signed`, or offset by half."""
    lab = samples.astype(np.float32)
    if samples.dtype.kind == "u":
        count = peak_of(samples) + 1
        lab[..., 0] *= 100 / (count - 1)
        lab[..., 1:] = (lab[..., 1:] + signed * count / 2) % count * (256 / count) - 128
    profiles = imagecodecs.cms_profile("lab4"), imagecodecs.cms_profile("srgb")
    rgb = imagecodecs.cms_transform(lab, *profiles, colorspace="lab", outcolorspace="rgb")
    return like(rgb.clip(0, 1) * peak_of(samples), samples)


def _decodes_to_rgb(page: Any) -> bool:
    """Whether JPEG's decoder turns YCbCr into RGB itself, as it does given just those three."""
    together = page.planarconfig == PLANARCONFIG.CONTIG and page.samplesperpixel == 3
    return page.compression in _JPEG_COMPRESSIONS and together


def _colour(samples: np.ndarray, page: Any) -> np.ndarray:
    """Grey, RGB or CMYK, from the colour samples at full range."""
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return 1 - samples if samples.dtype.kind == "f" else ~samples
    if page.photometric == PHOTOMETRIC.YCBCR and not _decodes_to_rgb(page):
        return _from_ycbcr(samples, page)
    if page.photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB):
        return _from_lab(samples, signed=page.photometric == PHOTOMETRIC.CIELAB)
    return samples


def _with_extras(colour: np.ndarray, extras: np.ndarray, page: Any, raw: bool) -> np.ndarray:
    """With the alpha, if there is one. A sample that is not marked as alpha never becomes it.

    Such samples are kept in a `raw` packed map, and in a grey image that is a stack of channels.
    """
    count, kinds = extras.shape[2], list(page.extrasamples)
    kinds = kinds or [EXTRASAMPLE.UNASSALPHA if count == 1 else EXTRASAMPLE.UNSPECIFIED] * count
    alphas = [index for index, kind in enumerate(kinds[:count]) if kind != EXTRASAMPLE.UNSPECIFIED]
    if alphas:
        alpha, peak = extras[..., alphas[0], None], peak_of(colour)
        alpha = like(alpha * (peak / peak_of(alpha)), colour)
        if kinds[alphas[0]] == EXTRASAMPLE.ASSOCALPHA:  # the colour is multiplied by it
            colour = like(np.minimum(colour / np.maximum(alpha / peak, 1e-9), peak), colour)
        return np.dstack([colour, alpha])
    if page.photometric == PHOTOMETRIC.MINISBLACK:
        count -= count in (1, 3) and not raw
    else:
        count = min(count, raw and page.photometric == PHOTOMETRIC.RGB)
    return np.dstack([colour, extras[..., :count]]) if count else colour


def _pixels(page: Any, data: bytes, raw: bool) -> np.ndarray:
    """A page's (h, w, channels) grey, RGB or CMYK pixels, with any alpha."""
    if page.is_subsampled and page.compression not in _JPEG_COMPRESSIONS:  # tifffile cannot
        return imagecodecs.tiff_decode(data, page.index, asrgb=True)[..., :3]
    stored = samples = _samples(page)
    if samples.dtype.kind == "u":
        bits = page.bitspersample
        # tifffile has stretched samples of unequal depths itself.
        samples = stretched(samples, (1 << bits) - 1 if isinstance(bits, int) else peak_of(samples))
    elif samples.dtype == bool and samples.shape[2] > 1:
        samples = samples * np.uint8(255)
    count = _COLOUR_SAMPLES[page.photometric]
    if page.photometric == PHOTOMETRIC.PALETTE:
        colour = _from_palette(stored, page.colormap)
    else:
        colour = _colour(samples[..., :count], page)
    return _with_extras(colour, samples[..., count:], page, raw)


def read(data: bytes, check: Check, raw: bool) -> Stored:
    """Read the first main page. With `raw`, an extra sample that is no alpha is kept."""
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page, *others = main_pages(file)
        _check_kind(page)
        check(page.imagewidth, page.imagelength, page.samplesperpixel * page.imagedepth)
        if page.is_tiled:
            check(page.tilewidth, page.tilelength, page.samplesperpixel * page.tiledepth)
        places = zip(page.dataoffsets, page.databytecounts, strict=False)
        lacks_strips = not page.size or len(page.dataoffsets) < prod(page.chunked)
        if lacks_strips or any(start + length > len(data) for start, length in places):
            raise ValueError("its pixels are cut off")
        return Stored(
            _pixels(page, data, raw),
            page.tags.valueof(_ORIENTATION),
            None if "LAB" in _name(page.photometric) else page.iccprofile,
            cmyk=page.photometric == PHOTOMETRIC.SEPARATED,
            frames=page.imagedepth * (1 + len(others)),
        )
