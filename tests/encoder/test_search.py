"""Budgets that are chosen by how the decode looks."""

import numpy as np
import pytest
from helpers import WALL, sample
from PIL import Image

import texcodec
from texcodec.encoder import search
from texcodec.work import Work


@pytest.mark.parametrize(
    ("distances", "chosen"),
    [((30, 29, 5), 256), ((30, 20, 19), 1024), ((30, 20, 10), 4096)],
)
def test_with_no_budget_more_bytes_must_clearly_help(distances, chosen):
    by_budget = dict(zip((256, 1024, 4096), distances, strict=True))

    def attempt(budget, work):
        return search.Trial(bytes(budget), by_budget[budget])

    assert len(search.best_value(attempt, 4096, Work())) == chosen


@pytest.mark.slow
def test_a_looser_distance_takes_fewer_bytes_and_is_met():
    source, sizes = sample("rock", 128), []
    for distance in (40, 3):
        data = texcodec.encode(source, max_distance=distance)
        assert texcodec.distance(source, texcodec.decode(data)) <= distance
        sizes.append(len(data))
    assert 2 * sizes[0] < sizes[1]


def test_a_distance_that_the_bytes_do_not_allow_gets_a_warning():
    with pytest.warns(texcodec.TexcodecWarning, match="distance 2 was missed"):
        assert len(texcodec.encode(sample("gravel", 96), max_distance=2, max_bytes=200)) <= 200
    with pytest.raises(texcodec.InputError, match="max_distance"):
        texcodec.encode(sample("gravel", 96), max_distance=-1)


@pytest.mark.slow
def test_without_a_budget_a_wall_takes_more_than_noise():
    noise = np.random.default_rng(0).normal(128, 20, (600, 600)).astype(np.uint8)
    wall = texcodec.encode(Image.open(WALL).resize((600, 600)), format_version=2)
    assert len(texcodec.encode(noise, format_version=2)) < 700 < len(wall) <= 16 * 600
    wall = texcodec.encode(Image.open(WALL).resize((600, 600)), effort=1)
    assert len(texcodec.encode(noise, effort=1)) <= 1600 < 4000 < len(wall) <= 16 * 600
