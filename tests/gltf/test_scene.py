"""Reading and writing scenes. Their images are too small to be packed, so nothing is encoded."""

import json
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import readers
from helpers import GARDEN
from scenes import Glb, coloured, data_uri, document_of, file_of, grain, save

import texcodec
from texcodec.files.writing import image_bytes
from texcodec.gltf.scene import Scene

TINY = file_of(grain(0, shape=(8, 8)))


@pytest.fixture(autouse=True)
def with_a_folder(in_a_folder_with_short_fits):
    Path("in").mkdir()


def pack_with(uri, **settings):
    source = save("in/a.gltf", document_of([uri], coloured(0)))
    texcodec.pack_gltf(source, "out.glb", **settings)
    return Glb("out.glb").plain(0)


@pytest.mark.parametrize(
    ("name", "uri"),
    [("é b.png", "%C3%A9%20b.png"), ("a b#1.png", "a b#1.png"), ("5%41.png", "5%41.png"),
     ("t/a.png", "t\\a.png"), ("t/a.png", "./t/../t/a.png"), ("a.png", data_uri(TINY))],
    ids=range(6),
)  # fmt: skip
def test_a_uri_finds_its_file(name, uri):
    Path("in/t").mkdir()
    Path("in", name).write_bytes(TINY)
    assert pack_with(uri) == TINY
    named = {} if uri.startswith("data:") else {"name": Path(name).name}
    assert Glb("out.glb")["images"] == [{"bufferView": 0, "mimeType": "image/png", **named}]


@pytest.mark.parametrize("uri", ["../beside.png", "%2E%2E%2Fbeside.png", "link.png", "ABSOLUTE"])
def test_a_file_outside_the_folder_needs_a_root(uri, tmp_path):
    Path("beside.png").write_bytes(TINY)
    Path("in/link.png").symlink_to("../beside.png")
    Path("other").mkdir()
    uri = uri.replace("ABSOLUTE", str(tmp_path / "beside.png"))
    for root in (None, "other"):
        with pytest.raises(texcodec.InputError, match="outside the scene's folder") as refusal:
            pack_with(uri, root=root)
        assert f"--root {tmp_path.resolve()} " in str(refusal.value)
    assert not Path("out.glb").exists()
    assert pack_with(uri, root=".") == TINY


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("gone.png", "gone.png: cannot read it"),
        ("cut.png", "cut.png: the image is damaged"),
        ("text.png", "text.png: this is not an image"),
        (".", "not a file"),
        ("a%00.png", "cannot be a file's name"),
        ("made-up-scheme:a.png", "a.png: it is a URL, and none is fetched"),
        ("data:image/png;base64,A", "image 0: .* data URI"),
    ],
)
def test_a_bad_image_is_named_and_nothing_is_written(uri, message):
    Path("in/cut.png").write_bytes(file_of(grain(0))[:4000])
    Path("in/text.png").write_text("no image")
    Path("out.glb").write_text("older")
    with pytest.raises(texcodec.InputError, match=message):
        pack_with(uri)
    assert sorted(map(str, Path().iterdir())) == ["in", "out.glb"]
    assert Path("out.glb").read_text() == "older"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TINY, "not a glTF scene"),
        (b'{"asset": {"version": "2.0"}, ', "its JSON"),
        (b'{"asset": {"version": "1.0"}}', "glTF 1.0"),
        (struct.pack("<4sIII4s", b"glTF", 2, 100, 80, b"JSON"), "cut short"),
        (struct.pack("<4sII", b"glTF", 1, 12), "version 1"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_scene_is_refused(data, message):
    Path("a.glb").write_bytes(data)
    with pytest.raises(texcodec.InputError, match=f"a.glb: .*{message}"):
        texcodec.pack_gltf("a.glb", "out.glb")


def places(value):
    """Yield every holder and key inside a JSON value."""
    for key in range(len(value)) if isinstance(value, list) else list(value):
        yield value, key
        if isinstance(value[key], list | dict):
            yield from places(value[key])


def test_any_value_of_the_wrong_kind_gives_an_error_of_ours_or_is_passed_on():
    document = document_of([{"bufferView": 0, "name": "a"}], coloured(0) | {"alphaMode": "MASK"})
    document["materials"][0] |= {"alphaCutoff": 0.5, "extensions": {"KHR_materials_sheen": {}}}
    document["textures"][0] |= {"sampler": 0, "extensions": {}}
    document |= {"samplers": [{"magFilter": 9729}], "extensionsUsed": ["KHR_materials_sheen"]}
    document["buffers"] = [{"uri": data_uri(TINY), "byteLength": len(TINY)}]
    document["bufferViews"] = [{"buffer": 0, "byteOffset": 0, "byteLength": len(TINY)}]
    refused = 0
    for holder, key in list(places(document)):
        right = holder[key]
        for holder[key] in (None, -1, 10**6, 0.5, float("nan"), "", [[]], {}):
            for call in (texcodec.pack_gltf, texcodec.unpack_gltf):
                try:
                    call(save("in/a.gltf", document), "out.glb", threads=1)
                except texcodec.InputError:
                    refused += 1
        holder[key] = right
    assert refused > 200


@pytest.mark.parametrize(
    ("destination", "message"),
    [("out.gltf", "ends in .glb"), ("no/out.glb", "does not exist"), ("a.glb", "own source")],
)
def test_a_bad_destination_is_refused(destination, message):
    before = save("a.glb", {"asset": {"version": "2.0"}}, b"").read_bytes()
    with pytest.raises(texcodec.InputError, match=message):
        texcodec.pack_gltf("a.glb", destination)
    assert Path("a.glb").read_bytes() == before


def test_a_scene_with_no_buffer_and_odd_text_comes_through():
    document = {"asset": {"version": "2.0"}, "extras": ["é\ud83d", 2**70, 0.1 + 0.2]}
    Path("a.gltf").write_bytes(b"\xef\xbb\xbf" + json.dumps(document).encode())
    assert texcodec.pack_gltf("a.gltf", "out.glb") == []
    assert Glb("out.glb").document == document


def test_views_keep_their_indices_bytes_and_alignment_when_images_and_buffers_change():
    first, second = (np.random.default_rng(seed).bytes(203) for seed in (0, 1))
    old, meshopt = TINY + bytes(1001 - len(TINY)), {"buffer": 2, "byteOffset": 8, "byteLength": 50}
    Path("second.bin").write_bytes(second)
    document = document_of([{"bufferView": 1}, {"bufferView": 4}])
    document["buffers"] = [
        {"byteLength": 1208, "name": "main"},
        {"byteLength": 500, "extensions": {"EXT_meshopt_compression": {"fallback": True}}},
        {"byteLength": 203, "uri": "second.bin"},
    ]
    document["bufferViews"] = [
        {"buffer": 0, "byteLength": 100},
        {"buffer": 0, "byteOffset": 100, "byteLength": 1001},
        {"buffer": 0, "byteOffset": 1104, "byteLength": 103, "byteStride": 8, "extras": 1},
        {"buffer": 1, "byteLength": 500, "extensions": {"EXT_meshopt_compression": meshopt}},
        {"buffer": 0, "byteOffset": 100, "byteLength": 1001},
        {"buffer": 2, "byteOffset": 64, "byteLength": 139},
    ]
    chunk = struct.pack("<I4s4s", 4, b"MORE", b"data")
    scene = Scene(save("a.glb", document, first[:100] + old + b"..." + first[100:] + b".", chunk))
    assert scene.images == [old, old]
    scene.images = [TINY, TINY]
    scene.write(Path("out.glb"))
    out = Glb("out.glb")
    views = out["bufferViews"]
    assert [out.span(views[k]) for k in (0, 2, 5)] == [first[:100], first[100:], second[64:]]
    assert out.span(views[3]["extensions"]["EXT_meshopt_compression"]) == second[8:58]
    assert [views[k]["byteOffset"] % 8 for k in (2, 5)] == [0, 0] and views[2]["extras"] == 1
    assert out["buffers"][views[3]["buffer"]] == document["buffers"][1]
    assert out["buffers"][0]["name"] == "main" and out.binary.endswith(chunk)
    assert out.image(0) == out.image(1) == TINY and out["buffers"][0]["byteLength"] < 440 + len(
        TINY
    )


def test_a_plain_scene_is_unpacked_as_it_is():
    assert texcodec.unpack_gltf(GARDEN, "out.glb") == 0
    assert Glb("out.glb").plain(3) == (GARDEN.parent / "fern.png").read_bytes()


@pytest.mark.parametrize(
    ("data", "stated", "written"),
    [
        (image_bytes(np.full((64, 64, 3), 7, np.float32), ".exr"), None, "image/x-exr"),
        (b"sB\x13\0" + bytes(2000), None, "image/basis"),
        (file_of(grain(0, shape=(8, 8)), "GIF"), "image/gif", "image/gif"),
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "image/svg+xml", "image/svg+xml"),
        (file_of(grain(0), "WEBP")[:60], "image/webp", "image/webp"),
    ],
    ids=["exr", "basis", "gif", "svg", "cut webp"],
)
def test_an_image_that_we_do_not_read_stays_with_its_media_type(data, stated, written):
    assert pack_with(data_uri(data, stated or "application/octet-stream")) == data
    assert Glb("out.glb")["images"][0]["mimeType"] == written


def test_numbers_that_no_float_holds_stay_as_they_came():
    extras = '"extras":[1e999,-2.5E+400,"1e999",0.5]'
    Path("a.gltf").write_text('{"asset":{"version":"2.0"},' + extras + "}")
    texcodec.pack_gltf("a.gltf", "out.glb")
    assert extras.encode() in Path("out.glb").read_bytes()


@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_the_joined_buffer_is_no_fallback_of_meshopt(name):
    plain, small = bytes(range(48)), bytes(range(100, 120))
    compressed = {"buffer": 1, "byteLength": 20, "byteStride": 12, "count": 4, "mode": "ATTRIBUTES"}
    document = {"asset": {"version": "2.0"}, "extensionsUsed": [name]}
    document["buffers"] = [
        {"byteLength": 48, "uri": data_uri(plain), "extensions": {name: {"fallback": True}}},
        {"byteLength": 20, "uri": data_uri(small)},
    ]
    document["bufferViews"] = [{"buffer": 0, "byteLength": 48, "extensions": {name: compressed}}]
    texcodec.pack_gltf(save("a.gltf", document), "out.glb")
    [buffer], [view] = (out := Glb("out.glb"))["buffers"], out["bufferViews"]
    assert buffer.keys() == {"byteLength"} and readers.gltf_errors("out.glb") == []
    assert (out.span(view), out.span(view["extensions"][name])) == (plain, small)


@pytest.mark.parametrize("call", ["pack_gltf", "unpack_gltf"])
def test_a_large_mesh_is_held_only_as_it_is_read_and_as_it_is_written(call):
    length, function = 20_000_000, getattr(texcodec, call)
    document = {"asset": {"version": "2.0"}, "buffers": [{"byteLength": length}]}
    save("a.glb", document | {"bufferViews": [{"buffer": 0, "byteLength": length}]}, bytes(length))
    tracemalloc.start()
    try:
        function("a.glb", "out.glb")
        assert tracemalloc.get_traced_memory()[1] < 2.2 * length
    finally:
        tracemalloc.stop()
