"""An *exemplar* is a small mosaic that stands for a large octave.

The encoder and the decoder cut its pieces from the same places.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box, Shape

PIECE = 128
"""The side of a piece, in pixels."""
_ACROSS = 3
"""Pieces along each side."""
SIDE = _ACROSS * PIECE
"""The side of the mosaic, in pixels."""
_FADE = 8
"""Pixels by which neighbouring pieces overlap."""
_STRIDES = (49471, 37345)
"""65536ths of a side from one place to the next. They spread evenly, and fit no lattice."""


def piece_box(place: int, shape: Shape) -> Box:
    """Return the box of the piece at a numbered place in an octave of `shape`."""
    top, left = (
        place * step % 65536 * side >> 16 for step, side in zip(_STRIDES, shape, strict=True)
    )
    return top, left, PIECE + _FADE, PIECE + _FADE


def mosaic(cut: Callable[[Box], np.ndarray], places: Sequence[int], shape: Shape) -> np.ndarray:
    """(384, 384, channels) float32 that wraps around. `cut` gives a box of an octave of `shape`.

    Two unrelated grains partly cancel where they fade, so fine detail fades by the root.
    """
    span = np.arange(PIECE + _FADE)
    ramp = np.minimum((np.minimum(span, span[::-1]) + 0.5) / _FADE, 1).astype(np.float32)
    weight, side = np.outer(ramp, ramp)[..., None], _ACROSS * PIECE
    pieces = [cut(piece_box(place, shape)).astype(np.float32) for place in places]
    out = np.zeros((side + _FADE, side + _FADE, pieces[0].shape[2]), np.float32)
    for index, piece in enumerate(pieces):
        top, left = (PIECE * at for at in divmod(index, _ACROSS))
        smooth = ndimage.uniform_filter(piece, (7, 7, 0))
        faded = smooth * weight + (piece - smooth) * np.sqrt(weight)
        out[top : top + len(span), left : left + len(span)] += faded
    out[:_FADE] += out[side:]
    out[:, :_FADE] += out[:, side:]
    return out[:side, :side].copy()
