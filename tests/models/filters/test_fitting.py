"""The encoder's floats, gradients and compiled loops, each against a plain twin."""

from copy import deepcopy
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest
from helpers import FLOOR, opened, sample, small_material
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

import texcodec
from texcodec.host.filters.statistics import CropStatistics
from texcodec.models.filters import arithmetic, pattern, reference, syntax
from texcodec.models.filters.fitting import cells, features, fit, payload, views, wavelets
from texcodec.models.filters.fitting.crops import Crop
from texcodec.models.filters.fitting.given import given_by, update
from texcodec.models.filters.fitting.lasting import Lasting, Moments
from texcodec.models.filters.fitting.layout import Gains
from texcodec.models.filters.fitting.loss import Loss, Memory
from texcodec.models.filters.fitting.network import CROP, Network
from texcodec.models.filters.fitting.weights import Padded, flattened
from texcodec.models.filters.parameters import ONE, WEIGHT_ONE, unflattened
from texcodec.models.ps.geometry import geometry
from texcodec.models.ps.moments import Measurement
from texcodec.signal.steerable import periodic_spectra
from texcodec.work import Work


def given_by_a_copy(filters, *more):
    return given_by(deepcopy(filters), *more)


@cache
def fitting(kind):
    """An encode that takes random changes for a fit: its target, float weights and parameters.

    The parameters have the layout that the fit was given, which the encoder later refines.
    """
    random = np.random.default_rng(0)

    def changes(target, new_loss, start, *_, **__):
        return {name: random.integers(-1, 2, own.shape) for name, own in start.items()}

    with (
        mock.patch.object(fit, "fitted", side_effect=changes) as fitted,
        mock.patch.object(fit, "distortion_left", return_value=0),
        mock.patch.object(payload, "given_by", side_effect=given_by_a_copy) as given,
    ):
        if kind == "texture":
            source = np.asarray(Image.open(FLOOR))[:384, :384]
            stream = opened(texcodec.encode(source, model="filters", max_bytes=4000))
            fields = syntax.read_fields(stream)
        else:
            maps = small_material(256) | {"rock_ao": sample("grass")}
            if kind == "marks":
                maps["rock_ao"] = np.full((256, 256), 255, np.uint8)
                maps["rock_ao"][100:103, 90:93] = 0
            care = {"rock_ao": np.tri(4) + 1} if kind == "groups" else None
            data = texcodec.encode_material(maps, model="filters", max_bytes=8000, care=care)
            fields = texcodec.parse(data)["filtered"]["texture"]
            assert care is None or fields["groups"]["count"] == 3
            for octave in fields["network"]["changes"]:
                octave |= {name: np.array(own) for name, own in octave.items()}
    octaves, (target, _, start, *_) = syntax.octaves_of(fields["network"]), fitted.call_args.args
    weights = {
        name: np.array([own.weights.get(name, 0 * start[name][0]) for own in octaves]) / WEIGHT_ONE
        for name in start
    }
    return target, weights, replace(given.call_args.args[0], octaves=octaves)


def padded(weights):
    octaves, planes, width = weights["leave"].shape
    matrices = Padded(planes, width, octaves)
    matrices.set(flattened(weights))
    return matrices


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "corner"), [("texture", 128), ("material", 64), ("groups", 64), ("marks", 64)]
)
def test_the_float_network_agrees_with_the_integer_decoder(kind, corner):
    target, weights, filters = fitting(kind)
    network = Network(target.given, padded(weights))
    network.corner[:] = corner
    network.grow(0)
    grown = network.planes.reshape(-1, CROP, CROP)
    places = corner + np.arange(CROP)
    exact, plain = (
        reference.Decoder(own).planes(0, places, places)[0][: len(grown)]
        for own in (filters, replace(filters, octaves=()))
    )
    errors, added = (np.abs(own - exact).mean(axis=(1, 2)) for own in (ONE * grown, plain))
    # The plane of marks gets so little detail that rounding, of about 1.5, is most of its error.
    assert (errors < 0.02 * added + 2 * (kind == "marks")).all()


@pytest.mark.slow
@pytest.mark.parametrize("corner", [0, 256])
def test_a_fit_sees_a_border_that_does_not_wrap_more_as_the_decoder_does(corner):
    target, weights, filters = fitting("texture")
    places, errors = corner + np.arange(CROP), []
    exact = reference.Decoder(filters).planes(0, places, places)[0][:3]
    for axes in (target.clamped(0), np.zeros(2, bool)):
        network = Network(target.given, padded(weights))
        network.corner[:] = corner
        network.clamp(axes)
        network.grow(0)
        errors.append(np.abs(ONE * network.planes.reshape(exact.shape) - exact).mean())
    assert errors[0] < 0.8 * errors[1]
    assert not target.clamped(2).any()  # a crop is larger than that octave


def assert_gradient_holds(target, weights, crop, moved):
    """Along the gradient of each set of (matrix, octave) in `moved`."""
    loss = Loss(Memory(target), target, matrices := padded(weights))
    loss(replace(crop, top=0))  # so that what is checked is a replay of another crop's calls
    gradient = unflattened(loss(crop)[1].copy(), {n: own.shape[1:] for n, own in weights.items()})

    def distance(step):
        matrices.set(flattened(weights) + step)
        return loss(crop)[0]

    for chosen in moved:
        move = {name: np.zeros_like(own) for name, own in weights.items()}
        for name, octave in chosen:
            move[name][octave] = gradient[name][octave]
        length = np.sqrt(sum(np.sum(own**2) for own in move.values()))
        before, after = (distance(step / length * flattened(move)) for step in (-4e-4, 4e-4))
        # The backward pass leaves out the rim of each halo, which is a few percent of a coarse one.
        assert (after - before) / 8e-4 == pytest.approx(length, rel=0.08), chosen


@pytest.mark.slow
@pytest.mark.parametrize("octave", [0, 1])
def test_the_gradient_of_every_matrix_agrees_with_finite_differences(octave):
    target, weights, _ = fitting("texture")
    moved = [[(name, k)] for name in weights for k in (octave, octave + 1)]
    assert_gradient_holds(target, weights, Crop(octave, 32, 48, 0), moved)


@pytest.mark.slow
def test_the_gradient_holds_through_every_view_of_a_material():
    target, weights, _ = fitting("groups")
    assert {view.light is None for view in target.views} == {False, True}
    for view in range(len(target.views)):
        moved = [[(name, 0) for name in weights], [("leave", 1)]]
        assert_gradient_holds(target, weights, Crop(0, 64, 32, view, reading=view), moved)


@pytest.mark.slow
@pytest.mark.parametrize("octave", [1, 2, 4])
@pytest.mark.parametrize(("wraps", "top"), [(True, 320), (False, 256)])
def test_the_slopes_by_the_layout_agree_with_finite_differences(octave, wraps, top, monkeypatch):
    target, weights, _ = fitting("texture")
    monkeypatch.setattr(target, "_wraps", (wraps, wraps))
    plane = [*(own[0] for own in target.given.bands), target.given.coarse[0]][octave]
    slopes, crop, kept = np.zeros(plane.shape, np.float32), Crop(0, top, 48, 0), plane.copy()
    loss = Loss(Memory(target, {(octave, 0): slopes}), target, padded(weights))
    loss(crop)
    loss.remember(crop)
    assert slopes[0].any() == wraps and slopes[-1].any(), "the crop lies across the edge, or at it"
    move, distances = np.rint(15 * slopes / np.abs(slopes).max()).astype(np.int16), []
    for sign in (-1, 1, 0):
        plane[:] = kept + sign * move
        distances.append(Loss(Memory(target), target, padded(weights))(crop)[0])
    # The backward pass leaves out the rim of each halo, which is most of the coarsest square.
    assert (distances[1] - distances[0]) / 2 == pytest.approx(np.vdot(slopes, move) / ONE, rel=0.2)


@pytest.mark.slow
def test_what_is_given_follows_a_change_of_the_layout():
    filters = replace(fitting("material")[2], octaves=())
    other = deepcopy(filters)
    for level in other.layout.bands:
        level[0], level[1] = None, None if level[1] is None else -level[1]
    count, planes = len(fitting("material")[0].given.bands), len(filters.groups)
    gains = Gains(np.ones(planes, int), *np.ones((2, count, planes), int), [0] * count)
    updated, wanted = (given_by_a_copy(own, gains, Work()) for own in (filters, other))
    assert not np.array_equal(updated.bands[-1], wanted.bands[-1])
    update(updated, other, Work())
    for got, own in zip(
        [*updated.bands, updated.coarse], [*wanted.bands, wanted.coarse], strict=True
    ):
        assert (got == own).all()


def test_the_bands_of_a_pattern_double_to_what_the_decoder_adds():
    random = np.random.default_rng(0)
    cell, phases = random.integers(-9000, 9000, (8, 32)), random.integers(2**32, size=(2, 2))
    laid = pattern.laid(cell[None], phases, 1, np.arange(-4, 44), np.arange(-4, 64))[0]
    found = wavelets.doubled(
        None, cells.bands_of(cell, phases, 1, (20, 30)), (20, 30), (True, True)
    )
    # They round in another order, and at the border the bands wrap.
    assert np.abs(found - arithmetic.finest_part(laid))[4:-4, 4:-4].max() <= 4


@pytest.mark.parametrize("wraps", [(False, False), (True, False), (True, True)])
def test_doubling_undoes_halving(wraps):
    plane = np.random.default_rng(0).integers(-9000, 9000, (150, 22)).astype(np.int16)
    low, bands = wavelets.halved(plane, wraps)
    # The means of pairs are rounded.
    assert np.abs(wavelets.doubled(low, bands, low.shape, wraps) - plane).max() <= 4


@pytest.mark.slow
def test_a_replayed_loss_equals_one_that_starts_afresh():
    target, weights, _ = fitting("material")
    loss = Loss(Memory(target), target, padded(weights))
    for view in (0, len(target.views) - 1):
        loss(Crop(0, 0, 16, view))
        replayed = loss(Crop(0, 96, 48, view))
        fresh = Loss(Memory(target), target, padded(weights))(Crop(0, 96, 48, view))
        assert replayed[0] == fresh[0] and np.array_equal(replayed[1], fresh[1])


@pytest.mark.slow
def test_the_slopes_of_the_light_agree_with_finite_differences_in_every_channel():
    target, random = fitting("material")[0], np.random.default_rng(0)
    view = next(view for view in target.views if view.light)
    values, scratch = target.values(Crop(0, 0, 0, 0)), views.Scratch(CROP * CROP)

    def shown(values):
        view.show(values, scratch, out := np.empty((3, CROP * CROP), np.float32))
        return out

    slopes = random.normal(size=shown(values).shape).astype(np.float32)
    view.back(slopes, scratch, found := np.empty_like(values))
    for channel in range(len(values)):
        nudge = np.float32(1e-3) * (np.arange(len(values)) == channel)[:, None]
        wanted = np.sum(slopes * (shown(values + nudge) - shown(values - nudge)), axis=0) / 2e-3
        assert np.abs(found[channel] - wanted).mean() <= 0.03 * np.abs(wanted).mean(), channel


def maps_of(name):
    found, pixels = features.Features(), sample(name, CROP).reshape(-1, 3).T / np.float32(30) - 3
    found.find(
        np.ascontiguousarray(pixels), np.arange(CROP**2, dtype=np.uint16), np.eye(3, dtype="f")
    )
    return found


def test_the_compiled_features_agree_with_plain_convolutions():
    found = maps_of("rock")
    for index, layer in enumerate(features.layers()):
        given = found.maps[index][1:-1, 1:-1, : layer.weights.shape[2]]
        given = sum(given[y::2, x::2] for y, x in np.ndindex(2, 2)) / 4 if index else given
        windows = sliding_window_view(np.pad(given, [(1, 1), (1, 1), (0, 0)]), (3, 3), (0, 1))
        wanted = np.maximum(np.einsum("yxcij,ijcf->yxf", windows, layer.weights) + layer.biases, 0)
        assert wanted.any() and np.allclose(found.maps[index + 1][1:-1, 1:-1], wanted, atol=1e-3)


def test_a_step_against_a_lasting_error_lessens_it():
    found, wanted = (maps_of(name).maps[2] for name in ("rock", "bark"))
    moments, lasting, slopes = Moments(48), Lasting(48), np.zeros_like(found)
    moments.compare(found, wanted, slopes)
    inside = found[1:-1, 1:-1].reshape(-1, 48)
    assert np.allclose(moments.found[:-1], inside.T @ inside / len(inside), rtol=1e-3, atol=1e-5)
    before = np.abs(moments.found - moments.wanted).sum()
    lasting.remember(moments)
    moments.pulls[:] = lasting.pulls
    moments.compare(found, wanted, slopes)
    moments.compare(found - 0.05 * found.std() / slopes.std() * slopes, wanted, slopes)
    assert np.abs(moments.found - moments.wanted).sum() < 0.99 * before


@pytest.mark.parametrize("count", [1, 3])
def test_the_compiled_statistics_agree_with_the_catalogue(count):
    planes = np.moveaxis(sample("rock", CROP), 2, 0)[:count] / np.float32(30) - 3
    planes = planes + np.random.default_rng(0).normal(0, 0.3, planes.shape).astype(np.float32)
    measurer, turned = CropStatistics(count), planes.swapaxes(1, 2)
    spectra = periodic_spectra(turned)
    periodic = np.fft.irfft2(spectra, norm="forward").astype(np.float32)
    moments = Measurement(geometry((CROP, CROP)), periodic, spectra, True).moments
    wanted = measurer.catalogue.statistics(measurer.catalogue.gather(moments))[0]
    for pixels in (turned, planes):  # the second is a replay
        measurer.pixels[:, : CROP * CROP] = pixels.reshape(count, -1)
        measurer.measure()
    assert np.allclose(measurer.values, wanted, atol=2e-3)


@pytest.mark.parametrize("wraps", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("shape", [(16, 16), (17, 30), (2, 5), (1, 9)])
def test_the_wavelet_analysis_inverts_the_synthesis(shape, wraps):
    plane = np.random.default_rng(0).integers(-8000, 8000, shape).astype(np.int16)
    low, bands = wavelets.halved(plane, wraps)
    parts = np.concatenate([low[None], bands]).astype(np.int32)
    for axis, side in enumerate(low.shape):
        places = np.arange(-arithmetic.REACH, side + arithmetic.REACH)
        parts = parts.take(places, axis + 1, mode="wrap" if wraps[axis] else "clip")
    again = arithmetic.enlarged(parts[0], parts[1:])[: shape[0], : shape[1]]
    assert np.abs(again - plane).max() <= 3  # the mean of a pair loses a bit, along each axis
