"""What the encoder stores of a surface, and what Python makes of it."""

from functools import cache

import numpy as np
import pytest
from helpers import (
    conformance_streams,
    correlation,
    detail,
    floor_by_filters,
    quickly,
    sample,
    seam,
    small_material,
    tiled_floor,
)
from scipy import ndimage

import texcodec
from texcodec.models.filters import native

pytestmark = pytest.mark.slow
FORMAT_3 = conformance_streams("format_3")


@cache
def rock():
    return quickly(sample("rock", 128), 2000)


@pytest.mark.parametrize("source", [sample("rock", 64), small_material(48)], ids=["one", "maps"])
def test_a_stream_has_a_surface_unless_that_is_declined(source):
    facts = texcodec.info(quickly(source, 1500))
    assert (facts.endless, facts.version) == (True, 4)
    assert facts.bytes <= 1500 and 0 < facts.parts["surface"] < 120
    for declined in ({"surface": False}, {"format_version": 3}):
        facts = texcodec.info(quickly(source, 1500, **declined))
        assert (facts.endless, facts.version) == (False, 3) and "surface" not in facts.parts


def test_a_budget_that_is_too_small_for_a_surface_still_gives_a_stream():
    with pytest.raises(texcodec.BudgetError) as refusal:
        quickly(sample("rock", 64), 10)
    data = quickly(sample("rock", 64), refusal.value.smallest)
    assert len(data) <= refusal.value.smallest and not texcodec.info(data).endless


def test_the_command_line_leaves_it_out_and_says_whether_it_is_there(run):
    for flag, word in [("", "yes"), ("--no-surface", "no")]:
        assert run(f"encode a.png --model filters --effort 1 --max-bytes 900 -f {flag}")[0] == 0
        assert f"endless          {word}" in run("info a.txc")[1]


def test_the_plane_does_not_repeat():
    """Plain tiling gives 1, and so would a grid of cells that all showed the same."""
    plane = texcodec.decode(floor_by_filters(), window=(-700, 10**9, 1024, 1024), scale=0.25)
    grey = plane.mean(axis=2) - plane.mean()
    matches = np.fft.irfft2(np.abs(np.fft.rfft2(grey)) ** 2) / np.sum(grey**2)
    matches[np.ix_(*[np.arange(-16, 17)] * 2)] = 0
    assert matches.max() < 0.2


def test_seeds_differ_in_any_of_their_bits():
    seeds = 0, 1, -1, 2**32, 2**63
    windows = [texcodec.decode(rock(), seed=seed, window=(0, 0, 256, 256)) for seed in seeds]
    assert np.abs(np.corrcoef([own.ravel() for own in windows]) - np.eye(5)).max() < 0.6


@pytest.mark.parametrize("data", [rock, lambda: FORMAT_3["filters_colour"]], ids=["4", "3"])
@pytest.mark.parametrize("size", [(256, 384), (192, 160), (203, 149), (9, 1)])
@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_an_output_tiles_and_its_windows_fit_together(data, size):
    whole = texcodec.decode(data(), size=size, seed=2)
    (x, width), (y, height) = ((side // 3, side - side // 3) for side in size)
    part = texcodec.decode(data(), size=size, seed=2, window=(x, y, width, height))
    assert np.array_equal(part, whole[y:, x:])
    assert min(size) < 16 or seam(whole) < 1.25


def test_a_tile_of_the_largest_size_has_windows():
    side = 2**31
    decoder = texcodec.Decoder(rock(), size=(side, side - 1), seed=1)
    ends = np.hstack([decoder.window(side - 64, 5, 64, 96), decoder.window(0, 5, 64, 96)])
    steps = np.abs(np.diff(ends.mean(axis=2), axis=1)).mean(axis=0)
    assert steps[63] < 1.5 * np.median(steps)


def test_a_halving_of_a_tile_is_its_reduction():
    data = floor_by_filters()
    full = texcodec.decode(data, size=(1200, 704), seed=3)
    small = texcodec.decode(data, size=(300, 176), scale=0.25, seed=3)
    reduced = full.reshape(176, 4, 300, 4, 3).mean(axis=(1, 3))
    assert correlation(small, reduced) > 0.97
    assert detail(small) == pytest.approx(detail(reduced), rel=0.05)


def test_a_pattern_that_is_cut_off_mid_cell_is_stretched_to_tile():
    """The source holds 5.4 tiles a side, so twice that holds 11."""
    data = quickly(tiled_floor()[10:356, 10:356], 5000)
    dark = texcodec.decode(data, size=(692, 692), seed=1).max(axis=2) < 90
    for lines in (dark.mean(axis=k) > 0.9 for k in (0, 1)):
        starts = np.flatnonzero(lines & ~np.roll(lines, 1))
        assert len(starts) == 11 and np.ptp(np.diff(starts, append=starts[0] + 692)) <= 3


def test_uneven_light_makes_no_clouds():
    grain = sample("gravel") // 2 + 60
    data = quickly((grain + np.linspace(-45, 45, 256)).clip(0, 255).astype(np.uint8), 3000)
    plane = texcodec.decode(data, window=(0, 0, 768, 768))
    clouds, own = (ndimage.gaussian_filter(p.astype(float), 20).std() for p in (plane, grain))
    assert clouds < own + 3  # the light alone has 26


def test_the_maps_of_a_material_move_together_and_normals_stay_unit():
    maps = texcodec.decode_material(quickly(small_material(), 4000), size=(288, 192), seed=5)
    assert correlation(maps["rock_rough"], maps["rock_color"][..., 0]) < -0.99
    lengths = np.linalg.norm(maps["rock_normal_gl"] / 127.5 - 1, axis=2)
    assert np.quantile(np.abs(lengths - 1), 0.99) < 0.02  # a short fit leaves a few too steep


def test_a_cut_makes_no_third_label_and_no_haze():
    field = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=(128, 128)), 5, mode="wrap"
    )
    greys = np.array([(0, 0, 0), (128, 128, 130), (250, 255, 255)], np.uint8)
    labels = np.where(field > 0, 0, 2)
    labels[:3, :3] = 1  # which lies between the other two
    maps = {"a_color": sample("rock", 128), "a_id": greys[labels]}
    maps["a_opacity"] = (400 * field.T / field.std()).clip(0, 255).astype(np.uint8)
    data = quickly(maps, 8000)
    own, new = (texcodec.decode_material(data, **view) for view in ({}, {"size": (512, 512)}))
    between = [np.mean(each["a_id"][..., 0] == 128) for each in (own, new)]
    assert between[1] < 3 * between[0] + 0.002
    assert np.mean(new["a_opacity"] == 0) > 0.85 * np.mean(own["a_opacity"] == 0)


@pytest.mark.skipif(not native.available(), reason="the reference grows the whole picture")
def test_a_window_of_a_large_source_grows_only_what_it_shows(monkeypatch):
    data = quickly(np.tile(sample("rock"), (16, 1, 1)), 2000)
    view = {"seed": 4, "window": (-5000, 777, 40, 8)}
    whole = texcodec.decode(data, **view)
    monkeypatch.setattr(native, "_GROWN_AT_ONCE", 0)
    decoder = texcodec.Decoder(data, seed=4)
    assert np.array_equal(decoder.decode(view["window"]), whole)
    [plane] = decoder._planes.values()
    assert 0 < plane.decoder._grown.mean() <= 0.5
    larger = decoder.window(-5300, 500, 900, 700)
    assert np.array_equal(larger, texcodec.decode(data, seed=4, window=(-5300, 500, 900, 700)))
