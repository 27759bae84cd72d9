"""The three.js loader and the glTF plugin, by the pixels that they render."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from browsing import picture, relabelled
from helpers import correlation, opened
from PIL import Image

import texcodec
from texcodec.files import linear
from texcodec.material import table

pytestmark = pytest.mark.slow

UNLIT = """
    const map = await new TexcodecLoader().loadAsync(given);
    return renderSheet(new THREE.MeshBasicMaterial({ map }), 64);
"""
LOADED = "return renderSheet(await new TexcodecLoader().parseMaterial(new Uint8Array(given)), 64);"
BY_HAND = """
    const material = new THREE.MeshStandardMaterial(given.settings);
    for (const slot of given.slots) {
        material[slot] = await new THREE.TextureLoader().loadAsync(`/${given.folder}/${slot}.png`);
        if (["map", "emissiveMap"].includes(slot)) material[slot].colorSpace = THREE.SRGBColorSpace;
    }
    return renderSheet(material, 64);
"""
SCENE = "return renderScene(await loadScene(...given), 192);"


@pytest.fixture(scope="module")
def material(site):
    return (site / "material.txc").read_bytes()


def test_a_texture_is_upright_and_keeps_its_colours(three, site):
    expected = texcodec.decode((site / "texture.txc").read_bytes())
    assert np.abs(picture(three(UNLIT, "/texture.txc"))[..., :3] - expected).max() <= 1


@pytest.mark.parametrize("exr", [True, False])
def test_only_linear_floats_get_the_curve_of_srgb(three, site, material, exr):
    floats = {"pixel_type": "float32", "span": (0.0, 1.5), "exr": exr}
    (site / f"floats-{exr}.txc").write_bytes(data := relabelled(material, rock_color=floats))
    values = texcodec.decode_material(data)["rock_color"].clip(0, 1)
    expected = 255 * (linear.to_srgb(values) if exr else values)
    assert np.abs(picture(three(UNLIT, f"/floats-{exr}.txc"))[..., :3] - expected).max() <= 1.5


def test_only_what_tiles_repeats_and_the_callers_settings_stay(three):
    script = """
        const manager = new THREE.LoadingManager();
        const loader = new TexcodecLoader(manager).setPath("/").setOptions({ halvings: 1 });
        const textures = ["texture", "tiling", "texture"].map((name) => loader.load(`${name}.txc`));
        textures[2].wrapT = THREE.RepeatWrapping;
        await new Promise((resolve) => (manager.onLoad = resolve));
        return textures.map(({ wrapT, image }) => [wrapT === THREE.RepeatWrapping, image.width]);
    """
    assert three(script) == [[False, 32], [True, 32], [True, 32]]


def test_a_clone_that_is_drawn_early_gets_the_pixels_too(three):
    script = """
        const material = new THREE.MeshBasicMaterial();
        await new Promise((resolve) => {
            material.map = new TexcodecLoader().load(given, resolve).clone();
            renderSheet(material, 64);
        });
        material.map.needsUpdate = true;
        return renderSheet(material, 64);
    """
    assert three(script, "/texture.txc") == three(UNLIT, "/texture.txc")


def test_an_error_names_the_file(three):
    script = """
        const [manager, failed] = [new THREE.LoadingManager(), []];
        manager.onError = (url) => failed.push(url);
        const loading = new TexcodecLoader(manager).loadAsync(given);
        return loading.catch((error) => [error.message, failed]);
    """
    message, failed = three(script, "/garden/fern.png")
    assert message.startswith("/garden/fern.png: ") and failed == ["/garden/fern.png"]


def test_slopes_that_face_the_light_are_bright_in_either_convention(three, material):
    (normals,) = (map_ for map_ in table.read(opened(material)) if map_.role == "normal")
    x, y, z = normals.channels
    twin = {"name": "rock_NormalDX", "channels": (x, replace(y, inverted=not y.inverted), z)}
    grey = {"role": "data"}
    opengl, directx = (
        picture(three(LOADED, list(relabelled(material, rock_color=grey, rock_normal_gl=changes))))
        for changes in ({}, twin)
    )
    up = texcodec.decode_material(material)["rock_normal_gl"][..., 1]
    assert correlation(opengl[..., 0], up) > 0.9
    assert np.abs(opengl - directx).max() <= 2


# The changes to the sample's table, the slots that a user would fill, and the other settings.
MATERIALS = {
    "plain": ({}, lambda c, n, r, h: {"map": c, "normalMap": n, "roughnessMap": r}, {}),
    "bumps_and_gloss": (
        {"rock_normal_gl": {"role": "data"}, "rock_rough": {"role": "gloss"}},
        lambda c, n, r, h: {"map": c, "bumpMap": h, "roughnessMap": 255 - r},
        {},
    ),
    "packed_and_glowing": (
        {"rock_color": {"name": "rock_MRA", "role": "packed"}, "rock_rough": {"role": "emission"}},
        lambda c, n, r, h: {
            "metalnessMap": c[..., 0],
            "roughnessMap": c,
            "aoMap": c[..., 2],
            "normalMap": n,
            "emissiveMap": r,
        },
        {"metalness": 1, "emissive": "white"},
    ),
    "translucent": (
        {"rock_rough": {"role": "opacity"}},
        lambda c, n, r, h: {"map": c, "normalMap": n, "alphaMap": r},
        {"transparent": True},
    ),
    "cut_out": (
        {"rock_height": {"role": "opacity", "pixel_type": "bool"}},
        lambda c, n, r, h: {"map": c, "normalMap": n, "roughnessMap": r, "alphaMap": h > 127},
        {"alphaTest": 0.5},
    ),
}


@pytest.mark.parametrize("case", MATERIALS)
def test_a_material_renders_as_one_put_together_from_its_maps(three, site, material, case):
    changes, slots_of, settings = MATERIALS[case]
    maps = texcodec.decode_material(material)
    height = np.round(maps["rock_height"] / 257).astype(np.uint8)
    slots = slots_of(maps["rock_color"], maps["rock_normal_gl"], maps["rock_rough"], height)
    (site / case).mkdir()
    for slot, pixels in slots.items():
        Image.fromarray(pixels).save(site / case / f"{slot}.png")
    expected = picture(three(BY_HAND, {"folder": case, "slots": list(slots), "settings": settings}))
    rendered = picture(three(LOADED, list(relabelled(material, **changes))))
    assert expected[..., :3].std() > 5
    # At the edges, the loader's textures wrap around.
    assert np.abs(rendered - expected)[1:-1, 1:-1].max() <= 1


def test_a_packed_scene_renders_like_its_original(three, packed):
    original, ours, fallback = (
        picture(three(SCENE, given))
        for given in (["/garden/garden.gltf"], ["/packed.glb"], ["/packed.glb", None])
    )
    error, without = (
        np.abs(each - original)[original[..., 3] > 0].mean() for each in (ours, fallback)
    )
    assert error < 2 and error < without / 3
    # Only the fern stands in the upper part, so there the alpha is that of its cut-out.
    fern, our_fern = (each[:80, :, 3] > 0 for each in (original, ours))
    assert fern.sum() > 300 and (fern ^ our_fern).sum() < 0.03 * fern.sum()


def test_a_packed_scene_renders_exactly_as_its_decoded_images(three, site, packed):
    """With no fallback, streams in files of their own, and every kind of sampler and transform."""
    document = json.loads(packed)
    document["extensionsRequired"] = ["TEXCODEC_texture"]
    document["extensionsUsed"].append("KHR_texture_transform")
    document["samplers"][0] = {"magFilter": 9728, "minFilter": 9729, "wrapS": 33648, "wrapT": 33071}
    colour = document["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
    colour["extensions"] = {"KHR_texture_transform": {"scale": [2.5, 1.5], "offset": [0.2, 0]}}
    for texture in document["textures"]:
        if "extensions" in texture:
            del texture["source"]
    image = document["images"][document["textures"][0]["extensions"]["TEXCODEC_texture"]["source"]]
    view = document["bufferViews"][image.pop("bufferView")]
    stream = (site / "packed.bin").read_bytes()[view.get("byteOffset", 0) :][: view["byteLength"]]
    (site / "a stream.txc").write_bytes(stream)
    image["uri"] = "a%20stream.txc"
    (site / "changed.gltf").write_text(json.dumps(document))
    texcodec.unpack_gltf(site / "changed.gltf", site / "unpacked.glb")
    ours, plain = (picture(three(SCENE, [name])) for name in ("/changed.gltf", "/unpacked.glb"))
    assert plain[..., :3].std() > 5 and np.abs(ours - plain).max() <= 1


def test_a_scene_that_names_a_missing_map_is_refused(three, site, packed):
    document = json.loads(packed)
    (extension := document["textures"][0]["extensions"]["TEXCODEC_texture"])["map"] = "lost"
    (site / "lost.gltf").write_text(json.dumps(document))
    message = three("return loadScene(given).catch((error) => error.message);", "/lost.gltf")
    assert message == f'image {extension["source"]}: the stream has no map "lost"'


def colours_in(tab):
    return len(Image.open(io.BytesIO(tab.screenshot())).getcolors(1 << 24))


def test_the_viewer_shows_a_packed_scene(three, tab, address, packed):
    tab.set_viewport_size({"width": 240, "height": 200})
    tab.goto(f"{address}/web/examples/viewer.html?url=/packed.glb", wait_until="commit")
    tab.wait_for_selector("text=loaded in")
    tab.evaluate("document.querySelector('header').remove()")
    assert colours_in(tab) > 1000
