"""`decode` to KTX2 and DDS, as ktx-parse, Pillow and texture2ddecoder read them."""

import io
import shlex
import struct
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import readers
from helpers import ROOT, sample, small_material, wire_grid
from PIL import Image

import texcodec
from texcodec.gpu.writing import Request, gpu_bytes
from texcodec.models.filters import native
from texcodec.work import Work

# By Vulkan's number: the type and channels of a pixel, or the block format and its side.
PLAIN = {9: ("u1", 1), 37: ("u1", 4), 43: ("u1", 4), 70: ("u2", 1), 91: ("u2", 4)}
PLAIN |= {76: ("f2", 1), 97: ("f2", 4), 100: ("f4", 1), 109: ("f4", 4)}
BLOCKS = {139: ("bc4", 4), 141: ("bc5", 4), 145: ("bc7", 4), 146: ("bc7", 4)}
BLOCKS |= {157: ("astc", 4), 158: ("astc", 4), 165: ("astc", 6)}
LINEAR, SRGB = 1, 2


@cache
def material():
    maps = small_material(48)
    maps["rock_color"] = np.dstack([maps["rock_color"], maps["rock_rough"] > 140])
    maps["rock_color"][..., 3] *= 255
    return texcodec.encode_material(maps, model="filters", max_bytes=2500, effort=1)


def levels_of(container):
    """The (h, w, channels) pixels of every level of ktx-parse's container."""
    levels, number = [], container["vkFormat"]
    for index, level in enumerate(container["levels"]):
        width, height = (max(container[key] >> index, 1) for key in ("pixelWidth", "pixelHeight"))
        data = bytes.fromhex(level["levelData"])
        assert level["uncompressedByteLength"] == len(data)
        if number in PLAIN:
            kind, channels = PLAIN[number]
            levels.append(np.frombuffer(data, kind).reshape(height, width, channels))
            continue
        name, side = BLOCKS[number]
        assert len(data) == -(-width // side) * -(-height // side) * (8 if name == "bc4" else 16)
        levels.append(readers.blocks(data, name, width, height, side))
    return levels


def error(got, wanted):
    wanted = np.atleast_3d(wanted)
    return np.sqrt(
        np.mean((np.atleast_3d(got)[..., : wanted.shape[2]] - wanted.astype(float)) ** 2)
    )


@pytest.mark.parametrize(
    ("flag", "numbers"),
    [("", [43, 70, 37, 9]), ("bc", [146, 139, 141, 139]), ("astc", [158, 165, 157, 165])],
)
@pytest.mark.slow
def test_a_material_goes_to_ktx2_by_role(run, flag, numbers):
    if flag:
        readers.library({"bc": "ispc_texcomp", "astc": "astc_encoder"}[flag])
    Path("m.txc").write_bytes(material())
    status, _, messages = run(
        f"decode m.txc -o m --size 45x27 --mipmaps {flag and '--blocks'} {flag}"
    )
    assert status == 0
    assert any("rock_height is rounded" in line for line in messages) == bool(flag)
    maps, roles = (
        texcodec.decode_material(material(), size=(45, 27)),
        texcodec.info(material()).roles,
    )
    containers = readers.ktx2(*(f"m/{name}.ktx2" for name in sorted(maps)))
    assert [container["vkFormat"] for container in containers] == numbers
    for name, container in zip(sorted(maps), containers, strict=True):
        [descriptor], number = container["dataFormatDescriptor"], container["vkFormat"]
        assert descriptor["transferFunction"] == (SRGB if name == "rock_color" else LINEAR)
        assert descriptor["texelBlockDimension"][0] + 1 == BLOCKS.get(number, (0, 1))[1]
        bits = sum(each["bitLength"] + 1 for each in descriptor["samples"])
        assert bits == 8 * descriptor["bytesPlane"][0]
        wanted = texcodec.mipmaps(maps[name], roles[name])
        for got, level in zip(levels_of(container), wanted, strict=True):
            level = level / 257 if flag and level.dtype == np.uint16 else level
            # Blocks of this rough grain are off by up to 12 levels; another layout, by over 30.
            assert error(got, level[..., :2] if number == 141 else level) <= (14 if flag else 0)


def test_ktx2_stores_the_smallest_level_first_and_aligned():
    data, _ = gpu_bytes(sample("gravel")[:5, :7], "height", Request(".ktx2", True), Work())
    places = [struct.unpack_from("<2Q", data, 80 + 24 * level) for level in range(3)]
    assert [length for _, length in places] == [35, 6, 1]
    assert [offset - places[2][0] for offset, _ in places] == [12, 4, 0]
    assert places[2][0] % 4 == 0 and sum(places[0]) == len(data)


def test_deep_colour_becomes_linear_floats_and_deep_data_stays(tmp_path):
    colour = np.full((4, 4, 3), 188 * 257, np.uint16)
    height = np.linspace(-300, 4000, 16, dtype=np.float32).reshape(4, 4)
    cases = {"colour": colour, "packed": colour, "height": height}
    for role, pixels in cases.items():
        (tmp_path / role).write_bytes(gpu_bytes(pixels, role, Request(".ktx2"), Work())[0])
    containers = readers.ktx2(*(tmp_path / role for role in cases))
    assert [each["dataFormatDescriptor"][0]["transferFunction"] for each in containers] == [1] * 3
    [light], [codes], [floats] = map(levels_of, containers)
    assert light[0, 0] == pytest.approx([0.503, 0.503, 0.503, 1], abs=0.001)
    assert codes[0, 0].tolist() == [188 * 257] * 3 + [65535]
    assert np.array_equal(floats[..., 0], height)


@pytest.mark.parametrize(("flag", "numbers"), [("", [29, 28, None]), ("--blocks bc", [99, 83, 80])])
def test_a_material_goes_to_dds_by_role(run, flag, numbers):
    if flag:
        readers.library("ispc_texcomp")
    Path("m.txc").write_bytes(material())
    assert run(f"decode m.txc -o m --format dds --mipmaps {flag}")[0] == 0
    maps, roles = texcodec.decode_material(material()), texcodec.info(material()).roles
    for name, number in zip(["rock_color", "rock_normal_gl", "rock_rough"], numbers, strict=True):
        data, wanted = Path(f"m/{name}.dds").read_bytes(), texcodec.mipmaps(maps[name], roles[name])
        wanted = [level[..., :2] if number == 83 else level for level in wanted]
        assert struct.unpack_from("<I", data, 28) == (6,)
        assert (data[128] if data[84:88] == b"DX10" else None) == number
        assert error(np.asarray(Image.open(f"m/{name}.dds")), wanted[0]) <= (14 if flag else 0)
        if flag:
            blocks = [(-(-len(level) // 4)) ** 2 * (8 if number == 80 else 16) for level in wanted]
            assert len(data) == 148 + sum(blocks)
            layout = {99: ("RGBA", 7), 83: ("RGB", 5), 80: ("L", 4)}[number]
            second = Image.frombytes(layout[0], (24, 24), data[148 + blocks[0] :], "bcn", layout[1])
            assert error(np.asarray(second), wanted[1]) <= 14
        else:
            assert data.endswith(wanted[-1].tobytes() + b"\xff" * (number == 28))


def test_a_texture_is_colour_unless_it_is_given_a_role(run):
    assert run("decode s.txc -o plain.ktx2")[2][0].startswith(
        "plain.ktx2: 96x96 R8G8B8A8_SRGB from"
    )
    assert "UNORM with 7 levels" in run("decode s.txc --mipmaps --role data")[2][0]
    plain, chained = readers.ktx2("plain.ktx2", "s.decoded.ktx2")
    pixels = texcodec.decode(Path("s.txc").read_bytes())
    assert [error(level, pixels) for level in levels_of(plain)] == [0]
    assert error(levels_of(chained)[-1], texcodec.mipmaps(pixels, "data")[-1]) == 0


@pytest.mark.parametrize("effort", [1, 5, 7, 9])
def test_an_opaque_colour_stays_opaque_in_bc7(effort):
    readers.library("ispc_texcomp")
    data, _ = gpu_bytes(sample("rock", 64), "colour", Request(".dds", blocks="bc"), Work(effort))
    pixels = np.asarray(Image.open(io.BytesIO(data)))
    assert pixels[..., 3].min() == 255 and error(pixels, sample("rock", 64)) < 3


def use_only(monkeypatch, compressors):
    if "extra" in compressors:
        readers.library("astc_encoder"), readers.library("ispc_texcomp")
    else:
        monkeypatch.setitem(sys.modules, "ispc_texcomp", None)
        monkeypatch.setitem(sys.modules, "astc_encoder", None)
    if "C" not in compressors:
        monkeypatch.setenv("TEXCODEC_NATIVE", "0")
    elif not native.available():
        readers.lacking("the C decoder is not built")


@pytest.mark.parametrize("compressors", ["C", "extra", "C and extra"])
def test_a_cut_out_keeps_its_coverage_in_blocks(monkeypatch, tmp_path, compressors):
    use_only(monkeypatch, compressors)
    grid, paths = wire_grid(), {}
    for blocks in ("bc", "astc"):
        for role, pixels in {"colour": grid, "opacity": grid[..., 3] * np.uint16(257)}.items():
            paths[path := tmp_path / f"{blocks}_{role}"] = 3 * (role == "colour")
            request = Request(".ktx2", True, blocks, 0.301)
            path.write_bytes(gpu_bytes(pixels, role, request, Work(1))[0])
    for channel, container in zip(paths.values(), readers.ktx2(*paths), strict=True):
        for alpha in (level[..., channel] / 255 for level in levels_of(container)):
            assert np.mean(alpha >= 0.301) == pytest.approx(7 / 16, abs=0.5 / alpha.size)


@pytest.mark.parametrize(
    ("flag", "number"), [("bc", 146), ("astc", 158), ("astc --role height", 157)]
)
def test_blocks_need_no_extra(run, monkeypatch, flag, number):
    use_only(monkeypatch, "C")
    monkeypatch.setattr("texcodec.gpu.blocks._OWN_WIDEST", 40)
    assert run(f"decode s.txc -o s.ktx2 --mipmaps --blocks {flag}")[0] == 0
    [container], pixels = readers.ktx2("s.ktx2"), texcodec.decode(Path("s.txc").read_bytes())
    assert container["vkFormat"] == number and error(levels_of(container)[0], pixels) < 4


def test_an_alpha_may_be_data(run):
    path = ROOT / "tests/conformance/format_3/filters_alpha.txc"
    assert run(f"decode {shlex.quote(str(path))} -o a.dds --mipmaps --alpha data")[0] == 0
    wanted = texcodec.mipmaps(texcodec.decode(path.read_bytes()), alpha="data")
    assert Path("a.dds").read_bytes().endswith(b"".join(level.tobytes() for level in wanted))


def test_strips_of_blocks_join_up(monkeypatch):
    readers.library("astc_encoder"), readers.library("ispc_texcomp")
    for blocks in ("bc", "astc"):
        request = Request(".ktx2", blocks=blocks)
        whole = gpu_bytes(sample("gravel", 50), "height", request, Work())
        with monkeypatch.context() as patched:
            patched.setattr("texcodec.gpu.blocks._STRIP_PIXELS", 700)
            assert gpu_bytes(sample("gravel", 50), "height", request, Work(threads=2)) == whole


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o out.png --mipmaps", ".png holds no mip levels"),
        ("-o out.dds --blocks astc", "cannot hold ASTC"),
        ("-o out.ktx2 --size 16x16x16", "cannot hold a volume"),
        ("-o out.ktx2 --alpha-test 0.3", "goes with --mipmaps"),
        ("-o out.ktx2 --alpha data", "--alpha goes with --mipmaps"),
        ("-o out.ktx2 --mipmaps --alpha data --alpha-test 0.3", "has no test"),
        ("-o out.ktx2 --blocks bc", "pip install 'texcodec[blocks]'"),
    ],
)
def test_what_cannot_be_written_is_refused(run, monkeypatch, flags, message):
    monkeypatch.setitem(sys.modules, "ispc_texcomp", None)
    monkeypatch.setenv("TEXCODEC_NATIVE", "0")
    status, _, [line] = run(f"decode s.txc {flags}")
    assert status and message in line and not list(Path().glob("out.*"))
