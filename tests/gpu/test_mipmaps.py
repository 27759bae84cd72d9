import numpy as np
import pytest
from helpers import normals_of, sample
from PIL import Image

import texcodec


def light(codes):
    values = codes / 255
    return np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (5, 1), (16, 16), (37, 100), (63, 65)])
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float16", "float32"])
def test_a_chain_goes_down_to_one_pixel_and_keeps_the_mean(shape, dtype):
    peak = np.iinfo(dtype).max if "int" in dtype else 1
    image = (np.random.default_rng(0).random(shape) ** 3 * peak).astype(dtype)
    levels = texcodec.mipmaps(image, "height")
    wanted = [tuple(max(side >> k, 1) for side in shape) for k in range(max(shape).bit_length())]
    assert [level.shape for level in levels] == wanted
    assert np.array_equal(levels[0], image) and not np.shares_memory(levels[0], image)
    for level in levels:
        assert level.dtype == dtype
        assert level.mean(dtype=float) == pytest.approx(image.mean(dtype=float), abs=peak / 500)


def test_colour_keeps_its_light():
    mosaic = np.random.default_rng(0).choice(np.array([10, 230], np.uint8), (64, 64, 3))
    for level in texcodec.mipmaps(mosaic):
        assert light(level).mean() == pytest.approx(light(mosaic).mean(), abs=0.004)
    assert texcodec.mipmaps(mosaic, "roughness")[-1].mean() == pytest.approx(mosaic.mean(), abs=1)


def test_floats_past_white_are_light_already():
    assert texcodec.mipmaps(np.array([[0, 8]], np.float32), "emission")[-1].item() == 4


def test_a_hidden_colour_does_not_bleed_and_stays_where_nothing_shows():
    image = np.full((8, 8, 4), (255, 0, 255, 0), np.uint8)
    image[:4, :4:2] = 20, 160, 40, 255
    level = texcodec.mipmaps(image)[2]
    assert level[0, 0, :3].tolist() == [20, 160, 40]
    assert level[1, 1].tolist() == [255, 0, 255, 0]


def test_an_alpha_that_is_data_weighs_nothing():
    image = np.array([[(255, 0, 0, 0), (0, 255, 0, 255), (0, 255, 0, 255), (255, 0, 0, 0)]], "u1")
    assert texcodec.mipmaps(image, alpha="data")[1].tolist() == [[[188, 188, 0, 128]] * 2]


def blades(regular):
    columns = np.arange(128) % 4 == 0 if regular else np.random.default_rng(0).random(128) < 0.25
    return np.where(columns, np.uint8(255), np.uint8(0))[None].repeat(128, axis=0)


@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("cutoff", [None, 0.2, 0.9])
@pytest.mark.parametrize("inverted", [False, True])
def test_a_cut_out_keeps_its_coverage(regular, cutoff, inverted):
    alpha = ~blades(regular) if inverted else blades(regular)
    share, image = np.mean(alpha > 0), np.dstack([sample("grass", 128), alpha])
    chains = [
        [level[..., 1] / 255 for level in texcodec.mipmaps(image, alpha_test=cutoff)],
        texcodec.mipmaps(alpha / 255, "opacity", alpha_test=cutoff),
    ]
    for level in (level for chain in chains for level in chain):
        assert np.mean(level >= (cutoff or 0.5)) == pytest.approx(share, abs=0.5 / level.size)


def test_solid_and_empty_parts_of_a_cut_out_stay_so():
    alpha = blades(regular=False)
    alpha[:32], alpha[-32:] = 255, 0
    level = texcodec.mipmaps(alpha, "opacity")[3]
    assert (level[:4] == 255).all() and (level[-4:] == 0).all()


def test_a_soft_alpha_and_a_blended_one_keep_their_mean():
    smoke = np.random.default_rng(0).integers(30, 150, (64, 64), np.uint8)
    assert texcodec.mipmaps(smoke, "opacity")[3].mean() == pytest.approx(smoke.mean(), abs=0.5)
    assert (texcodec.mipmaps(blades(True), "opacity", alpha_test=0)[3] == 64).all()


def test_normals_have_unit_length():
    normals = normals_of(sample("gravel", 60).astype(float), 20)
    for level in texcodec.mipmaps(normals, "normal"):
        assert np.abs(np.linalg.norm(level / 127.5 - 1, axis=2) - 1).max() < 0.01
    for level in texcodec.mipmaps(normals / 127.5 - 1, "normal")[1:]:
        assert np.abs(np.linalg.norm(level, axis=2) - 1).max() < 1e-5
    opposed = np.array([[(1, 0.5, 0.5), (0, 0.5, 0.5)]], np.float32)
    assert texcodec.mipmaps(opposed, "normal")[-1].tolist() == [[[0.5, 0.5, 1]]]


def test_the_fourth_channel_of_a_packed_map_is_no_alpha():
    packed = np.array([[(200, 200, 200, 0), (100, 100, 100, 254)]], np.uint8)
    assert texcodec.mipmaps(packed, "packed")[-1].tolist() == [[[150, 150, 150, 127]]]


def test_it_takes_files_and_masks(tmp_path):
    Image.fromarray(blades(True) > 0).save(tmp_path / "mask.png")
    level = texcodec.mipmaps(tmp_path / "mask.png", "opacity")[3]
    assert level.dtype == np.uint8 and np.mean(level > 127) == 0.25


@pytest.mark.parametrize(
    ("image", "settings", "message"),
    [
        (np.zeros((4, 4)), {"role": "bumpy"}, "no role 'bumpy'"),
        (np.zeros((4, 4)), {"role": "normal"}, "3 channels"),
        (np.zeros((4, 4)), {"alpha_test": 128}, "from 0 to 1"),
        (np.zeros((4, 4)), {"alpha": "gloss"}, "not 'gloss'"),
        (np.zeros((4, 4)), {"alpha": "data", "alpha_test": 0.5}, "has no test"),
        (np.full((4, 4), np.nan), {}, "NaN"),
    ],
)
def test_bad_arguments_are_named(image, settings, message):
    with pytest.raises(texcodec.InputError, match=message):
        texcodec.mipmaps(image, **settings)
