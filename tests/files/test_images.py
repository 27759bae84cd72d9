import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import FLOOR, sample
from PIL import Image, ImageOps, PngImagePlugin

import texcodec
from texcodec.files.arrays import with_channels
from texcodec.files.masks import read_mask
from texcodec.files.reading import read_image
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS

COLOUR = sample("rock")[:24, :32]
DEEP = COLOUR + np.uint16(40000)


def read(data):
    return read_image(io.BytesIO(data), DEFAULT_LIMITS)


def saved(image, kind, **settings):
    file = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
        file, kind, **settings
    )
    return file.getvalue()


def tiff(pixels, **settings):
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, **{"photometric": "rgb", **settings})
    return file.getvalue()


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "BMP", "PPM", "WEBP"])
def test_lossless_formats_under_any_name(kind, tmp_path):
    path = tmp_path / "gravier é (1).JPG"
    path.write_bytes(saved(COLOUR, kind, lossless=True))
    assert np.array_equal(read_image(path, DEFAULT_LIMITS), COLOUR)


@pytest.mark.parametrize(
    ("mode", "kind", "settings"),
    [
        ("RGB", "JPEG", {"progressive": True}),
        ("CMYK", "JPEG", {}),
        ("CMYK", "TIFF", {}),
        ("RGB", "AVIF", {}),
        ("P", "GIF", {}),
        ("P", "PNG", {}),
    ],
)
def test_lossy_formats_and_other_modes(mode, kind, settings):
    image = Image.fromarray(COLOUR)
    image = image.quantize() if mode == "P" else image.convert(mode)
    assert (
        np.abs(
            read(saved(image, kind, **settings, **({"quality": 95} if kind != "TIFF" else {})))
            - COLOUR.astype(int)
        ).mean()
        < 3
    )


@pytest.mark.parametrize(
    "data",
    [
        imagecodecs.png_encode(DEEP),
        tiff(DEEP, byteorder=">", compression="lzw"),
        tiff(np.moveaxis(DEEP, 2, 0), planarconfig="separate"),
        b"P6 32 24 65535\n" + DEEP.astype(">u2").tobytes(),
        b"P3\n# a comment\n32 24\n65535\n" + " ".join(map(str, DEEP.ravel())).encode() + b"\n",
    ],
    ids=["png", "tiff", "planar tiff", "ppm", "text ppm"],
)
def test_16_bit_colour_is_read_whole(data):
    assert np.array_equal(read(data), DEEP)


def test_any_maximum_value_is_white():
    assert read(b"P2 2 1 15\n0 15\n").ravel().tolist() == [0, 255]
    assert read(b"P5 2 1 1000\n\0\0\x03\xe8").ravel().tolist() == [0, 65535]
    assert read(b"P3 1 1 1000\n0 500 1000\n").ravel().tolist() == [0, 32768, 65535]


def test_a_transparent_colour_becomes_alpha():
    for image, key in (
        (COLOUR, tuple(COLOUR[0, 0].tolist())),
        (COLOUR[..., 0], int(COLOUR[0, 0, 0])),
    ):
        alpha = read(saved(image, "PNG", transparency=key))[..., -1]
        assert (alpha[0, 0], alpha.max()) == (0, 255)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied_once(kind, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(saved(COLOUR, "PNG", exif=exif))))
    assert np.array_equal(read(saved(COLOUR, kind, exif=exif, lossless=True)), upright)


def test_a_linear_light_profile_is_honoured_and_srgb_is_untouched():
    unit = COLOUR / 255
    linear = np.where(unit > 0.04045, ((unit + 0.055) / 1.055) ** 2.4, unit / 12.92)
    primaries = [0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1]
    profile = imagecodecs.cms_profile(
        "rgb", whitepoint=[0.3127, 0.329, 1], primaries=primaries, gamma=1.0
    )
    seen = read(tiff(np.round(linear * 65535).astype(np.uint16), iccprofile=profile))
    assert np.abs(seen / 257 - COLOUR).max() < 1
    assert np.array_equal(
        read(saved(COLOUR, "PNG", icc_profile=imagecodecs.cms_profile("srgb"))), COLOUR
    )
    with pytest.raises(texcodec.InputError, match="ICC"):
        read(saved(COLOUR, "PNG", icc_profile=profile[:100]))


def test_the_first_of_several_frames_is_used_and_that_is_said():
    data = saved(COLOUR, "TIFF", save_all=True, append_images=[Image.new("RGB", (32, 24))])
    with pytest.warns(texcodec.TexcodecWarning, match="2 frames"):
        assert np.array_equal(read(data), COLOUR)


@pytest.mark.parametrize("data", [b"", b"plain text", saved(COLOUR, "PNG")[:200], tiff(DEEP)[:100]])
def test_what_is_no_whole_image_is_refused(data):
    with pytest.raises(texcodec.InputError):
        read(data)


def test_masks_of_every_kind():
    mask = np.tri(40, 48, dtype=bool)
    grey, black = mask * np.uint8(255), np.zeros((40, 48, 3), np.uint8)
    files = [
        saved(picture, "PNG")
        for picture in (
            mask,
            grey,
            np.dstack([grey] * 3),
            np.dstack([black, grey]),
            mask.astype(np.uint8),
        )
    ]
    for form in (
        *map(io.BytesIO, [*files, saved(grey, "JPEG", quality=40)]),
        mask.astype(int),
        mask * 1.0,
    ):
        assert np.array_equal(read_mask(form, (40, 48), DEFAULT_LIMITS), mask)


@pytest.mark.parametrize(
    ("pixels", "extension"),
    [
        (DEEP, ".png"),
        (DEEP[..., 0], ".PNG"),
        (DEEP[..., :2], ".png"),
        (DEEP, ".ppm"),
        (DEEP[..., 0], ".pgm"),
        (DEEP, ".tif"),
        (DEEP / 65535, ".tiff"),
        (DEEP[..., :2], ".tif"),
        (COLOUR, ".webp"),
        (COLOUR, ".bmp"),
        (DEEP, ".npy"),
    ],
)
def test_written_files_read_back(pixels, extension):
    assert np.array_equal(read(image_bytes(pixels, extension)), np.atleast_3d(pixels))


@pytest.mark.parametrize(
    ("pixels", "extension", "words"),
    [
        (DEEP, ".jpg", "8 bits"),
        (COLOUR[..., :2], ".jpg", "alpha"),
        (COLOUR, ".pgm", "colour"),
        (COLOUR, ".doc", "no image format"),
    ],
)
def test_a_format_that_cannot_hold_the_result_says_so(pixels, extension, words):
    with pytest.raises(texcodec.InputError, match=words):
        image_bytes(pixels, extension)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
def test_a_large_png_is_exact_and_hardly_larger_than_pillows(mode):
    from texcodec.files.writing import image_bytes

    pixels = np.asarray(Image.open(FLOOR).resize((2048, 2048)).convert(mode))
    data, theirs = image_bytes(pixels, ".png"), io.BytesIO()
    Image.fromarray(pixels).save(theirs, "png", compress_level=2)
    assert np.array_equal(Image.open(io.BytesIO(data)), pixels)
    assert len(data) <= 1.15 * theirs.tell()


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("extension", "dtype"),
    [(".tga", "u1"), (".dds", "u1"), (".dds", "u2"), (".exr", "f2"), (".exr", "f4")],
)
def test_the_formats_of_game_engines_go_both_ways(extension, dtype, channels):
    values = np.random.default_rng(0).random((5, 7, channels))
    pixels = (values * np.iinfo(dtype).max if dtype[0] == "u" else values).astype(dtype)
    data = image_bytes(pixels, extension, data=True)
    actual = read_image(io.BytesIO(data), DEFAULT_LIMITS, raw=True)
    assert actual.dtype == dtype
    assert np.array_equal(actual, with_channels(pixels, actual.shape[2]))
    if dtype == "u1":
        assert np.array_equal(np.atleast_3d(Image.open(io.BytesIO(data))), pixels)


def test_the_gamma_and_the_primaries_of_a_png_are_ignored():
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", np.array([100000], ">u4").tobytes())
    bt_2020 = [31270, 32900, 70800, 29200, 17000, 79700, 13100, 4600]
    chunks.add(b"cHRM", np.array(bt_2020, ">u4").tobytes())
    data = saved(COLOUR, "PNG", pnginfo=chunks)
    assert {"gamma", "chromaticity"} <= set(Image.open(io.BytesIO(data)).info)
    assert np.array_equal(read(data), COLOUR)


def test_a_block_compressed_dds_is_read():
    Image.fromarray(rock := sample("rock", 32)).save(
        file := io.BytesIO(), "dds", pixel_format="DXT1"
    )
    assert np.abs(read_image(file, DEFAULT_LIMITS)[..., :3] - rock.astype(int)).mean() < 6


@pytest.mark.parametrize("kind", ["PNG", "WEBP", "JPEG"])
def test_a_damaged_exif_block_gives_no_orientation(kind):
    data, sound = (saved(COLOUR, kind, **more) for more in ({"exif": b"Exif\0\0garbage!!"}, {}))
    assert np.array_equal(read(data), read(sound))


def test_our_own_tiff_of_five_channels_reads_back():
    five = np.dstack([COLOUR, COLOUR[..., :2]])
    assert np.array_equal(read(image_bytes(five, ".tif")), five)


def test_floats_out_of_range_are_refused_with_a_profile_too():
    profile = imagecodecs.cms_profile("linearrgb")
    data = tiff((COLOUR / 32).astype(np.float32), iccprofile=profile)
    with pytest.raises(texcodec.InputError, match=r"must lie in 0\.\.1"):
        texcodec.encode(io.BytesIO(data), model="hb")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("marked", [0, 1])
def test_a_preview_is_no_frame(marked):
    preview = Image.fromarray(COLOUR[::4, ::4])
    assert read(saved(COLOUR, "MPO", save_all=True, append_images=[preview])).shape == COLOUR.shape
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        if marked:
            writer.write(COLOUR[::2, ::2], subfiletype=1)
        writer.write(COLOUR)
        writer.write(COLOUR[::4, ::4], subfiletype=marked)
    assert np.array_equal(read(file.getvalue()), COLOUR)


def test_a_damaged_tiff_prints_nothing(capfd):
    data = bytearray(saved(COLOUR, "TIFF", compression="tiff_lzw"))
    data[20:400] = b"\xff" * 380
    with pytest.raises(texcodec.InputError, match="damaged"):
        read(bytes(data))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("shape", "error"),
    [((100000, 100000), texcodec.LimitError), ((5000, 5000), texcodec.InputError)],
)
def test_an_array_file_is_checked_before_it_is_allocated(shape, error):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    with pytest.raises(error, match=r"past the limit|cut off"):
        read(file.getvalue())


@pytest.mark.parametrize("channels", [1, 3])
def test_an_alpha_of_zeros_hides_nothing(channels):
    colour = COLOUR[..., :channels]
    with pytest.warns(texcodec.TexcodecWarning, match="alpha is 0 everywhere"):
        data = texcodec.encode(np.dstack([colour, 0 * COLOUR[..., 0]]), model="hb")
    assert data == texcodec.encode(colour, model="hb")
