"""Gloss, paint, black and print come back as they were, in the same map as grain."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import detail, normals_of, quickly, sample
from PIL import Image, ImageDraw
from scipy import ndimage

import texcodec

pytestmark = pytest.mark.slow
ROCK, GRAVEL = sample("rock"), sample("gravel")
LEFT, RIGHT = np.s_[:, 8:112], np.s_[:, 144:248]


def coded(maps, budget, **settings):
    data = texcodec.encode_material(maps, max_bytes=budget, effort=1, **settings)
    assert len(data) <= budget
    return texcodec.decode_material(data)


def half(pixels, flat):
    pixels = pixels.copy()
    pixels[:, 128:] = flat
    return pixels


@pytest.mark.parametrize("budget", [3000, 24000])
def test_flat_gloss_under_a_grainy_colour_gets_no_orange_peel(budget):
    normals = half(normals_of(GRAVEL.astype(float), 60), (128, 128, 255))
    maps = {"color": ROCK, "normal": normals, "roughness": half(GRAVEL // 4 + 150, 20)}
    decoded = coded(maps, budget)
    tilts = np.degrees(decoded["normal"][RIGHT][..., :2] / 127.5)
    assert np.sqrt(tilts.var(axis=(0, 1)).sum()) < 0.3
    assert detail(decoded["color"][RIGHT]) > 0.6 * detail(ROCK[RIGHT])
    assert detail(decoded["normal"][LEFT]) > 0.5 * detail(normals[LEFT])


def test_black_beside_a_light_stays_black_under_a_grainy_colour():
    light = np.zeros_like(ROCK)
    light[40:56, 30:60] = 110, 155, 160
    decoded = coded({"color": ROCK, "emissive": light}, 6000)["emissive"]
    assert not decoded[100:240].any()
    assert np.abs(decoded[44:52, 34:56] - light[48, 40].astype(int)).max() < 10


def test_paint_and_its_print_stay_clean_beside_grain():
    picture = Image.fromarray(half(ROCK, (200, 40, 30)))
    ImageDraw.Draw(picture).text((150, 100), "KEEP DRY 42", (250, 250, 240), font_size=14)
    source = np.asarray(picture)
    errors = {}
    for version in (3, 4):
        decoded = texcodec.decode(
            texcodec.encode(
                source, model="filters", max_bytes=6000, effort=1, format_version=version
            )
        )
        errors[version] = np.abs(decoded - source.astype(int))
    assert errors[4][150:240, 144:248].mean() < 0.7
    assert errors[4][100:118, 148:245].mean() < 0.8 * errors[3][100:118, 148:245].mean()
    assert detail(decoded[LEFT]) > 0.7 * detail(source[LEFT])


def test_more_bytes_never_make_a_smooth_ramp_worse():
    y, x = np.indices((128, 128))
    ramp = (10000 + 250 * x + 130 * y).astype(np.uint16)
    streams = [
        texcodec.encode(ramp, model="filters", max_bytes=budget, effort=1)
        for budget in (150, 300, 1200, None)
    ]
    errors = [np.abs(texcodec.decode(d) - 1.0 * ramp).mean() for d in sorted(streams, key=len)]
    assert all(more <= 1.05 * fewer < 257 for fewer, more in pairwise(errors))
    assert not any(texcodec.parse(data)["filters"]["octaves"] for data in streams)


def test_care_makes_its_place_finer_at_the_cost_of_the_rest():
    maps, care = {"color": ndimage.uniform_filter(ROCK, (2, 2, 1))}, np.ones((4, 4))
    care[0, 0] = 6
    streams = (quickly(maps, 6000, care=own) for own in (None, {"color": care}))
    plain, cared = (np.abs(texcodec.decode(data) - 1.0 * maps["color"]) for data in streams)
    assert cared[:60, :60].mean() < 0.5 * plain[:60, :60].mean()
    assert cared[70:].mean() > plain[70:].mean()


@pytest.mark.parametrize(
    ("care", "words"),
    [
        (3, "must be a dict"),
        ({"colour": 2}, "names 'colour', and the maps are color"),
        *[({"color": own}, "from 1 to 16") for own in (0.5, 17, "2", [], np.nan, [[[1]]])],
    ],
    ids=repr,
)
def test_a_wrong_care_is_named(care, words):
    with pytest.raises(texcodec.InputError, match=words):
        texcodec.encode_material({"color": ROCK}, care=care)
