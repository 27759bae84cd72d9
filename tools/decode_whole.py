"""Encode and decode a folder of whole textures, so that an outside judge can score the result.

    python tools/decode_whole.py SOURCES OUT 4096:own,twice,window,large,quarter 0:own ...

Each case is a budget (0 for none) and its views. Each view gets the folder OUT/BUDGET-VIEW.

    own      the source's size, seed 0
    twice    twice its sides, seed 1; not for sources past 2048 pixels
    window   2048x2048 of the endless plane, far from the origin; not for sources past 1024
    large    4096x4096, seed 1; likewise
    quarter  `own` at the scale 0.25
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from PIL import Image

import texcodec


def run(path: Path, case: str, out: Path) -> int:
    warnings.simplefilter("ignore", texcodec.TexcodecWarning)
    budget, views = case.split(":")
    data = texcodec.encode(path, max_bytes=int(budget) or None, threads=1)
    width, height = texcodec.info(data).size
    settings: dict[str, dict[str, Any]] = {"own": {}, "quarter": {"scale": 0.25}}
    if max(width, height) <= 2048:
        settings["twice"] = {"size": (2 * width, 2 * height), "seed": 1}
    if max(width, height) <= 1024:
        settings["window"] = {"window": (10**9, -(10**8), 2048, 2048)}
        settings["large"] = {"size": (4096, 4096), "seed": 1}
    for view in settings.keys() & views.split(","):
        (folder := out / f"{budget}-{view}").mkdir(parents=True, exist_ok=True)
        pixels = texcodec.decode(data, threads=1, **settings[view])
        Image.fromarray(pixels).save(folder / f"{path.stem}.png", compress_level=0)
    (out / f"{budget}-{path.stem}.txc").write_bytes(data)
    return len(data)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sources", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="+")
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for case in args.cases:
            sizes = list(
                pool.map(partial(run, case=case, out=args.out), sorted(args.sources.iterdir()))
            )
            print(
                f"{case}: {min(sizes)}-{max(sizes)} bytes, median {median(sizes):.0f}", flush=True
            )


if __name__ == "__main__":
    main()
