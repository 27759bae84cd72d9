"""What a user does to the page and the viewer, and what a user sees of them."""

import io
import re
from base64 import b64encode
from contextlib import contextmanager
from functools import cache

import numpy as np
import synthetic
from helpers import ROOT, SAMPLES
from PIL import Image

PATIENCE = 300_000
"""Milliseconds until a page counts as hung. Software rendering is slow on a busy machine."""
PHONES = [(390, 720), (720, 390)]
TOUCH = {"is_mobile": True, "has_touch": True}
RING = (255, 209, 102)
"""The colour around what has the focus."""
_DROP = """([name, base64]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@contextmanager
def new_tab(browser, size, **settings):
    """An error that no script catches fails the test."""
    page = browser.new_page(viewport={"width": size[0], "height": size[1]}, **settings)
    errors = []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert not errors


def status(tab, state="ready"):
    """The status line, once a load has ended. It must have ended in this state."""
    tab.wait_for_selector("body[data-state]:not([data-state=busy])")
    text = tab.inner_text("#status")
    assert tab.get_attribute("body", "data-state") == state, text
    return text


def drop(tab, name, data, state="ready"):
    tab.evaluate(_DROP, [name, b64encode(data).decode()])
    return state and status(tab, state)


@cache
def _devtools(tab):
    return tab.context.new_cdp_session(tab)


def drop_files(tab, *paths, state="ready"):
    """Drop files or folders as a desktop does."""
    data = {"items": [], "files": [str(path.absolute()) for path in paths], "dragOperationsMask": 1}
    tab.evaluate("delete document.body.dataset.state")
    for kind in ("dragEnter", "dragOver", "drop"):
        _devtools(tab).send(
            "Input.dispatchDragEvent", {"type": kind, "x": 99, "y": 99, "data": data}
        )
    return status(tab, state)


def bad_files(folder):
    """Paths that neither shows, each with a pattern of what its error says."""
    stream = (ROOT / "tests/conformance/format_3/filters_colour.txc").read_bytes()
    files = {
        "image.txc": ((SAMPLES / "brick.png").read_bytes(), "a PNG image.*texcodec encode"),
        "empty.glb": (b"", "is empty"),
        "cut.txc": (stream[:-9], "cut short"),
        "notes.json": (b'{"name": "wall"}', "not a texcodec stream or a glTF scene"),
        "link.glb": (b"\n<!DOCTYPE html>", "a web page"),
        "old.txc": ((ROOT / "tests/conformance/hb.txc").read_bytes(), "--model filters"),
        "layer.txc": (synthetic.detail(0, (16, 16))[0], "a detail layer.*addDetail"),
    }
    for name, (data, _) in files.items():
        (folder / name).write_bytes(data)
    (folder / "maps").mkdir()
    causes = {folder / name: cause for name, (_, cause) in files.items()}
    return causes | {folder / "maps": "this is a folder"}


def pinch(tab, middle, first_gap, last_gap):
    """Move two fingers, side by side, from one gap to another."""
    x, y = map(float, middle)
    for step, gap in enumerate(np.linspace(first_gap, last_gap, 4)):
        points = [{"x": x + (side - 0.5) * gap, "y": y, "id": side} for side in (0, 1)]
        kind = "touchMove" if step else "touchStart"
        _devtools(tab).send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    _devtools(tab).send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def seen(tab, selector):
    """The (h, w, 3) pixels of the screen where an element is."""
    shot = tab.screenshot(clip=tab.locator(selector).bounding_box(), scale="css")
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")).astype(int)


def has_a_ring(tab):
    """Whether the focus shows."""
    return (seen(tab, ":focus") == RING).all(axis=2).sum() > 100


def contrast(tab):
    """WCAG's ratio for the status line, on its own background. That must be opaque, and red."""
    style = "(line) => ['color', 'backgroundColor'].map((key) => getComputedStyle(line)[key])"
    colours = [re.findall(r"[\d.]+", text) for text in tab.eval_on_selector("#status", style)]
    letters, (red, green, blue) = codes = np.array(colours, float)
    assert red > 3 * max(green, blue) and letters.min() > red
    light = ((codes / 255 + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722] + 0.05
    return light[0] / light[1]


def small_or_lost_controls(tab):
    """Those under 44 pixels, or off the screen. A list may scroll, but not the page."""
    return tab.evaluate("""() => [...document.querySelectorAll("button, input, canvas")]
        .filter((control) => {
            if (!control.checkVisibility()) return false;
            const { width, height } = control.getBoundingClientRect();
            const box = (control.closest("nav") ?? control).getBoundingClientRect();
            const isOn = Math.min(box.left, box.top, screen.width - box.right,
                screen.height - box.bottom) > -1;
            return !isOn || Math.min(width, height, box.height) < 44;
        })
        .map(({ outerHTML }) => outerHTML)""")
