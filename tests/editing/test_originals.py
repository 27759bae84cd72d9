"""An edited file keeps its own values and its metadata."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import sample
from PIL import Image, ImageOps, PngImagePlugin

import texcodec
from texcodec.files.profiles import to_srgb

ADOBE = imagecodecs.cms_profile("adobergb")
ROCK, MASK = sample("rock", 64), np.tri(64, k=-30, dtype=bool)
MAKE, ORIENTATION = 271, 274
EDITS = {
    "fill": "fill {} --mask mask.png",
    "refine": "refine {} --mask mask.png --stream s.txc --effort 1",
    "extend": "extend {} --size 80x64",
}


def save(name, orientation=1, **more):
    exif = Image.Exif()
    exif.update({MAKE: "A camera", ORIENTATION: orientation})
    Image.fromarray(ROCK).save(name, icc_profile=ADOBE, dpi=(300, 300), exif=exif, **more)


@pytest.mark.parametrize("edit", EDITS)
def test_pixels_profile_dpi_exif_and_text_are_kept(run, edit):
    (text := PngImagePlugin.PngInfo()).add_text("Title", "A rock")
    save("in.png", pnginfo=text)
    assert run(EDITS[edit].format("in.png") + " -o out.png")[0] == 0
    with Image.open("out.png") as out:
        pixels = np.asarray(out)[:, 8:72] if edit == "extend" else np.asarray(out)
        assert np.array_equal(pixels[~MASK], ROCK[~MASK])
        assert (out.info["icc_profile"], out.info["Title"]) == (ADOBE, "A rock")
        assert out.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        assert out.getexif()[MAKE] == "A camera"


@pytest.mark.slow
@pytest.mark.parametrize("orientation", [3, 6, 7, 8])
@pytest.mark.parametrize(("source", "output"), [("png", "webp"), ("png", "tif"), ("tif", "png")])
def test_the_mask_is_upright_and_the_file_stays_as_it_was_stored(run, orientation, source, output):
    save(f"in.{source}", orientation)
    assert run(f"fill in.{source} --mask mask.png -o out.{output}")[0] == 0
    with Image.open(f"in.{source}") as first, Image.open(f"out.{output}") as second:
        assert (second.getexif()[ORIENTATION], second.info["icc_profile"]) == (orientation, ADOBE)
        before, after = (
            np.asarray(ImageOps.exif_transpose(picture)) for picture in (first, second)
        )
    assert np.array_equal(after[~MASK], before[~MASK])
    assert not np.array_equal(after, before)


def test_a_deep_tiff_keeps_its_values_and_tags(run):
    deep = ROCK * np.uint16(256) + np.uint16(77)
    tifffile.imwrite("in.tif", deep, iccprofile=ADOBE, resolution=(120, 120), resolutionunit=2)
    assert run("fill in.tif --mask mask.png -o out.tif")[0] == 0
    with tifffile.TiffFile("out.tif") as file:
        page = file.pages.first
        assert (page.iccprofile, page.resolution) == (ADOBE, (120, 120))
        assert np.array_equal(page.asarray()[~MASK], deep[~MASK])


def test_a_format_without_profiles_gets_srgb(run):
    save("in.png")
    assert run("fill in.png --mask mask.png -o out.bmp")[0] == 0
    assert np.array_equal(np.asarray(Image.open("out.bmp"))[~MASK], to_srgb(ROCK, ADOBE)[~MASK])


@pytest.mark.filterwarnings("ignore:the mask selects")
def test_a_stream_is_brought_into_the_profile_of_the_image(tmp_path):
    red = texcodec.encode(sample("rock", 64) // 4 + np.uint8([170, 10, 20]), model="hb")
    save(path := tmp_path / "in.png")
    wide, plain = (texcodec.fill(red, picture, np.ones_like(MASK)) for picture in (path, ROCK))
    assert np.abs(to_srgb(wide, ADOBE) - plain.astype(int)).mean() < 1.5
    assert np.abs(wide - plain.astype(int)).mean() > 5


@pytest.mark.parametrize("shape", [(64, 64), (64, 64, 1)])
def test_an_array_file_keeps_its_shape(run, shape):
    np.save("in.npy", ROCK[..., 0].reshape(shape))
    assert run("fill in.npy --mask mask.png -o out.npy")[0] == 0
    assert np.load("out.npy").shape == shape


@pytest.mark.slow
def test_fill_from_the_shell_with_no_mask_and_round_the_wrap(run):
    Image.fromarray(np.dstack([ROCK, ~MASK * np.uint8(255)])).save("in.png")
    assert run("fill in.png --tileable -o out.png") == (0, "", ["out.png: 64x64, filled"])
    wanted = texcodec.fill(None, "in.png", tileable=True)
    assert np.array_equal(np.asarray(Image.open("out.png")), wanted)
    assert (wanted[..., 3] == 255).all()


NAME = "© Zoë".encode()
COPYRIGHT, CAMERA, OWNER = 33432, 0x8769, 42032


@pytest.mark.slow
@pytest.mark.parametrize("text", [NAME, "© Zoë".encode("latin-1").ljust(len(NAME), b"!")])
@pytest.mark.parametrize("output", ["jpg", "png", "webp", "avif", "tif"])
def test_the_text_in_exif_keeps_its_bytes(run, text, output):
    exif = Image.Exif()
    exif.update({COPYRIGHT: "x" * len(text), ORIENTATION: 3, CAMERA: {OWNER: "x" * len(text)}})
    Image.fromarray(ROCK).save("in.jpg", exif=exif.tobytes().replace(b"x" * len(text), text))
    status, _, lines = run(f"fill in.jpg --mask mask.png -o out.{output}")
    assert (status, "camera settings" in lines[0]) == (0, output == "tif")
    assert Path(f"out.{output}").read_bytes().count(text + b"\0") == 2 - (output == "tif")
    if output == "tif":
        assert run("fill out.tif --mask mask.png -o again.jpg")[0] == 0
        assert text + b"\0" in Path("again.jpg").read_bytes()


def test_what_the_output_cannot_hold_is_dropped_with_a_warning(run):
    (text := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", xmp := "<x>" + "y" * 70000)
    text.add_text("Title", "A rock")
    (exif := Image.Exif()).update({MAKE: "z" * 70000, ORIENTATION: 6})
    Image.fromarray(ROCK).save("in.png", pnginfo=text, exif=exif, dpi=(90000, 90000))
    for output, lost in (
        ("jpg", "EXIF, XMP, dpi, text"),
        ("bmp", "EXIF, XMP, dpi, text"),
        ("webp", "dpi, text"),
        ("tif", "text"),
    ):
        status, _, (warning, _) = run(f"fill in.png --mask mask.png -o out.{output}")
        assert (status, f"the source's {lost}, which" in warning) == (0, True)
        with Image.open(f"out.{output}") as out:
            assert out.info.get("xmp") == (None if "XMP" in lost else xmp.encode())
            assert out.getexif().get(ORIENTATION) == (None if output == "bmp" else 6)


@pytest.mark.parametrize("output", ["webp", "avif"])
def test_a_grey_profile_is_converted_where_grey_is_stored_as_colour(run, output):
    profile = imagecodecs.cms_profile("gray", gamma=1.0, whitepoint=[0.3127, 0.329, 1])
    Image.fromarray(ROCK[..., 1]).save("in.png", icc_profile=profile)
    assert run(f"fill in.png --mask mask.png -o out.{output}")[0] == 0
    with Image.open(f"out.{output}") as out:
        wanted = to_srgb(ROCK[..., 1:2], profile)[..., 0].astype(int)
        assert not out.info.get("icc_profile")
        assert np.abs(np.asarray(out.convert("L")) - wanted)[~MASK].mean() < 2


@pytest.mark.parametrize("output", ["jpg", "png"])
def test_the_comment_of_a_jpeg_is_kept(run, output):
    Image.fromarray(ROCK).save("in.jpg", comment=b"By the river")
    assert len(run(f"fill in.jpg --mask mask.png -o out.{output}")[2]) == 1
    assert b"By the river" in Path(f"out.{output}").read_bytes()
