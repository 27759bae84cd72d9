"""The fields of a `cascade` stream's parts."""

from collections.abc import Sequence

import construct as c
import numpy as np

from texcodec.datatypes import Shape
from texcodec.errors import damaged
from texcodec.legacy.format_2.cascade import HEAD, parameters, read_head
from texcodec.legacy.format_2.cascade.packet_coder import PacketPlanes
from texcodec.legacy.format_2.cascade.parameters import Cascade, Pattern, Stage
from texcodec.legacy.format_2.cascade.picture import STEPS, TILTS, Picture
from texcodec.models.common.colour_syntax import COLOUR, colour_of
from texcodec.models.common.sides import LARGEST_CELL, handy_side
from texcodec.models.ps.syntax import STATISTICS, statistics_of
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import (
    HEADER,
    Expression,
    Fields,
    OneOf,
    Require,
    Student,
    Uniform,
    read,
)

_CELL_SIDES = sorted({handy_side(n) for n in range(1, LARGEST_CELL + 1)})
"""The sides that a pattern's cell may have, in pixels."""
CYCLE_PARTS = 256
"""A frequency is stored in cycles over this along an axis that does not wrap, else in cycles."""

Wraps = tuple[bool, bool]


def _packet_picture(shape: Expression) -> c.Construct:
    return c.Struct(
        "colour" / COLOUR,
        c.StopIf(c.this.colour.planes == 0),
        "step" / Uniform(len(STEPS)),
        "tilt" / Uniform(len(TILTS)),
        "packets" / PacketPlanes(shape, c.this.colour.planes),
    )


def cycle_parts(wraps: Wraps) -> np.ndarray:
    """Down and across: the integer that stands for one cycle over the source."""
    return np.where(wraps, 1, CYCLE_PARTS)


def _is_lattice(this: Fields) -> bool:
    """Whether the source holds at least one cell, and no frequency passes the Nyquist frequency."""
    frequencies = np.array(this.frequencies) / cycle_parts(this._params.wraps)
    (first_down, first_across), (second_down, second_across) = frequencies
    cells = abs(first_down * second_across - first_across * second_down)
    sides = this._params.height, this._params.width
    return cells >= 1 and (2 * np.abs(frequencies) <= sides).all()


LAYOUT = c.Struct("layout" / _packet_picture(HEADER.shape))
"""`read` and `write` must be passed its `shape`."""
PATTERN = c.Struct(
    "frequencies" / Student(lambda this: 16 if this._params.wraps[this._index] else 48)[2][2],
    Require(_is_lattice, "its pattern's lattice is impossible"),
    "cell_height" / OneOf(_CELL_SIDES),
    "cell_width" / OneOf(_CELL_SIDES),
    "cell" / _packet_picture(lambda this: (this._.cell_height, this._.cell_width)),
)
"""`read` and `write` must be passed the source's `wraps`."""


def first_part(wraps: Wraps, octave: int, stages: Sequence[Stage | None]) -> bytes:
    """Write the stream's first part, which has all of each stage but its statistics."""
    unused = {"strength": 0, "threshold": 0, "has_exemplar": False, "places": ()}
    rows = [
        vars(stage) | {"has_exemplar": bool(stage.places)} if stage else unused for stage in stages
    ]
    flags = {"wraps_down": wraps[0], "wraps_across": wraps[1], "layout_octave": octave}
    return HEAD.build({**flags, "stages": rows})


def _wraps(fields: Fields) -> Wraps:
    return fields.wraps_down, fields.wraps_across


def _canvas(fields: Fields, header: Header) -> Shape:
    return parameters.canvas_of((header.height, header.width), _wraps(fields))


def read_fields(stream: Stream) -> Fields:
    header, fields = stream.header, read_head(stream)
    canvas = _canvas(fields, header)
    octaves = parameters.octave_shapes(canvas)
    if min(header.size) < parameters.SHORTEST_SIDE or len(fields.stages) != len(octaves):
        raise damaged("its octaves do not fit its size")
    if fields.layout_octave < parameters.finest_layout(canvas):
        raise damaged("its layout is too large")
    shape = parameters.layout_shape(canvas, fields.layout_octave)
    fields.layout, fields.pattern = read(LAYOUT, stream.parts[1], stream, shape=shape).layout, None
    if stream.parts[2]:
        pattern = c.Struct("pattern" / PATTERN)
        fields.pattern = read(pattern, stream.parts[2], stream, wraps=_wraps(fields)).pattern
    payloads, statistics = iter(stream.parts[3:]), c.Struct("statistics" / STATISTICS)
    for stage, octave in zip(fields.stages, octaves, strict=True):
        if stage.strength:
            stage.statistics = read(statistics, next(payloads), stream).statistics
            large = parameters.area(octave) > parameters.LARGEST_OPTIMISED
            if stage.has_exemplar != large or not stage.statistics.colour.planes:
                raise damaged("one of its octaves is impossible")
    return fields


def picture_of(fields: Fields, shape: Shape, header: Header) -> Picture:
    colour = colour_of(fields["colour"], header)
    if not colour.order:
        return Picture(shape, colour, 0, 0, [])
    return Picture(shape, colour, fields["step"], fields["tilt"], fields["packets"])


def _pattern_of(fields: Fields, wraps: Wraps, header: Header) -> Pattern:
    cell = picture_of(fields.cell, (fields.cell_height, fields.cell_width), header)
    return Pattern(np.array(fields.frequencies) / cycle_parts(wraps), cell)


def _stage_of(fields: Fields, header: Header) -> Stage | None:
    if not fields.strength:
        return None
    statistics = statistics_of(fields.statistics, header)
    return Stage(statistics, fields.strength, fields.threshold, tuple(fields.places))


def parameters_of(fields: Fields, header: Header) -> Cascade:
    shape = parameters.layout_shape(_canvas(fields, header), fields.layout_octave)
    return Cascade(
        (header.height, header.width),
        header.peak,
        _wraps(fields),
        picture_of(fields.layout, shape, header),
        fields.pattern and _pattern_of(fields.pattern, _wraps(fields), header),
        tuple(_stage_of(stage, header) for stage in fields.stages),
    )
