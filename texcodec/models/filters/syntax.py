"""The payload of the `filters` model, and its parameters from its fields. See docs/filters.md."""

from collections.abc import Sequence
from itertools import accumulate

import construct as c
import numpy as np

from texcodec.datatypes import Shape
from texcodec.errors import damaged
from texcodec.models.filters import packets, tables
from texcodec.models.filters.coded import StepMaps, WaveletBands, WeightChanges
from texcodec.models.filters.packets import STEPS
from texcodec.models.filters.parameters import (
    COARSEST_BLOCK,
    LARGEST_WEIGHT,
    MOST_GROUPS,
    MOST_OCTAVES,
    MOST_PATTERNS,
    WEIGHT_ONE,
    WIDTHS,
    Channels,
    Filters,
    Octave,
    Palette,
    Pattern,
    Pyramid,
    StepMap,
    Wraps,
    level_count,
    magnitude,
    octave_shape,
)
from texcodec.stream import container
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import (
    HEADER,
    Bit,
    Expression,
    Fields,
    Number,
    OneOf,
    Require,
    Uniform,
    UpTo,
    read,
)
from texcodec.surface import syntax as surface_syntax
from texcodec.versions import WITH_GROUPS, WITH_SURFACE

STEPS_PER_LEVEL = 20
"""Each level's step is coded against the coarser level's plus this."""
GAINS = range(120)
"""The indices of a gain, in eighths of an octave."""
USUAL_GAIN = 64
"""The index that stands for `WEIGHT_ONE`."""
LARGEST_WEIGHT_STEP = 64
LARGEST_MIXING = 2047
MOST_SHIFT = 24
MOST_CELL_BITS = 9
MOST_COLOURS = 32
"""In a palette."""
BLOCK_BITS = range(3, 7)
"""Of the side of a step map's blocks."""
MOST_STRENGTH = 16


def shape_of(fields: Fields) -> Shape:
    return fields._params.height, fields._params.width


def _cell_shape(pattern: Fields) -> Shape:
    return 1 << pattern["side_bits"][0], 1 << pattern["side_bits"][1]


def _group_count(fields: Fields) -> int:
    return int(fields["groups"]["count"]) if fields["groups"] else 1


def depths_field(name: str, planes: Expression, shape: Expression) -> c.Construct:
    """The levels that each plane of the pyramid `name` has. A writer takes them from its planes.

    They come before any band, so that a decoder knows its memory before it decodes anything.
    """
    depths = Uniform(lambda this: level_count(shape(this)) + 1)[planes]
    return c.Rebuild(depths, lambda this: [plane["depth"] for plane in this[name]["planes"]])


def pyramid_field(depths: Expression, shape: Expression) -> c.Construct:
    """The two expressions are functions of the struct around this one."""
    plane = c.Struct(
        "depth" / c.Computed(lambda this: depths(this._._)[this._._index]),
        "mean" / Number(),
        "steps" / Number()[c.this.depth],
    )
    return c.Struct(
        "planes" / plane[lambda this: len(depths(this._))],
        "splits" / Number()[2][lambda this: max(plane["depth"] for plane in this.planes)],
        Require(
            lambda this: all(0 <= n <= packets.MOST_SPLITS for pair in this.splits for n in pair),
            "a band has too many packets",
        ),
        "bands" / WaveletBands(lambda this: shape(this._)),
    )


def _gives_up_its_bit(channel: Fields) -> bool:
    """The first channel is never `unit_z`, so from format 4 `has_groups` takes that bit's place.

    A payload of format 3 is then one of format 4 too, and can be given a surface as it is.
    """
    return bool(channel._params.version >= WITH_GROUPS and channel._._index == 0)


_RARE = 4096
"""The chance of those bits, in 65536."""
_CHANNEL = c.Struct(
    "unit_z" / c.IfThenElse(_gives_up_its_bit, c.Computed(0), Bit(_RARE)),
    "offset" / c.If(lambda this: not this.unit_z, Uniform(65536)),
    "shift" / c.If(lambda this: not this.unit_z, Uniform(MOST_SHIFT + 1)),
    "mixing" / Number()[lambda this: 0 if this.unit_z else this._.planes],
)
_PALETTE = c.Struct(
    "first" / Uniform(HEADER.channels),
    "channels" / Uniform(lambda this: min(4, this._params.channels - this.first), 1),
    "deep" / Bit(),
    "count" / Uniform(MOST_COLOURS, 1),
    "values" / Uniform(lambda this: 65536 if this.deep else 256)[c.this.count * c.this.channels],
)
_PATTERN = c.Struct(
    "phases" / Uniform(65536)[8],
    "octaves" / Uniform(16, 1),
    "first" / Uniform(c.this.octaves),
    "planes" / Uniform(c.this._.planes, 1),
    "side_bits" / Uniform(MOST_CELL_BITS + 1)[2],
    "depths" / Uniform(lambda this: max(this.side_bits) + 1)[c.this.planes],
)
_CELL = pyramid_field(
    lambda this: this.patterns[this._index]["depths"],
    lambda this: _cell_shape(this.patterns[this._index]),
)
_NETWORK = c.Struct(
    "width" / OneOf(WIDTHS),
    "slots" / Uniform(lambda this: tables.SLOTS[this.width] + 1)[c.this._.planes],
    "weight_step" / Uniform(LARGEST_WEIGHT_STEP, 1),
    "starts" / Uniform(tables.STARTS)[c.this._.octaves],
    "plane_gains" / Number()[c.this._.planes],
    "band_gains" / Number()[c.this._.planes][c.this._.octaves],
    "detail_gains" / Number()[c.this._.planes][c.this._.octaves],
    "changes" / WeightChanges(c.this._.planes, c.this.width, c.this._.octaves),
)
_GROUPS = c.Struct(
    "count" / Uniform(lambda this: min(MOST_GROUPS, this._.planes), 1),
    "of_planes" / Uniform(c.this.count)[c.this._.planes],
    "block_bits" / OneOf(BLOCK_BITS),
)
_STEP_MAPS = c.Struct(
    "strengths" / Uniform(MOST_STRENGTH + 1)[MOST_OCTAVES][lambda this: _group_count(this._)],
    "differences"
    / StepMaps(
        lambda this: _group_count(this._),
        lambda this: octave_shape(shape_of(this), this._.groups["block_bits"]),
    ),
)
_FIRST_FIELDS = (
    "wraps" / Bit()[2],
    "planes" / Uniform(HEADER.channels, 1),
    "has_groups" / c.If(HEADER.version >= WITH_GROUPS, Bit(_RARE)),
    "channels" / _CHANNEL[HEADER.channels],
    "palettes" / UpTo(16, _PALETTE),
    "groups" / c.If(c.this.has_groups, _GROUPS),
    "depths" / depths_field("layout", lambda this: this.planes + _group_count(this), shape_of),
    "patterns" / UpTo(MOST_PATTERNS, _PATTERN),
)
PAYLOAD = c.Struct(
    *_FIRST_FIELDS,
    "cells" / _CELL[c.len_(c.this.patterns)],
    "octaves" / Uniform(lambda this: min(MOST_OCTAVES, level_count(shape_of(this))) + 1),
    "network" / c.If(c.this.octaves, _NETWORK),
    "step_maps" / c.If(c.this.has_groups, _STEP_MAPS),
    "layout" / pyramid_field(c.this.depths, shape_of),
)
"""`HEADER.channels` is, for a material, the number of its fields."""
_HEAD = c.Struct(*_FIRST_FIELDS)


def _within(values: np.ndarray, least: int, most: int, what: str) -> np.ndarray:
    if values.size and not least <= values.min() <= values.max() <= most:
        raise damaged(f"{what} is out of range")
    return values


def step_fields(steps: list[int]) -> list[int]:
    """A plane's coded steps, from their indices, the coarsest level first."""
    return [now - before - STEPS_PER_LEVEL for now, before in zip(steps, [0, *steps], strict=False)]


def gain_fields(indices: np.ndarray) -> list[list[int]]:
    """The coded gains of (octaves, planes) indices: each against that of the finer octave."""
    return list(np.diff(indices, axis=0, prepend=USUAL_GAIN).tolist())


def gains_of(indices: np.ndarray) -> np.ndarray:
    return np.array([magnitude(2 * index) for index in indices.tolist()], np.int32)


def group_fields(groups: Sequence[int], step_maps: Sequence[StepMap]) -> Fields:
    """The payload's fields for these groups of its planes. Without `step_maps` there are none."""
    if not step_maps:
        return {"has_groups": False, "groups": None, "step_maps": None}
    count, bits = len(step_maps), step_maps[0].block_bits
    return {
        "has_groups": True,
        "groups": {"count": count, "of_planes": list(groups), "block_bits": bits},
        "step_maps": {
            "strengths": [list(own.strengths) for own in step_maps],
            "differences": [np.diff(own.coarseness, prepend=0) for own in step_maps],
        },
    }


def _step_maps_of(fields: Fields) -> list[StepMap]:
    """For each of the channels' planes, or for none."""
    if not (coded := fields["step_maps"]):
        return []
    what, bits = "a step map's value", fields["groups"]["block_bits"]
    maps = [
        StepMap(_within(np.cumsum(grid, axis=1), 0, COARSEST_BLOCK, what), bits, tuple(strengths))
        for grid, strengths in zip(coded["differences"], coded["strengths"], strict=True)
    ]
    return [maps[group] for group in fields["groups"]["of_planes"]]


def pyramid_of(fields: Fields, shape: Shape, step_maps: Sequence[StepMap] = ()) -> Pyramid:
    """`step_maps` are those of its first planes."""
    levels, planes = level_count(shape), fields["planes"]
    means = _within(np.array([plane["mean"] for plane in planes]), -32768, 32767, "a mean")
    bands: list[list[np.ndarray | None]] = [[None] * len(planes) for _ in range(levels)]
    for index, plane in enumerate(planes):
        steps = np.array(list(accumulate(step + STEPS_PER_LEVEL for step in plane["steps"])), int)
        for depth, step in enumerate(_within(steps, 0, STEPS[-1], "a step").tolist()):
            octave = levels - 1 - depth
            size, coded = octave_shape(shape, octave + 1), fields["bands"][index][depth]
            step_map, joined = step_maps[index] if index < len(step_maps) else None, []
            for k, parts in enumerate(coded):
                sizes = packets.steps(step, size, k, len(parts) - 1, step_map, octave)
                joined.append(packets.joined(parts, size, k, sizes))
            bands[octave][index] = np.array(joined)
    return Pyramid(shape, means.astype(np.int16), bands)


def channels_of(fields: Fields) -> Channels:
    rows, zeros = fields["channels"], [0] * fields["planes"]
    unit_z = tuple(index for index, row in enumerate(rows) if row["unit_z"])
    if any(z < 2 or z - 1 in unit_z or z - 2 in unit_z for z in unit_z):
        raise damaged("a normal has no x and y")
    mixing = np.array([list(row["mixing"]) or zeros for row in rows], np.int32)
    palettes = (
        Palette(
            palette["first"],
            np.array(palette["values"], np.int32).reshape(-1, palette["channels"])
            * (1 if palette["deep"] else 257),
        )
        for palette in fields["palettes"]
    )
    return Channels(
        np.array([row["offset"] or 0 for row in rows], np.int32),
        _within(mixing, -LARGEST_MIXING, LARGEST_MIXING, "a channel's mixing"),
        np.array([row["shift"] or 0 for row in rows], np.int32),
        unit_z,
        tuple(palettes),
    )


def phases_of(fields: Fields) -> np.ndarray:
    halves = np.array(fields["phases"], np.int64).reshape(2, 2, 2)
    return halves[..., 0] << 16 | halves[..., 1]


def pattern_of(fields: Fields, cell: Fields) -> Pattern:
    octaves = range(fields["first"], fields["octaves"])
    return Pattern(phases_of(fields), octaves, pyramid_of(cell, _cell_shape(fields)))


def octaves_of(fields: Fields) -> tuple[Octave, ...]:
    """The filters, from the fields of the network."""
    plane_gains, band_gains, detail_gains = (
        _within(USUAL_GAIN + np.cumsum(steps, axis=0), 0, GAINS[-1], "a gain")
        for steps in ([fields["plane_gains"]], fields["band_gains"], fields["detail_gains"])
    )
    octaves = []
    for index, changes in enumerate(fields["changes"]):
        start = tables.start_weights(fields["width"], fields["starts"][index], fields["slots"])
        weights = {
            name: np.clip(
                start[name] * (WEIGHT_ONE // tables.START_ONE) + change * fields["weight_step"],
                -LARGEST_WEIGHT,
                LARGEST_WEIGHT,
            )
            for name, change in changes.items()
        }
        input_gains = gains_of(np.r_[plane_gains[0], band_gains[index]])
        octaves.append(Octave(weights, input_gains, gains_of(detail_gains[index])))
    return tuple(octaves)


def read_head(stream: Stream) -> Fields:
    """The fields before the patterns' cells. They hold no band, so this needs no Numba."""
    return read(_HEAD, stream.parts[0], stream)


def has_surface(stream: Stream) -> bool:
    container.expect_parts(stream, *range(1, 2 + (stream.header.version >= WITH_SURFACE)))
    return len(stream.parts) == 2


def read_surface(stream: Stream, head: Fields) -> Fields:
    return surface_syntax.read_fields(stream, head["planes"], wraps_of(head))


def read_fields(stream: Stream) -> Fields:
    with_surface, fields = has_surface(stream), read(PAYLOAD, stream.parts[0], stream)
    return {**fields, "surface": read_surface(stream, fields) if with_surface else None}


def wraps_of(fields: Fields) -> Wraps:
    return bool(fields["wraps"][0]), bool(fields["wraps"][1])


def parameters_of(fields: Fields, header: Header) -> Filters:
    shape = header.height, header.width
    return Filters(
        header.peak,
        wraps_of(fields),
        channels_of(fields),
        pyramid_of(fields["layout"], shape, _step_maps_of(fields)),
        tuple(map(pattern_of, fields["patterns"], fields["cells"])),
        octaves_of(fields["network"]) if fields["octaves"] else (),
        tuple(fields["groups"]["of_planes"]) if fields["groups"] else (0,) * fields["planes"],
    )
