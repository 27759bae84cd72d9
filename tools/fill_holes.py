"""Blank the central 384x384 of each 1K texture, and fill it with no stream.

    python tools/fill_holes.py TEXTURES OUT [--every N] [--timed]

OUT/source and OUT/filled get the central 512x512, for an outside judge. The step is the mean step
across the hole's border, over the source's. A clone is a quarter of the hole that correlates with
some place in the surroundings by over 0.3 more than the source's own quarter does.
"""

import argparse
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from PIL import Image
from scipy import signal

import texcodec

HOLE, SHOWN = 384, 512


def border_step(image: np.ndarray, mask: np.ndarray) -> float:
    grey = image.mean(axis=2)
    steps = [np.abs(np.diff(grey, axis=k))[np.diff(mask, axis=k)] for k in (0, 1)]
    return float(np.concatenate(steps).mean())


def likeness(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """For each quarter of the hole, its highest correlation with a place outside the hole."""
    grey, side = image.mean(axis=2), HOLE // 2
    box, (top, left) = np.ones((side, side)) / side**2, np.argwhere(mask)[0]
    mean, square, masked = (
        signal.fftconvolve(plane, box, "valid") for plane in (grey, grey**2, mask)
    )
    spreads, highest = np.sqrt(np.maximum(square - mean**2, 1e-6)), []
    for y, x in np.ndindex(2, 2):
        quarter = grey[top + y * side :, left + x * side :][:side, :side]
        unit = (quarter - quarter.mean()) / (quarter.std() + 1e-6) / side**2
        highest.append(
            (signal.correlate(grey, unit, "valid", "fft") / spreads)[masked < 1e-6].max()
        )
    return np.array(highest)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("textures", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--timed", action="store_true", help="beside an encode and a decode")
    args, steps, clones, ratios = parser.parse_args(), [], 0, []
    paths = [
        p for p in sorted(args.textures.glob("*.[jp][pn]g")) if max(Image.open(p).size) == 1024
    ]
    for path in paths[:: args.every]:
        source = np.asarray(Image.open(path).convert("RGB"))
        hole, shown = (
            tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in source.shape[:2])
            for side in (HOLE, SHOWN)
        )
        mask = np.zeros(source.shape[:2], bool)
        mask[hole] = True
        started = time.perf_counter()
        filled = texcodec.fill(None, source * ~mask[..., None], mask, threads=1)
        between = time.perf_counter()
        if args.timed:
            data = texcodec.encode(source, max_bytes=4096, format_version=2, threads=1)
            texcodec.decode(data, threads=1)
            ratios.append((between - started) / (time.perf_counter() - between))
        for name, image in (("source", source), ("filled", filled)):
            (args.out / name).mkdir(parents=True, exist_ok=True)
            Image.fromarray(image[shown]).save(
                args.out / name / f"{path.stem}.png", compress_level=1
            )
        steps.append(border_step(filled, mask) / border_step(source, mask))
        excess = (likeness(filled, mask) - likeness(source, mask)).max()
        clones += excess > 0.3
        print(
            f"  {path.stem:28} step {steps[-1]:.2f}  clone {excess:5.2f}  {between - started:.2f} s"
        )
    print(f"step {np.mean(steps):.2f} ({min(steps):.2f} to {max(steps):.2f}), clones {clones}")
    if ratios:
        print(f"time over encode plus decode {geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
