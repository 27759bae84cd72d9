"""`filters` payloads that pass the checksum, and yet cannot be or ask for too much."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import conformance_streams, opened

import texcodec
from texcodec.material import table
from texcodec.material.table import Channel, Map
from texcodec.models.filters import syntax
from texcodec.models.filters.coded import Unrounded
from texcodec.models.filters.parameters import StepMap, level_count, matrix_shapes
from texcodec.stream import container, fields
from texcodec.stream.container import Header
from texcodec.stream.rangecoder import Coder

HEADER = Header("filters", 16, 16, 3, "uint8")


@pytest.fixture(params=["0", "1"], ids=["the reference", "C if it is built"])
def either_decoder(request, monkeypatch):
    monkeypatch.setenv("TEXCODEC_NATIVE", request.param)


def stream(mixing=1, unit_z=(), mean=0, step=0, gain=0, coarseness=None):
    """A flat picture with one coded level and one octave of filters."""
    shapes, zeros = matrix_shapes(1, 8, is_coarsest=True), np.zeros((1, 1), int)
    network = {"width": 8, "slots": [0], "weight_step": 1, "starts": [0], "plane_gains": [0]}
    network |= {"band_gains": [[0]], "detail_gains": [[gain]]}
    network["changes"] = [{name: np.zeros(shape, int) for name, shape in shapes.items()}]
    planes = [{"mean": mean, "depth": 1, "steps": [step]}, {"mean": 0, "depth": 0, "steps": []}]
    layout = {"planes": planes, "splits": [[0, 0]], "bands": Unrounded([[[[zeros]] * 3], []], 0)}
    channels = [
        {"unit_z": k in unit_z, "offset": 0, "shift": 0, "mixing": [mixing] * (k not in unit_z)}
        for k in range(3)
    ]
    values = {"wraps": [0, 0], "planes": 1, "channels": channels, "palettes": []}
    values |= {"patterns": [], "cells": [], "octaves": 1, "network": network, "layout": layout}
    header = HEADER if coarseness is None else replace(HEADER, version=4)
    step_maps = (
        [] if coarseness is None else [StepMap(np.array([[1, coarseness]] * 2), 3, (8,) * 6)]
    )
    values |= syntax.group_fields([0], step_maps)
    return container.pack(header, [fields.write(syntax.PAYLOAD, values, header)])


@pytest.mark.parametrize(
    ("field", "last", "past"),
    [
        ("mixing", 2047, 2048),
        ("mixing", -2047, -2048),
        ("unit_z", [2], [1]),
        ("mean", 32767, 32768),
        ("mean", -32768, -32769),
        ("step", 219, 220),
        ("step", -20, -21),
        ("gain", 55, 56),
        ("gain", -64, -65),
        ("coarseness", 15, 16),
        ("coarseness", 0, -1),
    ],
)
def test_a_field_is_refused_just_past_the_bound_of_the_page(field, last, past, either_decoder):
    assert texcodec.decode(stream(**{field: last})).shape == (16, 16, 3)
    with pytest.raises(texcodec.StreamError, match="damaged"):
        texcodec.decode(stream(**{field: past}))


@pytest.mark.parametrize("parts", [[], [b""], [b"\xff" * 9] * 2], ids=["none", "empty", "two"])
def test_other_parts_are_refused(parts, either_decoder):
    for call in (texcodec.parse, texcodec.decode):
        with pytest.raises(texcodec.StreamError, match="damaged"):
            call(container.pack(HEADER, parts))


def test_a_material_without_its_texture_is_refused(either_decoder):
    whole = opened(conformance_streams("format_3")["filtered"])
    for call in (texcodec.info, texcodec.parse, texcodec.decode_material):
        with pytest.raises(texcodec.StreamError, match="do not fit its parts"):
            call(container.pack(whole.header, whole.parts[:1]))


def empty_payload(header, depth):
    """That of a flat texture of one plane, which declares so many levels of zero coefficients."""
    coder, levels = Coder(), level_count(header.size)
    for _ in ("down", "across"):
        coder.bit(1)  # wraps
    coder.uniform(0, header.channels)  # planes
    for _ in range(header.channels):
        coder.bit(0, 4096)  # unit_z
        coder.uniform(0, 65536)  # offset
        coder.uniform(0, 25)  # shift
        coder.bit(0)  # mixing
    coder.bit(0)  # palettes
    for own in (depth, 0):
        coder.uniform(own, levels + 1)
    coder.bit(0)  # patterns
    coder.uniform(0, 7)  # octaves
    for _ in range(2 + 200 * depth):
        coder.bit(0)  # means, steps and splits; and a run that reads as empty blocks
    return coder.finish()


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("size", [(11000, 11000), (1, 1 << 27)], ids=str)
def test_a_few_bytes_that_declare_a_huge_layout_are_refused_at_once(size, either_decoder):
    header, limits = Header("filters", *size, 1, "uint8"), texcodec.Limits(synthesis_bytes=10**8)
    data = container.pack(header, [empty_payload(header, level_count(size))])

    def refuse():
        for call in (texcodec.parse, partial(texcodec.decode, scale=1 / 64)):
            with pytest.raises(texcodec.LimitError, match="synthesis_bytes"):
                call(data, limits=limits)

    refuse()  # which loads the modules
    assert peak_of(refuse) < 10e6


def test_the_margins_of_a_thin_strip_count_towards_the_limit():
    header = Header("filters", 1, 1 << 20, 1, "uint8")
    data = container.pack(header, [empty_payload(header, 20)])
    with pytest.raises(texcodec.LimitError, match="a layout of"):
        texcodec.parse(data, limits=texcodec.Limits(synthesis_bytes=20_000_000))


def test_the_lists_of_parse_count_towards_the_limit():
    header = Header("filters", 2048, 2048, 1, "uint8")
    data = container.pack(header, [empty_payload(header, 11)])
    with pytest.raises(texcodec.LimitError, match="a list of"):
        texcodec.parse(data, limits=texcodec.Limits(synthesis_bytes=30_000_000))


@pytest.mark.slow
def test_a_far_window_of_a_huge_material_does_not_grow_all_its_height():
    header, maps = (
        Header("filtered", 8192, 8192, 1, "uint16"),
        [Map("h", "height", "uint16", (Channel(0),))],
    )
    data = container.pack(header, [table.build(maps, "filtered"), empty_payload(header, 0)])
    texcodec.decode(conformance_streams("format_3")["filtered"], window=(0, 0, 9, 9))  # for imports
    # The limit counts the part of the surface's picture that is grown. All of it takes 134 MB.
    view = {"window": (10**9, 0, 16, 16), "limits": texcodec.Limits(synthesis_bytes=100_000_000)}
    assert peak_of(lambda: texcodec.decode(data, **view)) < 60e6
