"""What `texcodec build` costs beside its encodes, and what it gains from a second core.

    python tools/benchmark_build.py [--only files|cores] [--side 256] [--effort 1]

Each figure is of whole commands, with the loops compiled beforehand. The sources are crops of the
samples. For `files` they are tiny and get the quickest model, so that the build's own costs show,
and each is padded to 1 MB, as a 1K texture weighs. For `cores` they get `filters`, beside bare
processes that call `encode` on the same files.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, PngImagePlugin

WALL = Path(__file__).absolute().parents[1] / "samples/full_size/sandstone_wall.jpg"
TEXCODEC = [sys.executable, "-m", "texcodec", "-q"]
BARE = """
import sys, texcodec
for path in sys.argv[2:]:
    texcodec.encode(path, model="filters", effort=int(sys.argv[1]), threads=1)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor: float
    megabytes: float
    """The peak of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.processor:.2f} s of processor, {self.megabytes:.0f} MB"


def cost(*commands: list[object]) -> Cost:
    """Of commands that run side by side."""
    started, usages = time.perf_counter(), []
    for process in [subprocess.Popen(list(map(str, words))) for words in commands]:
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            sys.exit(f"{process.args} failed")
        usages.append(usage)
    processor = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    peak = max(usage.ru_maxrss for usage in usages) * 1024 / 1e6
    return Cost(time.perf_counter() - started, processor, peak)


def make_tree(name: str, count: int, side: int, options: str, padding: int = 0) -> list[Path]:
    wall, paths = Image.open(WALL), [Path(name, f"{k // 10}/{k}.png") for k in range(count)]
    for k, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        (chunks := PngImagePlugin.PngInfo()).add(b"paDd", os.urandom(padding))
        x, y = (k * step % (wall.width - side + 1) for step in (37, 101))
        wall.crop((x, y, x + side, y + side)).save(path, pnginfo=chunks)
    Path(name, "texcodec.toml").write_text(options)
    return paths


def files() -> None:
    def build(name: str) -> Cost:
        return cost([*TEXCODEC, "build", name, "-o", f"{name}.out"])

    make_tree("few", 20, 64, 'model = "hb"', 10**6)
    paths = make_tree("many", 200, 64, 'model = "hb"', 10**6)
    encode = [*TEXCODEC, "encode", paths[0], "--model", "hb", "-o", "one.txc"]
    cost(encode)
    few, many = build("few"), build("many")
    print(f"20 files: {few}\n200 files: {many}")
    ratios = many.processor / few.processor, many.megabytes / few.megabytes
    print("ten times the files: {:.1f} times the processor, {:.2f} the memory".format(*ratios))
    same, changed, alone = [], [], []
    for other in paths[1:4]:
        same.append(build("many"))
        paths[0].write_bytes(other.read_bytes())
        changed.append(build("many"))
        alone.append(cost(encode))
    for what, costs in {"200 unchanged": same, "one changed": changed, "its encode": alone}.items():
        print(f"{what}: {min(costs, key=lambda each: each.seconds)}", flush=True)


def cores(side: int, effort: int) -> None:
    paths = make_tree("ten", 10, side, f'model = "filters"\neffort = {effort}')
    bare = [sys.executable, "-W", "ignore", "-c", BARE, effort]
    cost([*bare, paths[0]])
    one, two = (cost([*TEXCODEC, "build", "ten", "-o", n, "--threads", n]) for n in (1, 2))
    print(f"ten files on one core: {one}\non two: {two}", flush=True)
    half = [*bare, *paths[:5]]
    peer = 2 * cost(half).seconds / cost(half, half).seconds
    print(f"gain: {one.seconds / two.seconds:.2f}; that of two bare processes: {peer:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=("files", "cores"))
    parser.add_argument("--side", type=int, default=256, help="of the ten files, up to 1024")
    parser.add_argument("--effort", type=int, default=1)
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if args.only != "cores":
            files()
        if args.only != "files":
            cores(args.side, args.effort)


if __name__ == "__main__":
    main()
