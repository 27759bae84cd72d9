import contextlib
from dataclasses import replace

import numpy as np
import pytest
from helpers import conformance_streams, opened
from hypothesis import given, settings
from hypothesis import strategies as st

import texcodec
from texcodec.stream import container
from texcodec.stream.container import Header

STREAMS = conformance_streams() | conformance_streams("format_2")
del STREAMS["detail"]  # it needs a base, and is damaged inside "layered"
SMALL = texcodec.Limits(source_pixels=1 << 21, coded_values=1 << 19)


@pytest.mark.parametrize("name", STREAMS)
def test_every_truncation_and_flipped_bit_is_refused(name):
    data = STREAMS[name]
    damaged = [data[:end] for end in range(len(data))] + [data + b"\0"]
    for at, bit in np.ndindex(len(data), 8):
        damaged.append(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :])
    for own in damaged:
        with pytest.raises(texcodec.StreamError):
            texcodec.decode(own)


def test_a_newer_version_says_to_upgrade():
    data = STREAMS["ps"]
    with pytest.raises(texcodec.StreamError, match="upgrade"):
        texcodec.info(data[:2] + bytes([data[2] + 32]) + data[3:])


def altered(data, path, at, byte):
    """With one byte changed, in a nested stream too, and every checksum right again."""
    stream = opened(data)
    parts, index = list(stream.parts), path % len(stream.parts)
    if parts[index].startswith(container.MAGIC) and index:
        parts[index] = altered(parts[index], path // 8, at, byte)
    else:
        at %= max(len(parts[index]), 1)
        parts[index] = parts[index][:at] + bytes([byte]) + parts[index][at + 1 :]
    return container.pack(stream.header, parts)


@pytest.mark.filterwarnings("ignore::texcodec.TexcodecWarning")
@pytest.mark.parametrize("name", STREAMS)
@settings(max_examples=20)
@given(
    path=st.integers(0, 63), at=st.integers(0, 24) | st.integers(0, 4000), byte=st.integers(0, 255)
)
def test_an_altered_payload_gives_an_image_or_our_error(name, path, at, byte):
    data = altered(STREAMS[name], path, at, byte)
    size = None if name in ("photo", "layered") else (64, 48)
    with contextlib.suppress(texcodec.TexcodecError):
        pixels = texcodec.decode(data, size=size, effort=1, limits=SMALL)
        assert size is None or pixels.shape[:2] == (48, 64)
        assert np.isfinite(pixels).all()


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
