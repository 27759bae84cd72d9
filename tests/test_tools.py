"""The scripts in tools/ leave released files alone."""

import json
import runpy
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, SAMPLES


@pytest.mark.slow
@pytest.mark.parametrize("script", ["learn_prior.py", "learn_contexts.py"])
def test_a_table_is_never_replaced(script, tmp_path):
    (table := tmp_path / "table_1.npz").write_bytes(b"released")
    command = [sys.executable, ROOT / "tools" / script, SAMPLES, table]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, table.read_bytes()) == (2, b"released")
    assert "new number" in done.stderr


@pytest.fixture
def conformance(tmp_path):
    """A copy of tests/conformance, beside a copy of the tool that writes it."""
    for folder in ("tools", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for folder in ("samples", "texcodec"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    return tmp_path / "tests/conformance"


def make_conformance(folder, *flags):
    command = [sys.executable, folder.parents[1] / "tools/make_conformance.py", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_conformance_files_are_added_and_released(conformance):
    shutil.copy(conformance / "dwt_bool.txc", conformance / "new.txc")
    listed = (conformance / "released.sha256").read_text()
    assert make_conformance(conformance, "--release").returncode == 0
    made, recorded = (
        json.loads((conformance / f"records/{name}.json").read_text())
        for name in ("new", "dwt_bool")
    )
    # The release of format 1 recorded two further views.
    assert len(made) == 3 and made.items() <= recorded.items()
    longer = (conformance / "released.sha256").read_text()
    assert longer.startswith(listed) and longer.count("/new.") == 3


def test_renewing_deletes_only_what_is_not_released(conformance):
    root = conformance.parents[1]
    released = [root / name for name in (conformance / "released.sha256").read_text().split()[1::2]]
    tool = runpy.run_path(root / "tools/make_conformance.py")
    (new := conformance / "format_3/new.txc").touch()
    assert new in tool["unreleased"]() and not set(released) & set(tool["unreleased"]())
    assert conformance / "format_3/filters_colour.txc" in released


def test_a_lost_released_stream_is_not_made_again(conformance):
    (lost := conformance / "format_3/filters_colour.txc").unlink()
    done = make_conformance(conformance, "--renew")
    assert done.returncode == 2 and "restore it" in done.stderr and not lost.exists()


def test_the_c_decoder_has_the_package_s_tables_and_version():
    subprocess.run([sys.executable, ROOT / "tools/make_native.py", "--check"], check=True)
