"""Each conformance stream parses and decodes as recorded, at the levels of docs/format.md."""

import hashlib
import json
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from conformance import pictures, records
from helpers import ROOT, opened

import texcodec
from texcodec.versions import KINDS

FOLDER = ROOT / "tests/conformance"
PATHS = {path.stem: path for path in sorted(FOLDER.rglob("*.txc"))}
STREAMS = {name: path.read_bytes() for name, path in PATHS.items()}
RECORDS = {name: json.loads((FOLDER / f"records/{name}.json").read_text()) for name in STREAMS}
INEXACT = [name for name in STREAMS if "sha256" not in RECORDS[name]["own size"]]
VIEWS = [
    pytest.param(name, view, marks=[pytest.mark.slow] * (max(record["shape"]) > 512))
    for name in STREAMS
    for view, record in RECORDS[name].items()
]
FAULTS = {
    "flipped": lambda pixels: pixels[::-1],
    "mirrored": lambda pixels: pixels[:, ::-1],
    "rolled down": lambda pixels: np.roll(pixels, len(pixels) // 8, axis=0),
    "rolled across": lambda pixels: np.roll(pixels, pixels.shape[1] // 8, axis=1),
}


def cases(names):
    """The streams as parameters of a test. Those of a large source are slow."""
    large = {name for name in names if max(RECORDS[name]["own size"]["shape"]) > 512}
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in large)) for name in names]


@cache
def maps_of(name):
    return pictures.maps_of(STREAMS[name])


def unlike(name, maps):
    with np.load(FOLDER / f"pictures/{name}.npz") as recorded:
        return pictures.unlike(STREAMS[name], maps, recorded)


def test_no_released_stream_record_or_table_has_changed():
    rows = [line.split() for line in (FOLDER / "released.sha256").read_text().splitlines()]
    hashes = {name: hashlib.sha256((ROOT / name).read_bytes()).hexdigest() for _, name in rows}
    assert [name for digest, name in rows if hashes[name] != digest] == []


def test_the_learned_tables_are_small():
    assert sum(path.stat().st_size for path in ROOT.glob("texcodec/**/*.npz")) < 16_000_000


def test_every_kind_of_stream_is_covered():
    assert {opened(data).header.kind for data in STREAMS.values()} == set(KINDS)


@pytest.mark.parametrize("name", STREAMS)
def test_info_gives_the_version_of_the_stream(name):
    version = PATHS[name].parent.name.partition("format_")[2] or 1
    assert texcodec.info(STREAMS[name]).version == int(version)


@pytest.mark.parametrize("name", cases(STREAMS))
def test_the_parsed_numbers(name):
    with np.load(FOLDER / f"records/{name}.npz") as file:
        wanted = dict(file)
    actual = records.numbers(STREAMS[name])
    assert actual.keys() == wanted.keys()
    for part, values in wanted.items():
        if part == "parameters":
            assert np.allclose(actual[part], values, rtol=1e-4, atol=1e-4)
        else:
            assert np.array_equal(actual[part], values), part


@pytest.mark.parametrize(("name", "view"), VIEWS)
@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_the_decodes(name, view):
    wanted = RECORDS[name][view]
    records.assert_as_recorded(records.decode(STREAMS[name], **wanted["settings"]), wanted)


@pytest.mark.parametrize("name", cases(INEXACT))
def test_a_decode_shows_its_picture(name):
    assert not unlike(name, maps_of(name))


@pytest.mark.parametrize("name", cases([n for n in INEXACT if pictures.has_places(STREAMS[n])]))
@pytest.mark.parametrize("fault", FAULTS)
def test_a_decode_with_things_in_the_wrong_places_fails(name, fault):
    maps = {map_: FAULTS[fault](pixels) for map_, pixels in maps_of(name).items()}
    assert unlike(name, maps) == list(maps)


@pytest.mark.parametrize(
    ("name", "view"),
    [
        *product(["filters_colour", "filters_pattern"], ["large", "far window"]),
        pytest.param("cascade_oblique_crop", "large", marks=pytest.mark.slow),
        pytest.param("hybrid", "large", marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_a_new_arrangement_is_the_right_way_round(name, view):
    """Its measures cannot tell: they are the same upside down."""
    source = records.decode(STREAMS[name])
    pixels = records.decode(STREAMS[name], **RECORDS[name][view]["settings"])
    turned = pixels[::-1], pixels[:, ::-1], pixels[::-1, ::-1]
    assert pictures.likeness(pixels, source) > max(pictures.likeness(p, source) for p in turned)


@pytest.mark.parametrize("normals", ["floor_normal_gl", "floor_normal_dx"])
def test_normals_with_their_green_turned_over_fail(normals):
    turned = maps_of("maps")[normals] ^ np.array([0, 255, 0], np.uint8)
    assert unlike("maps", maps_of("maps") | {normals: turned}) == [normals]


def test_a_decode_without_a_layout_fails_on_half_its_contrast():
    pixels = maps_of("hb")["pixels"]
    assert unlike("hb", {"pixels": (pixels / 2 + pixels.mean() / 2).astype(np.uint8)})


def test_an_exact_decode_fails_on_one_bit():
    pixels = texcodec.decode(STREAMS["dwt"])
    pixels.flat[0] ^= 1
    with pytest.raises(AssertionError, match="sha256"):
        records.assert_as_recorded(pixels, RECORDS["dwt"]["own size"])


def test_format_4_is_recorded_by_hash_alone():
    own = [RECORDS[name] for name, path in PATHS.items() if path.parent.name == "format_4"]
    assert own and all("sha256" in view for views in own for view in views.values())


def test_in_format_3_all_but_new_arrangements_are_recorded_by_hash():
    views = records.views_of(replace(texcodec.info(STREAMS["cascade"]), version=3))
    assert {name for name, (_, exact) in views.items() if not exact} == {"large", "far window"}
