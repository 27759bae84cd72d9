import pytest

import texcodec
from texcodec.work import Work


@pytest.fixture(autouse=True)
def in_a_folder_with_short_fits(tmp_path, monkeypatch):
    """Only the garden, which is made before this, gets all the steps of its effort."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Work, "scaled", lambda work, rounds: 2)


@pytest.fixture
def encodes(monkeypatch):
    """The names of the maps and the budget of each encode."""
    calls, encode = [], texcodec.encode_material

    def counted(maps, **settings):
        calls.append((list(maps), settings["max_bytes"]))
        return encode(maps, **settings)

    monkeypatch.setattr(texcodec, "encode_material", counted, raising=False)
    return calls
