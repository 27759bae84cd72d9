"""The layout follows the fit's slopes, and the fit follows the layout."""

from copy import deepcopy
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from helpers import opened, sample, short_fit

import texcodec
from texcodec.models.filters import syntax
from texcodec.models.filters.fitting import analysis, fit, payload, precision, refining, views
from texcodec.models.filters.fitting.crops import Crop, Target
from texcodec.models.filters.fitting.given import given_by
from texcodec.models.filters.fitting.layout import Layout
from texcodec.models.filters.fitting.source import analysed
from texcodec.models.filters.fitting.wavelets import doubled
from texcodec.models.filters.parameters import ONE
from texcodec.stream.container import Header
from texcodec.work import Work

ROOM = 3000


def planned(name="rock"):
    source = analysed(list(np.moveaxis(sample(name), 2, 0)), ["colour"] * 3)
    found = analysis.analyze(source, Work()).for_bytes(ROOM)
    coder = Layout(found, precision.plan(found, 0, False), Header("filters", 256, 256, 3, "uint8"))
    return coder, *coder.planned(ROOM, Work())


@pytest.mark.parametrize("octave", [1, 2])
def test_a_few_coefficients_move_down_the_slopes(octave):
    coder, filters, gains = planned()
    before = filters.layout.bands[octave][0]
    refiner = refining.Refiner(coder, filters, len(gains.starts))
    slopes = refiner.slopes[octave, 0]
    slopes[:] = np.random.default_rng(0).normal(size=slopes.shape)
    wishes = -slopes
    change = refiner.refined(None, ROOM).layout.bands[octave][0] - before
    moved = doubled(None, change, change.shape[1:], filters.wraps)
    # By chance, the correlation would be within 0.02 of none.
    assert np.corrcoef(moved.ravel(), wishes.ravel())[0, 1] > 0.1
    assert change.std() < 0.5 * before.std() and not slopes.any()


def test_a_short_fit_and_a_very_large_layout_are_not_refined():
    layout = planned()[1].layout
    assert not refining.rounds(40, layout)
    assert 1 < len(refining.rounds(250, layout)) < len(steps := refining.rounds(720, layout))
    assert 0 < min(steps) < max(steps) < 720
    with mock.patch.object(refining, "_MOST_VALUES", 1000):
        assert not refining.rounds(720, layout)


@pytest.mark.slow
def test_the_fit_ends_with_the_layout_and_the_pattern_that_are_written():
    noise = np.random.default_rng(0).normal(0, 6, (512, 512, 1))
    source = (np.tile(sample("rock", 64), (8, 8, 1)) + noise).clip(0, 255).astype(np.uint8)
    planned_with = []

    def recorded(filters, gains, work):
        planned_with.extend([gains, deepcopy(given := given_by(filters, gains, work)), given])
        return given

    with (
        short_fit(150),
        mock.patch.object(payload, "given_by", recorded),
        mock.patch.object(payload, "_UNDERSTATED", -3),
        mock.patch.object(fit, "distortion_left", return_value=0),
    ):
        stream = opened(texcodec.encode(source, model="filters", max_bytes=2000))
    gains, *fitted_with = planned_with
    filters = syntax.parameters_of(syntax.read_fields(stream) | {"octaves": 0}, stream.header)
    assert filters.patterns
    written = given_by(filters, gains, Work()).bands[1]
    first, last = ((own.bands[1] - written).std() for own in fitted_with)
    assert last < 0.6 * first


def test_a_large_source_gives_its_finest_crops_from_its_own_pixels():
    coder, filters, gains = planned()
    given, whole = given_by(filters, gains, Work()), coder.analysis
    with mock.patch.object(analysis, "_MOST_KEPT", 0):
        lean = analysis.analyze(whole.source, Work())
    assert not lean.octaves[0][0].size and np.array_equal(lean.picture(1, 0), whole.octaves[1][0])
    for crop in (Crop(0, 16, 32, 0), Crop(0, 192, 208, 0), Crop(1, 0, 0, 0)):
        a, b = (
            Target(own.source, own.wraps, own.octaves, given).planes(crop) for own in (whole, lean)
        )
        assert np.abs(a - b).max() < 1 / ONE


def test_the_noise_of_a_nearly_flat_map_counts_far_less_than_the_colour():
    noise = np.random.default_rng(0).integers(0, 4, (256, 256), dtype=np.uint8)
    codes = [*np.moveaxis(sample("rock"), 2, 0), sample("grass"), noise]
    source = analysed(codes, ["colour"] * 3 + ["occlusion", "packed"])
    by_level = views.importance(source) / np.abs(source.mixing).max(axis=0)
    assert by_level[-1] < 0.3 * by_level[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("shape", "budget"),
    [((16, 250), 900), ((33, 47), 300), ((129, 65), 150), ((255, 201), 30000), ((250, 17), None)],
)
def test_a_refined_stream_of_any_shape_keeps_its_budget_and_its_colour(shape, budget):
    source = sample("rock")[: shape[0], : shape[1]]
    with (
        short_fit(130),
        mock.patch.object(payload, "update", side_effect=payload.update) as update,
    ):
        data = texcodec.encode(source, model="filters", max_bytes=budget)
    assert update.call_count == 2 and len(data) <= (budget or source.size)
    errors = texcodec.decode(data).mean(axis=(0, 1)) - source.mean(axis=(0, 1))
    # Past an odd side, the coarsest coefficients move the mean by part of their step.
    assert np.abs(errors).max() < (4 if budget == 150 else 2)


def test_a_height_that_leads_a_material_without_colour_still_counts():
    source = analysed([sample("brick"), sample("grass")], ["height", "occlusion"])
    height, occlusion = views.importance(source) * source.spreads
    assert source.slots[0] == 0 and height > 0.05 * occlusion


def test_care_for_one_map_leaves_the_balance_of_the_others():
    codes = [*np.moveaxis(sample("rock"), 2, 0), sample("grass"), sample("gravel")]
    source = analysed(codes, ["colour"] * 3 + ["occlusion", "roughness"])
    plain, twice = views.importance(source), np.full((1, 1), 2.0)
    assert np.array_equal(views.importance(replace(source, care=((4, twice),))), plain)
    cared = views.importance(replace(source, care=((0, twice),)))
    assert (cared[:3] < plain[:3]).all() and (2 * cared[:3] >= 0.999 * plain[:3]).all()
