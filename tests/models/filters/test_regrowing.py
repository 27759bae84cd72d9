"""Running the filters over an arranged layout."""

import driving
import numpy as np
import pytest
from helpers import conformance_streams, correlation, detail, floor_by_filters, seam
from scipy import ndimage

import texcodec
from texcodec.decoder.contents import content_of
from texcodec.limits import DEFAULT_LIMITS
from texcodec.models.filters import native
from texcodec.models.filters.regrowing import Regrown, exchanged
from texcodec.models.filters.steps import Places, steps_of
from texcodec.stream import container
from texcodec.tiling.planes import Tile
from texcodec.work import Work

NO_FEATURES = np.empty((0, 0, 0), np.int16)
STREAMS = conformance_streams("format_3")


@pytest.fixture
def built():
    if not native.available():
        driving.lacking("the C decoder is not built; run tools/make_native.py --build")


def parameters(name):
    content = content_of(container.unpack(STREAMS[name], DEFAULT_LIMITS))
    return getattr(content, "fields", content).parameters


def regrown(filters, periods, seed=1):
    """The filters over the source's own layout, repeated."""
    steps = steps_of(filters)
    layout = exchanged(steps.layout(0, (0, 0, *filters.shape))).transpose(1, 2, 0)
    return Regrown(filters, steps, Tile(layout), 0, periods, seed)


def test_with_the_source_s_noise_the_source_s_layout_grows_into_the_source(monkeypatch):
    def own_places(self, level, ranges):
        return Places(level, *(np.arange(*own).astype("u4") % (128 >> level) for own in ranges))

    monkeypatch.setattr(Regrown, "_places", own_places)
    grown = regrown(parameters("filters_colour"), [128, 128]).render((0, 0, 128, 128), Work())
    assert np.abs(grown - texcodec.decode(STREAMS["filters_colour"]).astype(int)).max() <= 1


@pytest.mark.usefixtures("built")
@pytest.mark.parametrize(
    "name",
    ["filters_pattern", "filters_palette", "filters_drawn_16_channels", "filtered_drawn"],
)
def test_c_and_numpy_grow_the_same_pixels(name, monkeypatch):
    def grown():
        return regrown(parameters(name), [None, 45]).render((10**12, 21, 19, 37), Work())

    in_c = grown()
    monkeypatch.setenv("TEXCODEC_NATIVE", "0")
    assert np.array_equal(in_c, grown())


@pytest.mark.usefixtures("built")
def test_c_refuses_planes_of_the_wrong_shape():
    filters = parameters("filters_colour")
    steps, places = steps_of(filters), Places(0, *np.zeros((2, 40), np.uint32))
    fine, coarse = np.zeros((4, 40, 40), np.int16), np.zeros((4, 20, 20), np.int16)
    coarsest = steps.octaves - 1
    assert steps.grown(coarsest, fine, (coarse, NO_FEATURES), places, True)[0].shape == (4, 20, 20)
    for call in (
        lambda: steps.grown(coarsest, fine, (coarse[:, 1:], NO_FEATURES), places, True),
        lambda: steps.grown(coarsest, fine[..., ::-1], (coarse, NO_FEATURES), places, True),
        lambda: steps.grown(coarsest + 1, fine, (coarse, NO_FEATURES), places, True),
        lambda: steps.grown(0, fine, (coarse, NO_FEATURES), places, True),
        lambda: steps.layout(1, (0, 60, 8, 8)),
        lambda: steps.codes(0, fine[1:]),
    ):
        with pytest.raises(ValueError, match="argument"):
            call()


@pytest.mark.slow
def test_no_grain_repeats():
    grey = texcodec.decode(floor_by_filters(), size=(2048, 2048), seed=1)[..., 1].astype("f4")
    grain = grey - ndimage.uniform_filter(grey, 3)
    piece = np.zeros_like(grain)
    piece[100:228, 100:228] = grain[100:228, 100:228]
    matches = np.fft.irfft2(np.fft.rfft2(grain) * np.fft.rfft2(piece).conj()) / np.sum(piece**2)
    matches[np.ix_(*[np.arange(-4, 5)] * 2)] = 0
    assert matches.max() < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("size", [(192, 160), (203, 149), (9, 1)])
def test_an_output_tiles_and_its_windows_fit_together(size):
    data = STREAMS["filters_colour"]
    whole = texcodec.decode(data, size=size, seed=2)
    (x, width), (y, height) = ((side // 3, side - side // 3) for side in size)
    part = texcodec.decode(data, size=size, seed=2, window=(x, y, width, height))
    assert np.array_equal(part, whole[y:, x:])
    assert min(size) < 16 or seam(whole) < 1.25


@pytest.mark.slow
def test_a_halving_of_an_arrangement_is_its_reduction():
    data = floor_by_filters()
    full = texcodec.decode(data, size=(1200, 704), seed=3)
    small = texcodec.decode(data, size=(300, 176), scale=0.25, seed=3)
    reduced = full.reshape(176, 4, 300, 4, 3).mean(axis=(1, 3))
    assert correlation(small, reduced) > 0.97
    assert detail(small) == pytest.approx(detail(reduced), rel=0.05)
