"""Streams and packed scenes in Babylon.js, by the pixels that it renders."""

import json
import subprocess

import numpy as np
import pytest
from browsing import WEB, floor_scene, need, picture

import texcodec

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def babylon(browser, site, address):
    """Runs a function's body beside `web/test/babylon.js`. A complaint of WebGL fails the test."""
    need((WEB / "node_modules/@babylonjs").is_dir(), "needs Babylon.js: run npm ci in web/")
    bundling = ["--bundle", "--format=esm", "--log-level=warning", f"--outfile={site}/babylon.js"]
    subprocess.run(
        [WEB / "node_modules/.bin/esbuild", WEB / "test/babylon.js", *bundling], check=True
    )
    page, complaints = browser.new_page(), []
    page.on("console", lambda line: "GL_INVALID" in line.text and complaints.append(line.text))
    page.goto(f"{address}/web/test/harness.html")
    names = "engine, loadMaps, loadScene, loadTexture, newScene, render, setOptions, steps"
    imports = f"const {{ {names} }} = await import('/babylon.js');"
    yield lambda body, given=None: page.evaluate(f"async (given) => {{{imports} {body}}}", given)
    page.close()
    assert not complaints


def error(first, second):
    return np.abs(first - second).mean()


def test_a_texture_or_a_named_map_is_upright_as_pixels_and_as_blocks(babylon, site):
    script = """
        const texture = await loadTexture(...given);
        return [await render(texture.getScene(), 64), texture.textureFormat];
    """
    maps = texcodec.decode_material((site / "material.txc").read_bytes())
    lone = texcodec.decode((site / "texture.txc").read_bytes())
    for given, expected, format_, most in [
        (["/texture.txc"], lone, 5, 0.1),
        (["/material.txc"], maps["rock_color"], 5, 0.1),
        (["/material.txc?map=rock_normal_gl"], maps["rock_normal_gl"], 5, 0.1),
        (["/texture.txc?blocks", {"compressed": True}], lone, 0x8E8C, 2),
    ]:
        url, found = babylon(script, given)
        assert found == format_ and error(picture(url)[..., :3], expected) < most, given


def test_all_maps_load_at_once_with_the_options_that_were_set(babylon):
    script = """
        setOptions({ halvings: 1 });
        const maps = await loadMaps("/material.txc", newScene()).finally(() => setOptions({}));
        return Object.values(maps).map((map) => [map.name, map.getSize().width, map.gammaSpace]);
    """
    names = ["rock_color", "rock_height", "rock_normal_gl", "rock_rough"]
    assert sorted(babylon(script)) == [[name, 32, name == "rock_color"] for name in names]


def test_a_packed_scene_renders_like_its_original(babylon, site, packed):
    texcodec.unpack_gltf(site / "packed.glb", site / "decoded.glb")
    original, decoded, ours, blocks, fallback = (
        picture(babylon("return render(await loadScene(...given), 192);", given))
        for given in (
            ["/garden/garden.gltf"],
            ["/decoded.glb"],
            ["/packed.glb"],
            ["/packed.glb", {"compressed": True}],
            ["/packed.glb", {"enabled": False}],
        )
    )
    shown = original[..., 3] > 0
    assert shown.mean() > 0.1 and error(ours[shown], decoded[shown]) < 0.1
    without = error(fallback[shown], original[shown])
    assert error(ours[shown], original[shown]) < without / 3
    assert 0 < error(blocks[shown], ours[shown]) < without / 3


@pytest.mark.parametrize("compressed", [False, True])
def test_a_progressive_scene_is_coarse_at_first_and_then_as_any_other(babylon, site, compressed):
    (site / "floor.gltf").write_text(json.dumps(floor_scene()))
    script = """
        const [{ options, updates, done }, own] = [steps(), { halvings: 1, compressed: given }];
        const scene = await loadScene("/floor.gltf", { ...own, ...options });
        const { albedoTexture, bumpTexture } = scene.meshes[1].material;
        const maps = [albedoTexture, bumpTexture, bumpTexture.clone()];
        const sides = () => maps.map((map) => map.getSize().width);
        const before = sides();
        await Promise.all([render(scene, 64), done]);
        const plain = await loadScene("/floor.gltf", own);
        const renders = [await render(scene, 512), await render(plain, 512)];
        return [before, sides(), updates.map(({ textures }) => textures.length), renders];
    """
    *facts, renders = babylon(script, compressed)
    assert facts == [[256] * 3, [512] * 3, [2]]
    sharp, expected = map(picture, renders)
    assert expected[expected[..., 3] > 0, :3].std() > 5 and (sharp == expected).all()


def test_a_compressed_material_may_have_a_cutoff_past_1(babylon, site):
    document = floor_scene()
    document["materials"][0] |= {"alphaMode": "MASK", "alphaCutoff": 1.5}
    (site / "hidden.gltf").write_text(json.dumps(document))
    script = """
        const scene = await loadScene("/hidden.gltf", { compressed: true, halvings: 5 });
        const { albedoTexture, alphaCutOff } = scene.meshes[1].material;
        return [albedoTexture.textureFormat, alphaCutOff];
    """
    assert babylon(script) == [0x8E8C, 1.5]


def test_an_error_names_the_image_or_the_file(babylon, site):
    document = floor_scene()
    document["textures"][1]["extensions"]["TEXCODEC_texture"]["map"] = "lost"
    (site / "lost_map.gltf").write_text(json.dumps(document))
    script = """
        const loads = [
            loadScene("/lost_map.gltf"),
            loadScene("/lost_map.gltf", { halving: 1 }),
            loadMaps("/garden/fern.png", newScene()),
            loadTexture("/texture.txc?map=lost"),
        ];
        return (await Promise.allSettled(loads)).map(({ reason }) => reason.message ?? reason);
    """
    lost, option, other, lone = babylon(script)
    assert 'image 0: the stream has no map "lost"' in lost and 'no option "halving"' in option
    assert other.startswith("/garden/fern.png: this is not a texcodec stream") and "failed" in lone
