"""Closing a surface into a tile of any size. Only Python does this, and it uses floats."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from texcodec.datatypes import Shape
from texcodec.surface.cells import Loop, Loops, lattice_length
from texcodec.surface.parameters import Axis, Surface
from texcodec.tiling.view import MOST_STRETCH, View, scaled


def nearest_size(surface: Surface, loops: Loops, view: View) -> Shape:
    """The output's shape nearest to a view's in which its loops close on the lattice."""
    assert view.output
    sides = []
    for axis, loop, side in zip(surface.axes, loops, view.output, strict=True):
        assert loop
        closed = lattice_length(axis, loop.length)
        sides.append(side if closed == loop.length else max(round(side * closed / loop.length), 1))
    return sides[0], sides[1]


def _without_lattice(axis: Axis, length: int, pixels: int) -> Loop:
    """A sheet is stretched a little to hold whole sources; or else one band is cut short."""
    whole = max(round(length / axis.period), 1) * axis.period
    is_near = axis.keeps_bands and abs(length / whole - 1) <= MOST_STRETCH
    return Loop(axis.first, whole if is_near and len(axis.lengths) == 1 else length, pixels)


def loops_for(
    surface: Surface,
    view: View,
    halvings: int,
    one_period: Callable[[], np.ndarray],
    waves: np.ndarray | None,
) -> Loops:
    """The loops for a view after some halvings; None along an axis on which no lattice would close.

    `one_period` gives a small (h, w, channels) picture that wraps, and `waves` are as in `Order`.
    """
    assert view.shape
    pixels = scaled(view.shape, Fraction(1, 1 << halvings))
    loops: list[Loop | None] = [*map(_without_lattice, surface.axes, view.shape, pixels)]
    if ordered := [k for k, axis in enumerate(surface.axes) if axis.repeats]:
        from texcodec.surface.planning.look import order_of  # which imports SciPy
        from texcodec.tiling.closures import closures_of

        periods = surface.axes[0].period, surface.axes[1].period
        closures = closures_of(order_of(one_period(), periods, waves), view, ordered)
        for k in ordered:
            closure, loop = closures[k], loops[k]
            assert loop
            if closure is None:
                loops[k] = None
            elif closure.length % periods[k]:
                start = round(closure.start)
                loops[k] = Loop(start, closure.length, loop.pixels, start + closure.calm)
            else:
                loops[k] = replace(loop, length=closure.length)
    return loops[0], loops[1]
