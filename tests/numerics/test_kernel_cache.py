"""Compiled loops are cached outside the package, and a damaged cache does no harm."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

PROGRAM = """
import numpy
from texcodec.signal import resampling
flat = resampling.resized(numpy.full((4, 4, 1), 3, "f4"), (2, 2))
print(flat.mean().round(2), sum(resampling._down.stats.cache_hits.values()))
"""


@pytest.fixture
def python(tmp_path):
    """Runs a program on a copy of the package, with a cache of its own, and gives its output."""
    ignored = shutil.ignore_patterns("__pycache__", "*.npz")
    shutil.copytree(ROOT / "texcodec", tmp_path / "texcodec", ignore=ignored)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path / "cache")}

    def run(program=PROGRAM, **variables):
        command, env = [sys.executable, "-B", "-c", program], environment | variables
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    return run


@pytest.mark.slow
def test_the_cache_is_outside_the_package_and_mends_itself(python, tmp_path):
    assert [python(), python()] == ["3.0 0", "3.0 1"]
    assert not list((tmp_path / "texcodec").rglob("*.nb?"))
    for entry in (tmp_path / "cache").rglob("*.nbc"):
        stored = entry.read_bytes()
        entry.write_bytes(stored[:500] + bytes(500) + stored[1000:])
    assert [python(), python()] == ["3.0 0", "3.0 1"]
    with (tmp_path / "texcodec/numerics/compiled.py").open("a") as imported:
        imported.write("# changed\n")
    assert [python(), python()] == ["3.0 0", "3.0 1"]


@pytest.mark.slow
def test_a_failed_save_after_an_upgrade_leaves_no_old_code_in_use(python, tmp_path):
    source = "from texcodec.numerics.compiled import exact\n@exact\ndef answer(): return {}\n"
    program = "from texcodec.loop import answer; print(answer())"
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
    (tmp_path / "texcodec/loop.py").write_text(source.format(1000))
    assert python(program) == "1000"
    (tmp_path / "texcodec/loop.py").write_text(source.format(2000))
    assert [python(full_disk + program), python(program)] == ["2000", "2000"]
    assert len(list((tmp_path / "cache").rglob("*.*"))) == 1


@pytest.mark.slow
def test_vectors_are_as_wide_as_on_the_processor_that_the_cache_is_for(python):
    program = """
from llvmlite import binding
features = binding.get_host_cpu_features()
features["avx512f"] = {}
binding.get_host_cpu_features = lambda: features
from texcodec.numerics import simd
print(simd.LANES)
"""
    assert [python(program.format(wide)) for wide in (True, False)] == ["16", "8"]
    assert python(program.format(True), NUMBA_CPU_NAME="generic") == "8"


@pytest.mark.slow
def test_without_the_compiler_one_line_says_so():
    command = [sys.executable, "-m", "texcodec", "encode", "samples/rock.png", "-o", "-"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "NUMBA_DISABLE_JIT is set" in line) == (1, True)
