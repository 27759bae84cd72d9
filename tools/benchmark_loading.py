"""Progressive loads of packed scenes by three.js in Chromium, against `gltf-transform webp`.

    npm ci --prefix web && python tools/benchmark_loading.py SCENE.gltf PACKED.glb ...

A time runs from the first request until the textures are on the GPU, in a new tab with an empty
cache. So it includes starting the workers, but not importing the scripts. The loads of a scene are
taken in turn, so that a busy machine slows all alike. The longest task is in processor time, in a
load with blocks that uploads nothing. GPU bytes are those of every mip level.
"""

import argparse
import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from chromium import ROOT, browsing
from playwright.sync_api import Browser, Page

TRANSFORM = ROOT / "web/node_modules/@gltf-transform/cli/bin/cli.js"
LATENCY = 20
"""Milliseconds that a network adds to each request."""
TIME = "(given) => harness.timeScene(...given)"
LOADS = [("/webp.glb", None), ("/packed.glb", "pixels"), ("/packed.glb", "blocks")]
COLUMNS = "scene", "WebP", "first", "sharp", "sharp in blocks", "task", "WebP's", "MiB", "in blocks"


@contextmanager
def tab(browser: Browser, address: str, megabits: float) -> Iterator[Page]:
    with browser.new_page() as page:
        page.goto(f"{address}/web/test/harness.html")
        page.evaluate("async () => { window.harness = await import('./harness.js'); }")
        if megabits:
            network = page.context.new_cdp_session(page)
            network.send("Network.enable")
            speeds = {"downloadThroughput": megabits * 1e6 / 8, "uploadThroughput": -1}
            conditions = {"offline": False, "latency": LATENCY, **speeds}
            network.send("Network.emulateNetworkConditions", conditions)
        yield page


def longest_task(browser: Browser, page: Page, load: list[object]) -> float:
    categories = ["disabled-by-default-devtools.timeline", "blink.user_timing"]
    browser.start_tracing(page=page, categories=categories)
    page.evaluate(TIME, [*load, False])
    events = json.loads(browser.stop_tracing())["traceEvents"]
    mark = next(event for event in events if event["name"] == "load")
    tasks = [e for e in events if (e["name"], e["tid"]) == ("RunTask", mark["tid"])]
    return max(e.get("tdur", 0) for e in tasks if e["ts"] + e.get("dur", 0) > mark["ts"]) / 1000


def measure(browser: Browser, address: str, megabits: float, preload: bool) -> list[float]:
    """One run of each column, for the two files that the site holds."""
    results, tasks = [], []
    for load in LOADS:
        with tab(browser, address, megabits) as page:
            results.append(page.evaluate(TIME, [*load, preload]))
    for load in LOADS[::-2]:
        with tab(browser, address, megabits) as page:
            tasks.append(longest_task(browser, page, [*load, preload]))
    (webp, _, size), (first, sharp, _), (_, in_blocks, our_size) = results
    return [webp, first, sharp, in_blocks, *tasks, size / 2**20, our_size / size]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=5, help="of which the median counts")
    parser.add_argument("--megabits", type=float, default=50, help="a second; 0 for no limit")
    parser.add_argument("--preload", action="store_true", help="call it with the first request")
    args = parser.parse_args()
    if len(args.scenes) % 2:
        parser.error("give each scene and then its packed file")
    with browsing() as (browser, site, address):
        print(*COLUMNS, sep="\t")
        for scene, packed in zip(args.scenes[::2], args.scenes[1::2], strict=True):
            command = ["node", TRANSFORM, "webp", scene, site / "webp.glb"]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            (site / "packed.glb").write_bytes(packed.read_bytes())
            runs = [
                measure(browser, address, args.megabits, args.preload) for _ in range(args.runs)
            ]
            webp, *ours, task, their_task, size, share = np.median(runs, axis=0)
            cells = [f"{webp:.0f}", *(f"{time:.0f} = {time / webp:.2f}" for time in ours)]
            cells += [f"{task:.1f}", f"{their_task:.1f}", f"{size:.1f}", f"{share:.3f}"]
            print(scene.stem, *cells, sep="\t", flush=True)


if __name__ == "__main__":
    main()
