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
from texcodec.models.filters.fitting import crops, lasting, network, views
from texcodec.models.ps.kernels import bands
from texcodec.numerics import lbfgs
from texcodec.signal import fourier
compile_later_loops("texcodec.models.{}.any")
loops = {}
before = [set(loop.signatures) for loop in loops]
data = texcodec.encode("samples/rock.png", model="{}", max_bytes=1000, effort=1)
texcodec.decode(data, effort=1)
print(all(before), before == [set(loop.signatures) for loop in loops])
"""
LATER = {
    "filters": "views._mix.loop, crops.clip.loop, lasting._pull.loop, "
    "network._back.loop, network._forward.loop, network._gather_all.loop",
    "ps": "lbfgs._remember, bands.level_back.loop, fourier._each_map.loop",
}


@pytest.mark.slow
@pytest.mark.parametrize("model", LATER)
def test_it_compiles_the_very_loops_that_the_job_uses(model):
    program = PROGRAM.format(model, LATER[model], model)
    answer = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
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
