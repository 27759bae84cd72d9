import numpy as np
import pytest
from helpers import opened, sample

import texcodec
from texcodec.stream import container, nested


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
    with pytest.raises(texcodec.InputError, match="small is 32x32 and rock height is 96x96"):
        texcodec.encode_material({**maps, "small": sample("rock", 32)})
    with pytest.raises(texcodec.InputError, match="18 channels"):
        texcodec.encode_material(dict.fromkeys("abcdef", sample("rock", 32)))


@pytest.mark.parametrize("name", ["../up", "/root", "a\\b", "..", "", "c:x", "nul", "a\nb"])
def test_no_name_can_lead_outside_a_folder(name):
    with pytest.raises(texcodec.InputError, match="plain file name"):
        texcodec.encode_material({name: sample("gravel", 32)})
    stream = opened(texcodec.encode_material({"a": sample("gravel", 32)}, model="hb"))
    table = nested.parse(nested.MATERIAL, stream)
    table.maps[0].rest = name.encode()
    with pytest.raises(texcodec.StreamError, match="plain file name"):
        texcodec.decode_material(
            container.pack(stream.header, [nested.MATERIAL.build(table), stream.parts[1]])
        )
