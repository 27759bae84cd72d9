"""Files that hold less than they declare, or more than one picture."""

import gc
import io
import struct
import sys
import warnings
import zlib
from unittest import mock

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from helpers import sample
from PIL import Image, ImageFile
from scenes import file_of

import texcodec
from texcodec.files import avif
from texcodec.files.reading import declared_pixels, read_image
from texcodec.limits import DEFAULT_LIMITS

PIXELS = np.ascontiguousarray(sample("rock")[:64, :48])
DEEP = PIXELS * np.uint16(16)


def read(data):
    return read_image(io.BytesIO(data), DEFAULT_LIMITS)


def with_number(data, at, form, value):
    return data[:at] + struct.pack(form, value) + data[at + struct.calcsize(form) :]


def png(width, height, rows, depth=8, interlaced=0):
    header = struct.pack(">IIBBBBB", width, height, depth, 0, 0, 0, interlaced)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each))
        for each in chunks
    )


def jpeg(height=64, **settings):
    data = file_of(PIXELS, "JPEG", **settings)
    marker = b"\xff\xc2" if settings.get("progressive") else b"\xff\xc0"
    return with_number(data, data.index(marker) + 5, ">H", height)


def ended_early(data):
    return data[: len(data) // 2] + b"\xff\xd9"


def taller_tiff(**settings):
    tifffile.imwrite(file := io.BytesIO(), PIXELS, **settings)
    file.seek(0)
    with tifffile.TiffFile(file) as opened:
        opened.pages[0].tags["ImageLength"].overwrite(128)
    return file.getvalue()


SHORT = {
    "png": lambda: png(4, 5, bytes(5 * 4)),
    "png of one bit": lambda: png(9, 5, bytes(3 * 4), depth=1),
    "interlaced png": lambda: png(8, 8, bytes(79 - 9), interlaced=1),
    "jpeg": lambda: jpeg(128),
    "jpeg, mended": lambda: ended_early(jpeg()),
    "progressive jpeg": lambda: jpeg(128, progressive=True),
    "jpeg with restarts": lambda: jpeg(128, restart_marker_rows=1),
    "12-bit jpeg": lambda: ended_early(imagecodecs.jpeg8_encode(DEEP, bitspersample=12)),
    "tiff in strips": lambda: taller_tiff(rowsperstrip=16),
    "tiff in tiles": lambda: taller_tiff(tile=(16, 16), compression="zlib"),
    "bmp": lambda: with_number(file_of(PIXELS[..., 0], "BMP"), 22, "<i", 65),
    "tga": lambda: with_number(file_of(PIXELS, "TGA", rle=True), 14, "<H", 65),
    "dds": lambda: with_number(file_of(PIXELS, "DDS"), 12, "<I", 65),
    "ppm": lambda: file_of(PIXELS, "PPM").replace(b"48 64", b"48 65"),
}


@pytest.mark.parametrize("name", SHORT)
def test_missing_rows_are_refused(name):
    with pytest.raises(texcodec.InputError, match="the image is damaged"):
        read(SHORT[name]())


@pytest.mark.parametrize("data", [png(1, 1 << 27, bytes(2)), jpeg(65000)], ids=["png", "jpeg"])
def test_a_few_bytes_that_declare_much_are_refused_before_any_decode(data, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", None)
    with (
        mock.patch.object(ImageFile.ImageFile, "load", pytest.fail),
        pytest.raises(texcodec.InputError, match="cut off"),
    ):
        read(data)


def test_whole_files_are_not_taken_for_short_ones():
    assert read(png(8, 8, bytes(79), interlaced=1)).shape == (8, 8, 1)
    assert read(png(4, 5, bytes(99))).shape == (5, 4, 1)
    for settings in ({}, {"progressive": True}, {"restart_marker_blocks": 1}, {"quality": 1}):
        assert read(jpeg(**settings) + b"a trailer").shape == PIXELS.shape
    assert read(jpeg()[:-3] + b"\xff\xd9").shape == PIXELS.shape
    assert read(file_of(np.zeros((512, 512), np.uint8), "JPEG", progressive=True)).max() == 0


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TGA", "DDS", "BMP"])
def test_a_file_is_let_go_without_the_collector(kind):
    data = file_of(PIXELS, kind)
    before = sys.getrefcount(data)
    gc.disable()
    try:
        assert declared_pixels(data) == read(data)[..., 0].size
        assert sys.getrefcount(data) == before
    finally:
        gc.enable()


def with_second(kind, second=PIXELS[::-1], **settings):
    return file_of(PIXELS, kind, save_all=True, append_images=[Image.fromarray(second)], **settings)


def stereo_exr(in_parts):
    rgb = (PIXELS / 255).astype(np.float16)
    if in_parts:
        views = {"rgba": "left", "rgba_right": "right"}
        file = OpenEXR.File([OpenEXR.Part({"view": v}, {"RGB": rgb}, k) for k, v in views.items()])
    else:
        channels = {v + c: rgb[..., 0].copy() for v in ("", "right.") for c in "RGB"}
        file = OpenEXR.File({"multiView": ["left", "right"]}, channels)
    file.write(out := io.BytesIO())
    return out.getvalue()


def two_arrays():
    np.save(file := io.BytesIO(), PIXELS)
    return file.getvalue() * 2


def two_codestreams():
    data = file_of(PIXELS, "JPEG2000")
    return data + data[data.index(b"jp2c") - 4 :]


def two_avif_items():
    """The second is listed, and lacks a place and properties, which the first does not need."""

    def box(name, *contents, plain=avif._box):
        if name == b"iinf":
            item = contents[2]
            contents = contents[0], b"\0\2", item, with_number(item, 12, ">H", 2)
        return plain(name, *contents)

    with mock.patch.object(avif, "_box", box):
        return avif.reboxed(file_of(PIXELS, "AVIF", speed=10), (48, 64), 3)


SEVERAL = {
    **{k: lambda k=k: with_second(k) for k in ("PNG", "GIF", "WEBP", "AVIF", "MPO")},
    "tiff with a smaller page": lambda: with_second("TIFF", PIXELS[:40, :40]),
    "motion jpeg": lambda: jpeg() * 2,
    "ppm": lambda: file_of(PIXELS, "PPM") * 2,
    "pbm": lambda: file_of(PIXELS[:, :45, 0] > 99, "PPM") * 2,
    "16-bit ppm": lambda: (b"P6 # deep\n2 3 65535\n" + bytes(36)) * 2,
    "pgm as text": lambda: b"P2 # not P2\n2 1 255 1 2\n" * 2,
    "npy": two_arrays,
    "jpx": two_codestreams,
    "avif items": two_avif_items,
    "exr views": lambda: stereo_exr(False),
    "exr views in parts": lambda: stereo_exr(True),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_further_pictures_get_the_warning(name):
    with pytest.warns(texcodec.TexcodecWarning, match="has 2 frames; the first is used"):
        pixels = read(data := SEVERAL[name]())
    assert declared_pixels(data) == pixels[..., 0].size


def test_previews_gain_maps_and_alphas_are_no_further_pictures():
    files = [with_second(kind, PIXELS[::4, ::4]) for kind in ("MPO", "TIFF")]
    files += [with_second("MPO", PIXELS[..., 0]), jpeg() + jpeg(xmp=b'hdrgm:GainMapMax="2"')]
    files += [file_of(np.dstack([PIXELS, PIXELS[..., 0]]), "AVIF", speed=10)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert [read(data).shape[:2] for data in files] == [(64, 48)] * 5
