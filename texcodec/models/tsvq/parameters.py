"""What a `tsvq` stream of format 2 holds, and the vectors that both sides take from it.

A *place* is a row and a column of the sample. The *guide* of level n is the sample, blurred n
times. A place's *vector* is the guide at a square of points around it that lie 2 ** n pixels apart.
A *word* is a place.
"""

from dataclasses import dataclass

import numpy as np

from texcodec.models.common.grain import NO_GRAIN
from texcodec.models.common.picture import Picture

MOST_WORDS = 4096
"""Leaves in one level's tree."""
DEEPEST = 48
"""A node whose number has this many bits is not split."""
_GUIDE_PLANES = 3
"""A guide has only this many planes of the colour transform. Any others are copied along."""
_GUIDE_UNIT = 48
"""The mean magnitude to which the widest plane of a guide is scaled."""
_LARGEST_GUIDE = 1023
"""A guide's values are clipped to this magnitude."""


@dataclass(frozen=True)
class Codebook:
    tree: tuple[int, ...]
    """The nodes that are split, rising. The root is 1, and the children of n are 2n and 2n + 1."""
    words: np.ndarray
    """(leaves, 2): the place of each leaf, in the order of their nodes."""


@dataclass(frozen=True)
class Codebooks:
    picture: Picture
    """The sample."""
    neighbourhood: int
    """The side of a vector's square of points."""
    levels: tuple[Codebook, ...]
    """Finest first."""
    grain: tuple[int, ...] = NO_GRAIN


def vector_points(side: int, planes: int) -> np.ndarray:
    """(n, 3): the plane, row and column of each entry of a vector. A later plane gets only five."""
    reach = range(-(side // 2), side // 2 + 1)
    cross = ((-1, 0), (0, -1), (0, 0), (0, 1), (1, 0))
    first = [(0, y, x) for y in reach for x in reach]
    return np.array(first + [(plane, y, x) for plane in range(1, planes) for y, x in cross])


def guides_of(planes: np.ndarray, levels: int, side: int) -> list[np.ndarray]:
    """Return each level's (planes, h, w) int16 guide, with a margin for a vector's points."""
    planes = planes[:_GUIDE_PLANES]
    planes = planes - planes.sum(axis=(1, 2), keepdims=True) // planes[0].size
    widest = int(np.abs(planes).sum(axis=(1, 2)).max()) // planes[0].size + 1
    guide, guides = np.clip(planes * _GUIDE_UNIT // widest, -_LARGEST_GUIDE, _LARGEST_GUIDE), []
    for level in range(levels):
        margin = side // 2 << level
        padded = np.pad(guide, ((0, 0), (margin, margin), (margin, margin)), "symmetric")
        guides.append(padded.astype(np.int16))
        for _ in range(2):  # by 1 2 1, down and then across
            apart = 1 << level
            padded = np.pad(guide, ((0, 0), (apart, apart), (0, 0)), "symmetric")
            guide = (
                padded[:, : -2 * apart] + 2 * guide + padded[:, 2 * apart :] + 2 >> 2
            ).swapaxes(1, 2)
    return guides


def vectors_at(guide: np.ndarray, places: np.ndarray, level: int, side: int) -> np.ndarray:
    """Return the (n, entries) int64 vectors of (n, 2) places."""
    plane, down, across = vector_points(side, len(guide)).T
    rows, columns = places.T[..., None]
    picked = guide[
        plane, rows + (down + side // 2 << level), columns + (across + side // 2 << level)
    ]
    return picked.astype(np.int64)
