"""The fields of a colour transform, for the float models and for the integer ones.

Released streams depend on every rounding here.
"""

from dataclasses import replace

import construct as c
import numpy as np

from texcodec.signal.colour import Colour
from texcodec.signal.decorrelation import STEEPEST, Decorrelation
from texcodec.stream.container import Header
from texcodec.stream.fields import HEADER, Bit, Fields, Student, Uniform

_FIRST_SPREADS = 336
"""Values of the first plane's spread (standard deviation): 16ths of an octave, from 1/32 up."""
_LATER_SPREADS = 96
"""Values of a later plane's spread: eighths of an octave, from eight times the first's down."""
_USUAL_LATER_SPREAD = 44
"""A later plane's `spread` field holds the difference from this."""
_COARSEST_MEAN = (4, 0.5)
"""The largest step of the mean, in code values of 8 bits: in format 1, and in later ones."""
_VISIBLE_HUE = 0.8
"""The difference between two channels' mean errors that shows as a cast, in 8-bit code values.

It leaves room for a decode's own drift.
"""
_FEWEST_FOR_HUE = 56
"""Bytes. In a smaller budget, the byte that a finer mean costs is worth more elsewhere."""


def _mean_step(columns: Fields, peak: int, version: int) -> float:
    """Return the mean's quantiser step in code values: about 1/8 of the first plane's spread."""
    if not columns:
        return 1.0
    coarsest = _COARSEST_MEAN[version > 1] * (peak + 1) / 256
    return min(2.0 ** max(columns[0]["spread"] // 16 - 8, -2), coarsest)


def _mean_count(this: Fields) -> int:
    peak = this._params.peak
    return int(peak / _mean_step(this.columns, peak, this._params.version)) + 2


_COLUMN = c.Struct(
    "_plane" / c.Index,
    "pivots_on_luma" / c.If(c.this._plane == 0, Bit(63000)),
    "pivot" / c.If(lambda this: not this.pivots_on_luma, Uniform(HEADER.channels - c.this._plane)),
    "spread" / c.IfThenElse(c.this._plane == 0, Uniform(_FIRST_SPREADS), Student(13)),
    "slopes" / Student(12)[HEADER.channels - c.this._plane - 1],
)
COLOUR = c.Struct(
    "is_full_rank" / Bit(60000),
    "planes"
    / c.IfThenElse(c.this.is_full_rank, c.Computed(HEADER.channels), Uniform(HEADER.channels)),
    "columns" / _COLUMN[c.this.planes],
    "mean" / Uniform(_mean_count)[HEADER.channels],
)
"""The float models' transform: a mean, and one column of a triangular factor for each plane."""
DECORRELATION = c.Struct(
    "mean" / Uniform(HEADER.peak + 1)[HEADER.channels],
    "slopes" / Student(8)[HEADER.channels * (HEADER.channels - 1) // 2],
)
"""The integer models' transform."""


def _spread_of(fields: list[int]) -> float:
    """Return a plane's spread in code values, from the `spread` fields of the planes up to it."""
    first = 2 ** (fields[0] / 16) / 32
    if len(fields) == 1:
        return first
    return 8 * first * 2 ** (-min(max(_USUAL_LATER_SPREAD + fields[-1], 0), _LATER_SPREADS) / 8)


def _slope_step(spread: float, plane: int) -> float:
    return spread / (16 if plane else 48)


def _nearest(value: float, count: int) -> int:
    return min(max(round(value), 0), count - 1)


def colour_of(fields: Fields, header: Header) -> Colour:
    columns, free = fields["columns"], list(range(header.channels))
    factor, order = np.zeros((header.channels, len(columns))), list[int]()
    for plane, column in enumerate(columns):
        order.append(free.pop(column["pivot"] or 0))
        spread = _spread_of([earlier["spread"] for earlier in columns[: plane + 1]])
        factor[order[-1], plane] = spread
        factor[free, plane] = np.multiply(_slope_step(spread, plane), column["slopes"])
    mean = np.array(fields["mean"]) * _mean_step(columns, header.peak, header.format_version)
    return Colour(np.minimum(mean, header.peak), factor, tuple(order))


def colour_fields(colour: Colour, header: Header) -> Fields:
    """Quantise a colour transform into the fields of `COLOUR`."""
    columns, spreads, free = list[Fields](), list[int](), list(range(header.channels))
    for plane, (pivot, column) in enumerate(zip(colour.order, colour.factor.T, strict=True)):
        exact_spread, place = max(column[pivot], 1e-9), free.index(pivot)
        free.remove(pivot)
        if plane == 0:
            spreads.append(_nearest(16 * np.log2(32 * exact_spread), _FIRST_SPREADS))
        else:
            eighths = 8 * np.log2(8 * _spread_of(spreads[:1]) / exact_spread)
            spreads.append(_nearest(eighths, _LATER_SPREADS) - _USUAL_LATER_SPREAD)
        step = _slope_step(_spread_of(spreads), plane)
        slopes = [round(column[channel] / step) for channel in free]
        coded = {"pivot": place, "spread": spreads[-1], "slopes": slopes}
        columns.append({"pivots_on_luma": pivot == 0 if plane == 0 else None, **coded})
    step = _mean_step(columns, header.peak, header.format_version)
    return {
        "is_full_rank": len(columns) == header.channels,
        "planes": len(columns),
        "columns": columns,
        "mean": [_nearest(value / step, int(header.peak / step) + 2) for value in colour.mean],
    }


def quantised(colour: Colour, header: Header) -> Colour:
    """Return the colour transform as a decoder will have it."""
    return colour_of(colour_fields(colour, header), header)


def keeping_hue(colour: Colour, header: Header, budget: int) -> Header:
    """Return `header` with the lowest format version whose mean colour has no visible cast."""
    header = replace(header, version=1)
    if header.channels < 3 or budget < _FEWEST_FOR_HUE:
        return header
    errors = (quantised(colour, header).mean - colour.mean)[:3] * (255 / header.peak)
    return replace(header, version=2) if np.ptp(errors) > _VISIBLE_HUE else header


def decorrelation_of(fields: Fields) -> Decorrelation:
    count = len(fields["mean"])
    slopes = np.zeros((count, count), np.int64)
    slopes[np.tril_indices(count, -1)] = np.clip(fields["slopes"], -STEEPEST, STEEPEST)
    return Decorrelation(np.array(fields["mean"]), slopes)


def decorrelation_fields(colour: Decorrelation) -> Fields:
    return {"mean": colour.mean, "slopes": colour.slopes[np.tril_indices(len(colour.mean), -1)]}
