"""New arrangements of `filters` streams keep things whole."""

from functools import cache

import numpy as np
import pytest
from helpers import WALL, correlation, normals_of, quickly, sample, tiled_floor
from scipy import ndimage, spatial

import texcodec
from texcodec.encoder.choice import is_sheet

pytestmark = pytest.mark.slow


def runs(dark):
    """The distances between the starts of the runs of true, round a circle."""
    starts = np.flatnonzero(dark & ~np.roll(dark, 1))
    return np.diff(starts, append=starts[:1] + len(dark))


def brick_lengths(pixels):
    dark = pixels[..., 1] < 130
    beds = np.flatnonzero(
        ndimage.maximum_filter1d(dark, 15, axis=0, mode="wrap").mean(axis=1) > 0.5
    )
    gaps = np.diff(beds, append=beds[0] + len(dark))
    middles = (beds + gaps // 2)[gaps > 40] % len(dark)
    return np.concatenate(
        [runs(ndimage.maximum_filter1d(dark[y], 9, mode="wrap")) for y in middles]
    )


@cache
def wall():
    return quickly(WALL, 8192)


@pytest.mark.parametrize(("seed", "side"), [(1, 1024), (2, 1024), (1, 2048), (3, 2048)])
def test_bricks_keep_their_joints_and_their_lengths(seed, side):
    own = brick_lengths(texcodec.decode(wall()))
    new = brick_lengths(texcodec.decode(wall(), size=(side, side), seed=seed))
    assert len(own) == 14
    assert len(new) == pytest.approx(len(own) * (side / 1024) ** 2, rel=0.1, abs=2)
    assert 0.7 * own.min() < new.min() and new.max() < 1.25 * own.max()


def paving(side=512, count=8):
    """Stones of random shapes, with dark joints. It wraps around."""
    random = np.random.default_rng(0)
    middles = np.indices((count, count)).reshape(2, -1).T + random.uniform(0.1, 0.9, (count**2, 2))
    tree = spatial.KDTree(middles * side / count, boxsize=side)
    distances, nearest = tree.query(np.moveaxis(np.indices((side, side)), 0, 2), 2)
    stones = random.uniform(140, 180, count**2)[nearest[..., 0]]
    grey = np.where(distances[..., 1] - distances[..., 0] < 6, 50, stones)
    return ndimage.gaussian_filter(grey + random.normal(0, 8, grey.shape), 0.7, mode="wrap")


def stone_areas(grey):
    return np.bincount(ndimage.label(ndimage.gaussian_filter(grey, 1) > 105)[0].ravel())[1:]


@pytest.mark.parametrize("kept", [512, 440])
def test_stones_in_no_order_do_not_merge(kept):
    """Cut to 440 pixels, the source does not wrap. Cuts that ignore joints merge a third."""
    data = quickly(paving()[:kept, :kept].astype(np.uint8), 8000)
    decoded = texcodec.decode(data, size=(1200, 1200), seed=1)
    areas, largest = stone_areas(decoded.astype(float)), stone_areas(paving()).max()
    assert areas[areas > 1.2 * largest].sum() < 0.1 * areas.sum()
    assert np.mean(decoded < 105) == pytest.approx(np.mean(paving() < 105), rel=0.3)
    window = texcodec.Decoder(data, size=(1200, 1200), seed=1).window(333, 210, 200, 300)
    assert np.array_equal(window, decoded[210:510, 333:533])


def test_whole_sources_of_a_pattern_begin_at_its_own_corner():
    floor = np.roll(tiled_floor(), (20, 20), axis=(0, 1))
    height, width = floor.shape[:2]
    decoded = texcodec.decode(quickly(floor, 6000), size=(2 * width, height), seed=1)
    joints, own = (pixels.max(axis=2) < 90 for pixels in (decoded, np.tile(floor, (1, 2, 1))))
    assert np.mean(joints == own) > 0.97


def test_tiles_stay_whole_and_in_step():
    decoded = texcodec.decode(quickly(tiled_floor(), 6000), size=(1000, 530), seed=3)
    dark = decoded.max(axis=2) < 90
    rows, columns = (dark.mean(axis=k) > 0.9 for k in (1, 0))
    assert [len(runs(lines)) for lines in (rows, columns)] in ([8, 16], [8, 15])
    assert max(np.ptp(runs(lines)) for lines in (rows, columns)) <= 3
    inside = ~ndimage.maximum_filter(rows[:, None] | columns, 13, mode="wrap")
    tiles, count = ndimage.label(inside)
    spreads = [decoded[tiles == k].std(axis=0).max() for k in range(1, count + 1)]
    assert max(spreads) < 12


def light_and_dark(amplitude, side=512):
    """Grain under a smooth field of light and dark parts. It wraps around."""
    random = np.random.default_rng(0)
    field = ndimage.gaussian_filter(random.normal(size=(side, side)), 60, mode="wrap")
    return 128 + amplitude * field / field.std() + random.normal(0, 2, field.shape)


def steepest(grey):
    smooth = ndimage.gaussian_filter(grey.astype(float), 2, mode="wrap")
    return max(np.abs(smooth - np.roll(smooth, 1, axis)).max() for axis in (0, 1))


@pytest.mark.parametrize("name", ["a_color", "a_height"])
def test_light_and_dark_parts_meet_with_no_step(name):
    data = quickly({name: light_and_dark(40).clip(0, 255).astype(np.uint8)}, 3000)
    own = texcodec.decode_material(data)[name]
    new = texcodec.decode_material(data, size=(1024, 1024), seed=1)[name]
    assert steepest(new) < 2 * steepest(own)
    assert new.std() > 0.7 * own.std()


def trim_sheet():
    tints = {
        "brick": (1, 0.55, 0.45),
        "planks": (1, 0.85, 0.55),
        "gravel": (0.7, 0.75, 0.9),
        "grass": (0.5, 1, 0.4),
    }
    greys = {name: np.tile(np.atleast_3d(sample(name)).mean(axis=2), 2) for name in tints}
    return np.vstack([greys[name][:64, :256, None] * tints[name] for name in tints]).astype("u1")


@cache
def sheet_stream(turned):
    return quickly(trim_sheet().swapaxes(0, turned), 1024, model="auto")


def bands_in(pixels):
    """For each pixel, the band of the trim sheet whose hue is nearest."""
    means = trim_sheet().reshape(4, -1, 3).mean(axis=1)
    colours = ndimage.uniform_filter(pixels + 1.0, (3, 9, 1))
    hues, own = (c / c.sum(axis=-1, keepdims=True) for c in (means, colours))
    return np.square(own[:, :, None] - hues).sum(axis=3).argmin(axis=2)


def test_a_trim_sheet_has_no_clouds_of_another_band_s_colour():
    errors = texcodec.decode(sheet_stream(0)) - trim_sheet().astype(float)
    assert np.sqrt(np.mean(ndimage.gaussian_filter(errors, (4, 4, 0)) ** 2)) < 5


@pytest.mark.filterwarnings("error")
def test_a_trim_sheet_keeps_its_bands_in_few_bytes_and_is_no_picture_of_something():
    bands = bands_in(texcodec.decode(quickly(trim_sheet(), 192, model="auto")))
    assert np.mean(bands == np.arange(256)[:, None] // 64) > 0.8


@pytest.mark.parametrize("turned", [0, 1])
def test_a_side_that_keeps_its_length_keeps_its_bands(turned):
    size = (256, 512) if turned else (512, 256)
    decoded = texcodec.decode(sheet_stream(turned), size=size, seed=1).swapaxes(0, turned)
    assert np.mean(bands_in(decoded) == np.arange(256)[:, None] // 64) > 0.95
    details = decoded - decoded.mean(axis=1, keepdims=True)
    assert correlation(details[:, :256], details[:, 256:]) < 0.6


@pytest.mark.parametrize("height", [400, 512])
def test_bands_stay_bands_at_any_height(height):
    bands = bands_in(texcodec.decode(sheet_stream(0), size=(300, height), seed=2))
    assert np.mean(bands == np.median(bands, axis=1, keepdims=True)) > 0.97


def test_stripes_lighting_and_courses_are_no_sheet():
    rock = sample("granite")[..., 1]
    rows = np.arange(len(rock))[:, None]
    assert is_sheet([np.where(rows < 100, rock // 3, rock)])
    assert not is_sheet([np.where(rows // 40 % 2, rock // 3, rock)])
    assert not is_sheet([(rock * (0.3 + 0.7 * rows / len(rows))).astype(np.uint8)])
    assert not is_sheet([sample("stone_blocks")[..., 1]])


@pytest.mark.parametrize("jitter", [0, 5])
def test_a_grid_in_the_normal_map_alone_is_kept(jitter):
    """With jitter the joints are uneven, so that no shift lays them on each other."""
    joints = np.zeros(256, bool)
    starts = np.arange(8, 256, 32) + np.random.default_rng(0).integers(-jitter, jitter + 1, 8)
    joints[starts[:, None] + np.arange(3)] = True
    height = ndimage.gaussian_filter(-40.0 * (joints[:, None] | joints), 1, mode="wrap")
    maps = {"a_color": sample("granite"), "a_normal": normals_of(height, 10)}
    data = quickly(maps, 4096, model="auto")
    for seed in (1, 2, 3):
        normals = texcodec.decode_material(data, seed=seed)["a_normal"].astype(float)
        for slopes in (normals[..., 0], normals[..., 1].T):
            assert slopes.mean(axis=0).var() > 0.85 * slopes.var()


@pytest.mark.parametrize("width", [512, 470])
def test_a_weave_whose_strips_vary_in_colour_keeps_each_strip(width):
    """At a width of 470 the source ends in the middle of a strip."""
    random, count = np.random.default_rng(1), 22
    y, x = (np.indices((512, width)) + 0.5) * count / 512
    weft, warp = random.uniform(30, 225, (2, count, 3))
    over = (y.astype(int) + x.astype(int)) % 2 == 0
    shade = 0.7 + 0.3 * np.sqrt(np.sin(np.pi * np.where(over, y % 1, x % 1)))
    weave = np.where(over[..., None], weft[y.astype(int)], warp[x.astype(int)]) * shade[..., None]
    data = quickly(weave.astype(np.uint8), 2000)
    assert np.std(texcodec.decode(data) - weave) < 20  # one pattern alone leaves 26
    # In a new arrangement too, a strip has one colour all along: eight squares on, it is the same.
    new = texcodec.Decoder(data, seed=1).window(0, 0, 1024, 1024).astype(float)
    along = [np.abs(new - np.roll(new, 8 * 512 // count, axis)).mean(axis=2) for axis in (0, 1)]
    assert np.median(np.minimum(*along)) < 18


def test_uneven_courses_keep_their_heights_and_come_in_no_fixed_order():
    def beds(pixels):
        return ndimage.maximum_filter1d(pixels[..., 1] < 130, 15, axis=0).mean(axis=1) > 0.9

    own = runs(beds(texcodec.decode(wall())))
    rows = beds(texcodec.decode(wall(), size=(1024, 4096), seed=1))
    assert len(runs(rows)) == 4 * len(own)
    assert np.abs(runs(rows)[:, None] - own).min(axis=1).max() <= 8
    assert correlation(rows, np.roll(rows, 1024)) < 0.7
