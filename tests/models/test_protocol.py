"""What every model must do."""

import numpy as np
import pytest
from helpers import BUDGETS, MODELS, checkerboard, detail, sample, seam, stream

import texcodec

pytestmark = pytest.mark.parametrize("model", MODELS)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gravel", "rock"])
def test_a_decode_looks_like_its_source_and_tiles(model, name):
    source, data = sample(name, 96), stream(model, name)
    decoded = texcodec.decode(data, size=(160, 128), seed=1)
    assert decoded.shape == (128, 160, *source.shape[2:])
    # These two store a sample at the source's mean, but copy from it by neighbourhoods, and so
    # draw the rock's one dark crevice too seldom. Shifting the tone would misplace all the rest.
    slack = 1 / 3 if model in ("dwt", "tsvq") and name == "rock" else 1 / 4
    assert np.abs(decoded.mean(axis=(0, 1)) - source.mean(axis=(0, 1))).max() < slack * source.std()
    assert decoded.std() == pytest.approx(source.std(), rel=0.2)
    assert detail(decoded) == pytest.approx(detail(source), rel=0.25)
    assert texcodec.distance(source, decoded) < texcodec.distance(sample("bark", 96), decoded)
    assert seam(decoded) < 1.3


def test_the_budget_is_kept_and_used(model):
    assert 0.9 * BUDGETS[model] <= len(stream(model)) <= BUDGETS[model]
    facts = texcodec.info(stream(model))
    assert (facts.model, facts.size, facts.channels) == (model, (96, 96), 3)
    assert sum(facts.parts.values()) == facts.bytes == len(stream(model))


def test_too_small_a_budget_names_one_that_works(model):
    image = sample("rock", 64)
    with pytest.raises(texcodec.BudgetError) as refusal:
        texcodec.encode(image, model=model, max_bytes=9)
    smallest = refusal.value.smallest
    assert str(smallest) in str(refusal.value)
    assert (
        texcodec.decode(texcodec.encode(image, model=model, max_bytes=smallest)).shape
        == image.shape
    )
    with pytest.raises(texcodec.BudgetError):
        texcodec.encode(image, model=model, max_bytes=smallest - 1)


@pytest.mark.slow
def test_the_seed_decides_and_the_threads_do_not(model):
    one, two, other = (
        texcodec.decode(stream(model), size=(100, 70), seed=seed, threads=threads)
        for seed, threads in ((3, 1), (3, 2), (4, 1))
    )
    assert np.array_equal(one, two)
    assert np.abs(one - other.astype(int)).mean() > 5


@pytest.mark.slow
@pytest.mark.parametrize("size", [(1, 1), (2, 3), (1, 150), (47, 49), (701, 5), (67, 53)])
def test_any_size(model, size):
    assert texcodec.decode(stream(model, "gravel"), size=size, effort=1).shape == size[::-1]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(16, 16), (17, 39), (90, 16)])
def test_small_and_odd_sources(model, shape):
    image = sample("rock")[: shape[0], : shape[1]]
    decoded = texcodec.decode(
        texcodec.encode(image, model=model, max_bytes=BUDGETS[model]), effort=3
    )
    assert decoded.shape == image.shape
    assert abs(decoded.mean() - image.mean()) < image.std()


@pytest.mark.slow
def test_pixels_outside_the_mask_have_no_effect(model):
    image = sample("rock", 96)
    mask = np.abs(np.hypot(*(np.indices((96, 96)) - 48)) - 28) < 16
    streams = [
        texcodec.encode(
            np.where(mask[..., None], image, other), model=model, max_bytes=512, mask=mask
        )
        for other in (np.uint8(0), 255 - image)
    ]
    assert streams[0] == streams[1]
    assert detail(texcodec.decode(streams[0], seed=1)) > 0.5 * detail(image)


def test_a_region_is_a_crop(model):
    image, settings = sample("gravel"), {"model": model, "max_bytes": 300}
    assert texcodec.encode(image, region=(30, 10, 50, 40), **settings) == texcodec.encode(
        image[10:50, 30:80], **settings
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::texcodec.TexcodecWarning")
def test_degenerate_images(model):
    def through(image):
        return texcodec.decode(
            texcodec.encode(image, model=model, max_bytes=BUDGETS[model]), seed=1
        )

    flat = np.full((32, 32, 3), (200, 3, 77), np.uint8)
    assert np.array_equal(through(flat), flat)
    for pattern in (
        checkerboard(64, 8),
        checkerboard(64, 1),
        np.tile(np.uint8([0, 255]), (64, 32)),
    ):
        decoded = through(pattern)
        assert abs(decoded.mean() - 127) < 30
        assert decoded.std() > 70
    grey = through(np.dstack([sample("gravel", 64)] * 3))
    assert grey.shape == (64, 64, 3)
    assert np.array_equal(grey[..., 0], grey[..., 2])


def test_a_narrow_range_of_16_bits_keeps_its_depth(model):
    image = sample("rock", 64) + np.uint16(30000)
    decoded = texcodec.decode(texcodec.encode(image, model=model, max_bytes=BUDGETS[model]), seed=1)
    assert decoded.dtype == np.uint16
    assert abs(decoded.mean() - image.mean()) < 12
    assert decoded.std() == pytest.approx(image.std(), rel=0.25)


def test_alpha_stays_in_step_with_the_colour(model):
    colour = sample("rock", 64)
    image = np.dstack([colour, 255 - colour[..., 1] // 2])
    decoded = texcodec.decode(texcodec.encode(image, model=model, max_bytes=BUDGETS[model]), seed=1)
    assert np.corrcoef(decoded[..., 1].ravel(), decoded[..., 3].ravel())[0, 1] < -0.9


def test_analyze_and_synthesize(model):
    source = sample("gravel", 64)
    parameters = texcodec.analyze(source, model)
    assert any(isinstance(value, np.ndarray) for value in parameters.values())
    grown = texcodec.synthesize(parameters, (80, 64), seed=2)
    assert grown.shape == (64, 80)
    assert detail(grown) == pytest.approx(detail(source), rel=0.25)


@pytest.mark.slow
def test_windows_agree_with_the_whole_and_with_each_other(model):
    data, settings = stream(model, "gravel"), {"seed": 2, "effort": 1}
    decoder = texcodec.Decoder(data, size=(900, 700), **settings)
    whole = decoder.decode()
    assert seam(whole) < 1.3
    assert whole.std() == pytest.approx(sample("gravel", 96).std(), rel=0.2)
    part = texcodec.decode(data, size=(900, 700), window=(777, 333, 123, 301), **settings)
    assert np.array_equal(part, whole[333:634, 777:])
    endless, far = texcodec.Decoder(data, **settings), 10**15
    first = endless.window(far, -far, 300, 200)
    assert np.array_equal(first[50:, 100:], endless.window(far + 100, 50 - far, 200, 150))
    assert not np.array_equal(first, endless.window(0, 0, 300, 200))
