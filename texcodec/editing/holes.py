"""The geometry of a mask: its islands, their rims, and boxes that may leave the image."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box

_COARSE = 16
"""Pixels. Masked pixels that are nearer than about twice this belong to one island."""
RING = 8
"""Pixels: the width of the ring of known pixels around a hole, with which a fill must agree."""
_SURROUNDINGS = 64
"""Pixels: a hole's texture is learned from at least this far around it."""


def islands(mask: np.ndarray) -> Iterator[tuple[Box, np.ndarray]]:
    """Each group of nearby masked pixels: its box with some surroundings, and its own mask."""
    starts = [np.arange(0, side, _COARSE) for side in mask.shape]
    strips = np.array([mask[top : top + _COARSE].any(axis=0) for top in starts[0]])
    coarse = np.logical_or.reduceat(strips, starts[1], axis=1)
    labels, _ = ndimage.label(ndimage.maximum_filter(coarse, 3), np.ones((3, 3)))
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        top, left = rows.start * _COARSE, columns.start * _COARSE
        labelled = (labels[rows, columns] == label).repeat(_COARSE, 0).repeat(_COARSE, 1)
        part = mask[top : top + len(labelled), left : left + labelled.shape[1]]
        yield (top, left, *part.shape), part & labelled[: len(part), : part.shape[1]]


def ring_of(hole: np.ndarray) -> np.ndarray:
    """(h, w) bool, true outside the hole and within `RING` pixels of it."""
    return ndimage.maximum_filter(hole, 2 * RING + 1) & ~hole


def blocks(hole: np.ndarray, side: int, apron: int) -> Iterator[tuple[Box, tuple[slice, slice]]]:
    """Cut an image into equal blocks of at most `side`, and yield those that touch the hole.

    Each comes as its box, with an overlap of `apron` pixels, and the block's slices in that box.
    """
    edges = [np.linspace(0, n, -(-n // side) + 1).astype(int).tolist() for n in hole.shape]
    for top, bottom in zip(edges[0], edges[0][1:], strict=False):
        for left, right in zip(edges[1], edges[1][1:], strict=False):
            if hole[top:bottom, left:right].any():
                y, x = max(top - apron, 0), max(left - apron, 0)
                height, width = hole[y : bottom + apron, x : right + apron].shape
                yield (y, x, height, width), np.s_[top - y : bottom - y, left - x : right - x]


def within(array: np.ndarray, box: Box) -> np.ndarray:
    """A view of the array's box."""
    return array[box[0] : box[0] + box[2], box[1] : box[1] + box[3]]


def bounds_of(mask: np.ndarray) -> Box:
    """The bounding box of a mask that is not empty."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    top, left = int(rows[0]), int(columns[0])
    return top, left, int(rows[-1]) + 1 - top, int(columns[-1]) + 1 - left


def widened(box: Box, margin: int, shape: tuple[int, ...] | None) -> Box:
    """A box with a margin on each side, clipped to an image of `shape` if that is given."""
    top, left = box[0] - margin, box[1] - margin
    bottom, right = box[0] + box[2] + margin, box[1] + box[3] + margin
    if shape:
        top, left = max(top, 0), max(left, 0)
        bottom, right = min(bottom, shape[0]), min(right, shape[1])
    return top, left, bottom - top, right - left


def wrapped(box: Box, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """An index for a box that wraps around the edges of an image."""
    return np.ix_(*((box[k] + np.arange(box[k + 2])) % shape[k] for k in (0, 1)))


def surroundings_of(hole: np.ndarray) -> np.ndarray:
    """The (h, w) mask of the band around a hole from which its texture is learned."""
    reach = max(_SURROUNDINGS, round(0.75 * np.count_nonzero(hole) ** 0.5))
    box, around = widened(bounds_of(hole), reach, hole.shape), np.zeros_like(hole)
    within(around, box)[:] = ndimage.maximum_filter(within(hole, box), 2 * reach + 1)
    return around & ~hole
