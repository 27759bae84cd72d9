"""The C decoder's speed and memory, as ratios to Pillow's AVIF in the same run.

    python tools/benchmark_native.py 1K.jpg MATERIAL_FOLDER 4K.jpg [--streams FOLDER]

A is the time that Pillow takes to decode the 1K texture from AVIF of quality 50, on one thread. A
time is the least of several runs, parsing included. The speed of a shared machine drifts, so A is
taken again between those runs. With --streams, the streams are kept there and used again.
"""

import argparse
import gzip
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import texture2ddecoder
from PIL import AvifImagePlugin, Image

import texcodec
from texcodec.gpu import blocks, formats
from texcodec.limits import DEFAULT_LIMITS
from texcodec.models.filters import native
from texcodec.work import Work

WEB = Path(__file__).resolve().parents[1] / "web"
PATHS = {"plain": 1, "SSE4.1": 2, "AVX2": 3, "AVX-512": 4, "NEON": 5}
MEMORY = """
import sys, texcodec
def kilobytes(name):
    return next(int(row.split()[1]) for row in open("/proc/self/status") if row.startswith(name))
data = open(sys.argv[1], "rb").read()
texcodec.decode(open(sys.argv[2], "rb").read(), scale=1 / 64)
before = kilobytes("VmRSS")
pixels = texcodec.decode(data, threads=1)
print((kilobytes("VmHWM") - before) * 1024 - pixels.nbytes)
"""
SAVE = """
import sys, numpy, PIL.Image
PIL.Image.fromarray(numpy.load(sys.argv[1])).save(sys.argv[2])
"""
Timer = Callable[[], float]


def seconds(call: Callable[..., object], *arguments: object, **settings: object) -> float:
    started = time.perf_counter()
    call(*arguments, **settings)
    return time.perf_counter() - started


def least(*timers: Timer, rounds: int = 9) -> list[float]:
    """The least time of each, with their runs taken in turn."""
    return np.min([[timer() for timer in timers] for _ in range(rounds)], axis=0).tolist()


def output(*words: object, **settings: object) -> str:
    command = list(map(str, words))
    return subprocess.run(command, capture_output=True, text=True, check=True, **settings).stdout


def row(what: str, figure: str, note: str = "") -> None:
    print(f"{what:<52}{figure:>10}  {note}", flush=True)


def avif_timer(source: Path) -> Timer:
    AvifImagePlugin.DEFAULT_MAX_THREADS = 1
    Image.open(source).save(file := io.BytesIO(), "AVIF", quality=50)
    return partial(seconds, lambda: Image.open(io.BytesIO(file.getvalue())).load())


def stream(folder: Path, source: Path, budget: int) -> Path:
    if not (path := folder / f"{source.stem}.txc").exists():
        encode = texcodec.encode_material if source.is_dir() else texcodec.encode
        path.write_bytes(encode(source, model="filters", max_bytes=budget))
    return path


def in_node(*words: object) -> float:
    return float(output("node", WEB / "tools/benchmark.mjs", *words).split()[0]) / 1000


def in_c(data: bytes, shape: tuple[int, int], path: int) -> None:
    decoder = native.Decoder(data, DEFAULT_LIMITS, path)
    decoder.images(0, (0, 0, *shape), [(0, 8)], Work())


def rgba_of(pixels: np.ndarray) -> np.ndarray:
    return np.asarray(Image.fromarray(pixels).convert("RGBA"))


def block_quality(images: dict[str, np.ndarray]) -> None:
    """PSNR of our blocks, less that of the `blocks` extra at its fastest."""
    for family, name in {"BC7": "BC7_UNORM_BLOCK", "ASTC": "ASTC_4x4_UNORM_BLOCK"}.items():
        gains = {}
        for label, image in images.items():
            rgba, errors = rgba_of(image), []
            theirs = blocks.compressed(rgba, formats.named(name), Work(1))
            for data in (theirs, native.chain(rgba, family, 0, 0)):
                decode = getattr(texture2ddecoder, f"decode_{family.lower()}")
                bgra = decode(data, *rgba.shape[1::-1], *[4, 4] * (family == "ASTC"))
                decoded = np.frombuffer(bgra, np.uint8).reshape(rgba.shape)[..., [2, 1, 0, 3]]
                errors.append(np.mean((decoded - rgba.astype(np.float32)) ** 2) + 1e-3)
            gains[label] = 10 * np.log10(errors[0] / errors[1])
        worst = min(gains, key=gains.get)
        note = f"the mean of {len(gains)} maps; {gains[worst]:+.1f} for {worst}"
        row(f"{family}, against the `blocks` extra", f"{np.mean([*gains.values()]):+.1f} dB", note)


def first_use(texture: Path, folder: Path) -> None:
    np.save(pixels := folder / "pixels.npy", texcodec.decode(texture.read_bytes()))
    command = sys.executable, "-m", "texcodec", "decode", texture, "--force", "-o", folder / "a.png"

    def decode() -> float:
        empty_cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
        return seconds(output, *command, env=os.environ | empty_cache)

    save = partial(seconds, output, sys.executable, "-c", SAVE, pixels, folder / "b.png")
    ours, theirs = least(decode, save, rounds=5)
    note = f"{ours:.2f} s; Python, NumPy and Pillow save it in {theirs:.2f} s"
    row("`texcodec decode` to PNG, on first use", f"{ours / theirs:.2f}x", note)


def measure(args: argparse.Namespace, folder: Path) -> None:
    kept, avif = args.streams or folder, avif_timer(args.texture)
    kept.mkdir(parents=True, exist_ok=True)
    texture, large = (stream(kept, source, 16384) for source in (args.texture, args.large))
    data, material = texture.read_bytes(), stream(kept, args.material, 32768).read_bytes()

    def against_avif(what: str, timer: Timer, rounds: int = 9) -> None:
        ours, a = least(timer, lambda: min(avif(), avif()), rounds=rounds)
        row(what, f"{ours / a:.2f} A", f"{1000 * ours:.1f} ms; A is {1000 * a:.1f} ms")

    against_avif("A 1K texture, in Python", partial(seconds, texcodec.decode, data, threads=1))
    for name, path in PATHS.items():
        timer = partial(seconds, in_c, data, texcodec.info(data).size[::-1], path)
        try:
            against_avif(f"  in C: {name}", timer, 3 if name == "plain" else 9)
        except texcodec.StreamError:
            continue  # this processor has no such path
    if shutil.which("node"):
        against_avif("  in WebAssembly, under Node", partial(in_node, texture), 3)
    rgba = rgba_of(texcodec.decode(data))
    for family in ("BC7", "ASTC"):
        against_avif(
            f"Its mip chain in {family}, in C",
            partial(seconds, native.chain, rgba, family, 0, 0, 0),
        )
        if shutil.which("node"):
            against_avif("  in WebAssembly", partial(in_node, texture, 9, family.lower()), 3)
    decoded = {args.texture.name: rgba, **texcodec.decode_material(material)}
    block_quality({name: image for name, image in decoded.items() if image.dtype == np.uint8})
    maps = partial(seconds, texcodec.decode_material, material, threads=1)
    against_avif("A 1K material with all its maps", maps)
    one, two = (partial(seconds, texcodec.decode, large.read_bytes(), threads=n) for n in (1, 2))
    against_avif("A 4K texture", one, 5)
    if sys.platform == "linux":
        beyond = int(output(sys.executable, "-c", MEMORY, large, texture))
        row("  its memory, beyond the output's", f"{beyond / 1e6:.0f} MB")
    row("  the gain from a second thread", f"{np.divide(*least(one, two, rounds=5)):.2f}x")
    first_use(texture, folder)
    if (module := WEB / "dist/texcodec.js").exists():
        size = len(gzip.compress(module.read_bytes()))
        row("web/dist/texcodec.js, gzipped", f"{size / 1000:.1f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("texture", "material", "large"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--streams", type=Path, metavar="FOLDER")
    args = parser.parse_args()
    if not native.available():
        sys.exit("the C decoder is not built; run tools/make_native.py --build")
    with tempfile.TemporaryDirectory() as folder:
        measure(args, Path(folder))


if __name__ == "__main__":
    main()
