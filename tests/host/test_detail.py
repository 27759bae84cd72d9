import numpy as np
import pytest
from helpers import sample, sky_over_granite
from scipy import ndimage

import texcodec

SCENE = sky_over_granite()


def blurred(pixels):
    return (
        ndimage.gaussian_filter(pixels.astype(float), 2, axes=(0, 1)).round().astype(pixels.dtype)
    )


def test_the_ground_is_texture_and_the_sky_is_not():
    labels = texcodec.find_textures(SCENE)
    assert not labels[:80].any()
    assert np.mean(labels[112:] > 0) > 0.9
    code = texcodec.pack_map(labels)
    assert len(code) < 20
    assert np.array_equal(texcodec.unpack_map(code, (256, 256)), labels)


def test_smooth_skin_is_no_texture_though_the_same_grain_in_grey_is():
    grain = np.random.default_rng(0).normal(0, 3, (128, 128, 1))
    skin, grey = (np.round(grain + tone).astype(np.uint8) for tone in ((200, 150, 125), (160,) * 3))
    assert not texcodec.find_textures(skin).any()
    assert texcodec.find_textures(grey).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        np.tile(sample("granite"), (2, 2, 1))[:300, :270],
        sample("granite")[:17, :33, 0],
        sample("granite")[..., :2] * np.uint16(257),
        sample("granite") / np.float32(255),
    ],
    ids=["several tiles", "tiny", "16 bits and alpha", "float"],
)
@pytest.mark.parametrize("version", [2, 3])
def test_a_detail_layer_serves_any_base(source, version):
    settings = {"max_bytes": 300, "format_version": version, "effort": 2}
    base = blurred(source) if source.dtype.kind == "u" else blurred(source * 255) / np.float32(255)
    data = texcodec.encode_detail(source, base, **settings, threads=2)
    restored = texcodec.add_detail(data, base, threads=2)
    assert len(data) <= 300 and texcodec.info(data).portable == (version == 3)
    assert data == texcodec.encode_detail(source, base, **settings, threads=1)
    assert np.array_equal(restored, texcodec.add_detail(data, base, threads=1))
    assert (restored.shape, restored.dtype) == (base.shape, base.dtype)
    assert texcodec.photo_distance(source, restored) < 0.8 * texcodec.photo_distance(source, base)
    if source.shape[-1] == 2:
        assert np.array_equal(restored[..., 1], base[..., 1])


def test_a_detail_layer_needs_its_base():
    data = texcodec.encode_detail(SCENE, blurred(SCENE), max_bytes=150, effort=1)
    with pytest.raises(texcodec.InputError, match="add_detail"):
        texcodec.decode(data)
    with pytest.raises(texcodec.InputError, match="made for 256x256 in colour"):
        texcodec.add_detail(data, SCENE[:100])
    with pytest.raises(texcodec.InputError, match="make them alike"):
        texcodec.encode_detail(SCENE, SCENE[..., 0], max_bytes=150)
    with pytest.raises(texcodec.BudgetError):
        texcodec.encode_detail(SCENE, SCENE, max_bytes=3)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [12, 30, 50, 70, 90, 120, 10**6])
def test_any_budget_is_kept_and_does_no_harm(budget):
    source = sample("granite")[:100, :120]
    data = texcodec.encode_detail(source, base := blurred(source), max_bytes=budget, effort=1)
    before, after = (
        texcodec.photo_distance(source, own) for own in (base, texcodec.add_detail(data, base))
    )
    assert len(data) <= budget and after <= (0.7 if budget >= 70 else 1) * before


@pytest.mark.parametrize("version", [2, 3])
def test_noise_does_not_fall_on_pure_black_or_white(version):
    grey = np.full((128, 128), 128, np.uint8)
    grainy = np.random.default_rng(0).normal(grey, 8).astype(np.uint8)
    layer = texcodec.encode_detail(grainy, grey, max_bytes=200, format_version=version)
    assert texcodec.add_detail(layer, grey).std() > 2
    for level in (0, 255):
        assert (texcodec.add_detail(layer, np.full_like(grey, level)) == level).all()
