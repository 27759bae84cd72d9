"""A caller can go on writing for the decoders that are already shipped."""

import io
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import opened, sample, stream
from PIL import Image

import texcodec
import texcodec.pillow
from texcodec import versions
from texcodec.api import arguments
from texcodec.stream import container

ROCK = sample("rock", 64)


def saved_by_pillow(**settings):
    Image.fromarray(ROCK).save(file := io.BytesIO(), "TXC", model="hb", **settings)
    return file.getvalue()


WRITERS = {
    "encode": lambda **given: texcodec.encode(ROCK, model="cascade", max_bytes=400, **given),
    "material": lambda **given: texcodec.encode_material({"color": ROCK}, model="hb", **given),
    "photo": lambda **given: texcodec.encode_photo(ROCK, max_bytes=900, host="jpeg", **given),
    "detail": lambda **given: texcodec.encode_detail(ROCK, ROCK // 2, max_bytes=100, **given),
    "mix": lambda **given: texcodec.mix(stream("hb"), stream("hb", "gravel"), **given),
    "pillow": saved_by_pillow,
}


@pytest.fixture
def next_format(monkeypatch):
    """A further row in the table of versions. It has a model, `later`, that is `hb` by its code."""
    version, row = versions.NEWEST + 1, dict(versions.KINDS, later=versions.KINDS["hb"])
    monkeypatch.setitem(versions.FORMATS, version, row)
    for module in (container, arguments):
        monkeypatch.setattr(module, "NEWEST", version)
    monkeypatch.setattr("texcodec.options.ENCODERS", ("later",))
    return version


@pytest.mark.parametrize("call", WRITERS)
def test_every_writer_takes_a_version(call):
    assert texcodec.info(WRITERS[call](format_version=2)).version <= 2
    assert WRITERS[call](format_version=99) == WRITERS[call]()


@pytest.mark.parametrize("call", WRITERS)
@pytest.mark.parametrize("version", [1, 2.0, True])
def test_an_impossible_version_is_refused(call, version):
    with pytest.raises(texcodec.InputError, match="format_version must be"):
        WRITERS[call](format_version=version)


def test_a_model_that_needs_more_says_so(next_format):
    for encode, source in ((texcodec.encode, ROCK), (texcodec.encode_material, {"color": ROCK})):
        with pytest.raises(texcodec.InputError, match=f"later needs format version {next_format}"):
            encode(source, model="later", format_version=2)


def test_a_mixture_does_not_hand_back_an_end_that_is_too_new(next_format):
    old = opened(stream("hb", "gravel"))
    new = container.pack(replace(old.header, version=next_format), old.parts)
    assert texcodec.mix(new, stream("hb"), 0) == new
    assert texcodec.info(texcodec.mix(new, stream("hb"), 0, format_version=2)).version <= 2


def test_the_flag(run):
    for line in ("encode a.png --model tsvq --max-bytes 500", "mix s.txc s.txc"):
        assert run(f"{line} --format-version 2 -o out.txc")[0] == 0
        assert texcodec.info(Path("out.txc").read_bytes()).version <= 2
        status, _, messages = run(f"{line} --format-version 1 -o out.txc")
        assert status == 2 and "a version from 2 up" in messages[0]


def test_force_keeps_its_abbreviations(run):
    Path("a.txc").touch()
    assert run("encode a.png --model hb")[0] == 1
    assert [run(f"encode a.png --model hb {flag}")[0] for flag in ("--f", "--for")] == [0, 0]
