"""What only a real process shows."""

import io
import os
import pty
import resource
import shutil
import struct
import subprocess
import sys
import termios
import zlib
from dataclasses import replace

import numpy as np
import pytest
from helpers import FLOOR, ROOT, SAMPLES, WALL, opened, stream
from PIL import Image

import texcodec
from texcodec.stream import container

PROGRAM = [sys.executable, "-m", "texcodec"]


def run(*words, **settings):
    return subprocess.run(
        [*PROGRAM, *map(str, words)], capture_output=True, check=False, **settings
    )


@pytest.mark.slow
def test_pipes_and_any_number_of_blas_threads():
    data = run(
        "encode", "-", "--model", "ps", "--max-bytes", 64, input=(SAMPLES / "rock.png").read_bytes()
    ).stdout
    picture = run(
        "decode",
        "-",
        "--size",
        "90x70",
        input=data,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "2"},
    ).stdout
    assert np.array_equal(
        Image.open(io.BytesIO(picture)), texcodec.decode(data, size=(90, 70), threads=1)
    )


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*PROGRAM, "info", "-"],
        input=stream("hb"),
        stdout=writer,
        stderr=subprocess.PIPE,
        check=False,
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def huge_png():
    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    header = struct.pack(">IIBBBBB", 100000, 100000, 8, 2, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(bytes(99)))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["declared", "asked", "png"])
def test_huge_sizes_are_refused_within_2_gb_and_5_seconds_of_processor(case):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))

    small = opened(stream("hb"))
    words, data = {
        "declared": (
            ["decode"],
            container.pack(replace(small.header, width=10**6, height=10**6), small.parts),
        ),
        "asked": (["decode", "--size", "100000x100000"], stream("hb")),
        "png": (["encode"], huge_png()),
    }[case]
    done = run(*words, "-", input=data, preexec_fn=cap)
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (1, b"", 1)
    assert b"past the limit" in done.stderr


@pytest.mark.slow
def test_with_nowhere_to_cache_it_compiles_says_so_and_shows_a_bar(tmp_path):
    """A plain file where each cache folder would go makes it unwritable, even for root."""
    shutil.copytree(
        ROOT / "texcodec", tmp_path / "texcodec", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "file").touch()
    (tmp_path / "s.txc").write_bytes(stream("tsvq"))
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "file"))
    ours, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    done = subprocess.run(
        [*PROGRAM, "decode", "s.txc"],
        cwd=tmp_path,
        env={**os.environ, **blocked},
        stderr=terminal,
        check=False,
    )
    shown = os.read(ours, 1 << 16)
    assert (done.returncode, shown.count(b"compiling"), b"% |" in shown) == (0, 1, True)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_after_warm_nothing_is_left_to_compile():
    """Counted as the loops that the process holds, so that a cache from before does not matter."""
    program = """
import inspect, numba, sys, texcodec
from texcodec.cli.main import main

def loops():
    modules = [module for name, module in sys.modules.items() if name.startswith("texcodec")]
    values = [value for module in modules for value in vars(module).values()]
    values += [v.loop for v in values if inspect.isfunction(v) and hasattr(v, "loop")]
    values = {id(value): value for value in values}.values()
    return sum(len(v.overloads) for v in values if isinstance(v, numba.core.dispatcher.Dispatcher))

main(["warm"])
before = loops()
for budget in (500, 900):
    data = texcodec.encode(sys.argv[1], max_bytes=budget, effort=1)
    texcodec.decode(data, size=(700, 900), effort=1, scale=0.5)
texcodec.encode_material(sys.argv[2], model="filters", region=(0, 0, 90, 70), effort=1)
photo = texcodec.decode(data, scale=0.125, effort=1)
texcodec.encode_photo(photo, max_bytes=1200, host="webp", effort=1)
for path in sys.argv[3:]:
    texcodec.decode(open(path, "rb").read(), effort=1)
print(before, loops())
"""
    # A detail layer alone is no picture; layered.txc holds one with its base.
    streams = [
        path
        for path in ROOT.glob("tests/conformance/**/*.txc")
        if not path.stem.startswith("detail")
    ]
    counts = subprocess.check_output(
        [sys.executable, "-c", program, WALL, FLOOR.parent, *streams]
    ).split()
    assert int(counts[0]) == int(counts[1]) > 0


@pytest.mark.parametrize("module", ["texcodec.cli.commands", "argparse", "numpy"])
@pytest.mark.parametrize("raised", ["KeyboardInterrupt", "ImportError"])
def test_ctrl_c_during_an_import_gets_one_line(module, raised, tmp_path):
    program = f"""
import signal, sys

class Interrupting:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {raised} from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupting())
from texcodec.cli.main import run
run()
"""
    words = [sys.executable, "-c", program, "compare", "a.png", "b.png"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n"), "interrupted" in done.stderr) == (
        130,
        1,
        True,
    )
