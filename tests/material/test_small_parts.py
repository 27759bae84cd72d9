"""No decision about a whole map overlooks a small part of it."""

import io

import numpy as np
import pytest
from helpers import FLOOR, normals_of, quickly, sample, small_material
from PIL import Image
from scipy import ndimage

import texcodec
from texcodec.material import fields, loading
from texcodec.material.filtered.source import source_of

SHAPE = 512, 512
"""Large enough that only some of the pixels are sampled."""
COLOUR = np.asarray(Image.open(FLOOR))[:512, :512]
GREY = COLOUR[..., 1]
NORMALS = normals_of(ndimage.gaussian_filter(GREY.astype(float), 1), 20)
PART = np.s_[201:209, 301:317]


def split(maps):
    loaded = loading.load(maps, set(), texcodec.Limits())
    return fields.split(loaded, SHAPE, np.s_[:, :], None)


def marked(pixels, value, part=PART):
    pixels = pixels.copy()
    pixels[part] = value
    return pixels


def as_jpeg(pixels):
    Image.fromarray(pixels).save(file := io.BytesIO(), "jpeg", quality=97, subsampling=0)
    return np.asarray(Image.open(file))


@pytest.mark.parametrize("part", [PART, np.s_[201, 301]], ids=["a patch", "one pixel"])
def test_each_channel_of_a_small_light_is_stored(part):
    black = np.zeros((*SHAPE, 3), np.uint8)
    found = split({"a_emission": marked(black, (110, 155, 160), part)})
    assert [codes[201, 301] // fields.LEVEL for codes in found.codes] == [110, 155, 160]


def test_a_dim_light_keeps_its_hue_beside_a_very_bright_white_one():
    lights = marked(np.zeros((*SHAPE, 3), np.float32), (0.2, 0.5, 0.9))
    assert len(split({"a_emission": marked(lights, 200, np.s_[:64, :64])}).codes) == 3


def test_a_faint_mark_is_no_constant():
    assert len(split({"a_emission": marked(np.zeros(SHAPE, np.uint8), 4)}).codes) == 1


@pytest.mark.parametrize("inverted", [False, True])
def test_a_noisy_copy_is_shared_unless_a_small_part_differs(inverted):
    first, second = ~GREY if inverted else GREY, as_jpeg(GREY)
    assert len(split({"a_ao": first, "a_rough": second}).codes) == 1
    assert len(split({"a_ao": first, "a_rough": marked(second, GREY[PART] // 2)}).codes) == 2


def test_noisy_twins_of_normals_are_shared_unless_a_small_part_differs():
    twin = as_jpeg(NORMALS ^ np.uint8([0, 255, 0]))
    maps = {"a_normal_gl": as_jpeg(NORMALS), "a_normal_dx": twin}
    assert len(split(maps).codes) == 3
    assert len(split(maps | {"a_normal_dx": marked(twin, (204, 128, 230))}).codes) == 6


def test_normals_that_are_flat_across_are_no_copy_of_others():
    slight = marked(np.full_like(NORMALS, (128, 128, 255)), (204, 128, 230))
    slight[..., 1] = np.linspace(100, 156, 512)
    flat = marked(slight, 128, np.s_[..., 0])
    assert len(split({"a_normal": slight, "a_normal_2": flat}).codes) == 6


def test_z_is_stored_for_a_small_part_that_points_inwards():
    assert source_of(split({"a_normal": NORMALS})).channels.unit_z
    assert not source_of(split({"a_normal": marked(NORMALS, (204, 128, 25))})).channels.unit_z


def test_a_small_part_shows_that_blue_is_not_z():
    with pytest.warns(texcodec.TexcodecWarning, match="blue of a_normal is not its normals' z"):
        found = split({"a_normal": marked(NORMALS, (140, 128, 90))})
    assert found.codes[0][PART] / fields.LEVEL == pytest.approx(140, abs=1)


def test_packed_maps_that_look_like_flat_normals_but_for_a_mark_are_not_normalised():
    arm = marked(np.full_like(NORMALS, (128, 128, 255)), (128, 128, 128))
    assert split({"a_arm": arm}).maps[0].role == "packed"


def test_one_coloured_pixel_makes_an_unnamed_map_the_colour():
    grey = np.dstack([GREY] * 3)
    assert split({"a_b": marked(grey, (200, 0, 0), np.s_[1, 1])}).maps[0].role == "colour"


@pytest.mark.slow
@pytest.mark.parametrize("model", ["filters", "cascade"])
def test_a_small_mark_keeps_its_hue_on_a_grey_texture(model):
    # It is neither the darkest nor the lightest place, and too faint to show in a covariance.
    source = np.dstack([np.tile(sample("gravel", 128), (2, 2))] * 3)
    source[101:105, 61:65] = 140, 120, 110
    source[::2, :2], source[1::2, :2] = 0, 255
    red, _, blue = np.moveaxis(texcodec.decode(quickly(source, 30000, model=model)), 2, 0)
    assert np.mean(red[101:105, 61:65].astype(int) - blue[101:105, 61:65]) > 10


@pytest.mark.slow
def test_a_soft_cyan_light_stays_cyan_and_in_its_place():
    glow = ndimage.gaussian_filter(marked(np.zeros((96, 96)), 1, np.s_[40:48, 30:46]), 1)
    light = np.round(glow[..., None] * (110, 155, 160)).astype(np.uint8)
    data = quickly({"a_color": small_material()["rock_color"], "a_emission": light}, model="auto")
    decoded = texcodec.decode_material(data)["a_emission"]
    assert decoded[42:46, 33:43].mean(axis=(0, 1)) == pytest.approx((110, 155, 160), abs=15)
    assert decoded[:30].mean() < 2
