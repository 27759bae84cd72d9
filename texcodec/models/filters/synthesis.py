"""A `filters` texture for a view: the halving that has its detail, grown where it is looked at."""

from fractions import Fraction

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.models.filters.arranging import plane_of
from texcodec.models.filters.opening import Opened, opened
from texcodec.models.filters.restoring import restored
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import CACHED_BYTES, Finite
from texcodec.tiling.resampled import resized
from texcodec.tiling.view import View
from texcodec.work import Work

__all__ = ["cost", "grow", "opened"]


def cost(filters: Opened) -> Cost:
    """The coefficients are held whole. All else follows the output."""
    held, (height, width) = filters.held_bytes, filters.shape
    return Cost(
        held // 2, held + min(2 * height * width * filters.stream.header.channels, CACHED_BYTES)
    )


def grow(filters: Opened, source: Shape, view: View, work: Work) -> Grown:
    octave = 0
    while view.scale <= Fraction(1, 2 << octave):
        octave += 1
    if not view.shows_layout(source, all(filters.wraps)):
        plane = plane_of(filters, view, octave, work)
    elif view.scale != Fraction(1, 1 << octave) and view.output:
        plane = restored(resized(filters.halving(octave), view.output), filters.channels)
    else:
        return Grown(filters.halving(octave, once=True), scaled=True)
    return Grown(Finite(plane, view.output or source), scaled=True)
