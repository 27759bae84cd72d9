"""Where the patches of a fill come from."""

import numpy as np
import pytest
from helpers import correlation, correlation_with_best_place, sample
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
