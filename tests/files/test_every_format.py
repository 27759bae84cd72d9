"""Whatever Pillow, tifffile and imagecodecs write is read rightly, or refused for its cause."""

import io
import warnings

import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import sample
from PIL import Image

import texcodec
from texcodec.files.reading import read_image
from texcodec.limits import DEFAULT_LIMITS

ROCK = sample("rock")[:32, :48] / 255 * 0.9 + np.random.default_rng(0).random((32, 48, 3)) / 255
ROCK[:8, :8], ROCK[:8, 8:16] = 1, 0
RAMP = np.broadcast_to(np.linspace(0.3, 1, 48)[:, None], (32, 48, 1))
PICTURES = {
    1: ROCK[..., 1:2],
    2: np.dstack([ROCK[..., 1], RAMP]),
    3: ROCK,
    4: np.dstack([ROCK, RAMP]),
}
LOSSY = 0.03


def read(data, **settings):
    return read_image(io.BytesIO(bytes(data)), DEFAULT_LIMITS, **settings)


def unit(pixels):
    return pixels / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1)


def stored(values, bits):
    """Integers of so many bits, or floats of a type."""
    if isinstance(bits, str):
        return values.astype(bits)
    return np.round(values * (2**bits - 1)).astype(np.min_scalar_type(2**bits - 1))


def assert_shows(data, wanted, bits):
    """Right to within the rounding of the file and of the type that is read."""
    step = (
        1e-3 if isinstance(bits, str) else 0.5 / (2**bits - 1) + 0.5 / (255 if bits < 8 else 65535)
    )
    actual = unit(read(data))
    assert actual.shape == wanted.shape
    assert np.abs(actual - wanted).max() <= step


def tiff(pixels, **settings):
    tifffile.imwrite(file := io.BytesIO(), pixels.squeeze(), **settings)
    return file.getvalue()


def saved(image, kind, **settings):
    image.save(file := io.BytesIO(), kind, **settings)
    return file.getvalue()


def as_tiff(channels):
    return {
        "photometric": "rgb" if channels > 2 else "minisblack",
        "extrasamples": None if channels % 2 else ["unassalpha"],
    }


Image.init()
MODES = ("1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "YCbCr", "LAB", "I;16", "F")
READ = {
    "AVIF": "1 L LA P RGB RGBA",
    "BMP": "1 L P RGB RGBA",
    "DDS": "L LA RGB RGBA",
    "GIF": "1 L LA P RGB RGBA",
    "JPEG": "1 L RGB CMYK YCbCr",
    "JPEG2000": "L LA RGB RGBA I;16",
    "MPO": "1 L RGB CMYK YCbCr",
    "PNG": "1 L LA P RGB RGBA I;16",
    "PPM": "1 L RGB I;16 F",
    "QOI": "RGB RGBA",
    "TGA": "1 L LA P RGB RGBA",
    "TIFF": " ".join(MODES),
    "WEBP": "1 L LA P RGB RGBA",
}
"""The formats that we read, each with modes that Pillow must write for the test to count."""
STUBS = {"BUFR", "GRIB", "HDF5", "WMF"}
"""Pillow lists these, but writes them only with a handler of the user's."""


def in_mode(mode):
    """A Pillow image, and the (h, w, 4) picture that it shows."""
    if mode in ("I;16", "F"):
        grey = stored(ROCK[..., 1], 16 if mode == "I;16" else "f4")
        return Image.fromarray(grey), np.dstack([unit(grey)] * 3 + [RAMP**0])
    image = Image.fromarray(stored(PICTURES[4 if mode in ("LA", "RGBA") else 3], 8))
    image = image.convert(mode, dither=Image.Dither.NONE)
    return image, np.asarray(image.convert("RGB" if mode == "LAB" else mode).convert("RGBA")) / 255


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:its header declares no alpha")
@pytest.mark.parametrize("kind", sorted(set(Image.SAVE) - STUBS - {"TXC"}))
def test_all_that_pillow_writes(kind):
    written = set()
    for mode in MODES:
        image, wanted = in_mode(mode)
        try:
            with warnings.catch_warnings(action="ignore"):
                data = saved(image, kind, quality=None if kind == "TIFF" else 95, exact=True)
        except (OSError, ValueError, KeyError):  # the format has no such mode
            continue
        written.add(mode)
        if kind not in READ:
            with pytest.raises(texcodec.InputError, match=r"not an image we|cannot read this kind"):
                read(data)
            continue
        if mode in ("I;16", "F") and kind in ("AVIF", "GIF", "WEBP"):  # Pillow clips them to 8 bits
            continue
        actual = unit(read(data))
        has_alpha = actual.shape[2] in (2, 4)
        colour = actual[..., :-1] if has_alpha else actual
        lossy = kind in ("AVIF", "GIF", "JPEG", "MPO", "WEBP") or mode in ("YCbCr", "LAB")
        assert np.abs(colour - wanted[..., :3]).mean() <= (LOSSY if lossy else 1e-6), mode
        assert not has_alpha or np.abs(actual[..., -1] - wanted[..., 3]).mean() < LOSSY, mode
    assert written and written >= set(READ.get(kind, "").split())


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
@pytest.mark.parametrize(
    "compression",
    [
        "packbits",
        "tiff_lzw",
        "tiff_adobe_deflate",
        "lzma",
        "zstd",
        "group3",
        "group4",
        "tiff_ccitt",
    ],
)
def test_the_tiff_compressions_of_pillow(mode, compression):
    mode = "1" if compression in ("group3", "group4", "tiff_ccitt") else mode
    image, wanted = in_mode(mode)
    actual = unit(read(saved(image, "TIFF", compression=compression)))
    assert np.abs(actual - wanted[..., : actual.shape[2]]).max() < 1e-6


@pytest.mark.parametrize("channels", PICTURES)
@pytest.mark.parametrize("bits", [2, 4, 8, 10, 12, 14, 16, "f2", "f4", "f8"])
@pytest.mark.parametrize("layout", [{}, {"byteorder": ">"}, {"tile": (16, 16)}, {"bigtiff": True}])
def test_tiff_at_every_depth(channels, bits, layout):
    depth = {} if isinstance(bits, str) else {"bitspersample": bits}
    if bits in (10, 12, 14) and "byteorder" in layout:  # tifffile swaps these before packing them
        layout = {}
    data = tiff(stored(PICTURES[channels], bits), **as_tiff(channels), **depth, **layout)
    assert_shows(data, PICTURES[channels], bits)


@pytest.mark.parametrize("bits", [8, 16, "f4"])
def test_tiff_in_planes(bits):
    planes = np.moveaxis(stored(PICTURES[4], bits), 2, 0)
    assert_shows(tiff(planes, planarconfig="separate", **as_tiff(4)), PICTURES[4], bits)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(
    "compression",
    ["lzw", "zlib", "packbits", "lzma", "zstd", "lerc", "png", "jpeg2000", "jpegxl", "jpegxr"],
)
def test_tiff_in_every_lossless_compression(channels, bits, compression):
    settings = {"predictor": True} if compression in ("lzw", "zlib") else {}
    pixels = stored(PICTURES[channels], bits)
    data = tiff(pixels, compression=compression, **as_tiff(channels), **settings)
    assert_shows(data, PICTURES[channels], bits)


@pytest.mark.parametrize(("compression", "bits"), [("webp", 8), ("jpeg", 8), ("jpeg", 12)])
def test_tiff_in_a_lossy_compression(compression, bits):
    data = tiff(stored(ROCK, bits), compression=compression, bitspersample=bits)
    assert np.abs(unit(read(data)) - ROCK).mean() < LOSSY


@pytest.mark.parametrize("subsampling", [(1, 1), None])
def test_jpeg_planes_of_ycbcr_in_a_tiff_are_converted(subsampling):
    planes = np.moveaxis(np.asarray(in_mode("YCbCr")[0]), 2, 0)
    settings = {"photometric": "ycbcr", "planarconfig": "separate", "subsampling": subsampling}
    assert np.abs(unit(read(tiff(planes, compression="jpeg", **settings))) - ROCK).mean() < 0.01


@pytest.mark.parametrize("bits", [8, 16, "f4"])
def test_every_kind_of_extra_sample(bits):
    def with_extras(values, *kinds, photometric="rgb"):
        settings = {"photometric": photometric, "planarconfig": "contig", "extrasamples": kinds}
        return tiff(stored(values, bits), **settings)

    assert_shows(with_extras(PICTURES[4], 0), ROCK, bits)
    assert_shows(with_extras(PICTURES[2], 0, photometric="minisblack"), PICTURES[1], bits)
    assert_shows(with_extras(np.dstack([ROCK, 1 - RAMP, RAMP]), 0, 2), PICTURES[4], bits)
    assert read(with_extras(PICTURES[4], 0), raw=True).shape[2] == 4
    actual = unit(read(with_extras(np.dstack([ROCK * RAMP, RAMP]), 1)))
    assert np.abs(actual - PICTURES[4]).max() < (0.015 if bits == 8 else 1e-4)
    five = np.dstack([ROCK, PICTURES[2]])
    assert_shows(with_extras(five, 0, 0, 0, 0, photometric="minisblack"), five, bits)
    negative = np.dstack([1 - PICTURES[1], RAMP])
    assert_shows(with_extras(negative, 2, photometric="miniswhite"), PICTURES[2], bits)
    inks = np.dstack([1 - ROCK, 0 * RAMP, RAMP])
    assert_shows(with_extras(inks, 2, photometric="separated"), PICTURES[4], bits)


@pytest.mark.parametrize("bits", [8, 16])
def test_every_colour_space_of_tiff(bits):
    colour_map = np.random.default_rng(0).integers(0, 65536, (3, 2**bits), np.uint16)
    indices = stored(PICTURES[1], bits)
    data = tiff(indices, photometric="palette", colormap=colour_map)
    assert np.array_equal(read(data), colour_map.T[indices[..., 0]])
    ycbcr = np.asarray(in_mode("YCbCr")[0]).astype(indices.dtype) << (bits - 8)
    data = tiff(ycbcr, photometric="ycbcr", subsampling=(1, 1))
    assert np.abs(unit(read(data)) - ROCK).mean() < 0.01
    lab = np.asarray(in_mode("LAB")[0]).astype(indices.dtype) << (bits - 8)
    assert np.abs(unit(read(tiff(lab, photometric="cielab"))) - ROCK).mean() < 0.01
    lab[..., 1:] += 1 << (bits - 1)
    assert np.abs(unit(read(tiff(lab, photometric="icclab"))) - ROCK).mean() < 0.01


@pytest.mark.parametrize(
    ("pixels", "settings", "cause"),
    [
        (np.ones((32, 32), "i1"), {}, "signed"),
        (np.ones((32, 32), "i2"), {}, "signed"),
        (np.ones((32, 32), "u4"), {}, "32-bit"),
        (np.ones((32, 32), "c8"), {}, "complex"),
        (np.ones((32, 32), "u2"), {"photometric": "cfa"}, "CFA"),
        (np.ones((32, 32, 17), "u1"), {"photometric": 1, "planarconfig": 1}, "17 channels"),
    ],
)
def test_a_tiff_that_is_no_picture_is_refused_for_what_it_is(pixels, settings, cause):
    with pytest.raises(texcodec.InputError, match=f"cannot read this kind.*{cause}"):
        read(tiff(pixels, **settings))


ENCODERS = {
    "png": (imagecodecs.png_encode, (8, 16), (1, 2, 3, 4)),
    "spng": (imagecodecs.spng_encode, (8, 16), (1, 3, 4)),
    "libtiff": (imagecodecs.tiff_encode, (8, 16, "f4"), (1, 3)),
    "bmp": (imagecodecs.bmp_encode, (8,), (1, 3, 4)),
    "qoi": (imagecodecs.qoi_encode, (8,), (3, 4)),
    "gif": (imagecodecs.gif_encode, (8,), (1,)),
    "webp": (imagecodecs.webp_encode, (8,), (3, 4)),
    "avif": (imagecodecs.avif_encode, (8, 10, 12), (1, 2, 3, 4)),
    "jp2": (imagecodecs.jpeg2k_encode, (4, 8, 10, 12, 16), (1, 2, 3, 4)),
    "j2k": (imagecodecs.jpeg2k_encode, (8, 12, 16), (1, 3)),
    "lossless jpeg": (imagecodecs.jpeg8_encode, (8, 12, 16), (1, 3)),
}


@pytest.mark.parametrize(
    ("name", "bits", "channels"),
    [
        (name, b, c)
        for name, (_, depths, counts) in ENCODERS.items()
        for b in depths
        for c in counts
    ],
)
def test_all_that_imagecodecs_writes_without_loss(name, bits, channels):
    settings = {"bitspersample": bits} if name in ("avif", "jp2", "j2k", "lossless jpeg") else {}
    settings |= {
        "j2k": {"codecformat": "j2k"},
        "libtiff": {"photometric": "rgb" if channels == 3 else None},
        "lossless jpeg": {"lossless": True},
        "avif": {"level": 100, "speed": 10},
    }.get(name, {})
    pixels = np.ascontiguousarray(stored(PICTURES[channels], bits).squeeze())
    data, wanted = ENCODERS[name][0](pixels, **settings), PICTURES[channels]
    if name == "avif" and bits == 8 and channels == 2:  # Pillow has no grey with alpha here
        wanted = wanted[..., [0, 0, 0, 1]]
    assert_shows(data, wanted, bits)


def test_a_jpeg_of_twelve_bits():
    actual = read(imagecodecs.jpeg8_encode(stored(ROCK, 12), level=98, subsampling="444"))
    assert actual.dtype == np.uint16
    assert np.abs(unit(actual) - ROCK).mean() < 0.002


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (imagecodecs.jpegxl_encode(stored(ROCK, 8)), "JPEG XL"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(64), "HEIC"),
        (imagecodecs.jpegxr_encode(stored(ROCK, 8)), "JPEG XR"),
        (imagecodecs.jpegls_encode(stored(ROCK, 8)), "JPEG-LS"),
        (imagecodecs.rgbe_encode(stored(ROCK, "f4")), "Radiance"),
        (imagecodecs.jpeg2k_encode(np.ones((32, 32), "i2")), "signed"),
        (saved(in_mode("RGB")[0], "PCX"), "PCX"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_we_lack_is_named(data, name):
    with pytest.raises(texcodec.InputError, match=f"cannot read this kind.*{name}"):
        read(data)


@pytest.mark.parametrize(
    "data",
    [
        tiff(stored(ROCK, 8), compression="lzw"),
        tiff(stored(ROCK, 16)),
        imagecodecs.png_encode(stored(ROCK, 16)),
        imagecodecs.jpeg8_encode(stored(ROCK, 12)),
        imagecodecs.jpeg2k_encode(stored(ROCK, 16)),
        *(saved(in_mode("RGB")[0], kind) for kind in ("JPEG", "WEBP", "BMP", "PNG", "AVIF")),
    ],
    ids=range(10),
)
def test_a_file_that_is_cut_short_is_called_damaged(data, capfd):
    for length in (30, len(data) * 2 // 3):
        with pytest.raises(texcodec.InputError, match="damaged"):
            read(data[:length])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("channels", PICTURES)
@pytest.mark.parametrize("bits", [10, 12])
def test_the_first_frame_of_a_deep_avif_sequence(bits, channels):
    frames = np.stack([np.roll(stored(PICTURES[channels], bits), k, 1) for k in range(8)])
    data = imagecodecs.avif_encode(frames, level=100, speed=10, bitspersample=bits)
    with pytest.warns(texcodec.TexcodecWarning, match="8 frames"):
        assert_shows(data, PICTURES[channels], bits)
    with pytest.raises(texcodec.LimitError):
        read_image(io.BytesIO(data), texcodec.Limits(source_pixels=7 * 32 * 48))


@pytest.mark.parametrize(("kind", "plugin"), [("avif", "Avif"), ("webp", "WebP")])
def test_a_pillow_that_lacks_a_codec_is_named_as_the_cause(run, monkeypatch, kind, plugin):
    assert run(f"decode s.txc -o in.{kind}")[0] == 0
    assert run(f"encode a.png --photo --host {kind} --max-bytes 1500 -o p.txc")[0] == 0
    monkeypatch.setattr(f"PIL.{plugin}ImagePlugin.SUPPORTED", False)
    for line in (
        f"encode in.{kind}",
        f"encode a.png --photo --host {kind} --max-bytes 1500",
        f"decode s.txc -o out.{kind}",
        "decode p.txc",
    ):
        status, _, (message,) = run(line)
        assert (status, f"Pillow was built without {kind.upper()}" in message) == (1, True)
