"""Maps that statistics alone would spoil: a few colours, faint hues, and very bright light."""

import numpy as np
import pytest
from helpers import small_material
from scipy import ndimage

import texcodec

COLOUR, HEIGHT, NORMALS, ROUGHNESS = small_material(64).values()


def coded(maps, **settings):
    return texcodec.decode_material(texcodec.encode_material(maps, effort=1, **settings))


def colours_of(image):
    return {tuple(colour) for colour in image.reshape(-1, image.shape[-1])}


def patches(count, side, seed):
    random = np.random.default_rng(seed)
    labels = random.integers(count, size=(side // 4, side // 4)).repeat(4, 0).repeat(4, 1)
    return random.integers(256, size=(count, 3), dtype=np.uint8)[labels]


@pytest.mark.slow
@pytest.mark.parametrize("side", [64, 32], ids=["at full size", "as a smaller map"])
def test_pixel_art_and_an_id_map_keep_exactly_their_colours(side):
    maps = {"a_color": patches(8, 64, 0), "a_id": patches(3, side, 1), "a_normal": NORMALS}
    decoded = coded(maps)
    for name in ("a_color", "a_id"):
        assert colours_of(decoded[name]) == colours_of(maps[name])
        # The places are lossy: random patches are the costliest picture, and some borders move.
        assert (decoded[name] == maps[name]).all(axis=2).mean() > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hb", "filters"])
def test_a_second_colour_map_keeps_a_faint_hue(model):
    grey = ROUGHNESS.reshape(64, 64).clip(10, 240).T
    second = np.dstack([grey + 3, grey, grey - 3])
    decoded = coded({"a_color": COLOUR, "a_color_2": second}, model=model)["a_color_2"]
    assert np.diff(decoded.mean(axis=(0, 1))) == pytest.approx([-3, -3], abs=1)


@pytest.mark.slow
def test_glowing_cracks_stay_where_they_are_beside_very_bright_spots():
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(64, 64)), 5, mode="wrap")
    glow = np.maximum(1 - np.abs(field) / (0.25 * field.std()), 0).astype(np.float32)
    glow[10:12, 20:22] = glow[40:42, 50:52] = 80
    maps = {"a_color": COLOUR, "a_emission": glow[..., None] * np.float32([1, 0.4, 0.1])}
    red = coded(maps)["a_emission"][..., 0]
    # Other cracks give up to 0.004 and 0.006. A fit that stains the dark gives 0.011 and 0.1.
    assert np.abs(np.minimum(red, 1) - np.minimum(glow, 1)).mean() < 0.008
    assert red[~ndimage.binary_dilation(glow > 0, iterations=3)].max() < 0.04
    assert red[10:12, 20:22].mean() > 60


@pytest.mark.slow
def test_occlusion_in_a_normal_maps_blue_is_not_lost_in_silence():
    packed = NORMALS.copy()
    packed[..., 2] = np.linspace(60, 255, 64)
    with pytest.warns(texcodec.TexcodecWarning, match="blue of a_normal is not its normals' z"):
        decoded = coded({"a_color": COLOUR, "a_normal": packed}, model="filters")["a_normal"]
    assert decoded.std(axis=(0, 1))[:2] == pytest.approx(NORMALS.std(axis=(0, 1))[:2], rel=0.15)
    assert decoded[..., 2].mean() == pytest.approx(NORMALS[..., 2].mean(), abs=3)
