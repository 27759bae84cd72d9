"""The fields of a detail layer."""

import construct as c
import numpy as np

from texcodec.errors import damaged
from texcodec.legacy.format_2.detail.bands import LEVELS
from texcodec.legacy.format_2.detail.parameters import (
    BLOCK_INPUTS,
    DIRECTION_INPUTS,
    FIELDS,
    Detail,
    output_count,
)
from texcodec.signal import lifting
from texcodec.stream import container
from texcodec.stream.coefficients import Coefficients
from texcodec.stream.container import Stream
from texcodec.stream.fields import (
    Expression,
    Fields,
    Late,
    OneOf,
    Students,
    Uniform,
    evaluated,
    read,
)
from texcodec.stream.labels import LABEL_MAP, grid_of

Array = np.ndarray
STEPS = range(128)
"""The indices of the quantiser's step sizes, which are an eighth of an octave apart."""
WAVELET_LEVELS = 4
FRACTION = 4096
"""The fields are multiplied by this, to pass through the integer wavelet transform."""
_LOW_GAIN = 1.1496
"""Makes one pass of the lifting nearly orthonormal: low bands times this, high bands over it."""
_LARGEST_COEFFICIENT = 1 << 32
"""It keeps a damaged stream from overflowing."""
SCALE_CLASSES = range(-16, 48, 2)
"""The scales of the `Student` distributions with which weights may be coded."""


def field_step(step: int) -> float:
    return 2 ** (step / 8 - 4)


def weight_step(step: int, grid: tuple[int, ...]) -> float:
    """A weight acts on every block, so it is finer by the root of their number."""
    return field_step(step) / (grid[0] * grid[1]) ** 0.5


def _band_gains(grid: tuple[int, ...]) -> Array:
    """(rows, columns): the factor that makes each wavelet coefficient nearly orthonormal."""
    gains, bands = np.ones(grid), lifting.bands(grid, WAVELET_LEVELS)
    gains[lifting.box(bands[0])] = _LOW_GAIN ** (2 * WAVELET_LEVELS)
    for index, band in enumerate(bands[1:]):
        level, diagonal = WAVELET_LEVELS - 1 - index // 3, index % 3 == 2
        gains[lifting.box(band)] = _LOW_GAIN ** (2 * level - 2 * diagonal)
    return gains


def _grid(this: Fields) -> tuple[int, int]:
    return grid_of((this._params.height, this._params.width))


def _weights(outputs: Expression, inputs: int) -> c.Construct:
    """The construct for a matrix of weights: for each input, a scale class and its values."""
    values = Students(lambda this: [this.scale_class] * evaluated(outputs, this))
    return c.Struct("scale_class" / OneOf(SCALE_CLASSES), "values" / values)[inputs]


STRENGTHS = c.Struct(
    "step" / Uniform(len(STEPS)),
    "coefficients" / Coefficients(lambda this: (FIELDS, *_grid(this)), WAVELET_LEVELS),
    "block_weights"
    / Late(_weights(lambda this: output_count(this._params.channels), BLOCK_INPUTS)),
    "direction_weights" / Late(_weights(2 * LEVELS, DIRECTION_INPUTS)),
)


def read_fields(stream: Stream) -> Fields:
    """Read a detail layer. One whose parts are empty has no fields, and changes nothing."""
    container.expect_parts(stream, 1, 2)
    if stream.header.channels not in (1, 3):
        raise damaged("a detail layer is grey or in colour")
    if not any(stream.parts):
        return c.Container()
    fields = read(STRENGTHS, stream.parts[0], stream)
    clean = c.Struct("clean" / LABEL_MAP)
    fields.clean = read(clean, stream.parts[1], stream).clean if stream.parts[1:] else None
    return fields


def coefficient_units(step: int, grid: tuple[int, ...]) -> Array:
    """What an integer of 1 stands for at each place of the wavelet transform."""
    return field_step(step) * FRACTION / _band_gains(grid)


def fields_of(integers: Array, step: int) -> Array:
    """(FIELDS, rows, columns), from their coefficients."""
    values = np.round(integers * coefficient_units(step, integers.shape[1:]))
    coefficients = np.clip(values, -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
    return (lifting.idwt(coefficients, WAVELET_LEVELS) / FRACTION).astype(np.float32)


def parameters_of(fields: Fields) -> Detail:
    grid = fields.coefficients.shape[1:]
    unit, tables = weight_step(fields.step, grid), (fields.block_weights, fields.direction_weights)
    integers = (np.transpose([row["values"] for row in rows]) for rows in tables)
    block, direction = ((values * unit).astype(np.float32) for values in integers)
    clean = fields.clean.labels > 0 if fields.clean else np.zeros(grid, bool)
    return Detail(block, direction, fields_of(fields.coefficients, fields.step), clean)
