import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import sample, stream
from PIL import Image

import texcodec


def test_outputs_sit_beside_inputs_and_replace_nothing_unasked(run):
    status, _, lines = run("encode a.png --max-bytes 64 --model hb")
    size = os.path.getsize("a.txc")
    remark = "only Python decodes it (--model filters is for C and browsers too)"
    assert (status, lines) == (
        0,
        [f"a.txc: hb, {size} bytes, ratio {12288 / size:.0f}:1; {remark}"],
    )
    assert run("decode a.txc --quiet") == (0, "", [])
    before = Path("a.decoded.png").read_bytes()
    status, _, lines = run("decode a.txc --seed 1")
    assert (status, "--force" in lines[0], Path("a.decoded.png").read_bytes()) == (1, True, before)
    assert run("decode a.txc --seed 1 --force")[0] == 0
    assert run("decode a.txc --window -5,-5,20,10 -o a.decoded.png")[0] == 0
    assert np.array_equal(
        Image.open("a.decoded.png"),
        texcodec.decode(Path("a.txc").read_bytes(), window=(-5, -5, 20, 10)),
    )


def test_info_lists_the_fields_and_where_the_bytes_went(run):
    tree, sizes = run("info s.txc --fields")[1].split("bytes by field")
    listed = {line.split(":")[0].strip() for line in tree.splitlines()}
    assert listed >= texcodec.parse(stream("hb")).keys()
    counts = [float(line.split()[0]) for line in sizes.strip().splitlines()]
    assert len(counts) > 2 and sum(counts) == pytest.approx(len(stream("hb")), abs=1)


def test_info_and_compare(run):
    assert json.loads(run("info s.txc --json")[1])["bytes"] == len(stream("hb"))
    assert "96x96, colour, uint8" in run("info s.txc")[1]
    assert float(run("compare a.png b.png --sheet sheet.png")[1]) == pytest.approx(
        texcodec.distance("a.png", "b.png"), abs=0.01
    )
    assert Image.open("sheet.png").size == (136, 64)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("encode nothing.png", 1, "nothing.png: cannot read"),
        ("encode text.png", 1, "text.png: this is not an image"),
        ("encode a.png --mask empty.png", 1, "mask is empty"),
        ("encode a.png --mask nothing.png", 1, "texcodec: nothing.png"),
        ("encode a.png --region 50,50,32,32", 1, "a.png: the region"),
        ("encode a.png --max-bytes 5", 1, "smallest budget that works is"),
        ("encode a.png --model hb -o nowhere/a.txc", 1, "folder does not exist"),
        ("encode 'two\nlines.png'", 1, "two\\nlines.png"),
        ("decode cut.txc", 1, "cut.txc: the stream is damaged"),
        ("decode a.png", 1, "not a texcodec stream"),
        ("decode s.txc -o out.pgm", 1, "out.pgm: .pgm cannot hold"),
        ("decode s.txc --size 9x9x9 -o out.png", 1, ".tif or .npy"),
        ("decode s.txc --limit output_pixels=100", 1, "output_pixels"),
        ("mix s.txc cut.txc -o m.txc", 1, "texcodec: cut.txc"),
        ("decode s.txc --size 0x5", 2, "WxH"),
        ("encode a.png --photo", 2, "--max-bytes"),
        ("encode a.png --model ps --levels 3", 2, "no option of ps"),
        ("", 2, "COMMAND"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(run, line, status, words):
    before = set(os.listdir())
    returned, out, lines = run(line)
    assert (returned, out, len(lines)) == (status, "", 1)
    assert words in lines[0]
    assert set(os.listdir()) == before


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_full_disk_or_ctrl_c_leaves_the_old_output_whole(run, monkeypatch, fault, status):
    def fail(descriptor):
        raise fault

    before, old = set(os.listdir()), Path("a.png").read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    assert run("decode s.txc -o a.png")[0] == status
    assert (set(os.listdir()), Path("a.png").read_bytes()) == (before, old)


def test_one_bad_file_does_not_stop_the_others(run):
    status, _, lines = run("encode a.png text.png b.png --model hb -o streams")
    assert (status, len(lines), sorted(os.listdir("streams"))) == (1, 3, ["a.txc", "b.txc"])
    assert run("decode streams/a.txc streams/b.txc -o images --format webp")[0] == 0
    assert sorted(os.listdir("images")) == ["a.webp", "b.webp"]


def test_two_inputs_never_share_an_output(run):
    Image.open("b.png").save("a.bmp")
    status, _, lines = run("encode a.png a.bmp --model hb")
    assert (status, texcodec.info(Path("a.txc").read_bytes()).channels) == (1, 3)
    assert "would replace" in lines[0]


@pytest.mark.parametrize(
    ("line", "size"),
    [
        ("fill a.png --mask mask.png --stream s.txc", (64, 64)),
        ("fill a.png --mask mask.png", (64, 64)),
        ("extend b.png --size 100x80", (100, 80)),
        ("refine a.png --stream s.txc", (64, 64)),
        ("blend s.txc s.txc --mask mask.png", (64, 64)),
        ("blend s.txc s.txc --gradient vertical --size 50x70", (50, 70)),
        ("decode s.txc --start b.png --size 80x60", (80, 60)),
    ],
)
def test_commands_that_write_a_picture(run, line, size):
    assert run(f"{line} -o out.png")[0] == 0
    assert Image.open("out.png").size == size
    assert np.asarray(Image.open("out.png")).std() > 10


def test_materials_photos_mixtures_and_volumes(run):
    assert run("encode --material a.png b.png --normal a.png --model hb -o m.txc")[0] == 0
    assert run("decode m.txc --size 40x30 -o maps")[0] == 0
    assert {p.name: Image.open(p).mode for p in Path("maps").iterdir()} == {
        "a.png": "RGB",
        "b.png": "L",
    }
    assert "photo" in run("encode --photo a.png --max-bytes 600 --host webp")[2][0]
    assert run("mix s.txc s.txc --weight 0.3 -o mixed.txc")[0] == 0
    assert run("decode mixed.txc --size 12x10x8")[0] == 0
    assert tifffile.imread("mixed.decoded.tif").shape == (8, 10, 12, 3)


@pytest.mark.slow
def test_a_scale_and_a_distance_on_the_command_line(run):
    Image.fromarray(sample("gravel")).save("b.png")
    assert run("encode b.png --model ps --max-distance 60 -o near.txc")[0] == 0
    assert run("encode b.png --model hb --max 60 -o short.txc")[0] == 0
    assert run("decode near.txc -o near.png")[0] == 0
    assert float(run("compare b.png near.png")[1]) <= 60
    assert "48x48" in run("decode s.txc --scale 1/2 -o half.png")[2][0]
    for line in ("decode s.txc --scale 2", "encode a.png --max-distance nan"):
        status, _, lines = run(line)
        assert (status, len(lines), "is not a number from" in lines[0]) == (2, 1, True)


def test_a_batch_of_whole_textures(run):
    assert run("encode a.png b.png --model cascade --max-bytes 500 --threads 1 -o streams")[0] == 0
    assert run("decode streams/a.txc streams/b.txc --scale 0.5 --threads 1 -o out")[0] == 0
    assert Image.open("out/b.png").size == (32, 32)
    facts = json.loads(run("info streams/a.txc --json")[1])
    assert (facts["model"], facts["version"], "layout" in facts["parts"]) == ("cascade", 2, True)


def test_encode_and_compare_give_json(run):
    status, out, _ = run("encode a.png text.png b.png --model hb --threads 1 --json -q")
    good, bad, _ = files = json.loads(out)["files"]
    assert (status, [each["source"] for each in files]) == (1, ["a.png", "text.png", "b.png"])
    assert (good["status"], good["output"], good["model"]) == ("built", "a.txc", "hb")
    assert good["bytes"] == os.path.getsize("a.txc")
    assert (bad["status"], "not an image" in bad["error"]) == ("failed", True)
    out = run("encode --material a.png b.png --model hb --max-distance 0 --max 99 -o m.txc --json")[
        1
    ]
    [material] = json.loads(out)["files"]
    assert (material["source"], material["kind"]) == (["a.png", "b.png"], "material")
    assert any("distance" in warning for warning in material["warnings"])
    score = json.loads(run("compare a.png b.png --json")[1])["distance"]
    assert score == pytest.approx(texcodec.distance("a.png", "b.png"))
    for line in ("encode a.png -o -", "encode -", "compare a.png b.png --sheet -"):
        assert run(f"{line} --json")[:2] == (2, "")
