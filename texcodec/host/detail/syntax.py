"""A detail layer's bytes. See docs/format.md."""

import numpy as np

from texcodec.errors import damaged
from texcodec.host.detail.bands import LEVELS
from texcodec.host.detail.parameters import (
    BLOCK_INPUTS,
    DIRECTION_INPUTS,
    FIELDS,
    Detail,
    output_count,
)
from texcodec.host.regions import grid_of
from texcodec.limits import Limits
from texcodec.signal import lifting
from texcodec.stream import container
from texcodec.stream.coefficients import code_coefficients
from texcodec.stream.container import Stream
from texcodec.stream.labels import unpack_labels
from texcodec.stream.rangecoder import Coder

Array = np.ndarray
STEPS = range(128)
"""Of the quantisers, in eighths of an octave."""
_WAVELET_LEVELS = 4
_FRACTION = 4096
"""The fields pass through the integer wavelet times this."""
_LOW_GAIN = 1.1496
"""Makes one pass of the lifting nearly orthonormal: low bands times this, high bands over it."""
_RATE_WEIGHT = 30
"""The squared error, in 256ths of a squared step, that one bit of the fields is worth."""
_SCALE_CLASSES = range(-16, 48, 2)


def field_step(step: int) -> float:
    return 2 ** (step / 8 - 4)


def weight_step(step: int, grid: tuple[int, ...]) -> float:
    """A weight acts on every block, so it is finer by the root of their number."""
    return field_step(step) / (grid[0] * grid[1]) ** 0.5


def _band_gains(grid: tuple[int, ...]) -> Array:
    gains, found = np.ones(grid), lifting.bands(grid, _WAVELET_LEVELS)
    gains[lifting.box(found[0])] = _LOW_GAIN ** (2 * _WAVELET_LEVELS)
    for index, band in enumerate(found[1:]):
        level, diagonal = _WAVELET_LEVELS - 1 - index // 3, index % 3 == 2
        gains[lifting.box(band)] = _LOW_GAIN ** (2 * level - 2 * diagonal)
    return gains


def code_fields(coder: Coder, step: int, fields: Array) -> Array:
    """Write `step` and (FIELDS, rows, columns) fields; return them as a reader has them."""
    step = coder.uniform(step, len(STEPS))
    units = field_step(step) * _FRACTION / _band_gains(fields.shape[1:])
    wanted = lifting.dwt(np.round(fields * _FRACTION), _WAVELET_LEVELS) * 256 / units
    integers = code_coefficients(coder, wanted.astype(np.int64), _WAVELET_LEVELS, _RATE_WEIGHT)
    coefficients = np.clip(np.round(integers * units), -(1 << 32), 1 << 32)
    return (lifting.idwt(coefficients, _WAVELET_LEVELS) / _FRACTION).astype(np.float32)


def code_weights(coder: Coder, integers: Array) -> Array:
    """Write (outputs, inputs) integers, or read as many. Each input has a scale of its own."""
    columns = []
    for column in integers.T:
        typical = 4 * np.log2(np.abs(column).mean() + 0.05)
        nearest = int(np.abs(np.subtract(_SCALE_CLASSES, typical)).argmin())
        scale = _SCALE_CLASSES[coder.uniform(nearest, len(_SCALE_CLASSES))]
        columns.append([coder.student(int(value), scale) for value in column])
    return np.array(columns).T


def unpack(stream: Stream, limits: Limits) -> Detail:
    header = stream.header
    container.expect_parts(stream, 1, 2)
    if header.channels not in (1, 3):
        raise damaged("a detail layer is grey or in colour")
    grid = grid_of((header.height, header.width))
    limits.check("coded_values", FIELDS * grid[0] * grid[1], "a detail layer of this size")
    unit = weight_step(Coder(stream.parts[0]).uniform(0, len(STEPS)), grid)
    fields = code_fields(coder := Coder(stream.parts[0]), 0, np.zeros((FIELDS, *grid)))
    shapes = (output_count(header.channels), BLOCK_INPUTS), (2 * LEVELS, DIRECTION_INPUTS)
    block, direction = (
        (code_weights(coder, np.zeros(shape, int)) * unit).astype(np.float32) for shape in shapes
    )
    clean = unpack_labels(stream.parts[1], grid) > 0 if stream.parts[1:] else np.zeros(grid, bool)
    return Detail(block, direction, fields, clean)
