"""Learn the weights that the coder of wavelet coefficients starts from.

    python tools/learn_contexts.py TRAINING_FOLDER TABLE.npz [--packets]

They are the coder's own adaptive weights, averaged while it codes the folder at mixed rates.
texcodec/stream/contexts_1.npz is from 256x256 crops. contexts_2.npz, for the wavelet packets of
a cascade's layout, is from whole textures with --packets.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from tables import new_file

from texcodec.legacy.format_2.cascade import packets
from texcodec.legacy.format_2.cascade.packet_coder import CLASSES, code_packets
from texcodec.legacy.format_2.cascade.quantising import RATE_WEIGHT, Transformed
from texcodec.models.common import picture
from texcodec.signal.resampling import resized
from texcodec.stream.adaptive import DECISIONS, FEATURES
from texcodec.stream.coefficients import code_coefficients
from texcodec.stream.container import Header
from texcodec.stream.rangecoder import Coder


def code_crop(pixels: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> None:
    side = random.choice([64, 96, 128, 192])
    pixels = pixels[:side, :side]
    bands = picture.transform(pixels, 5, lossless=False)
    spread = pixels.std(axis=(0, 1)).mean() + 1
    step = round(32 * np.log2(16 * spread * 2 ** random.uniform(-1.5, 2)))
    wanted = (bands.coefficients << 16) // replace(bands, step=step).steps()
    code_coefficients(Coder(), wanted, 5, 30, weights)


def code_layout(pixels: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> None:
    header = Header("cascade", 512, 512, pixels.shape[2], "uint8")
    layout = Transformed(resized(np.rot90(pixels, random.integers(4)), (512, 512)), header, tilt=4)
    step = layout.step_for(round(2 ** random.uniform(9.5, 14)))
    layout.choose_packets(step)
    wanted = layout.fields(step)["packets"].values
    code_packets(Coder(), packets.bands(layout.shape), len(wanted), wanted, RATE_WEIGHT, weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("table", type=new_file, help="the .npz file to make")
    parser.add_argument("--packets", action="store_true")
    args = parser.parse_args()
    paths = sorted(path for path in args.folder.iterdir() if path.suffix in (".png", ".jpg"))
    random, history = np.random.default_rng(0), []
    weights = np.zeros((2, CLASSES if args.packets else 4, DECISIONS, FEATURES), np.int64)
    for index in random.integers(len(paths), size=6 * len(paths)):
        pixels = np.atleast_3d(np.asarray(Image.open(paths[index])))
        (code_layout if args.packets else code_crop)(pixels, weights, random)
        history.append(weights.copy())
    mean = np.mean(history[len(history) // 3 :], axis=0)
    np.savez(args.table, weights=np.round(mean).astype("<i4"))


if __name__ == "__main__":
    main()
