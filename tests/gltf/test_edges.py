"""What a sampler, an alpha test or a map of IDs needs of a pack."""

import numpy as np
import pytest
from helpers import GARDEN, normals_of, sample
from PIL import Image
from scenes import coloured, file_of, grain, pack
from scipy import ndimage

import texcodec

pytestmark = pytest.mark.slow
CLAMP, MIRROR = 33071, 33648
FERN = Image.open(GARDEN.parent / "fern.png")


def decoded(out, texture):
    data, name = out.packed(texture)
    return texcodec.decode_material(data)[name]


def wraps(out, texture):
    return texcodec.parse(out.packed(texture)[0])["filtered"]["texture"]["wraps"]


def sampled(**sampler):
    def change(document):
        document["samplers"], document["textures"][0]["sampler"] = [sampler], 0

    return change


@pytest.mark.parametrize(
    ("sampler", "wanted"),
    [({}, [1, 1]), ({"wrapS": CLAMP}, [1, 0]), ({"wrapS": CLAMP, "wrapT": MIRROR}, [0, 0])],
    ids=str,
)
def test_only_an_axis_that_repeats_wraps(sampler, wanted):
    assert wraps(pack([grain(0)], coloured(0), change=sampled(**sampler))[0], 0) == wanted


def test_a_clamped_stem_leaves_no_speck_at_the_top():
    fern, material = np.asarray(FERN), coloured(0) | {"alphaMode": "BLEND"}
    out, _ = pack([fern], material, change=sampled(wrapS=CLAMP, wrapT=CLAMP))
    assert fern[-1, :, 3].any() and not fern[:3, :, 3].any()
    assert decoded(out, 0)[:3, :, 3].max() < 8


def test_normals_that_tile_beside_an_atlas_wrap_by_themselves():
    atlas = (grain(0) * np.linspace(0.4, 1, 64)[:, None, None]).astype(np.uint8)
    tiled = {"index": 1, "extensions": {"KHR_texture_transform": {"scale": [8, 8]}}}
    normals = normals_of(ndimage.gaussian_filter(grain(1, 1) * 1.0, 1, mode="wrap"), 60)
    out, _ = pack([atlas, normals], coloured(0) | {"normalTexture": tiled}, check=False)
    assert (wraps(out, 0)[0], wraps(out, 1)) == (0, [1, 1])


@pytest.mark.parametrize("cutoff", [0.01, 0.99])
def test_a_cut_out_is_solid_and_empty_by_its_own_cutoff(cutoff):
    source = np.asarray(FERN.resize((192, 192), Image.Resampling.BILINEAR))
    out, _ = pack([source], coloured(0) | {"alphaMode": "MASK", "alphaCutoff": cutoff})
    wanted, got = (pixels[..., 3] >= 255 * cutoff for pixels in (source, decoded(out, 0)))
    for side in (wanted, ~wanted):
        assert (got != wanted)[ndimage.binary_erosion(side, iterations=2)].mean() < 0.002


def test_a_map_of_ids_beside_grain_is_exact():
    colours = np.uint8([(200, 0, 0), (0, 180, 40), (20, 20, 250), (250, 250, 0)])
    ids = colours[np.random.default_rng(0).integers(4, size=(4, 4))].repeat(32, 0).repeat(32, 1)
    ids = np.roll(ids, (5, 11), (0, 1))
    material = coloured(0) | {"extensions": {"KHR_materials_later": {"idTexture": {"index": 1}}}}
    out, _ = pack([sample("rock", 128), file_of(ids) + bytes(30_000)], material)
    assert np.array_equal(decoded(out, 1), ids)


def test_a_wrong_clamp_is_named():
    with pytest.raises(texcodec.InputError, match=r"clamp must be \(across, down\)"):
        texcodec.encode_material({"color": grain(0)}, clamp=True)
