"""The blocks of a picture that are drawn or blank, which a detail layer leaves alone."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from texcodec.stream.labels import BLOCK

Array = np.ndarray
_FLAT_SHARE = 0.3
"""A block is clean if this share of its 2x2 cells are of one colour."""
_FLAT_LINES = 3
"""It is also clean if so many of its rows or columns are, as at the edge of a black bar."""


def clean_blocks(source: Array) -> Array:
    """(rows, columns), true where a source is drawn or blank, and has no grain to put back."""
    rows, columns = (
        np.minimum(np.arange(0, side, BLOCK), side - BLOCK)[:, None] + np.arange(BLOCK)
        for side in source.shape[:2]
    )
    clean = []
    for block_rows in rows:
        blocks = source[block_rows][:, columns].transpose(1, 3, 0, 2)
        across = (blocks[..., 1:] == blocks[..., :-1]).all(axis=1)
        down = (blocks[..., 1:, :] == blocks[..., :-1, :]).all(axis=1)
        cells = across[:, ::2, ::2] & across[:, 1::2, ::2] & down[:, ::2, ::2]
        lines = np.maximum(across.all(axis=2).sum(axis=1), down.all(axis=1).sum(axis=1))
        clean.append((cells.mean(axis=(1, 2)) >= _FLAT_SHARE) | (lines >= _FLAT_LINES))
    return ndimage.grey_closing(np.array(clean, np.uint8), size=3, mode="nearest") > 0


def coarser_and_coarser(clean: Array) -> Iterator[Array]:
    """A map, and then maps of ever larger squares that cover it, down to one of a single value."""
    side = 1
    yield clean
    while clean.any() and not clean.all():
        side *= 2
        for axis, length in enumerate(clean.shape):
            squares = np.logical_or.reduceat(clean, np.arange(0, length, side), axis)
            clean = squares.take(np.arange(length) // side, axis)
        yield clean
