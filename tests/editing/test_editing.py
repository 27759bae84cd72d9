import numpy as np
import pytest
from helpers import MODELS, checkerboard, detail, sample, stream
from PIL import Image, ImageFilter

import texcodec


def border_step(image, mask):
    grey, steps = np.atleast_3d(image).mean(axis=2), []
    for axis in (0, 1):
        steps.append(np.abs(np.diff(grey, axis=axis))[np.diff(mask, axis=axis)])
    return np.concatenate(steps).mean()


def holes():
    mask = np.hypot(*(np.indices((256, 256)) - 70)) < 40
    mask[200:, 170:] = True
    return mask


@pytest.mark.parametrize("model", MODELS)
def test_fill_continues_the_known_pixels_and_leaves_them_alone(model):
    image, mask = sample("rock"), holes()
    filled = texcodec.fill(stream(model), np.where(mask[..., None], np.uint8(0), image), mask)
    assert np.array_equal(filled[~mask], image[~mask])
    assert np.array_equal(filled, texcodec.fill(stream(model), image, mask))
    # The stream is of a busier corner of the image than the holes lie in.
    assert 0.7 < border_step(filled, mask) / border_step(image, mask) < 1.5
    assert detail(filled[200:, 170:]) == pytest.approx(detail(sample("rock", 96)), rel=0.35)


def test_empty_full_and_large_masks():
    data, image = stream("hb", "gravel"), np.zeros((600, 90), np.float32) + np.float32(0.123456)
    assert np.array_equal(texcodec.fill(data, image, image > 1), image)
    full = texcodec.fill(data, image, image > 0)
    assert full.dtype == np.float32
    assert 255 * full.std() == pytest.approx(sample("gravel", 96).std(), rel=0.2)


def test_fill_and_extend_keep_a_pattern_in_step():
    board, mask = checkerboard(192, 12), np.zeros((192, 192), bool)
    mask[70:130, 60:125] = True
    assert np.mean((texcodec.fill(None, board * ~mask, mask) > 127) == (board > 127)) > 0.995
    extended = texcodec.extend(board[48:144, 48:144], (192, 192))
    assert np.array_equal(extended[48:144, 48:144], board[48:144, 48:144])
    assert np.mean((extended > 127) == (board > 127)) > 0.95


def test_what_cannot_be_filled_or_extended():
    image = sample("gravel", 64)
    with pytest.raises(texcodec.InputError, match="give a stream"):
        texcodec.fill(None, image, np.ones((64, 64), bool))
    with pytest.raises(texcodec.InputError, match="64x64"):
        texcodec.extend(image, (100, 60))


@pytest.mark.parametrize("model", ["ps", "dwt"])
def test_refine_restores_detail_and_keeps_layout_and_lighting(model):
    source = sample("gravel")
    lit = (source * 0.6 + np.linspace(0, 90, 256)).astype(np.uint8)
    blurred = np.asarray(Image.fromarray(lit).filter(ImageFilter.GaussianBlur(1.5)))
    data = texcodec.encode((source * 0.6).astype(np.uint8), model=model, region=(0, 0, 128, 128))
    mask = np.indices((256, 256))[0] < 200
    refined = texcodec.refine(data, blurred, mask=mask)
    assert np.array_equal(refined[~mask], blurred[~mask])
    assert detail(refined[:200]) == pytest.approx(detail(lit), rel=0.25)
    assert np.abs(refined[:200].mean(axis=0) - lit[:200].mean(axis=0)).mean() < 2
    assert np.corrcoef(refined.ravel(), lit.ravel())[0, 1] > 0.9
