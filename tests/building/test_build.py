"""`build`, with the quickest model. Where the encode does not matter, a digest stands in for it."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import pytest
from helpers import sample, short_fit, small_material
from PIL import Image
from scenes import Glb, coloured, document_of, file_of, grain, save

import texcodec
from texcodec.building.jobs import Job
from texcodec.building.record import RECORD
from texcodec.stream.container import MAGIC


def put(name, content):
    Path("in", name).parent.mkdir(parents=True, exist_ok=True)
    data = content.encode() if isinstance(content, str) else content
    Path("in", name).write_bytes(data if isinstance(data, bytes) else file_of(data))


def build(sources="in", out="out", **settings):
    """Each source's status, by its path within the sources."""
    files = texcodec.build(sources, out, **{"threads": 1} | settings)["files"]
    return {os.path.relpath(each["source"], sources): each["status"] for each in files}


def built(**settings):
    return sorted(name for name, status in build(**settings).items() if status != "unchanged")


def errors(**settings):
    files = texcodec.build("in", "out", threads=1, **settings)["files"]
    return [each["error"] for each in files if each["status"] == "failed"]


def tree(folder, hidden=False):
    paths = [path for path in Path(folder).rglob("*" if hidden else "[!.]*") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put("texcodec.toml", 'model = "hb"\n')


@pytest.fixture
def textures():
    for name in ("a/albedo.png", "b/albedo.png", "c.png"):
        put(name, grain(len(tree("in")), shape=(24, 24)))


@pytest.fixture
def assets():
    """One of each kind."""
    put("a/b.png", sample("rock", 32))
    for name, pixels in small_material(32).items():
        put(f"a/m/{name}.png", pixels)
    shutil.make_archive("in/z", "zip", "in/a/m")
    put("shared/wall.png", grain(0))
    put("a/s.bin", bytes(8))
    document = document_of(["../shared/wall.png"], coloured(0) | {"name": "wall"})
    save("in/a/s.gltf", document | {"buffers": [{"uri": "s.bin", "byteLength": 8}]})


@pytest.fixture
def digests(monkeypatch):
    def encoded(job, options):
        return MAGIC + hashlib.sha256(repr(job._files).encode()).digest()

    monkeypatch.setattr(Job, "_encoded", encoded)
    monkeypatch.setattr("gc.collect", lambda: 0)


def test_every_kind_is_built_as_its_own_command_would(assets):
    before, reports = tree("in", hidden=True), []
    with short_fit():
        build(max_bytes=900, effort=1, progress=reports.append)
        texcodec.pack_gltf("in/a/s.gltf", "s.glb", root="in", max_bytes=900, effort=1)
    material = texcodec.encode_material("in/a/m", model="hb", max_bytes=900)
    assert tree("out") == {
        "a/b.txc": texcodec.encode("in/a/b.png", model="hb", max_bytes=900),
        "a/m.txc": material,
        "a/s.glb": Path("s.glb").read_bytes(),
        "z.txc": material,
    }
    assert Glb("out/a/s.glb").packed(0) and tree("in", hidden=True) == before
    assert reports == pytest.approx(sorted(reports)) and len(reports) > 5 and reports[-1] == 1


def test_a_change_is_known_by_content_options_and_version(assets, digests, monkeypatch):
    everything = ["a/b.png", "a/m", "a/s.gltf", "z.zip"]
    assert [built(), built(), built(effort=5)] == [everything, [], []]
    for name, source in {
        "a/b.png": "a/b.png",
        "a/m/rock_rough.png": "a/m",
        "shared/wall.png": "a/s.gltf",
        "a/s.bin": "a/s.gltf",
    }.items():
        dates, data = os.stat(f"in/{name}"), Path("in", name).read_bytes()
        put(name, data[:-1] + b"x")
        os.utime(f"in/{name}", ns=(dates.st_atime_ns, dates.st_mtime_ns))
        assert built() == [source]
    os.remove("in/a/m/rock_height.png")
    put("a/m/notes.txt", "no map")
    assert built() == ["a/m"]
    put("texcodec.toml", '# a remark\nkeep = ["x"]\nmodel = "hb"\n[files."*.zip"]\neffort = 2')
    assert [built(), built(max_bytes=999)] == [["a/s.gltf", "z.zip"], everything]
    monkeypatch.setattr(texcodec, "__version__", "99")
    assert built(max_bytes=999) == everything


def test_a_cached_output_folder_serves_another_checkout_and_is_not_written_to(assets, digests):
    build()
    shutil.copytree("in", "ci/in", copy_function=shutil.copy)
    shutil.copytree("out", "ci/out", copy_function=shutil.copy)
    dates = {path: path.stat().st_mtime_ns for path in Path("ci/out").rglob("*")}
    assert built(sources="ci/in", out=Path("ci/out").absolute()) == []
    assert {path: path.stat().st_mtime_ns for path in Path("ci/out").rglob("*")} == dates


def test_a_file_that_changes_during_the_build_is_not_taken_for_built(textures, digests):
    old = Path("in/c.png").read_bytes()
    build(on_file=lambda result: result["source"] != "in/c.png" and put("c.png", old + b"!"))
    put("c.png", old)
    assert built() == ["c.png"]


def test_an_output_that_was_edited_or_deleted_is_made_again(textures, digests):
    build()
    before = tree("out", hidden=True)
    Path("out/c.txc").write_text("edited")
    shutil.rmtree("out/a")
    assert built() == ["a/albedo.png", "c.png"] and tree("out", hidden=True) == before


def test_a_damaged_record_costs_only_its_damaged_lines(textures, digests):
    build()
    before, record = tree("out", hidden=True), Path("out", RECORD)
    record.write_bytes(b'\xff\0\n[1]\n{"output": 3}\n' + before[RECORD][:-9])
    assert [built(), built()] == [["c.png"], []]
    record.unlink()
    assert len(built()) == 3 and tree("out", hidden=True) == before


def test_only_its_own_outputs_are_removed(textures, digests):
    build()
    Path("out/mine.txc").write_bytes(Path("out/c.txc").read_bytes())
    Path("out/c.txc").write_text("edited")
    Path("beside.txc").write_bytes(b"")
    claim = {"output": "../beside.txc", "source": "x", "key": ""}
    with open(f"out/{RECORD}", "a") as record:
        json.dump(claim | {"digest": hashlib.sha256().hexdigest()}, record)
    shutil.rmtree("in/a")
    os.remove("in/c.png")
    assert texcodec.build("in", "out")["removed"] == ["out/a/albedo.txc"]
    assert sorted(tree("out")) == ["b/albedo.txc", "c.txc", "mine.txc"]
    assert Path("beside.txc").exists() and not Path("out/a").exists()


def test_outputs_of_another_tree_or_an_unreadable_folder_stay(textures, digests, monkeypatch):
    build()
    os.mkdir("other")
    assert build("other") == {} and len(tree("out")) == 3

    def listed(path, listdir=os.listdir):
        if Path(path).name == "a":
            raise PermissionError(13, "Permission denied")
        return listdir(path)

    monkeypatch.setattr(os, "listdir", listed)
    assert errors() == ["in/a: cannot read this folder (Permission denied); check the path"]
    assert len(tree("out")) == 3


def test_one_bad_file_fails_alone_and_keeps_its_last_output(textures):
    build()
    before = tree("out")
    put("c.png", "version https://git-lfs.github.com/spec/v1\n")
    put("d.png", sample("rock", 24))
    put("m/x_color.png", sample("rock", 24))
    put("m/x_normal.png", "no image")
    put("s.gltf", "{")
    put("z.zip", "no zip")
    save("in/t.gltf", document_of(["lost.png"]))
    save("in/u.gltf", document_of([os.path.abspath("in/d.png")]))
    os.symlink("nowhere", "in/link.png")
    os.mkfifo("in/pipe.png")
    starts = [
        "c.png: this is a Git LFS pointer",
        "link.png: cannot read it",
        "m: x_normal.png: this is not an image",
        "pipe.png: it is not a file",
        "s.gltf: the scene is damaged",
        "t.gltf: lost.png: cannot read it",
        f"u.gltf: {os.path.abspath('in/d.png')}: its path holds only on one machine",
        "z.zip: this is no folder and no zip",
    ]
    for error, start in zip(errors(), starts, strict=True):
        assert error.startswith(f"in/{start}")
    assert tree("out") == before | {"d.txc": texcodec.encode("in/d.png", model="hb")}


def test_a_scene_reads_outside_the_sources_only_if_allowed(digests):
    Path("far.png").write_bytes(file_of(grain(0)))
    save("in/s.gltf", document_of(["../far.png"]))
    assert "--root" in errors()[0] and errors(root=".") == []


def test_of_two_sources_with_one_output_the_one_that_was_built_keeps_it(textures, digests):
    build()
    before = tree("out")
    put("c.jpg", file_of(grain(9), "JPEG"))
    assert errors() == ["in/c.jpg: its output would replace that of in/c.png; rename one"]
    assert tree("out") == before
    os.remove("in/c.png")
    assert built() == ["c.jpg"] and tree("out")["c.txc"] != before["c.txc"]


def test_no_source_and_no_file_of_the_user_is_replaced(textures, digests):
    save("in/in/s.gltf", document_of([]))
    before = tree("in", hidden=True)
    Path("out/a").mkdir(parents=True)
    os.symlink("../../in/c.png", "out/a/albedo.txc")
    os.symlink("../in/b", "out/b")
    Path("out/c.txc").write_text("mine")
    assert len(errors()) == 3 and Path("out/c.txc").read_text() == "mine"
    assert build(out=".")["in/s.gltf"] == "failed"
    with pytest.raises(texcodec.InputError, match="among the sources"):
        build(out="in/a/..")
    assert tree("in", hidden=True) == before


def test_the_output_folder_may_lie_in_the_sources(assets, digests):
    assert len(built(out="in/out")) == 4 and built(out="in/out") == []
    assert len(built(out="in/mobile")) == 4


def test_odd_names(digests):
    names = [
        "-a b.c.png",
        "two\nlines.png",
        "çğ/石.png",
        os.fsdecode(b"\xff.png"),
        "x" * 251 + ".png",
    ]
    for name in names:
        put(name, "any")
    assert [built(), built()] == [sorted(names), []]
    assert set(tree("out")) == {name[:-3] + "txc" for name in names}


def test_roles_and_options_for_scenes(assets):
    maps = small_material(32)
    put("odd/one.png", maps["rock_color"])
    put("odd/two.png", maps["rock_rough"])
    put("lone.png", maps["rock_normal_gl"])
    config = """
        model = "hb"
        exclude = ["a/m", "b.png"]
        keep = ["wall", "logo"]
        roles = { one = "colour", "tw?.png" = "gloss", lone = "normal", "*_height" = "data" }
    """
    put("texcodec.toml", config)
    files = texcodec.build("in", "out", threads=1)["files"]
    roles = {n: texcodec.info(data).roles for n, data in tree("out").items() if n.endswith("txc")}
    assert roles["odd.txc"] == {"one_colour": "colour", "two_gloss": "gloss"}
    assert roles["lone.txc"] == {"lone_normal": "normal"}
    assert roles["z.txc"]["rock_height_id"] == "data" and len(roles["z.txc"]) == 4
    assert Glb("out/a/s.glb").plain(0) == Path("in/shared/wall.png").read_bytes()
    [warning] = files[0]["warnings"]
    assert warning.startswith("keep 'logo' matches no")


def test_a_second_build_waits_for_the_first(textures, digests, monkeypatch):
    results, waits = [], threading.Event()
    second = threading.Thread(target=lambda: results.append(built()))

    def meanwhile(result):
        if not waits.is_set():
            second.start()
            assert waits.wait(30) and not results

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda *_: waits.set()
        assert len(built(on_file=meanwhile)) == 3
        second.join()
    assert results == [[]]


def test_the_command(run):
    Path("in/d").mkdir()
    for name in ("a.png", "b.png", "text.png"):
        shutil.move(name, "in/d")
    Image.open("in/d/a.png").save("in/e.gif", save_all=True, append_images=[Image.new("L", (9, 9))])
    status, out, lines = run("build in -o out --max-bytes 99 --threads 2 --json")
    first, _, bad, _ = files = json.loads(out)["files"]
    assert [each["status"] for each in files] == ["built", "built", "failed", "built"]
    assert (status, first["source"], first["output"]) == (1, "in/d/a.png", "out/d/a.txc")
    assert first["bytes"] == os.path.getsize("out/d/a.txc") <= 99
    assert sorted(lines[:-1]) == [
        f"texcodec: {bad['error']}",
        "texcodec: in/e.gif: warning: the image has 2 frames; the first is used",
    ]
    for name in ("d/text.png", "e.gif"):
        os.remove(f"in/{name}")
    size = sum(each["bytes"] for each in files[:2])
    line = f"out: 0 built, 2 unchanged, 1 removed; {size} bytes"
    assert run("build in -o out --max-bytes 99") == (0, "", [line])
    for line, wanted in {"build nothing -o x": 1, "build in -o s.txc": 1, "build in": 2}.items():
        status, _, [_] = run(line)
        assert status == wanted and not os.path.exists("x")


def test_a_killed_build_loses_only_the_job_in_hand(textures):
    """It dies at the worst time: the second output is recorded and staged, but not in place."""
    program = """
import os, signal, texcodec
replace = os.replace
def die(staged, target):
    if os.path.exists("out/a/albedo.txc"):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(staged, target)
os.replace = die
texcodec.build("in", "out", threads=1)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == -signal.SIGKILL
    assert list(Path("out").rglob("*.tmp"))
    assert built() == ["b/albedo.png", "c.png"] and not list(Path("out").rglob("*.tmp"))


@pytest.mark.slow
def test_a_script_without_a_main_guard_is_told_so_and_does_not_wait_for_itself(textures):
    start = "import multiprocessing, texcodec\nmultiprocessing.set_start_method('spawn', True)\n"
    Path("script.py").write_text(start + "texcodec.build('in', 'out', threads=2)")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, timeout=100)
    assert b"__main__" in done.stderr.splitlines()[-1]


@pytest.mark.slow
def test_dask_needs_no_shared_disk_and_outlives_a_worker(assets, textures, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    put("texcodec.toml", 'model = "hb"\nkeep = ["wall"]')
    put("broken.png", "no image")
    expected, killed = build(), []
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # for what the killed worker leaves
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )

    def shut_out(folder=str(tmp_path)):
        def refuse(event, arguments):
            if event in ("open", "os.scandir", "os.listdir") and isinstance(
                path := arguments[0], str | os.PathLike
            ):
                assert not os.path.abspath(path).startswith((f"{folder}/in", f"{folder}/there"))

        sys.addaudithook(refuse)

    with cluster, distributed.Client(cluster) as client:
        client.register_worker_callbacks(shut_out)
        victim = min(client.run(os.getpid).values())

        def kill(result):
            if not killed:
                killed.append(os.kill(victim, signal.SIGKILL))

        assert build(out="there", scheduler=cluster.scheduler_address, on_file=kill) == expected
        assert killed and tree("there") == tree("out")
        monkeypatch.setattr(texcodec, "__version__", "99")
        assert "install 99 on it" in errors(scheduler=cluster.scheduler_address)[0]
