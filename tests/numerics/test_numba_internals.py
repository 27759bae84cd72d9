"""A Numba whose private parts have changed makes the encoder slower, and never stops it."""

import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT

import texcodec
from texcodec.numerics import numba_internals, replay

CHANGED_NUMBA = """
import sys, numba, numpy
numba.njit(lambda: 0)()  # so that Numba has loaded whatever it needs itself
import numba.core.caching, numba.core.compiler_lock, numba.core.cpu
del numba.core.caching.CompileResultCacheImpl
options = numba.core.cpu.CPUTargetOptions
del numba.core.cpu.CPUTargetOptions
from texcodec.numerics import compiled
numba.core.cpu.CPUTargetOptions = options
from texcodec.numerics import arrays, simd
from texcodec.numerics.replay import Replay

@compiled.vectorised
def vectors(values):
    simd.store(values, 0, simd.root(simd.load(values, 0)) * 3)

values, total = simd.blank(16) + numpy.float32(4), numpy.zeros(4, "f4")
vectors(values)
again = Replay(lambda: arrays.add(values[:4], total))
again(), again()
hits = sum(vectors.stats.cache_hits.values())
print(total[0], hits, type(vectors._cache).__name__, "_nrt" in vectors.targetoptions)
"""


@pytest.mark.slow
def test_loops_compile_and_are_cached_by_the_public_api(tmp_path):
    (script := tmp_path / "script.py").write_text(CHANGED_NUMBA)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-B", script]
    runs = [subprocess.check_output(command, env=environment, text=True).split() for _ in range(2)]
    assert runs == [["12.0", hits, "FunctionCache", "False"] for hits in "01"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "script.py"]


@pytest.mark.slow
def test_a_fit_that_cannot_be_replayed_in_machine_code_gives_the_same_bytes(monkeypatch):
    def encoded():
        plays.clear()
        return texcodec.encode(ROOT / "samples/rock.png", model="filters", max_bytes=900, effort=1)

    plays, play = [], replay._play
    monkeypatch.setattr(replay, "_play", lambda table: plays.append(1) or play(table))
    usual = encoded()
    assert plays, "this Numba has changed what numba_internals.py relies on, so fits are slow"
    monkeypatch.setattr(numba_internals, "_ARRAY_FIELDS", ("in", "another", "order"))
    monkeypatch.setattr(numba_internals, "_entry", numba_internals._entry.__wrapped__)
    assert encoded() == usual and not plays


def test_no_other_module_imports_a_private_part():
    """`cgutils` is the one part of `numba.core` that the guide to extending Numba teaches."""
    private = re.compile(r"numba\.core(?! import cgutils$)", re.MULTILINE)
    paths = (ROOT / "texcodec").rglob("*.py")
    assert [path.name for path in paths if private.search(path.read_text())] == [
        "numba_internals.py"
    ]
