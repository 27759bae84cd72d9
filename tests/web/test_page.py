"""`texcodec page`, and the file that it writes."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from browsing import picture, relabelled
from helpers import ROOT, opened

import texcodec
from texcodec.material import table

pytestmark = pytest.mark.slow

NAME = "<!--<script><img src=x onerror=alert(1)> '@DECODER@' é.txc"
DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def shown(tab, zoom=1):
    """The pixels on the canvas that are not clear, at a zoom of 1 or 2."""
    tab.click("#actual")
    if zoom == 2:
        tab.click("#closer")
    pixels = picture(tab.evaluate("document.querySelector('canvas').toDataURL()"))
    drawn = pixels[..., 3] > 0
    return pixels[drawn.any(axis=1)][:, drawn.any(axis=0), :3]


def drop(tab, name, data, state="ready"):
    tab.evaluate(DROP, [name, list(data)])
    tab.wait_for_selector(f"body[data-state={state}]")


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
