"""Where the command line's output goes, and what happens when it cannot."""

import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import stream

import texcodec
from texcodec import InputError
from texcodec.cli import jobs
from texcodec.files import storage

PROGRAM = [sys.executable, "-m", "texcodec", "-q"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_a_name_for_standard_output_appends_to_a_log(name, tmp_path):
    (log := tmp_path / "log").write_bytes(b"earlier\n")
    (tmp_path / "link").symlink_to("/dev/stdout")
    with open(log, "ab") as file:
        words = [*PROGRAM, "decode", "-", "-o", name]
        subprocess.run(words, input=stream("hb"), stdout=file, cwd=tmp_path, check=True)
    assert log.read_bytes().startswith(b"earlier\n\x89PNG")


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="no shared memory folder")
def test_a_file_under_dev_goes_by_its_extension(run):
    path = Path(f"/dev/shm/texcodec-test-{os.getpid()}.jpg")
    try:
        assert run(f"decode s.txc -o {path}")[0] == 0
        assert path.read_bytes().startswith(b"\xff\xd8")
    finally:
        path.unlink(missing_ok=True)


@pytest.mark.parametrize("line", ["info s.txc", "info s.txc --json", "compare a.png b.png"])
def test_short_writes_lose_nothing(line, run, monkeypatch):
    whole, write = run(line)[1], os.write
    monkeypatch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:3]))
    assert run(line)[1] == whole != ""


@pytest.mark.slow
def test_an_unbuffered_pipe_that_does_not_block_gets_everything(tmp_path):
    (source := tmp_path / "s.txc").write_bytes(stream("hb"))
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    words = [*PROGRAM, "decode", source, "--size", "400x400", "-o", "-"]
    with subprocess.Popen(words, stdout=writer, env=os.environ | {"PYTHONUNBUFFERED": "1"}) as job:
        os.close(writer)
        with open(reader, "rb") as pipe:
            data = pipe.read()
    assert (job.returncode, data[-8:-4], len(data) > 1 << 17) == (0, b"IEND", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "descriptor"),
    [("info s.txc", 1), ("decode s.txc -o -", 1), ("decode - -o x.png", 0), ("encode -", 0)],
)
def test_a_closed_standard_stream_gets_one_line(words, descriptor, tmp_path):
    (tmp_path / "s.txc").write_bytes(stream("hb"))
    done = subprocess.run(
        [*PROGRAM, *words.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: os.close(descriptor),
        check=False,
    )
    assert (done.returncode, done.stderr.count(b"\n"), b"closed" in done.stderr) == (1, 1, True)


@pytest.mark.slow
def test_without_standard_error_the_work_is_still_done(tmp_path):
    words = [*PROGRAM[:-1], "decode", "-", "-o", tmp_path / "x.png"]
    subprocess.run(words, input=stream("hb"), preexec_fn=lambda: os.close(2), check=True)
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line",
    [
        "decode s.txc -o loop.png",
        "decode s.txc -o loop.png/x.png",
        "decode s.txc cut.txc -o loop.png",
        "decode loop.png",
        "decode s.txc -o 'a\0.png'",
        f"decode s.txc -o {'long' * 100}.png",
    ],
)
def test_an_impossible_path_gets_one_line(line, run):
    Path("loop.png").symlink_to("loop.png")
    status, _, messages = run(line)
    assert status != 0
    assert 1 <= len(messages) <= line.count(".txc") + line.count("decode loop")
    assert Path("loop.png").is_symlink()


def test_a_private_file_is_never_readable_by_others(tmp_path, monkeypatch):
    (target := tmp_path / "private.png").touch(0o600)
    modes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: modes.append(os.fstat(descriptor).st_mode))
    storage.write_files({target: b"new"})
    assert [stat.S_IMODE(mode) for mode in (*modes, target.stat().st_mode)] == [0o600, 0o600]


def test_a_file_that_is_replaced_keeps_its_permissions(tmp_path):
    (target := tmp_path / "shared.png").touch()
    target.chmod(0o664)
    storage.write_files({target: b"new"})
    assert stat.S_IMODE(target.stat().st_mode) == 0o664


def test_names_collide_by_case_only_on_a_disk_that_ignores_it(run, monkeypatch):
    Path("b.png").rename("A.jpg")
    if not Path("a.jpg").exists():
        assert run("encode a.png A.jpg --model hb -o apart")[0] == 0
    monkeypatch.setattr(storage, "_ignores_case", lambda folder: True)
    status, _, messages = run("encode a.png A.jpg --model hb -o together")
    assert (status, os.listdir("together")) == (1, ["a.txc"])
    assert "would replace that of a.png" in messages[0]
    with pytest.raises(InputError, match=r"takes it for x\.png"):
        storage.write_files({Path("x.png"): b"", Path("X.png"): b""})


def test_on_windows_wildcards_are_expanded_and_a_backslash_ends_a_folder(run, monkeypatch):
    Path("a.png").rename("a[1].png")
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        assert jobs.expanded(["?.png", "a[1].*", "none*"]) == ["b.png", "a[1].png", "none*"]
    monkeypatch.setattr(jobs, "os", type("Windows", (), {"sep": "\\"}))
    assert run("decode s.txc -o 'out\\'")[0] == 0
    assert os.listdir("out\\") == ["s.png"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("encode a.png -o a.png", "its own source"),
        ("encode a.png -o link.txc", "its own source"),
        ("encode a.png --mask mask.png -o ./mask.png", "its own source"),
        ("encode --material a.png b.png -o b.png", "its own source"),
        ("decode s.txc --start a.png -o a.png", "its own source"),
        ("fill a.png --mask mask.png -o mask.png", "its own source"),
        ("blend s.txc s.txc --mask mask.png -o mask.png", "its own source"),
        ("compare a.png b.png --sheet b.png", "its own source"),
        ("encode a.png -o b.png", "it is a picture"),
        ("page s.txc -o b.png", "it is a picture"),
        ("mix s.txc s.txc -o b.png", "it is a picture"),
    ],
)
def test_no_input_or_picture_is_destroyed_unasked(line, words, run):
    Path("link.txc").symlink_to("a.png")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, [message] = run(line)
    assert status == 1 and words in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_edit_or_force_may_replace_an_input(run):
    assert run("fill a.png --mask mask.png --stream s.txc -o a.png")[0] == 0
    assert run("mix s.txc s.txc -o s.txc")[0] == 0
    assert run("encode a.png --model hb -o a.png --force")[0] == 0
    assert run("encode b.png --model hb -o a.png")[0] == 0  # which is no picture any more


@pytest.mark.parametrize(
    "line", ["encode a.png", "encode a.png -o new/", "encode a.png -o x.txc", "decode s.txc"]
)
def test_a_folder_that_cannot_be_written_is_found_first(line, run, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)  # since no folder refuses the superuser
    monkeypatch.setattr(texcodec, "encode", pytest.fail, raising=False)
    monkeypatch.setattr(texcodec.Decoder, "decode", pytest.fail)
    status, _, [message] = run(line)
    assert status == 1 and "cannot write it (Permission denied)" in message
