import numpy as np
import pytest
from helpers import detail, sample, stream

import texcodec


@pytest.mark.slow
@pytest.mark.parametrize("models", [("ps", "ps"), ("hb", "hb"), ("hb", "ps")])
def test_a_mix_of_grey_and_colour_goes_evenly_from_end_to_end(models):
    a, b = stream(models[0], "gravel"), stream(models[1], "planks")
    assert (texcodec.mix(a, b, 0), texcodec.mix(a, b, 1)) == (a, b)
    images = [np.atleast_3d(texcodec.decode(texcodec.mix(a, b, w))) for w in np.linspace(0, 1, 5)]
    tints = np.array([case[..., 0].mean() - case[..., -1].mean() for case in images])
    assert np.allclose(tints, np.linspace(0, tints[-1], 5), atol=4)
    assert np.all(np.diff([detail(case) for case in images]) < 0)


def test_a_patchy_mix_has_both_histograms():
    dark, light = (
        texcodec.encode(sample("gravel") // 5 + np.uint8(lift), model="hb") for lift in (10, 190)
    )
    patchy, even = (
        texcodec.decode(texcodec.mix(dark, light, 0.3, patchy=case)) for case in (True, False)
    )
    assert np.mean(patchy > 170) == pytest.approx(0.3, abs=0.05)
    assert np.mean(patchy < 80) == pytest.approx(0.7, abs=0.05)
    assert np.mean(even > 170) == 0


def test_what_cannot_be_mixed_says_what_can():
    with pytest.raises(texcodec.InputError, match="ps or hb"):
        texcodec.mix(stream("ps"), stream("dwt"))
    with pytest.raises(texcodec.InputError, match="from 0 to 1"):
        texcodec.mix(stream("ps"), stream("ps"), float("nan"))


def test_a_blend_has_no_washed_out_band():
    data, ramp = stream("hb", "gravel"), np.tile(np.linspace(0, 1, 300), (200, 1))
    blended = texcodec.blend(data, data, ramp)
    assert detail(blended[:, 130:170]) == pytest.approx(detail(blended[:, :40]), rel=0.1)
    halves = texcodec.blend(data, stream("hb", "planks"), ramp > 0.5)
    assert np.ptp(halves[:, :40], axis=2).mean() < 2 < 10 < np.ptp(halves[:, -40:], axis=2).mean()


@pytest.mark.parametrize("model", ["ps", "hb"])
def test_a_starting_image_steers_the_decode(model):
    waves = np.tile(0.5 + 0.5 * np.sin(np.arange(128) / 5), (96, 1))
    steered = texcodec.decode(stream(model, "gravel"), start=waves)
    assert np.corrcoef(steered.ravel(), waves.ravel())[0, 1] > 0.3
    assert detail(steered) == pytest.approx(detail(sample("gravel", 96)), rel=0.2)
    with pytest.raises(texcodec.InputError, match="ps or hb"):
        texcodec.decode(stream("dwt"), start=waves)
