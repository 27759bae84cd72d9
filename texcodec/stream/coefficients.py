"""Quantised wavelet coefficients, band by band from coarse to fine.

Released streams depend on every rounding here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from texcodec.signal import lifting
from texcodec.stream.fields import Expression, Field, Fields, evaluated
from texcodec.stream.rangecoder import Coder

TABLE = Path(__file__).with_name("contexts_1.npz")
"""The context model's starting weights, made by tools/learn_contexts.py."""
_BYTES_PER_VALUE = 100
"""More than the worst that one coefficient can cost."""
_LEAST_CODED = 150
"""256ths of a step. A band with no value past this plus the rate weight is left out."""


@cache
def starting_weights(path: Path) -> np.ndarray:
    """(first or later plane, orientation or class, decision, feature), in 65536ths."""
    with np.load(path) as table:
        return table["weights"].astype(np.int64)


def _framed(values: np.ndarray, out: np.ndarray, margin: int) -> None:
    """Copy as much of `values` as fits into `out`, inside a border of `margin`."""
    height, width = (min(a, b - 2 * margin) for a, b in zip(values.shape, out.shape, strict=True))
    out[margin : margin + height, margin : margin + width] = values[:height, :width]


def code_one_band(
    coder: Coder,
    weights: np.ndarray,
    unrounded: np.ndarray,
    related: Sequence[np.ndarray | None],
    rate_weight: int,
) -> np.ndarray:
    """Write (h, w) `unrounded`, in 256ths of a step, or read as many; return the integers.

    `related` are the parent, two siblings and the first plane's band, on this band's grid.
    """
    from texcodec.stream.adaptive import MARGIN, code_band

    values = np.ascontiguousarray(unrounded, np.int64)
    arrays = np.zeros((5, *(side + 2 * MARGIN for side in values.shape)), np.int32)
    for other, framed in zip(related, arrays[1:], strict=True):
        if other is not None:
            _framed(other, framed, MARGIN)
    state = np.array(coder.state)
    coder.reserve(_BYTES_PER_VALUE * min(values.size, 1024) + 8 * values.size)
    buffer = np.frombuffer(coder.buffer, np.uint8)
    code_band(state, buffer, weights, arrays[0], arrays[1:], values, rate_weight)
    coder.state = state.tolist()
    return arrays[0, MARGIN:-MARGIN, MARGIN:-MARGIN].copy()


def code_coefficients(
    coder: Coder,
    unrounded: np.ndarray,
    levels: int,
    rate_weight: int,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Write (planes, h, w) `unrounded`, in 256ths of a step, or read as many; return the integers.

    `weights` stands in for the learned table, and is adapted to the picture in place.
    """
    weights = starting_weights(TABLE).copy() if weights is None else weights
    out = np.zeros(unrounded.shape, np.int32)
    boxes = [lifting.box(band) for band in lifting.bands(unrounded.shape, levels)]
    for plane, coded in enumerate(out):
        for index, box in enumerate(boxes):
            values = unrounded[plane][box]
            if not values.size or not coder.bit(np.abs(values).max() > _LEAST_CODED + rate_weight):
                continue
            orientation = (index - 1) % 3 + 1 if index else 0
            parent = coded[boxes[index - 3]].repeat(2, 0).repeat(2, 1) if index > 3 else None
            at = index - orientation
            siblings = [coded[boxes[at + k]] if k < orientation else None for k in (1, 2)]
            related = [parent, *siblings, out[0][box] if plane else None]
            chosen = weights[min(plane, 1), orientation]
            coded[box] = code_one_band(coder, chosen, values, related, rate_weight)
    return out


@dataclass(frozen=True)
class Unrounded:
    """Coefficients for a writer, which the coder rounds down where that saves enough bits."""

    values: Any
    """In 256ths of a step."""
    rate_weight: int
    """The squared error, in 256ths of a squared step, that one bit is worth."""


class Coefficients(Field):
    """Integers of a (planes, h, w) `shape`, in the bands of so many `levels`."""

    def __init__(self, shape: Expression, levels: Expression) -> None:
        super().__init__()
        self._shape, self._levels = shape, levels

    def code(self, coder: Coder, value: Unrounded | np.ndarray | None, context: Fields) -> Any:
        if value is None:
            context._params.meter.count_values(prod(shape := evaluated(self._shape, context)))
            value = Unrounded(np.broadcast_to(np.int64(0), shape), 0)
        elif not isinstance(value, Unrounded):
            value = Unrounded(256 * np.asarray(value, np.int64), 0)
        levels = evaluated(self._levels, context)
        return code_coefficients(coder, value.values, levels, value.rate_weight)
