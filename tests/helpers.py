"""What several test files share."""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

import texcodec
from texcodec.limits import DEFAULT_LIMITS
from texcodec.stream import container

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "samples"
BUDGETS = {"ps": 128, "hb": 96, "dwt": 1024, "tsvq": 1024, "hybrid": 768}
MODELS = tuple(BUDGETS)


def sample(name, side=None):
    return np.asarray(Image.open(SAMPLES / f"{name}.png"))[:side, :side]


@cache
def stream(model, name="rock", side=96):
    return texcodec.encode(sample(name, side), model=model, max_bytes=BUDGETS[model])


def checkerboard(side=128, square=16):
    return (np.indices((side, side)) // square).sum(axis=0).astype(np.uint8) % 2 * 255


def seam(image):
    """The step across the wrap-around edge, over the 95th percentile of the steps inside."""
    grey = np.atleast_3d(image).mean(axis=2)
    steps = [np.abs(view - np.roll(view, 1, 0)).mean(axis=1) for view in (grey, grey.T)]
    return max(own[0] / (np.percentile(own[1:], 95) + 0.5) for own in steps)


def detail(image):
    return np.abs(np.diff(np.atleast_3d(image).mean(axis=2), axis=1)).mean()


def opened(data):
    return container.unpack(data, DEFAULT_LIMITS)


def conformance_streams():
    return {path.stem: path.read_bytes() for path in sorted(ROOT.glob("tests/conformance/*.txc"))}
