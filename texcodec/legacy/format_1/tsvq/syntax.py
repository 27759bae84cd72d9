"""The fields of a `tsvq` payload of format 1. Released streams depend on them."""

import construct as c
import numpy as np

from texcodec.legacy.format_1.tsvq import parameters
from texcodec.legacy.format_1.tsvq.parameters import FEATURES, Codebooks, Level, SplitRow
from texcodec.models.common.colour_syntax import DECORRELATION, decorrelation_of
from texcodec.models.tsvq.syntax import TREE
from texcodec.stream import container
from texcodec.stream.coefficients import Coefficients
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import (
    HEADER,
    Expression,
    Fields,
    OneOf,
    Students,
    Uniform,
    evaluated,
    read,
)

_TABLE_CLASSES = range(-21, 43, 2)
"""The scale classes that a table may have."""
_LARGEST = 255
"""The largest magnitude of a weight, an entry of the basis, or a change in a split."""
_LARGEST_KNOT = parameters.BOUND // parameters.KNOT_STEP


def _table(count: Expression) -> c.Construct:
    """Declare `count` integers of one scale class. `count` may depend on the enclosing fields."""
    values = Students(lambda this: [this.scale_class] * evaluated(count, this._))
    return c.Struct("scale_class" / OneOf(_TABLE_CLASSES), "values" / values)


def _vector_length(level: Fields) -> int:
    return parameters.vector_length(level._.side, level._params.channels)


_HISTOGRAMS = HEADER.channels + len(parameters.DIRECTIONS)
_LEVEL = c.Struct(
    "tree" / TREE,
    "lowest" / _table(_HISTOGRAMS),
    "gaps" / _table(len(parameters.KNOT_SHARES) - 1)[_HISTOGRAMS],
    "basis" / c.If(c.this.tree, _table(lambda level: FEATURES * _vector_length(level))),
    "weights" / _table(_vector_length),
    "own_weights"
    / c.If(HEADER.channels > 1, _table((HEADER.channels - 1) * parameters.OWN_INPUTS)),
    "spread" / Uniform(parameters.SPREADS)[HEADER.channels],
    "reach" / Uniform(parameters.SPREADS),
)


def _splits_shape(this: Fields) -> tuple[int, int, int]:
    splits = sum(len(level.tree) for level in this.codebooks)
    return 1, SplitRow(this._params.channels).count, splits


CODEBOOKS = c.Struct(
    "colour" / DECORRELATION,
    "fraction" / Uniform(16, least=-8),
    "side" / OneOf((3, 5, 7, 9)),
    "levels" / Uniform(5, least=1),
    "codebooks" / _LEVEL[c.this.levels],
    "splits" / Coefficients(_splits_shape, levels=0),
)


def read_fields(stream: Stream) -> Fields:
    container.expect_parts(stream, 1)
    return read(CODEBOOKS, stream.parts[0], stream)


def _values(table: Fields, largest: int = _LARGEST) -> np.ndarray:
    return np.clip(np.array(table["values"] if table else [], np.int64), -largest, largest)


def _level_of(fields: Fields, rows: list[np.ndarray]) -> Level:
    gaps = np.abs([_values(row, _LARGEST_KNOT) for row in fields.gaps])
    knots = np.column_stack([_values(fields.lowest, _LARGEST_KNOT), gaps]).cumsum(axis=1)
    weights = _values(fields.weights)
    shape = FEATURES, len(weights)
    return Level(
        _values(fields.basis).reshape(shape) if fields.tree else np.zeros(shape, np.int64),
        weights,
        _values(fields.own_weights).reshape(-1, parameters.OWN_INPUTS),
        np.array(fields.spread),
        fields.reach,
        np.minimum(knots, _LARGEST_KNOT),
        dict(zip(fields.tree, rows, strict=True)),
    )


def parameters_of(fields: Fields, header: Header) -> Codebooks:
    rows = iter(np.clip(fields.splits[0].T, -_LARGEST, _LARGEST).astype(np.int64))
    levels = tuple(_level_of(level, [next(rows) for _ in level.tree]) for level in fields.codebooks)
    colour = decorrelation_of(fields.colour)
    return Codebooks(colour, header.peak, fields.fraction, fields.side, levels)
