"""Small streams, a server on the loopback address, and headless Chromium and Firefox."""

import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec

import numpy as np
import pytest
from browsing import WEB, need
from firefox import tab_of
from handling import new_tab
from helpers import GARDEN, sample, small_material, tiled_floor

import texcodec

SOFTWARE_GPU = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    "--enable-features=Vulkan",  # Without these two, WebGPU loses its device at the first frame.
    "--use-vulkan=swiftshader",
]
OFFLINE = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder with three streams, of which one tiles, and links to `web/` and the garden."""
    folder, settings = tmp_path_factory.mktemp("site"), {"model": "filters", "effort": 1}
    (folder / "web").symlink_to(WEB)
    (folder / "garden").symlink_to(GARDEN.parent)
    shaded = (sample("planks", 64) * np.linspace(1, 0.2, 64)[:, None, None]).astype(np.uint8)
    (folder / "texture.txc").write_bytes(texcodec.encode(shaded, max_bytes=2000, **settings))
    (folder / "tiling.txc").write_bytes(texcodec.encode(tiled_floor(64, 4), **settings))
    material = texcodec.encode_material(small_material(64), max_bytes=4000, **settings)
    (folder / "material.txc").write_bytes(material)
    return folder


@pytest.fixture(scope="session")
def packed(site):
    """The JSON of the packed garden, with its buffer in a file. Tests write changed copies."""
    texcodec.pack_gltf(GARDEN, site / "packed.glb", effort=1)
    glb = (site / "packed.glb").read_bytes()
    end = 20 + int.from_bytes(glb[12:16], "little")
    (site / "packed.bin").write_bytes(glb[end + 8 :])
    document = json.loads(glb[20:end])
    document["buffers"][0]["uri"] = "packed.bin"
    return json.dumps(document)


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="package")
def launch():
    """Starts Chromium with some flags."""
    need(shutil.which("chromium"), "needs Chromium")
    need(find_spec("playwright"), "needs Playwright, from the dev extra")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield lambda flags: playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[*flags, *OFFLINE]
        )


@pytest.fixture(scope="package")
def browser(launch):
    return launch(SOFTWARE_GPU)


@pytest.fixture(scope="package")
def plain_browser(launch):
    """It has no WebGL. It draws a 2D canvas in much less time than a GPU in software does."""
    return launch(["--disable-gpu", "--disable-software-rasterizer"])


@pytest.fixture(scope="package")
def firefox(address, tmp_path_factory):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    need(program, "needs Firefox")
    with tab_of(program, tmp_path_factory.mktemp("firefox"), address) as page:
        yield page


@pytest.fixture
def tab(browser):
    with new_tab(browser, (800, 480)) as page:
        yield page


@pytest.fixture(scope="module")
def three(browser, address):
    """Runs a function's body beside three.js, our two entries and `web/test/harness.js`."""
    need((WEB / "node_modules/three").is_dir(), "needs three.js: run npm ci in web/")
    page = browser.new_page()
    page.goto(f"{address}/web/test/harness.html")
    imports = """
        const THREE = await import("three");
        const texcodec = await import("texcodec");
        const { setEndless, TexcodecLoader, withCanvases } = await import("texcodec/three");
        const { renderSheet, renderScene, loadScene, steps } = await import("./harness.js");
        const endless = await import("./endless.js");
    """
    yield lambda body, given=None: page.evaluate(f"async (given) => {{{imports} {body}}}", given)
    page.close()
