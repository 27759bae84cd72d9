"""Quantised wavelet coefficients, band by band from coarse to fine."""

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
    from texcodec.stream.adaptive import MARGIN, code_band

    weights = starting_weights().copy() if weights is None else weights
    out = np.zeros(wanted.shape, np.int32)
    boxes = [lifting.box(band) for band in lifting.bands(wanted.shape, levels)]
    for plane, coded in enumerate(out):
        for index, box in enumerate(boxes):
            values = np.ascontiguousarray(wanted[plane][box], np.int64)
            if not values.size or not coder.bit(np.abs(values).max() > 150 + thrift):
                continue
            orientation = (index - 1) % 3 + 1 if index else 0
            arrays = np.zeros((5, *(side + 2 * MARGIN for side in values.shape)), np.int32)
            if index > 3:
                _framed(coded[boxes[index - 3]].repeat(2, 0).repeat(2, 1), arrays[1], MARGIN)
            for sibling in range(1, orientation):
                _framed(coded[boxes[index - orientation + sibling]], arrays[1 + sibling], MARGIN)
            if plane:
                _framed(out[0][box], arrays[4], MARGIN)
            state = np.array(coder.state)
            coder.reserve(_BYTES_PER_VALUE * min(values.size, 1024) + 8 * values.size)
            buffer = np.frombuffer(coder.buffer, np.uint8)
            chosen = weights[min(plane, 1), orientation]
            code_band(state, buffer, chosen, arrays[0], arrays[1:], values, thrift)
            coder.state = state.tolist()
            del buffer  # a bytearray cannot grow while an array looks at it
            coded[box] = arrays[0, MARGIN:-MARGIN, MARGIN:-MARGIN]
    return out
