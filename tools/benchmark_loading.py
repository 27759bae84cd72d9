"""Milliseconds for three.js to load glTF scenes in Chromium, as they came and packed.

    npm ci --prefix web && python tools/benchmark_loading.py SCENE.gltf PACKED.glb ...

The scenes come in pairs, whose two are loaded in turn, so that a busy machine slows both alike.
A time runs from the first request until the textures are on the GPU, in a new tab with an empty
cache. So it includes starting the decoder and its workers, but not fetching the scripts.
"""

import argparse
from functools import partial
from pathlib import Path
from urllib.parse import quote

from chromium import browsing
from playwright.sync_api import Browser

MEGABITS = (0, 50, 10)
"""A second, of each network. 0 is the loopback interface as it is."""
LATENCY = 20
"""Milliseconds that such a network adds to each request."""


def milliseconds(browser: Browser, address: str, scene: str, megabits: int) -> float:
    with browser.new_page() as page:
        page.goto(f"{address}/web/test/harness.html")
        page.evaluate("async () => { window.harness = await import('./harness.js'); }")
        if megabits:
            network = page.context.new_cdp_session(page)
            network.send("Network.enable")
            speeds = {"downloadThroughput": megabits * 1e6 / 8, "uploadThroughput": -1}
            conditions = {"offline": False, "latency": LATENCY, **speeds}
            network.send("Network.emulateNetworkConditions", conditions)
        return page.evaluate("(url) => harness.timeScene(url)", scene)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=5, help="of which the fastest counts")
    args = parser.parse_args()
    if len(args.scenes) % 2:
        parser.error("give each scene and then its packed file")
    with browsing() as (browser, site, address):
        print("scene", *(f"{n} Mbit/s" if n else "local" for n in MEGABITS), sep="\t")
        for index, scene in enumerate(args.scenes):
            Path(site, str(index)).symlink_to(scene.absolute().parent)
        urls = [f"/{index}/{quote(scene.name)}" for index, scene in enumerate(args.scenes)]
        load = partial(milliseconds, browser, address)
        for first in range(0, len(urls), 2):
            cells, pair = [], urls[first : first + 2]
            for speed in MEGABITS:
                runs = [[load(url, speed) for url in pair] for _ in range(args.runs)]
                plain, packed = map(min, zip(*runs, strict=True))
                cells.append(f"{packed:.0f} / {plain:.0f} = {packed / plain:.2f}")
            print(args.scenes[first].name, *cells, sep="\t", flush=True)


if __name__ == "__main__":
    main()
