import inspect
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

import numpy as np
import pytest
from helpers import SAMPLES, sample, stream
from PIL import Image

import texcodec
import texcodec.pillow


def encode(image, **settings):
    return texcodec.encode(image, model="hb", max_bytes=80, **settings)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "uint16", "float16", "float32", "float64"])
def test_the_pixel_type_comes_back(dtype):
    unit = sample("gravel", 64) / 255
    image = (
        unit > 0.5
        if dtype == "bool"
        else (unit * {"uint8": 255, "uint16": 65535}.get(dtype, 1)).astype(dtype)
    )
    decoded = texcodec.decode(encode(image))
    assert decoded.dtype == dtype
    assert decoded.mean(dtype=float) == pytest.approx(image.mean(dtype=float), rel=0.08)


def test_the_layout_of_an_array_in_memory_does_not_matter():
    image = sample("gravel", 64) * np.uint16(200)
    locked = image.copy()
    locked.flags.writeable = False
    forms = [
        locked,
        image.astype(">u2"),
        image[..., None],
        np.asfortranarray(image),
        image.repeat(2, 1)[:, ::2],
    ]
    assert {encode(form) for form in forms} == {encode(image)}
    assert (
        encode(SAMPLES / "rock.png")
        == encode(Image.open(SAMPLES / "rock.png"))
        == encode(sample("rock"))
    )


def test_an_opaque_alpha_is_free_and_hidden_colour_has_no_effect():
    colour, alpha = sample("rock", 64), np.full((64, 64), 255, np.uint8)
    assert encode(np.dstack([colour, alpha])) == encode(colour)
    alpha[:20] = 0
    assert encode(np.dstack([colour * (alpha[..., None] > 0), alpha])) == encode(
        np.dstack([colour, alpha])
    )


@pytest.mark.parametrize(
    ("image", "settings", "words"),
    [
        (np.full((32, 32), np.nan), {}, "NaN"),
        (np.full((32, 32), 200.0), {}, "divide them by 255"),
        (np.zeros((3, 32, 32), np.uint8), {}, "moveaxis"),
        (np.zeros((32, 32), int), {}, "int64"),
        (np.zeros((15, 32), np.uint8), {}, "at least 16x16"),
        (np.zeros(32, np.uint8), {}, "shape"),
        ("nowhere.png", {}, "nowhere.png: cannot read"),
        (b"bytes", {}, "not bytes"),
        (None, {"mask": np.zeros((64, 64), bool)}, "empty"),
        (None, {"mask": np.ones((32, 48), bool)}, "48x32 and the image is 64x64"),
        (None, {"region": (40, 0, 32, 32)}, "leaves the 64x64"),
        (None, {"region": (0, 0, 32)}, "x, y, width, height"),
        (None, {"model": "jpeg"}, "no model"),
        (None, {"model": "hb", "orientations": 3}, "1, 2, 4"),
        (None, {"model": "ps", "words": 3}, "tsvq"),
        (None, {"max_bytes": 1.5}, "whole number"),
    ],
)
def test_bad_input_names_its_cause(image, settings, words):
    with pytest.raises(texcodec.InputError, match=words):
        texcodec.encode(sample("gravel", 64) if image is None else image, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"size": (0, 5)},
        {"size": 64},
        {"seed": 0.5},
        {"effort": 0},
        {"threads": 0},
        {"size": (9, 9), "window": (5, 5, 5, 5)},
    ],
)
def test_bad_decode_settings(settings):
    with pytest.raises(texcodec.InputError):
        texcodec.decode(stream("hb"), **settings)


def test_calls_are_silent_report_progress_and_are_safe_from_threads(capfd):
    reports, data = [], stream("ps")
    expected = texcodec.decode(data, progress=reports.append)
    assert len(reports) > 5
    assert reports == sorted(reports)
    assert reports[-1] == 1
    with ThreadPoolExecutor(4) as pool:
        decodes = pool.map(texcodec.decode, [data] * 4)
        assert all(np.array_equal(pixels, expected) for pixels in decodes)
    assert capfd.readouterr() == ("", "")


FIRST_RELEASE = {
    "BudgetError": "budget smallest",
    "Decoder": "data * size seed tileable effort threads start limits",
    "Decoder.decode": "self window * progress",
    "Decoder.maps": "self window * progress",
    "Decoder.window": "self x y width height",
    "Info": "kind model width height channels dtype bytes parts ratio choices version",
    "InputError": "",
    "LimitError": "",
    "Limits": "source_pixels output_pixels stream_bytes coded_values textures",
    "Parameters": "",
    "StreamError": "",
    "TexcodecError": "",
    "TexcodecWarning": "",
    "analyze": "image model * region mask limits options",
    "blend": "a b mask * seed effort threads progress limits",
    "decode": "data * size seed window tileable effort threads start progress limits",
    "decode_material": "data * window progress settings",
    "distance": "source decoded * limits",
    "encode": "image * model max_bytes region mask threads progress limits options",
    "encode_material": "maps * normals model max_bytes region mask threads progress limits options",
    "encode_photo": "image * max_bytes host threads progress limits",
    "extend": "image size * data seed effort threads progress limits",
    "fill": "data image mask * seed effort threads progress limits",
    "find_textures": "image * limits",
    "info": "data * limits",
    "mix": "a b weight * patchy max_bytes limits",
    "pack_map": "labels",
    "refine": "data image * mask seed effort threads progress limits",
    "sweep": "folder output * budgets codecs metrics seed scheduler threads progress limits",
    "synthesize": "parameters size seed * effort threads progress limits",
    "unpack_map": "data size * limits",
}
"""The public names of 0.1.0, with their parameters: by position, and after a * by keyword only.
Classes that callers do not construct, and plain exceptions, have none to keep."""


@pytest.mark.parametrize("name", FIRST_RELEASE)
def test_the_first_release_keeps_its_names_and_parameters(name):
    assert name.partition(".")[0] in texcodec.__all__
    call = attrgetter(name)(texcodec)
    assert callable(call)
    if not FIRST_RELEASE[name]:
        return
    positional, _, keywords = (part.split() for part in FIRST_RELEASE[name].partition("*"))
    parameters = inspect.signature(call).parameters
    by_position = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert by_position[: len(positional)] == positional
    assert set(keywords) <= parameters.keys()
    added = [p for p in parameters.values() if p.name not in (*positional, *keywords)]
    assert [p.name for p in added if p.default is p.empty] == []


@pytest.mark.parametrize(
    ("call", "unwanted"),
    [
        ("main(['info', 'tests/conformance/hybrid.txc'])", "numpy"),
        ("texcodec.encode('samples/rock.png', model='ps')", "numba"),
    ],
)
def test_quick_commands_import_nothing_heavy(call, unwanted):
    program = f"import sys, texcodec; from texcodec.cli.main import main; {call}"
    program += f"; sys.exit({unwanted!r} in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", program], cwd=SAMPLES.parent, check=False).returncode
        == 0
    )


@pytest.mark.parametrize("mode", ["1", "L", "I;16", "RGB", "RGBA"])
def test_pillow_saves_and_opens(mode, tmp_path):
    image = Image.fromarray(sample("gravel" if mode == "I;16" else "rock", 64)).convert(mode)
    if mode == "RGBA":
        image.putalpha(image.getchannel("G"))
    image.save(tmp_path / "a.txc", model="hb", max_bytes=64)
    data = (tmp_path / "a.txc").read_bytes()
    with Image.open(tmp_path / "a.txc") as opened:
        opened.info["seed"] = 5
        assert (opened.mode, opened.size, len(data) <= 64) == (mode, (64, 64), True)
        assert np.array_equal(opened, texcodec.decode(data, seed=5))


def test_pillow_reads_only_the_header_to_open():
    opened = Image.open(io.BytesIO(stream("ps")[:12]))
    assert opened.size == (96, 96)
    with pytest.raises(OSError, match="damaged"):
        opened.load()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["ps", "hb"])
def test_every_array_of_the_parameters_has_its_effect(model):
    def grown(parameters):
        return texcodec.synthesize(parameters, (32, 32), effort=1).astype(float)

    image = sample("rock", 64) // 4 + 96
    usual = grown(parameters := texcodec.analyze(image, model=model))
    arrays = {name: value for name, value in parameters.items() if isinstance(value, np.ndarray)}
    for name, values in arrays.items():
        if name.endswith(("level5", "level6")):  # wider than this output
            continue
        before = values.copy()
        values[:] = values**3 if name == "probabilities" else values * 0.6 + 0.2
        assert not values.size or not np.array_equal(grown(parameters), usual), name
        values[:] = before
    parameters["mixing"][:] *= 3
    assert grown(parameters).std(axis=(0, 1)) == pytest.approx(3 * usual.std(axis=(0, 1)), rel=0.1)
