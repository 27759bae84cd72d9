"""The codebooks, all in integers, and how a word follows from its parent.

A pixel's *vector* is its causal neighbourhood in the first plane, the 3x3 parent pixels around it,
and the parent pixels of up to two more planes. A level's basis reduces that to a few *features*. A
*word* is a node of the level's tree. It has a centre among the features, and gives the output pixel
as a mean, slopes about the centre and a spread of noise.

Released streams depend on every rounding here.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texcodec.signal.decorrelation import Decorrelation

FEATURES = 10
KNOT_SHARES = np.array([0, 1, 4, 12, 28, 50, 76, 102, 128, 154, 180, 206, 228, 244, 252, 255, 256])
"""The probabilities, in 256ths, of the quantiles (*knots*) that keep a level's histogram."""
KNOT_STEP = 2
"""The quantiser step of a knot."""
DIRECTIONS = ((1, 1), (1, -1), (0, 1), (1, 0))
"""The (down, across) directions along which the first plane's `bend` has a histogram."""
BASIS_BITS = 5
"""Fractional bits of a level's basis."""
WEIGHT_BITS = 6
"""Fractional bits of a level's weights."""
SLOPE_BITS = 12
"""Fractional bits of a word's slopes."""
CENTRE_BITS = 3
"""Fractional bits of the move from a word's centre to its child's."""
OWN_INPUTS = 6
"""A later plane's inputs: its west, north, north-east and parent; plane 0's pixel and parent."""
BOUND = 1 << 15
"""Planes are scaled to an RMS of a few hundred, and never pass this."""
_SLOPE_STEP = 400
"""The quantiser step of a slope, in units of the parent's spread over the child's reach."""
SPREADS = 64
"""The number of values, in quarter octaves, that a spread or a reach may take."""


def causal_offsets(side: int) -> np.ndarray:
    """(n, 2): the pixels of a square that come before its middle in raster order."""
    return (np.indices((side, side)).reshape(2, -1).T - side // 2)[: side * side // 2]


def vector_length(side: int, planes: int) -> int:
    return side * side // 2 + 9 + min(planes - 1, 2)


def bend(plane: np.ndarray, direction: tuple[int, int]) -> np.ndarray:
    """Return the second difference along a direction, on the torus: what a 1 2 1 blur removes."""
    y, x = direction
    return (2 * plane - np.roll(plane, (y, x), (0, 1)) - np.roll(plane, (-y, -x), (0, 1)) + 2) // 4


def size_of(quarter_octaves: np.ndarray | int) -> np.ndarray:
    """Return about 4 * 2 ** (n / 4), in integers."""
    n = np.clip(quarter_octaves, 0, SPREADS - 1)
    return (4 + (n & 3)) << (n >> 2)


@dataclass(frozen=True)
class Word:
    centre: np.ndarray
    """(FEATURES,)"""
    mean: np.ndarray
    """(planes,), added to the level's linear prediction."""
    slopes: np.ndarray
    """(FEATURES,), for the first plane."""
    spread: np.ndarray
    """(planes,) quarter octaves; `size_of` gives the RMS in quarters."""
    reach: int
    """Quarter octaves: how far this word lies from its parent."""


class SplitRow:
    """A split as one row of integers: what both children share, then each one's changes."""

    def __init__(self, planes: int) -> None:
        self.planes, self.each = planes, 1 + 2 * planes + FEATURES
        self.count = FEATURES + 2 * self.each

    def child(self, row: np.ndarray, side: int) -> tuple[np.ndarray, ...]:
        """Return views of one child's changes of reach, mean, spread and slopes."""
        changes, n = row[FEATURES + side * self.each :][: self.each], self.planes
        return changes[:1], changes[1 : 1 + n], changes[1 + n : 1 + 2 * n], changes[1 + 2 * n :]


def moved(parent: Word, direction: np.ndarray, side: int, change: int) -> tuple[np.ndarray, int]:
    """Return the centre and reach of the child on `side` 0 or 1, given its `change` of reach."""
    reach = min(max(parent.reach + 2 * change, 0), SPREADS - 1)
    step = (2 * side - 1) * direction * size_of(reach) >> CENTRE_BITS
    return np.clip(parent.centre + step, -BOUND, BOUND), reach


def inherited_mean(parent: Word, centre: np.ndarray) -> np.ndarray:
    """Return the (planes,) mean that the parent predicts at a child's `centre`."""
    mean = parent.mean.copy()
    mean[0] += int(parent.slopes @ (centre - parent.centre)) >> SLOPE_BITS
    return mean


def mean_steps(parent: Word) -> np.ndarray:
    """Return the (planes,) quantiser steps of a child's change of mean."""
    return size_of(parent.spread) // 14 + 1


def slope_step(parent: Word, reach: int) -> int:
    return int(size_of(parent.spread[0]) * _SLOPE_STEP // size_of(reach)) + 1


def child(parent: Word, row: np.ndarray, side: int, fields: SplitRow) -> Word:
    """Return the word on `side` 0 or 1 of the split that `row` describes."""
    change, mean, spread, slopes = fields.child(row, side)
    centre, reach = moved(parent, row[:FEATURES], side, int(change[0]))
    return Word(
        centre,
        np.clip(inherited_mean(parent, centre) + mean * mean_steps(parent), -BOUND, BOUND),
        np.clip(parent.slopes + slopes * slope_step(parent, reach), -BOUND, BOUND),
        np.clip(parent.spread + spread, 0, SPREADS - 1),
        reach,
    )


@dataclass(frozen=True)
class Level:
    basis: np.ndarray
    """(FEATURES, vector)"""
    weights: np.ndarray
    """(vector,): the linear prediction of the first plane."""
    own_weights: np.ndarray
    """(planes - 1, OWN_INPUTS)"""
    spread: np.ndarray
    """(planes,): the root's."""
    reach: int
    knots: np.ndarray
    """(planes + directions, knots) in `KNOT_STEP`s: quantiles of each plane and bend."""
    splits: dict[int, np.ndarray]
    """A row of `SplitRow` by node. The root is 1, and the children of n are 2n and 2n + 1."""

    @property
    def root(self) -> Word:
        zeros = np.zeros(FEATURES, np.int64)
        return Word(zeros, np.zeros_like(self.spread), zeros, self.spread, self.reach)


@dataclass(frozen=True)
class Codebooks:
    colour: Decorrelation
    peak: int
    fraction: int
    """Planes are code values times two to this power, which may be negative."""
    neighbourhood: int
    levels: tuple[Level, ...]
    """Finest first."""

    def named(self) -> dict[str, Any]:
        names: dict[str, Any] = {"levels": len(self.levels), "neighbourhood": self.neighbourhood}
        for index, level in enumerate(self.levels):
            names[f"level{index}.words"] = len(level.splits) + 1
            names |= {f"level{index}.{name}": value for name, value in vars(level).items()}
        return names
