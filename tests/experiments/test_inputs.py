"""What a sweep takes in: files, maps of floats, names and metrics."""

import csv
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from helpers import sample, small_material
from PIL import Image

import texcodec
from texcodec.experiments.metrics import fingerprint
from texcodec.experiments.subjects import Subject, content_of
from texcodec.files import linear
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS

QUICK = {"budgets": [900], "codecs": ["jpeg"], "threads": 1}
ROCK = sample("rock", 32)


class Weighted:
    def __init__(self, weights):
        self.weights, self.lock = weights, threading.Lock()

    def score(self, source, decoded):
        return np.sum(self.weights)

    __call__ = score


def closure(weights):
    return lambda source, decoded: np.sum(weights)


def with_global(weights):
    return eval("lambda source, decoded: weights.sum()", {"weights": weights})


@pytest.mark.slow
@pytest.mark.parametrize(
    "metric_of",
    [
        lambda weights: Weighted(weights).score,
        lambda weights: partial(Weighted.score, Weighted(weights)),
        Weighted,
        closure,
        with_global,
    ],
    ids=["method", "partial", "object", "closure", "global"],
)
def test_a_metric_gets_its_own_scores_and_resumes_them(tmp_path, metric_of):
    Image.fromarray(ROCK).save(tmp_path / "rock.png")
    scores, trials = [], []
    for weight in (1, 2, 1):
        weights = np.zeros(5000)
        weights[2500] = weight  # where no `repr` shows it
        settings = {"metrics": {"m": metric_of(weights)}, "progress": trials.append}
        scores.append(texcodec.sweep(tmp_path, tmp_path / "out", **settings, **QUICK)[0]["m"])
    assert (scores, len(trials)) == ([1, 2, 1], 2)


def test_a_fingerprint_lasts_between_processes_unless_the_metric_is_opaque():
    program = "import texcodec, texcodec.experiments.metrics as m\n"
    program += "print(m.fingerprint(texcodec.distance))"
    other = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert other.strip() == fingerprint(texcodec.distance)
    opaque = Weighted(weight for weight in (1, 2))
    assert fingerprint(opaque) != fingerprint(opaque)


def test_every_format_that_is_read_is_swept_and_names_stay_text(tmp_path):
    for name in ("a.jp2", "b.QOI", "c;=1+1;.png", 'd; "@x,-y.png'):
        Image.fromarray(ROCK).save(tmp_path / name)
    np.save(tmp_path / "e.npy", ROCK)
    rows = texcodec.sweep(tmp_path, tmp_path / "out", **QUICK)
    assert [row["status"] for row in rows] == ["ok"] * 5
    lines = (tmp_path / "out/results.csv").read_text().splitlines()
    for delimiter in ",;":
        table = csv.reader(lines, delimiter=delimiter, quoting=csv.QUOTE_NONE)
        assert not [c for row in table for c in row if c.lstrip(' "').startswith(tuple("=+-@"))]


def test_the_rivals_get_float_maps_as_an_engine_would(tmp_path):
    colour, _, normals, roughness = small_material(32).values()
    floats = {
        "color": linear.from_srgb(colour / 255),
        "normal": normals / 127.5 - 1,
        "rough": np.where(np.eye(32), 1.002, roughness / 255),
    }
    for name, values in floats.items():
        (tmp_path / f"{name}.exr").write_bytes(image_bytes(values.astype("f4"), ".exr"))
    images = Subject.of(content_of(tmp_path, True, DEFAULT_LIMITS), DEFAULT_LIMITS).images
    wanted = colour, normals, np.where(np.eye(32), 255, roughness)[..., None]
    assert all(map(np.array_equal, images, wanted))


def test_none_stands_for_a_default_but_for_no_path(tmp_path):
    Image.fromarray(ROCK).save(tmp_path / "rock.png")
    rows = texcodec.sweep(tmp_path, tmp_path / "out", **QUICK | {"budgets": None, "metrics": None})
    assert [row["budget"] for row in rows] == [128, 1024, 4096, 16384]
    with pytest.raises(texcodec.InputError, match="must be paths"):
        texcodec.sweep(tmp_path, None)
