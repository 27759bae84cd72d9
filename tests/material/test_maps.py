import io

import imagecodecs
import numpy as np
import pytest
from helpers import correlation, normals_of, opened, sample, seam, small_material, tiled_floor
from PIL import Image
from scipy import ndimage

import texcodec
from texcodec.legacy.format_2.maps import analysis
from texcodec.material import fields, loading
from texcodec.stream import container, nested
from texcodec.work import Work


@pytest.fixture(scope="module")
def maps():
    colour = sample("rock", 96)
    height = (colour.mean(axis=2) + sample("gravel", 96)) * 120
    vectors = np.dstack([*np.gradient(height), np.full(height.shape, 4000)])
    normal = np.round(127.5 + 127.5 * vectors / np.linalg.norm(vectors, axis=2, keepdims=True))
    return {
        "rock height": height.astype(np.uint16),
        "RockNormalGL": normal.astype(np.uint8),
        "rock_color": colour,
        "rauhéit": np.dstack([255 - colour[..., 0]] * 3),
    }


def correlations(maps):
    return np.corrcoef(np.dstack([maps[name] for name in sorted(maps)]).reshape(-1, 10).T)


def test_maps_come_back_by_name_aligned_and_at_their_own_depth(maps):
    data = texcodec.encode_material(maps, max_bytes=2048, model="hybrid")
    decoded = texcodec.decode_material(data, size=(150, 110), seed=1)
    assert len(data) <= 2048
    assert texcodec.info(data).kind == "material"
    for name, source in maps.items():
        assert (decoded[name].dtype, decoded[name].shape) == (
            source.dtype,
            (110, 150, *source.shape[2:]),
        )
    assert np.abs(np.linalg.norm(decoded["RockNormalGL"] / 127.5 - 1, axis=2) - 1).max() < 0.01
    assert np.abs(correlations(decoded) - correlations(maps)).max() < 0.1


def test_a_flag_marks_a_normal_map():
    data = texcodec.encode_material({"bumps": sample("rock", 32)}, normals=["bumps"], model="hb")
    assert (
        np.abs(
            np.linalg.norm(texcodec.decode_material(data)["bumps"] / 127.5 - 1, axis=2) - 1
        ).max()
        < 0.01
    )


def test_maps_that_do_not_go_together_are_refused(maps):
    with pytest.raises(texcodec.InputError, match="small is 48x32 and rock height is 96x96"):
        texcodec.encode_material({**maps, "small": sample("rock")[:32, :48]})
    noise = np.random.default_rng(0).integers(0, 256, (6, 32, 32, 3), np.uint8)
    with pytest.raises(texcodec.InputError, match="18 channels"):
        texcodec.encode_material(dict(zip("uvwxyz", noise, strict=True)))


@pytest.mark.parametrize("name", ["../up", "/root", "a\\b", "..", "", "c:x", "nul", "a\nb"])
def test_no_name_can_lead_outside_a_folder(name):
    with pytest.raises(texcodec.InputError, match="plain file name"):
        texcodec.encode_material({name: sample("gravel", 32)})
    for struct, data in (
        (nested.MATERIAL, texcodec.encode_material({"a": sample("gravel", 32)}, model="hb")),
        (nested.MAPS, texcodec.encode_material({"a": np.zeros((32, 32), np.uint8)})),
    ):
        table = nested.parse(struct, stream := opened(data))
        table.maps[0].rest = name.encode()
        with pytest.raises(texcodec.StreamError, match="plain file name"):
            texcodec.decode_material(
                container.pack(stream.header, [struct.build(table), *stream.parts[1:]])
            )


def round_trip(maps, model="hybrid", max_bytes=1500, **settings):
    data = texcodec.encode_material(maps, model=model, max_bytes=max_bytes)
    return texcodec.decode_material(data, effort=3, **settings)


def as_jpeg(pixels):
    Image.fromarray(pixels).save(file := io.BytesIO(), "jpeg", quality=95, subsampling=0)
    return file


MOST_LOST = 0.15
"""Of the `slope_correlation`. The models lose up to 0.08; maps that are out of step, all of it."""


def slope_correlation(maps):
    across = ndimage.gaussian_filter(maps["rock_height"].astype(float), 1, (0, 1))
    return correlation(maps["rock_normal_gl"][..., 0], -across)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["filters", "cascade", "hb", "ps", "dwt", "tsvq"])
def test_the_normals_stay_in_step_with_the_height(model):
    maps = small_material()
    decoded = round_trip(maps, model, size=(128, 96), seed=1)
    # `filters` grows the normals beside the height, and not from it. It loses 0.27 in so few bytes.
    most = 0.4 if model == "filters" else MOST_LOST
    assert slope_correlation(decoded) > slope_correlation(maps) - most


@pytest.mark.slow
def test_the_normals_stay_in_step_with_a_height_of_deep_joints():
    colour = sample("stone_blocks")
    grey = colour.mean(axis=2)
    joints = np.minimum(grey, np.quantile(grey, 0.15))
    height = ndimage.gaussian_filter(joints + 0.1 * sample("gravel"), 1, mode="wrap")
    maps = {"rock_color": colour, "rock_height": (height * 200).astype(np.uint16)}
    maps["rock_normal_gl"] = normals_of(height, 6)
    data = texcodec.encode_material(maps, model="cascade", max_bytes=2600)
    assert len(data) <= 2600
    assert slope_correlation(texcodec.decode_material(data)) > slope_correlation(maps) - MOST_LOST


@pytest.fixture(scope="module")
def floor():
    colour = tiled_floor(256, 4)
    joints = colour.max(axis=2) < 60
    height = ndimage.gaussian_filter(np.where(joints, 40.0, 200), 1.5, mode="wrap")
    maps = {
        "floor_color": colour,
        "floor_height": height.astype(np.uint8),
        "floor_normal": normals_of(height, 40),
        "floor_rough": np.where(joints, 230, 70).astype(np.uint8),
    }
    return maps, texcodec.encode_material(maps, model="cascade", max_bytes=3000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "view", [{}, {"size": (512, 384), "seed": 1}, {"window": (10**9, 7, 300, 200)}]
)
def test_the_joints_are_dark_low_and_rough_in_one_place(floor, view):
    decoded = texcodec.decode_material(floor[1], effort=3, **view)
    joints = decoded["floor_color"].max(axis=2) < 70
    assert 0.08 < joints.mean() < 0.16
    assert correlation(joints, decoded["floor_rough"]) > 0.85
    assert correlation(joints, decoded["floor_height"]) < -0.8
    if not view:
        assert correlation(texcodec.light(decoded), texcodec.light(floor[0])) > 0.95
        assert max(map(seam, decoded.values())) < 1.25 * max(map(seam, floor[0].values()))


@pytest.mark.slow
def test_windows_and_scales_show_the_same_material(floor):
    decoder = texcodec.Decoder(floor[1], size=(400, 300), seed=2, effort=1)
    whole, part = decoder.maps(), decoder.maps((100, 50, 64, 32))
    assert all(np.array_equal(part[name], whole[name][50:82, 100:164]) for name in whole)
    for name, small in texcodec.decode_material(floor[1], scale=0.25, effort=1).items():
        assert correlation(small, Image.fromarray(floor[0][name]).reduce(4)) > 0.9


@pytest.mark.slow
def test_a_distance_is_met_between_the_lit_pictures():
    maps = small_material()
    data = texcodec.encode_material(maps, model="hb", max_distance=70)
    lit = texcodec.light(texcodec.decode_material(data))
    assert texcodec.distance(texcodec.light(maps), lit) <= 70


def test_twins_constants_and_repeated_channels_cost_a_few_bytes():
    maps = small_material()
    maps["rock_normal_gl"], directx = (
        as_jpeg(maps["rock_normal_gl"] ^ np.uint8([0, flip, 0])) for flip in (0, 255)
    )
    level = np.full((96, 96), 37, np.uint8)
    more = {
        "rock_normal_dx": directx,
        "rock_metal": level,
        "rock_arm": np.dstack([level, maps["rock_rough"], level]),
    }
    plain, data = (texcodec.encode_material(given, model="hb") for given in (maps, maps | more))
    assert len(data) - len(plain) < 16 * len(more)
    grown = texcodec.decode_material(data, size=(100, 70), seed=3)
    assert np.array_equal(grown["rock_normal_dx"], grown["rock_normal_gl"] ^ np.uint8([0, 255, 0]))
    assert np.array_equal(grown["rock_arm"][..., 1], grown["rock_rough"])
    assert (grown["rock_metal"] == 37).all() and (grown["rock_arm"][..., ::2] == 37).all()


def test_no_map_takes_colour_management():
    flat = np.full((32, 32, 3), (128, 128, 255), np.uint8)
    linear = imagecodecs.cms_profile(
        "rgb",
        whitepoint=(0.3127, 0.329, 1),
        primaries=(0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1),
        gamma=1,
    )
    Image.fromarray(flat).save(file := io.BytesIO(), "png", icc_profile=linear)
    grown = round_trip({"a_normal": file, "a_color": file})
    assert np.array_equal(grown["a_normal"], flat)
    assert np.array_equal(grown["a_color"], flat)


def test_an_opaque_alpha_is_no_channel():
    maps = small_material(48) | {"rock_ao": sample("gravel", 48)}
    maps["rock_height"] = (maps["rock_height"] >> 8).astype(np.uint8)
    opaque = {name: Image.fromarray(pixels).convert("RGBA") for name, pixels in maps.items()}
    assert texcodec.info(texcodec.encode_material(opaque, model="hb")).channels == 9


def test_each_map_comes_back_in_its_own_proportion():
    maps = {"a_color": sample("rock", 128), "a_rough": sample("gravel", 64)}
    data = texcodec.encode_material(maps, model="hb")
    grown = texcodec.decode_material(data, size=(200, 100))
    assert (grown["a_color"].shape, grown["a_rough"].shape) == ((100, 200, 3), (50, 100))
    assert texcodec.decode(data).shape == (128, 128, 4)
    assert 0.8 < grown["a_rough"].std() / maps["a_rough"].std() < 1.25


def test_a_normal_map_without_blue_keeps_its_x_and_y():
    normals = small_material()["rock_normal_gl"] * np.uint8([1, 1, 0])
    grown = round_trip({"a_normal": normals})["a_normal"]
    assert np.allclose(
        grown[..., :2].std(axis=(0, 1)), normals[..., :2].std(axis=(0, 1)), rtol=0.05
    )


def test_a_narrow_height_is_as_precise_as_it_needs():
    height = (32000 + sample("gravel", 96) * (600 / 255)).astype(np.uint16)
    grown = round_trip({"a_color": sample("rock", 96), "a_height": height})["a_height"]
    assert abs(grown.mean() - height.mean()) < 0.1 * height.std()
    # It is 1.07. Steps of 8 bits would leave this height only two or three levels.
    assert 0.85 < grown.std() / height.std() < 1.15 and len(np.unique(grown)) > 30


def test_float_maps_come_back_in_range():
    maps = small_material()
    height = (maps["rock_height"] / 1000 - 40).astype(np.float32)
    normals = (maps["rock_normal_gl"] * (1.026 / 255)).astype(np.float16)
    grown = round_trip({"a_height": height, "a_normal": normals})
    assert (grown["a_height"].dtype, grown["a_normal"].dtype) == (np.float32, np.float16)
    assert np.allclose(
        *(np.quantile(given, [0, 0.5, 1]) for given in (grown["a_height"], height)), atol=1
    )
    assert np.abs(np.linalg.norm(2 * grown["a_normal"] - 1.0, axis=2) - 1).max() < 0.005


@pytest.mark.slow
def test_black_stays_black_and_a_mask_stays_two_level():
    gravel = sample("gravel", 96)
    glow = np.where(gravel > np.quantile(gravel, 0.97), gravel, 0)[..., None] * np.uint8([1, 1, 0])
    metal = np.where(ndimage.gaussian_filter(gravel, 2) > 125, 255, 0).astype(np.uint8)
    packed = np.dstack([sample("rock", 96), metal])
    maps = {"a_color": sample("bark", 96), "a_emission": glow, "a_orm": packed}
    grown = round_trip(maps, size=(700, 500))
    assert abs((grown["a_emission"][..., 0] == 0).mean() - (glow[..., 0] == 0).mean()) < 0.03
    assert np.unique(grown["a_orm"][..., 3]).tolist() == [0, 255]
    assert abs(grown["a_orm"][..., 3].mean() - metal.mean()) < 20


@pytest.mark.parametrize("name", ["岩\u3000色", "rock\u00a0color"])
def test_spaces_of_any_script_are_given_back(name):
    assert list(round_trip({name: sample("rock", 32)}, "hb")) == [name]


def test_a_mask_and_a_region_select_from_every_map():
    maps, mask = small_material(), np.tri(96, dtype=bool)
    painted = {
        name: np.where(mask if given.ndim == 2 else mask[..., None], given, np.roll(given, 9, 0))
        for name, given in maps.items()
    }
    assert texcodec.encode_material(maps, mask=mask, model="hb") == texcodec.encode_material(
        painted, mask=mask, model="hb"
    )
    data = texcodec.encode_material(maps, region=(8, 0, 64, 32), model="hb")
    assert texcodec.info(data).size == (64, 32)


def test_too_few_bytes_name_the_fewest_that_work():
    with pytest.raises(texcodec.BudgetError) as refusal:
        texcodec.encode_material(small_material(), max_bytes=20)
    smallest = refusal.value.smallest
    assert len(texcodec.encode_material(small_material(), max_bytes=smallest)) <= smallest


@pytest.mark.parametrize("without", [None, "RockNormalGL", "rock_color"])
def test_the_correlations_alone_are_those_of_the_whole_analysis(maps, without):
    kept = {name: pixels for name, pixels in maps.items() if name != without}
    kept["rauhéit"] = sample("grass", 96)  # no copy of another channel
    loaded = loading.load(kept, set(), texcodec.Limits())
    found = fields.split(loaded, (96, 96), np.s_[0:96, 0:96], None)
    assert len(found.others) == 2
    assert np.array_equal(
        analysis.correlations_of(found, Work()), analysis.analyze(found, Work()).correlations
    )


def test_a_budget_under_the_prediction_names_one_that_a_cascade_fits():
    maps = {"a_color": sample("rock", 96), "a_rough": sample("gravel", 96)}
    with pytest.raises(texcodec.BudgetError) as refusal:
        texcodec.encode_material(maps, model="cascade", max_bytes=60)
    smallest = refusal.value.smallest
    assert len(texcodec.encode_material(maps, model="cascade", max_bytes=smallest)) <= smallest
