import io
from unittest import mock

import numpy as np
import pytest
from helpers import FLOOR, detail, opened, sample, sky_over_granite
from PIL import Image, ImageDraw
from scipy import ndimage

import texcodec
from texcodec.files import avif, lossy
from texcodec.options import HOSTS
from texcodec.photo import bases
from texcodec.photo.decoding import base_of
from texcodec.stream import nested

SCENE = sky_over_granite()


def base_in(data):
    stream = opened(data)
    fields = nested.parse(nested.LAYERED, stream)
    return base_of(stream.header, HOSTS[fields.host], fields.base, fields.bare)


def grainy(pixels, strength):
    noise = np.random.default_rng(0).normal(size=pixels.shape[:2]) * strength
    return np.clip((pixels.T + noise.T).T.round(), 0, 255).astype(np.uint8)


@pytest.mark.slow
@pytest.mark.parametrize(("host", "budget"), [("avif", 1500), ("webp", 1800), ("jpeg", 2200)])
def test_texture_is_put_back_and_a_drawn_sky_left_alone(host, budget):
    data = texcodec.encode_photo(SCENE, max_bytes=budget, host=host)
    base, decoded = base_in(data), texcodec.decode(data)
    assert len(data) <= budget
    assert np.array_equal(decoded[:80], base[:80])
    # A JPEG's blocks count as detail, so its base seems to lack only a fifth. The share of that
    # which a layer of 110 bytes restores goes from 0.3 to 0.6 with the processor's rounding.
    wanted, kept, restored = (detail(version[112:]) for version in (SCENE, base, decoded))
    assert (0.25 if host == "jpeg" else 0.5) < (restored - kept) / (wanted - kept) < 1.2
    assert np.array_equal(texcodec.decode(data, window=(10, 90, 50, 40)), decoded[90:130, 10:60])
    assert not np.array_equal(texcodec.decode(data, seed=1), decoded)
    with pytest.raises(texcodec.InputError, match="256x256"):
        texcodec.decode(data, size=(64, 64))


@pytest.mark.slow
def test_the_detail_costs_little_fidelity():
    data = texcodec.encode_photo(photo := sample("rock"), max_bytes=2000, host="webp")
    before, after = (
        np.mean((seen - photo.astype(float)) ** 2)
        for seen in (base_in(data), texcodec.decode(data))
    )
    assert 0.1 < 10 * np.log10(after / before) < 2.2


@pytest.mark.slow
def test_each_place_gets_grain_of_its_own_strength():
    flat = np.full((160, 480), 120, np.uint8)
    source = grainy(flat, np.repeat([1.5, 4, 10], 160))
    restored = texcodec.add_detail(texcodec.encode_detail(source, flat, max_bytes=200), flat)
    faint, middle, strong = (restored[:, x + 32 : x + 128].std() for x in (0, 160, 320))
    assert 0.7 < faint < 1.8
    assert 1.4 * faint < middle < strong / 1.4


@pytest.mark.slow
def test_a_sharp_edge_gets_no_speckle_beside_it():
    shapes = Image.new("L", (256, 256), 200)
    ImageDraw.Draw(shapes).polygon([(20, 30), (230, 90), (100, 240)], 40)
    source = grainy(np.asarray(shapes), 1.5)
    base = ndimage.gaussian_filter(np.asarray(shapes), 0.8)
    restored = texcodec.add_detail(texcodec.encode_detail(source, base, max_bytes=200), base)
    away = ndimage.distance_transform_edt(np.asarray(shapes) == 200)
    beside = (away > 5) & (away < 14)
    assert restored[beside].std() < 1.5 * source[beside].std()


@pytest.mark.slow
def test_a_screenshot_and_black_bars_get_no_noise():
    page = Image.new("RGB", (256, 192), (230, 230, 235))
    for line in range(12):
        ImageDraw.Draw(page).text((6, 15 * line), f"line {line} of a page of plain text", "navy")
    assert texcodec.info(texcodec.encode_photo(page, max_bytes=1500)).choices["textures"] == 0
    film = sample("granite").copy()
    film[:40] = film[-40:] = 16
    data = texcodec.encode_photo(film, max_bytes=1500)
    assert texcodec.info(data).choices == {"host": "avif", "textures": 1, "film_grain": False}
    assert np.array_equal(texcodec.decode(data)[:40], base_in(data)[:40])


@pytest.mark.slow
def test_format_2_chooses_film_grain_for_a_grainy_sky_unless_it_would_fall_on_a_bar():
    sky = grainy(np.linspace((90, 140, 230), (190, 210, 240), 224)[:, None].repeat(192, 1), 8)
    for grain in (True, False):
        facts = texcodec.info(texcodec.encode_photo(sky, max_bytes=600, format_version=2))
        assert (facts.version, facts.choices["film_grain"]) == (2, grain)
        sky[:8] = 16


@pytest.mark.slow
def test_a_grainy_sky_gets_its_grain_from_the_detail_layer():
    sky = grainy(np.linspace((90, 140, 230), (190, 210, 240), 224)[:, None].repeat(192, 1), 5)
    data = texcodec.encode_photo(sky, max_bytes=500)
    assert texcodec.info(data).version == 3 and detail(base_in(data)) < 0.2 * detail(sky)
    assert 0.6 < detail(texcodec.decode(data)) / detail(sky) < 1.1


@pytest.mark.slow
def test_no_detail_is_sent_where_none_would_help():
    for image, budget in ((SCENE[:96], 2000), (SCENE[..., 0], 10**5)):
        data = texcodec.encode_photo(image, max_bytes=budget)
        assert texcodec.info(data).choices["textures"] == 0


def test_too_small_a_budget_names_one_that_works():
    with pytest.raises(texcodec.BudgetError) as refusal:
        texcodec.encode_photo(SCENE[:96], max_bytes=20)
    smallest = refusal.value.smallest
    assert len(texcodec.encode_photo(SCENE[:96], max_bytes=smallest)) == smallest


@pytest.mark.parametrize("channels", [1, 3])
def test_an_avif_file_is_rebuilt_from_its_bare_data(channels):
    file = lossy.compress(np.ascontiguousarray(SCENE[:101, :77, :channels]), "avif", 40)
    again = avif.boxed(avif.bare(file), (77, 101), channels)
    assert len(avif.bare(file)) < len(file) - 200
    assert np.array_equal(
        *(np.asarray(Image.open(io.BytesIO(version))) for version in (file, again))
    )


@pytest.mark.slow
@pytest.mark.parametrize("budget", [2500, 6000])
def test_a_photograph_is_encoded_once_at_the_slowest_speed(budget):
    photo = np.asarray(Image.open(FLOOR).reduce(2))[:256, :384]
    with mock.patch.object(lossy, "compress", side_effect=lossy.compress) as compress:
        data = texcodec.encode_photo(photo, max_bytes=budget)
    assert 0.97 * budget < len(data) <= budget
    speeds = [call.kwargs["speed"] for call in compress.call_args_list]
    assert speeds.count(min(speeds)) == 1


@pytest.mark.slow
def test_a_large_photograph_is_encoded_once_or_twice_at_its_full_size():
    floor = np.asarray(Image.open(FLOOR))[..., 1]
    photo = np.tile(floor // 4 + np.linspace(0, 150, 1024).astype(np.uint8), (2, 3))
    with mock.patch.object(lossy, "compress", side_effect=lossy.compress) as compress:
        data = texcodec.encode_photo(photo, max_bytes=150_000, effort=1)
    assert 0.85 * 150_000 < len(data) <= 150_000
    assert sum(call.args[0].size == photo.size for call in compress.call_args_list) <= 2


@pytest.mark.parametrize("host", ["jpeg", "webp"])
def test_a_quick_codec_gets_the_best_quality_that_fits(host):
    photo, recipe = sample("rock")[:128, :128], bases.Recipe(host)
    base = bases.Search(recipe, photo).within(2500, 2500, 1)
    assert len(base.data) <= 2500 < len(recipe.base(photo, base.quality + 1).data)


@pytest.mark.parametrize("factor", [0.4, 1, 3])
@pytest.mark.parametrize("room", [10, 1500, 9000])
def test_a_forecast_that_is_far_off_is_corrected_by_the_encodes(factor, room, monkeypatch):
    monkeypatch.setattr(bases, "_SIZES_BY_SPEED", {7: factor, bases.TRIAL_SPEED: 1})
    search = bases.Search(bases.Recipe("avif", 7), sample("rock")[:128, :128])
    with mock.patch.object(lossy, "compress", side_effect=lossy.compress) as compress:
        base = search.within(0.985 * room, room, 0.89)
    assert base.quality == 0 if room == 10 else 0.85 * room < len(base.data) <= room
    assert sum(call.kwargs["speed"] == 7 for call in compress.call_args_list) <= 3
