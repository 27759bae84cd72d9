import pytest
from helpers import sample, small_material

import texcodec
from texcodec.material.names import read_name

NAMES = {
    "colour": "Bricks075B_1K-PNG_Color rough_plaster_diff_1k Gun_BaseColor Wall_Albedo T_Rock_D "
    "T_Rock_BC metal_plate_baseColor",
    "normal": "Metal006_1K_NormalDX red_brick_nor_gl_1k Gun_Normal_OpenGL T_Rock_N rock_ddn "
    "Wall_NormalMap",
    "height": "Rock020_1K_Displacement red_brick_disp_1k Gun_Height T_Rock_H",
    "roughness": "Metal006_Roughness red_brick_rough_4k T_Rock_R",
    "occlusion": "Rock_AmbientOcclusion rock_ao_1k Gun_Mixed_AO Wall_Occlusion",
    "metalness": "MetalPlates006_1K-JPG_Metalness Gun_Metallic rusty_metal_02_metal_1k",
    "packed": "worn_planks_arm_1k T_Rock_ORM Gun_OcclusionRoughnessMetallic Wall_MaskMap "
    "Helmet_metallicRoughness Wall_MetallicSmoothness",
    "emission": "Gun_Emissive Lava001_Emission",
    "opacity": "Fabric018_1K-JPG_Opacity",
    None: "Bricks075D Plan_B_Floor colorado",
}


@pytest.mark.parametrize("role", NAMES)
def test_the_last_telling_word_gives_the_role(role):
    names = NAMES[role].split()
    assert {name: read_name(name).role for name in names} == dict.fromkeys(names, role)


def roles(maps):
    return texcodec.info(texcodec.encode_material(maps, model="hb")).roles


def test_the_pixels_have_the_last_word():
    colour, normals = sample("bark", 48), small_material(48)["rock_normal_gl"]
    assert roles({"first": colour, "a_bump": normals, "a_rough": ~normals}) == {
        "first": "colour",
        "a_bump": "normal",
        "a_rough": "packed",
    }
    # With `cascade`, since the stream of format 1 that `hb` writes has no field for this role.
    with pytest.warns(texcodec.TexcodecWarning, match="a_normal .* holds no normals"):
        data = texcodec.encode_material({"a_normal": sample("bark")[..., [0] * 3]}, model="cascade")
    assert texcodec.info(data).roles == {"a_normal": "height"}
