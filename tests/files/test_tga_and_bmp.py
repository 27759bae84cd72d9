"""TGA and BMP, whose headers say little of their alpha."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from helpers import sample

import texcodec
from texcodec.files.profiles import to_srgb
from texcodec.files.reading import read_image
from texcodec.limits import DEFAULT_LIMITS

pytestmark = pytest.mark.filterwarnings("error::texcodec.TexcodecWarning")

ROCK = sample("rock")[:6, :9]
RAMP = np.arange(54, dtype=np.uint8).reshape(6, 9) * 4
FIVE_BITS = np.round((ROCK >> 3) * (255 / 31))
WORDS = (ROCK >> 3).astype("<u2") @ np.array([1024, 32, 1], "<u2")


def read(data):
    return read_image(io.BytesIO(data), DEFAULT_LIMITS)


def bgra(alpha):
    return np.dstack([ROCK[..., ::-1], np.broadcast_to(np.uint8(alpha), RAMP.shape)])


def tga(body, bits, descriptor=0x20, kind=2, palette=(0, 0, 0), attributes=None):
    head = struct.pack("<3B2HB4x2H2B", 2, any(palette), kind, *palette, 9, 6, bits, descriptor)
    data = head + b"id" + (body if isinstance(body, bytes) else body.tobytes())
    if attributes is None:
        return data
    area = struct.pack("<H492xB", 495, attributes)
    return data + area + struct.pack("<I4x", len(data)) + b"TRUEVISION-XFILE.\0"


def bmp(rows, bits, compression=0, masks=(), size=40, top_first=False, profile=b""):
    body = b"".join(row.tobytes() + bytes(-row.nbytes % 4) for row in rows[:: 2 * top_first - 1])
    info = struct.pack("<I2i2HI20x", size, 9, -6 if top_first else 6, 1, bits, compression)
    info += struct.pack(f"<{len(masks)}I", *masks)
    if profile:
        info = info.ljust(56, b"\0") + struct.pack(
            "<4s52x2I", b"DEBM", 124 + len(body), len(profile)
        )
    info = info.ljust(size, b"\0")
    return b"BM" + struct.pack("<8xI", 14 + len(info)) + info + body + profile


@pytest.mark.parametrize("spare", [0, 255])
def test_a_spare_byte_is_no_alpha(spare):
    assert np.array_equal(read(tga(bgra(spare), 32)), ROCK)
    assert np.array_equal(read(bmp(bgra(spare), 32)), ROCK)


def test_an_alpha_that_is_not_declared_is_kept_with_a_warning():
    for data in (tga(bgra(RAMP), 32), bmp(bgra(RAMP), 32)):
        with pytest.warns(texcodec.TexcodecWarning, match="declares no alpha"):
            assert np.array_equal(read(data), np.dstack([ROCK, RAMP]))


@pytest.mark.parametrize(("bits", "attribute_bits"), [(15, 0), (16, 0), (16, 1)])
@pytest.mark.parametrize("top_bit", [0, 0x8000])
def test_a_tga_of_five_bits_is_opaque(bits, attribute_bits, top_bit):
    assert np.array_equal(read(tga(WORDS | top_bit, bits, 0x20 | attribute_bits)), FIVE_BITS)


def test_one_bit_of_alpha_counts_if_it_is_declared():
    words = WORDS | (RAMP > 99).astype("<u2") << 15
    assert np.array_equal(read(tga(words, 16, 0x21)), np.dstack([FIVE_BITS, 255 * (RAMP > 99)]))
    assert np.array_equal(read(tga(words, 16)), FIVE_BITS)


def test_the_extension_area_says_what_the_alpha_is():
    for attributes in (0, 1, 2):
        assert np.array_equal(read(tga(bgra(RAMP), 32, 0x28, attributes=attributes)), ROCK)
    assert np.array_equal(read(tga(bgra(RAMP), 32, attributes=3))[..., 3], RAMP)
    multiplied = read(tga(bytes([60, 40, 20, 102]) * 54, 32, 0x28, attributes=4))
    assert multiplied[0, 0].tolist() == [50, 100, 150, 102]


@pytest.mark.parametrize(("descriptor", "down", "across"), [(0, -1, 1), (16, -1, -1), (48, 1, -1)])
def test_a_tga_may_start_in_any_corner(descriptor, down, across):
    assert np.array_equal(read(tga(ROCK[::down, ::across, ::-1], 24, descriptor)), ROCK)


def test_runs_may_cross_rows_and_must_fill_the_image():
    data = tga(bytes([128 + 29, 7, 23, *range(24)]), 8, kind=11)
    assert read(data).ravel().tolist() == [7] * 30 + [*range(24)]
    for cut in (data[:-1], tga(ROCK, 24)[:-1], bmp(ROCK, 24)[:-4]):
        with pytest.raises(texcodec.InputError, match="damaged"):
            read(cut)


@pytest.mark.parametrize("index_type", ["u1", "<u2"])
def test_a_tga_with_a_palette(index_type):
    indices = np.arange(5, 59, dtype=index_type)
    for entries, bits, wanted in ((WORDS, 15, FIVE_BITS), (bgra(0), 32, ROCK)):
        body = entries.tobytes() + indices.tobytes()
        assert np.array_equal(read(tga(body, 8 * indices.itemsize, 32, 1, (5, 54, bits))), wanted)


@pytest.mark.parametrize("top_first", [False, True])
def test_any_masks_of_a_bmp(top_first):
    assert np.array_equal(read(bmp(WORDS, 16, top_first=top_first)), FIVE_BITS)
    nibbles = np.dstack([ROCK, RAMP]) >> 4
    words, masks = nibbles.astype("<u2") @ np.array([1, 16, 256, 4096], "<u2"), 15 << np.r_[:16:4]
    for compression, size in ((3, 56), (3, 108), (6, 40)):
        assert np.array_equal(
            read(bmp(words, 16, compression, masks, size, top_first)), nibbles * 17
        )
    deep = ROCK.astype("<u4") * 4
    data = bmp(
        deep @ (1 << np.r_[:30:10]).astype("<u4"), 32, 3, 1023 << np.r_[:30:10], 40, top_first
    )
    assert np.array_equal(read(data), np.round(deep * (65535 / 1023)))


def test_the_profile_in_a_bmp_is_applied():
    profile = imagecodecs.cms_profile("adobergb")
    data = bmp(ROCK[..., ::-1], 24, size=124, profile=profile)
    assert np.array_equal(read(data), to_srgb(ROCK, profile))
