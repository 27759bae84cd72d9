"""What a model has grown, and the ways in which that becomes an output of any size."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from texcodec.datatypes import Shape
from texcodec.numerics import noise
from texcodec.tiling.cover import Cover
from texcodec.tiling.planes import Bordered, Finite, Plane, Tile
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
