"""The part of a stream that holds its surface. docs/surface.md specifies it."""

import construct as c
import numpy as np

from texcodec.errors import damaged
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import (
    HEADER,
    Bit,
    Expression,
    Field,
    Fields,
    Number,
    Require,
    Uniform,
    evaluated,
    read,
    write,
)
from texcodec.stream.rangecoder import Coder
from texcodec.surface.parameters import FEATURES, LARGEST_WEIGHT, Axis, Costs, Surface

LONGEST_SOURCE = 1 << 22
_MOST_LISTED = 64
_MOST_PATCHES = 1024
_LONGEST_GUIDE, _MOST_GUIDE_PIXELS = 2048, 1 << 18
_MOST_CUT_ROWS, _MOST_CUT_STEPS = 1 << 21, 1 << 26
"""Of all the cuts of an axis: their rows, and the places that they may take in those."""


class _Wide(Field):
    """One of `count` equally likely integers from `least` up, which may be more than 65536."""

    def __init__(self, count: Expression, least: int = 0) -> None:
        super().__init__()
        self._count, self._least = count, least

    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        count, index = evaluated(self._count, context), int(value or self._least) - self._least
        if count <= 65536:
            index = coder.uniform(index, count)
        else:
            high = coder.uniform(index >> 16, ((count - 1) >> 16) + 1)
            if (index := high << 16 | coder.uniform(index % 65536, 65536)) >= count:
                raise damaged("a length is out of range")
        coder.check_overrun()  # A surface ends with one of these.
        return self._least + index


class _Weight(Number):
    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        if abs(value := super().code(coder, value, context)) > LARGEST_WEIGHT and coder.reading:
            raise damaged("a surface's weight is out of range")
        return value


def _side(this: Fields) -> int:
    return int(this._params.sides[this._._index])


def _lines(axis: Fields) -> int:
    return 1 << (axis["line_bits"] or 0)


def _counts(this: Fields) -> list[int]:
    """The sides of `Surface.shifts`."""
    axes = this["axes"]
    return [*(axis["cells"] for axis in axes), *map(_lines, axes), 1 << this["choice_bits"]]


def _is_modest(this: Fields) -> bool:
    """Whether the guide and all the cuts take bounded time and memory."""
    sides = [((side - 1) >> this.guide) + 1 for side in this._params.sides]
    patches = int(np.prod(_counts(this)))
    for axis, other in (this.axes, this.axes[::-1]):
        cuts = (patches * _lines(axis) << this.choice_bits) * (axis["reach"] > 0)
        rows = cuts * (((max(other["lengths"]) - 1) >> this.guide) + 1 + 2 * other["reach"])
        if rows > _MOST_CUT_ROWS or rows * (2 * axis["reach"] + 1) > _MOST_CUT_STEPS:
            return False
    small = max(sides) <= _LONGEST_GUIDE and sides[0] * sides[1] <= _MOST_GUIDE_PIXELS
    return small and patches <= _MOST_PATCHES


def _steps_below(side: int, wraps: bool, step_bits: int) -> int:
    """How many of the shifts that can be written are negative."""
    return 0 if wraps else side >> step_bits


def _step_count(this: Fields) -> int:
    side, wraps = _side(this), this._params.wraps[this._._index]
    return _steps_below(side, wraps, this.step_bits) + ((side - 1) >> this.step_bits) + 1


def _shift_count(this: Fields) -> int:
    axis = this._.axes[this._._index]
    return axis["cells"] * _lines(axis) if axis["shared"] else int(np.prod(_counts(this._)))


_AXIS = c.Struct(
    "cells" / Uniform(4, 1),
    "first" / _Wide(_side),
    "lengths" / _Wide(_side, 1)[c.this.cells],
    "repeats" / Number(),
    "shared" / Bit(),
    "line_bits" / c.If(c.this.shared, Uniform(4)),
    "keeps_bands" / c.If(c.this.shared, Bit()),
    "reach" / Uniform(64),
    "costs" / Uniform(16)[3],
    "blend_bits" / Uniform(24),
    "ramp_bits" / Uniform(24),
    "evened" / Bit(),
    "trends" / _Weight()[lambda this: 2 * this._params.planes * this.evened],
    Require(
        lambda this: (
            0 <= this.repeats <= sum(this.lengths) <= _side(this)
            and min(this.lengths) >> max(this.blend_bits, this.ramp_bits)
        ),
        "a surface's cells do not fit",
    ),
)
_SHIFTS = c.Struct(
    "step_bits" / Uniform(16),
    "list_length" / Uniform(_MOST_LISTED + 1),
    "listed" / _Wide(_step_count)[c.this.list_length],
    "values" / _Wide(lambda this: this.list_length or _step_count(this))[_shift_count],
)
PART = c.Struct(
    Require(lambda this: max(this._params.sides) <= LONGEST_SOURCE, "a surface is too large"),
    "guide" / Uniform(16),
    "coarser" / Uniform(5),
    "choice_bits" / Uniform(7),
    "levelled" / Bit()[HEADER.planes],
    "tolerance" / Uniform(256),
    "features" / _Weight()[HEADER.planes][FEATURES],
    "joints" / _Weight()[3],
    "axes" / _AXIS[2],
    Require(_is_modest, "a surface has too many cuts, or too large a guide"),
    "shifts" / _SHIFTS[2],
)


def read_fields(stream: Stream, planes: int, wraps: tuple[bool, bool]) -> Fields:
    """The fields of a stream's last part. The other two arguments are those of its payload."""
    sides = stream.header.size[::-1]
    return read(PART, stream.parts[-1], stream, sides=sides, planes=planes, wraps=wraps)


def _axis_of(fields: Fields, planes: int) -> Axis:
    return Axis(
        first=fields["first"],
        lengths=tuple(fields["lengths"]),
        repeats=fields["repeats"],
        line_bits=fields["line_bits"],
        keeps_bands=bool(fields["keeps_bands"]),
        reach=fields["reach"],
        costs=Costs(*fields["costs"]),
        blend_bits=fields["blend_bits"],
        ramp_bits=fields["ramp_bits"],
        trends=np.array(fields["trends"] or [0] * 2 * planes, np.int64).reshape(planes, 2),
    )


def surface_of(fields: Fields, header: Header, wraps: tuple[bool, bool]) -> Surface:
    shape, counts = (header.height, header.width), _counts(fields)
    shifts = np.zeros((*counts, 2), np.int64)
    for k, (axis, own) in enumerate(zip(fields["axes"], fields["shifts"], strict=True)):
        steps = np.array(own["listed"])[own["values"]] if own["listed"] else np.array(own["values"])
        sides = [n if not axis["shared"] or at in (k, 2 + k) else 1 for at, n in enumerate(counts)]
        below = _steps_below(shape[k], wraps[k], own["step_bits"])
        shifts[..., k] = (steps.reshape(sides) - below) << own["step_bits"]
    down, across = (_axis_of(axis, len(fields["levelled"])) for axis in fields["axes"])
    ridges, edges, threshold = fields["joints"]
    return Surface(
        shape=shape,
        wraps=wraps,
        axes=(down, across),
        shifts=shifts,
        guide=fields["guide"],
        means=fields["guide"] + fields["coarser"],
        levelled=tuple(map(bool, fields["levelled"])),
        tolerance=fields["tolerance"],
        features=np.array(fields["features"], np.int64),
        joints=(ridges, edges, threshold),
    )


def _axis_fields(axis: Axis) -> Fields:
    evened = bool(axis.trends.any())
    return vars(axis) | {
        "cells": len(axis.lengths),
        "shared": axis.line_bits is not None,
        "evened": evened,
        "trends": axis.trends.ravel().tolist() * evened,
    }


def _shift_fields(surface: Surface, axis: int) -> Fields:
    """In the largest step that divides them all, and from a list where that takes fewer bits."""
    shifts, side = surface.shifts[..., axis], surface.shape[axis]
    if surface.axes[axis].line_bits is not None:
        shifts = shifts[:, 0, :, 0, 0] if axis == 0 else shifts[0, :, 0, :, 0]
    ones = int(np.bitwise_or.reduce(shifts, axis=None)) | 1 << 15
    step_bits = (ones & -ones).bit_length() - 1
    below = _steps_below(side, surface.wraps[axis], step_bits)
    values, bits = (shifts.ravel() >> step_bits) + below, np.log2(below + (side >> step_bits) + 1)
    listed, indices = np.unique(values, return_inverse=True)
    saved = len(values) * (bits - np.log2(len(listed))) - len(listed) * bits
    if saved > 0 and len(listed) <= _MOST_LISTED:
        values = indices
    else:
        listed = listed[:0]
    return {"step_bits": step_bits, "list_length": len(listed), "listed": listed, "values": values}


def part_of(surface: Surface) -> bytes:
    fields = {
        "guide": surface.guide,
        "coarser": surface.means - surface.guide,
        "choice_bits": surface.choice_bits,
        "levelled": surface.levelled,
        "tolerance": surface.tolerance,
        "features": surface.features.tolist(),
        "joints": surface.joints,
        "axes": [_axis_fields(axis) for axis in surface.axes],
        "shifts": [_shift_fields(surface, axis) for axis in (0, 1)],
    }
    header = Header("filters", *surface.shape[::-1], 1, "uint8")
    facts = {"sides": surface.shape, "planes": len(surface.levelled), "wraps": surface.wraps}
    return write(PART, fields, header, **facts)
