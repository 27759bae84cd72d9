"""Materials that are marked as endless."""

import json
from pathlib import Path

import numpy as np
import pytest
import readers
from helpers import ROOT
from scenes import EXTENSION, Glb, coloured, file_of, grain, pack, printed

import texcodec

pytestmark = pytest.mark.slow
MARK = {EXTENSION: {"endless": True}}


def material(name, colour, shade=None, **more):
    slot = {} if shade is None else {"occlusionTexture": {"index": shade, **more}}
    return coloured(colour) | slot | {"name": name}


def streams_of(out, index):
    """The streams that the textures of a material name."""
    own = out["materials"][index]
    slots = own["pbrMetallicRoughness"]["baseColorTexture"], own.get("occlusionTexture")
    return [(out.packed(slot["index"]) or [None])[0] for slot in slots if slot]


def test_a_marked_material_has_one_stream_and_unpack_takes_the_mark_off():
    images = [grain(0), grain(1, 1, (128, 128)), grain(2)]
    materials = material("door", 2, 1), material("ground", 0, 1)
    out, _ = pack(images, *materials, endless=["gr*"])
    assert [each.get("extensions") for each in out["materials"]] == [None, MARK]
    (door, shared), (ground, shade) = streams_of(out, 0), streams_of(out, 1)
    assert ground == shade == shared != door
    assert texcodec.info(ground).endless and not texcodec.info(door).endless
    schema = json.loads((ROOT / f"docs/material.{EXTENSION}.schema.json").read_text())
    validator = readers.library("jsonschema").Draft202012Validator(schema)
    assert validator.is_valid(MARK[EXTENSION]) and not validator.is_valid({"endless": 1})
    assert readers.gltf_errors("out.glb") == []
    with pytest.raises(texcodec.InputError, match="ground cannot be endless: it is packed already"):
        texcodec.pack_gltf("out.glb", "again.glb", endless=["ground"])
    texcodec.unpack_gltf("out.glb", "plain.glb")
    assert Glb("plain.glb")["materials"] == list(materials)


@pytest.mark.parametrize("fallback", [True, False])
def test_an_image_of_two_surfaces_goes_into_the_stream_of_each(fallback):
    materials = material("red", 0, 2), material("grey", 1, 2), material("red too", 0, 2)
    out, _ = pack([grain(0), grain(1), grain(2, 1)], *materials, endless=["*"], fallback=fallback)
    red, grey, twin = (set(streams_of(out, index)) for index in range(3))
    assert len(red) == len(grey) == 1 and red == twin != grey and None not in red | grey
    texcodec.unpack_gltf("out.glb", "plain.glb")
    assert readers.gltf_errors("out.glb") == readers.gltf_errors("plain.glb") == []


def test_a_map_of_another_shape_is_kept_with_a_warning():
    images = [grain(0, 1, (64, 128)), grain(1)]
    with pytest.warns(texcodec.TexcodecWarning, match="image 0 is kept, since an endless"):
        out, _ = pack(images, material("wall", 1, 0), endless=["wall"])
    assert out.packed(1) and out.plain(0) == file_of(images[0])


def test_a_map_that_the_user_keeps_leaves_the_rest_endless():
    out, _ = pack([grain(0), grain(1, 1)], material("wall", 0, 1), endless="wall", keep="occ*")
    assert out.packed(0) and not out.packed(1) and out["materials"][0]["extensions"] == MARK


def test_a_flaw_or_a_small_file_gives_a_warning_and_still_a_stream():
    label = file_of(printed(grain(0, shape=(64, 128)) // 4), "JPEG", quality=40)
    with pytest.warns(texcodec.TexcodecWarning, match="image 0 looks different"):
        out, _ = pack([label], material("wall", 0), endless=["wall"], max_bytes=800)
    assert out.packed(0)
    small = file_of(grain(0), "JPEG", quality=50)
    assert pack([small], material("wall", 0), endless=["wall"])[0].packed(0)


def test_a_material_without_textures_is_passed_over():
    with pytest.warns(texcodec.TexcodecWarning, match="ink has no texture"):
        out, _ = pack([grain(0)], material("wall", 0), {"name": "ink"}, endless=["*"])
    assert [each.get("extensions") for each in out["materials"]] == [MARK, None]


def sampled(**sampler):
    def change(document):
        document["samplers"], document["textures"][1]["sampler"] = [sampler], 0

    return {"change": change}


def moved(**transform):
    return {"extensions": {"KHR_texture_transform": transform}}


@pytest.mark.parametrize(
    ("slot", "settings", "message"),
    [
        ({}, sampled(wrapT=33071), "the sampler of its occlusionTexture clamps or mirrors"),
        ({}, sampled(wrapS=33648, magFilter=9728), "clamps or mirrors"),
        ({"texCoord": 1}, {}, "its baseColorTexture and occlusionTexture differ"),
        (moved(scale=[8, 8]), {}, "differ in texture coordinates or transform"),
        ({}, {"keep": ["wall"]}, r"none of its images is packed \(image 0 is kept: as asked\)"),
    ],
)
def test_what_cannot_work_is_refused_before_any_encode(slot, settings, message, encodes):
    with pytest.raises(texcodec.InputError, match=f"wall cannot be endless: .*{message}"):
        pack([grain(0), grain(1)], material("wall", 0, 1, **slot), endless=["wall"], **settings)
    assert not encodes and not Path("out.glb").exists()


def test_no_material_is_marked_without_a_surface():
    flat = file_of(np.full((64, 64, 3), 90, np.uint8)) + bytes(2000)
    with pytest.raises(texcodec.InputError, match=r"wall: it cannot be endless, .* flat"):
        pack([flat], material("wall", 0), endless=["wall"])
    with pytest.raises(texcodec.InputError, match="needs format version 4"):
        pack([grain(0)], material("wall", 0), endless=["wall"], format_version=3)
    assert not Path("out.glb").exists()


def test_one_transform_on_every_map_is_fine_however_it_is_written():
    wall = material("wall", 0, 1, texCoord=1, **moved(scale=[8, 8], rotation=0))
    wall["pbrMetallicRoughness"]["baseColorTexture"] |= moved(scale=[8.0, 8.0], texCoord=1)
    out, _ = pack([grain(0), grain(1)], wall, endless=["wall"], **sampled(wrapS=10497))
    assert out["materials"][0]["extensions"] == MARK
