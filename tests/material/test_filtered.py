"""Materials by the `filters` model."""

import numpy as np
import pytest
from helpers import conformance_streams, correlation, quickly, sample, small_material
from PIL import Image

import texcodec

MAPS = small_material(64)
COLOUR, HEIGHT, NORMALS, ROUGHNESS = MAPS.values()
GRAVEL = sample("gravel", 64)


def field_count(data):
    return len(texcodec.parse(data)["filtered"]["texture"]["channels"])


def assert_kept(maps, decoded):
    assert decoded.keys() == maps.keys()
    for name, source in maps.items():
        assert (decoded[name].shape, decoded[name].dtype) == (source.shape, source.dtype), name
        channels = (np.atleast_3d(image).T.astype(float) for image in (decoded[name], source))
        for ours, theirs in zip(*channels, strict=True):
            assert ours.mean() == pytest.approx(theirs.mean(), abs=0.3 * theirs.std()), name
            assert correlation(ours, theirs) > 0.6, name


MATERIALS = {
    "usual": MAPS,
    "no colour": {"a_normal": NORMALS, "a_rough": ROUGHNESS},
    "normals alone": {"a_normal": NORMALS},
    "one grey map": {"a_height": HEIGHT},
    "alpha": {"a_color": np.dstack([COLOUR, GRAVEL]), "a_normal": NORMALS},
    "floats": {
        "a_color": COLOUR / np.float32(255),
        "a_height": HEIGHT / np.float32(100) - 400,
        "a_normal": NORMALS / np.float32(127.5) - 1,
        "a_rough": GRAVEL / np.float16(255),
    },
    "several sizes": {
        "a_color": COLOUR,
        "a_rough": GRAVEL[:32, :32],
        "a_ao": np.asarray(Image.fromarray(GRAVEL).reduce(4)),
    },
    "odd sides": {name: image[:17, :45] for name, image in MAPS.items()},
    "packed": {"a_color": COLOUR, "a_orm": np.dstack([GRAVEL, GRAVEL.T, GRAVEL[::-1]])},
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", MATERIALS)
def test_every_map_keeps_its_size_its_type_and_its_layout(kind):
    data = quickly(MATERIALS[kind], 7000)
    facts = texcodec.info(data)
    assert (facts.kind, facts.model, facts.portable) == ("material", "filters", True)
    assert facts.bytes == sum(facts.parts.values()) <= 7000
    assert_kept(MATERIALS[kind], texcodec.decode_material(data))


@pytest.mark.slow
def test_sixteen_fields_are_kept_and_a_seventeenth_is_refused():
    squares = sample("gravel")[:128, :128].reshape(4, 32, 4, 32).swapaxes(1, 2).reshape(16, 32, 32)
    maps = {
        f"a_data{letter}": square
        for letter, square in zip("abcdefghijklmnop", squares, strict=True)
    }
    data = quickly(maps, 9000)
    assert field_count(data) == 16
    assert_kept(maps, texcodec.decode_material(data))
    with pytest.raises(texcodec.InputError, match="at most 16"):
        quickly(maps | {"a_more": ROUGHNESS[:32, :32]})


def test_twins_and_constants_take_no_field_and_stay_exact():
    green = np.uint8([0, 255, 0])
    maps = {"a_normal_gl": NORMALS, "a_normal_dx": NORMALS ^ green, "a_metal": 0 * GRAVEL + 51}
    data = quickly(maps | {"a_rough": GRAVEL, "a_gloss": ~GRAVEL}, 2500)
    assert field_count(data) == 4
    for settings in ({}, {"scale": 0.5}, {"size": (90, 70), "seed": 1}):
        decoded = texcodec.decode_material(data, **settings)
        assert np.array_equal(decoded["a_normal_dx"], decoded["a_normal_gl"] ^ green)
        assert np.array_equal(decoded["a_gloss"], ~decoded["a_rough"])
        assert (decoded["a_metal"] == 51).all()


def test_a_constant_material_has_no_texture():
    maps = {"a_color": 0 * COLOUR + np.uint8([200, 90, 30]), "a_height": 0 * HEIGHT + 12345}
    data = quickly(maps)
    assert "texture" not in texcodec.info(data).parts
    decoded = texcodec.decode_material(data)
    assert all(np.array_equal(decoded[name], maps[name]) for name in maps)


@pytest.mark.parametrize(
    "settings", [{}, {"scale": 0.25}, {"scale": 0.7}, {"size": (150, 100), "seed": 1}], ids=str
)
def test_normals_have_unit_length_in_any_view(settings):
    maps = texcodec.decode_material(conformance_streams("format_3")["filtered"], **settings)
    lengths = np.linalg.norm(maps["floor_normal_gl"] / 127.5 - 1, axis=2)
    assert np.percentile(np.abs(lengths - 1), 99) < 0.01


@pytest.mark.parametrize("settings", [{"size": (96, 64)}, {"size": (160, 96), "seed": 2}], ids=str)
def test_a_window_is_that_part_of_every_map(settings):
    data = conformance_streams("format_3")["filtered"]
    whole = texcodec.decode_material(data, **settings)
    for name, part in texcodec.decode_material(data, window=(10, 22, 60, 30), **settings).items():
        box = np.s_[11:26, 5:35] if name == "floor_rough" else np.s_[22:52, 10:70]
        assert np.array_equal(part, whole[name][box]), name


def test_a_map_that_follows_one_with_flat_parts_keeps_its_mean():
    """Flat parts are coded past the end of the range, which must not spill into the other map."""
    occlusion = np.minimum(2 * GRAVEL.astype(int) + 20, 255).astype(np.uint8)
    maps = {"a_color": COLOUR, "a_ao": occlusion, "a_metal": occlusion // 2 + 40}
    decoded = texcodec.decode_material(quickly(maps, 2500))
    assert decoded["a_metal"].mean() == pytest.approx(maps["a_metal"].mean(), abs=1)


@pytest.mark.slow
def test_a_cut_out_stays_hard():
    opacity = (GRAVEL > 120) * np.uint8(255)
    data = quickly({"a_color": COLOUR, "a_opacity": opacity}, 2500)
    for settings in ({}, {"size": (90, 70), "seed": 1}):
        assert set(np.unique(texcodec.decode_material(data, **settings)["a_opacity"])) == {0, 255}


@pytest.mark.slow
def test_too_small_a_budget_names_one_that_works():
    with pytest.raises(texcodec.BudgetError) as caught:
        quickly(MAPS, 20)
    for budget in (caught.value.smallest, caught.value.smallest + 100):
        assert len(data := quickly(MAPS, budget)) <= budget
        assert texcodec.decode_material(data).keys() == MAPS.keys()


@pytest.mark.slow
def test_threads_change_nothing_and_progress_rises_to_one():
    data = quickly(MAPS, 3000, threads=3, progress=(seen := [0.0]).append)
    assert data == quickly(MAPS, 3000, threads=1)
    assert seen[-1] == 1 and np.diff(seen).min() > -1e-9


@pytest.mark.slow
def test_what_a_mask_leaves_out_has_no_effect():
    mask = np.hypot(*(np.indices((64, 64)) - 32)) < 34
    streams = {
        quickly({"a_color": COLOUR, "a_rough": np.where(mask, GRAVEL, v)}, 2000, mask=mask)
        for v in np.uint8([0, 255])
    }
    assert len(streams) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "version"),
    [
        ({"max_bytes": 512}, 4),
        ({"max_bytes": 512, "format_version": 3}, 3),
        ({"max_bytes": 511}, 2),
        ({"max_bytes": 4096, "format_version": 2}, 2),
    ],
    ids=str,
)
def test_auto_picks_it_for_any_material_from_512_bytes_if_it_may(settings, version):
    facts = texcodec.info(quickly(MAPS, model="auto", effort=1, **settings))
    assert (facts.version, facts.portable) == (version, version > 2)
