"""Quantised wavelet coefficients, band by band from coarse to fine."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from texcodec.signal import lifting
from texcodec.stream.rangecoder import Coder

TABLE = Path(__file__).with_name("contexts_1.npz")
"""Made by tools/learn_contexts.py."""
_BYTES_PER_VALUE = 100
"""More than the worst that one coefficient can cost."""


@cache
def starting_weights() -> np.ndarray:
    """(first or later plane, orientation, decision, feature), in 65536ths."""
    with np.load(TABLE) as table:
        return table["weights"].astype(np.int64)


def _framed(values: np.ndarray, out: np.ndarray, margin: int) -> None:
    height, width = (min(a, b - 2 * margin) for a, b in zip(values.shape, out.shape, strict=True))
    out[margin : margin + height, margin : margin + width] = values[:height, :width]


def code_one_band(
    coder: Coder,
    weights: np.ndarray,
    wanted: np.ndarray,
    related: Sequence[np.ndarray | None],
    rate_weight: int,
) -> np.ndarray:
    """Write (h, w) `wanted`, in 256ths of a step, or read as many; return the integers.

    `related` are the parent, two siblings and the first plane's band, on this band's grid.
    """
    from texcodec.stream.adaptive import MARGIN, code_band

    values = np.ascontiguousarray(wanted, np.int64)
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
    wanted: np.ndarray,
    levels: int,
    thrift: int,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Write (planes, h, w) `wanted`, in 256ths of a step, or read as many; return the integers.

    `weights` stands in for the learned table, and is left as the picture has taught it.
    """
    weights = starting_weights().copy() if weights is None else weights
    out = np.zeros(wanted.shape, np.int32)
    boxes = [lifting.box(band) for band in lifting.bands(wanted.shape, levels)]
    for plane, coded in enumerate(out):
        for index, box in enumerate(boxes):
            values = wanted[plane][box]
            if not values.size or not coder.bit(np.abs(values).max() > 150 + thrift):
                continue
            orientation = (index - 1) % 3 + 1 if index else 0
            related = [
                coded[boxes[index - 3]].repeat(2, 0).repeat(2, 1) if index > 3 else None,
                *(
                    coded[boxes[index - orientation + k]] if k < orientation else None
                    for k in (1, 2)
                ),
                out[0][box] if plane else None,
            ]
            chosen = weights[min(plane, 1), orientation]
            coded[box] = code_one_band(coder, chosen, values, related, thrift)
    return out
