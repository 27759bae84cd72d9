"""`compressed` draws what pixels draw, in each of three.js's renderers."""

import json

import numpy as np
import pytest
import readers
import synthetic
from browsing import floor_scene, picture, relabelled
from scenes import EXTENSION

import texcodec

pytestmark = pytest.mark.slow

PRELUDE = """
    const { renderer, gpuBytes } = { ...(await import("./harness.js")), ...globalThis.chosen };
    const { renderFlat, sheet, spread, texturesOf } = endless;
    const flat = (material, side = 64) => renderFlat(renderer, sheet(material), side);
    const unlit = (map) => new THREE.MeshBasicMaterial({ map });
    const loaders = (options) => [renderer, false].map(
        (compressed) => new TexcodecLoader().setOptions({ ...options, compressed }));
    const names = { 36492: "bc7", 36285: "bc5", 36283: "bc4", 37808: "astc", 1023: "rgba" };
    const formats = (material) => Object.fromEntries(Object.entries(material).flatMap(
        ([slot, texture]) => (texture?.isTexture ? [[slot, names[texture.format]]] : [])));
    const only = (word) => ({ extensions: { has: (name) => name.includes(word) } });
"""
METAL = {"rock_height": {"role": "occlusion"}, "rock_color": {"role": "metalness"}}


@pytest.fixture(scope="module")
def run(three, site):
    """Runs a function's body. An error or a warning of the GPU's fails the test."""
    material = (site / "material.txc").read_bytes()
    (site / "metal.txc").write_bytes(relabelled(material, **METAL))
    three("""
        globalThis.errors = [];
        console.error = (...words) => errors.push(words.join(" "));
    """)

    def call(body, given=None):
        result = three(PRELUDE + body, given)
        check = "return [...errors.splice(0), renderer.getContext().getError?.() ?? 0];"
        assert three(PRELUDE + check) == [0]
        return result

    return call


def assert_alike(urls):
    """Pairs of renders. Blocks of steep grain cost 7% of the contrast; a wrong side, all of it."""
    for ours, plain in zip(map(picture, urls[::2]), map(picture, urls[1::2]), strict=True):
        assert 0 < np.abs(ours - plain)[..., :3].mean() < plain[..., :3].std() / 8


@pytest.mark.parametrize("kind", ["webgl", "webgpu", "fallback"])
def test_each_renderer_draws_a_material_and_an_endless_one(run, kind):
    script = """
        const renders = [];
        let material;
        for (const loader of loaders()) renders.push(flat(await loader.loadMaterial("/metal.txc")));
        for (const loader of loaders({ endless: true, seed: 5 }).reverse()) {
            material = unlit(await loader.loadAsync("/texture.txc"));
            spread([material.map], 3);
            renders.splice(2, 0, flat(material, 192));
        }
        return [formats(await loaders()[0].loadMaterial("/metal.txc")), formats(material), renders];
    """
    run("globalThis.chosen = { renderer: await endless.newRenderer(given) };", kind)
    try:
        lit, unlit, renders = run(script)
    finally:
        run("chosen.renderer.dispose(); delete globalThis.chosen;")
    shared = dict.fromkeys(["aoMap", "roughnessMap", "metalnessMap"], "bc7")
    assert lit == shared | {"normalMap": "bc5"} and unlit == {"map": "bc7"}
    assert_alike(renders)


def test_formats_follow_the_slots_and_the_renderer(run, site):
    script = """
        const load = (compressed, url = "/material.txc") =>
            new TexcodecLoader().setOptions({ compressed }).loadMaterial(url);
        const kinds = [renderer, only("bptc"), only("astc"), only("none")];
        const materials = await Promise.all(kinds.map((each) => load(each)));
        const maps = await loaders()[0].loadMaps("/material.txc");
        return [
            [...materials, await load(renderer, "/odd.txc"), maps].map(formats),
            [2, 3].map((k) => flat(materials[k])),
            await Promise.resolve().then(() => load(true)).catch(({ code }) => code),
        ];
    """
    (site / "odd.txc").write_bytes(synthetic.texture(0, (30, 20), 3, "uint8"))
    (bc, bptc, astc, none, odd, maps), renders, code = run(script)
    assert bc == {"map": "bc7", "normalMap": "bc5", "roughnessMap": "bc5"}
    for found, name in [(bptc, "bc7"), (astc, "astc"), (none, "rgba")]:
        assert found == dict.fromkeys(bc, name)
    assert maps.pop("rock_height") == "bc4" and set(maps.values()) == {"bc7"}
    assert odd == {"map": "rgba"} and code == "bad-argument"
    assert_alike(renders)


def test_three_maps_share_a_texture_that_may_be_endless(run, site):
    script = """
        const load = (loader) => loader.loadMaterial("/metal.txc");
        const materials = await Promise.all(loaders({ endless: true, flipY: false }).map(load));
        const [{ aoMap, roughnessMap, metalnessMap }] = materials;
        const renders = materials.map((each) => (spread(texturesOf(each), 2), flat(each, 128)));
        const count = new Set([aoMap, roughnessMap, metalnessMap]).size;
        const { mipmaps } = (await load(loaders()[0])).aoMap;
        return [count, [...mipmaps[0].data], renders];
    """
    count, data, renders = run(script)
    maps = texcodec.decode_material((site / "material.txc").read_bytes())
    wanted = np.dstack([maps["rock_height"] / 257, maps["rock_rough"], maps["rock_color"][..., 2]])
    shared = readers.blocks(bytes(data), "bc7", 64, 64)[::-1, :, :3]
    assert count == 1 and np.abs(shared - wanted).mean() < 4
    assert_alike(renders)


def test_what_load_returns_becomes_compressed_with_its_clones_and_its_flip(run):
    script = """
        const renders = [];
        for (const flipY of [true, false]) for (const loader of loaders()) {
            const material = new THREE.MeshBasicMaterial();
            await new Promise((resolve) => {
                material.map = loader.load("/texture.txc", resolve);
                material.map = Object.assign(material.map, { flipY }).clone();
                flat(material);
            });
            material.map = material.map.clone();
            renders.push(flat(material));
        }
        return renders;
    """
    assert_alike(run(script))


def test_coarse_blocks_sharpen_even_if_their_sides_are_odd(run, site):
    (site / "wide.txc").write_bytes(synthetic.texture(2, (1036, 20), 3, "uint8", wild=False))
    script = """
        const { options, done } = steps();
        const map = await loaders(options)[0].loadAsync("/wide.txc");
        const [material, { width, height }] = [unlit(map), map.image];
        const coarse = flat(material);
        await done;
        const plain = unlit(await loaders()[0].loadAsync("/wide.txc"));
        return [[width, height], formats(material), [coarse, flat(material), flat(plain)]];
    """
    sides, formats, renders = run(script)
    coarse, sharp, expected = map(picture, renders)
    assert sides == [260, 8] and formats == {"map": "bc7"}
    assert (sharp == expected).all() and (coarse != expected).any() and coarse[..., :3].any()


def test_a_packed_scene_takes_a_quarter_with_its_kept_image_and_keeps_its_cut_out(run, packed):
    script = """
        const { options, done } = steps();
        const load = (compressed, more) => loadScene("/packed.glb", { compressed, ...more });
        const scenes = [await load(renderer), await load(false), await load(renderer, options)];
        renderScene(scenes[2], 16);
        await done;
        return [scenes.map(gpuBytes), scenes.map((scene) => renderScene(scene, 192))];
    """
    (ours, plain, sharpened), (*renders, sharp) = run(script)
    assert sharpened == ours and sharp == renders[0]
    assert 0 < ours <= 0.251 * plain  # The last two levels each fill a block.
    assert_alike(renders)
    fern, expected = (picture(url)[:80, :, 3] > 0 for url in renders)
    assert expected.sum() > 300 and abs(fern.sum() - expected.sum()) < 0.05 * expected.sum()


def test_a_scene_s_occlusion_moves_in_with_its_roughness(run, site):
    """But not where the roughness's red is read too."""
    scene = floor_scene()
    scene["images"][0]["uri"] = "material.txc"
    scene["textures"] = [
        {"extensions": {EXTENSION: {"source": 0, "map": f"rock_{name}"}}}
        for name in ("height", "color")
    ]
    own = {"metallicRoughnessTexture": {"index": 1}}
    scene["materials"] = [{"pbrMetallicRoughness": own, "occlusionTexture": {"index": 0}}]
    (site / "shared.gltf").write_text(json.dumps(scene))
    scene["materials"].append({"occlusionTexture": {"index": 1}})
    (site / "apart.gltf").write_text(json.dumps(scene))
    script = """
        const load = (url, compressed) => loadScene(url, { compressed });
        const scenes = [await load("/shared.gltf", renderer), await load("/shared.gltf")];
        scenes.push(await load("/apart.gltf", renderer));
        return [scenes.map(gpuBytes), scenes.slice(0, 2).map((scene) => renderScene(scene, 64))];
    """
    (shared, plain, apart), renders = run(script)
    assert shared < 0.13 * plain and apart == 1.5 * shared
    assert_alike(renders)
