"""Maps between floats and integers: the transfer curve, and one range for each map."""

import io
from pathlib import Path

import numpy as np
import pytest
from helpers import small_material

import texcodec
from texcodec.files.reading import read_image
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS

COLOUR, HEIGHT, NORMALS, ROUGHNESS = small_material(48).values()


def linear(values):
    return np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)


def exr(values):
    return io.BytesIO(image_bytes(values.astype(np.float32), ".exr"))


def written(path):
    pixels = read_image(path, DEFAULT_LIMITS, raw=True).squeeze()
    return pixels / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1)


def encoded(maps):
    Path("m.txc").write_bytes(data := texcodec.encode_material(maps, model="hb"))
    return data


@pytest.mark.parametrize("name", ["color", "emission"])
def test_a_linear_colour_gets_the_curve_in_an_image_of_integers_and_when_lit(run, name):
    maps = {name: exr(linear(COLOUR / 255))}
    seen = texcodec.light({name: COLOUR}).astype(int)
    assert np.abs(texcodec.light(maps) - seen).max() <= 1
    decoded = texcodec.decode_material(encoded(maps))
    assert texcodec.light(decoded).mean() == pytest.approx(seen.mean(), abs=2)
    assert run("decode m.txc --format png -o png")[0] == run("decode m.txc -o exr")[0] == 0
    assert np.array_equal(written(f"exr/{name}.exr"), decoded[name])
    assert np.abs(linear(written(f"png/{name}.png")) - decoded[name]).max() < 1e-4


def test_a_lone_exr_keeps_its_values_and_its_decode_says_how_to_get_the_curve(run):
    Path("rock.exr").write_bytes(exr(light := linear(COLOUR / 255)).getvalue())
    assert run("encode rock.exr --model hb -o a.txc")[0] == 0
    [line] = run("decode a.txc -o lone.png")[2]
    assert "no sRGB curve" in line and "--material" in line
    assert "curve" not in run("decode a.txc -o lone.exr")[2][0]
    assert written("lone.png").mean() == pytest.approx(light.mean(), abs=0.01)
    assert run("encode rock.exr --material --model hb -o b.txc")[0] == 0
    assert run("decode b.txc --format png -o maps")[0] == 0
    assert 255 * written("maps/rock.png").mean() == pytest.approx(COLOUR.mean(), abs=3)


def test_a_colour_is_linear_and_multiplied_by_its_alpha_in_an_exr_and_data_is_not(run):
    both = np.dstack([COLOUR, ROUGHNESS])
    decoded = texcodec.decode_material(encoded({"color": both, "orm": both}))
    assert run("decode m.txc --format exr -o exr")[0] == 0
    colour = decoded["color"] / 255
    wanted = linear(colour[..., :3]) * colour[..., 3:]
    assert np.abs(written("exr/color.exr")[..., :3] - wanted).max() < 1e-3
    assert np.abs(written("exr/orm.exr") - decoded["orm"] / 255).max() < 1e-3
    assert np.abs(texcodec.light("exr") - texcodec.light(decoded).astype(int)).max() <= 1


@pytest.mark.slow
def test_a_float_map_has_one_range_in_every_window(run):
    maps = {
        "normal": NORMALS / 127.5 - 1,
        "rough": np.where(np.eye(48), 1.002, ROUGHNESS / 255),
        "height": HEIGHT / 100 - 50,
        "emission": np.where(np.eye(48), 80, ROUGHNESS / 255),
    }
    data = encoded({name: values.astype(np.float32) for name, values in maps.items()})
    low, high = maps["height"].min(), maps["height"].max()
    assert texcodec.info(data).spans["height"] == pytest.approx((low, high))
    for left in (0, 30):
        status, _, lines = run(f"decode m.txc --format png --window {left},0,8,8 -o {left}")
        fates = sorted(line.partition("which is ")[2] for line in lines[:-1])
        assert (status, fates) == (0, ["black to white in .png", "clipped to 0..1 in .png"])
        floats = texcodec.decode_material(data, window=(left, 0, 8, 8))
        floats["normal"] = (floats["normal"] + 1) / 2
        floats["height"] = (floats["height"] - low) / (high - low)
        for name, values in floats.items():
            assert np.abs(written(f"{left}/{name}.png") - values.clip(0, 1)).max() < 1e-4
