"""A few samples at fixed budgets, held to `distance`.

Each bound is a tenth or more above what was measured. Lower it when the codec improves.
"""

from functools import cache, partial
from itertools import product
from unittest import mock

import numpy as np
import pytest
from helpers import (
    FLOOR,
    GARDEN,
    WALL,
    correlations_by_place,
    reduced,
    sample,
    short_fit,
    small_material,
)
from PIL import Image
from scipy import ndimage

import texcodec
from texcodec.models.filters.fitting import fit

pytestmark = pytest.mark.slow
CROPS = ("gravel", "rock", "rubble_wall")
"""128 bytes hold the statistics of these, and it takes thousands to do better."""
STRUCTURED_CROPS = ("bark", "brick", "granite")


def mean_distance(names, **settings):
    decodes = {name: texcodec.decode(texcodec.encode(sample(name), **settings)) for name in names}
    return np.mean([texcodec.distance(sample(name), pixels) for name, pixels in decodes.items()])


@pytest.mark.parametrize(
    ("model", "budget", "most"),
    [
        ("auto", 128, 21.3),
        ("auto", 4096, 13),
        ("hb", 128, 39),
        ("dwt", 4096, 33.5),
        ("tsvq", 4096, 31),
    ],
)
def test_crops(model, budget, most):
    assert mean_distance(CROPS, model=model, max_bytes=budget) < most


@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_crops_with_structure_gain_by_a_kilobyte():
    more, fewer = (mean_distance(STRUCTURED_CROPS, max_bytes=budget) for budget in (1024, 128))
    assert more < 18.6 < fewer


@cache
def whole(path):
    """A source, and its decodes from 4096 bytes of format 2, at the seeds 0 and 1."""
    data = texcodec.encode(path, max_bytes=4096, format_version=2)
    return np.asarray(Image.open(path)), [texcodec.decode(data, seed=seed) for seed in (0, 1)]


def distance_by_patches(source, arranged):
    """The median distance of 16 squares of `arranged`, each from its likeness in the source.

    The wall has so few joints that another count of them makes the distance of the whole 54 to 73,
    from seed to seed, which is near that of a broken decode.
    """
    wrapped = np.pad(source, [(0, 128), (0, 128), (0, 0)], "wrap")
    small, scores = reduced(wrapped, 4).mean(axis=2), []
    for y, x in product(range(64, 1024, 256), repeat=2):
        square = arranged[y : y + 128, x : x + 128]
        fits = correlations_by_place(reduced(square, 4).mean(axis=2), small)
        top, left = 4 * np.array(np.unravel_index(fits.argmax(), fits.shape))
        scores.append(texcodec.distance(wrapped[top : top + 128, left : left + 128], square))
    return np.median(scores)


WHOLE = pytest.mark.parametrize(
    ("path", "layout", "arranged"), [(WALL, 17, 32), (FLOOR, 15.3, 37.4)], ids=["wall", "floor"]
)
BROKEN = {
    "blurred": lambda pixels: ndimage.gaussian_filter(pixels, (0.7, 0.7, 0)),
    "transposed": lambda pixels: pixels.swapaxes(0, 1),
    "red for blue": lambda pixels: pixels[..., ::-1],
    "faded": lambda pixels: (0.8 * pixels + 0.2 * pixels.mean(axis=(0, 1))).astype(np.uint8),
}


@WHOLE
def test_whole_textures(path, layout, arranged):
    source, decodes = whole(path)
    assert texcodec.distance(source, decodes[0]) < layout
    assert distance_by_patches(source, decodes[1]) < arranged


@WHOLE
@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_arrangement_is_past_the_bound(path, layout, arranged, fault):
    source, decodes = whole(path)
    assert distance_by_patches(source, BROKEN[fault](decodes[1])) > arranged


def test_a_material():
    maps = small_material(256)
    decoded = texcodec.decode_material(
        texcodec.encode_material(maps, model="cascade", max_bytes=3000)
    )
    assert texcodec.distance(texcodec.light(maps), texcodec.light(decoded)) < 15.1


def full_and_crippled(encode):
    """The stream at full effort; then one whose network is not fitted, and one that has none."""
    streams = [encode()]
    with short_fit(1):
        streams.append(encode())
        with mock.patch.object(fit, "distortion_left", return_value=np.inf):
            streams.append(encode())
    return streams


def is_in_place(source, decoded):
    """Whether things lie where they lay in red and in green, which `distance` does not mind."""
    pairs = zip(*(reduced(own, 16).reshape(-1, 3).T[:2] for own in (source, decoded)), strict=True)
    return all(np.corrcoef(*pair)[0, 1] > 0.8 for pair in pairs)


def test_what_auto_writes_for_a_whole_texture():
    source, most = np.asarray(Image.open(WALL)), 11
    streams = full_and_crippled(partial(texcodec.encode, source, max_bytes=4096))
    decodes = [*map(texcodec.decode, streams)]
    full, *crippled = (texcodec.distance(source, own) for own in decodes)
    assert full < most < min(crippled)
    assert is_in_place(source, decodes[0]) and not is_in_place(source, decodes[0][::-1])


def test_what_auto_writes_for_a_material():
    maps, most = {path.stem: np.asarray(Image.open(path)) for path in FLOOR.parent.iterdir()}, 14
    streams = full_and_crippled(partial(texcodec.encode_material, maps, max_bytes=16384))
    decodes, lit = [*map(texcodec.decode_material, streams)], texcodec.light(maps)
    full, *crippled = (texcodec.distance(lit, texcodec.light(own)) for own in decodes)
    assert full < most < min(crippled)
    for name, decoded in decodes[0].items():
        turned = decoded[::-1], np.dstack([decoded[..., 0], ~decoded[..., 1], decoded[..., 2]])
        assert is_in_place(maps[name], decoded)
        assert not any(is_in_place(maps[name], own) for own in turned)


def test_a_photograph():
    photo = np.hstack([sample("rock"), sample("rubble_wall")])
    decoded = texcodec.decode(texcodec.encode_photo(photo, max_bytes=3000, host="webp"))
    assert texcodec.photo_distance(photo, decoded) < 33.8


def test_a_full_fit_puts_no_holes_in_a_cut_out():
    maps = {"color": np.asarray(Image.open(GARDEN.parent / "fern.png"))}
    data = texcodec.encode_material(maps, max_bytes=7000, care={"color": 2}, surface=False)
    wanted, got = (own["color"][..., 3] > 127 for own in (maps, texcodec.decode_material(data)))
    # It is 0.02%. A fit that drives the alpha until the decoder's integers saturate gets 0.7%.
    assert np.mean(wanted != got) < 0.002
