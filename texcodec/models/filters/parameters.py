"""What a `filters` stream holds. Every number is an integer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texcodec.datatypes import Shape

Array = np.ndarray
Wraps = tuple[bool, bool]
"""Whether the texture wraps from its last row to its first, and from column to column."""
Weights = dict[str, Array]
"""The matrices of one octave, by their names in `matrix_shapes`."""

MOST_OCTAVES = 6
"""Octaves that have filters."""
WIDTHS = (8, 12)
"""The feature planes of the narrow network and of the wide one."""
MOST_PATTERNS = 3
MOST_GROUPS = 4
"""Groups of planes. Each has its own amount and its own step map."""
COARSEST_BLOCK = 15
"""The largest value in a step map."""
NOISES = 3
BLOCKS = 2
ONE = 1024
"""The value of a feature that stands for 1."""
WEIGHT_ONE = 256
"""The value of a weight, or of a gain on an input, that stands for 1."""
LARGEST_WEIGHT = 1023
"""With this, no sum of products leaves 32 bits."""
USUAL_AMOUNT = 16384
"""The value of the amount plane at which detail has its octave's own gain."""


def octave_shape(shape: Shape, octave: int) -> Shape:
    """Each octave has half the sides of the one before, rounded up."""
    return -(-shape[0] >> octave), -(-shape[1] >> octave)


def level_count(shape: Shape) -> int:
    """The halvings that lead to a single pixel."""
    return (max(shape) - 1).bit_length()


def matrix_shapes(planes: int, width: int, is_coarsest: bool = False) -> dict[str, Shape]:
    """The matrices of one octave, in the stream's order. The coarsest has nothing to carry."""
    shapes = {"enter": (width, 2 * planes + NOISES + 1)}
    if not is_coarsest:
        shapes["carry"] = width, width
    for block in range(BLOCKS):
        shapes |= {f"spread{block}": (width, 9), f"mix{block}": (2 * width, width + 1)}
    return shapes | {"leave": (planes, width)}


def unflattened(values: Array, shapes: dict[str, Shape]) -> Weights:
    """Views of the matrices that lie one after another along the last axis, each row by row."""
    ends = np.cumsum([rows * columns for rows, columns in shapes.values()])
    parts = zip(shapes.items(), np.split(values, ends[:-1], axis=-1), strict=True)
    return {name: part.reshape(*part.shape[:-1], *shape) for (name, shape), part in parts}


def magnitude(index: Any) -> Any:
    """A step or a gain from its index, or from each of an array: about 2 ** (index / 16)."""
    return ((16 + index % 16) << (index // 16)) >> 4


@dataclass(frozen=True)
class Pyramid:
    """Planes as their means and their wavelet bands."""

    shape: Shape
    means: Array
    """(planes,) int16: the octave of a single pixel."""
    bands: list[list[Array | None]]
    """By octave and plane, what that octave adds to the next coarser: None, or (3, h, w) int16."""


@dataclass(frozen=True)
class StepMap:
    """By how much the quantiser steps of some planes grow, place by place."""

    coarseness: Array
    """(rows, columns) integers up to `COARSEST_BLOCK`, for square blocks of the source."""
    block_bits: int
    """The side of a block is 2 to this power."""
    strengths: tuple[int, ...]
    """For each of the finest octaves, what a coarseness of 1 adds to a step's index."""

    def added(self, octave: int) -> Array:
        """(rows, columns): what each block adds to the index of a step in this octave."""
        return self.coarseness * (self.strengths[octave] if octave < len(self.strengths) else 0)

    def spread(self, blocks: Array, octave: int, shape: Shape, halvings: Shape = (0, 0)) -> Array:
        """For each coefficient of a band or packet, the value of the block at its middle."""
        for axis in (1, 0):
            middles = (2 * np.arange(shape[axis]) + 1) << (octave + halvings[axis])
            blocks = blocks.take(middles >> self.block_bits, axis, mode="clip")
        return blocks


@dataclass(frozen=True)
class Pattern:
    """A cell that repeats along a lattice."""

    phases: Array
    """(2, 2): how far the cell's row and column advance, in 2**-32 of its side, for half a pixel
    down and across the source."""
    octaves: range
    """Those to which it is added."""
    cell: Pyramid
    """For the finest of those. Its sides are powers of two."""


@dataclass(frozen=True)
class Octave:
    """The filters of one octave."""

    weights: Weights
    input_gains: Array
    """(2 * planes,): for each plane, and then for each plane's band."""
    detail_gains: Array
    """(planes,): the RMS of the detail where the network gives 1."""


@dataclass(frozen=True)
class Palette:
    """The only values that some neighbouring channels take at the source's size."""

    first: int
    colours: Array
    """(colours, channels) 16-bit code values, for the channels from `first` on."""


@dataclass(frozen=True)
class Channels:
    """From planes to channels of 16-bit code values: offset + (mixing @ planes >> shift)."""

    offsets: Array
    mixing: Array
    shifts: Array
    unit_z: tuple[int, ...] = ()
    """Channels that instead complete the two before them to a vector of unit length."""
    palettes: tuple[Palette, ...] = ()

    @property
    def planes(self) -> int:
        return int(self.mixing.shape[1])


@dataclass(frozen=True)
class Filters:
    """A whole texture, or the fields of a material."""

    peak: int
    """The largest code value of a decode: 255 or 65535."""
    wraps: Wraps
    channels: Channels
    layout: Pyramid
    """The channels' planes, and then each group's amount, which says where detail is wanted."""
    patterns: tuple[Pattern, ...]
    """The first, if there is one, has the lattice of the whole texture."""
    octaves: tuple[Octave, ...]
    """The finest first. Coarser octaves are the layout alone."""
    groups: tuple[int, ...]
    """Of each of the channels' planes."""

    @property
    def shape(self) -> Shape:
        return self.layout.shape
