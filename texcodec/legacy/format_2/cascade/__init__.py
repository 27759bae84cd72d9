"""A whole texture: its layout coded small, and each finer scale grown from statistics."""

from typing import Any

import construct as c

from texcodec.stream import container, nested
from texcodec.stream.container import Stream

_HEAD_BITS = c.Struct(
    "wraps_down" / c.Flag,
    "wraps_across" / c.Flag,
    "layout_octave" / c.BitsInteger(5),
    "stages"
    / c.PrefixedArray(
        c.BitsInteger(5),
        c.Struct(
            "strength" / c.Nibble,
            "threshold" / c.BitsInteger(3),
            "has_exemplar" / c.Flag,
            "places" / c.Array(c.this.has_exemplar * 9, c.BitsInteger(6)),
        ),
    ),
)
HEAD = c.Bitwise(c.Aligned(8, _HEAD_BITS))
"""The stream's first part. It stands here so that `info` can read it without NumPy."""


def read_head(stream: Stream) -> Any:
    head = nested.parse(HEAD, stream)
    container.expect_parts(stream, 3 + sum(stage.strength > 0 for stage in head.stages))
    return head


def contents(stream: Stream) -> tuple[str, dict[str, int], dict[str, Any]]:
    head, sizes = read_head(stream), [len(part) for part in stream.parts]
    parts = {"layout": sizes[0] + sizes[1], "pattern": sizes[2], "statistics": sum(sizes[3:])}
    wraps = ("no", "down", "across", "both ways")[head.wraps_down + 2 * head.wraps_across]
    choices = {"layout_scale": 1 << head.layout_octave, "octaves": len(sizes) - 3, "wraps": wraps}
    return "cascade", {name: size for name, size in parts.items() if size}, choices
