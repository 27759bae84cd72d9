"""Hue, palettes, alpha and lighting: what a model alone would lose."""

import warnings

import numpy as np
import pytest
from helpers import FLOOR, MODELS, correlation, sample
from PIL import Image
from scipy import ndimage

import texcodec

EVERY = ["auto", *MODELS, "cascade"]
VIEWS = ({}, {"size": (150, 110), "seed": 1}, {"window": (10**9, -5, 300, 200)})
pytestmark = pytest.mark.filterwarnings("ignore::texcodec.TexcodecWarning")


def colours(pixels):
    return set(map(tuple, np.atleast_3d(pixels).reshape(-1, np.atleast_3d(pixels).shape[2])))


def decodes(image, model, budget=1024):
    data = texcodec.encode(image, model=model, max_bytes=budget)
    assert len(data) <= budget
    return [texcodec.decode(data, **view) for view in VIEWS]


@pytest.mark.slow
@pytest.mark.parametrize("model", EVERY)
@pytest.mark.parametrize("tint", [(0, 1, 0), (3, 0, 1)])
def test_a_nearly_grey_texture_keeps_its_hue(model, tint):
    grey = sample("gravel", 96).astype(float)
    image = (np.round(grey - grey.mean() + 125.8).clip(0, 250)[..., None] + tint).astype(np.uint8)
    for decoded in decodes(image, model)[:2]:
        assert np.ptp(decoded.mean(axis=(0, 1)) - image.mean(axis=(0, 1))) <= 0.75


def test_a_stream_whose_hue_is_right_stays_in_format_1():
    for image in (sample("gravel", 64), np.dstack([sample("gravel", 64)] * 3)):
        for model in ("ps", "hb", "dwt", "hybrid"):
            assert texcodec.info(texcodec.encode(image, model=model, max_bytes=400)).version == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "count"), [*((model, 16) for model in EVERY), ("auto", 4), ("dwt", 4), ("ps", 32)]
)
def test_a_few_colours_stay_exactly_those(model, count):
    image = np.asarray(Image.fromarray(sample("rubble_wall", 64)).quantize(count).convert("RGB"))
    for decoded in decodes(image, model):
        assert colours(decoded) <= colours(image)
        assert len(colours(decoded)) >= 0.75 * count


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_a_square_wave_gets_no_grey(dtype):
    wave = np.broadcast_to(np.arange(96) % 14 < 7, (96, 96))
    levels = {"uint8": (30, 220), "uint16": (999, 60001), "float32": (0, 1)}[dtype]
    image = np.where(wave, *levels).astype(dtype)
    for model in ("auto", "ps"):
        assert all(colours(output) == colours(image) for output in decodes(image, model, 256))


@pytest.mark.slow
def test_a_palette_holds_in_a_fill_a_solid_and_a_sprite_but_not_in_a_reduction():
    image = np.asarray(Image.fromarray(sample("rubble_wall", 64)).quantize(5).convert("RGB"))
    data, hole = texcodec.encode(image, model="hb", max_bytes=200), np.tri(64, k=-20, dtype=bool)
    assert colours(texcodec.fill(data, image, hole)) == colours(image)
    assert colours(texcodec.decode(data, size=(16, 16, 16)).reshape(256, 16, 3)) <= colours(image)
    assert len(colours(texcodec.decode(data, scale=0.5))) > 50
    sprite = (
        np.dstack([image, np.full((64, 64), 255, np.uint8)])
        * (sample("gravel", 64) > 90)[..., None]
    )
    assert all(colours(output) <= colours(sprite) for output in decodes(sprite, "auto"))


def test_a_palette_that_the_budget_cannot_afford_is_left_out():
    image = np.asarray(Image.fromarray(sample("rubble_wall", 64)).quantize(32).convert("RGB"))
    assert "tone" not in texcodec.info(texcodec.encode(image, model="ps", max_bytes=60)).parts


def test_hard_alpha_outlasts_a_palette_that_is_left_out():
    image = np.asarray(Image.fromarray(sample("rubble_wall", 64)).quantize(30).convert("RGB"))
    sprite = np.dstack([image, np.full((64, 64), 255, np.uint8)])
    sprite[sample("gravel", 64) <= 90] = 0
    decoded = texcodec.decode(texcodec.encode(sprite, model="ps", max_bytes=100))
    assert len(colours(decoded)) > 100
    assert np.unique(decoded[..., 3]).tolist() == [0, 255]


def blobs():
    return ndimage.gaussian_filter(sample("gravel", 96).astype(float), 2)


@pytest.mark.slow
@pytest.mark.parametrize("model", EVERY)
def test_a_hard_alpha_stays_hard(model):
    alpha = (blobs() > np.quantile(blobs(), 0.3)) * np.uint8(255)
    for decoded in decodes(np.dstack([sample("rock", 96), alpha]), model):
        assert set(np.unique(decoded[..., 3])) == {0, 255}
        # Large patches of so few blobs have from 0.18 to 0.37, by the seed.
        slack = 0.15 if model == "cascade" else 0.1
        assert np.mean(decoded[..., 3] == 0) == pytest.approx(0.3, abs=slack)


@pytest.mark.slow
@pytest.mark.parametrize("model", EVERY)
def test_what_is_opaque_beside_a_soft_alpha_stays_opaque(model):
    alpha = np.clip(255 + 6 * (blobs() - np.quantile(blobs(), 0.2)), 100, 255).astype(np.uint8)
    for decoded in decodes(np.dstack([sample("rock", 96), alpha]), model):
        assert np.mean(decoded[..., 3] == 255) == pytest.approx(0.8, abs=0.1)
        assert alpha.min() <= decoded[..., 3].min() < 200


def test_a_lossless_copy_stays_lossless_under_a_tone():
    lit = (sample("gravel", 64) * np.linspace(0.3, 1, 64)).astype(np.uint8)
    soft = np.dstack([sample("gravel", 64), np.clip(2 * blobs()[:64, :64], 1, 255).astype("u1")])
    for image in (lit, soft, np.dstack([lit, soft[..., 1]])):
        data = texcodec.encode(image, model="dwt", max_bytes=20000)
        assert np.array_equal(texcodec.decode(data), image)


def blotchiness(pixels):
    return ndimage.gaussian_filter(pixels.astype(float), 20, mode="wrap").std() / pixels.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "budget"), [("auto", 128), ("auto", 4096), ("hb", 128), ("dwt", 8192), ("tsvq", 4096)]
)
def test_a_new_sample_of_a_lit_texture_is_even(model, budget):
    even, lit = (
        texcodec.decode(texcodec.encode(image, model=model, max_bytes=budget), size=(384, 384))
        for image in (
            sample("gravel"),
            (sample("gravel") * np.linspace(0.55, 1.15, 256)).clip(0, 255).astype("u1"),
        )
    )
    assert blotchiness(lit) < 1.4 * blotchiness(even)


def test_the_source_keeps_its_lighting_in_its_own_layout():
    lit = (sample("gravel", 128) * np.linspace(0.55, 1.15, 128)).clip(0, 255).astype(np.uint8)
    data = texcodec.encode(lit, model="hybrid", max_bytes=2048)
    assert texcodec.parse(data)["toned"]["has_lighting"]
    decoded = texcodec.decode(data)
    assert correlation(decoded.mean(axis=0), lit.mean(axis=0)) > 0.97
    assert decoded[:, -16:].mean() == pytest.approx(lit[:, -16:].mean(), rel=0.05)


@pytest.mark.slow
def test_a_large_source_keeps_its_hue():
    grey = np.asarray(Image.open(FLOOR).convert("L"), float)[:600, :600]
    image = (
        np.round(1.5 * (grey - grey.mean()) + 125.8).clip(0, 254)[..., None] + (0, 1, 0)
    ).astype("u1")
    for model in ("auto", "hb"):
        decoded = texcodec.decode(texcodec.encode(image, model=model, max_bytes=1024, effort=1))
        assert np.ptp(decoded.mean(axis=(0, 1)) - image.mean(axis=(0, 1))) <= 0.75


def test_a_small_crop_of_a_texture_is_not_taken_for_a_picture():
    with warnings.catch_warnings(action="error"):
        texcodec.encode(sample("rock")[:67, :131], max_bytes=64)
