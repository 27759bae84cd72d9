"""Every pixel format of DDS that holds a texture, and the flags of its two headers."""

import io
import re
import struct

import numpy as np
import pytest
from PIL import Image

import texcodec
from texcodec.files.reading import read_image
from texcodec.limits import DEFAULT_LIMITS

pytestmark = pytest.mark.filterwarnings("error::texcodec.TexcodecWarning")

ALPHA, ALPHA_ONLY, FOUR_CC, PALETTE, RGB, YUV = 0x1, 0x2, 0x4, 0x20, 0x40, 0x200
LUMINANCE, BUMP_LUMINANCE, BUMP = 0x20000, 0x40000, 0x80000
HEIGHT, WIDTH = 6, 10
RANDOM = np.random.default_rng(0).random((4, HEIGHT, WIDTH))


def dds(body, pixel_format, bits=0, masks=(), *, flags=0, pitch=0, depth=0, levels=0, caps=0):
    """`pixel_format` is its flags, four characters, or a tuple of the second header's fields."""
    second, code = b"", bytes(4)
    if isinstance(pixel_format, tuple):
        second = struct.pack("<5I", *pixel_format, *(0, 3, 0, 1, 0)[len(pixel_format) :])
        pixel_format = b"DX10"
    if isinstance(pixel_format, bytes):
        code, pixel_format = pixel_format.ljust(4, b"\0"), FOUR_CC
    head = struct.pack("<7I44x", 124, 0x1007 | flags, HEIGHT, WIDTH, pitch, depth, levels)
    head += struct.pack("<2I4s5I", 32, pixel_format, code, bits, *(*masks, 0, 0, 0, 0)[:4])
    return b"DDS " + head + struct.pack("<2I12x", 0x1000, caps) + second + bytes(body)


def read(data, **settings):
    pixels = read_image(io.BytesIO(data), DEFAULT_LIMITS, **settings)
    return pixels / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1.0)


def assert_near(actual, wanted, within=0.0021):
    wanted = np.dstack(wanted) if isinstance(wanted, list) else wanted
    assert actual.shape == wanted.shape
    assert np.abs(actual - wanted).max() <= within


def packed(layout, signed=""):
    """Random pixels of a layout such as B5G6R5: their bytes, and each letter's mask and values."""
    words, shift, masks, values = np.zeros((HEIGHT, WIDTH), object), 0, {}, {}
    for (letter, bits), plane in zip(re.findall(r"(\D)(\d+)", layout), RANDOM, strict=False):
        largest = 2 ** int(bits) - 1
        codes = np.round(plane * (largest - (letter in signed))).astype(int)
        values[letter], masks[letter] = codes / (largest - (letter in signed)), largest << shift
        words += ((codes - largest // 2 * (letter in signed)) & largest).astype(object) << shift
        shift += int(bits)
    body = b"".join(word.to_bytes(shift // 8, "little") for word in words.ravel())
    values = values | {"B": 0 * RANDOM[0]} if "G" in values and "B" not in values else values
    return body, masks, [values[letter] for letter in "LRGBA" if letter in values]


@pytest.mark.parametrize(
    ("layout", "flags", "signed"),
    [
        *((name, RGB, "") for name in ("B8G8R8", "B8G8R8X8", "R8G8B8X8", "B5G6R5", "B5G5R5X1")),
        *((name, RGB, "") for name in ("B4G4R4X4", "B2G3R3", "R16G16", "R8G8", "L8", "L16")),
        *((name, RGB | ALPHA, "") for name in ("B8G8R8A8", "R8G8B8A8", "B5G5R5A1", "B4G4R4A4")),
        *((name, RGB | ALPHA, "") for name in ("B2G3R3A8", "R10G10B10A2", "B10G10R10A2", "L8A8")),
        *((name, LUMINANCE, "") for name in ("L8", "L16")),
        *((name, LUMINANCE | ALPHA, "") for name in ("L4A4", "L8A8", "A8L8", "L16A16")),
        ("A8", ALPHA_ONLY, ""),
        ("A8", ALPHA, ""),
        *((name, BUMP, "RGBA") for name in ("R8G8", "R16G16", "R8G8B8A8")),
        ("B10G10R10A2", BUMP | ALPHA, "RGB"),
        *((name, BUMP_LUMINANCE, "RG") for name in ("R5G5B6", "R8G8B8X8")),
    ],
)
def test_every_layout_that_masks_give(layout, flags, signed):
    body, masks, wanted = packed(layout, signed)
    masks = [masks.get(letter, 0) for letter in ("LGBA" if "L" in masks else "RGBA")]
    assert_near(read(dds(body, flags, 8 * len(body) // RANDOM[0].size, masks)), wanted)


@pytest.mark.parametrize(
    ("layout", "flags", "bits", "masks"),
    [
        ("L8A8", LUMINANCE | ALPHA, 8, (0xFF, 0, 0, 0xFF00)),
        ("L8A8", LUMINANCE | ALPHA, 16, (0xFF, 0xFF, 0xFF, 0xFF000000)),
        ("L8", LUMINANCE, 8, (0xFF000000,) * 3),
        ("L8", RGB, 8, (0xFF,) * 3),
        ("L16", LUMINANCE, 16, ()),
        ("B8G8R8X8", RGB, 32, (0xFF0000, 0xFF00, 0xFF, 0xFF000000)),
        ("B8G8R8X8", RGB | ALPHA, 32, (0xFF0000, 0xFF00, 0xFF, 0)),
    ],
)
def test_masks_as_careless_writers_give_them(layout, flags, bits, masks):
    body, _, wanted = packed(layout)
    assert_near(read(dds(body, flags, bits, masks)), wanted)


INTEGER_FORMATS = {
    "R16G16B16A16": ([9, 11, 12, b"\x24"], [13, b"\x6e"]), "R10G10B10A2": ([23, 24, 25], []),
    "R8G8B8A8": ([27, 28, 29, 30], [31]), "R16G16": ([33, 35, 36], [37]),
    "R24X8": ([44, 45, 46], []), "R8G8": ([48, 49, 50], [51, b"\x75"]),
    "R16": ([53, 55, 56, 57], [58]), "R8": ([60, 61, 62], [63]), "A8": ([65], []),
    "B5G6R5": ([85], []), "B5G5R5A1": ([86], []), "B8G8R8A8": ([87, 90, 91], []),
    "B8G8R8X8": ([88, 92, 93], []), "B4G4R4A4": ([115], []), "A4B4G4R4": ([191], []),
}  # fmt: skip
FLOAT_FORMATS = {
    ("f4", 4): [1, 2, b"\x74"], ("f4", 3): [5, 6], ("f4", 2): [15, 16, b"\x73"],
    ("f4", 1): [39, 40, 41, b"\x72"], ("f2", 4): [10, b"\x71"], ("f2", 2): [34, b"\x70"],
    ("f2", 1): [54, b"\x6f"],
}  # fmt: skip


def named(number):
    return number if isinstance(number, bytes) else (number,)


@pytest.mark.parametrize("layout", INTEGER_FORMATS)
def test_every_format_of_integers(layout):
    for numbers, signed in zip(INTEGER_FORMATS[layout], ("", "RGBA"), strict=True):
        for number in numbers:
            body, _, wanted = packed(layout, signed)
            assert_near(read(dds(body, named(number))), wanted)


@pytest.mark.parametrize(("dtype", "count"), FLOAT_FORMATS)
def test_every_format_of_floats(dtype, count):
    values = (np.dstack(RANDOM[:count]) * 9 - 2).astype(dtype)
    wanted = [values, 0 * RANDOM[0]] if count == 2 else values
    for number in FLOAT_FORMATS[dtype, count]:
        assert_near(read(dds(values.tobytes(), named(number))), wanted, 0)


@pytest.mark.parametrize(
    ("number", "word", "wanted"),
    [
        (26, 15 << 6 | 32 | (14 << 6) << 11 | (17 << 5 | 8) << 22, [1.5, 0.5, 5]),
        (67, 256 | 128 << 9 | 1 << 18 | 17 << 27, [2, 1, 1 / 128]),
        (89, 384 | 894 << 10 | 639 << 20 | 3 << 30, [0, 1, 0.5, 1]),
    ],
)
def test_the_packed_floats(number, word, wanted):
    pixels = read(dds(struct.pack("<I", word) * RANDOM[0].size, (number,)))
    assert pixels[-1, -1].tolist() == pytest.approx(wanted)


def test_one_bit_to_a_pixel_and_palettes():
    bits, indices = RANDOM[0] > 0.5, (RANDOM[0] * 256).astype(np.uint8)
    assert_near(read(dds(np.packbits(bits, axis=1), (66,))), [bits * 1.0])
    palette = np.random.default_rng(0).integers(0, 256, (256, 4), np.uint8)
    assert_near(
        read(dds(palette.tobytes() + indices.tobytes(), PALETTE, 8)), palette[indices] / 255
    )
    body = palette.tobytes() + np.dstack([indices, ~indices]).tobytes()
    wanted = [palette[indices, :3] / 255, ~indices / 255]
    assert_near(read(dds(body, PALETTE | ALPHA, 16, (0, 0, 0, 0xFF00))), wanted)


RED, DARK_RED = (1, 0, 0), (0.7, 0, 0)
Y, DARK_Y, U, V = 81, 16, 90, 240  # in BT.601


@pytest.mark.parametrize(
    ("formats", "pair", "dtype", "wanted"),
    [
        ([68, b"RGBG"], (255, 0, 51, 102), "u1", [(1, 0, 0.2), (1, 0.4, 0.2)]),
        ([69, b"GRGB"], (0, 255, 102, 51), "u1", [(1, 0, 0.2), (1, 0.4, 0.2)]),
        ([107, b"YUY2"], (Y, U, DARK_Y, V), "u1", [RED, DARK_RED]),
        ([b"UYVY"], (U, Y, V, DARK_Y), "u1", [RED, DARK_RED]),
        ([108, 109], (Y, U, DARK_Y, V), "<u2", [RED, DARK_RED]),
        ([100], (V, U, Y, 255) * 2, "u1", [(*RED, 1)] * 2),
        ([102], (U, Y, V, 255) * 2, "<u2", [(*RED, 1)] * 2),
    ],
)
def test_pairs_of_pixels_and_video_colours(formats, pair, dtype, wanted):
    body = (np.array(pair * 30) * (1 if dtype == "u1" else 256)).astype(dtype).tobytes()
    for number in formats:
        assert_near(read(dds(body, named(number))), np.tile(wanted, (HEIGHT, 5, 1)), 0.01)


def test_video_colours_in_planes_and_under_masks():
    wanted, planes = np.tile(RED, (HEIGHT, WIDTH, 1)), np.array([Y] * 60 + [U, V] * 15)
    assert_near(read(dds(planes.astype("u1"), (103,))), wanted, 0.01)
    assert_near(read(dds((planes << 8).astype("<u2").tobytes(), (104,))), wanted, 0.01)
    assert_near(read(dds([V, U, Y] * 60, YUV, 24, (0xFF0000, 0xFF00, 0xFF))), wanted, 0.01)


BLOCKS = np.random.default_rng(0).bytes(16 * 6)


@pytest.mark.parametrize(
    ("known", "others"),
    [
        (b"DXT1", [70, 71, 72]),
        (b"DXT3", [73, 74, 75]),
        (b"DXT5", [76, 77, 78]),
        (b"ATI1", [79, 80, b"BC4U"]),
        (b"ATI2", [82, 83, b"BC5U", b"A2XY"]),
        (98, [97, 99, b"BC7L"]),
    ],
)
def test_every_name_of_the_unsigned_blocks(known, others):
    wanted = np.atleast_3d(Image.open(io.BytesIO(dds(BLOCKS, named(known))))) / 255
    for number in (known, *others):
        assert_near(read(dds(BLOCKS, named(number))), wanted, 0)


def test_signed_blocks_run_from_black_to_white():
    indices = sum((k % 8) << 3 * k for k in range(16)).to_bytes(6, "little")
    falling, rising = (struct.pack("2b", *ends) + indices for ends in ((127, -128), (-127, 0)))
    red = np.array([7, 0, 6, 5, 4, 3, 2, 1]) / 7
    green = np.array([0, 0.5, 0.1, 0.2, 0.3, 0.4, 0, 1])
    for number in (b"BC4S", 81):
        assert_near(read(dds(falling * 6, named(number)))[:2, :4], red.reshape(2, 4, 1), 0.005)
    for number in (b"BC5S", 84):
        wanted = np.dstack([red, green, 0 * red]).reshape(2, 4, 3)
        assert_near(read(dds((falling + rising) * 6, named(number)))[:2, :4], wanted, 0.005)


@pytest.mark.parametrize(
    ("number", "ends", "halves"),
    [
        (95, (300, 495, 600), [31 * end + 15 for end in (300, 495, 600)]),
        (96, (100, 300, 1024 - 250), [62 * 100 + 31, 62 * 300 + 31, 0x8000 + 62 * 250 + 31]),
    ],
)
def test_bc6h_keeps_its_range_and_depth(number, ends, halves):
    block = 3 + sum(end << 5 + 10 * k for k, end in enumerate(ends * 2))  # one region, of 10 bits
    wanted = np.tile(np.array(halves, np.uint16).view(np.float16), (HEIGHT, WIDTH, 1))
    assert_near(read(dds(block.to_bytes(16, "little") * 6, (number,))), wanted, 0)


def test_what_the_headers_say_of_alpha():
    body = bytes([20, 40, 60, 102]) * 60
    modes = [read(dds(body, (28, 3, 0, 1, mode)))[0, 0] * 255 for mode in range(5)]
    stored, divided = [20, 40, 60, 102], [50, 100, 150, 102]
    assert np.array_equal(np.hstack(modes).round(), stored * 2 + divided + stored[:3] * 2)
    assert read(dds(body, (28, 3, 0, 1, 4)), raw=True).shape[2] == 4
    block = b"\x88" * 8 + struct.pack("<2H4x", 0x4208, 0x4208)
    multiplied, plain = (read(dds(block * 6, code)) for code in (b"DXT2", b"DXT3"))
    assert_near(multiplied[..., :3] * plain[..., 3:], plain[..., :3])
    assert_near(read(dds(BLOCKS, b"RXGB")), read(dds(BLOCKS, b"DXT5"))[..., [3, 1, 2]], 0)


@pytest.mark.parametrize(
    ("pixel_format", "settings", "count"),
    [
        (LUMINANCE, {"caps": 0xFE00}, 6),
        (LUMINANCE, {"caps": 0x0E00}, 2),
        (LUMINANCE, {"caps": 0x200000, "flags": 0x800000, "depth": 4}, 4),
        ((61, 3, 0, 3), {}, 3),
        ((61, 3, 4, 2), {}, 12),
        ((61, 4), {"depth": 5}, 5),
    ],
)
def test_the_first_of_a_cube_an_array_or_a_volume(pixel_format, settings, count):
    body, _, wanted = packed("L8")
    with pytest.warns(texcodec.TexcodecWarning, match=f"{count} frames"):
        assert_near(read(dds(body + bytes(60 * count - 60), pixel_format, 8, **settings)), wanted)


@pytest.mark.parametrize("pixel_format", [LUMINANCE, (61,)])
def test_the_pitch_counts_only_if_the_rows_are_padded(pixel_format):
    body, _, wanted = packed("L8")
    padded = np.pad(np.frombuffer(body, "u1").reshape(HEIGHT, WIDTH), ((0, 0), (0, 2))).tobytes()
    for stored, levels in ((padded, 0), (body, 0), (body + bytes(15 + 2 + 1), 4)):
        assert_near(read(dds(stored, pixel_format, 8, flags=8, pitch=12, levels=levels)), wanted)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (dds(bytes(999), (42,)), "32-bit integers"),
        (dds(bytes(999), (59,)), "signed integers"),
        (dds(bytes(999), (134,)), "DXGI format 134"),
        (dds(bytes(999), b"ETC1"), "format ETC1"),
        (dds(BLOCKS[:-1], b"DXT5"), "cut short"),
        (dds(bytes(59), LUMINANCE, 8), "cut short"),
        (dds(b"", (28,))[:140], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_for_its_cause(data, cause):
    with pytest.raises(texcodec.InputError, match=cause):
        read(data)
