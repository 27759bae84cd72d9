import warnings

import numpy as np
import pytest
from helpers import sample
from PIL import Image, ImageFilter

import texcodec


def test_the_model_follows_the_budget():
    source = sample("rubble_wall", 160)
    tiny, large = (texcodec.encode(source, max_bytes=budget) for budget in (64, 3000))
    assert [texcodec.info(data).model for data in (tiny, large)] == ["ps", "hybrid"]
    assert texcodec.distance(source, texcodec.decode(large)) < texcodec.distance(
        source, texcodec.decode(tiny)
    )


@pytest.mark.slow
def test_without_a_budget_plain_noise_takes_few_bytes():
    noise = np.random.default_rng(0).normal(128, 20, (256, 256)).astype(np.uint8)
    assert len(texcodec.encode(noise)) <= 256
    assert 900 < len(texcodec.encode(sample("rubble_wall"))) <= 4096  # whose stones need a picture


def test_a_logo_gets_a_warning_and_a_texture_none():
    logo = np.where(np.hypot(*(np.indices((128, 128)) - 64)) < 30, np.uint8(20), np.uint8(240))
    with pytest.warns(texcodec.TexcodecWarning, match="--region"):
        texcodec.encode(logo, max_bytes=48)
    with warnings.catch_warnings(action="error"):
        texcodec.encode(sample("stone_blocks"), max_bytes=48)


def test_the_distance_ignores_place_and_sees_blur_and_colour():
    image = sample("granite")
    source, elsewhere = image[:128], image[128:]
    blurred = Image.fromarray(source).filter(ImageFilter.GaussianBlur(1.2))
    assert texcodec.distance(source, source) == 0
    near = texcodec.distance(source, elsewhere)
    assert near < texcodec.distance(source, blurred)
    assert near < texcodec.distance(source, source // np.uint8([1, 1, 2]))
    assert texcodec.distance(source, sample("gravel", 16)) > near


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hb", "dwt"])
def test_wide_features_of_a_large_source_survive_in_windows_too(model):
    def wide_contrast(image):
        return np.asarray(Image.fromarray(image).reduce(128)).std()

    blobs = np.random.default_rng(0).integers(0, 128, (7, 9), np.uint8)
    source = np.tile(sample("gravel") // 2, (8, 10)) + np.asarray(
        Image.fromarray(blobs).resize((2560, 2048), Image.BILINEAR)
    )
    data = texcodec.encode(source, model=model, max_bytes=1024)
    decoder = texcodec.Decoder(data, size=(2000, 1500))
    decoded = decoder.decode()
    assert "wide features" in texcodec.info(data).parts
    assert wide_contrast(decoded) == pytest.approx(wide_contrast(source), rel=0.35)
    assert np.array_equal(decoder.window(1701, 903, 299, 200), decoded[903:1103, 1701:])


def test_a_large_source_is_sampled_all_over():
    source = np.tile(sample("gravel") // 4, (4, 4))
    source[512:, 512:] += 150
    assert texcodec.analyze(source)["mean"][0] == pytest.approx(source.mean(), abs=20)
