"""A cascade for a view: the octave that has its detail, and what growing that costs."""

from fractions import Fraction

import numpy as np
from scipy import ndimage

from texcodec.cost import Cost, of_optimiser
from texcodec.datatypes import Box, Shape, rounded
from texcodec.legacy.format_2.arranging.whole import Whole
from texcodec.legacy.format_2.cascade import exemplar, syntax
from texcodec.legacy.format_2.cascade.growth import Growth
from texcodec.legacy.format_2.cascade.parameters import Cascade, area, octave_shapes
from texcodec.numerics import noise
from texcodec.stream.container import Stream
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import CACHED_BYTES, Cached, Finite, Plane
from texcodec.tiling.view import View
from texcodec.work import Work

_ROUNDS = 14
"""The most evaluations that the optimiser spends on an octave at the default effort."""
_STEPS_PER_CHANNEL = 200_000
"""The `Cost.steps` of cutting one exemplar through one coarser octave."""
_MIPMAP = (0.02, 0.0, 0.96, 0.0, 0.02)
"""The taps that make a coarse octave, a Lanczos reduction, look like a mipmap's plain mean.

That is softer except at the finest grain. Tuned on the training textures.
"""
_ENLARGEMENT = 1.08
"""An octave serves an output that is up to this many times as large."""


def opened(stream: Stream) -> Cascade:
    return syntax.parameters_of(syntax.read_fields(stream), stream.header)


def cost(cascade: Cascade) -> Cost:
    channels, shapes = len(cascade.layout.colour.mean), octave_shapes(cascade.canvas)
    total = Cost(4 * channels * area(cascade.layout.shape))
    for octave, (stage, shape) in enumerate(zip(cascade.stages, shapes, strict=True)):
        if stage:
            pixels = exemplar.SIDE**2 if stage.places else area(shape)
            total = total.then(of_optimiser(pixels, len(stage.statistics.colour.order), _ROUNDS))
            total = total.then(Cost(_STEPS_PER_CHANNEL * channels * (len(shapes) - octave)))
    kept = sum(min(4 * channels * area(shape), CACHED_BYTES) for shape in shapes)
    return Cost(total.steps, total.memory + kept * 3 // 4)


def _like_a_mipmap(canvas: Plane, shape: Shape) -> Plane:
    def make(box: Box) -> np.ndarray:
        reach = len(_MIPMAP) // 2
        wider = box[0] - reach, box[1] - reach, box[2] + 2 * reach, box[3] + 2 * reach
        codes = canvas.render(wider, Work())
        down = ndimage.correlate1d(codes, _MIPMAP, 0, np.float32)[reach:-reach]
        both = ndimage.correlate1d(down, _MIPMAP, 1)[:, reach:-reach]
        return rounded(both, np.iinfo(codes.dtype).max)

    return Cached(shape, make)


def _octave_for(cascade: Cascade, scale: Fraction) -> int:
    """The coarsest octave that has all the detail of this scale."""
    shapes = octave_shapes(cascade.canvas)
    large_enough = [
        octave
        for octave, shape in enumerate(shapes)
        if (np.divide(shape, cascade.canvas) * _ENLARGEMENT >= float(scale)).all()
        and (cascade.stages[octave] or not any(cascade.stages[:octave]))
    ]
    return max(large_enough, default=0)


def _octave(growth: Growth, octave: int) -> Finite:
    """The whole canvas at one octave."""
    plane, shape = growth.pixels(octave), growth.shapes[octave]
    return Finite(_like_a_mipmap(plane, shape) if octave else plane, shape)


def grow(cascade: Cascade, source: Shape, view: View, work: Work) -> Grown:
    octave = _octave_for(cascade, max(view.scales))
    growth = Growth(cascade, noise.key(view.seed), octave, work)
    guide = _octave(growth, len(growth.shapes) - 1)
    waves = cascade.pattern.frequencies / source if cascade.pattern else None
    whole = Whole(source, cascade.canvas, cascade.wraps, guide, waves)
    return Grown(_octave(growth, octave), whole, scaled=True)
