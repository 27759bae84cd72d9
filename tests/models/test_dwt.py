import io

import numpy as np
import pytest
from helpers import sample
from PIL import Image

import texcodec
from texcodec.models.dwt.sampler import sample_level


@pytest.mark.parametrize("depth", [np.uint8(1), np.uint16(251)])
def test_enough_bytes_are_lossless(depth):
    source = sample("rock")[:61, :47] * depth
    data = texcodec.encode(source, model="dwt", max_bytes=10**6)
    assert np.array_equal(texcodec.decode(data), source)
    assert not np.array_equal(texcodec.decode(data, tileable=True), source)


def test_the_coefficient_coder_keeps_up_with_jpeg_2000():
    source, file = sample("gravel"), io.BytesIO()
    Image.fromarray(source).save(
        file, "JPEG2000", no_jp2=True, irreversible=True, quality_layers=[16]
    )
    ours = texcodec.decode(
        texcodec.encode(source, model="dwt", max_bytes=len(file.getvalue()), sample_size=256)
    )
    errors = [
        np.mean((np.asarray(decoded, float) - source) ** 2) for decoded in (ours, Image.open(file))
    ]
    assert 10 * np.log10(errors[0] / errors[1]) < 1


def test_a_two_level_image_gets_no_new_levels():
    source = np.where(sample("gravel", 128) > 130, np.uint8(210), np.uint8(40))
    data = texcodec.encode(source, model="dwt", max_bytes=800)
    for size in ((128, 128), (700, 650)):
        assert set(np.unique(texcodec.decode(data, size=size, seed=1))) == {40, 210}


def test_an_oblique_grain_keeps_its_direction():
    line = np.random.default_rng(0).integers(0, 256, 64, np.uint8).repeat(3)
    data = texcodec.encode(line[np.indices((96, 96)).sum(axis=0)], model="dwt", max_bytes=3000)
    decoded = texcodec.decode(data, size=(192, 192), seed=1).astype(int)
    along, across = (np.abs(decoded - np.roll(decoded, (1, x), (0, 1))).mean() for x in (-1, 1))
    assert along < across / 3


def test_a_wider_parzen_window_shuffles_more_and_the_stop_level_is_heeded():
    def decoded(**options):
        data = texcodec.encode(
            sample("gravel", 64), model="dwt", max_bytes=10**5, levels=4, **options
        )
        return texcodec.decode(data, seed=1).astype(int)

    strict = decoded(parzen_width=0, stop_level=0)
    narrow, wide, stopped = (
        np.abs(decoded(parzen_width=width, stop_level=stop) - strict).mean()
        for width, stop in ((100, 0), (255, 0), (100, 5))
    )
    assert 0 < narrow < 0.5 * wide
    assert stopped != narrow  # the finest levels then follow their parents


def test_the_sampler_draws_from_inside_the_box_or_takes_the_nearest():
    random = np.random.default_rng(0)
    wanted, offered = (
        random.integers(0, 100, (6, 6, 2)),
        random.integers(0, 100, (9, 9, 2), np.int32),
    )
    leads, box = random.integers(0, 9, (6, 6, 4, 2)), np.array([15, 15])
    places = sample_level(wanted, offered, box, leads, random.integers(0, 2**31, (6, 6)), 2)
    for y, x in np.ndindex(6, 6):
        gaps = np.abs(np.roll(offered, (y % 2 * 2, x % 2 * 2), (0, 1)) - wanted[y, x])
        chosen, others = gaps[tuple(places[y, x])], gaps[tuple(leads[y, x].T)]
        nearest = (
            not (others <= box).all(axis=1).any()
            and chosen @ chosen <= (others**2).sum(axis=1).min()
        )
        assert (chosen <= box).all() or nearest
