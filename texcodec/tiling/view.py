"""What a caller asks of a texture: a size, a scale and a seed."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from texcodec.datatypes import Shape
from texcodec.errors import warn

SMALLEST_SCALE = Fraction(1, 64)
MOST_STRETCH = 0.1
"""The largest share by which the source is stretched or squeezed to make an output tile."""
TILE_SIDE = 448
"""Pixels: the longest side of a tile that a larger output is covered from."""


def scaled(shape: Shape, scale: Fraction) -> Shape:
    """`shape` times `scale`, each side to the nearest pixel. Halves round up."""
    height, width = (max(1, int(side * scale + Fraction(1, 2))) for side in shape)
    return height, width


def warn_of_no_tiling(shape: Shape, nearest: Shape) -> None:
    warn(
        f"the pattern does not tile at {shape[1]}x{shape[0]} without stretching it by over "
        f"{MOST_STRETCH:.0%}, so its scale is kept; the nearest size that tiles is "
        f"{nearest[1]}x{nearest[0]}"
    )


@dataclass(frozen=True)
class View:
    output: Shape | None
    """The output's height and width in its own pixels. None is the endless plane."""
    shape: Shape | None
    """The same at full scale."""
    scale: Fraction = Fraction(1)
    seed: int = 0
    tileable: bool = False
    """Whether the output must wrap around, even if the source's layout does not."""
    start: np.ndarray | None = None
    """(*shape, 1): a brightness to grow from, instead of noise alone."""
    tile_side: int = TILE_SIDE
    """About the side of the tile, if the endless plane is covered from one."""

    @classmethod
    def of(
        cls, source: Shape, output: Shape | None, scale: Fraction, seed: int, tileable: bool
    ) -> "View":
        """The view that gives `output` at `scale`, for a source of the shape `source`."""
        if output == scaled(source, scale):
            return cls(output, source, scale, seed, tileable)
        return cls(output, output and scaled(output, 1 / scale), scale, seed, tileable)

    @classmethod
    def new(cls, shape: Shape | None, seed: int, tile_side: int = TILE_SIDE) -> "View":
        """A new sample at full scale: a torus of `shape`, or with None the endless plane."""
        return cls(shape, shape, seed=seed, tileable=True, tile_side=tile_side)

    @property
    def scales(self) -> tuple[Fraction, Fraction]:
        """The exact scales down and across, once the sides are rounded."""
        if self.output is None or self.shape is None:
            return self.scale, self.scale
        return Fraction(self.output[0], self.shape[0]), Fraction(self.output[1], self.shape[1])

    @property
    def at_full_scale(self) -> "View":
        return replace(self, output=self.shape, scale=Fraction(1))

    def shows_layout(self, source: Shape, wraps: bool) -> bool:
        """Whether this asks for the source's own layout, and not for a new arrangement."""
        return self.shape == source and self.seed == 0 and (wraps or not self.tileable)
