"""Packed scenes through glTF-Transform, with our extension."""

import json
import subprocess

import numpy as np
import pytest
from browsing import WEB, need
from readers import gltf_errors
from scenes import EXTENSION, Glb, data_uri, file_of, save

pytestmark = pytest.mark.slow

COMMAND = WEB / "node_modules/@gltf-transform/cli/bin/cli.js"
CONFIG = ("--config", WEB / "dist/gltf-transform.config.js")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    need(COMMAND.exists(), "needs glTF-Transform: run npm ci in web/")
    monkeypatch.chdir(tmp_path)


def node(*words):
    return subprocess.run(["node", *words], capture_output=True, text=True, check=False)


def transform(*jobs):
    done = node(WEB / "test/transforms.js", json.dumps(jobs, default=str))
    assert done.returncode == 0 and not done.stderr, done.stderr


def maps_of(path):
    """By material and slot: the stream with the map's name, and the plain image; or None."""
    glb, found = Glb(path), {}
    for material in glb["materials"]:
        for slot, value in (material | material["pbrMetallicRoughness"]).items():
            if slot.endswith("Texture"):
                index = value["index"]
                plain = glb.plain(index) if "source" in glb["textures"][index] else None
                found[material["name"], slot] = glb.packed(index), plain
    return found


def streams_in(path):
    return sum(image["mimeType"] == "image/x-texcodec" for image in Glb(path)["images"])


def saved(site, document, name="changed.gltf"):
    document["buffers"][0]["uri"] = data_uri((site / "packed.bin").read_bytes())
    return save(name, document)


@pytest.mark.parametrize("command", ["optimize", "draco"])
def test_the_command_line_keeps_the_streams(site, packed, command):
    done = node(COMMAND, command, site / "packed.glb", "out.glb", *CONFIG)
    assert done.returncode == 0, done.stdout + done.stderr
    before, after = maps_of(site / "packed.glb"), maps_of("out.glb")
    assert after.keys() == before.keys() and streams_in("out.glb") == 2
    assert all(after[slot] == own for slot, own in before.items() if own[0])
    compression = "KHR_draco_mesh_compression" if command == "draco" else "EXT_meshopt_compression"
    assert {EXTENSION, compression} <= set(Glb("out.glb")["extensionsUsed"])
    assert not gltf_errors("out.glb")


def test_the_library_keeps_each_stream_once_and_only_while_it_is_used(site, packed):
    source = site / "packed.glb"
    transform(
        [source, "same.glb", "double", "dedup", "join", "prune"],
        [source, "files.gltf"],
        ["files.gltf", "again.gltf"],
        ["again.gltf", "back.glb"],
        [source, "fewer.glb", "removeFern", "prune"],
        [source, "webp.glb", "webp"],
        [source, "replaced.glb", "replaceColour"],
        [source, "plain.glb", "dispose"],
    )
    before = maps_of(source)
    names = sorted(image.get("name", "") for image in Glb(source)["images"])
    for name in ("same.glb", "back.glb"):
        assert maps_of(name) == before and not gltf_errors(name)
        assert sorted(image.get("name", "") for image in Glb(name)["images"]) == names
        assert "extensionsRequired" not in Glb(name).document
    assert maps_of("fewer.glb") == {key: own for key, own in before.items() if key[0] != "fern"}
    assert streams_in("fewer.glb") == 1 and len(Glb("fewer.glb")["images"]) == 5
    sign, colour = ("sign", "baseColorTexture"), ("bricks", "baseColorTexture")
    assert maps_of("webp.glb") == before | {sign: (None, None)}
    assert maps_of("replaced.glb") == before | {colour: before[sign]}
    assert maps_of("plain.glb") == {key: (None, plain) for key, (_, plain) in before.items()}
    assert "extensionsUsed" not in Glb("plain.glb").document


@pytest.mark.parametrize("has_fallback", [True, False])
def test_maps_are_not_judged_by_their_fallbacks(site, packed, has_fallback):
    """One flat image would get them merged and pruned. With none, there is nothing to read."""
    document, flat = json.loads(packed), file_of(np.full((4, 4, 3), 200, np.uint8))
    document["images"].append({"uri": data_uri(flat, "image/png")})
    document["materials"][0]["extensions"] = mark = {EXTENSION: {"endless": True}}
    for texture in document["textures"]:
        if "extensions" in texture:
            del texture["source"]
            texture |= {"source": len(document["images"]) - 1} if has_fallback else {}
    transform([saved(site, document), "out.glb", "dedup", "prune"])
    fallback = flat if has_fallback else None
    assert maps_of("out.glb") == {
        slot: (stream, fallback if stream else plain)
        for slot, (stream, plain) in maps_of(site / "packed.glb").items()
    }
    glb = Glb("out.glb")
    assert [material.get("extensions") for material in glb["materials"]] == [mark, None, None]
    assert glb.document.get("extensionsRequired") == (None if has_fallback else [EXTENSION])
    assert streams_in("out.glb") == 2 and not gltf_errors("out.glb")


def test_a_missing_stream_is_named(site, packed):
    document = json.loads(packed)
    document["textures"][1]["extensions"][EXTENSION]["source"] = len(document["images"])
    done = node(WEB / "test/transforms.js", json.dumps([[str(saved(site, document)), "out.glb"]]))
    assert done.returncode and "texture 1 names an image that the scene lacks" in done.stderr
