"""Whatever takes a stream of `auto` takes one of `filters`."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import FLOOR, detail, floor_by_filters, sample, short_fit, stream
from PIL import Image

import texcodec
import texcodec.pillow

SOURCE = np.asarray(Image.open(FLOOR))[300:460, 300:500]
BLURRED = np.asarray(Image.fromarray(SOURCE).reduce(4).resize((200, 160), Image.BICUBIC))
HOLE = np.pad(np.ones((60, 80), bool), ((50, 50), (60, 60)))
RAMP = np.tile(np.linspace(-1, 2, 300).clip(0, 1), (128, 1))
CALLS = {
    "fill": lambda data: texcodec.fill(data, SOURCE * ~HOLE[..., None], HOLE, effort=1)[
        50:110, 60:140
    ],
    "extend": lambda data: texcodec.extend(SOURCE, (300, 160), data=data, effort=1)[:, :50],
    "refine": lambda data: texcodec.refine(data, BLURRED, effort=1),
    "blend": lambda data: texcodec.blend(data, stream("ps"), RAMP, effort=1)[:, :90],
    "start": lambda data: texcodec.decode(data, start=sample("brick", 128), effort=1),
    "mix": lambda data: texcodec.decode(
        texcodec.mix(data, stream("ps"), 0.02), size=(128, 128), effort=1
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_the_result_has_the_hue_and_the_grain_of_the_texture(call):
    result = CALLS[call](floor_by_filters())
    hues = (np.diff(image.mean(axis=(0, 1))) for image in (result, SOURCE))
    assert np.allclose(*hues, atol=18)  # not the brightness: a result holds only a few leaves
    assert detail(result) > 1.5 * detail(BLURRED)


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
def test_pillow_saves_and_opens_it(mode):
    image = Image.fromarray(np.dstack([sample("rock", 32), sample("gravel", 32)])).convert(mode)
    with short_fit():
        image.save(file := io.BytesIO(), "TXC", model="filters", max_bytes=900, effort=1)
    assert texcodec.info(file.getvalue()).portable
    assert (again := Image.open(file)).mode == mode
    assert np.array_equal(again, texcodec.decode(file.getvalue()))


def test_the_command_line(run):
    with short_fit():
        assert run("encode a.png --model filters --effort 1 --max-bytes 900 -o f.txc")[0] == 0
    data = Path("f.txc").read_bytes()
    assert run("decode f.txc --scale 0.5 -o f.png")[0] == 0
    assert np.array_equal(Image.open("f.png"), texcodec.decode(data, scale=0.5))
    assert ["portable", "yes:"] in [line.split()[:2] for line in run("info f.txc")[1].splitlines()]
    assert json.loads(run("info f.txc --fields --json")[1]) == texcodec.parse(data)
    tree, sizes = run("info f.txc --fields")[1].split("bytes by field\n")
    assert "weight_step: " in tree
    by_field = {line.split()[1]: float(line.split()[0]) for line in sizes.splitlines()}
    assert max(by_field, key=by_field.get) == "layout.bands"
    assert "network.changes" in by_field and 0 < by_field["the"] < 30


@pytest.mark.slow
def test_the_sweep_runs_it(tmp_path):
    (tmp_path / "in").mkdir()
    Image.fromarray(sample("rock", 64)).save(tmp_path / "in/rock.png")
    with short_fit():
        rows = texcodec.sweep(
            tmp_path / "in", tmp_path / "out", budgets=[16, 900], codecs=["filters"], threads=1
        )
    assert [row["status"] for row in rows] == ["does not fit", "ok"]
    assert rows[1]["note"] == "filters"
