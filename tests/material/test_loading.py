"""Which files of a download are its maps, and their values as an engine sees them."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import sample, small_material
from PIL import Image

import texcodec
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS
from texcodec.material.loading import load

pytestmark = pytest.mark.filterwarnings("ignore:passed over")

COLOUR, HEIGHT, NORMALS, ROUGHNESS = small_material(32).values()


def loaded(material):
    return {image.name: image for image in load(material, set(), DEFAULT_LIMITS)}


def saved(pixels, kind="PNG", **settings):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, **settings)
    return file


@pytest.fixture
def roles(tmp_path):
    def of(files):
        for name, pixels in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            Image.fromarray(pixels).save(tmp_path / name)
        return {name: image.role for name, image in loaded(tmp_path).items()}

    return of


def test_a_workflow_in_every_name_makes_no_second_material(roles):
    maps = {"COL": COLOUR, "DISP": HEIGHT, "NRM": NORMALS, "ROUGHNESS": ROUGHNESS}
    found = roles({f"Slate001_{word}_2K_METALNESS.png": pixels for word, pixels in maps.items()})
    assert list(found.values()) == ["colour", "height", "normal", "roughness"]


def test_the_maps_of_other_layers_come_after_those_of_the_surface(roles):
    maps = {"ClearcoatNormal": NORMALS, "Normal": NORMALS, "BaseColor": COLOUR}
    maps |= {"SpecularColor": ~COLOUR, "AbsorptionColor": ~COLOUR}
    assert list(roles({f"Mat_{word}.png": pixels for word, pixels in maps.items()}).items()) == [
        ("Mat_BaseColor", "colour"),
        ("Mat_Normal", "normal"),
        ("Mat_SpecularColor", "specular"),
        ("Mat_AbsorptionColor", "data"),
        ("Mat_ClearcoatNormal", "normal"),
    ]


@pytest.mark.parametrize("colour", [COLOUR, ROUGHNESS], ids=["rgb", "grey"])
def test_the_name_of_the_material_alone_is_its_colour(roles, colour):
    wanted = {"metal": "colour", "metal_normal": "normal"}
    assert roles({"metal.png": colour, "metal_normal.png": NORMALS}) == wanted
    assert loaded({"metal": colour, "metal_normal": NORMALS})["metal"].role == "colour"


def test_a_lone_name_that_starts_with_a_role_goes_by_its_pixels():
    bark = sample("bark", 32)
    maps = ("metal_plate", bark), ("rough_plaster", ROUGHNESS), ("rough_map", bark)
    roles = [loaded({name: pixels})[name].role for name, pixels in maps]
    assert roles == ["colour", "roughness", "packed"]


@pytest.mark.parametrize("start", ["Cement_Render/", "Cement_Render_", "Sphere/Icon_"])
def test_a_word_for_a_preview_may_be_in_the_name_of_the_material(roles, start):
    files = {"diffuse.png": COLOUR, "normal.png": NORMALS, "diffuse_preview.png": COLOUR}
    found = roles({start + name: pixels for name, pixels in files.items()})
    assert list(found.values()) == ["colour", "normal"]


@pytest.mark.parametrize(
    "pattern",
    ["rock_{role}_{k}k", "Rock020_{k}K-PNG_{role}", "{k}k/{role}", "a_{role}_{side}x{side}"],
)
def test_of_two_sizes_the_larger_is_taken_whatever_its_format(roles, tmp_path, pattern):
    roles(
        {
            pattern.format(role=role, k=k, side=1024 * k) + extension: pixels[: 8 * k, : 8 * k]
            for role, pixels in (("color", COLOUR), ("normal", NORMALS))
            for k, extension in ((1, ".png"), (4, ".jpg"))
        }
    )
    assert [len(image.pixels) for image in loaded(tmp_path).values()] == [32, 32]


@pytest.mark.parametrize("pattern", ["{role}.100{k}", "Gun_100{k}_{role}", "Gun_{role}_u{k}_v1"])
def test_udim_tiles_are_not_mixed(roles, pattern):
    def tile(k):
        maps = {"BaseColor": COLOUR, "Roughness": ROUGHNESS}
        return {pattern.format(role=role, k=k) + ".png": pixels for role, pixels in maps.items()}

    assert list(roles(tile(1)).values()) == ["colour", "roughness"]
    with pytest.raises(texcodec.InputError, match="several UDIM tiles"):
        roles(tile(2))
    with pytest.warns(texcodec.TexcodecWarning, match="UDIM tiles"):
        loaded(tile(1) | tile(2))


def test_a_profile_changes_no_map():
    files = {
        name: saved(COLOUR, icc_profile=imagecodecs.cms_profile("adobergb"))
        for name in ("color", "emissive")
    }
    assert all(np.array_equal(image.pixels, COLOUR) for image in loaded(files).values())


@pytest.mark.parametrize("orientation", [3, 6])
def test_an_orientation_turns_no_map_out_of_step(orientation):
    (exif := Image.Exif())[274] = orientation
    maps = loaded({"color": saved(COLOUR, exif=exif), "height": saved(HEIGHT)})
    assert np.array_equal(maps["color"].pixels, COLOUR)


def test_an_orientation_counts_if_only_it_makes_the_maps_agree():
    (exif := Image.Exif())[274] = 6
    maps = loaded({"color": saved(np.rot90(COLOUR[:16]), exif=exif), "height": HEIGHT[:16]})
    assert np.array_equal(maps["color"].pixels, COLOUR[:16])


@pytest.mark.parametrize(("side", "shape"), [(4, (4, 4)), (48, (32, 48)), (128, (32, 64))])
def test_a_constant_map_may_have_any_proportions(side, shape):
    flat = np.tile(np.uint8([128, 128, 255]), (side, side, 1))
    maps = {"color": sample("rock")[:32, :64], "normal": flat}
    decoded = texcodec.decode_material(texcodec.encode_material(maps, model="hb"))
    assert np.array_equal(decoded["normal"], flat[: shape[0], : shape[1]])
    assert texcodec.light(maps).shape == decoded["color"].shape == (32, 64, 3)
    with pytest.raises(texcodec.InputError, match="same proportions"):
        texcodec.light(maps | {"normal": NORMALS})


SIGNED = (NORMALS / 127.5 - 1).astype(np.float32)


@pytest.mark.parametrize(
    "normals",
    [
        NORMALS[..., :2],
        SIGNED[..., :2],
        io.BytesIO(image_bytes(SIGNED * np.float32([1, 1, 0]), ".exr")),
        io.BytesIO(image_bytes(NORMALS * np.uint8([1, 1, 0]), ".exr")),
    ],
    ids=["bytes", "floats", "signed exr", "exr"],
)
def test_x_and_y_alone_are_normals(normals):
    wanted = texcodec.light({"normal": NORMALS}).astype(int)
    assert np.abs(texcodec.light({"normal": normals}) - wanted).mean() < 1


def test_floats_are_linear_if_their_format_or_their_profile_says_so():
    floats, files = (COLOUR / 255).astype(np.float32), []
    for profile in (imagecodecs.cms_profile("linearrgb"), imagecodecs.cms_profile("srgb"), None):
        tifffile.imwrite(file := io.BytesIO(), floats, iccprofile=profile, photometric="rgb")
        files.append(file)
    files.append(io.BytesIO(image_bytes(floats, ".exr")))
    assert [loaded({"color": file})["color"].exr for file in files] == [True, False, False, True]


def test_the_names_of_normals_may_be_none_but_nothing_else():
    maps = {"color": COLOUR}
    plain = texcodec.encode_material(maps, model="hb")
    assert texcodec.encode_material(maps, model="hb", normals=None) == plain
    for normals in (5, [None], [["color"]]):
        with pytest.raises(texcodec.InputError, match="names of maps"):
            texcodec.encode_material(maps, normals=normals)


@pytest.mark.parametrize("model", ["hb", "auto"])
def test_the_stream_has_the_roles_that_the_set_of_names_gave(model):
    maps = {"a_COL_2K_METALNESS": COLOUR, "a_METALNESS_2K_METALNESS": sample("gravel", 32)}
    roles = texcodec.info(texcodec.encode_material(maps, model=model)).roles
    assert list(roles.values()) == ["colour", "metalness"]
