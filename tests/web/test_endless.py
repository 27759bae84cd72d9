"""The endless shader draws the decoder's surface, in each of three.js's renderers."""

import io
import json
import re

import numpy as np
import pytest
from browsing import WEB, picture
from helpers import ROOT, quickly, sample
from PIL import Image
from scipy import ndimage

import texcodec
from texcodec.files import linear

pytestmark = pytest.mark.slow

SEED, SIDE = 5, 192
"""A render is three tiles of 64 texels each way."""
PRELUDE = f"""
    const {{ baked, ground, render, renderFlat, renderShadow, sheet, spread }} = endless;
    const renderer = globalThis.renderer;
    const loader = new TexcodecLoader().setOptions({{ endless: true, seed: {SEED} }});
    const flat = (material) => renderFlat(renderer, sheet(material), {SIDE});
    const unlit = (map) => new THREE.MeshBasicMaterial({{ map }});
    const both = async (url) => {{
        const maps = await loader.loadMaps(url);
        spread(Object.values(maps), 3);
        return [maps, await baked(url, {{ seed: {SEED}, window: [0, 0, {SIDE}, {SIDE}] }})];
    }};
"""


@pytest.fixture(scope="module")
def streams(site):
    """By name. `texture` does not tile and is lit unevenly, and `tiling` is a lattice."""
    (site / "grain.txc").write_bytes(quickly(sample("gravel", 128), 3000))
    (site / "bricks.txc").write_bytes(quickly(sample("rubble_wall"), 5000))
    names = ["grain", "bricks", "texture", "tiling", "material"]
    return {name: (site / f"{name}.txc").read_bytes() for name in names}


@pytest.fixture(scope="module", params=["webgl", "webgpu", "fallback"])
def draw(request, three, streams):
    """Runs a function's body, which returns renders. An error on the console fails the test."""
    setup = """
        globalThis.renderer = await endless.newRenderer(given);
        globalThis.errors = [];
        console.error = (...words) => errors.push(words.join(" "));
    """
    three(setup, request.param)

    def run(body, given=None):
        urls = three(PRELUDE + body, given)
        assert three("return errors.splice(0);") == []
        return [picture(url)[..., :3] for url in urls]

    yield run
    three("renderer.dispose();")


def window(data, x=0, y=0, side=SIDE, seed=SEED, **settings):
    return np.atleast_3d(texcodec.decode(data, seed=seed, window=(x, y, side, side), **settings))


def error(first, second):
    return np.abs(first - second).mean()


def test_a_texture_and_its_clones_sharpen_after_they_were_drawn(draw):
    """Endless with one renderer alone, since each such program takes seconds to compile."""
    script = """
        const [{ options, done }, url] = [steps(), "/web/examples/wall.txc"];
        const own = { endless: Boolean(renderer.isWebGLRenderer), halvings: 1 };
        const map = await loader.setOptions({ ...own, ...options }).loadAsync(url);
        const materials = [map, map.clone().clone()].map(unlit);
        const [coarse] = materials.map(flat);
        await done;
        const plain = unlit(await loader.setOptions(own).loadAsync(url));
        return [coarse, ...[...materials, plain].map(flat)];
    """
    coarse, sharp, clone, expected = draw(script)
    assert (sharp == expected).all() and (clone == expected).all()
    assert 0 < error(coarse, expected) < expected.std() / 2


@pytest.mark.parametrize("name", ["grain", "bricks", "texture", "tiling"])
def test_a_texel_a_pixel_is_the_decoders_window(draw, streams, name):
    script = """
        const material = new THREE.MeshBasicMaterial();
        material.map = await loader.loadAsync(given);
        material.map.repeat.set(3, 3);
        material.map.offset.set(-1, 0);
        return [renderFlat(renderer, sheet(material), 3 * material.map.image.width)];
    """
    (rendered,) = draw(script, f"/{name}.txc")
    side = len(rendered) // 3
    expected = window(streams[name], -side, -2 * side, 3 * side)
    # The promise is 2. This also finds a shader that levels no means.
    assert expected.std() > 10 and error(rendered, expected) < 0.6


def test_transforms_halvings_and_a_far_origin(draw, streams):
    script = """
        const material = unlit(await loader.loadAsync("/bricks.txc"));
        const { map } = material;
        spread([map], 0.75);
        setEndless(material, { origin: [-1e9 - 0.25, 3e8] });
        const renders = [flat(material)];
        setEndless(material, { origin: [0, 0] });
        map.rotation = Math.PI / 2;
        renders.push(flat(material));
        const loaded = loader.setOptions({ endless: true, seed: -2, halvings: 2 });
        material.map = Object.assign(await loaded.loadAsync("/bricks.txc"), { flipY: false });
        material.map.repeat.set(3, 3);
        return [...renders, flat(material)];
    """
    far, turned, halved = draw(script)
    data = streams["bricks"]
    assert error(far, window(data, -256 * 10**9 - 64, -256 * 3 * 10**8)) < 0.6
    assert error(turned, np.rot90(window(data, 0, SIDE))) < 0.6
    assert error(halved, window(data, seed=-2, scale=0.25)[::-1]) < 0.6


MATERIALS = {
    "standard": """new THREE.MeshStandardMaterial({
        map: rock_color, normalMap: rock_normal_gl, roughnessMap: rock_rough, aoMap: rock_height,
        metalnessMap: rock_height, metalness: 0.5, emissiveMap: rock_color, emissive: 0x404040,
    })""",
    "physical": """new THREE.MeshPhysicalMaterial({
        bumpMap: rock_height, bumpScale: 8, color: 0x606060, roughness: 0.5,
        clearcoat: 1, clearcoatMap: rock_rough, clearcoatNormalMap: rock_normal_gl,
        clearcoatRoughness: 0.4, sheen: 1, sheenColor: 0xffffff, sheenColorMap: rock_color,
    })""",
}


@pytest.mark.parametrize("kind", MATERIALS)
def test_a_users_material_is_lit_as_with_the_decoders_maps(draw, kind):
    script = f"""
        const make = ({{ rock_color, rock_normal_gl, rock_rough, rock_height }}) =>
            {MATERIALS[kind]};
        return (await both("/material.txc")).map((maps) => flat(make(maps)));
    """
    rendered, expected = draw(script)
    assert expected.std() > 5 and error(rendered, expected) < 1


def test_displacement_and_cut_outs_shape_the_mesh_and_its_shadow(draw):
    script = """
        const renders = [];
        for (const { rock_color, rock_rough, rock_height } of await both("/material.txc")) {
            const shape = { displacementMap: rock_height, displacementScale: 2 };
            shape.displacementBias = -1;
            const hills = new THREE.MeshNormalMaterial({ ...shape, flatShading: true });
            renders.push(renderFlat(renderer, sheet(hills, 96), 192));
            const holes = { alphaMap: rock_rough, alphaTest: given };
            for (const settings of [shape, holes]) {
                const material = new THREE.MeshStandardMaterial(settings);
                const sun = new THREE.DirectionalLight(0xffffff, 8);
                Object.assign(sun.shadow.camera, { left: -2, right: 2, top: 2, bottom: -2 });
                renders.push(renderShadow(renderer, material, 192, sun));
            }
        }
        return renders;
    """
    renders = draw(script, 0.55)
    for rendered, expected in zip(renders[:3], renders[3:], strict=True):
        spread = error(expected, expected.mean(axis=(0, 1)))
        assert spread > 10 and error(rendered, expected) < 0.15 * spread


def test_no_line_shows_between_cells_at_a_grazing_angle(draw):
    script = """
        const map = await loader.loadAsync("/bricks.txc");
        spread([map], 8);
        const reference = await baked("/bricks.txc", { seed: given, window: [0, 0, 2048, 2048] });
        return [map, reference[""]].map((each) => {
            const { scene, camera } = ground(unlit(each), 8, 0.4, 2, 0.4);
            return render(renderer, scene, camera, 384, 192);
        });
    """
    rendered, expected = draw(script, SEED)
    difference = np.abs(rendered - expected).mean(axis=2)
    # A line is a run of pixels that are all off, along a row or a column.
    worst = max(ndimage.uniform_filter1d(difference, 16, axis).max() for axis in (0, 1))
    # The shader filters before it blends and the reference after, which makes about 0.6 of the
    # contrast at cuts. With the gradients of the shifted coordinates it is over 2.
    contrast = expected[100:].std()
    assert contrast > 10 and difference.mean() < 2 and worst < 1.2 * contrast


def test_the_seed_and_the_switch_belong_to_each_material(draw, streams):
    script = """
        const material = unlit(null);
        await new Promise((resolve) => {
            material.map = loader.load("/tiling.txc", resolve);
            spread([material.map], 3);
        });
        const renders = [flat(material)];
        setEndless(material, { seed: 2n ** 63n });
        const [first, second] = [material.clone(), material.clone()];
        const meshes = [sheet(first), sheet(second)];
        const look = (mesh) => renders.push(renderFlat(renderer, mesh, 192));
        look(meshes[0]);
        setEndless(meshes[0], { seed: 7 });
        meshes.forEach(look);
        setEndless(first, { endless: false });
        meshes.forEach(look);
        setEndless(first, { endless: true });
        look(meshes[0]);
        first.map = await new TexcodecLoader().loadAsync("/tiling.txc");
        spread([first.map], 3);
        look(meshes[0]);
        return renders;
    """
    data = streams["tiling"]
    loaded, large, seven = (window(data, seed=seed) for seed in (SEED, 2**63, 7))
    tiled = np.tile(texcodec.decode(data), (3, 3, 1))
    assert min(error(seven.astype(int), other) for other in (loaded, large, tiled)) > 5
    expected = [loaded, large, seven, large, tiled, large, seven, tiled]
    assert max(map(error, draw(script), expected)) < 0.6


@pytest.fixture(scope="module")
def scene(site):
    """Two squares with the same textures, of which one is marked. Its emission is a plain image."""
    colour = sample("rock", 64)
    Image.fromarray(colour).save(site / "rock.png")
    Image.fromarray(colour[..., ::-1]).save(site / "glow.png")
    corners = np.float32([[-1, 1, 0], [-1, -1, 0], [1, 1, 0], [1, -1, 0]])
    (site / "square.bin").write_bytes(
        corners.tobytes() + (corners[:, :2] * (1, -1) + 1).astype("f4").tobytes()
    )
    scaled = {"extensions": {"KHR_texture_transform": {"scale": [1.5, 1.5]}}}
    material = {
        "pbrMetallicRoughness": {"baseColorTexture": {"index": 0, **scaled}},
        "emissiveTexture": {"index": 1, **scaled},
    }
    bounds = {"min": [-1, -1, 0], "max": [1, 1, 0]}
    square = {"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "mode": 5}
    floats = {"bufferView": 0, "componentType": 5126, "count": 4}
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_texture_transform"],
        "scenes": [{"nodes": [0, 1]}],
        "nodes": [{"mesh": 0}, {"mesh": 1}],
        "meshes": [{"primitives": [square | {"material": k}]} for k in (0, 1)],
        "materials": [material | {"name": "ground"}, material | {"name": "other"}],
        "textures": [{"source": 0}, {"source": 1}],
        "images": [{"name": name, "uri": f"{name}.png"} for name in ("rock", "glow")],
        "buffers": [{"uri": "square.bin", "byteLength": 80}],
        "bufferViews": [{"buffer": 0, "byteLength": 80}],
        "accessors": [
            floats | {"type": "VEC3", **bounds},
            floats | {"type": "VEC2", "byteOffset": 48},
        ],
    }
    (site / "squares.gltf").write_text(json.dumps(document))
    settings = {"endless": ["ground"], "keep": ["glow"], "effort": 1}
    texcodec.pack_gltf(site / "squares.gltf", site / "squares.glb", **settings)
    glb = (site / "squares.glb").read_bytes()
    end = 20 + int.from_bytes(glb[12:16], "little")
    packed = json.loads(glb[20:end])
    (site / "squares.bin").write_bytes(glb[end + 8 :])
    clamped = packed | {"samplers": [{"wrapT": 33071}]}
    clamped["buffers"] = [packed["buffers"][0] | {"uri": "squares.bin"}]
    clamped["textures"] = [texture | {"sampler": 0} for texture in packed["textures"]]
    (site / "clamped.gltf").write_text(json.dumps(clamped))
    (image,) = (image for image in packed["images"] if image["mimeType"] == "image/x-texcodec")
    view = packed["bufferViews"][image["bufferView"]]
    return glb[end + 8 + view.get("byteOffset", 0) :][: view["byteLength"]]


def test_a_scenes_marked_materials_are_endless_unless_the_options_say_otherwise(draw, scene):
    script = """
        const renders = [];
        for (const options of [{}, { endless: true, seed: 9 }, { endless: false }]) {
            for (const mesh of [...(await loadScene("/squares.glb", options)).children]) {
                const { map, emissiveMap, userData } = mesh.material;
                for (const each of options.endless === undefined ? [map, emissiveMap] : [map]) {
                    mesh.material = Object.assign(unlit(each), { userData });
                    renders.push(renderFlat(renderer, mesh, 192));
                }
            }
        }
        return renders;
    """
    marked, glow, unmarked, plain_glow, *rest = draw(script)
    tiled = np.tile(texcodec.decode(scene)[..., :3], (3, 3, 1))
    first, ninth = (window(scene, seed=seed)[..., :3] for seed in (0, 9))
    assert max(map(error, [marked, *rest], [first, ninth, ninth, tiled, tiled])) < 0.6
    assert error(unmarked[:128], unmarked[64:]) < 0.1 and error(marked[:128], marked[64:]) > 5
    assert error(plain_glow, np.tile(sample("rock", 64)[..., ::-1], (3, 3, 1))) < 0.6
    # The plain image is the colour's source with its channels turned, so the two must lie alike.
    assert error(glow[..., ::-1], marked) < 1.2 * error(plain_glow[..., ::-1], unmarked)
    assert error(glow[..., ::-1], marked) < 0.6 * error(plain_glow[..., ::-1], marked)


def test_an_unmarked_material_that_is_clamped_stays_plain(three, scene):
    script = """
        const { children } = await loadScene("/clamped.gltf", { endless: true });
        return children.map(({ material }) => [material.name, material.userData.texcodec.endless]);
    """
    assert three(script) == [["ground", True], ["other", False]]


def test_a_users_own_hooks_run_beside_ours(three, streams):
    script = """
        const material = unlit(await loader.loadAsync("/bricks.txc"));
        spread([material.map], 0.75);
        const renders = [];
        for (const channels of ["bgr", "gbr"]) {
            const before = material.onBeforeCompile;
            material.onBeforeCompile = (shader) => {
                before(shader);
                const chunk = "#include <map_fragment>";
                const turned = `${chunk}\\ndiffuseColor.rgb = diffuseColor.${channels};`;
                shader.fragmentShader = shader.fragmentShader.replace(chunk, turned);
            };
            material.customProgramCacheKey = () => channels;
            material.needsUpdate = true;
            renders.push(flat(material));
        }
        return renders;
    """
    three("globalThis.renderer = await endless.newRenderer('webgl');")
    once, twice = (picture(url)[..., :3] for url in three(PRELUDE + script))
    expected = window(streams["bricks"])
    assert error(once, expected[..., ::-1]) < 0.6 and error(twice, expected[..., [0, 2, 1]]) < 0.6


ENGINE = """async ([guide, url, side]) => {
    const { decodeAtlas, decodeMaps, seedKey } = await import("texcodec");
    const bytes = await (await fetch(url)).arrayBuffer();
    const atlas = await decodeAtlas(bytes);
    const maps = await decodeMaps(bytes, { even: atlas.even, rgba: true });
    const { width, height, data } = maps[""];
    const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
    const gl = canvas.getContext("webgl2"), program = gl.createProgram();
    const sources = {
        VERTEX_SHADER: `out vec2 uv; void main() {
            vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
            uv = corner * 3.0;
            gl_Position = vec4((2.0 * corner - 1.0) * vec2(1, -1), 0, 1);
        }`,
        FRAGMENT_SHADER: await (await fetch("/web/dist/endless.glsl")).text() + guide,
    };
    for (const [stage, source] of Object.entries(sources)) {
        const shader = gl.createShader(gl[stage]);
        gl.shaderSource(shader, `#version 300 es\\n${source}`);
        gl.compileShader(shader);
        gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    gl.useProgram(program);
    const at = (name) => gl.getUniformLocation(program, name);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    const upload = (unit, name, stored, format, { width, height, data }) => {
        gl.activeTexture(gl.TEXTURE0 + unit);
        gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
        gl.texImage2D(gl.TEXTURE_2D, 0, stored, width, height, 0, format, gl.UNSIGNED_BYTE, data);
        gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
        gl.uniform1i(at(name), unit);
    };
    upload(0, "atlas", gl.RG8, gl.RG, atlas);
    upload(1, "colourMap", gl.SRGB8_ALPHA8, gl.RGBA, { width, height, data });
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.uniform4iv(at("n"), atlas.numbers);
    gl.uniform1ui(at("key"), seedKey(5));
    gl.uniform1i(at("colourLevelled"), atlas.levelled[""]);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
    return canvas.toDataURL();
}"""


def test_the_guides_shader_draws_the_surface_in_plain_webgl(tab, address, streams):
    guide = re.search(r"```glsl\n(.*?)```", (ROOT / "docs/endless.md").read_text(), re.DOTALL)[1]
    tab.goto(f"{address}/web/test/harness.html")
    rendered = picture(tab.evaluate(ENGINE, [guide, "/texture.txc", SIDE]))[..., :3]
    assert error(rendered, 255 * linear.from_srgb(window(streams["texture"]) / 255)) < 0.6


def test_a_page_may_give_the_webgpu_build_the_name_three(three, tab, site, address, streams):
    harness = (WEB / "test/harness.html").read_text().replace("three.module", "three.webgpu")
    (site / "nodes.html").write_text(harness.replace('"../', '"/web/'))
    tab.goto(f"{address}/nodes.html")
    script = """async () => {
        const { MeshBasicNodeMaterial, TSL } = await import("three");
        const { TexcodecLoader } = await import("texcodec/three");
        const { newRenderer, renderFlat, sheet } = await import("/web/test/endless.js");
        const loader = new TexcodecLoader().setOptions({ endless: true, seed: 5 });
        const map = await loader.loadAsync("/tiling.txc"), material = new MeshBasicNodeMaterial();
        material.colorNode = TSL.texture(map, TSL.uv().mul(3).sub(TSL.vec2(0, 2)));
        return renderFlat(await newRenderer("webgpu"), sheet(material), 192);
    }"""
    assert error(picture(tab.evaluate(script))[..., :3], window(streams["tiling"])) < 0.6


def test_the_walk_has_a_switch_and_needs_no_webgpu(three, tab, address):
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.set_viewport_size({"width": 200, "height": 120})
    tab.goto(f"{address}/web/examples/walk.html", wait_until="commit")
    tab.wait_for_selector("text=Walk with")
    tab.evaluate("document.querySelector('header').style.opacity = 0")

    def view():
        tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return np.asarray(Image.open(io.BytesIO(tab.screenshot()))).astype(int)

    endless = view()
    tab.uncheck("#endless")
    tiled = view()
    tab.check("#endless")
    assert error(endless, tiled) > 2 and error(endless, view()) == 0
    assert not [url for url in requests if "webgpu" in url]


def test_a_stream_with_no_surface_is_refused_by_name(three, site):
    (site / "bare.txc").write_bytes(quickly(sample("gravel", 32), surface=False))
    script = """
        const loading = new TexcodecLoader().setOptions({ endless: true }).loadAsync("/bare.txc");
        return loading.catch(({ code, message }) => [code, message]);
    """
    code, message = three(script)
    assert code == "no-surface" and message.startswith("/bare.txc: ") and "encode" in message
