import json

import numpy as np
import pytest
from helpers import ROOT, checkerboard, opened, sample

import texcodec
from texcodec.datatypes import Sample
from texcodec.decoder.texture import unpack
from texcodec.models.ps import analysis, anchors
from texcodec.models.ps.evaluator import Evaluator
from texcodec.models.ps.geometry import geometry
from texcodec.models.ps.measuring import measure
from texcodec.models.ps.moments import Measurement
from texcodec.models.ps.objective import Objective
from texcodec.models.ps.statistics import catalogue
from texcodec.numerics import noise
from texcodec.stream.container import Header
from texcodec.work import Work


@pytest.mark.parametrize("shape", [(64, 64), (51, 70), (48, 131)])
def test_the_compiled_measurement_agrees_with_its_plain_twin(shape):
    planes = np.random.default_rng(0).laplace(size=(4, *shape)).astype(np.float32)
    spectra, table = np.fft.rfft2(planes, norm="forward"), catalogue(4, True)
    slow = table.gather(Measurement(geometry(shape), planes, spectra, True).moments)
    evaluator = Evaluator(table, shape)
    for index, part in enumerate((spectra.real, spectra.imag)):
        evaluator.spectra[:, index, : part[0].size] = part.reshape(4, -1)
    quick = evaluator.measure(Work())
    for key, expected in table.views(slow).items():
        assert np.abs(table.views(quick)[key] - expected).max() <= 1e-3 * np.abs(expected).max()
    assert np.allclose(table.statistics(quick)[0], table.statistics(slow)[0], atol=2e-3)


@pytest.mark.parametrize("statistics", ["full", "core"])
@pytest.mark.parametrize(("name", "shape"), [("gravel", (64, 64)), ("rock", (75, 50))])
@pytest.mark.parametrize("anchored", [False, True])
def test_the_gradient_agrees_with_finite_differences(statistics, name, shape, anchored):
    pixels = np.atleast_3d(sample(name))
    exact = measure([Sample(pixels)], statistics == "full")
    target = unpack(
        opened(analysis.pack(exact, Header("ps", 64, 64, pixels.shape[2], "uint8"), 209))
    ).parameters
    anchor = (
        anchors.under(target, pixels[: shape[0], : shape[1]], 0, False, 1.0, Work())
        if anchored
        else None
    )
    scale = 2 * anchors.amplitudes(target, shape)
    objective = Objective(target, shape, scale, anchor, Work())
    point, aside = (
        objective.point(scale * noise.random_phase(seed, len(scale), shape)) for seed in (1, 2)
    )
    gradient = objective(point)[1].copy()
    for direction in (gradient / np.abs(gradient).max(), aside):
        step = np.float32(2e-3) * direction
        rise = (objective(point + step)[0] - objective(point - step)[0]) / 2
        assert rise == pytest.approx(
            gradient @ step,
            rel=0.03,
            abs=1e-3 * float(np.linalg.norm(gradient) * np.linalg.norm(step)),
        )


def test_statistics_agree_with_plenoptic_where_the_definitions_coincide():
    """Ours come from a quarter of the samples, which is the cause of the tolerance."""
    theirs = json.loads((ROOT / "tests/models/plenoptic.json").read_text())
    theirs, ours = (
        {name: np.array(v) for name, v in theirs.items()},
        texcodec.analyze(sample("gravel")),
    )
    assert np.allclose(
        np.sinh(ours["plane0.pixel_shape"]), theirs["pixel_statistics"][2:4], atol=0.1
    )
    for level in (1, 2, 3):
        across = theirs["cross_orientation_correlation_magnitude"][..., level - 1]
        expected = across.T[np.triu_indices(4, 1)]
        assert np.allclose(
            ours[f"plane0.orientation_correlation.level{level}"], expected, atol=0.02
        )
        expected = theirs["cross_scale_correlation_magnitude"][..., level - 1].ravel()
        assert np.allclose(ours[f"plane0.scale_correlation.level{level + 1}"], expected, atol=0.05)


def test_the_core_is_about_a_thousand_statistics_and_works_alone():
    assert 900 < catalogue(1, False).size < 1100 < 4000 < catalogue(1, True).size
    source = sample("gravel", 96)
    core = texcodec.encode(source, model="ps", max_bytes=128, statistics="core")
    assert texcodec.decode(core).std() == pytest.approx(source.std(), rel=0.1)


@pytest.mark.parametrize("name", ["brick", "planks"])
def test_budgets_from_48_bytes_are_filled(name):
    for budget in (48, 49, 64, 100, 136, 137, 256):
        assert (
            0.95 * budget
            <= len(texcodec.encode(sample(name), model="ps", max_bytes=budget))
            <= budget
        )


def test_a_regular_pattern_grows_as_one_domain():
    decoded = texcodec.decode(texcodec.encode(checkerboard(128, 16), model="ps", max_bytes=128))
    assert np.abs(np.fft.rfft2(decoded - 127.5))[[4, -4], 4].min() > 0.3 * 127.5 * decoded.size
    assert texcodec.analyze(sample("gravel"))["waves"] == ()


def test_more_bytes_than_can_help_are_not_padded():
    assert len(texcodec.encode(sample("gravel"), model="ps", max_bytes=100000)) < 1500


def test_more_effort_brings_the_statistics_closer():
    wanted = texcodec.analyze(sample("gravel", 96))
    reached = [texcodec.analyze(texcodec.synthesize(wanted, effort=effort)) for effort in (1, 6)]
    key = "plane0.phase_correlation.level2"
    low, high = (np.abs(statistics[key] - wanted[key]).mean() for statistics in reached)
    assert high < low


def test_synthesize_follows_a_changed_parameter():
    parameters = texcodec.analyze(sample("gravel", 64))
    before = texcodec.synthesize(parameters).mean()
    parameters["mean"][:] += 20
    assert texcodec.synthesize(parameters).mean() == pytest.approx(before + 20, abs=2)
