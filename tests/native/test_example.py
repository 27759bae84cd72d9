"""native/examples/txc2pam.c, and the code in docs/native.md."""

import ctypes
import subprocess

import driving
import netpbmfile
import numpy as np
import pytest
import synthetic

import texcodec

pytestmark = pytest.mark.slow


@pytest.fixture
def txc2pam(tmp_path):
    program = driving.compiled(["cc", "-O2"], driving.ROOT / "native/examples/txc2pam.c")

    def call(data, *words):
        (tmp_path / "in.txc").write_bytes(data)
        command = [program, "in.txc", "out.pam", *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        if done.returncode:
            assert done.returncode == 1 and not (tmp_path / "out.pam").exists()
            [line] = done.stderr.splitlines()
            return line
        return np.squeeze(netpbmfile.imread(tmp_path / "out.pam"))

    return call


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
