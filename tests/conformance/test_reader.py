"""The reader that was written from the specification, against the package."""

import inspect
import json
import re
from functools import cache
from math import log2

import numpy as np
import pytest
import synthetic
from conformance import entropy, filters, meaning, reader, records, surface
from helpers import ROOT, conformance_streams, opened

import texcodec
from texcodec.decoder.texture import unpack
from texcodec.signal.histogram import rms
from texcodec.stream.labels import pack_labels

FORMAT_3, FORMAT_4 = conformance_streams("format_3"), conformance_streams("format_4")
STREAMS = conformance_streams() | conformance_streams("large") | conformance_streams("format_2")
LAYERS = conformance_streams("detail_format_3")
STREAMS |= FORMAT_3 | LAYERS | FORMAT_4


@cache
def read(name):
    return reader.parse(STREAMS[name])


def parameters(name):
    return unpack(opened(STREAMS[name])).parameters


def names_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(names_in, value.values()))
    return set().union(*map(names_in, value)) if isinstance(value, list) else set()


@pytest.mark.slow
@pytest.mark.parametrize("name", STREAMS)
def test_every_field_is_read_alike_and_is_named_in_the_specification(name):
    assert texcodec.parse(STREAMS[name]) == read(name)
    pages = ["format", "older_formats", "filters", "surface"][: max(read(name)["version"], 2)]
    text = " ".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    assert not names_in(read(name)) - set(re.findall(r"\w+", text))


def assert_alike(ours, defined):
    assert (np.atleast_3d(ours).shape, ours.dtype) == (defined.shape, defined.dtype)
    rounding = np.finfo(ours.dtype).eps * np.abs(ours).max() if ours.dtype.kind == "f" else 0
    assert np.abs(np.atleast_3d(ours).astype(float) - defined).max() <= rounding


def assert_the_page_gives_the_pixels(data, fields, halvings):
    head, scale = reader.head_of(fields), 2**-halvings
    if "filters" in head:
        assert_alike(texcodec.decode(data, scale=scale), filters.texture(head, halvings))
        return
    ours, defined = texcodec.decode_material(data, scale=scale), filters.material(head, halvings)
    assert list(ours) == list(defined)
    for map_ in ours:
        assert_alike(ours[map_], defined[map_])


@pytest.mark.parametrize("name", FORMAT_3)
def test_the_page_of_format_3_gives_the_pixels(name):
    for halvings in (0, 1, 3, 6):
        assert_the_page_gives_the_pixels(STREAMS[name], read(name), halvings)


@pytest.mark.slow
@pytest.mark.parametrize("make", [synthetic.texture, synthetic.material])
@pytest.mark.parametrize("seed", range(8))
def test_the_page_of_format_3_holds_for_any_fields(make, seed):
    size = np.random.default_rng(seed).choice([1, 2, 3, 7, 16, 21, 33], 2).tolist()
    fields = reader.parse(data := make(seed, size))
    assert texcodec.parse(data) == fields
    for halvings in (0, 1 + seed % 3):
        assert_the_page_gives_the_pixels(data, fields, halvings)


@pytest.mark.parametrize("seed", range(6))
def test_the_page_gives_the_pixels_of_a_detail_layer(seed):
    data, base = synthetic.detail(seed, [(16, 16), (50, 19), (33, 41)][seed % 3])
    fields = reader.parse(data)
    assert texcodec.parse(data) == fields
    grain = (-3) ** (5 * seed) - 1
    defined = filters.with_detail(fields["detail"], base, grain)
    assert np.array_equal(texcodec.add_detail(data, base, seed=grain), defined)


@pytest.mark.parametrize("name", [name for name in FORMAT_4 if name.startswith("groups")])
def test_the_page_gives_the_pixels_of_groups(name):
    assert_the_page_gives_the_pixels(STREAMS[name], read(name), 0)


@pytest.mark.parametrize("name", [name for name in FORMAT_4 if name.startswith("surface")])
def test_the_page_of_format_4_gives_the_recorded_pixels(name):
    page = surface.Surface(head := reader.head_of(read(name)))
    recorded = json.loads((ROOT / f"tests/conformance/records/{name}.json").read_text())
    views = [
        (row["settings"], row)
        for view, row in recorded.items()
        if re.search("endless|tile", view) and ("filters" in head or "map" in row["settings"])
    ]
    assert len(views) > 3
    for settings, row in views:
        halvings, size = round(-log2(settings.get("scale", 1))), settings.get("size")
        tiles = size and np.floor_divide(size, page.tile_shape(halvings, (1, 1))[::-1]).tolist()
        window = settings.get("window") or (0, 0, *size)
        pixels = page.decode(settings.get("seed", 0), halvings, window, tiles)
        pixels = pixels[settings["map"]] if "map" in settings else pixels
        records.assert_as_recorded(pixels.reshape(row["shape"]), row)
    assert_the_page_gives_the_pixels(STREAMS[name], read(name), 1)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(10))
@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_the_page_of_format_4_holds_for_any_fields(number):
    size = np.random.default_rng(number).choice([1, 2, 3, 7, 16, 21, 33, 50], 2).tolist()
    fields = reader.parse(data := synthetic.surface(number, size))
    assert texcodec.parse(data) == fields
    page, limits = surface.Surface(reader.head_of(fields)), texcodec.Limits(output_pixels=2**70)
    for seed, halvings, window, tiles in synthetic.surface_views(data, number, blocks=6):
        size = tiles and page.tile_shape(halvings, tiles[::-1])[::-1]
        settings = {"seed": seed, "scale": 2**-halvings, "window": window, "size": size}
        defined = page.decode(seed, halvings, window, tiles)
        if "filters" in fields:
            assert_alike(texcodec.decode(data, **settings, limits=limits), defined)
            continue
        ours = texcodec.decode_material(data, **settings, limits=limits)
        assert list(ours) == list(defined)
        for map_ in ours:
            assert_alike(ours[map_], defined[map_])


def test_the_reader_imports_nothing_of_the_package():
    for module in (entropy, filters, meaning, reader, surface):
        assert not re.search(r"(import|from) texcodec", inspect.getsource(module))


@pytest.mark.parametrize("name", ["ps", "ps_core_16_bit", "ps_alpha", "ps_waves", "ps_fine_mean"])
def test_statistics(name):
    fields, ours = read(name)["ps"], parameters(name)
    mean, factor = meaning.colour(fields["colour"], reader.head_of(read(name)))
    assert mean == ours.colour.mean.tolist()
    assert np.allclose(factor, ours.colour.factor)
    assert np.allclose(
        meaning.weighted_statistics(fields), ours.values * ours.catalogue.weights, atol=1e-4
    )


@pytest.mark.parametrize("name", ["hb", "hb_laplacian_float"])
def test_histograms(name):
    logs = meaning.band_triples(read(name)["hb"])[..., 0]
    assert np.allclose(np.exp(logs.clip(-12, 2)), rms(parameters(name).bands))


def test_a_label_map_of_many_labels():
    labels = np.random.default_rng(0).integers(0, 5, (6, 7)).repeat(2, 0).repeat(2, 1)
    assert entropy.label_map(pack_labels(labels), 12, 14)["labels"] == labels.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in STREAMS if name.startswith("cascade")])
def test_cascades(name):
    stream = read(name).get("toned", {}).get("texture", read(name))
    head, fields, ours = reader.head_of(stream), stream["cascade"], parameters(name)
    layout = meaning.packet_picture(fields["layout"], head, *reader.layout_shape(fields, head))
    assert np.allclose(layout, ours.layout.pixels(), atol=1e-4 * head["peak"])
    if pattern := fields.get("pattern"):
        cell = meaning.packet_picture(
            pattern["cell"], head, pattern["cell_height"], pattern["cell_width"]
        )
        assert np.allclose(cell, ours.pattern.cell.pixels(), atol=1e-2)
