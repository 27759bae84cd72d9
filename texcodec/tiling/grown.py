"""What a model has grown, and the ways in which that becomes an output of any size."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from texcodec.datatypes import Shape
from texcodec.numerics import noise
from texcodec.tiling.cover import Cover
from texcodec.tiling.planes import Bordered, Finite, Plane, Tile
from texcodec.tiling.resampled import resized
from texcodec.tiling.view import View


class Arranging(Protocol):
    def arranged(self, picture: Finite, view: View) -> Plane:
        """The plane that `view` asks for, made of `picture`."""


@dataclass(frozen=True)
class Grown:
    picture: Finite
    """In code values. It may be worked out only where it is looked at."""
    arranging: Arranging | None = None
    """None shows the picture as it is."""
    scaled: bool = False
    """Whether it is at the view's scale once it is arranged, and not at full scale."""

    def with_pixels(self, pixels: np.ndarray) -> "Grown":
        return replace(self, picture=Finite.of(pixels))


class Bordering:
    """Shows a layout that does not wrap around."""

    def arranged(self, picture: Finite, view: View) -> Plane:
        return Bordered(picture.pixels())


class Cropping:
    """Shows the top left of a tile that had to be larger than the output."""

    def arranged(self, picture: Finite, view: View) -> Plane:
        assert view.shape
        return Tile(Finite(picture.plane, view.shape).pixels())


@dataclass(frozen=True)
class Covering:
    """Fills a torus of `shape`, or with None the endless plane, from small patches of a tile."""

    shape: Shape | None
    shifts: np.ndarray | None
    """(n, 2): the shifts that move the tile's lattice onto itself, if it has one."""

    def arranged(self, picture: Finite, view: View) -> Plane:
        if picture.shape == self.shape:
            return picture.plane
        return Cover(picture.pixels(), self.shape, noise.key(view.seed), self.shifts)


@dataclass(frozen=True)
class Whole:
    """Shows a whole texture's own layout, or a new arrangement of large patches of it.

    Its picture is a *canvas* at any scale, which holds the source at its top left.
    """

    shape: Shape
    """Of the source, at full scale."""
    canvas: Shape
    """At full scale."""
    wraps: tuple[bool, bool]
    """Whether the source wraps around: from bottom to top, and from right to left."""
    guide: Finite
    """The canvas at about 256x256. A new arrangement is planned on it, for every scale alike."""
    waves: np.ndarray | None = None
    """(2, 2): for each axis of the pattern's cell, its cycles for each pixel down and across."""
    lit: bool = True
    """Whether there may be lighting to even out. A material's maps have none."""

    def source_in(self, canvas: Finite, shape: Shape | None = None) -> Finite:
        """The source's part of a canvas: at `shape`, or else at that canvas's own scale."""
        inside = np.divide(self.shape, self.canvas)
        if shape is None:
            height, width = np.round(canvas.shape * inside).astype(int).tolist()
            return Finite(canvas.plane, (height, width))
        height, width = np.round(shape / inside).astype(int).tolist()
        return Finite(resized(canvas, (height, width)), shape)

    def arranged(self, picture: Finite, view: View) -> Plane:
        if view.shows_layout(self.shape, all(self.wraps)):
            return self.source_in(picture, view.output).plane
        from texcodec.tiling.rearranging import rearranged  # which imports SciPy and Numba

        source, guide = self.source_in(picture), self.source_in(self.guide).pixels()
        return rearranged(source, guide, self.shape, self.wraps, self.waves, self.lit, view)
