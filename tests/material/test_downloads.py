"""Folders and zips, in the library and on the command line."""

import shutil
import stat
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import sample, small_material
from PIL import Image

import texcodec
from texcodec.files.reading import read_image
from texcodec.files.writing import image_bytes
from texcodec.limits import DEFAULT_LIMITS

ROLES = {
    "rock_color": "colour",
    "rock_height": "height",
    "rock_normal_gl": "normal",
    "rock_rough": "roughness",
}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "rock").mkdir()
    for name, pixels in small_material(64).items():
        extension = ".exr" if "normal" in name else ".png"
        (folder / (name + extension)).write_bytes(image_bytes(pixels, extension))
    return folder


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def encode(material, **settings):
    return texcodec.encode_material(material, model="hb", **settings)


def test_a_zip_gives_the_stream_of_its_folder_and_unpacks_nothing(folder, tmp_path):
    members = {f"../textures/{path.name}": path.read_bytes() for path in folder.iterdir()}
    archive = zipped(tmp_path / "rock.zip", members | {"__MACOSX/._rock_color.png": b"junk"})
    before = set(tmp_path.parent.rglob("rock_*"))
    assert encode(archive) == encode(folder) == encode(str(folder))
    assert texcodec.info(encode(archive)).roles == ROLES
    assert set(tmp_path.parent.rglob("rock_*")) == before


def test_a_link_in_a_zip_is_no_map(folder, tmp_path):
    link = zipfile.ZipInfo("rock_ao.png")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    members = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert encode(zipped(tmp_path / "a.zip", members | {link: b"rock_rough.png"})) == encode(folder)


def test_what_is_no_map_is_passed_over_and_named(folder):
    plain = encode(folder)
    sphere = np.dstack([sample("rock", 64), 255 * np.eye(64, dtype=np.uint8)[::-1]])
    Image.fromarray(sphere).save(folder / "rock.png")
    Image.fromarray(sample("rock", 64)).save(folder / "rock_PREVIEW.jpg")
    Image.fromarray(sample("rock", 64)).save(folder / "rock_color.jpg")
    (folder / "rock.usdc").write_text("a scene")
    others = "rock.png, rock.usdc, rock_PREVIEW.jpg, rock_color.jpg"
    with pytest.warns(texcodec.TexcodecWarning, match=f"passed over {others}"):
        assert encode(folder) == plain


def test_no_material_or_two_are_refused(folder, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    with pytest.raises(texcodec.InputError, match="empty: it holds no maps"):
        encode(empty)
    with pytest.raises(texcodec.InputError, match="no folder and no zip"):
        encode(folder / "rock_color.png")
    shutil.copy(folder / "rock_color.png", folder / "sand_color.png")
    with pytest.raises(texcodec.InputError, match=r"two materials.*rock_.*sand_"):
        encode(folder)


def test_a_zip_is_held_to_limits(folder, tmp_path):
    members = {path.name: path.read_bytes() for path in folder.iterdir()}
    many = zipped(tmp_path / "many.zip", members | {f"{n}.txt": b"" for n in range(1000)})
    with pytest.raises(texcodec.LimitError, match="folder_files"):
        encode(many)
    bomb = zipped(tmp_path / "bomb.zip", members | {"rock_ao.png": bytes(1 << 22)})
    with pytest.raises(texcodec.LimitError, match="unpacked_bytes"):
        encode(bomb, limits=texcodec.Limits(unpacked_bytes=1 << 20))
    with pytest.raises(texcodec.InputError, match="not compressed by deflate"):
        encode(zipped(tmp_path / "bz.zip", members, zipfile.ZIP_BZIP2))
    bomb.write_bytes(bomb.read_bytes()[:5000])
    with pytest.raises(texcodec.InputError, match="the zip is damaged"):
        encode(bomb)


def test_from_a_download_to_maps_on_the_command_line(run, folder):
    shutil.make_archive("download", "zip", folder)
    assert run("encode --material rock download.zip --model hb")[0] == 0
    assert Path("rock.txc").read_bytes() == Path("download.txc").read_bytes()
    shown = [line.split()[-2:] for line in run("info rock.txc")[1].splitlines()]
    assert all([role, name] in shown for name, role in ROLES.items())
    assert run("decode rock.txc -o maps")[0] == 0
    assert {p.name for p in Path("maps").iterdir()} == {p.name for p in folder.iterdir()}
    status, score, _ = run("compare download.zip maps --sheet sheet.png")
    assert (status, Image.open("sheet.png").size) == (0, (136, 64))
    lit = map(texcodec.light, (folder, "maps"))
    assert float(score) == pytest.approx(texcodec.distance(*lit), abs=0.01)
    status, _, lines = run("decode rock.txc --format tga -o tga")
    assert (status, {p.suffix for p in Path("tga").iterdir()}) == (0, {".tga"})
    assert any("rock_height is rounded to the 8 bits" in line for line in lines)
    status, _, lines = run("encode rock")
    assert (status, "give --material" in lines[0]) == (1, True)


@pytest.mark.parametrize("extension", ["png", "tif", "webp", "tga", "dds", "exr", "npy"])
def test_a_packed_map_is_data_in_every_format(run, extension):
    packed = np.dstack([sample("rock", 48), np.uint8(255) * (sample("gravel", 48) > 125)])
    Path("m.txc").write_bytes(data := encode({"a_orm": packed}))
    assert run(f"decode m.txc --format {extension} -o maps")[0] == 0
    actual = read_image(f"maps/a_orm.{extension}", DEFAULT_LIMITS, raw=True)
    actual = np.round(actual * 255.0) if extension == "exr" else actual
    assert np.array_equal(actual, texcodec.decode_material(data)["a_orm"])


def test_the_names_in_a_zip_are_read_in_the_encoding_that_they_have(tmp_path):
    picture, name = image_bytes(sample("rock", 16), ".png"), "grès_color.png"
    other = zipfile.ZipInfo("gr_s_color.png")
    field = struct.pack("<BI", 1, zlib.crc32(b"gr_s_color.png")) + name.encode()
    other.extra = struct.pack("<HH", 0x7075, len(field)) + field
    paths = [zipped(tmp_path / "field.zip", {other: picture})]
    for encoding in ("utf-8", "cp437"):  # each without the flag for UTF-8
        stored = name.encode(encoding)
        paths.append(zipped(tmp_path / f"{encoding}.zip", {"x" * len(stored): picture}))
        paths[-1].write_bytes(paths[-1].read_bytes().replace(b"x" * len(stored), stored))
    for path in paths:
        assert texcodec.info(encode(path)).roles == {"grès_color": "colour"}
