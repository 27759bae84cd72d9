"""Speed and memory on whole textures, materials and photographs, as ratios to Pillow's AVIF.

    python tools/benchmark_whole.py 1K.jpg ... [--large 4K.jpg] [--material FOLDER] [--photo PHOTO]

E is the time that Pillow takes to encode the same 1K image as AVIF (quality 50, speed 6), and A the
time to decode that. Times are of warm library calls on one thread unless a line says otherwise. The
speed of a shared machine drifts, so the unit is taken again beside each line.
tools/benchmark_native.py measures decodes at the source's size.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from texcodec.files.reading import read_image
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS
from texcodec.material.names import read_names

WALL = Path(__file__).absolute().parents[1] / "samples/full_size/sandstone_wall.jpg"
VIEWS = (
    "",
    "window=(-5000, 7000, 1024, 1024)",
    "window=(-5000, 7000, 256, 256)",
    "size=(4096, 4096)",
)
SERVER = """
import io, sys, time, warnings, numpy, texcodec
from PIL import AvifImagePlugin, Image
AvifImagePlugin.DEFAULT_MAX_THREADS = 1
warnings.simplefilter("ignore")
read = lambda path: numpy.asarray(Image.open(path))
encode = lambda image, threads=1, **more: texcodec.encode(image, threads=threads, **more)
to_avif = lambda image: Image.fromarray(image).save(
    file := io.BytesIO(), "avif", quality=50, speed=6, max_threads=1
) or file.getvalue()
from_avif = lambda data: Image.open(io.BytesIO(data)).load()
decode = lambda data, threads=1, **more: texcodec.decode(data, threads=threads, **more)
for line in sys.stdin:
    started = time.perf_counter()
    exec(line)
    took = time.perf_counter() - started
    peak = [row.split()[1] for row in open("/proc/self/status") if "VmHWM" in row][0]
    print(took, int(peak) * 1024 / 1e6, flush=True)
"""


class Python:
    """An interpreter that stays warm, and times the statements that it is sent."""

    def __init__(self) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", SERVER], text=True, bufsize=1, **pipes
        )
        self.megabytes = 0.0

    def run(self, statement: str) -> float:
        print(statement, file=self._process.stdin)
        seconds, self.megabytes = map(float, self._process.stdout.readline().split())
        return seconds

    def units(self, path: Path) -> tuple[float, float]:
        """E and A for an image, which is then `image`."""
        self.run(f"image = read({str(path)!r})")
        encoding = min(self.run("avif = to_avif(image)") for _ in range(2))
        return encoding, min(self.run("from_avif(avif)") for _ in range(9))


def alone(what: str, statement: str) -> None:
    """Print the time and the memory of a statement in a new interpreter."""
    seconds = (fresh := Python()).run(statement)
    print(f"{what}: {fresh.megabytes:.0f} MB, {seconds:.1f} s", flush=True)


def textures(python: Python, paths: list[Path]) -> float:
    """Return the seconds that a 1K texture takes to encode."""
    python.run(f"wall = encode({str(WALL)!r}, effort=2); decode(wall, size=(999, 999))")
    seconds, ratios = [], dict[str, list[float]]()
    for path in paths:
        e, a = python.units(path)
        seconds.append(one := python.run("data = encode(image, max_bytes=16384)"))
        python.run("plane = texcodec.Decoder(data, threads=1); plane.window(0, 0, 2048, 2048)")
        turns = [[python.run(f"decode(data, {view})") for view in VIEWS] for _ in range(9)]
        plain, whole, first, large = map(min, zip(*turns, strict=True))
        rows = {
            "encode, E": one / e,
            "at effort 3, E": python.run("encode(image, max_bytes=16384, effort=3)") / e,
            "gain from a second thread": one / python.run("encode(image, 2, max_bytes=16384)"),
            "decode at 4096x4096, A": large / a,
            "a first 256x256 window, in plain decodes": first / plain,
            "a first 1024x1024 window, in plain decodes": whole / plain,
            "a later 256x256 window, A": python.run("plane.window(10**12, 0, 256, 256)") / a,
        }
        print(f"{path.stem}: E {e:.2f} s, A {1000 * a:.1f} ms, encode {one:.1f} s", flush=True)
        for name, ratio in rows.items():
            ratios.setdefault(name, []).append(ratio)
    for name, values in ratios.items():
        print(f"{name}: {geometric_mean(values):.2f}, from {min(values):.2f} to {max(values):.2f}")
    python.run("distance = 1.2 * texcodec.distance(image, decode(data))")
    searching = python.run("encode(image, max_distance=distance)")
    print(f"max_distance, in encodes: {searching / seconds[-1]:.2f}", flush=True)
    return geometric_mean(seconds)


def material(python: Python, folder: Path) -> None:
    paths = sorted(folder.iterdir())
    names = read_names([path.stem for path in paths])
    encoding = "texcodec.encode_material({!r}, max_bytes=32768, threads=1, effort={})"
    python.run(encoding.format(str(folder), 1))
    e, _ = python.units(next(path for path in paths if names[path.stem].role == "colour"))
    seconds = python.run(encoding.format(str(folder), 5))
    print(f"encode a 1K material: {seconds:.1f} s, {seconds / e:.1f} E of its colour", flush=True)
    Path("large").mkdir()
    for path in paths:
        large = read_image(path, DEFAULT_LIMITS, raw=True).repeat(4, axis=0).repeat(4, axis=1)
        Path("large", path.name).write_bytes(image_bytes(large, path.suffix))
    alone("encode a 4K material", f"open('maps.txc', 'wb').write({encoding.format('large', 5)})")
    alone("decode it", "texcodec.decode_material(open('maps.txc', 'rb').read(), threads=1)")


def photo(python: Python, path: Path) -> None:
    e, a = python.units(path)
    encoding = "data = texcodec.encode_photo(image, max_bytes=image[..., 0].size * 15 // 800)"
    print(f"encode a photograph: {python.run(encoding) / e:.0f} E", flush=True)
    print(f"decode it: {min(python.run('decode(data)') for _ in range(3)) / a:.0f} A", flush=True)
    alone(
        "encode 30 times the pixels",
        f"image = numpy.tile(read({str(path)!r}), (6, 5, 1)); {encoding}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("textures", type=_absolute, nargs="*")
    for flag in ("--large", "--material", "--photo"):
        parser.add_argument(flag, type=_absolute)
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        python = Python()
        if args.textures:
            seconds = textures(python, args.textures)
            if args.large:
                python.run(f"large = read({str(args.large)!r})")
                ratio = python.run("encode(large, max_bytes=16384)") / seconds
                print(f"encode 4K, over 1K: {ratio:.2f}", flush=True)
        if args.material:
            material(python, args.material)
        if args.photo:
            photo(python, args.photo)


def _absolute(text: str) -> Path:
    return Path(text).absolute()


if __name__ == "__main__":
    main()
