"""OpenEXR: which channels are the picture, and the attributes that change it."""

import io
import os
import threading

import numpy as np
import OpenEXR
import pytest
from helpers import sample

import texcodec
from texcodec.files.hushing import hushed
from texcodec.files.reading import read_image
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS

pytestmark = pytest.mark.filterwarnings("error::texcodec.TexcodecWarning")

ROCK = (sample("rock")[:32, :48] / 255).astype(np.float32)
RAMP = np.tile(np.linspace(0.1, 1, 48, dtype=np.float32), (32, 1))
AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)


def layer(prefix, names="RGB", pixels=ROCK):
    return {prefix + name: pixels[..., k].copy() for k, name in enumerate(names)}


def exr(channels, **header):
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write(out := io.BytesIO())
    return out.getvalue()


def parts(**by_name):
    file = OpenEXR.File([OpenEXR.Part({}, channels, name) for name, channels in by_name.items()])
    file.write(out := io.BytesIO())
    return out.getvalue()


def read(data, **settings):
    return read_image(io.BytesIO(data), DEFAULT_LIMITS, **settings)


def box(*corners):
    return tuple(np.array(corners, np.int32).reshape(2, 2))


@pytest.mark.parametrize(
    "data",
    [
        exr(layer("diffuse.", ["red", "green", "blue"])),
        exr(layer("rgba.") | {"Z": RAMP}),
        exr(layer("diffuse.") | {"Z": RAMP}),
        exr(layer("") | {"Z": RAMP} | layer("albedo.", pixels=1 - ROCK)),
        exr(layer("View.AO.", pixels=1 - ROCK) | layer("View.Combined.")),
        exr(layer("N.", "xyz")),
        parts(depth={"Z": RAMP}, AO=layer("", pixels=1 - ROCK), rgba=layer("")),
        exr(layer(""), lineOrder=OpenEXR.DECREASING_Y),
        exr(layer(""), type=OpenEXR.tiledimage, tiles=OpenEXR.TileDescription()),
        exr(layer(""), dataWindow=box(-5, 7, 42, 38), displayWindow=box(-5, 7, 42, 38)),
        exr(layer(""), colorInteropID="lin_rec709_scene", whiteLuminance=100.0),
        exr(layer(""), owner="Zo__").replace(b"Zo__", "Zoë!".encode("latin-1")),
    ],
    ids=range(12),
)
def test_the_colour_is_found(data):
    assert np.array_equal(read(data), ROCK)


def test_of_two_views_the_default_is_taken_and_that_is_said():
    data = exr(layer("") | layer("left.", pixels=1 - ROCK), multiView=["right", "left"])
    with pytest.warns(texcodec.TexcodecWarning, match="2 frames"):
        assert np.array_equal(read(data), ROCK)


def test_a_choice_in_doubt_is_named():
    with pytest.warns(texcodec.TexcodecWarning, match=r"diffuse\.R, diffuse\.G, diffuse\.B"):
        assert np.array_equal(read(exr(layer("AO.", pixels=1 - ROCK) | layer("diffuse."))), ROCK)
    with pytest.warns(texcodec.TexcodecWarning, match="of the part left"):
        assert np.array_equal(read(parts(left=layer(""), right=layer("", pixels=1 - ROCK))), ROCK)


@pytest.mark.parametrize("names", ["RG", "XY", "uv"])
def test_two_channels_of_a_vector_are_no_grey_and_alpha(names):
    assert np.array_equal(read(exr(layer("", names))), ROCK * [1, 1, 0])


@pytest.mark.parametrize("name", ["Y", "R", "A", "Z", "height"])
def test_one_channel_is_grey_under_any_name(name):
    assert np.array_equal(read(exr({name: RAMP})), RAMP[..., None])


def test_alpha_multiplies_a_colour_in_the_file_and_data_never():
    straight, multiplied = np.dstack([ROCK, RAMP]), np.dstack([ROCK * RAMP[..., None], RAMP])
    names = ["red", "green", "blue", "alpha"]
    assert np.allclose(read(exr(layer("diffuse.", names, multiplied))), straight)
    for data, wanted in ((False, multiplied), (True, straight)):
        written = image_bytes(straight, ".exr", data=data)
        assert np.array_equal(OpenEXR.File(io.BytesIO(written)).channels()["RGBA"].pixels, wanted)
        assert np.array_equal(read(written, raw=True), wanted)
    with pytest.warns(texcodec.TexcodecWarning, match="taken as straight"):
        assert np.array_equal(read(exr(layer("", "RGBA", straight))), straight)


def test_the_picture_is_the_display_window():
    data = exr(layer(""), dataWindow=box(-8, 2, 39, 33), displayWindow=box(0, 0, 39, 29))
    assert np.array_equal(read(data), np.pad(ROCK[:28, 8:], ((2, 0), (0, 0), (0, 0))))
    with pytest.raises(texcodec.LimitError):
        read(exr(layer(""), displayWindow=box(0, 0, 99999, 99999)))
    with pytest.raises(texcodec.InputError, match="display window"):
        read(exr(layer(""), displayWindow=box(100, 100, 120, 120)))


def test_other_primaries_become_those_of_srgb():
    to_ap0 = [[0.4397, 0.383, 0.1773], [0.0898, 0.8134, 0.0968], [0.0175, 0.1115, 0.8707]]
    aces = layer("", pixels=ROCK @ np.float32(to_ap0).T)
    for header in ({"chromaticities": AP0}, {"colorInteropID": "lin_ap0_scene"}):
        assert np.abs(read(exr(dict(aces), **header)) - ROCK).max() < 1e-3
    warm = np.tile(np.float32([1.176, 0.9757, 0.7218]) / 2, (4, 4, 1))  # D50, in Rec. 709
    data = exr(layer("", pixels=warm), adoptedNeutral=np.float32([0.3457, 0.3585]))
    assert np.abs(read(data) - 0.5).max() < 2e-3


def test_luminance_and_chroma_become_rgb():
    colour = np.float32([0.8, 0.4, 0.1]) * RAMP[..., None]
    y = colour @ np.float32([0.2126, 0.7152, 0.0722])
    planes = {"Y": y, "RY": colour[..., 0] / y - 1, "BY": colour[..., 2] / y - 1}
    window = box(0, 0, 47, 31)
    halved = {name: OpenEXR.Channel(plane[::2, ::2].copy(), 2, 2) for name, plane in planes.items()}
    assert np.abs(read(exr(dict(planes))) - colour).max() < 1e-3
    assert (
        np.abs(read(exr(halved, dataWindow=window, displayWindow=window)) - colour)[:, :-1].max()
        < 1e-3
    )


@pytest.mark.parametrize(
    ("header", "words"),
    [({"pixelAspectRatio": 2.0}, "as wide"), ({"envmap": OpenEXR.ENVMAP_CUBE}, "environment")],
)
def test_what_is_no_flat_picture_of_square_pixels_gets_a_warning(header, words):
    with pytest.warns(texcodec.TexcodecWarning, match=words):
        assert np.array_equal(read(exr(layer(""), **header)), ROCK)


def test_a_damaged_file_gives_one_line_and_no_output(run, tmp_path):
    whole = exr(layer(""))
    for data in (whole[:100], whole[:-500], whole[:600] + bytes(100) + whole[700:]):
        (tmp_path / "in.exr").write_bytes(data)
        status, out, (line,) = run("encode in.exr -q -o -")
        assert (status, out, "in.exr: the image is damaged" in line) == (1, "", True)


def test_what_other_threads_print_meanwhile_is_not_lost(capfd):
    with hushed(b"library: "):
        print("dropped")
        os.write(2, b"library: dropped\nkept\n")
        (other := threading.Thread(target=print, args=["kept"])).start()
        other.join()
    assert capfd.readouterr() == ("kept\n", "kept\n")
