"""The C decoder refuses the streams that the reference does, and says why."""

import binascii
from dataclasses import replace

import driving
import numpy as np
import pytest
import synthetic

from texcodec.errors import StreamError
from texcodec.limits import UNLIMITED
from texcodec.material import table
from texcodec.material.names import is_plain
from texcodec.stream import container
from texcodec.stream.container import Header

pytestmark = pytest.mark.slow
GREY = table.Map("grey", "data", "uint8", (table.Channel(None, constant=5),))


def sealed(body):
    return bytes(body) + binascii.crc_hqx(body, 0xFFFF).to_bytes(2)


def statuses(streams):
    return [status for status, _ in driving.run([(data, []) for data in streams])]


def constant(*maps):
    header = Header("filtered", 4, 4, min(table.channel_count(list(maps)), 16), "uint8")
    return container.pack(header, [table.build(list(maps), "filtered")])


def test_each_cause_has_its_status():
    data = synthetic.texture(0, (9, 9))
    others = [path.read_bytes() for path in driving.ROOT.glob("tests/conformance/**/*.txc")]
    others = [own for own in others if container.read_head(own)[0].version < 3]
    assert statuses(others) == [driving.OTHER_MODEL] * len(others) != []
    assert statuses([b"", b"\x89PNG", b"\xd7y"]) == [driving.NOT_A_STREAM] * 3
    newer = [sealed(data[:2] + bytes([byte]) + data[3:-2]) for byte in (0x5D, 0x3F, 0x4F)]
    assert statuses(newer) == [driving.NEWER_FORMAT] * 3
    damaged = [data[:size] for size in range(1, len(data))] + [data + b"\0", data[:-2] + b"ab"]
    assert statuses(damaged) == [driving.DAMAGED] * len(damaged)
    huge = container.pack(Header("filters", 2**30 + 1, 1, 1, "uint8"), [b""])
    assert statuses([huge]) == [driving.TOO_LARGE]


def test_altered_streams_decode_alike_or_are_refused_alike():
    random, streams = np.random.default_rng(0), []
    for seed in range(30):
        body = (synthetic.texture, synthetic.material)[seed % 2](seed, (13, 10))[:-2]
        for reach in (8, 20, 20, 60, 60, len(body), len(body), len(body)):
            altered = bytearray(body)
            altered[random.integers(2, min(reach, len(body)))] ^= 1 << random.integers(8)
            streams.append(sealed(altered))
    decoded, refused, differing = driving.compared(streams)
    assert not differing
    assert decoded > 40 and refused > 40


def test_a_payload_may_not_be_read_far_past_its_end():
    """Or a few bytes could ask for millions of the slowest values."""
    stream = container.unpack(synthetic.texture(1, (90, 90), 3, wild=False), UNLIMITED)
    [part] = stream.parts
    cut = [container.pack(stream.header, [part[:size]]) for size in range(len(part), 200, -30)]
    decoded, refused, differing = driving.compared(cut)
    assert decoded and refused and not differing
    with pytest.raises(StreamError, match="payload is cut short"):
        driving.Reference(cut[len(cut) // 2])


def test_tables_of_maps_are_judged_alike():
    floats, three = replace(GREY, pixel_type="float16"), GREY.channels * 3
    good = [
        constant(*(replace(GREY, name=f"m{k}") for k in range(32))),
        constant(replace(floats, span=(-65504.0, 65504.0), size=(4, 1))),
        *(constant(replace(GREY, name=name)) for name in ("a" * 200, "com", "cont", "é石🪨 .x")),
    ]
    names = ["", ".a", "a/b", "a\\b", "a\0", "a\n", "a" * 201, "CON", "nul.x", "lpt1", "a\u202eb"]
    bad = [
        *(constant(replace(GREY, name=name)) for name in names),
        constant(*(replace(GREY, name=f"m{k}") for k in range(33))),
        constant(GREY, replace(GREY, name="GREY")),
        constant(replace(GREY, span=(0.0, 2.0))),
        *(constant(replace(floats, span=(0.0, end))) for end in (65505.0, np.inf, np.nan)),
        *(constant(replace(GREY, size=size)) for size in ((0, 1), (5, 1), (1, 5))),
        constant(replace(GREY, role="normal")),
        constant(replace(GREY, channels=three, grey_as_colour=True)),
        constant(replace(GREY, channels=(table.Channel(0),))),
        *(
            sealed(constant(GREY)[:-2].replace(b"grey", name))
            for name in (b"gre\xc3", b"\xc0\xafey", b"\xed\xa0\x80y", b"\xf4\x90\x80\x80")
        ),
    ]
    assert driving.compared(good + bad) == (len(good), len(bad), [])


def test_no_character_that_python_allows_in_a_name_is_refused():
    allowed = [chr(code) for code in range(0x110000) if is_plain(f"a{chr(code)}")]
    names = ["a" + "".join(allowed[at : at + 49]) for at in range(0, len(allowed), 49)]
    template = constant(replace(GREY, name="?" * 197))[:-2]
    streams = [sealed(template.replace(b"?" * 197, own.encode().ljust(197))) for own in names]
    assert set(statuses(streams)) == {driving.OK}
