from dataclasses import replace

import numpy as np
import pytest
from helpers import conformance_streams, opened

import texcodec
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.versions import NEWEST

STREAMS = conformance_streams() | conformance_streams("format_2")
STREAMS |= {name: conformance_streams("format_3")[name] for name in ("filters_palette", "filtered")}


@pytest.mark.slow
@pytest.mark.parametrize("name", STREAMS)
def test_every_truncation_and_flipped_bit_is_refused(name):
    data = STREAMS[name]
    damaged = [data[:end] for end in range(len(data))] + [data + b"\0"]
    for at, bit in np.ndindex(len(data), 8):
        damaged.append(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :])
    for case in damaged:
        with pytest.raises(texcodec.StreamError):
            texcodec.decode(case)


def test_a_newer_version_says_to_upgrade():
    data = STREAMS["ps"]
    with pytest.raises(texcodec.StreamError, match="upgrade"):
        texcodec.info(data[:2] + bytes([(NEWEST + 1) << 4 | data[2] & 15]) + data[3:])


@pytest.mark.parametrize("size", [(16, 16), (256, 64), (255, 17), (640, 360), (70000, 16)])
@pytest.mark.parametrize("others", [[], [b"a" * 200]])
def test_room_is_exactly_what_fits(size, others):
    header = Header("ps", *size, 3, "uint8")
    for budget in (230, 344, 345, 346, 16400, 16600):
        room = container.room(header, budget, others)
        data = container.pack(header, [*others, bytes(room)])
        assert len(data) <= budget < len(container.pack(header, [*others, bytes(room + 1)]))
        assert opened(data).header == header


def test_limits_are_named_and_adjustable():
    stream = opened(STREAMS["dwt"])
    huge = container.pack(replace(stream.header, width=10**5, height=10**5), stream.parts)
    with pytest.raises(texcodec.LimitError, match="source_pixels"):
        texcodec.decode(huge)
    assert texcodec.info(huge, limits=texcodec.Limits(source_pixels=10**10)).width == 10**5
    cases = {
        "stream_bytes": "ps",
        "coded_values": "tsvq",
        "output_pixels": "hb",
        "textures": "photo",
    }
    for limit, name in cases.items():
        with pytest.raises(texcodec.LimitError, match=limit):
            texcodec.decode(STREAMS[name], limits=texcodec.Limits(**{limit: 0}))


@pytest.mark.parametrize(
    ("outer", "inner"),
    [("wide", "material"), ("wide", "wide"), ("material", "dwt_bool"), ("toned_palette", "photo")],
)
def test_a_stream_that_does_not_belong_inside_another_is_refused(outer, inner):
    stream = opened(STREAMS[outer])
    data = container.pack(stream.header, [stream.parts[0], STREAMS[inner], *stream.parts[2:]])
    for call in (texcodec.info, texcodec.parse, texcodec.decode):
        with pytest.raises(texcodec.StreamError, match="does not belong"):
            call(data)


@pytest.mark.parametrize("scale", [0, 2, 17, 255])
def test_an_impossible_scale_of_wide_features_is_refused(scale):
    stream = opened(STREAMS["wide"])
    data = container.pack(stream.header, [bytes([scale]) + stream.parts[0][1:], *stream.parts[1:]])
    with pytest.raises(texcodec.StreamError, match="scale of its wide features"):
        texcodec.decode(data)
