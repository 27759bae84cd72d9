"""Encode and decode a folder of materials, so that they can be lit and scored from outside.

    python tools/decode_materials.py SETS OUT 8192:own,twice 32768:own ...

SETS holds a folder or a zip for each material. Each case is a budget (0 for none) and its views.
Each view gets the folder OUT/BUDGET-VIEW, with a folder of maps for each material.

    own      the source's size, seed 0
    twice    twice its sides, seed 1
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import texcodec
from texcodec.cli.main import main as command


def run(path: Path, case: str, out: Path) -> int:
    budget, views = case.split(":")
    data = texcodec.encode_material(path, max_bytes=int(budget) or None, threads=1)
    (stream := out / f"{budget}-{path.stem}.txc").write_bytes(data)
    width, height = texcodec.info(data).size
    flags = {"own": [], "twice": ["--size", f"{2 * width}x{2 * height}", "--seed", "1"]}
    for view in views.split(","):
        folder = out / f"{budget}-{view}" / path.stem
        command(["decode", str(stream), "-qf", "--threads", "1", "-o", str(folder), *flags[view]])
    return len(data)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sets", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="+")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        for case in args.cases:
            sizes = pool.map(partial(run, case=case, out=args.out), sorted(args.sets.iterdir()))
            print(f"{case}: {', '.join(map(str, sizes))} bytes", flush=True)


if __name__ == "__main__":
    main()
