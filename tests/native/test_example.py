"""The programs in native/examples, and the code in docs/native.md."""

import ctypes
import io
import shutil
import subprocess

import driving
import netpbmfile
import numpy as np
import pytest
import readers
import synthetic
from helpers import quickly, sample, small_material
from PIL import Image

import texcodec
from texcodec.files.arrays import rescaled, to_codes
from texcodec.material.ranges import in_unit_range

pytestmark = pytest.mark.slow


def example(name, tmp_path, read=lambda path: np.squeeze(netpbmfile.imread(path))):
    program = driving.compiled(["cc", "-O2"], driving.ROOT / f"native/examples/{name}.c")

    def call(data, *words):
        (tmp_path / "in.txc").write_bytes(data)
        command = [program, "in.txc", "out.pam", *map(str, words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        if done.returncode:
            assert done.returncode == 1 and not (tmp_path / "out.pam").exists()
            [line] = done.stderr.splitlines()
            return line
        return read(tmp_path / "out.pam")

    return call


@pytest.fixture
def txc2pam(tmp_path):
    return example("txc2pam", tmp_path)


@pytest.fixture
def txc_surface(tmp_path):
    return example("txc_surface", tmp_path)


def test_a_window_of_a_surface_is_python_s(txc_surface):
    maps = small_material() | {"rock_ao": sample("gravel", 48)}
    data = quickly(maps, 2000)
    for seed, window, halvings in [
        (0, (0, 0, 90, 70), 0),
        (-(2**70) - 3, (-(10**15), 7, 75, 61), 1),
    ]:
        view = {"seed": seed, "window": window, "scale": 2**-halvings}
        assert np.array_equal(
            txc_surface(data, seed, *window, halvings), texcodec.decode(data, **view)
        )
        for name, image in texcodec.decode_material(data, **view).items():
            assert np.array_equal(txc_surface(data, seed, *window, halvings, name), image)


def test_a_surface_that_cannot_be_written_is_refused_in_one_line(txc_surface):
    data = quickly(sample("rock", 64), 600)
    assert "--no-surface" in txc_surface(synthetic.texture(0), 1, 0, 0, 8, 8)
    assert "more memory" in txc_surface(data, 1, 0, 0, 2**30, 2**30)
    assert "no such map" in txc_surface(data, 1, 0, 0, 8, 8, 0, "normal")
    for words in [("one", 0, 0, 8, 8), (1, 2**63, 0, 8, 8), (1, 0, 0, 0, 8), (1, 0, 0, 8)]:
        assert "usage" in txc_surface(data, *words)


def test_it_writes_what_python_decodes(txc2pam):
    for channels, pixel_type in (
        (1, "bool"),
        (1, "uint8"),
        (3, "uint8"),
        (4, "uint16"),
        (7, "uint16"),
    ):
        data = synthetic.texture(channels, (1100, 21), channels, pixel_type, wild=False)
        assert np.array_equal(txc2pam(data), texcodec.decode(data))
        assert np.array_equal(txc2pam(data, "2"), texcodec.decode(data, scale=0.25))
    data = (driving.ROOT / "tests/conformance/format_3/filtered_8_bit.txc").read_bytes()
    assert np.array_equal(txc2pam(data), texcodec.decode(data))
    for name, image in texcodec.decode_material(data, scale=0.5).items():
        assert np.array_equal(txc2pam(data, "1", name), image)


def test_it_says_in_one_line_why_it_fails(txc2pam):
    data, other = synthetic.texture(0), (driving.ROOT / "tests/conformance/ps.txc").read_bytes()
    assert "--model filters" in txc2pam(other)
    assert "in.txc: the stream is damaged" in txc2pam(data[:-1])
    assert "not a texcodec stream" in txc2pam(b"")
    assert "no such map" in txc2pam(data, "0", "normal")
    assert "usage" in txc2pam(data, "half")


def test_each_map_goes_to_the_dds_that_suits_it(tmp_path):
    txc2dds, numbers = example("txc2dds", tmp_path, lambda path: path.read_bytes()), set()
    data = (driving.ROOT / "tests/conformance/format_3/filtered.txc").read_bytes()
    facts, maps = texcodec.info(data), texcodec.decode_material(data)
    assert facts.spans and txc2dds(data) == txc2dds(data, next(iter(maps)))
    for name, image in maps.items():
        if image.dtype.kind == "f":
            is_linear = facts.formats[name] == "exr"
            image = in_unit_range(image, facts.roles[name], facts.spans.get(name), is_linear)
        wanted = texcodec.mipmaps(rescaled(to_codes(image), 255), facts.roles[name])
        file = io.BytesIO(txc2dds(data, name))
        opened, header = np.atleast_3d(Image.open(file)), file.getvalue()[:148]
        assert header[28] == len(wanted)
        numbers.add(header[128])
        kind, count = {80: ("bc4", 1), 83: ("bc5", 2), 98: ("bc7", 3), 99: ("bc7", 3)}[header[128]]
        file.seek(148)
        levels = readers.levels(file, kind, *image.shape[1::-1])
        assert not file.read()
        for got, level in zip([opened, *levels], [wanted[0], *wanted], strict=True):
            miss = got[..., :count] - np.atleast_3d(level)[..., :count].astype(float)
            assert np.sqrt(np.mean(miss**2)) < 8, name
    assert numbers >= {80, 83, 99}
    (tmp_path / "out.pam").unlink()
    assert "no such map" in txc2dds(data, "none") and "damaged" in txc2dds(data[:-1])
    assert "four channels" in txc2dds(synthetic.texture(0, (8, 8), 7, "uint8"))
    assert "too large" in txc2dds(synthetic.texture(0, (40000, 1), 1, "uint8"))


def test_libwebp_is_a_host_for_a_detail_layer(tmp_path):
    probe = {"input": b"#include <webp/decode.h>", "capture_output": True, "check": False}
    if not shutil.which("cc") or subprocess.run(["cc", "-E", "-"], **probe).returncode:
        driving.lacking("libwebp's headers are not installed")
    main = driving.ROOT / "native/examples/webp_detail.c"
    program = driving.compiled(["cc", "-O2"], main, libraries=["-lwebp"])
    source = np.dstack([sample("granite")[:150, :203], sample("gravel")[:150, :203] | 1])
    Image.fromarray(source).save(tmp_path / "base.webp", quality=5)
    base = np.asarray(Image.open(tmp_path / "base.webp"))
    layer = texcodec.encode_detail(source, base, max_bytes=300, effort=3)

    def call(data):
        (tmp_path / "layer.txc").write_bytes(data)
        command = [program, "base.webp", "layer.txc"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)

    restored = netpbmfile.imread(io.BytesIO(call(layer).stdout))
    assert np.array_equal(restored, texcodec.add_detail(layer, base))
    assert texcodec.photo_distance(source, restored) < 0.8 * texcodec.photo_distance(source, base)
    for data, cause in ((layer[:-1], b"damaged"), (synthetic.detail(0)[0], b"of this size")):
        assert (done := call(data)).returncode == 1 and cause in done.stderr and not done.stdout


def test_the_manual_s_code_gives_rgba(tmp_path):
    manual = (driving.ROOT / "docs/native.md").read_text()
    (source := tmp_path / "load.c").write_text(manual.split("```c\n")[1].split("```")[0])
    command = ["cc", "-shared", "-fPIC", "-DTXC_PLAIN_ONLY", "-Wall", "-Wextra", "-Werror"]
    load = ctypes.CDLL(driving.compiled(command, source)).load
    load.restype = ctypes.POINTER(ctypes.c_uint8)
    data = synthetic.texture(0, (30, 20), 4, "uint8")
    width, height = ctypes.c_uint32(), ctypes.c_uint32()
    sides = ctypes.byref(width), ctypes.byref(height)
    pixels = load(data, ctypes.c_size_t(len(data)), *sides)
    decoded = np.ctypeslib.as_array(pixels, (height.value, width.value, 4))
    assert np.array_equal(decoded, texcodec.decode(data))
    assert not load(data, ctypes.c_size_t(len(data) - 1), *sides)


def test_the_manual_s_code_uploads_a_chain(tmp_path):
    (tmp_path / "GL").mkdir()
    (tmp_path / "GL/gl.h").write_text("""
        #include <stdio.h>
        typedef unsigned GLenum;
        #define glCompressedTexImage2D(target, k, format, width, height, border, size, data) \\
            fwrite(data, size, format == 7 && width > 0 && height > 0, stdout)
    """)
    code = (driving.ROOT / "docs/engines.md").read_text().split("```c\n")[1].split("```")[0]
    (source := tmp_path / "upload.c").write_text(
        code
        + """
        int main(void) {
            static char bytes[1 << 16];
            txc_texture texture = {.format = TXC_FORMAT_BC7};
            return upload(bytes, fread(bytes, 1, sizeof bytes, stdin), NULL, texture, 7);
        }
    """
    )
    program = driving.compiled(
        ["cc", "-O2"], source, libraries=[f"-I{tmp_path}", "-Wall", "-Werror"]
    )
    data = (driving.ROOT / "tests/conformance/format_3/filters_colour.txc").read_bytes()
    uploaded = subprocess.run(program, input=data, capture_output=True, check=True).stdout
    assert uploaded == example("txc2dds", tmp_path, lambda path: path.read_bytes())(data)[148:]
