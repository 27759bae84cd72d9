"""Halvings, windows and new arrangements of a `filters` stream, and what they cost."""

from itertools import pairwise

import numpy as np
import pytest
import synthetic
from helpers import (
    FLOOR,
    ROOT,
    conformance_streams,
    correlation,
    detail,
    floor_by_filters,
    opened,
    quickly,
    reduced,
    seam,
)
from PIL import Image

import texcodec
from texcodec.models.filters import reference, syntax, tables

STREAMS = conformance_streams("format_3")


def decoded(data, **settings):
    return np.atleast_3d(texcodec.decode(data, **settings))


@pytest.mark.parametrize("name", STREAMS)
def test_a_window_is_that_part_of_the_whole_at_every_halving(name):
    for halvings in range(7):
        whole = decoded(STREAMS[name], scale=2**-halvings)
        height, width = whole.shape[:2]
        x, y, settings = width // 3, height // 2, {"size": (width, height), "scale": 2**-halvings}
        part = decoded(STREAMS[name], window=(x, y, width - x, height - y), **settings)
        assert np.array_equal(part, whole[y:, x:])


@pytest.mark.parametrize("seed", range(12))
def test_the_reference_grows_any_box_as_it_grows_the_whole(seed):
    """The public calls ask for whole blocks, which would hide a halo that is too narrow."""
    stream, random = opened(synthetic.texture(seed, (75, 52), 3)), np.random.default_rng(seed)
    decoder = reference.Decoder(syntax.parameters_of(syntax.read_fields(stream), stream.header))
    for octave, shape in enumerate([(52, 75), (26, 38)]):
        whole = decoder.values(octave, *map(np.arange, shape))
        for length in (1, 9):
            rows, columns = (random.integers(n - length + 1) + np.arange(length) for n in shape)
            part = decoder.values(octave, rows, columns)
            assert np.array_equal(part, whole[:, rows][:, :, columns])


@pytest.mark.slow
def test_blocks_and_threads_leave_no_trace():
    stream = opened(data := floor_by_filters())
    decoder = reference.Decoder(syntax.parameters_of(syntax.read_fields(stream), stream.header))
    wanted = (decoder.values(0, np.arange(240, 280), np.arange(490, 530)) + 128) // 257
    for threads in (1, 3):
        part = texcodec.decode(data, size=(1024, 1024), window=(490, 240, 40, 40), threads=threads)
        assert np.array_equal(part, np.moveaxis(wanted, 0, 2))


@pytest.mark.parametrize("name", ["filters_colour", "filters_pattern", "filters_16_bit"])
def test_a_halving_is_the_mean_of_each_four_pixels(name):
    """To within a code value of 8 bits, wherever no pixel was clipped."""
    octaves = [decoded(STREAMS[name], scale=2**-k) for k in range(4)]
    peak = np.iinfo(octaves[0].dtype).max
    for fine, coarse in pairwise(octaves):
        fours = fine.reshape(len(coarse), 2, -1, 2, fine.shape[2])
        free = (fours.min(axis=(1, 3)) > 0) & (fours.max(axis=(1, 3)) < peak)
        assert free.mean() > 0.9
        assert np.abs(fours.mean(axis=(1, 3)) - coarse)[free].max() <= peak / 255


@pytest.mark.slow
def test_the_work_follows_the_output(monkeypatch):
    data, grown, run = floor_by_filters(), [], reference.filtered
    monkeypatch.setenv("TEXCODEC_NATIVE", "0")
    monkeypatch.setattr(
        reference, "filtered", lambda *given: grown.append(given[1][0].size) or run(*given)
    )

    def work(**settings):
        grown.clear()
        texcodec.decode(data, **settings)
        return sum(grown)

    block = work(size=(1024, 1024), window=(256, 512, 256, 256))
    assert 256**2 < block < 2 * 256**2  # the octaves above add a third, and the halos the rest
    assert 512**2 < work(scale=1 / 2) < 2 * 512**2
    assert 256**2 < work(scale=1 / 4) < 2 * 256**2
    assert work(scale=1 / 64) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"seed": 1}, {"size": (200, 90)}, {"size": (90, 150), "seed": 2}, {"window": (-9, 0, 99, 80)}],
    ids=["seed", "size", "both", "endless"],
)
def test_a_new_arrangement_has_the_same_look(settings):
    data = STREAMS["filters_colour"]
    own, new = texcodec.decode(data), texcodec.decode(data, **settings)
    assert new.shape[1::-1] == settings.get("size", settings.get("window", (128, 128))[-2:])
    assert not np.array_equal(new[:80, :80], own[:80, :80])
    assert np.array_equal(new, texcodec.decode(data, threads=1, **settings))
    assert np.allclose(new.mean(axis=(0, 1)), own.mean(axis=(0, 1)), atol=0.5 * own.std())
    assert detail(new) == pytest.approx(detail(own), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 0.5, 0.3])
def test_windows_of_the_endless_plane_agree(scale):
    plane, far = texcodec.Decoder(STREAMS["filters_colour"], scale=scale, seed=3), 10**15
    first, second = plane.window(far, -far, 90, 70), plane.window(far + 31, 17 - far, 80, 80)
    assert np.array_equal(first[17:, 31:], second[:53, :59])
    assert first.std(axis=(0, 1)).min() > 3


def test_a_scale_between_halvings_shows_the_layout():
    data = STREAMS["filters_pattern"]
    small = texcodec.decode(data, scale=0.75)
    assert small.shape == (144, 120, 3)
    assert correlation(reduced(small, 3), reduced(texcodec.decode(data), 4)) > 0.98


@pytest.mark.slow
def test_tileable_changes_only_a_layout_that_does_not_wrap():
    wrapping, cut = STREAMS["filters_colour"], STREAMS["filters_wraps_across"]
    assert [texcodec.parse(data)["filters"]["wraps"] for data in (wrapping, cut)] == [
        [1, 1],
        [0, 1],
    ]
    assert np.array_equal(texcodec.decode(wrapping, tileable=True), texcodec.decode(wrapping))
    assert not np.array_equal(texcodec.decode(cut, tileable=True), texcodec.decode(cut))
    assert max(seam(texcodec.decode(data, tileable=True)) for data in (wrapping, cut)) < 1.25


@pytest.mark.slow
def test_a_long_strip_that_does_not_wrap_is_arranged():
    strip = np.hstack(np.split(np.asarray(Image.open(FLOOR))[:128, :, 1], 8))
    data = quickly(strip, 3000)
    assert texcodec.parse(data)["filters"]["wraps"] == [0, 0]
    new = texcodec.decode(data, window=(0, 0, 2000, 40))
    assert detail(new) == pytest.approx(detail(texcodec.decode(data)), rel=0.35)


def test_a_source_that_no_encoder_takes_is_scaled_but_not_arranged():
    data = synthetic.texture(0, (40, 8), 3)
    assert texcodec.decode(data, scale=0.75).shape == (6, 30, 3)
    with pytest.raises(texcodec.InputError, match="40x8 is too small for a new arrangement"):
        texcodec.decode(data, seed=1)


def test_the_tables_are_small():
    assert len((ROOT / "texcodec/models/filters" / tables.FILE).read_bytes()) < 32_000
    assert sum(table.nbytes for table in tables.learned().values()) < 32_000
