import pytest
from helpers import sample, small_material

import texcodec
from texcodec.material.names import read_name, read_names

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
    for read in (read_name, lambda name: read_names([name])[name]):
        assert {name: read(name).role for name in names} == dict.fromkeys(names, role)


SETS = {
    "Slate001_{}_2K_METALNESS": "COL=colour COL_VAR2=colour NRM=normal DISP16=height "
    "ROUGHNESS=roughness METALNESS=metalness AO=occlusion SSS=data OVERLAY=None",
    "MetalRough_{}_4K_SPECULAR": "COL=colour GLOSS=gloss REFL=specular BUMP=height",
    "Mat_{}": "BaseColor=colour SpecularColor=specular Specular=specular SheenColor=data "
    "SheenRoughness=data Roughness=roughness Clearcoat=data ClearcoatRoughness=data "
    "ClearcoatNormal=normal Normal=normal DiffuseTransmission=data DiffuseTransmissionColor=data "
    "IridescenceThickness=data Anisotropy=data Emissive=emission",
    "Gun_{}": "Base_Color=colour CoatColor=data CoatOpacity=data ScatteringColor=data "
    "SpecularEdgeColor=specular Normal_DirectX=normal Mixed_AO=occlusion Color_ID=data",
    "vd3mbgs_2K_{}": "Albedo=colour Cavity=occlusion Fuzz=data NormalBump=normal "
    "Normal_LOD0=normal Translucency=data Displacement=height",
    "T_Metal_{}": "D=colour N=normal ORDp=packed DpR=packed M=metalness E=emission",
    "Wall_{}": "BaseColorMap=colour DetailAlbedoMap=data DetailMask=data MaskMap=packed "
    "MetallicGlossMap=packed BentNormalMap=normal EmissiveColorMap=emission",
    "Tin_{}": "BaseColor=colour Clearcoat=data ClearcoatNormal=normal ClearcoatRoughness=data",
    "Fur_Coat_{}": "Color=colour Roughness=roughness",
    "metal_{}": "diff=colour rough=roughness nor_gl=normal",
    "rough_metal{}": "=None _rough=roughness _normal=normal",
    "rough_plaster_{}": "diff=colour wear=None ao=occlusion",
    "{}_metal_plate": "diffuse=colour normal=normal rough=roughness",
    "{}_rough_metal": "color=colour normal=normal",
    "rock_{}": "color=colour color_mask=opacity normal=normal",
    "rock_normal_{}": "gl=normal dx=normal",
    "{}_diff": "rough_plaster=colour metal_plate=colour",
    "Metal032_1K_{}": "Metalness=metalness Color=colour",
}


@pytest.mark.parametrize("pattern", SETS)
def test_what_the_names_share_is_no_role(pattern):
    pairs = (entry.split("=") for entry in SETS[pattern].split())
    wanted = {pattern.format(word): role for word, role in pairs}
    assert {name: str(each.role) for name, each in read_names(wanted).items()} == wanted


def test_format_1_reads_its_names_with_no_later_words():
    assert [read_name(name).role for name in ("a_SpecularColor", "a_ID")] == ["colour", None]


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
