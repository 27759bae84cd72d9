"""A wrong argument gets an error of ours, from every call."""

import inspect
import threading
import warnings

import numpy as np
import pytest
from helpers import sample, stream

import texcodec
from texcodec.errors import silenced, warn

IMAGE = sample("rock", 32)


def calls(folder, image=IMAGE):
    data, mask = stream("hb"), np.tri(32, dtype=bool)
    scene, packed = f"{folder}/scene.glb", f"{folder}/packed.glb"
    return {
        "Decoder": [data],
        "add_detail": [data, image],
        "analyze": [image],
        "blend": [data, data, mask],
        "build": [folder, f"{folder}/out"],
        "decode": [data],
        "distance": [image, image],
        "encode": [image],
        "encode_detail": [image, image],
        "encode_material": [{"colour": image}],
        "encode_photo": [image],
        "extend": [image, (40, 40)],
        "fill": [None, image, mask],
        "find_textures": [image],
        "info": [data],
        "light": [folder],
        "mipmaps": [image],
        "mix": [data, data],
        "pack_gltf": [scene, packed],
        "parse": [data],
        "photo_distance": [image, image],
        "refine": [data, image],
        "sweep": [folder, folder],
        "synthesize": [texcodec.analyze(IMAGE, "hb")],
        "unpack_gltf": [scene, packed],
        "unpack_map": [b"", (32, 32)],
    }


@pytest.mark.parametrize("wrong", ["limits", "progress"])
def test_limits_and_progress_of_the_wrong_type(wrong, tmp_path):
    material = texcodec.encode_material({"colour": IMAGE}, model="hb")
    for name in texcodec.__all__:
        call = getattr(texcodec, name)
        if not inspect.isfunction(call) and name != "Decoder":
            continue
        parameters = inspect.signature(call).parameters
        if wrong in parameters:
            settings = {wrong: None if wrong == "limits" else 3}
            settings |= {"max_bytes": 999} if "max_bytes" in parameters else {}
            given = {**calls(tmp_path), "warm": [], "decode_material": [material]}[name]
            with pytest.raises(texcodec.InputError, match=f"{wrong} must be"):
                call(*given, **settings)


def test_a_limit_must_be_a_number():
    with pytest.raises(texcodec.InputError, match="source_pixels must be a number"):
        texcodec.Limits(source_pixels=None)


def test_a_nul_in_a_path():
    for name, given in calls("a\0", "a\0.png").items():
        if any(isinstance(item, str | dict) for item in given):
            settings = {"max_bytes": 999} if name in ("encode_photo", "encode_detail") else {}
            with pytest.raises(texcodec.InputError):
                getattr(texcodec, name)(*given, **settings)


def test_a_warning_points_at_the_caller_and_only_its_own_thread_silences_it():
    filters = list(warnings.filters)
    with silenced(), pytest.warns(texcodec.TexcodecWarning) as heard:
        warn("unheard")
        (other := threading.Thread(target=warn, args=["heard"])).start()
        other.join()
    assert [str(item.message) for item in heard] == ["heard"]
    assert warnings.filters == filters
    with pytest.warns(texcodec.TexcodecWarning, match="selects nothing") as heard:
        texcodec.fill(None, IMAGE, np.zeros((32, 32), bool))
    assert heard[0].filename == __file__
