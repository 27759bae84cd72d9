"""New arrangements of a whole texture."""

import warnings
from functools import cache

import numpy as np
import pytest
from helpers import FLOOR, correlation, reduced, seam, tiled_floor, wall_stream
from PIL import Image

import texcodec


@cache
def tiles():
    return texcodec.encode(tiled_floor(), model="cascade", max_bytes=3000)


def joints(pixels):
    """The rows at which a dark line that runs all the way across begins."""
    dark = (pixels.max(axis=2) < 70).mean(axis=1) > 0.9
    return np.flatnonzero(dark & ~np.roll(dark, 1))


@pytest.mark.slow
@pytest.mark.parametrize(("size", "seed"), [((384, 384), 1), ((768, 768), 2), ((1000, 530), 3)])
def test_joints_run_straight_and_tiles_keep_one_colour(size, seed):
    decoded = texcodec.decode(tiles(), size=size, seed=seed)
    rows, columns = joints(decoded), joints(decoded.swapaxes(0, 1))
    assert np.allclose(np.divide(size, (len(columns), len(rows))), 64, rtol=0.1)
    for starts, side in ((columns, size[0]), (rows, size[1])):
        assert np.ptp(np.diff(starts, append=starts[0] + side)) <= 3
    twice = np.tile(decoded, (2, 2, 1)).astype(float)
    spreads = [
        twice[y + 10 : y + 54, x + 10 : x + 54].std(axis=(0, 1)) for y in rows for x in columns
    ]
    assert np.max(spreads) < 12


@pytest.mark.slow
def test_a_large_output_is_neither_its_source_repeated_nor_mirrored():
    source = np.asarray(Image.open(FLOOR).reduce(4))
    data = texcodec.encode(source, model="cascade", max_bytes=3000)
    decoded = texcodec.decode(data, size=(768, 768), seed=1)
    assert seam(decoded) < 1.25
    grey = decoded.mean(axis=2) - decoded.mean()
    for copy in (grey, grey[::-1], grey[:, ::-1]):
        products = np.fft.irfft2(np.fft.rfft2(grey) * np.fft.rfft2(copy).conj()) / np.sum(grey**2)
        products[np.ix_(*[np.arange(-20, 21)] * 2)] = 0
        assert products.max() < 0.25


@pytest.mark.slow
def test_courses_of_unequal_heights_run_straight():
    decoded = texcodec.decode(wall_stream(), size=(3000, 2000), seed=1, scale=1, effort=2)
    dark = reduced(decoded, 4)[..., 1] < 150
    across = np.array([dark[y : y + 6].any(axis=0).mean() for y in range(len(dark) - 6)])
    assert np.count_nonzero((across > 0.9) & (np.roll(across, 1) <= 0.9)) in range(8, 13)


@pytest.mark.slow
def test_a_size_that_would_stretch_the_pattern_keeps_its_scale_and_names_a_better_one():
    with pytest.warns(texcodec.TexcodecWarning, match=r"tiles is (12[6-9]|130)x256"):
        decoded = texcodec.decode(tiles(), size=(150, 256), seed=1)
    assert np.allclose(np.diff(joints(decoded.swapaxes(0, 1))), 64, atol=2)


def test_an_output_under_one_cell_is_a_crop():
    with warnings.catch_warnings(action="error"):
        decoded = texcodec.decode(tiles(), size=(40, 30), seed=1)
    assert len(joints(decoded)) <= 1 >= len(joints(decoded.swapaxes(0, 1)))
    assert texcodec.decode(tiles(), size=(1, 1)).shape == (1, 1, 3)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 0.3])
def test_windows_agree_with_the_whole_and_with_each_other(scale):
    settings = {"seed": 5, "effort": 1, "scale": scale}
    whole = texcodec.decode(wall_stream(), size=(1500, 1100), **settings)
    part = texcodec.decode(
        wall_stream(), size=(1500, 1100), window=(1201, 333, 299, 401), **settings
    )
    assert np.array_equal(part, whole[333:734, 1201:])
    endless, far = texcodec.Decoder(wall_stream(), **settings), 10**17
    first, second = (
        endless.window(far, -far, 500, 300),
        endless.window(far + 377, 99 - far, 300, 300),
    )
    assert np.array_equal(first[99:, 377:], second[:201, :123])
    assert first.std(axis=(0, 1)).min() > 3


@pytest.mark.slow
def test_a_source_that_wraps_shows_its_layout_when_a_wrap_is_asked_for():
    assert np.array_equal(texcodec.decode(tiles(), tileable=True), texcodec.decode(tiles()))
    assert correlation(texcodec.decode(tiles()), tiled_floor()) > 0.95
    assert correlation(texcodec.decode(tiles(), seed=1), tiled_floor()) < 0.7
