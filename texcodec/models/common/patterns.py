"""What repeats in a whole source: whether it tiles, and the mean cell of its pattern."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcodec.models.common.repeating import Repeated, add_sampled, cell_vectors
from texcodec.models.common.sides import LARGEST_CELL, handy_side
from texcodec.numerics.compiled import read_only
from texcodec.signal.colour import grey_of
from texcodec.tiling import periods

_CYCLE_PARTS = 256
"""A lattice's frequencies are rounded to cycles over this."""
_LEAST_PERIODIC = 0.3
"""The share of the fine contrast that a pattern must explain. Tuned on the training textures."""
_MOST_COPIES = 64
"""Cells that are averaged into the mean cell."""
_MOST_SAMPLES = 1 << 21
"""Pixels in all of those cells together."""
_EDGE_LENGTH = 512
"""Pixels along an edge that are compared with those across the wrap."""


@dataclass(frozen=True)
class Cell:
    """The unquantised cell of a pattern."""

    frequencies: np.ndarray
    """(2, 2): for each axis of the cell, its cycles down and across the source."""
    pixels: np.ndarray
    """(h, w, channels) float32 of zero mean."""


def wraps_down(pixels: np.ndarray) -> bool:
    """Whether the last row leads into the first without a seam."""
    return periods.edges_meet(grey_of(pixels[:, :: max(1, pixels.shape[1] // _EDGE_LENGTH)]))


def mean_cell(
    pixels: np.ndarray, frequencies: np.ndarray, wraps: tuple[bool, bool], most: int = _MOST_COPIES
) -> tuple[np.ndarray, int] | None:
    """Return the (h, w, channels) mean of cells from all over the source, and their count.

    Return None if there are under three.
    """
    shape = pixels.shape[0], pixels.shape[1]
    vectors = cell_vectors(frequencies, shape)
    lengths = np.minimum(np.hypot(*vectors.T), LARGEST_CELL)
    grid = [handy_side(round(length)) for length in lengths]
    spots = np.stack(np.meshgrid(*[(np.arange(24) + 0.5) / 24] * 2), axis=2).reshape(-1, 2)
    corners = np.unique(np.floor(spots @ frequencies.T), axis=0) @ vectors
    reached = corners[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) @ vectors
    corners = corners[(((reached >= -1) & (reached <= np.add(shape, 1))) | wraps).all(axis=(1, 2))]
    eighths = np.round(corners * 8) % (8 * np.array(shape))
    _, distinct = np.unique(eighths, axis=0, return_index=True)
    most = min(most, _MOST_SAMPLES // (grid[0] * grid[1]))
    corners = corners[distinct[np.argsort(np.arange(len(distinct)) * 0.618 % 1)[:most]]]
    if len(corners) < 3:
        return None
    rows, columns = (
        (np.arange(n)[:, None] + 0.5) / n * v for n, v in zip(grid, vectors, strict=True)
    )
    total = np.zeros((*grid, pixels.shape[2]), np.float32)
    for corner in corners:
        add_sampled(read_only(pixels), rows + corner - 0.5, columns, total)
    return total / len(corners), len(corners)


def cell_along(
    frequencies: np.ndarray | None,
    pixels: np.ndarray,
    grey: np.ndarray,
    wraps: tuple[bool, bool],
    least: float = _LEAST_PERIODIC,
) -> Cell | None:
    """Return the cell of a lattice, if it explains the share `least` of the reduced `grey`."""
    if frequencies is None:
        return None
    frequencies = np.round(frequencies * _CYCLE_PARTS) / _CYCLE_PARTS
    if (2 * np.abs(frequencies) > pixels.shape[:2]).any():
        return None
    if (averaged := mean_cell(pixels, frequencies, wraps)) is None:
        return None
    cell, copies = averaged
    shape, grid = (pixels.shape[0], pixels.shape[1]), (grey.shape[0], grey.shape[1])
    box = 0, 0, min(grid[0], 640), min(grid[1], 640)
    laid = np.zeros((*box[2:], 1), np.float32)
    Repeated(grey_of(cell)[..., None], frequencies, shape, shape, grid).add_to(laid, box)
    whole = grey[: box[2], : box[3]]
    shares = []
    for side in (5, 41):  # in the fine grain, or in all but the widest shading
        before, after = (
            np.var(image - ndimage.uniform_filter(image, side))
            for image in (whole, whole - laid[..., 0])
        )
        # A mean of few cells explains part of each by chance.
        shares.append(1 - after / (before + 1e-9) * copies / (copies - 1))
    if max(shares) < least:
        return None
    return Cell(frequencies, cell - cell.mean(axis=(0, 1)))
