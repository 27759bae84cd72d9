"""Whole textures, from the source to its own layout."""

import gc
from functools import cache

import numpy as np
import pytest
from helpers import (
    FLOOR,
    WALL,
    correlation,
    detail,
    opened,
    reduced,
    sample,
    seam,
    tiled_floor,
    wall_stream,
)
from PIL import Image

import texcodec
from texcodec.legacy.format_2.cascade import HEAD, read_head, syntax
from texcodec.legacy.format_2.cascade.growth import Growth
from texcodec.legacy.format_2.cascade.transfer import MARGIN, Transfer, with_margins
from texcodec.stream import container
from texcodec.work import Work


@cache
def floor():
    return np.asarray(Image.open(FLOOR))


def encode(image, budget, **settings):
    return texcodec.encode(image, model="cascade", max_bytes=budget, **settings)


@pytest.mark.slow
def test_the_wall_comes_back_with_its_layout_and_its_grain():
    source, data = np.asarray(Image.open(WALL)), wall_stream()
    facts, decoded = texcodec.info(data), texcodec.decode(data)
    assert (facts.model, facts.version, facts.choices["wraps"]) == ("cascade", 2, "both ways")
    assert 0.97 * 4096 < len(data) == sum(facts.parts.values()) <= 4096
    assert correlation(reduced(decoded, 4)[..., 1], reduced(source, 4)[..., 1]) > 0.95
    assert detail(decoded) == pytest.approx(detail(source), rel=0.15)
    assert seam(decoded) <= 1.25 * seam(source)
    assert texcodec.distance(source, decoded) < 22


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:this looks like a picture")
@pytest.mark.parametrize("budget", [64, 300, 511])
def test_auto_takes_a_whole_texture_from_64_bytes_up(budget):
    source = np.asarray(Image.open(WALL))[:600, :600]
    data = texcodec.encode(source, max_bytes=budget)
    assert len(data) <= budget
    assert texcodec.decode(data, scale=0.25, effort=1).mean() == pytest.approx(source.mean(), abs=6)


@pytest.mark.slow
def test_coarse_octaves_give_up_their_memory_and_the_pixels_stay(monkeypatch):
    def held_and_pixels():
        stream = opened(wall_stream())
        cascade = syntax.parameters_of(syntax.read_fields(stream), stream.header)
        growth = Growth(cascade, 0, 0, Work(effort=1))
        held = sum(plane.held for plane in growth._grown)
        return held, growth.pixels(0).render((0, 0, 300, 300), Work())

    held, pixels = held_and_pixels()
    monkeypatch.setattr("texcodec.legacy.format_2.cascade.growth.CACHED_BYTES", 0)
    less, same = held_and_pixels()
    assert less < held and np.array_equal(pixels, same)


def test_too_small_a_budget_names_one_that_works():
    with pytest.raises(texcodec.BudgetError) as caught:
        encode(sample("rock"), 20)
    assert len(encode(sample("rock"), caught.value.smallest)) <= caught.value.smallest
    with pytest.raises(texcodec.InputError, match="64x64"):
        encode(sample("rock")[:63], 1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: floor()[:333, :401, 1],
        lambda: floor()[:300, :300] * np.uint16(257),
        lambda: floor()[:300, :300, 0].astype(np.uint16) * 3 + 32000,
        lambda: np.dstack([floor()[:300, :300], floor()[300:600, :300, 1] * 2]),
        lambda: floor()[:64] / np.float32(255),
        lambda: np.vstack([floor()[:, :70], floor()[:, 70:140]] * 3),
    ],
    ids=["grey", "16 bits", "faint", "alpha", "flat and float", "tall"],
)
def test_every_kind_of_source_keeps_its_type_its_tone_and_its_layout(make):
    source = make()
    data = encode(source, 3000)
    decoded = texcodec.decode(data)
    assert (decoded.shape, decoded.dtype) == (source.shape, source.dtype)
    for ours, theirs in zip(
        *(np.atleast_3d(array).T.astype(float) for array in (decoded, source)), strict=True
    ):
        assert ours.mean() == pytest.approx(theirs.mean(), abs=0.1 * theirs.std())
        assert ours.std() == pytest.approx(theirs.std(), rel=0.15)
        assert correlation(ours, theirs) > 0.25
    other = texcodec.decode(data, size=(257, 130), seed=1, effort=1)
    assert other.shape[:2] == (130, 257)
    assert other.mean() == pytest.approx(source.mean(), abs=float(source.std()))


def test_a_flat_source_is_flat_at_any_size():
    data = encode(np.full((600, 700, 3), (10, 200, 90), np.uint8), 4096)
    assert len(data) < 40
    for settings in ({}, {"size": (50, 900), "seed": 2}):
        assert np.abs(texcodec.decode(data, **settings) - np.array((10, 200, 90))).max() <= 1


@pytest.mark.slow
def test_what_a_mask_leaves_out_has_no_effect_and_is_given_texture():
    source = floor()[:700, :700]
    mask = np.hypot(*(np.indices((700, 700)) - 350)) < 380
    streams = {
        encode(np.where(mask[..., None], source, np.uint8(v)), 2000, mask=mask) for v in (0, 255)
    }
    assert len(streams) == 1
    assert detail(texcodec.decode(streams.pop())[:60, :60]) > 0.6 * detail(source)


@pytest.mark.slow
def test_an_edge_that_does_not_wrap_takes_nothing_from_the_far_side():
    lit = (floor()[:300, :320] * np.linspace(0.4, 1.6, 320)[:, None]).clip(0, 255).astype(np.uint8)
    data = encode(lit, 1500)
    decoded = texcodec.decode(data)
    assert texcodec.info(data).choices["wraps"] == "no"
    for edge in (np.s_[:, :3], np.s_[:, -3:]):
        assert decoded[edge].mean() == pytest.approx(lit[edge].mean(), rel=0.12)
    wrapping = texcodec.decode(data, tileable=True)
    assert seam(wrapping) < 1.25 < seam(decoded)
    columns = reduced(wrapping, 40).mean(axis=(0, 2))
    assert np.ptp(columns) < 0.3 * np.ptp(reduced(lit, 40).mean(axis=(0, 2)))


@pytest.mark.slow
def test_an_exact_pattern_is_one_sharp_cell():
    source = np.tile(sample("rock")[:32, :40], (20, 16, 1))
    data = encode(source, 4096)
    assert texcodec.info(data).parts["pattern"] > 10 * texcodec.info(data).parts["layout"]
    assert np.abs(texcodec.decode(data) - source.astype(int)).mean() < 0.2 * source.std()


@pytest.mark.slow
def test_a_clean_surface_gets_no_grain():
    source = tiled_floor(768, grain=0)
    decoded = texcodec.decode(encode(source, 8192))
    inside = decoded.reshape(6, 128, 6, 128, 3)[:, 24:-24, :, 24:-24].astype(float)
    assert inside.std(axis=(1, 3)).mean() < 1


@pytest.mark.slow
def test_fine_grain_gets_the_nearer_of_a_layout_and_a_piece():
    grass = texcodec.decode(texcodec.encode(sample("grass"), max_bytes=16384), size=(700, 700))
    # At this budget the two differ by 5%. At twice as many bytes, chance could reverse them.
    chosen, layout = (texcodec.encode(grass, max_bytes=220, model=m) for m in ("auto", "cascade"))
    assert texcodec.info(chosen).model != "cascade"
    nearer, further = (texcodec.distance(grass, texcodec.decode(data)) for data in (chosen, layout))
    assert nearer < further


@pytest.mark.slow
def test_threads_change_neither_the_stream_nor_the_pixels():
    data = encode(floor()[:620, :640], 1500, threads=1)
    assert encode(floor()[:620, :640], 1500, threads=3) == data
    one, three = (texcodec.decode(data, size=(700, 500), effort=2, threads=n) for n in (1, 3))
    assert np.array_equal(one, three)


@pytest.mark.slow
def test_progress_moves_all_through():
    for call in (
        lambda report: encode(WALL, 2048, progress=report),
        lambda report: texcodec.decode(wall_stream(), size=(2048, 2048), progress=report),
    ):
        call((seen := [0.0]).append)
        assert seen[-1] == 1
        assert -1e-9 < np.diff(seen).min() <= np.diff(seen).max() < 0.3


def test_the_transfer_gives_each_block_the_detail_that_goes_with_it():
    """The detail here is a function of the blurred picture, so the right answer is known."""
    blurred = np.asarray(Image.open(FLOOR).reduce(16).resize((768, 384), Image.BICUBIC), np.float32)
    exemplar, other = blurred[:, :384], blurred[:, 384:]
    transfer = Transfer(exemplar, (384, 384), 0)
    detail = with_margins(exemplar - blurred.mean(axis=(0, 1)))
    side = 200 + 2 * MARGIN
    out = np.zeros((side, side, 3), np.float32)
    transfer.add_detail(detail, other[:side, :side].copy(), (MARGIN, MARGIN, 200, 200), out)
    inside = np.s_[MARGIN : side - MARGIN, MARGIN : side - MARGIN, 1]
    assert correlation(out[inside], other[inside]) > 0.85


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("stages", lambda rows: rows[:2], "octaves"),
        ("stages", lambda rows: rows[::-1], "impossible"),
    ],
)
def test_fields_that_do_not_fit_the_size_are_refused(field, value, cause):
    stream = opened(wall_stream())
    head = read_head(stream)
    head[field] = value(list(head[field]))
    parts = [HEAD.build(head), *stream.parts[1 : 3 + len(head.stages)]]
    with pytest.raises(texcodec.StreamError, match=cause):
        syntax.read_fields(opened(container.pack(stream.header, parts)))


@pytest.mark.slow
def test_the_other_calls_take_a_cascade(tmp_path):
    import texcodec.pillow

    data, other = wall_stream(), texcodec.encode(sample("gravel"), model="ps")
    source = np.asarray(Image.open(WALL))[100:400, 300:700]
    hole = np.zeros(source.shape[:2], bool)
    hole[100:200, 150:250] = True
    blurred = np.asarray(Image.fromarray(source).reduce(4).resize((400, 300), Image.BICUBIC))
    weights = np.tile(np.linspace(-1, 2, 600).clip(0, 1), (300, 1))
    (tmp_path / "wall.txc").write_bytes(data)
    walls = [
        texcodec.fill(data, source * ~hole[..., None], hole, effort=2)[100:200, 150:250],
        texcodec.extend(source, (500, 300), data=data, effort=2)[:, :50],
        texcodec.refine(data, blurred, effort=2),
        texcodec.blend(data, other, weights, effort=2)[:, :150],
        texcodec.decode(data, start=sample("brick"), effort=2),
        texcodec.decode(texcodec.mix(data, other, 0.02), size=(256, 256), effort=2),
        np.asarray(Image.open(tmp_path / "wall.txc")),
    ]
    for wall in walls:
        assert np.allclose(wall.mean(axis=(0, 1)), source.mean(axis=(0, 1)), atol=15)
        assert detail(wall) > 1.3 * detail(blurred)


@pytest.mark.slow
def test_the_octaves_are_freed_without_the_garbage_collector():
    def growths():
        return sum(type(thing) is Growth for thing in gc.get_objects())

    data = wall_stream()
    texcodec.decode(data)  # compiling may hold on to frames
    gc.collect()
    gc.disable()
    try:
        before = growths()
        texcodec.decode(data, seed=1)
        assert growths() == before
    finally:
        gc.enable()
