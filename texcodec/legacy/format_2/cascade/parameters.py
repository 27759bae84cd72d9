"""What a cascade stream holds, and the sizes that follow from it.

The *canvas* is the source and, along an axis on which it does not wrap around, an *apron* that
leads from its last pixels back to its first. *Octave* k is the canvas, halved k times.
"""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Shape
from texcodec.legacy.format_2.cascade.picture import Picture
from texcodec.models.common.sides import handy_side
from texcodec.models.ps.parameters import Statistics

SHORTEST_SIDE = 64
"""Pixels, of a source and of every octave."""
LARGEST_LAYOUT = 1_400_000
"""Pixels: 1024x1024 with its aprons, rounded up."""
LARGEST_OPTIMISED = 340_000
"""Pixels: 512x512 with its aprons, rounded up. A larger octave takes detail from an exemplar."""
LARGEST_COARSEST = 110_000
"""Pixels. The coarsest octave is the first that is no larger."""
FULL_STRENGTH = 8
"""The `Stage.strength` that adds all of the detail."""
PIECES = 9
"""The pieces of an exemplar, three by three."""
PLACES = 64
"""The places in an octave from which each piece is chosen."""


@dataclass(frozen=True)
class Stage:
    """How one octave gets the detail that the coarser ones lack."""

    statistics: Statistics
    strength: int = FULL_STRENGTH
    """Eighths of that detail that are added."""
    threshold: int = 0
    """From 1 to 7, how firmly the detail is kept away from flat parts; 0 for not at all."""
    places: tuple[int, ...] = ()
    """The places of the exemplar's pieces. There are none if the whole octave is optimised."""


@dataclass(frozen=True)
class Pattern:
    """The periodic part of a texture: one cell, and the lattice on which it repeats."""

    frequencies: np.ndarray
    """(2, 2): for each axis of the cell, its cycles down and across the source."""
    cell: Picture
    """What the pattern adds to the layout, plus mid-grey."""


@dataclass(frozen=True)
class Cascade:
    shape: Shape
    """Of the source."""
    peak: int
    wraps: tuple[bool, bool]
    """From bottom to top, and from right to left."""
    layout: Picture
    """The canvas less the pattern."""
    pattern: Pattern | None
    stages: tuple[Stage | None, ...]
    """By octave, the finest first. None leaves an octave as it is enlarged."""

    @property
    def canvas(self) -> Shape:
        return canvas_of(self.shape, self.wraps)

    @property
    def statistics(self) -> Statistics | None:
        """Those of the finest octave."""
        return self.stages[0].statistics if self.stages[0] else None


def canvas_of(shape: Shape, wraps: tuple[bool, bool]) -> Shape:
    height, width = (
        side if wrapping else side + max(16, side // 32)
        for side, wrapping in zip(shape, wraps, strict=True)
    )
    return height, width


def layout_shape(canvas: Shape, octave: int) -> Shape:
    height, width = (max(handy_side(side, 1 << octave), SHORTEST_SIDE) for side in canvas)
    return height, width


def octave_shapes(canvas: Shape) -> list[Shape]:
    """The finest first."""
    shapes = [canvas]
    while area(shapes[-1]) > LARGEST_COARSEST:
        shapes.append(layout_shape(canvas, len(shapes)))
    return shapes


def finest_layout(canvas: Shape) -> int:
    """The finest octave that a layout may have."""
    return next(k for k in range(64) if area(layout_shape(canvas, k)) <= LARGEST_LAYOUT)


def area(shape: Shape) -> int:
    return shape[0] * shape[1]
