"""Closing a surface into a tile of any size. Only Python does this, and it uses floats."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from texcodec.datatypes import Shape
from texcodec.surface.cells import Loop, Loops, lattice_length, whole_loop
from texcodec.surface.parameters import Axis, Surface
from texcodec.tiling.view import View, scaled


def nearest_size(surface: Surface, loops: Loops, view: View) -> Shape:
    """The output's shape nearest to a view's in which its loops close on the lattice."""
    assert view.output
    sides = []
    for axis, loop, side in zip(surface.axes, loops, view.output, strict=True):
        assert loop
        is_uneven = axis.repeats == 1 and axis.line_bits is not None  # any course may be the last
        closed = loop.length if is_uneven else lattice_length(axis, loop.length)
        sides.append(side if closed == loop.length else max(round(side * closed / loop.length), 1))
    return sides[0], sides[1]


def _by_rule(axis: Axis, length: int, pixels: int) -> Loop | None:
    """The loop that the stream's own fields give; None if it takes a look at the pixels."""
    if axis.keeps_bands and len(axis.lengths) == 1:  # a sheet holds whole sources, if it can
        axis = replace(axis, repeats=1)
    elif axis.repeats == 1 and length % axis.period:  # uneven courses may close at many lengths
        return None
    loop = whole_loop(axis, length, pixels)
    is_closed = axis.keeps_bands or lattice_length(axis, loop.length) == loop.length
    return loop if is_closed else None


def loops_for(
    surface: Surface,
    view: View,
    halvings: int,
    one_period: Callable[[], tuple[np.ndarray, np.ndarray]],
    waves: np.ndarray | None,
) -> Loops:
    """The loops for a view after some halvings; None along an axis on which no lattice would close.

    `one_period` gives a small (h, w, channels) picture that wraps, in 8-bit code values, and the
    place in it of the plane's origin. `waves` are as in `Order`.
    """
    assert view.shape
    pixels = scaled(view.shape, Fraction(1, 1 << halvings))
    loops = list(map(_by_rule, surface.axes, view.shape, pixels))
    if unsettled := [k for k, loop in enumerate(loops) if loop is None]:
        from texcodec.surface.planning.look import order_of  # which imports SciPy
        from texcodec.tiling.closures import closures_of

        periods = surface.axes[0].period, surface.axes[1].period
        picture, origin = one_period()
        closures = closures_of(order_of(picture, periods, waves), view, unsettled)
        for k in unsettled:
            if closure := closures[k]:
                start = (round(closure.start) - int(origin[k])) % periods[k]
                loops[k] = Loop(start, closure.length, pixels[k], start + closure.calm)
            elif surface.axes[k].repeats == 1 and view.shape[k] >= periods[k] // 2:
                loops[k] = Loop(surface.axes[k].first, view.shape[k], pixels[k])
    return loops[0], loops[1]
