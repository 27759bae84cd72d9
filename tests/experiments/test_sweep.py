import base64
import csv
import io
import os
import re
import shutil
import signal
import subprocess
import warnings

import numpy as np
import pytest
from helpers import WALL, sample, short_fit, small_material
from PIL import Image

import texcodec
from texcodec.cli.main import main
from texcodec.experiments import rivals

HOSTILE = "=1+1 <img src=x onerror=document.title=42>&.png"
QUICK = {"budgets": [64, 700], "codecs": ["hb", "avif", "tiled"]}


def mean_gap(source, decoded):
    return abs(source.mean() - decoded.mean())


def untimed(rows):
    return [{key: value for key, value in row.items() if "seconds" not in key} for row in rows]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    Image.fromarray(sample("rock", 64)).save(tmp_path / "in/rock.png")
    Image.fromarray(sample("gravel", 64)).save(tmp_path / "in" / HOSTILE)
    return tmp_path / "in"


@pytest.mark.slow
def test_every_codec_is_scored_or_shown_not_to_fit_and_a_bad_file_is_recorded(folder, tmp_path):
    (folder / "broken.png").write_text("no image")
    words = ["-o", str(tmp_path / "out"), "--budgets", "16,900", "--threads", "1"]
    with short_fit():
        assert main(["sweep", str(folder), *words]) == 0
    with open(tmp_path / "out/results.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3 * 12 * 2
    assert {row["file"] for row in rows} == {"rock.png", "broken.png", "'" + HOSTILE}
    for row in rows:
        if row["file"] == "broken.png":
            assert row["status"] == "failed"
        elif row["budget"] == "900":
            assert (row["status"], int(row["bytes"]) <= 900, float(row["distance"]) > 0) == (
                "ok",
                True,
                True,
            )
        elif row["codec"] in rivals.RIVALS:
            assert (row["status"], row["distance"], row["bytes"]) == ("does not fit", "", "")
    assert Image.open(tmp_path / "out/rate-distance.png").width > 500


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_and_reuses_nothing_stale(folder, tmp_path):
    def sweep(**settings):
        reports = []
        texcodec.sweep(
            folder, tmp_path / "out", **{**QUICK, "progress": reports.append, **settings}
        )
        return len(reports)

    def interrupt(done):
        if done >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(progress=interrupt, threads=1)
    assert [sweep(), sweep()] == [6, 0]
    Image.fromarray(sample("bark", 64)).save(folder / "rock.png")
    assert [sweep(), sweep(seed=1), sweep(metrics=[mean_gap])] == [6, 12, 12]
    assert [sweep(metrics={"m": lambda a, b: 1.0}), sweep(metrics={"m": lambda a, b: 2.0})] == [
        12,
        12,
    ]


def test_a_metric_by_name(folder, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def spread(source, decoded):\n    return decoded.std()\n")
    monkeypatch.chdir(tmp_path)
    rows = texcodec.sweep(folder, "out", budgets=[64], codecs=["hb"], metrics=["mine:spread"])
    assert rows[1]["spread"] == pytest.approx(sample("rock", 64).std(), rel=0.1)
    with pytest.raises(texcodec.InputError, match="MODULE:FUNCTION"):
        texcodec.sweep(folder, "out", metrics=["mine:nothing"])


def test_only_the_rivals_go_on_to_more_bytes(folder, tmp_path):
    (folder / HOSTILE).unlink()
    words = ["--budgets", "100", "--codecs", "hb,webp", "--rivals-up-to", "700", "--threads", "1"]
    assert main(["sweep", str(folder), "-o", str(tmp_path / "out"), *words]) == 0
    with open(tmp_path / "out/results.csv", newline="") as file:
        cases = [(row["codec"], int(row["budget"])) for row in csv.DictReader(file)]
    assert cases == [("hb", 100), *(("webp", budget) for budget in (100, 200, 400, 700))]
    with pytest.raises(texcodec.InputError, match="rivals_up_to"):
        texcodec.sweep(folder, tmp_path / "out", rivals_up_to=0)


@pytest.mark.slow
def test_a_whole_texture_gives_every_rival_a_point_and_two_views(tmp_path):
    (tmp_path / "in").mkdir()
    shutil.copy(WALL, tmp_path / "in")
    codecs = ["auto", "jpeg", "webp", "jxl"]
    rows = texcodec.sweep(tmp_path / "in", tmp_path / "out", budgets=[500], codecs=codecs)
    assert [(row["status"], row["bytes"] <= 500) for row in rows] == [("ok", True)] * 4
    assert rows[0]["note"] == "cascade"
    assert all("1024x1024" not in row["note"] for row in rows[1:])
    assert all(rows[0]["distance"] < row["distance"] for row in rows[1:])
    views = re.findall(
        r"data:image/webp;base64,([^\"]*)", (tmp_path / "out/index.html").read_text()
    )
    assert {Image.open(io.BytesIO(base64.b64decode(view))).size for view in views} == {(516, 256)}
    assert len(views) == 5


@pytest.mark.slow
def test_materials_are_scored_lit(tmp_path):
    maps = small_material()
    for folder in ("rock", "empty"):
        (tmp_path / "in" / folder).mkdir(parents=True)
    for name, pixels in maps.items():
        Image.fromarray(pixels).save(tmp_path / f"in/rock/{name}.png")
    shutil.make_archive(tmp_path / "in/zipped", "zip", tmp_path / "in/rock")
    words = ["--material", "--budgets", "1500", "--codecs", "hb,webp,tiled", "--threads", "1"]
    assert main(["sweep", str(tmp_path / "in"), "-o", str(tmp_path / "out"), *words]) == 0
    with open(tmp_path / "out/results.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["ok"] * 6
    data = texcodec.encode_material(tmp_path / "in/rock", model="hb", max_bytes=1500)
    wanted = texcodec.distance(texcodec.light(maps), texcodec.light(texcodec.decode_material(data)))
    assert float(rows[3]["distance"]) == float(rows[6]["distance"]) == pytest.approx(wanted, 1e-3)


@pytest.mark.slow
def test_dask_gives_the_same_results_with_a_worker_killed_midway(folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    expected, killed = texcodec.sweep(folder, tmp_path / "here", **QUICK), []
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def kill(done):
            if done > 0.2 and not killed:
                killed.append(os.kill(victim, signal.SIGKILL))

        rows = texcodec.sweep(
            folder, tmp_path / "there", scheduler=cluster.scheduler_address, progress=kill, **QUICK
        )
    assert killed
    assert untimed(rows) == untimed(expected)


@pytest.mark.slow
def test_a_metric_that_the_cluster_cannot_import_is_an_error(folder, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        (tmp_path / "only_here.py").write_text("def gap(source, decoded): return 1")
        monkeypatch.syspath_prepend(tmp_path)
        metrics, address = [__import__("only_here").gap], cluster.scheduler_address
        with pytest.raises(texcodec.TexcodecError, match=r"cannot import.*only_here"):
            texcodec.sweep(folder, tmp_path / "out", metrics=metrics, scheduler=address, **QUICK)


def test_a_sweep_leaves_the_warning_filters_alone(folder, tmp_path):
    before, during = list(warnings.filters), []
    spy = {"spy": lambda source, decoded: during.append(list(warnings.filters)) or 1}
    texcodec.sweep(folder, tmp_path / "out", budgets=[64], codecs=["hb"], metrics=spy)
    ours = [
        [entry for entry in seen if entry[2] is texcodec.TexcodecWarning]
        for seen in (before, *during)
    ]
    assert ours == [ours[0]] * 3


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_page_in_a_browser_shows_one_budget_and_names_as_text(folder, tmp_path):
    texcodec.sweep(folder, tmp_path / "out", **QUICK)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    address = (tmp_path / "out/index.html").as_uri() + "#700"
    page = subprocess.run(
        ["chromium", *flags, "--dump-dom", address], capture_output=True, text=True, check=True
    ).stdout
    assert "<title>texcodec sweep</title>" in page
    assert "<h3>=1+1 &lt;img src=x" in page
    assert (
        page.count('<figure data-budget="700">'),
        page.count('<figure data-budget="64" hidden'),
    ) == (6, 6)
    assert np.all([source.startswith("data:") for source in re.findall(r' src="([^"]*)"', page)])
