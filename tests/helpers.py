"""What several test files share."""

from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image
from scipy import ndimage, signal

import texcodec
from texcodec.limits import DEFAULT_LIMITS
from texcodec.stream import container
from texcodec.work import Work

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "samples"
BUDGETS = {"ps": 128, "hb": 96, "dwt": 1024, "tsvq": 1024, "hybrid": 768}
MODELS = tuple(BUDGETS)


def sample(name, side=None):
    return np.asarray(Image.open(SAMPLES / f"{name}.png"))[:side, :side]


@cache
def stream(model, name="rock", side=96):
    return texcodec.encode(sample(name, side), model=model, max_bytes=BUDGETS[model])


WALL = SAMPLES / "full_size/sandstone_wall.jpg"
GARDEN = SAMPLES / "garden/garden.gltf"
FLOOR = SAMPLES / "full_size/forest_floor/forest_floor_color.jpg"


@cache
def wall_stream():
    return texcodec.encode(WALL, max_bytes=4096, format_version=2)


@contextmanager
def short_fit(steps=6):
    """In this context `filters` is fitted in a few steps, for a test that is not about its look.

    The network stays in the stream, though so short a fit may be worse than none.
    """
    scaled = Work.scaled
    with (
        mock.patch.object(Work, "scaled", lambda work, rounds: min(scaled(work, rounds), steps)),
        mock.patch("texcodec.models.filters.fitting.fit.distortion_left", return_value=0),
    ):
        yield


def quickly(source, max_bytes=None, **settings):
    """The stream of an image, or of a dict of maps, after a `short_fit` of `filters`."""
    encode = texcodec.encode_material if isinstance(source, dict) else texcodec.encode
    with short_fit():
        return encode(source, max_bytes=max_bytes, **{"model": "filters"} | settings)


@cache
def floor_by_filters():
    return quickly(FLOOR, 8192, model="auto")


def reduced(pixels, factor):
    return np.asarray(Image.fromarray(pixels).reduce(factor))


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


def correlations_by_place(patch, image):
    """The normalised correlation of a grey patch with each place in a grey image."""
    patch, box = patch - patch.mean(), np.ones(patch.shape) / patch.size
    shared = signal.correlate(image, patch, "valid", "fft") / patch.size
    mean, square = (signal.correlate(array, box, "valid", "fft") for array in (image, image**2))
    return shared / (patch.std() * np.sqrt(np.maximum(square - mean**2, 0) + 1))


def correlation_with_best_place(patch, image):
    return correlations_by_place(patch, image).max()


def tiled_floor(side=384, count=6, grain=2.0):
    """Square tiles of three colours between dark joints. It wraps around."""
    random, cell = np.random.default_rng(0), side // count
    colours = np.array([(225, 220, 210), (200, 90, 60), (70, 110, 160)])
    pixels = colours[random.integers(0, 3, (count, count))].repeat(cell, 0).repeat(cell, 1)
    joint = (np.arange(side) + 2) % cell < 4
    pixels[joint], pixels[:, joint] = 25, 25
    return np.round(pixels + random.normal(0, grain, (side, side, 1))).astype(np.uint8)


def checkerboard(side=128, square=16):
    return (np.indices((side, side)) // square).sum(axis=0).astype(np.uint8) % 2 * 255


def seam(image):
    """The step across the wrap-around edge, over the 95th percentile of the steps inside."""
    grey = np.atleast_3d(image).mean(axis=2)
    steps = [np.abs(view - np.roll(view, 1, 0)).mean(axis=1) for view in (grey, grey.T)]
    return max(along[0] / (np.percentile(along[1:], 95) + 0.5) for along in steps)


def detail(image):
    return np.abs(np.diff(np.atleast_3d(image).mean(axis=2), axis=1)).mean()


def opened(data):
    return container.unpack(data, DEFAULT_LIMITS)


def conformance_streams(folder="."):
    paths = sorted((ROOT / "tests/conformance" / folder).glob("*.txc"))
    return {path.stem: path.read_bytes() for path in paths}


def normals_of(height, rise):
    """uint8, in the OpenGL convention. The height wraps around."""
    down, across = (np.roll(height, -1, k) / 2 - np.roll(height, 1, k) / 2 for k in (0, 1))
    vectors = np.dstack([-across, down, np.full(height.shape, rise)])
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    return np.round(127.5 + 127.5 * vectors).astype(np.uint8)


def small_material(side=96):
    colour = sample("rock", side)
    height = ndimage.gaussian_filter(colour.mean(axis=2) + sample("gravel", side), 1, mode="wrap")
    return {
        "rock_color": colour,
        "rock_height": (height * 120).astype(np.uint16),
        "rock_normal_gl": normals_of(height, 20),
        "rock_rough": 255 - colour[..., 0],
    }


def sky_over_granite():
    """256x256, of which the first 96 rows are a drawn sky."""
    sky = np.linspace((90, 140, 230), (190, 210, 240), 96)[:, None].repeat(256, axis=1)
    return np.vstack([sky.astype(np.uint8), sample("granite")[:160]])


def wire_grid():
    """RGBA of 128x128, whose every mip level has alphas that are all alike."""
    wires = (np.indices((128, 128)) % 4 == 0).any(0)
    return np.dstack([sample("rock", 128), wires * np.uint8(255)])
