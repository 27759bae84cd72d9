"""`web/examples/viewer.html`, as its users handle it."""

import json
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from browsing import WEB, floor_scene, need
from handling import (
    PHONES,
    TOUCH,
    bad_files,
    contrast,
    drop,
    drop_files,
    has_a_ring,
    new_tab,
    pinch,
    seen,
    small_or_lost_controls,
    status,
)
from helpers import ROOT
from scenes import Glb, coloured, data_uri, save

import texcodec

pytestmark = pytest.mark.slow

STREAM = ROOT / "tests/conformance/format_3/filters_colour.txc"
BACKGROUND = (0x2A, 0x2B, 0x30)
ORANGE = (240, 120, 10)
COMPRESS = """
    import { NodeIO } from "@gltf-transform/core";
    import { ALL_EXTENSIONS } from "@gltf-transform/extensions";
    import { draco, meshopt } from "@gltf-transform/functions";
    import dracos from "draco3dgltf";
    import { MeshoptEncoder as encoder } from "meshoptimizer";
    import { TexcodecExtension } from "./dist/gltf-transform.js";
    const io = new NodeIO().registerExtensions([...ALL_EXTENSIONS, TexcodecExtension]);
    io.registerDependencies({
        "meshopt.encoder": encoder, "draco3d.encoder": await dracos.createEncoderModule(),
    });
    for (const [name, step] of [["meshopt", meshopt({ encoder })], ["draco", draco()]]) {
        const document = await io.read(`${process.argv[1]}/packed.glb`);
        await io.write(`${process.argv[1]}/${name}.glb`, await document.transform(step));
    }
"""


@pytest.fixture(scope="module")
def visit(address):
    need((WEB / "node_modules/three").is_dir(), "needs three.js: run npm ci in web/")

    def call(tab, url="", state="empty"):
        tab.goto(f"{address}/web/examples/viewer.html?url={url}")
        return status(tab, state)

    return call


@pytest.fixture(scope="module")
def viewer(browser, visit, site):
    """The tests share it, since it takes seconds to start. It opens with a stream by address."""
    (site / "wall.bin").write_bytes(STREAM.read_bytes())
    with new_tab(browser, (360, 240)) as tab:
        visit(tab, "/wall.bin?v=2", "ready")
        yield tab


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def square(image=None):
    """The JSON of an unlit square, which is white or has an image."""
    document = floor_scene() | {"extensionsUsed": ["KHR_materials_unlit"], "extensionsRequired": []}
    material = {"doubleSided": True, "extensions": {"KHR_materials_unlit": {}}}
    del document["textures"], document["images"]
    if image:
        document |= {"textures": [{"source": 0}], "images": [image]}
    return document | {"materials": [material | (coloured(0) if image else {})]}


def basis_file(colour):
    """A KTX2 file of one UASTC block, in its mode for a flat colour."""
    block = (0x17 | int.from_bytes(bytes([*colour, 255]), "little") << 5).to_bytes(16, "little")
    sample = struct.pack("<HBB4xII", 0, 127, 0, 0, 2**32 - 1)
    descriptor = struct.pack("<IIHH4B4BB7x", 44, 0, 2, 40, 166, 1, 2, 0, 3, 3, 0, 0, 16) + sample
    header = struct.pack("<9I4I2Q3Q", 0, 1, 4, 4, 0, 0, 1, 1, 0, 104, 44, 0, 0, 0, 0, 160, 16, 16)
    return (b"\xabKTX 20\xbb\r\n\x1a\n" + header + descriptor).ljust(160, b"\0") + block


def model(tab):
    """Where the canvas shows the model, short of the focus ring and the list of keys."""
    tab.evaluate("document.getElementById('keys').style.opacity = 0")
    covered = np.abs(seen(tab, "canvas") - BACKGROUND).max(axis=2) > 8
    return np.pad(covered[3:-3, 3:-3], 3)


def box(tab):
    """The model's left, top, right and bottom on the canvas."""
    rows, columns = np.nonzero(model(tab))
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])


def test_it_opens_whatever_pack_writes(viewer, site, packed):
    drop_files(viewer, site / "packed.glb")
    garden = seen(viewer, "canvas")
    assert len(np.unique(garden.reshape(-1, 3), axis=0)) > 1000
    subprocess.run(["node", "--input-type=module", "-e", COMPRESS, site], cwd=WEB, check=True)
    for name in ("meshopt", "draco"):
        assert any(name in each for each in Glb(site / f"{name}.glb")["extensionsRequired"])
        drop_files(viewer, site / f"{name}.glb")
        assert np.abs(seen(viewer, "canvas") - garden).mean() < 1

    document = square({"uri": data_uri(basis_file(ORANGE), "image/ktx2")})
    document["textures"] = [{"extensions": {"KHR_texture_basisu": {"source": 0}}}]
    for key in ("extensionsUsed", "extensionsRequired"):
        document[key].append("KHR_texture_basisu")
    texcodec.pack_gltf(save("basis.gltf", document), "basis.glb")
    drop_files(viewer, Path("basis.glb"))
    colour = np.median(seen(viewer, "canvas")[model(viewer)], axis=0)
    assert colour == pytest.approx(ORANGE, abs=20)  # It is tone-mapped.


def test_a_file_is_known_by_its_bytes_and_an_error_names_its_cause(viewer, tmp_path):
    glb = save("white.txc", square(), b"").read_bytes()
    drop_files(viewer, Path("white.txc"))
    many = ROOT / "tests/conformance/format_3/filters_drawn_16_channels.txc"
    causes = bad_files(tmp_path) | {
        many: "16 channels.*texcodec page",
        save("old.gltf", {"asset": {"version": "1.0"}}): "not a scene of glTF 2",
        save("bare.gltf", {"asset": {"version": "2.0"}}): "holds no mesh",
        save("wrong.gltf", square() | {"accessors": []}): "the scene is damaged",
        save("part.gltf", square() | {"buffers": [{"uri": "a.bin"}]}): "also needs a.bin",
    }
    for name, data, cause in [
        ("header.glb", glb[:9], "cut short, after 9 bytes"),
        ("cut.glb", glb[:-9], "cut short"),
        ("altered.glb", glb.replace(b"{", b"["), "the scene is damaged"),
    ]:
        Path(name).write_bytes(data)
        causes[Path(name)] = cause
    for path, cause in causes.items():
        text = drop_files(viewer, path, state="failed")
        assert re.match(f"{path.name}: .*{cause}", text)
        assert not re.search("JSON|typed array|blob:|THREE|undefined|npm", text)
    assert contrast(viewer) > 7 and model(viewer).any()


def test_a_scene_says_what_it_lacks_and_finds_the_files_that_came_with_it(viewer):
    path = save("sign.gltf", square({"uri": "maps/the%20sign.png"}))
    assert "without maps/the%20sign.png" in drop_files(viewer, path, state="partial")
    (image := Path("the sign.png")).write_bytes((ROOT / "samples/garden/sign.png").read_bytes())
    drop_files(viewer, image, path)
    document = square({"uri": data_uri(b"v/1\x01", "image/x-exr"), "name": "sky"})
    document["extensionsRequired"] = ["EXT_new"]
    text = drop_files(viewer, save("new.gltf", document), state="partial")
    assert "without sky" in text and "EXT_new" in text


def test_a_download_that_fails_says_why(viewer):
    load = """async (url) => (await import("./viewer/models.js"))
        .loadUrl(url).catch((error) => error.message)"""
    assert "answered 404" in viewer.evaluate(load, "/none.glb")
    viewer.route("**/away.glb", lambda route: route.abort(), times=1)
    assert "the download failed" in viewer.evaluate(load, "/away.glb")


def test_it_tells_a_lack_of_webgl_from_a_lack_of_three_js(plain_browser, visit):
    with new_tab(plain_browser, (360, 240)) as tab:
        assert "no WebGL 2" in visit(tab, state="failed")
        assert "no WebGL 2" in drop(tab, "wall.txc", STREAM.read_bytes(), "failed")
        tab.route("**/node_modules/**", lambda route: route.abort())
        assert "npm ci" in visit(tab, state="failed")


def test_the_last_file_wins_and_a_file_can_be_chosen_again(viewer):
    late = []
    viewer.route("**/late.png", lambda route: late.append(route), times=1)
    slow = json.dumps(square({"uri": viewer.url.partition("/web/")[0] + "/late.png"})).encode()
    with viewer.expect_request("**/late.png"):
        drop(viewer, "slow.gltf", slow, None)
    last = drop(viewer, "wall.txc", STREAM.read_bytes())
    ball = seen(viewer, "canvas")
    # The viewer lets go of a dropped file's address when its load has ended.
    viewer.evaluate("() => { URL.revokeObjectURL = () => (window.hasEnded = true); }")
    late[0].fulfill(path=ROOT / "samples/garden/sign.png")
    viewer.wait_for_function("window.hasEnded")
    assert status(viewer) == last and np.array_equal(seen(viewer, "canvas"), ball)

    for _ in range(2):
        viewer.set_input_files("input", STREAM)
        assert STREAM.name in status(viewer) and viewer.input_value("input") == ""
        drop(viewer, "wall.txc", STREAM.read_bytes())


def test_the_keyboard_alone_does_it_all(viewer):
    viewer.focus("button")
    with viewer.expect_file_chooser() as choosing:
        viewer.keyboard.press("Shift+Tab")
        assert has_a_ring(viewer)
        viewer.keyboard.press("Space")
    choosing.value.set_files(save("white.gltf", square()))
    status(viewer)
    for _ in range(2):
        viewer.keyboard.press("Tab")
        assert has_a_ring(viewer)
    assert viewer.is_visible("#keys")
    fitted = box(viewer)

    def change(*keys):
        """Of the model's middle and of its size, from the fitted view."""
        for key in ("0", *keys):
            viewer.keyboard.press(key)
        steps = box(viewer) - fitted
        return (steps[:2] + steps[2:]) / 2, steps[2:] - steps[:2]

    assert change("Shift+ArrowRight")[0] == pytest.approx([-40, 0], abs=5)
    assert change("-")[1].max() < -20 and change("+")[1].min() > 20
    # The camera stands to the right of the square and above it. Farther round, it is narrower.
    assert change(*["ArrowRight"] * 3)[1][0] < -20 and change(*["ArrowUp"] * 5)[1][1] < -20
    assert not np.any(change())

    viewer.mouse.move(180, 150)
    viewer.mouse.down()
    viewer.mouse.move(165, 150)
    viewer.mouse.up()
    assert np.ptp(box(viewer)[::2]) < np.ptp(fitted[::2]) - 20
    viewer.click("text=Fit")
    assert np.array_equal(box(viewer), fitted)


@pytest.fixture
def phone(browser):
    with new_tab(browser, PHONES[0], **TOUCH) as tab:
        yield tab


def test_on_a_phone(phone, visit, site):
    save(site / "near/by.gltf", square({"uri": "../garden/bricks_normal.jpg"}))
    visit(phone, "/near/by.gltf", "ready")
    for width, height in PHONES:
        phone.set_viewport_size({"width": width, "height": height})
        assert not small_or_lost_controls(phone)
        phone.tap("text=Fit")
        area, covered = phone.locator("canvas").bounding_box(), model(phone)
        assert area["height"] > 0.8 * height and covered.sum() > 0.25 * min(covered.shape) ** 2
        assert covered.sum() == covered[8:-8, 8:-8].sum()

        before = box(phone)
        pinch(phone, (area["x"] + before[0] + 10, area["y"] + area["height"] / 2), 40, 28)
        after = box(phone)
        assert np.ptp(after[::2]) < 0.8 * np.ptp(before[::2]) and abs(after[0] - before[0]) < 12
