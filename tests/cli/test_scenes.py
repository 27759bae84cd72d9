"""What the command line tells of a scene: JSON, the report, `info` and `page`."""

import html
import json
import re
from base64 import b64decode, b64encode
from pathlib import Path

import numpy as np
import pytest
from scenes import Glb, coloured, document_of, file_of, grain, pixels_of, printed, save

import texcodec
from texcodec.work import Work

pytestmark = pytest.mark.slow
NO_STREAM = "texcodec: a.gltf: this scene holds no stream; make one that does with texcodec pack"
ODD = "<script>$rows & 'oak'.png"
LABEL = printed(grain(1, shape=(64, 128)) // 4)


@pytest.fixture
def packed(run, monkeypatch):
    """What `pack --json` says of a scene with a clean image, a refused one and a tiny one."""
    monkeypatch.setattr(Work, "scaled", lambda work, rounds: 2)
    Path("label.jpg").write_bytes(file_of(LABEL, "JPEG", quality=40))
    Path(ODD).write_bytes(file_of(grain(0)))
    Path("dot.png").write_bytes(file_of(grain(0, shape=(4, 4))))
    materials = (coloured(k) | {"name": name} for k, name in enumerate(["sign", "oak\x1b", "dot"]))
    save("a.gltf", document_of(["label.jpg", ODD, "dot.png"], *materials))
    status, out, _ = run("pack a.gltf -o a.glb --e 1 --r . --threads 1 --json --report a.html")
    assert status == 0
    return json.loads(out)["files"][0]


def test_the_json_and_the_report_tell_of_each_image(packed):
    assert (packed["output"], packed["bytes"]) == ("a.glb", Path("a.glb").stat().st_size)
    _, clean, refused, tiny = packed["rows"]
    assert (clean["name"], clean["outcome"], tiny["score"]) == (ODD, "packed", None)
    assert clean["score"] < 1 < refused["score"] and refused["outcome"] == "kept"
    page = Path("a.html").read_text()
    assert "<script" not in page and "http" not in re.sub('"data:[^"]*"', "", page)
    assert list(map(html.unescape, re.findall("<h2>(.*?)</h2>", page))) == [ODD, "label.jpg"]
    assert "Near {},{}: {}, ".format(*refused["place"], refused["flaw"]) in page
    source, decoded = (pixels_of(b64decode(text)) for text in re.findall('base64,(.*?)"', page)[:2])
    data, name = Glb("a.glb").packed(1)
    assert np.array_equal(source, grain(0))
    assert np.array_equal(decoded, texcodec.decode_material(data)[name])


def test_info_names_the_endless_materials(packed, run):
    assert run("pack a.gltf -o b.glb --effort 1 --threads 1 --endless 'oak*' --keep sign")[0] == 0
    [stream] = json.loads(run("info b.glb --json")[1])["streams"]
    assert stream["endless"] and stream["endless_materials"] == ["oak\x1b"]
    assert "(endless)" in run("info b.glb")[1]


def test_info_and_page_take_a_packed_scene(packed, run):
    data = Glb("a.glb").packed(1)[0]
    Path("a.glb").rename("scene.bin")
    facts = json.loads(run("info scene.bin --json")[1])
    [stream], plain = facts["streams"], facts["plain_images"]
    assert (stream["materials"], stream["bytes"]) == (["oak\x1b"], len(data))
    assert [image["name"] for image in plain] == ["label.jpg", "dot.png"]
    text = run("info scene.bin")[1]
    assert "oak\\x1b\n" in text and "0_color" in text and "label.jpg" in text
    assert "bytes by field" in run("info scene.bin --fields")[1]
    assert run("page scene.bin")[2][0].endswith(" 1 stream")
    assert b64encode(data) in Path("scene.html").read_bytes()
    for command in ("info", "page -o b.html"):
        assert run(f"{command} a.gltf")[::2] == (1, [NO_STREAM])
    Path("scene.bin").write_bytes(Path("scene.bin").read_bytes().replace(data[-9:], bytes(9)))
    assert "scene.bin: the stream of oak\\x1b: the stream is damaged" in run("info scene.bin")[2][0]
