"""The reader that was written from the specification, against the package."""

import re
from functools import cache

import numpy as np
import pytest
from conformance import entropy, meaning, reader
from helpers import ROOT, conformance_streams, opened

import texcodec
from texcodec.decoder.texture import unpack
from texcodec.signal.histogram import rms
from texcodec.stream.labels import pack_labels

STREAMS = conformance_streams() | conformance_streams("large") | conformance_streams("format_2")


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
    assert not names_in(read(name)) - set(re.findall(r"\w+", (ROOT / "docs/format.md").read_text()))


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
