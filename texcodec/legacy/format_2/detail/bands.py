"""An image's frequency bands, worked out a tile at a time. See docs/synthesis.md.

Values are on the scale of 8 bits, whatever the image's depth.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft

from texcodec.signal.colour import opponent
from texcodec.stream.labels import BLOCK, grid_of
from texcodec.work import Work

Array = np.ndarray
Corner = tuple[int, int]
LEVELS = 4
"""Octaves, the finest first."""
ORIENTATIONS = 4
"""Directions of the frequency, in steps of 45 degrees from across."""
TILE = 256
"""Pixels: the side of the squares in which an image is filtered."""
MARGIN = 32
"""Pixels around a tile that its filters see."""
SIDE = TILE + 2 * MARGIN
"""Of a tile with its margins."""
INSIDE = np.s_[..., MARGIN:-MARGIN, MARGIN:-MARGIN]
"""Cuts the margins off a tile."""
_FINEST = 0.4
"""Cycles a pixel, at the middle of the first octave."""


def _bell(distance: Array) -> Array:
    """A raised cosine within -1..1. Bells that stand one apart sum to one."""
    return np.cos(np.pi / 2 * np.clip(distance, -1, 1)) ** 2


@cache
def filters() -> tuple[Array, Array]:
    """On a tile's half spectrum: (levels, orientations, ...) for luma, and (2, ...) for chroma."""
    down, across = fft.fftfreq(SIDE)[:, None], fft.rfftfreq(SIDE)
    octave = np.log2(_FINEST / np.hypot(down, across).clip(1e-6, _FINEST))
    rings = np.array([_bell(octave - level) for level in range(LEVELS)])
    turn, half = np.arctan2(down, across) * (ORIENTATIONS / np.pi), ORIENTATIONS / 2
    wedges = np.array([_bell((turn - k + half) % ORIENTATIONS - half) for k in range(ORIENTATIONS)])
    chroma = np.array([rings[0], rings[1] + rings[2]])
    return (rings[:, None] * wedges).astype(np.float32), chroma.astype(np.float32)


def filtered(planes: Array, responses: Array) -> Array:
    """(..., SIDE, SIDE) planes through filters that broadcast against their spectra."""
    return fft.irfft2(fft.rfft2(planes) * responses, (SIDE, SIDE), overwrite_x=True)


def corners(shape: tuple[int, ...]) -> list[Corner]:
    return [(top, left) for top in range(0, shape[0], TILE) for left in range(0, shape[1], TILE)]


def _mirrored(start: int, length: int) -> Array:
    """The indices of a tile and its margins along an axis of `length`, mirrored at its ends."""
    at = np.arange(start - MARGIN, start + TILE + MARGIN) % (2 * length)
    return np.minimum(at, 2 * length - 1 - at)


def planes_at(codes: Array, corner: Corner) -> Array:
    """(1 or 3, SIDE, SIDE) luma and chroma of a tile and its margin, mirrored past an edge."""
    rows, columns = map(_mirrored, corner, codes.shape)
    pixels = codes[rows.min() : rows.max() + 1].take(columns, axis=1)[rows - rows.min()]
    basis = opponent(codes.shape[2]) * (255 / np.iinfo(codes.dtype).max)
    return np.einsum("pc,cyx->pyx", basis.astype("f4"), np.moveaxis(pixels, 2, 0).astype("f4", "C"))


def block_means(values: Array) -> Array:
    """The mean of each block of (..., TILE, TILE) values."""
    lead, count = values.shape[:-2], TILE // BLOCK
    rows = values.reshape(*lead, count, BLOCK, TILE).sum(axis=-2)
    return rows.reshape(*lead, count, count, BLOCK).sum(axis=-1) / np.float32(BLOCK**2)


def by_block(measure: Callable[[Corner], Array], shape: tuple[int, ...], work: Work) -> Array:
    """(..., rows, columns) for a whole image, from the block means of each tile."""
    tiles, across = work.map(measure, corners(shape), report=True), -(-shape[1] // TILE)
    rows, columns = grid_of(shape)
    whole = np.block([tiles[start : start + across] for start in range(0, len(tiles), across)])
    return whole[..., :rows, :columns]
