"""The three.js loader and the glTF plugin, by the pixels that they render."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import synthetic
from browsing import floor_scene, picture, relabelled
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
        const names = ["texture", "tiling", "texture", "tiling"];
        const textures = names.map((name) => loader.load(`${name}.txc`));
        textures[2].wrapT = THREE.RepeatWrapping;
        textures[3].wrapT = THREE.ClampToEdgeWrapping;
        await new Promise((resolve) => (manager.onLoad = resolve));
        return textures.map(({ wrapT, image }) => [wrapT === THREE.RepeatWrapping, image.width]);
    """
    assert three(script) == [[False, 32], [True, 32], [True, 32], [False, 32]]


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


def test_an_unknown_option_is_refused(three):
    script = """
        const { TexcodecPlugin } = await import("texcodec/three");
        return [
            () => new TexcodecLoader().setOptions({ halving: 1 }),
            () => new TexcodecPlugin({}, { halving: 1 }),
            () => setEndless(new THREE.Material(), { halving: 1 }),
        ].map((call) => {
            try {
                call();
            } catch (error) {
                return error instanceof texcodec.TexcodecError && error.message;
            }
        });
    """
    assert all(message.startswith('there is no option "halving"') for message in three(script))


def test_a_map_past_the_gpus_limit_is_halved_until_it_fits(three):
    limit = three(
        "return new OffscreenCanvas(1, 1).getContext('webgl2').getParameter(given);", 0x0D33
    )
    data = synthetic.texture(3, (2 * limit + 4, 16), 3, "uint8", wild=False)
    script = "return (await new TexcodecLoader().parse(new Uint8Array(given))).image.width;"
    assert three(script, list(data)) == limit // 2 + 1


def test_a_stream_is_fetched_with_credentials_as_buffers_are(three, site):
    (site / "floor.gltf").write_text(json.dumps(floor_scene()))
    script = """
        const { GLTFLoader } = await import("three/addons/loaders/GLTFLoader.js");
        const { TexcodecPlugin } = await import("texcodec/three");
        const [own, modes] = [fetch, []];
        window.fetch = (request) => {
            if (request.url.endsWith(".txc")) modes.push(request.credentials);
            return own(request);
        };
        const gltf = new GLTFLoader();
        gltf.register((parser) => new TexcodecPlugin(parser, { halvings: 5 }));
        await gltf.setCrossOrigin("use-credentials").loadAsync("/floor.gltf");
        await new TexcodecLoader().setCrossOrigin("use-credentials").loadAsync("/texture.txc");
        await new TexcodecLoader().loadAsync("/texture.txc");
        window.fetch = own;
        return modes;
    """
    assert three(script) == ["include", "include", "same-origin"]


def test_the_exporters_write_what_is_drawn(three, site):
    script = """
        const { GLTFExporter } = await import("three/addons/exporters/GLTFExporter.js");
        const { USDZExporter } = await import("three/addons/exporters/USDZExporter.js");
        const material = await new TexcodecLoader().loadMaterial("/material.txc");
        const mesh = endless.sheet(material);
        const toGlb = () => new GLTFExporter().parseAsync(mesh, { binary: true });
        const glb = await withCanvases(mesh, toGlb);
        const usdz = await withCanvases(mesh, () => new USDZExporter().parseAsync(mesh));
        const back = await loadScene(URL.createObjectURL(new Blob([glb])), null);
        const renders = [mesh, back].map((each) => renderScene(each, 64));
        return [renders, [...usdz], material.map.image.data.length];
    """
    renders, usdz, length = three(script)
    drawn, exported = map(picture, renders)
    assert drawn[..., :3].std() > 5 and np.abs(drawn - exported).mean() < 0.5
    colour = texcodec.decode_material((site / "material.txc").read_bytes())["rock_color"]
    with zipfile.ZipFile(io.BytesIO(bytes(usdz))) as files:
        images = [Image.open(files.open(name)) for name in files.namelist() if ".png" in name]
        assert any(np.array_equal(image.convert("RGB"), colour[::-1]) for image in images)
    assert length == 4 * 64 * 64


def test_a_progressive_scene_is_coarse_at_first_and_then_as_any_other(three, site):
    (site / "floor.gltf").write_text(json.dumps(floor_scene()))
    script = """
        const { options, updates, done } = steps();
        const scene = await loadScene("/floor.gltf", { ...options, halvings: 1 });
        const maps = endless.texturesOf(scene.children[0].material);
        const sides = () => maps.map(({ image }) => image.width);
        const [before, early] = [sides(), updates.length];
        const renders = [renderScene(scene, 512)];
        await done;
        renders.push(renderScene(scene, 512));
        renders.push(renderScene(await loadScene("/floor.gltf", { halvings: 1 }), 512));
        return [before, early, sides(), updates.map(({ textures }) => textures.length), renders];
    """
    *facts, renders = three(script)
    assert facts == [[256, 256], 0, [512, 512], [3]]  # and one that was cloned for its transform
    coarse, sharp, expected = map(picture, renders)
    assert (sharp == expected).all() and (coarse != expected).any()


def test_every_progressive_load_ends_and_says_how(three):
    script = """
        const outcomes = [];
        for (const [method, url, more] of given) {
            const { options, updates, done } = steps();
            const loader = new TexcodecLoader().setOptions({ ...options, ...more });
            const loaded = await loader[method](url);
            const maps = loaded.isTexture ? [loaded, loaded.clone()] : endless.texturesOf(loaded);
            await done;
            const [{ textures, error }] = updates;
            const sides = maps.map(({ image }) => image.width);
            outcomes.push([sides, textures.length, error?.code ?? ""]);
        }
        return outcomes;
    """
    ground, half = "/web/examples/ground.txc", {"halvings": 1}
    cases = [
        ("loadMaterial", ground, half),
        ("loadMaps", ground, half | {"worker": False}),
        ("load", ground, half),
        ("loadMaterial", "/material.txc", {}),
        ("loadMaps", ground, {"maxMemory": 8e6}),
    ]
    sharpened = [[512, 512], 2, ""]
    assert three(script, cases) == [
        *[sharpened] * 3,
        [[64] * 3, 0, ""],
        [[256, 256], 0, "too-large"],
    ]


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
