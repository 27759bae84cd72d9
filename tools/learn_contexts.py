"""Learn texcodec/stream/contexts_1.npz, the weights that the coefficient coder starts from.

    python tools/learn_contexts.py TRAINING_FOLDER TABLE.npz

They are the coder's own adaptive weights, averaged while it codes the folder at mixed rates.
A released table is frozen: give a better one a new number.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from tables import new_file

from texcodec.models import picture
from texcodec.stream.adaptive import DECISIONS, FEATURES
from texcodec.stream.coefficients import code_coefficients
from texcodec.stream.rangecoder import Coder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("table", type=new_file, help="the .npz file to make")
    args = parser.parse_args()
    paths = sorted(args.folder.glob("*.png"))
    random, history = np.random.default_rng(0), []
    weights = np.zeros((2, 4, DECISIONS, FEATURES), np.int64)
    for index in random.integers(len(paths), size=6 * len(paths)):
        side = random.choice([64, 96, 128, 192])
        pixels = np.atleast_3d(np.asarray(Image.open(paths[index])))[:side, :side]
        bands = picture.transform(pixels, 5, lossless=False)
        spread = pixels.std(axis=(0, 1)).mean() + 1
        step = round(32 * np.log2(16 * spread * 2 ** random.uniform(-1.5, 2)))
        wanted = (bands.coefficients << 16) // replace(bands, step=step).steps()
        code_coefficients(Coder(), wanted, 5, 30, weights)
        history.append(weights.copy())
    np.savez(
        args.table, weights=np.round(np.mean(history[len(history) // 3 :], axis=0)).astype("<i4")
    )


if __name__ == "__main__":
    main()
