"""`texcodec page`, and the file that it writes."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import synthetic
from browsing import WEB, floor_scene, picture, relabelled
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
    small_or_lost_controls,
)
from helpers import ROOT, opened
from scenes import save

import texcodec
from texcodec.files.page import page_of
from texcodec.material import table

pytestmark = pytest.mark.slow

NAME = "<!--<script><img src=x onerror=alert(1)> '@DECODER@' é.txc"
MATERIAL = ROOT / "tests/conformance/format_4/surface_material.txc"
GROUND = WEB / "examples/ground.txc"
"""A material of 1K."""


@pytest.fixture(scope="module")
def tab(plain_browser):
    """The tests share it, and each loads its own page."""
    with new_tab(plain_browser, (800, 480)) as page:
        yield page


def canvas(tab):
    return picture(tab.evaluate("document.querySelector('canvas').toDataURL()"))


def drawn(pixels):
    """The colours that are not clear."""
    is_drawn = pixels[..., 3] > 0
    return pixels[is_drawn.any(axis=1)][:, is_drawn.any(axis=0), :3]


def box(tab):
    """The picture's left, top, right and bottom on the canvas."""
    rows, columns = np.nonzero(canvas(tab)[..., 3])
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])


def shown(tab, zoom=1):
    """The picture at a zoom of 1 or 2."""
    tab.click("#actual")
    if zoom == 2:
        tab.click("#closer")
    return drawn(canvas(tab))


@pytest.fixture
def visit(tmp_path):
    """Opens, in a tab, the page of the streams at some paths."""

    def call(tab, *paths):
        (page := tmp_path / "page.html").write_bytes(
            page_of((path.name, path.read_bytes()) for path in paths)
        )
        tab.goto(page.as_uri())
        tab.wait_for_selector("body[data-state=ready]")

    return call


def test_the_page_is_named_after_the_first_stream_and_replaces_nothing_unasked(run, site):
    shutil.copy(site / "texture.txc", "wood.txc")
    status, _, messages = run("page wood.txc")
    assert (status, messages) == (
        0,
        [f"wood.html: {Path('wood.html').stat().st_size} bytes, 1 stream"],
    )
    assert "--force" in run("page wood.txc")[2][0]
    assert run("page wood.txc -o wood.txc")[0] == 2
    assert Path("wood.txc").read_bytes() == (site / "texture.txc").read_bytes()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("s.txc", "--model filters"), ("cut.txc", "damaged"), ("no.txc", "cannot read")],
)
def test_a_stream_that_no_browser_decodes_is_named(run, site, name, cause):
    status, _, (message,) = run(f"page {site / 'texture.txc'} {name} -o out.html")
    assert status == 1 and message.startswith(f"texcodec: {name}: ") and cause in message
    assert not Path("out.html").exists()


def test_the_page_shows_each_stream_and_map_with_no_server(run, site, tab):
    data, texture = (site / "material.txc").read_bytes(), (site / "texture.txc").read_bytes()
    Path(NAME).write_bytes(texture)
    assert run(f"page {site / 'material.txc'} {shlex.quote(NAME)} -o out.html")[0] == 0
    page, requests = Path(shutil.move("out.html", "moved.html")).absolute().as_uri(), []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(page)
    tab.wait_for_selector("body[data-state=ready]")
    facts = rf"64 × 64 · 4 maps · {len(data):,} bytes · .* · decoded in [\d,]+ ms"
    assert re.fullmatch(facts, tab.inner_text("#status"))

    maps = texcodec.decode_material(data)
    assert np.abs(shown(tab) - texcodec.light(maps)).max() <= 1
    tab.fill("#sun", "180")
    assert np.abs(shown(tab) - texcodec.light(maps)).mean() > 5
    assert tab.locator("#views bdi").all_inner_texts() == ["Lit", *maps]
    tab.click("text=rock_normal_gl")
    assert np.array_equal(shown(tab, zoom=2), maps["rock_normal_gl"].repeat(2, 0).repeat(2, 1))

    tab.locator("#streams button").last.click()
    tab.wait_for_selector("#status:has-text('a texture')")
    assert (tab.inner_text("#name"), tab.locator("img").count()) == (NAME, 0)
    assert np.array_equal(shown(tab), texcodec.decode(texture))
    tab.check("#tile")
    tiled = shown(tab)
    assert min(tiled.shape[:2]) > 128 and np.array_equal(tiled[64:, 64:], tiled[:-64, :-64])
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [page]


def test_one_drags_across_the_endless_plane_and_changes_its_seed(run, site, tab):
    run(f"page {site / 'material.txc'} -o out.html")
    tab.goto(Path("out.html").absolute().as_uri())
    tab.wait_for_selector("body[data-state=ready]")
    tab.check("#tile")
    tab.check("#endless")
    tab.click("#actual")
    assert not tab.is_checked("#tile")

    def shown_and_expected(seed, x, y):
        tab.wait_for_selector("canvas[aria-busy=false]")
        height, width = (pixels := shown(tab)).shape[:2]
        window = (x + 32 - (width + 1) // 2, y + 32 - (height + 1) // 2, width, height)
        data = (site / "material.txc").read_bytes()
        return pixels, texcodec.decode_material(data, seed=seed, window=window)

    pixels, maps = shown_and_expected(0, 0, 0)
    assert np.abs(pixels - texcodec.light(maps)).max() <= 1
    tab.click("text=rock_color")
    tab.fill("#seed", "-3")
    tab.mouse.move(700, 300)
    tab.mouse.down()
    tab.mouse.move(300, 350)
    tab.mouse.up()
    pixels, maps = shown_and_expected(-3, 400, -50)
    assert np.array_equal(pixels, maps["rock_color"])
    tab.check("#tile")
    tiled = shown(tab)
    assert np.array_equal(tiled[64:, 64:], tiled[:-64, :-64]) and tab.is_hidden("#seed")
    drop(tab, "old.txc", next(ROOT.glob("tests/conformance/format_3/*.txc")).read_bytes())
    assert tab.is_hidden("#endless")


def test_dropped_streams_are_lit_as_python_lights_them(run, site, tab):
    run(f"page {site / 'texture.txc'} -o out.html")
    tab.goto(Path("out.html").absolute().as_uri())
    drop(tab, "old.txc", Path("s.txc").read_bytes(), "failed")
    assert "--model filters" in tab.inner_text("#status") and tab.is_hidden("canvas")
    material = (site / "material.txc").read_bytes()
    rows = {map_.name: map_.channels for map_ in table.read(opened(material))}
    no_vectors = rows["rock_rough"] + rows["rock_normal_gl"]
    variants = [
        {
            "rock_normal_gl": {"name": "rock_normal_dx"},
            "rock_rough": {"name": "rock_gloss", "role": "gloss"},
        },
        {
            "rock_color": {"name": "rock_arm", "role": "packed"},
            "rock_rough": {"name": "rock_glow", "role": "emission"},
        },
        {
            "rock_normal_gl": {"name": "rock_rma", "role": "packed", "channels": no_vectors},
            "rock_rough": {"size": (32, 32)},
        },
    ]
    for changes in variants:
        drop(tab, NAME, data := relabelled(material, **changes))
        # The page takes slopes from 8-bit heights, and enlarges a map without filtering it.
        assert np.abs(shown(tab) - texcodec.light(texcodec.decode_material(data))).mean() < 2
    assert tab.locator("#streams bdi").all_inner_texts() == ["texture.txc", "old.txc", *[NAME] * 3]


def test_a_file_is_known_by_its_bytes(tab, visit, tmp_path):
    visit(tab, MATERIAL)
    scene = save(tmp_path / "scene.glb", floor_scene(), b"")
    for path, words in (bad_files(tmp_path) | {scene: "glTF scene.*texcodec page"}).items():
        assert re.search(words, drop_files(tab, path, state="failed")), path.name
        assert tab.inner_text("#name") == path.name and tab.is_hidden("canvas")
    assert contrast(tab) > 7
    assert "3 maps" in drop(tab, "wall.bin", MATERIAL.read_bytes())


@pytest.mark.parametrize(("channels", "kind"), [(16, "uint16"), (5, "float32")])
def test_many_channels_are_shown_one_at_a_time(tab, visit, tmp_path, channels, kind):
    data = synthetic.texture(1, (20, 12), channels, kind, wild=False)
    (path := tmp_path / "many.txc").write_bytes(data)
    visit(tab, path)
    assert f"a texture of {channels} channels" in tab.inner_text("#status")
    tab.click("text=Channel 4")
    wanted = texcodec.decode(data)[..., 4:5] / (257 if kind == "uint16" else 1 / 255)
    assert wanted.std() > 3 and np.abs(shown(tab) - wanted).max() <= 1


def test_the_picture_is_never_lost(tab, visit):
    visit(tab, MATERIAL, MATERIAL)
    fitted = box(tab)

    def drag_away():
        tab.mouse.move(780, 200)
        tab.mouse.down()
        tab.mouse.move(0, 200)
        tab.mouse.up()

    drag_away()
    assert box(tab)[::2] == pytest.approx([0, 64], abs=1)
    tab.locator("#streams button").last.click()
    tab.wait_for_selector("body[data-state=ready]")
    assert np.array_equal(box(tab), fitted)

    tab.check("#tile")
    drag_away()
    tab.uncheck("#tile")
    left, _, right, _ = kept = box(tab)
    assert left < canvas(tab).shape[1] / 2 < right and not np.array_equal(kept, fitted)
    tab.locator("#streams button").first.click()
    tab.wait_for_selector("body[data-state=ready]")
    assert np.array_equal(box(tab), kept)


def test_the_keyboard_alone_does_it_all(tab, visit):
    visit(tab, MATERIAL)
    fitted, stops = box(tab), []
    while "sun" not in stops:
        tab.keyboard.press("Tab")
        stops.append(tab.evaluate("document.activeElement.id"))
        assert has_a_ring(tab) and len(stops) < 20, stops
    assert {"picker", "picture", "closer", "fit", "tile", "endless"} < set(stops)
    lit = canvas(tab)
    tab.keyboard.press("ArrowRight")
    assert np.array_equal(box(tab), fitted) and not np.array_equal(canvas(tab), lit)

    def after(*keys):
        for key in keys:
            tab.keyboard.press(key)
        return box(tab)

    actual = after(*["Shift+Tab"] * stops[::-1].index("picture"), "1")
    assert (actual[2:] - actual[:2]).tolist() == [96, 80] and tab.is_visible("#keys")
    assert (after("ArrowRight", "ArrowUp") - actual).tolist() == [-40, 40, -40, 40]
    assert (after("Shift+ArrowLeft", "ArrowDown") - actual).tolist() == [160, 0, 160, 0]
    closer = after("0", "1", "+", "+", "=", "-")
    assert (closer[2:] - closer[:2]).tolist() == [192, 160]
    assert np.array_equal(after("0"), fitted)


def test_on_a_phone(plain_browser, visit):
    six_maps = (ROOT / "tests/conformance/format_3/filtered.txc").read_bytes()
    with new_tab(plain_browser, PHONES[0], **TOUCH, device_scale_factor=2) as tab:
        for width, height in PHONES:
            tab.set_viewport_size({"width": width, "height": height})
            visit(tab, *[MATERIAL] * 4)
            tab.tap("#endless")
            assert tab.is_visible("#seed") and not small_or_lost_controls(tab)
            drop(tab, "a_name_that_goes_on_" * 5, six_maps)
            assert not small_or_lost_controls(tab)
            area = tab.locator("canvas").bounding_box()
            assert min(area["width"], area["height"]) >= 390

            tab.tap("#actual")
            corner, opposite = box(tab).reshape(2, 2) / 2  # in CSS pixels
            pinch(tab, np.add(corner, (area["x"], area["y"])), 40, 120)
            tripled = [*corner, *(corner + 3 * (opposite - corner))]
            assert box(tab) / 2 == pytest.approx(tripled, abs=2)


MOVE_THE_SUN = """(turn) => {
    const { prototype } = CanvasRenderingContext2D, { putImageData } = prototype;
    const batches = [];
    prototype.putImageData = function (image, ...rest) {
        batches.push(image.width * image.height);
        putImageData.call(this, image, ...rest);
    };
    const sun = Object.assign(document.getElementById("sun"), { value: turn });
    sun.dispatchEvent(new Event("input"));
    prototype.putImageData = putImageData;
    return [batches, document.querySelector("canvas").toDataURL()];
}"""


@pytest.mark.parametrize("mode", [None, "#tile", "#endless"])
def test_the_sun_is_followed_by_a_sketch_which_then_sharpens(tab, visit, mode):
    visit(tab, GROUND)
    tab.click("#actual")
    if mode:
        tab.check(mode)

    def settled():
        tab.wait_for_selector("canvas[aria-busy=false]")
        return canvas(tab)

    def move(turn):
        batches, url = tab.evaluate(MOVE_THE_SUN, turn)
        assert 0 < sum(batches) < 2**18 * 1.02  # of the 2**20 that the maps have
        return picture(url)

    start = settled()
    sketch, turned = move(180), settled()
    assert np.abs(sketch - turned).mean() < np.abs(start - turned).mean() / 10
    move(0)
    assert np.array_equal(settled(), start)
    if not mode:
        height, width = start.shape[:2]
        lit = texcodec.light(texcodec.decode_material(GROUND.read_bytes()))
        middle = lit[512 - (height + 1) // 2 :][:height, 512 - (width + 1) // 2 :][:, :width]
        assert np.abs(start[..., :3] - middle).max() <= 1
