"""What the `filters` encoder takes and keeps. tests/test_quality.py holds it to its look."""

from functools import cache
from unittest import mock

import numpy as np
import pytest
from helpers import (
    FLOOR,
    WALL,
    correlation,
    detail,
    floor_by_filters,
    quickly,
    reduced,
    sample,
    tiled_floor,
)
from PIL import Image
from scipy import ndimage

import texcodec
from texcodec.models.filters.fitting import fit

ROCK, GRAVEL = sample("rock", 64), sample("gravel", 64)


@cache
def floor():
    return np.asarray(Image.open(FLOOR))


def round_trip(source, budget=None, **settings):
    data = quickly(source, budget, **settings)
    assert budget is None or len(data) <= budget
    return texcodec.decode(data)


def colours_of(image):
    return set(map(tuple, np.atleast_3d(image).reshape(image.shape[0] * image.shape[1], -1)))


SOURCES = {
    "grey": lambda: GRAVEL,
    "colour": lambda: ROCK,
    "grey with alpha": lambda: np.dstack([GRAVEL, ROCK[..., 0]]),
    "colour with alpha": lambda: np.dstack([ROCK, GRAVEL]),
    "16-bit grey": lambda: GRAVEL * np.uint16(251),
    "16-bit colour with alpha": lambda: np.dstack([ROCK, GRAVEL]) * np.uint16(251),
    "faint, in 16 bits": lambda: GRAVEL + np.uint16(32000),
    "nearly flat": lambda: GRAVEL // 64 + np.uint8(100),
    "grey as colour": lambda: np.dstack([GRAVEL] * 3),
    "float32": lambda: ROCK / np.float32(255),
    "float16": lambda: GRAVEL / np.float16(255),
    "bool": lambda: GRAVEL > 120,
    "16 pixels a side": lambda: ROCK[:16, :16],
    "odd sides": lambda: ROCK[:17, :63],
    "a wide strip": lambda: floor()[:16, :600, 1],
    "a tall strip": lambda: floor()[:513, :17, 1],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SOURCES)
def test_every_kind_of_source_keeps_its_type_its_tone_and_its_layout(kind):
    decoded = round_trip(source := SOURCES[kind](), 3000)
    assert (decoded.shape, decoded.dtype) == (source.shape, source.dtype)
    channels = (np.atleast_3d(image).T.astype(float) for image in (decoded, source))
    for ours, theirs in zip(*channels, strict=True):
        assert ours.mean() == pytest.approx(theirs.mean(), abs=0.1 * theirs.std())
        assert ours.std() == pytest.approx(theirs.std(), rel=0.15)
        assert correlation(ours, theirs) > 0.7


def test_a_source_under_16_pixels_is_refused():
    with pytest.raises(texcodec.InputError, match="16"):
        quickly(ROCK[:15])


@pytest.mark.parametrize(
    "colour",
    [np.uint8([0]), np.uint8([10, 200, 90]), np.uint8([255, 0, 7, 99]), np.uint16([12345])],
    ids=str,
)
def test_a_flat_source_is_exact_in_a_few_bytes(colour):
    data = quickly(np.tile(colour, (40, 70, 1)), 4096)
    assert len(data) - texcodec.info(data).parts["surface"] < 60
    for settings in ({}, {"scale": 0.25}, {"size": (50, 90), "seed": 2}):
        assert colours_of(texcodec.decode(data, **settings)) == {tuple(colour)}


def test_one_mark_on_a_flat_source_stays_and_does_not_spread():
    source = np.full((96, 96, 3), 200, np.uint8)
    source[40:44, 60:64] = 20, 20, 250
    source[..., 0] += np.arange(96, dtype=np.uint8) // 2  # so that it has no palette
    errors = np.abs(round_trip(source, 2000) - source.astype(int)).max(axis=2)
    assert errors[40:44, 60:64].mean() < 20
    assert errors[:, :40].max() <= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", [GRAVEL, np.dstack([ROCK, GRAVEL]), tiled_floor(128, 8)], ids=len
)
def test_too_small_a_budget_names_one_that_works_and_none_is_passed(source):
    with pytest.raises(texcodec.BudgetError) as caught:
        quickly(source, 10)
    smallest = caught.value.smallest
    with pytest.raises(texcodec.BudgetError):
        quickly(source, smallest - 1)
    for budget in (smallest, smallest + 1, smallest + 45, 300):
        assert abs(round_trip(source, budget).mean() - source.mean()) < 0.1 * source.std()


@pytest.mark.slow
def test_more_bytes_are_used_and_bring_the_pixels_nearer():
    errors = []
    for budget in (400, 1200, 3600):
        data = quickly(ROCK, budget)
        assert 0.9 * budget < len(data) <= budget
        errors.append(np.abs(texcodec.decode(data) - ROCK.astype(int)).mean())
    assert errors[0] > 1.2 * errors[1] > 1.2**2 * errors[2]


@pytest.mark.slow
def test_a_distance_is_met():
    data = quickly(ROCK, max_distance=20)
    assert texcodec.distance(ROCK, texcodec.decode(data)) <= 20
    assert len(data) < len(quickly(ROCK, max_distance=8))


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.8, 1.15])
def test_a_distance_takes_one_full_fit(share):
    rock = sample("rock")
    distance = share * texcodec.distance(rock, texcodec.decode(quickly(rock, 6000)))
    with mock.patch.object(fit, "fitted", side_effect=fit.fitted) as fitted:
        data = texcodec.encode(rock, model="filters", max_distance=distance, effort=3)
    steps = [call.args[5] for call in fitted.call_args_list]
    assert sum(count > max(steps) / 2 for count in steps) == 1
    # The search ends within 12% in bytes, and fits differ by a quarter in this distance by chance,
    # since it is not their loss.
    assert 0.6 * distance < texcodec.distance(rock, texcodec.decode(data)) <= distance


@pytest.mark.slow
def test_the_stream_is_repeatable_on_any_number_of_threads():
    source = tiled_floor(128, 8, grain=9)
    assert len({quickly(source, 2500, threads=threads) for threads in (1, 1, 2, 3)}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"max_bytes": 900}, {"max_distance": 25}, {}], ids=str)
def test_progress_rises_to_one(goal):
    quickly(GRAVEL, progress=(seen := [0.0]).append, **goal)
    assert seen[-1] == 1
    assert -1e-9 < np.diff(seen).min() <= np.diff(seen).max() < 0.5


@pytest.mark.slow
def test_a_region_is_its_crop():
    assert quickly(ROCK, 900, region=(5, 9, 40, 30)) == quickly(ROCK[9:39, 5:45], 900)


@pytest.mark.slow
def test_what_a_mask_leaves_out_has_no_effect_and_is_given_texture():
    source, mask = sample("rock", 128), np.hypot(*(np.indices((128, 128)) - 64)) < 66
    streams = {
        quickly(np.where(mask[..., None], source, np.uint8(v)), 3000, mask=mask) for v in (0, 255)
    }
    assert len(streams) == 1
    assert detail(texcodec.decode(streams.pop())[:14, :14]) > 0.5 * detail(source)


def test_an_edge_that_does_not_wrap_takes_nothing_from_the_far_side():
    lit = (GRAVEL * np.linspace(0.2, 1, 64)).astype(np.uint8)
    decoded = round_trip(lit, 500)
    for edge in (np.s_[:, :2], np.s_[:, -2:]):
        assert decoded[edge].mean() == pytest.approx(lit[edge].mean(), rel=0.12)


def test_hard_alpha_stays_hard_and_in_its_place():
    alpha = (ndimage.gaussian_filter(GRAVEL, 2) > GRAVEL.mean()) * np.uint8(255)
    data = quickly(np.dstack([ROCK, alpha]), 1500)
    assert np.mean(texcodec.decode(data)[..., 3] == alpha) > 0.95
    for settings in ({}, {"size": (100, 80), "seed": 1}):
        assert set(np.unique(texcodec.decode(data, **settings)[..., 3])) == {0, 255}


@pytest.mark.slow
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(250)], ids=["8 bits", "16 bits"])
def test_a_few_colours_stay_those_colours(scale):
    source = np.asarray(Image.fromarray(ROCK).quantize(7).convert("RGB")) * scale
    data = quickly(source, 1500)
    for settings in ({}, {"size": (100, 80), "seed": 1}):
        assert colours_of(texcodec.decode(data, **settings)) == colours_of(source)


@pytest.mark.slow
def test_a_cell_too_large_for_the_finest_octave_starts_at_a_coarser_one():
    """A cell that was coarser than each octave would leave the layout most of the pattern."""
    cell = np.asarray(Image.fromarray(sample("gravel")[:150, :30]).resize((60, 1200)))
    source = np.tile(cell, (3, 4))
    data = quickly(source, 3000)
    assert texcodec.parse(data)["filters"]["patterns"][0]["first"] == 2
    assert correlation(texcodec.decode(data), source) > 0.9


@pytest.mark.slow
def test_an_exact_pattern_is_one_sharp_cell():
    source = np.tile(ROCK[:16, :20], (16, 12, 1))
    data = quickly(source, 2048)
    assert len(texcodec.parse(data)["filters"]["patterns"]) == 1
    assert np.abs(texcodec.decode(data) - source.astype(int)).mean() < 0.25 * source.std()


@pytest.mark.slow
def test_in_an_atlas_each_part_keeps_its_place_and_its_grain_and_paint_stays_clean():
    paint = np.full((128, 128, 3), (40, 110, 190), np.uint8)
    parts = [sample("rock", 128), paint, sample("planks", 128), sample("granite", 128)]
    atlas = np.vstack([np.hstack(parts[:2]), np.hstack(parts[2:])])
    decoded = texcodec.decode(texcodec.encode(atlas, model="filters", max_bytes=4096, effort=1))
    for index, part in enumerate(parts):
        ours = decoded[index // 2 * 128 :, index % 2 * 128 :][16:112, 16:112]
        theirs = part[16:112, 16:112]
        assert np.allclose(ours.mean(axis=(0, 1)), theirs.mean(axis=(0, 1)), atol=3)
        assert detail(ours) == pytest.approx(detail(theirs), rel=0.35, abs=0.5)
        assert part is paint or correlation(*(reduced(x, 4)[..., 1] for x in (ours, theirs))) > 0.7


@pytest.mark.slow
def test_auto_picks_it_for_a_large_source():
    facts = texcodec.info(floor_by_filters())
    assert (facts.model, facts.version, facts.portable) == ("filters", 4, True)
    assert 0.95 * 8192 < facts.bytes == sum(facts.parts.values()) <= 8192


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "model"),
    [
        ({}, "filters"),
        ({"max_bytes": 512, "effort": 1}, "filters"),
        ({"max_bytes": 511}, "cascade"),
        ({"max_bytes": 4096, "format_version": 2}, "cascade"),
    ],
    ids=str,
)
def test_auto_keeps_to_cascade_only_for_very_few_bytes_or_an_older_format(settings, model):
    side = 512 if model == "filters" else 520
    source = np.asarray(Image.open(WALL).convert("L").resize((side, side)))
    facts = texcodec.info(quickly(source, model="auto", **settings))
    wanted = (model, 4, True) if model == "filters" else (model, 2, False)
    assert (facts.model, facts.version, facts.portable) == wanted


@pytest.mark.parametrize("source", [ROCK, {"color": ROCK}], ids=["texture", "material"])
def test_it_cannot_be_asked_for_in_format_2(source):
    with pytest.raises(texcodec.InputError, match="filters needs format version 3"):
        quickly(source, format_version=2)
