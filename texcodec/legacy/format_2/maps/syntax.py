"""The fields of a `maps` stream. Its second part, the prediction, is declared here."""

from collections.abc import Sequence

import construct as c
import numpy as np

from texcodec.errors import damaged
from texcodec.legacy.format_2.maps import curves
from texcodec.legacy.format_2.maps.bands import band_count
from texcodec.legacy.format_2.maps.curves import Curve
from texcodec.legacy.format_2.maps.prediction import (
    ANISOTROPY_STEPS,
    LEVELS_PER_OCTAVE,
    QUIETEST,
    TRIMS,
    WEIGHT_STEPS,
    Predicted,
    Prediction,
    Relief,
)
from texcodec.material import table
from texcodec.stream import nested
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import Bit, Field, Fields, OneOf, Require, Uniform, read, write
from texcodec.stream.rangecoder import Coder

_NORMAL_FIELDS = 3
"""x, y and z."""
_RELIEF_FEATURES = 4
"""The relief, its two slopes, and the normals' z."""


class _Run(Field):
    """A number for each band, coded as a `Student` difference from the one before."""

    def __init__(self, start: int, scale_class: int, least: int, largest: int) -> None:
        super().__init__()
        self._start, self._scale_class, self._bounds = start, scale_class, range(least, largest + 1)

    def code(self, coder: Coder, to_write: Sequence[int] | None, context: Fields) -> list[int]:
        values = [self._start]
        for value in [0] * context._params.bands if to_write is None else to_write:
            values.append(values[-1] + coder.student(int(value) - values[-1], self._scale_class))
            if values[-1] not in self._bounds:
                raise damaged("one of its maps is predicted in an impossible way")
        return values[1:]


class _Points(Field):
    """A curve's points, each a share and a value that are no less than those before."""

    def code(
        self, coder: Coder, to_write: Sequence[Sequence[int]] | None, context: Fields
    ) -> Fields:
        points, share, value = [], 0, 0
        for index in range(coder.uniform(len(to_write or ()), curves.MOST_POINTS + 1)):
            point = to_write[index] if to_write else (share, value)
            share += coder.uniform(point[0] - share, curves.SHARES + 1 - share)
            value += coder.uniform(point[1] - value, curves.VALUES + 1 - value)
            points.append((share, value))
        return points


def _features(this: Fields) -> int:
    """The number of features from which this further field may be predicted."""
    return this._.colour_fields + _RELIEF_FEATURES * this._.has_relief + this._field


def _further_fields(this: Fields) -> int:
    """The number of fields after those of the colour and the normals."""
    return this._params.field_count - this.colour_fields - _NORMAL_FIELDS * this.has_relief


_LEVELS = _Run(2 * LEVELS_PER_OCTAVE, 6, 0, QUIETEST)
_ANISOTROPY = _Run(0, 0, -3 * ANISOTROPY_STEPS, 3 * ANISOTROPY_STEPS)[2]
_CURVE = c.Struct(
    "least" / Uniform(curves.CODES),
    "range" / Uniform(curves.CODES - c.this.least),
    "points" / _Points(),
)
_RELIEF = c.Struct(
    "y_down" / Bit(),
    "levels" / _LEVELS,
    "anisotropy" / _ANISOTROPY,
    "has_curl" / Bit(),
    "curl" / c.If(c.this.has_curl, _LEVELS),
    "x" / _CURVE,
    "y" / _CURVE,
    "tilt" / _CURVE,
    "z_levels" / _LEVELS,
    "shear" / OneOf(TRIMS),
    "steepening" / OneOf(TRIMS),
)
_FEATURE = c.Struct(
    "is_used" / Bit(),
    "weights" / c.If(c.this.is_used, _Run(0, 2, -4 * WEIGHT_STEPS, 4 * WEIGHT_STEPS)),
)
_PREDICTED = c.Struct(
    "_field" / c.Index,
    "levels" / _LEVELS,
    "residual" / _LEVELS,
    "anisotropy" / _ANISOTROPY,
    "features" / _FEATURE[_features],
    "in_core" / Bit(),
    "curve" / _CURVE,
    "step" / Uniform(QUIETEST + 1),
)
PREDICTION = c.Struct(
    "colour_fields" / OneOf((0, 1, 3)),
    "colours" / _LEVELS[c.this.colour_fields],
    "has_relief" / Bit(),
    "relief" / c.If(c.this.has_relief, _RELIEF),
    Require(
        lambda this: _further_fields(this) >= 0, "it predicts more channels than its maps have"
    ),
    "others" / _PREDICTED[_further_fields],
)
"""Its writer and reader give the `field_count` of the table, and the number of `bands`."""


def read_prediction(stream: Stream, field_count: int) -> Fields:
    facts = {"field_count": field_count, "bands": band_count(stream.header.size)}
    return read(c.Struct("prediction" / PREDICTION), stream.parts[1], stream, **facts).prediction


def read_fields(stream: Stream) -> Fields:
    fields = nested.parse(nested.MAPS, stream)
    if count := table.field_count(table.read(stream)):
        fields.prediction, fields.core = read_prediction(stream, count), nested.inner(stream, 2)
    return fields


def _curve_of(fields: Fields) -> Curve:
    return Curve(fields.least, fields.least + fields.range, tuple(fields.points))


def _relief_of(fields: Fields) -> Relief:
    return Relief(
        bool(fields.y_down),
        np.array(fields.levels),
        np.array(fields.anisotropy),
        np.array(fields.curl) if fields.has_curl else None,
        _curve_of(fields.x),
        _curve_of(fields.y),
        _curve_of(fields.tilt),
        np.array(fields.z_levels),
        fields.shear,
        fields.steepening,
    )


def _predicted_of(fields: Fields) -> Predicted:
    bands = len(fields.levels)
    weights = [feature.weights or [0] * bands for feature in fields.features]
    return Predicted(
        np.array(fields.levels),
        np.array(weights, int).reshape(-1, bands),
        np.array(fields.residual),
        np.array(fields.anisotropy),
        bool(fields.in_core),
        _curve_of(fields.curve),
        fields.step,
    )


def prediction_of(fields: Fields, header: Header) -> Prediction:
    return Prediction(
        band_count(header.size),
        [np.array(levels) for levels in fields.colours],
        fields.relief and _relief_of(fields.relief),
        [_predicted_of(other) for other in fields.others],
    )


def _curve_fields(curve: Curve) -> Fields:
    return {"least": curve.least, "range": curve.largest - curve.least, "points": curve.points}


def packed(prediction: Prediction, header: Header) -> bytes:
    relief = None
    if relief_parameters := prediction.relief:
        relief = vars(relief_parameters) | {
            name: _curve_fields(vars(relief_parameters)[name]) for name in ("x", "y", "tilt")
        }
        relief["has_curl"] = relief_parameters.curl is not None
    others = []
    for other in prediction.others:
        features = [{"is_used": row.any(), "weights": row} for row in other.weights]
        others.append(vars(other) | {"features": features, "curve": _curve_fields(other.curve)})
    fields = {
        "colour_fields": len(prediction.colours),
        "colours": prediction.colours,
        "has_relief": bool(relief),
        "relief": relief,
        "others": others,
    }
    facts = {"field_count": len(prediction.curves), "bands": prediction.bands}
    return write(PREDICTION, fields, header, **facts)
