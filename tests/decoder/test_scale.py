import numpy as np
import pytest
from helpers import MODELS, conformance_streams, correlation, reduced, stream, wall_stream

import texcodec
from texcodec.models.ps import synthesis


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"seed": 1}])
def test_a_thumbnail_shows_what_the_full_decode_does(settings):
    full = texcodec.decode(wall_stream(), **settings)
    for factor in (2, 4, 64):
        small = texcodec.decode(wall_stream(), scale=1 / factor, **settings)
        assert small.shape == (1024 // factor, 1024 // factor, 3)
        assert correlation(small[..., 1], reduced(full, factor)[..., 1]) > (
            0.85 if factor < 64 else 0.6
        )


@pytest.mark.slow
def test_a_thumbnail_grows_only_the_octaves_that_it_shows(monkeypatch):
    shapes, grow, data = [], synthesis.grow, wall_stream()
    monkeypatch.setattr(synthesis, "grow", lambda *given: shapes.append(given[1]) or grow(*given))
    texcodec.decode(data, scale=0.25)
    assert shapes == [(256, 256)]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_every_model_takes_a_scale(model):
    data = stream(model)
    for size in (None, (200, 120)):
        full = texcodec.decode(data, size=size, effort=1)
        small = texcodec.decode(data, size=size and (100, 60), scale=0.5, effort=1)
        assert np.abs(small - reduced(full, 2).astype(int)).mean() < 0.2 * full.std()
    endless = texcodec.Decoder(data, scale=0.37, effort=1)
    assert np.array_equal(
        endless.window(10**15, -9, 40, 30)[9:, 7:], endless.window(10**15 + 7, 0, 33, 21)
    )


def test_sides_round_to_the_nearest_pixel():
    assert texcodec.decode(stream("hb"), scale=0.3).shape[:2] == (29, 29)
    assert texcodec.decode(stream("hb"), scale=1 / 64).shape[:2] == (2, 2)


def test_photographs_and_materials_take_a_scale():
    photo, material = (conformance_streams()[name] for name in ("photo", "material"))
    small, full = texcodec.decode(photo, scale=0.25), texcodec.decode(photo)
    assert small.shape == (36, 48, 3)
    assert np.abs(small[0] - full[0, ::4].astype(int)).max() <= 3  # nothing from the far edge
    maps = texcodec.decode_material(material, scale=0.5, effort=1)
    assert {array.shape[:2] for array in maps.values()} == {(48, 48)}


@pytest.mark.parametrize("scale", [0, 0.01, 1.5, float("nan"), "1", True])
def test_an_impossible_scale_is_refused(scale):
    with pytest.raises(texcodec.InputError, match="1/64 to 1"):
        texcodec.decode(stream("hb"), scale=scale)


def test_a_solid_refuses_a_scale():
    with pytest.raises(texcodec.InputError, match="volume"):
        texcodec.decode(stream("hb"), size=(16, 16, 16), scale=0.5)
