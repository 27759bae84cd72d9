"""Maps as bakers write them: with a background outside the UV islands, and in any colours."""

import warnings

import numpy as np
import pytest
from helpers import normals_of
from scenes import coloured, file_of, grain, pack
from scipy import ndimage

import texcodec

pytestmark = pytest.mark.slow
ISLAND = np.s_[8:72, 16:80]
BUMPS = normals_of(ndimage.gaussian_filter(grain(1, 1, (96, 96)) * 1.0, 2.5), 60)
BACKGROUNDS = {
    "black": (0, 0, 0),
    "white": (255, 255, 255),
    "under mid-grey": (127, 127, 127),
    "over mid-grey": (128, 128, 128),
    "transparent": (0, 0, 0, 0),
}
LAVENDER = (grain(2, 3) - grain(2, 3).mean(axis=(0, 1))) / 6 + (128, 128, 247)
"""Colours or data that pass for normals."""


def baked(background):
    pixels = np.full((96, 96, len(background)), background, np.uint8)
    pixels[ISLAND] = np.dstack([BUMPS, np.full((96, 96), 255)])[ISLAND][..., : len(background)]
    return pixels


def heavy(pixels):
    """A file that is worth packing, however well PNG does on it."""
    return file_of(np.uint8(pixels)) + bytes(40_000)


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_normals_are_packed_as_normals_whatever_lies_around_their_islands(background):
    out, rows = pack([heavy(baked(BACKGROUNDS[background]))], {"normalTexture": {"index": 0}})
    assert out.packed(0), rows
    data, name = out.packed(0)
    assert texcodec.info(data).roles[name] == "normal"
    error = texcodec.decode_material(data)[name][..., :3] - BUMPS.astype(float)
    assert np.abs(error[ISLAND][4:-4, 4:-4]).mean() < 0.3 * BUMPS[..., :2].std()


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_a_background_is_no_reason_to_doubt_the_name_of_a_normal_map(background):
    with warnings.catch_warnings():
        warnings.simplefilter("error", texcodec.TexcodecWarning)
        data = texcodec.encode_material({"normal": baked(BACKGROUNDS[background])}, effort=1)
    assert texcodec.info(data).roles == {"normal": "normal"}


def extension(name, slot):
    return {"extensions": {f"KHR_materials_{name}": {slot: {"index": 0}}}}


SLOTS = {
    "colour": coloured(0),
    "metallic-roughness": {"pbrMetallicRoughness": {"metallicRoughnessTexture": {"index": 0}}},
    "occlusion": {"occlusionTexture": {"index": 0}},
    "specular": extension("specular", "specularColorTexture"),
    "anisotropy": extension("anisotropy", "anisotropyTexture"),
    "sheen": extension("sheen", "sheenColorTexture"),
    "unknown": extension("later", "newTexture"),
}


@pytest.mark.parametrize("slot", SLOTS)
def test_what_passes_for_normals_in_another_slot_keeps_its_values(slot):
    data, name = pack([heavy(LAVENDER)], SLOTS[slot], check=False)[0].packed(0)
    means = texcodec.decode_material(data)[name].mean(axis=(0, 1))
    assert np.abs(means - np.uint8(LAVENDER).mean(axis=(0, 1))).max() < 1.5


def test_a_grey_image_in_the_slot_of_normals_keeps_its_values():
    grey = grain(3, 1)
    data, name = pack([heavy(grey)], {"normalTexture": {"index": 0}}, check=False)[0].packed(0)
    assert abs(texcodec.decode_material(data)[name].mean() - grey.mean()) < 1.5
