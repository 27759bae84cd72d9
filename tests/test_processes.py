"""Worker processes, however they are started and stopped; and a frozen application."""

import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from helpers import ROOT, sample
from PIL import Image

from texcodec import processes
from texcodec.freezing import hook_folders
from texcodec.versions import KINDS, MODELS


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_signal_to_the_command_stops_its_workers(number, tmp_path):
    """The workers read from pipes that nobody writes to, so they would never end by themselves."""
    for name in ("x.txc", "y.txc"):
        os.mkfifo(tmp_path / name)
    words = [sys.executable, "-m", "texcodec", "decode", "x.txc", "y.txc", "--threads", "2"]
    with (
        subprocess.Popen(
            words,
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as job,
        open(tmp_path / "x.txc", "wb"),
        open(tmp_path / "y.txc", "wb"),
    ):
        job.send_signal(number)
        messages = job.communicate(timeout=60)[1]  # which ends once no worker holds the pipe
    assert job.returncode == (-number if number == signal.SIGKILL else 130)
    assert b"Traceback" not in messages
    assert sorted(os.listdir(tmp_path)) == ["x.txc", "y.txc"]


def test_windows_gets_no_more_workers_than_it_can_have(monkeypatch):
    asked = []

    def pool(workers, **settings):
        asked.append(workers)
        return ProcessPoolExecutor(1)

    monkeypatch.setattr(processes, "sys", type("Windows", (), {"platform": "win32"}))
    monkeypatch.setattr(processes, "ProcessPoolExecutor", pool)
    with processes.worker_pool(64):
        assert asked == [61]


def spawning(folder, program):
    """Run a script, from outside `folder`, in which processes are spawned."""
    (folder / "textures").mkdir()
    (folder / "elsewhere").mkdir()
    Image.fromarray(sample("rock", 32)).save(folder / "textures/rock.png")
    (folder / "mym.py").write_text("import os\nf = lambda source, decoded: os.getpid()\n")
    start = (
        "import multiprocessing, os, texcodec\nmultiprocessing.set_start_method('spawn', True)\n"
    )
    (script := folder / "elsewhere/script.py").write_text(start + program)
    return subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)


SWEEP = "texcodec.sweep('textures', 'out', budgets=[900, 999], codecs=['jpeg'], threads=2, {})"


@pytest.mark.slow
def test_spawned_workers_find_a_metric_in_the_current_folder(tmp_path):
    call = SWEEP.format("metrics=['mym:f']")
    done = spawning(tmp_path, f"if __name__ == '__main__': print({call}[0]['f'] != os.getpid())")
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.slow
def test_a_metric_that_spawned_workers_lack_is_run_in_this_process(tmp_path):
    call = SWEEP.format("metrics=[f]")
    program = f"if __name__ == '__main__':\n def f(a, b): return 7\n print({call}[0]['f'])"
    assert spawning(tmp_path, program).stdout == "7.0\n"


@pytest.mark.slow
def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    errors = spawning(tmp_path, SWEEP.format("")).stderr.splitlines()
    assert any("TexcodecError" in line and "__main__" in line for line in errors)


def test_pyinstaller_is_told_of_all_that_is_loaded_by_name():
    hook = runpy.run_path(str(Path(*hook_folders(), "hook-texcodec.py")))
    wanted = {f"texcodec.{KINDS[name].codec}.syntax" for name in MODELS}
    assert wanted | {"texcodec.api.decoding", "imagecodecs._png"} <= set(hook["hiddenimports"])
    tables = {path.name for path in (ROOT / "texcodec").rglob("*.npz")}
    pages = {"page.html", "report.html", "texcodec.js"}
    assert tables | pages == {Path(path).name for path, _ in hook["datas"]}
