import numpy as np
import pytest
from helpers import FLOOR, sample
from PIL import Image

import texcodec
from texcodec.datatypes import Sample
from texcodec.metrics.distance import between, signature
from texcodec.models.common.choosing import spread_boxes


@pytest.mark.slow
def test_the_distance_of_a_large_image_sees_its_layout_and_its_grain():
    source = np.asarray(Image.open(FLOOR))
    blocks = source.reshape(16, 64, 16, 64, 3).swapaxes(1, 2).reshape(256, 64, 64, 3)
    shuffled = np.random.default_rng(0).permutation(blocks).reshape(16, 16, 64, 64, 3)
    blurred = Image.open(FLOOR).reduce(8).resize((1024, 1024), Image.BICUBIC)
    moved = texcodec.distance(source, np.roll(source, (300, 500), (0, 1)))
    assert texcodec.distance(source, source) == 0
    assert texcodec.distance(source, shuffled.swapaxes(1, 2).reshape(source.shape)) > 1.5 * moved
    assert texcodec.distance(source, blurred) > 1.5 * moved


def test_a_small_source_is_seen_at_one_scale():
    source, other = sample("rock"), np.asarray(Image.open(FLOOR))
    pieces = [Sample(other).crop(*box).pixels for box in spread_boxes(Sample(other))]
    assert texcodec.distance(source, other) == between(signature([source]), signature(pieces))
    assert 0 < texcodec.distance(other, other[:16, :16]) < np.inf


@pytest.mark.parametrize("side", [32, 64, 128, 200])
def test_a_small_image_is_nearer_to_itself_rolled_than_to_another(side):
    gravel = sample("gravel", side)
    rolled = texcodec.distance(gravel, np.roll(gravel, (side // 3, side // 2), (0, 1)))
    assert rolled < min(50, texcodec.distance(gravel, sample("brick", side)))
