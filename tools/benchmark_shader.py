"""A frame of an endless ground with three maps, over the same by three-sample hex tiling.

    npm ci --prefix web && python tools/benchmark_shader.py MATERIAL.txc ...

The maps are the stream's colour, normals and roughness. The two shaders are drawn in turn, and the
figure is the median of their ratios. Chromium renders in software here, so its times are not a
GPU's. The fetches, which are a pixel's least, mean and most, hold for any GPU.
"""

import argparse
from pathlib import Path

import numpy as np
from chromium import SOFTWARE, WEBGPU, browsing

CALL = "async ([name, ...given]) => (await import('../tools/shader.js'))[name](...given)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streams", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=15, help="frames of each shader")
    args = parser.parse_args()
    cases = [(renderer, view) for renderer in ("webgl", "webgpu") for view in ("above", "ground")]
    print("stream", *map(", ".join, cases), "fetches", "atlas over one map", "atlas, ms", sep="\t")
    with browsing(SOFTWARE + WEBGPU) as (browser, site, address):
        for index, stream in enumerate(args.streams):
            (site / f"{index}.txc").symlink_to(stream.absolute())
            with browser.new_page() as page:
                page.goto(f"{address}/web/test/harness.html")
                cells = []
                for case in cases:
                    times = np.array(
                        page.evaluate(CALL, ["race", f"/{index}.txc", *case, args.runs])
                    )
                    cells.append(f"{np.median(times[:, 0] / times[:, 1]):.2f}")
                costs = page.evaluate(CALL, ["costs", f"/{index}.txc"])
            cells.append("{least} / {mean:.1f} / {most}".format(**costs))
            cells.append(
                f"{costs['atlasBytes']} bytes = {costs['atlasBytes'] / costs['mapBytes']:.2f}"
            )
            print(stream.name, *cells, f"{costs['milliseconds']:.0f}", sep="\t", flush=True)


if __name__ == "__main__":
    main()
