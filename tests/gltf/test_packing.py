import json
from pathlib import Path

import numpy as np
import pytest
import readers
from helpers import GARDEN, ROOT, normals_of
from PIL import Image
from scenes import (
    EXTENSION,
    Glb,
    bevel,
    coloured,
    document_of,
    file_of,
    grain,
    pack,
    pixels_of,
    printed,
    save,
)
from scipy import ndimage

import texcodec
from texcodec.gltf.checking import Flaw

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def garden(tmp_path_factory):
    """The packed sample's path, its rows, and the progress that was reported."""
    path, progress = tmp_path_factory.mktemp("garden") / "garden.glb", []
    rows = texcodec.pack_gltf(GARDEN, path, effort=1, threads=2, progress=progress.append)
    return path, rows, progress


def decoded(out, texture):
    data, name = out.packed(texture)
    return texcodec.decode_material(data)[name]


def test_the_garden_shrinks_and_its_sign_stays(garden):
    path, rows, progress = garden
    out = Glb(path)
    assert out.packed(0)[0] == out.packed(1)[0] == out.packed(2)[0] != out.packed(3)[0]
    assert texcodec.info(out.packed(0)[0]).portable
    assert not out.packed(4) and out.plain(4) == (GARDEN.parent / "sign.png").read_bytes()
    assert [row.outcome for row in rows] == ["stream", *["packed"] * 3, "stream", "packed", "kept"]
    files = [*GARDEN.parent.glob("*.jpg"), *GARDEN.parent.glob("*.png")]
    before, after = sum(row.before for row in rows), sum(row.after for row in rows)
    assert before == sum(file.stat().st_size for file in files) > 6 * after
    assert after == sum(len(out.image(index)) for index in range(len(out["images"])))
    assert progress == sorted(progress) and progress[-1] == 1 and len(progress) > 10


def test_all_else_stays_as_it_was(garden):
    out, source = Glb(garden[0]), json.loads(GARDEN.read_text())
    for key in source.keys() - {"images", "textures", "buffers", "bufferViews"}:
        assert out[key] == source[key]
    assert out["bufferViews"][: len(source["bufferViews"])] == source["bufferViews"]
    assert out.binary.startswith((GARDEN.parent / "garden.bin").read_bytes())
    for old, new in zip(source["textures"], out["textures"], strict=True):
        assert old.items() <= new.items()
    assert [each["name"] for each in out["images"][:5]] == [e["name"] for e in source["images"]]


def test_a_viewer_without_the_extension_gets_small_images(garden):
    out = Glb(garden[0])
    assert out["extensionsUsed"] == [EXTENSION] and "extensionsRequired" not in out.document
    bricks, fern = (
        np.asarray(Image.open(GARDEN.parent / n)) for n in ("bricks_color.jpg", "fern.png")
    )
    small = pixels_of(out.plain(0))
    assert small.shape == (32, 32, 3)
    assert np.abs(small - texcodec.mipmaps(bricks)[3].astype(float)).mean() < 6
    coverage = np.mean(pixels_of(out.plain(3))[..., 3] > 127)
    assert coverage == pytest.approx(np.mean(fern[..., 3] > 127), abs=0.002)


def test_the_file_keeps_to_gltf_and_to_the_schema(garden):
    schema = json.loads((ROOT / f"docs/texture.{EXTENSION}.schema.json").read_text())
    validator = readers.library("jsonschema").Draft202012Validator(schema)
    for texture in Glb(garden[0])["textures"][:4]:
        validator.validate(texture["extensions"][EXTENSION])
    assert not validator.is_valid({"map": "0_color"})
    assert readers.gltf_errors(GARDEN) == readers.gltf_errors(garden[0]) == []


def test_unpacking_gives_the_scene_back_with_the_decodes_as_png(garden):
    assert texcodec.unpack_gltf(garden[0], "plain.glb") == 4
    plain, out, source = Glb("plain.glb"), Glb(garden[0]), json.loads(GARDEN.read_text())
    assert plain.document.keys() == source.keys() and plain["textures"] == source["textures"]
    assert [each["name"] for each in plain["images"]] == [e["name"] for e in source["images"]]
    assert len(plain["bufferViews"]) == len(source["bufferViews"]) + 5
    for texture in range(4):
        assert np.array_equal(pixels_of(plain.plain(texture)), decoded(out, texture))
    alpha = np.asarray(Image.open(GARDEN.parent / "fern.png"))[..., 3]
    assert np.mean(pixels_of(plain.plain(3))[..., 3] != alpha) < 0.02
    assert readers.gltf_errors("plain.glb") == []


def test_packing_again_changes_nothing(garden):
    rows = texcodec.pack_gltf(garden[0], "again.glb", effort=1)
    assert {row.outcome for row in rows} == {"kept"}
    assert Path("again.glb").read_bytes() == garden[0].read_bytes()


def test_a_damaged_stream_or_a_missing_map_is_named(garden):
    data, stream = garden[0].read_bytes(), Glb(garden[0]).packed(0)[0]
    Path("a.glb").write_bytes(data.replace(stream, stream[:-9] + bytes(9)))
    with pytest.raises(texcodec.StreamError, match="image 5: the stream is damaged"):
        texcodec.unpack_gltf("a.glb", "out.glb")
    Path("a.glb").write_bytes(data.replace(b'"1_normal"', b'"1_formal"'))
    with pytest.raises(texcodec.InputError, match="no map '1_formal'"):
        texcodec.unpack_gltf("a.glb", "out.glb")
    assert not Path("out.glb").exists()


@pytest.mark.parametrize("fallback", [True, False])
def test_an_image_is_stored_once(fallback, encodes):
    shared, other = grain(0), grain(1)
    both = coloured(1) | {"occlusionTexture": {"index": 0}, "emissiveTexture": {"index": 2}}
    out, _ = pack([shared, shared, other], coloured(0), both, fallback=fallback, threads=1)
    assert {tuple(names) for names, _ in encodes} == {("0_color",), ("0_emissive",)}
    assert out.packed(0) == out.packed(1) and out.binary.count(out.packed(0)[0]) == 1
    assert ("source" in out["textures"][0]) == fallback
    assert out.document.get("extensionsRequired") == (None if fallback else [EXTENSION])
    assert texcodec.unpack_gltf("out.glb", "plain.glb") == 2
    plain = Glb("plain.glb")
    assert plain["textures"] == [{"source": index} for index in range(3)]
    assert np.array_equal(pixels_of(plain.plain(2)), decoded(out, 2))
    assert len(plain["bufferViews"]) == 2 and plain.document.keys().isdisjoint({"extensionsUsed"})
    assert readers.gltf_errors("out.glb") == readers.gltf_errors("plain.glb") == []


def test_the_slots_of_extensions_keep_their_channels_and_sizes():
    sheen = np.dstack([grain(1), grain(2, 1)])
    sheen[:32, :, 3] = 0  # a roughness of 0 hides no colour
    images = [grain(0, shape=(128, 128)), sheen, normals_of(grain(3, 1).astype(float), 60)]
    images.append(grain(4, 1, (64, 128)) * np.uint16(257))
    moved = {"extensions": {"KHR_texture_transform": {"scale": [2, 3]}}, "texCoord": 1}
    extensions = {
        "KHR_materials_sheen": {f"sheen{n}Texture": {"index": 1} for n in ("Color", "Roughness")},
        "KHR_materials_clearcoat": {"clearcoatNormalTexture": {"index": 2, **moved}},
        "KHR_materials_transmission": {"transmissionTexture": {"index": 3}},
    }
    material = coloured(0) | {"extensions": extensions, "extras": {"aTexture": {"index": 99}}}
    out, _ = pack(images, material, max_bytes=6000)
    assert out["materials"] == [material]
    streams = {out.packed(texture)[0] for texture in range(4)}
    assert out.packed(0)[0] == out.packed(1)[0] and len(streams) == 3
    assert sum(map(len, streams)) <= 6000
    for texture, image in enumerate([*images[:3], images[3] >> 8]):
        pixels = decoded(out, texture)
        assert (pixels.shape, pixels.dtype) == (image.shape, np.uint8)
        assert pixels[:28].mean(axis=(0, 1)) == pytest.approx(image[:28].mean(axis=(0, 1)), abs=4)


def test_more_channels_than_a_stream_holds_take_two():
    slots = {f"{name}Texture": {"index": index} for index, name in enumerate("abcde")}
    images = [np.dstack([grain(4 * k + c, 1) for c in range(4)]) for k in range(5)]
    out, _ = pack(images, {"extensions": {"KHR_materials_later": slots}}, check=False)
    assert len({out.packed(texture)[0] for texture in range(5)}) == 2


def test_a_profile_and_an_orientation_are_ignored():
    pixels, exif = grain(0), Image.Exif()
    pixels[:32] //= 2
    exif[0x112] = 3
    out, _ = pack([file_of(pixels, exif=exif, icc_profile=b"no profile")], coloured(0))
    assert decoded(out, 0)[:30].mean() == pytest.approx(pixels[:30].mean(), abs=2)


def nearest(document):
    document["samplers"], document["textures"][0]["sampler"] = [{"magFilter": 9728}], 0


def also_webp(document):
    document["textures"][0]["extensions"] = {"EXT_texture_webp": {"source": 0}}


def in_a_toon_shader(document):
    document["materials"][0]["extensions"] = {
        "ACME_toon": {"ramps": [{"rampTexture": {"index": 0}}]}
    }


def with_ids(document):
    ids = {"featureIds": [{"featureCount": 9, "texture": {"index": 0, "channels": [3]}}]}
    document["meshes"] = [{"primitives": [{"extensions": {"EXT_mesh_features": ids}}]}]


def at_the_top(name, value):
    return lambda document: document.update(extensions={name: value})


def in_a_light_map(document):
    document["materials"][0]["extensions"] = {"ACME_baked": {"index": 0, "texCoord": 1}}


@pytest.mark.parametrize(
    ("image", "change", "note"),
    [
        (grain(0, shape=(4, 600)), len, "few pixels"),
        (np.zeros((128, 128, 3), np.uint8), len, "save too little"),
        (grain(0), nearest, "single pixels"),
        (grain(0), also_webp, "EXT_texture_webp"),
        (grain(0), in_a_toon_shader, "ACME_toon uses it"),
        (grain(0), lambda document: document.pop("materials"), "no material"),
        (grain(0), with_ids, "EXT_mesh_features uses it"),
        (grain(0), in_a_light_map, "ACME_baked uses it"),
        (grain(0), at_the_top("ACME_sky", {"lights": [{"specularImages": [[0]]}]}), "ACME_sky"),
        (grain(0), at_the_top("ACME_data", {"properties": {"heat": {"index": 0}}}), "ACME_data"),
        (grain(0), at_the_top("ACME_avatar", {"meta": {"texture": 0}}), "ACME_avatar"),
    ],
    ids=range(11),
)
def test_some_images_stay_without_a_try(image, change, note, encodes):
    out, [row] = pack([image], coloured(0), change=change)
    assert note in row.note and not encodes
    assert out.plain(0) == file_of(image) and "extensionsUsed" not in out.document


@pytest.mark.parametrize("budget", [None, 400])
def test_print_stays_and_the_rest_of_its_material_is_packed(budget, encodes):
    label = file_of(printed(grain(0, shape=(64, 128)) // 4), "JPEG", quality=40)
    material = coloured(0) | {"occlusionTexture": {"index": 1}}
    shade = file_of(grain(1, 1, (64, 128)), "JPEG", quality=50)
    out, rows = pack([label, shade], material, max_bytes=budget)
    assert out.plain(0) == label and "would look different near" in rows[-1].note
    assert list(texcodec.info(out.packed(1)[0]).roles) == ["1_occlusion"]
    assert len(encodes) <= 3


def test_a_small_logo_does_not_raise_the_bytes_of_a_large_material(encodes, monkeypatch):
    def flawed_if_grey(source, *_):
        return [Flaw(2.5 * (source.shape[2] == 1), 0, 0)]

    monkeypatch.setattr("texcodec.gltf.checking.flaws", flawed_if_grey)
    logo = file_of(grain(1, 1, (128, 128)), "JPEG", quality=50)
    material = coloured(0) | {"emissiveTexture": {"index": 1}}
    out, _ = pack([grain(0, shape=(128, 128)), logo], material)
    (both, first), (one, second) = encodes[:2]
    assert out.plain(1) == logo and (len(both), one) == (2, ["0_color"]) and second < first


def test_a_flaw_gets_care_at_its_own_place(monkeypatch):
    """The print is blurred in what the first encode is given."""
    label, encode = printed(grain(0, shape=(256, 128)), ink=60, paper=200), texcodec.encode_material
    blurred, calls = label.copy(), []
    blurred[8:56] = label[8:56] * 0.35 + ndimage.gaussian_filter(label, (1, 1, 0))[8:56] * 0.65

    def faulty(maps, **settings):
        calls.append(settings)
        return encode(maps if calls[1:] else dict.fromkeys(maps, blurred), **settings)

    monkeypatch.setattr(texcodec, "encode_material", faulty, raising=False)
    out, rows = pack([label], coloured(0))
    first, second = (each["care"]["0_color"] for each in calls[:2])
    assert second[2:6].mean() > 1.3 * first[2:6].mean() and (second[12:] == first[12:]).all()
    assert calls[0]["max_bytes"] < calls[1]["max_bytes"] and rows[-1].score < 1
    assert np.abs(decoded(out, 0) - label.astype(float))[12:52, 8:120].mean() < 6


@pytest.mark.parametrize(
    ("flaws", "tries", "outcome"),
    [
        ([1.05, 0.9], [1, 1.05], "packed"),
        ([1.05, 1.02, 0.9], [1, 1.05, 1.375], "packed"),
        ([1.05, 1.6, 0.9], [1, 1.05, 2.27], "packed"),
        ([1.05, 1.02, 1.02, 1.02, 1.02], [1, 1.05, 1.375, 2.48, 4], "kept"),
    ],
)
def test_a_slight_flaw_gets_few_more_bytes_at_first(flaws, tries, outcome, encodes, monkeypatch):
    waiting = ([Flaw(size, 0, 0)] for size in flaws)
    monkeypatch.setattr("texcodec.gltf.checking.flaws", lambda *_: next(waiting))
    monkeypatch.setattr(texcodec, "distance", lambda *_, **__: 10, raising=False)
    _, rows = pack([file_of(grain(0)) + bytes(40_000)], coloured(0))
    assert [budget / encodes[0][1] for _, budget in encodes] == pytest.approx(tries, rel=0.01)
    assert rows[-1].outcome == outcome


def test_threads_change_nothing():
    images, materials = [grain(0), grain(1)], [coloured(0), coloured(1)]
    one, two = (pack(images, *materials, threads=threads)[0] for threads in (1, 2))
    assert one.packed(1) and (one.document, one.binary) == (two.document, two.binary)


def test_a_distance_is_met():
    out, _ = pack([grain(0)], coloured(0), max_distance=40)
    lit = [texcodec.light({"color": pixels}) for pixels in (grain(0), decoded(out, 0))]
    assert texcodec.distance(*lit) <= 40


@pytest.mark.parametrize(
    ("distances", "tries", "chosen"),
    [([10], [1], 0), ([3, 7], [1, 1 / 4], 1), ([3, 12], [1, 1 / 4], 0), ([30, 15], [1, 4], 1)],
)
def test_the_lit_distance_can_ask_for_one_more_try(distances, tries, chosen, encodes, monkeypatch):
    waiting = iter(distances)
    monkeypatch.setattr(texcodec, "distance", lambda *_, **__: next(waiting), raising=False)
    out, _ = pack([file_of(grain(0)) + bytes(40_000)], coloured(0))
    budgets = [budget for _, budget in encodes]
    assert [budget / budgets[0] for budget in budgets] == pytest.approx(tries, rel=0.01)
    assert budgets[chosen] / 4 < len(out.packed(0)[0]) <= budgets[chosen]


def test_too_small_a_budget_names_the_material():
    materials = coloured(0) | {"name": "oak"}, coloured(1) | {"name": "oak"}
    with pytest.raises(texcodec.BudgetError, match="oak: 10 bytes are too few") as refusal:
        pack([grain(0), grain(0)[::-1]], *materials, max_bytes=10, threads=2)
    assert not Path("out.glb").exists()
    assert pack([grain(0)], materials[0], max_bytes=refusal.value.smallest + 2)[0].packed(0)


def test_the_command_prints_a_table_and_one_line(run):
    Path("wood.png").write_bytes(file_of(grain(0)))
    save("a.gltf", document_of(["w%6Fod.png"], coloured(0) | {"name": "oak\x1b[2J"}))
    status, table, [line] = run("pack a.gltf --effort 1 --threads 1")
    assert status == 0 and "\x1b" not in table
    assert (
        line == f"a.packed.glb: {Path('a.packed.glb').stat().st_size} bytes, 1 of 1 images packed"
    )
    out, before = Glb("a.packed.glb"), str(Path("wood.png").stat().st_size)
    assert table.splitlines()[2].split()[:4] == [
        "wood.png",
        "64x64",
        before,
        str(len(out.plain(0))),
    ]
    assert "give --force" in run("pack a.gltf")[2][0]
    assert run("unpack a.packed.glb -o b.glb")[2][0].endswith("1 image decoded")
    assert run("pack b.glb -q -o c.glb --effort 1 --threads 1") == (0, "", [])


def test_other_numbers_in_extensions_keep_no_image():
    def change(document):
        draco = {"bufferView": 0, "attributes": {"TEXCOORD_0": 0}}
        document["meshes"] = [
            {"primitives": [{"extensions": {"KHR_draco_mesh_compression": draco}}]}
        ]
        document["extensions"] = {"ACME_rig": {"vertex": 0, "source": 0, "extras": {"image": 0}}}
        info = document["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
        info["extensions"] = {"KHR_texture_transform": {"texCoord": 0}}

    assert pack([grain(0)], coloured(0), change=change)[0].packed(0)


@pytest.mark.parametrize("fallback", [True, False])
def test_webp_is_packed_if_that_pays(fallback):
    def change(document):
        for texture in document["textures"]:
            texture["extensions"] = {webp: {"source": texture.pop("source")}}
        document["extensionsUsed"], document["extensionsRequired"] = [webp], [webp]

    webp, large = "EXT_texture_webp", file_of(grain(0), "WEBP", lossless=True)
    small = file_of(grain(1), "WEBP", quality=20)
    out, rows = pack([large, small], coloured(0), coloured(1), change=change, fallback=fallback)
    assert (
        out.packed(0) and "save too little" in rows[-1].note and webp in out["extensionsRequired"]
    )
    assert out["textures"][1] == {"extensions": {webp: {"source": 1}}} and out.image(1) == small
    out, _ = pack([large], coloured(0), change=change, fallback=fallback)
    assert out["extensionsUsed"] == [EXTENSION] and readers.gltf_errors("out.glb") == []
    texcodec.unpack_gltf("out.glb", "plain.glb")
    assert (
        Glb("plain.glb")["textures"] == [{"source": 0}] and readers.gltf_errors("plain.glb") == []
    )


@pytest.mark.parametrize(
    ("ripples", "chosen", "outcome"),
    [([1.5, 0.9], 1, "clean"), ([1.5, 1.2], 1, "warned"), ([1.5, 1.45], 0, "warned"),
     ([4.5], None, "kept")],
)  # fmt: skip
def test_a_ripple_gets_one_more_try_and_is_never_passed_in_silence(
    ripples, chosen, outcome, encodes, monkeypatch, recwarn
):
    waiting = ([Flaw(size, 3, 4, "ripple")] for size in ripples)
    monkeypatch.setattr("texcodec.gltf.checking.flaws", lambda *_: next(waiting))
    monkeypatch.setattr(texcodec, "distance", lambda *_, **__: 10, raising=False)
    _, rows = pack([file_of(grain(0)) + bytes(40_000)], coloured(0))
    assert len(encodes) == len(ripples) and (rows[-1].outcome == "kept") == (outcome == "kept")
    assert (rows[-1].score, rows[-1].flaw) == (ripples[chosen or -(chosen is None)], "ripple")
    warned = [each for each in recwarn if "different near 3,4 (ripple)" in str(each.message)]
    assert len(warned) == (outcome == "warned")
    assert chosen is None or encodes[chosen][1] / 2 < rows[0].after <= encodes[chosen][1]


UP, TILTED = (128, 128, 255), (136, 120, 255)


def glowing(strength):
    extensions = {"KHR_materials_emissive_strength": {"emissiveStrength": strength}}
    return {"emissiveTexture": {"index": 0}, "emissiveFactor": [1, 1, 1], "extensions": extensions}


def bumpy(**pbr):
    return {"normalTexture": {"index": 0}, "pbrMetallicRoughness": pbr}


def coated(**coat):
    return {
        "extensions": {"KHR_materials_clearcoat": {"clearcoatNormalTexture": {"index": 0}, **coat}}
    }


def cut_out(cutoff):
    return coloured(0) | {"alphaMode": "MASK", "alphaCutoff": cutoff}


@pytest.mark.parametrize(
    ("colour", "flawed", "material", "harmless", "kind"),
    [
        ((0, 0, 0), (18, 18, 18), glowing(50), glowing(1), "glow"),
        (UP, TILTED, bumpy(roughnessFactor=0.1), bumpy(), "ripple"),
        (UP, TILTED, bumpy(metallicRoughnessTexture={"index": 1}), bumpy(), "ripple"),
        (UP, TILTED, coated(), coated(clearcoatRoughnessFactor=0.8), "ripple"),
        ((90, 90, 90, 255), (90, 90, 90, 250), cut_out(0.99), cut_out(0.5), "holes"),
    ],
)  # fmt: skip
def test_a_flaw_of_the_encoders_counts_by_its_material(
    colour, flawed, material, harmless, kind, monkeypatch
):
    """The specks are planted in what the encoder is given, as by a faulty first step of its own."""
    source, encode = np.full((64, 64, len(colour)), colour, np.uint8), texcodec.encode_material
    specked = source.copy()
    specked[::4, ::4] = flawed

    def faulty(maps, **settings):
        return encode(dict.fromkeys(maps, specked), **settings)

    monkeypatch.setattr(texcodec, "encode_material", faulty, raising=False)
    images = [file_of(source) + bytes(40_000), np.full((8, 8, 3), (255, 20, 0), np.uint8)]
    with pytest.warns(texcodec.TexcodecWarning, match=rf"image 0 looks different .* \({kind}\)"):
        assert pack(images, material, max_bytes=6000)[1][1].score > 1
    assert pack(images, harmless, max_bytes=6000)[1][1].score < 1


@pytest.mark.parametrize(("metalness", "has_care"), [(1, True), (0, False)])
def test_a_slanted_bevel_gets_care_on_satin_metal_but_not_on_paint(
    metalness, has_care, monkeypatch
):
    asked, encode = [], texcodec.encode_material

    def watched(maps, **settings):
        asked.append(settings["care"])
        return encode(maps, **settings)

    monkeypatch.setattr(texcodec, "encode_material", watched, raising=False)
    material = bumpy(roughnessFactor=0.6, metallicFactor=metalness)
    pack([file_of(bevel(0.6)) + bytes(40_000)], material, max_bytes=6000)
    assert bool(asked[0]) == has_care


def test_a_light_that_loses_its_hue_stays_as_it_came(monkeypatch):
    light, encode = np.zeros((128, 128, 3), np.uint8), texcodec.encode_material
    light[40:48, 40:56] = 110, 155, 160

    def purple(maps, **settings):
        return encode({name: pixels[..., [0, 0, 2]] for name, pixels in maps.items()}, **settings)

    monkeypatch.setattr(texcodec, "encode_material", purple, raising=False)
    out, [row] = pack([file := file_of(light) + bytes(9000)], glowing(1))
    assert out.plain(0) == file and row.score > 1 and "would look different" in row.note
    _, rows = pack([file], glowing(1), check=False)
    assert rows[1].outcome == "packed" and rows[1].score > 1
