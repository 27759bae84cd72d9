"""Headless Chromium, and a folder that it reads over the loopback interface."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

ROOT = Path(__file__).absolute().parents[1]
SOFTWARE = ["--enable-unsafe-swiftshader"]
WEBGPU = [
    "--use-angle=swiftshader",
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    "--enable-features=Vulkan",
    "--use-vulkan=swiftshader",
]


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def browsing(flags: list[str] = SOFTWARE) -> Iterator[tuple[Browser, Path, str]]:
    """The browser, an empty folder but for a link to `web/`, and that folder's address."""
    with (
        tempfile.TemporaryDirectory() as site,
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site)) as server,
        sync_playwright() as playwright,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        Path(site, "web").symlink_to(ROOT / "web")
        try:
            yield (
                playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags),
                Path(site),
                f"http://127.0.0.1:{server.server_port}",
            )
        finally:
            server.shutdown()
