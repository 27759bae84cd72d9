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


@pytest.mark.slow
def test_conformance_files_are_added_and_never_replaced(tmp_path):
    for folder in ("tools", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "samples").symlink_to(SAMPLES)
    records = tmp_path / "tests/conformance/records"
    (records / "dwt.json").write_text("released")
    (records / "dwt_bool.json").unlink()
    subprocess.run([sys.executable, tmp_path / "tools/make_conformance.py"], check=True)
    assert (records / "dwt.json").read_text() == "released"
    recorded = ROOT / "tests/conformance/records/dwt_bool.json"
    made = json.loads((records / "dwt_bool.json").read_text())
    # The release of format 1 recorded two further views.
    assert len(made) == 3 and made.items() <= json.loads(recorded.read_text()).items()


def test_renewing_deletes_only_what_is_not_released(tmp_path):
    for folder in ("tools", "tests/conformance"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    folder = tmp_path / "tests/conformance"
    before = set(folder.rglob("*.*"))
    runpy.run_path(tmp_path / "tools/make_conformance.py")["delete_unreleased"]()
    unreleased = {path.stem for path in before if path.parent.name.endswith("format_3")}
    assert before - set(folder.rglob("*.*")) == {path for path in before if path.stem in unreleased}
    tables = json.loads((folder / "tables.json").read_text())
    assert sorted(tables) == ["contexts_1.npz", "contexts_2.npz", "prior_1.npz"]


def test_the_c_decoder_has_the_package_s_tables_and_version():
    subprocess.run([sys.executable, ROOT / "tools/make_native.py", "--check"], check=True)
