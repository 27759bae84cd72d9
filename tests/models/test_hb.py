import numpy as np
import pytest
from helpers import detail, sample, seam, stream

import texcodec


def grain(image):
    """How much stronger the steps across are than the steps down."""
    return detail(image) / detail(image.swapaxes(0, 1))


def test_32_bytes_are_enough():
    source = sample("granite")
    data = texcodec.encode(source, model="hb", max_bytes=32)
    assert len(data) <= 32
    assert texcodec.decode(data).std() == pytest.approx(source.std(), rel=0.1)


@pytest.mark.parametrize(
    ("options", "oriented"),
    [
        ({"orientations": 1}, False),
        ({"orientations": 2}, True),
        ({"levels": 2, "iterations": 9}, True),
        ({"pyramid": "laplacian"}, False),
    ],
)
def test_only_an_oriented_pyramid_keeps_a_direction(options, oriented):
    source = sample("gravel", 32).repeat(6, axis=0)
    decoded = texcodec.decode(texcodec.encode(source, model="hb", **options), size=(96, 96))
    assert (grain(decoded) > 1.3) == oriented


def test_a_two_level_histogram_is_matched():
    source = np.where(sample("gravel") > 150, np.uint8(220), np.uint8(30))
    decoded = texcodec.decode(texcodec.encode(source, model="hb", max_bytes=128))
    assert np.mean(decoded > 125) == pytest.approx(np.mean(source > 125), abs=0.04)
    assert np.mean(np.abs(decoded - 125.0) > 70) > 0.9


@pytest.mark.slow
def test_slices_of_a_solid_look_like_the_flat_texture_along_every_axis():
    data = stream("hb", "granite")
    solid, flat = texcodec.decode(data, size=(64, 56, 48)), texcodec.decode(data)
    assert solid.shape == (48, 56, 64, 3)
    for axis in range(3):
        slices = np.moveaxis(solid, axis, 0)[::8]
        assert np.mean([detail(cut) for cut in slices]) == pytest.approx(detail(flat), rel=0.15)
        assert np.median([seam(cut) for cut in slices]) < 1.2
    assert texcodec.decode(data, size=(3, 2, 1)).shape == (1, 2, 3, 3)
    with pytest.raises(texcodec.InputError, match="hb"):
        texcodec.decode(stream("ps"), size=(8, 8, 8))
