import numpy as np
import pytest
import pywt

from texcodec.signal import decorrelation, lifting

RANDOM = np.random.default_rng(0)
LOW_GAIN = 1.230174


@pytest.mark.slow
@pytest.mark.parametrize("height", range(1, 41))
def test_every_size_is_exactly_reversible(height):
    for width in range(1, 41):
        planes = RANDOM.integers(-(2**16), 2**16, (height, width))
        assert np.array_equal(lifting.idwt(lifting.dwt(planes, 4), 4), planes)


@pytest.mark.parametrize(("mode", "margin"), [("periodization", 0), ("reflect", 2)])
def test_bands_are_those_of_pywavelets_within_rounding(mode, margin):
    image = RANDOM.integers(0, 256, (32, 48))
    ours = lifting.dwt(image, 1, periodic=not margin)
    low, (down, across, both) = pywt.dwt2(image, "bior4.4", mode)
    gain = LOW_GAIN**2 / 2
    expected = [low * gain, -across, -down, both / gain]
    for band, theirs in zip(lifting.bands(image.shape, 1), expected, strict=True):
        assert np.abs(ours[lifting.box(band)] - theirs[margin:, margin:][:16, :24]).max() < 5


def test_every_shift_holds_the_transform_of_each_shifted_image():
    image = RANDOM.integers(0, 4096, (1, 96, 96))
    second = lifting.every_shift(lifting.every_shift(image, 0)[0], 1)
    for y, x in ((0, 0), (1, 3)):
        decimated = lifting.dwt(image[:, y:, x:][:, :88, :88], 2)
        for values, band in zip(second, lifting.bands((88, 88), 2), strict=False):
            inner = np.s_[5:-5, 5:-5]
            assert np.array_equal(
                values[0, y::4, x::4][:22, :22][inner], decimated[0][lifting.box(band)][inner]
            )


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 9])
def test_the_colour_transform_is_reversible(channels):
    pixels = RANDOM.integers(0, 30000, (9, 7, 1)) + RANDOM.integers(0, 30000, (9, 7, channels))
    colour = decorrelation.fit(pixels.reshape(-1, channels))
    assert np.array_equal(colour.pixels(colour.planes(pixels, 0), 0, 65535), pixels)
