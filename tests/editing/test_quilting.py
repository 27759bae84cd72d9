"""Where the patches of a fill come from."""

import numpy as np
import pytest
from helpers import correlation, correlation_with_best_place, sample, tiled_floor
from scipy import ndimage

import texcodec
from texcodec.editing.matching import Bands

HOLE = np.pad(np.ones((144, 144), bool), 128)


def blobs():
    """400x400 smooth noise of variance 1, in which no two places are alike."""
    values = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=HOLE.shape), 2)
    return values / values.std()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rock", "rubble_wall"])
def test_neighbouring_patches_do_not_repeat_like_a_zip(name):
    hole = np.hypot(*(np.indices((256, 256)) - 128)) < 70
    middle = texcodec.fill(None, sample(name), hole).mean(axis=2)[80:176, 80:176]
    fine = middle - ndimage.uniform_filter(middle, 7)
    for view in (fine, fine.T):
        assert max(correlation(view[:, lag:], view[:, :-lag]) for lag in range(8, 49)) < 0.3


def test_no_quarter_of_a_hole_is_one_copy():
    image = np.round(128 + 25 * blobs()).astype(np.uint8)
    filled, around = texcodec.fill(None, image, HOLE).astype(float), np.where(HOLE, 128.0, image)
    for top, left in 128 + 72 * np.indices((2, 2)).reshape(2, -1).T:
        assert correlation_with_best_place(filled[top : top + 72, left : left + 72], around) < 0.55


def test_a_patch_takes_the_light_of_the_place_that_it_goes_to():
    light = np.linspace(60, 190, 400)
    image = np.round(light * (1 + 0.03 * blobs())).astype(np.uint8)
    assert (texcodec.fill(None, image, HOLE) / light)[HOLE].std() < 0.045


def test_rows_count_as_bands_only_if_they_run_across_the_image():
    striped = np.broadcast_to(np.arange(64)[:, None] // 16 % 2 * 100.0, (64, 64))
    one_sided = np.where(np.arange(64) < 32, striped, 50)
    across, halfway = (
        Bands(image[..., None], np.ones((64, 64), bool), np.float32(1)).misfits(
            0, 0, 16, np.array([16, 32])
        )
        for image in (striped, one_sided)
    )
    assert across[0] > 1 and across[1] == 0
    assert halfway == pytest.approx([0, 0])


@pytest.mark.parametrize("radius", [20, 70])
def test_a_fill_in_a_sky_has_no_spots_and_no_steps(radius):
    y, x = np.indices((320, 320)) / 320
    glow = np.exp(-4 * ((x - 0.2) ** 2 + y**2))
    sky = np.array([70, 120, 200]) + (y**1.5)[..., None] * [100, 75, 20] + 25 * glow[..., None]
    image = np.round(sky + np.random.default_rng(0).normal(0, 1.5, sky.shape)).astype(np.uint8)
    hole = np.hypot(y - 0.5, x - 0.5) < radius / 320
    errors = texcodec.fill(None, image * ~hole[..., None], hole) - sky
    assert np.abs(ndimage.gaussian_filter(errors, (2, 2, 0))).max() < 2
    assert errors[hole].std() == pytest.approx(1.5, rel=0.2)


def herringbone(side=512, width=16, length=4):
    """Planks, each of its own brightness, between dark joints."""
    random, (y, x) = np.random.default_rng(0), np.indices((side, side))
    row, column = y // width, x // width
    along = (column - row) % (2 * length)
    level, down = along < length, 2 * length - 1 - along
    plank = np.where(level, row, row - down), np.where(level, column - along, column)
    across = np.where(level, y, x) % width
    lengthwise = np.where(level, along * width + x % width, down * width + y % width)
    shades = np.where(
        (across < 2) | (lengthwise < 2), 0.15, random.uniform(0.6, 1.2, (64, 64))[plank]
    )
    return np.round(
        shades[..., None] * [190, 140, 90] + random.normal(0, 1, (side, side, 1))
    ).astype("u1")


@pytest.mark.slow
@pytest.mark.parametrize("image", [herringbone(), tiled_floor(512, 8), tiled_floor(510, 5)])
def test_planks_and_large_tiles_stay_whole_and_in_step(image):
    hole = np.zeros(image.shape[:2], bool)
    hole[170:350, 150:340] = True
    filled = texcodec.fill(None, image * ~hole[..., None], hole)
    joints, found = (own.max(axis=2) < 60 for own in (image, filled))
    assert np.mean(found[joints & hole]) > 0.85
    faces, _ = ndimage.label(~ndimage.maximum_filter(joints, 5))
    spreads = [filled[faces == label].std(axis=0).max() for label in np.unique(faces[hole])[1:]]
    assert max(spreads) < 8
