"""The second compiler of a first run."""

import logging
import subprocess
import sys

import pytest
from helpers import ROOT

from texcodec.cli import compiler

PROGRAM = """
import texcodec
from texcodec.api.warming import compile_later_loops
from texcodec.models.cascade import transfer
from texcodec.models.ps.kernels import bands
from texcodec.signal import fourier
from texcodec.numerics import lbfgs
compile_later_loops()
loops = transfer._describe, transfer._paste, lbfgs._remember
loops += bands.level_back.loop, fourier._each_map.loop
before = [set(loop.signatures) for loop in loops]
texcodec.decode(texcodec.encode("samples/full_size/sandstone_wall.jpg", max_bytes=2000), effort=1)
print(all(before), before == [set(loop.signatures) for loop in loops])
"""


@pytest.mark.slow
def test_it_compiles_the_very_loops_that_a_decode_uses():
    answer = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT, text=True)
    assert answer.split() == ["True", "True"]


def test_it_starts_once_on_a_compilation_and_is_stopped(monkeypatch, caplog):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(compiler, "_PROGRAM", "import time; time.sleep(600)")
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    caplog.set_level(logging.INFO, "texcodec.compile")
    for wanted in (False, True):
        with compiler.second_compiler(wanted):
            assert not started
            for _ in range(2):
                logging.getLogger("texcodec.compile").info("compiling")
    assert len(started) == 1 and started[0].poll() is not None
