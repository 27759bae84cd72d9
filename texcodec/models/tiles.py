"""The `Synthesis` of the models that make tiles, which are repeated or cut up to fill an output."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.numerics import noise
from texcodec.stream.container import Stream
from texcodec.tiling.grown import Bordering, Covering, Cropping, Grown
from texcodec.tiling.planes import Finite
from texcodec.tiling.view import TILE_SIDE, View
from texcodec.versions import module_of
from texcodec.work import Work

WHOLE_SIDE = 512
"""Pixels. An output with more than the area of this square is covered from a tile."""
SMALLEST_TILE = 48
"""Pixels along a side."""
LARGEST_TILE = WHOLE_SIDE**2
"""Pixels."""


@dataclass(frozen=True)
class Request:
    """What a model is asked to synthesise."""

    shape: Shape
    """The `tile` of the model's `Plan`."""
    seed: int
    work: Work
    start: np.ndarray | None = None
    """(h, w, channels) code values to start from instead of noise."""


@dataclass(frozen=True)
class Plan:
    """How an output is made from a tile."""

    plane: Shape | None
    """The torus to fill, from which the output is cropped if it is smaller; None is endless."""
    tile: Shape
    """What the model is to synthesise. If it is not the plane, the plane is covered from it."""
    shifts: np.ndarray | None = None
    """(n, 2): the shifts that move the tile's lattice onto itself, if it has one."""


class TileMaker(Protocol):
    """The `synthesis.py` of such a model."""

    def cost(self, parameters: Any) -> Cost:
        """Estimate the time and memory of the largest tile or layout that may be asked for."""

    def plan(self, parameters: Any, shape: Shape | int) -> Plan:
        """Plan an output of `shape`. An int asks for an endless one, from a tile near that side."""

    def synthesize(self, parameters: Any, request: Request) -> np.ndarray:
        """Return (h, w, channels) code values that tile."""

    def reproduce(self, parameters: Any, request: Request) -> np.ndarray:
        """Return the source's own layout. Only parameters with a `layout_shape` need this."""


@dataclass(frozen=True)
class Tiles:
    """A `TileMaker` as a `Synthesis`."""

    model: str
    version: int

    @property
    def maker(self) -> TileMaker:
        """Imported late, since it may load Numba and parsing needs none."""
        return module_of(self.model, self.version, "synthesis")

    def opened(self, stream: Stream) -> Any:
        syntax = module_of(self.model, self.version, "syntax")
        return syntax.parameters_of(syntax.read_fields(stream), stream.header)

    def cost(self, parameters: Any) -> Cost:
        return self.maker.cost(parameters)

    def grow(self, parameters: Any, source: Shape, view: View, work: Work) -> Grown:
        seed = noise.key(view.seed)
        if view.start is not None:  # all at once, since patches would lose the start's layout
            height, width = view.start.shape[:2]
            repeats = -(-SMALLEST_TILE // height), -(-SMALLEST_TILE // width), 1
            start = np.tile(view.start, repeats)
            tile = self.maker.synthesize(parameters, Request(start.shape[:2], seed, work, start))
            return Grown(Finite.of(tile), Cropping())
        if view.shows_layout(source, wraps=False) and holds_layout(parameters, source):
            layout = self.maker.reproduce(parameters, Request(source, seed, work))
            return Grown(Finite.of(layout), Bordering())
        plan = self.maker.plan(parameters, view.shape or view.tile_side)
        tile = self.maker.synthesize(parameters, Request(plan.tile, seed, work))
        return Grown(Finite.of(tile), Covering(plan.plane, plan.shifts))


def holds_layout(parameters: Any, source: Shape) -> bool:
    """Whether such a model has stored the whole of a source of this shape."""
    return getattr(parameters, "layout_shape", None) == source


def covering_plan(shape: Shape) -> Plan:
    """Plan to cover the output from a tile whose sides are multiples of 64."""
    height, width = (min(max(-(-side // 64) * 64, 128), TILE_SIDE) for side in shape)
    return Plan(shape, (height, width))


def usual_plan(shape: Shape | int, multiple: int = 1) -> Plan:
    """Plan the output as one tile if the model can make it, and else cover it from a tile.

    The model can make only sides that are multiples of `multiple`.
    """
    if isinstance(shape, int):
        return Plan(None, (shape, shape))
    height, width = shape
    whole = height % multiple == width % multiple == 0
    if whole and min(shape) >= SMALLEST_TILE and height * width <= LARGEST_TILE:
        return Plan(shape, shape)
    return covering_plan(shape)
