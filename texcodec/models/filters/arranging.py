"""A `filters` texture at another size or seed: its layout is arranged, and then gets its detail."""

from fractions import Fraction

import numpy as np

from texcodec.datatypes import Box, Shape
from texcodec.errors import InputError
from texcodec.models.filters.opening import Opened
from texcodec.models.filters.parameters import Channels, level_count, octave_shape
from texcodec.models.filters.regrowing import Regrown, exchanged
from texcodec.models.filters.restoring import restored
from texcodec.models.filters.steps import Steps, steps_of
from texcodec.tiling.mosaic.arranging import Layout, arranged
from texcodec.tiling.planes import Cached, Finite, Plane
from texcodec.tiling.resampled import Resampled, resized
from texcodec.tiling.view import View, scaled

_GUIDE_PIXELS = 110_000
"""A new arrangement is planned on the first halving that is no larger."""
_GUIDE_SIDES = 16, 2048
"""The least that patches can be planned on, and the most: every two rows are compared."""


def _waves(filters: Opened) -> np.ndarray | None:
    """The cycles of the pattern's two axes for each pixel down and across, if they span a plane."""
    if (phases := filters.phases) is None:
        return None
    waves = ((phases + 2**31) % 2**32 - 2**31) / 2**31
    cycles = np.round(waves * filters.shape, 3)
    plausible = abs(np.linalg.det(cycles)) >= 1 and np.abs(waves).max() <= 0.5
    return cycles / filters.shape if plausible else None


def _halving(filters: Opened, steps: Steps, octave: int) -> Finite:
    """The layout after so many halvings, in uint16."""

    def make(box: Box) -> np.ndarray:
        return exchanged(steps.layout(octave, box)).transpose(1, 2, 0)

    shape = scaled(filters.shape, Fraction(1, 1 << octave))
    return Finite(Cached(shape, make, planar=True), shape)


def _guide_octave(size: Shape) -> int:
    shapes = (octave_shape(size, k) for k in range(level_count(size)))
    return sum(h * w > _GUIDE_PIXELS or max(h, w) > _GUIDE_SIDES[1] for h, w in shapes)


def _guide(filters: Opened, steps: Steps) -> np.ndarray:
    """The first halving that is small enough. That of a long strip is widened again."""
    guide = _halving(filters, steps, _guide_octave(filters.shape))
    height, width = (max(side, _GUIDE_SIDES[0]) for side in guide.shape)
    return Finite(resized(guide, (height, width)), (height, width)).pixels()


def _mixing(channels: Channels) -> np.ndarray:
    """As `Layout.mixing`. A normal's z says nothing of its own, and neither does the amount."""
    mixing = np.delete(channels.mixing / 2.0 ** channels.shifts[:, None], channels.unit_z, axis=0)
    return np.pad(mixing / 257, ((0, 0), (0, 1)))


def _levelled(channels: Channels) -> np.ndarray:
    """As `Layout.levelled`. Beside a cut, a palette would give a shifted value another colour."""
    levelled = np.ones(channels.planes + 1, bool)
    for palette in channels.palettes:
        levelled[:-1] &= ~channels.mixing[palette.first :][: palette.colours.shape[1]].any(axis=0)
    return levelled


def plane_of(filters: Opened, view: View, octave: int) -> Plane:
    """The arrangement for a view, grown at `octave` and resampled from there."""
    size, channels, steps = filters.shape, filters.channels, steps_of(filters)
    if min(size) < _GUIDE_SIDES[0]:
        raise InputError(
            f"a source of {size[1]}x{size[0]} is too small for a new arrangement; decode it at "
            "its own size, with seed 0"
        )
    layout = Layout(
        picture=_halving(filters, steps, octave),
        guide=_guide(filters, steps),
        size=size,
        grid=max(1 << _guide_octave(size), 2),
        mixing=_mixing(channels),
        levelled=_levelled(channels),
        wraps=filters.wraps,
        waves=_waves(filters),
        is_woven=filters.is_woven,
        lit=filters.lit,
    )
    halved = Fraction(1, 1 << octave)
    mosaic, periods = arranged(layout, view, halved)
    plane = Regrown(filters, steps, mosaic, octave, periods, view.seed)
    # The filters were fitted to the layout's own pixels, so it is stretched only after them.
    down, across = (
        Fraction(view.output[axis], period) if period and view.output else view.scale / halved
        for axis, period in enumerate(periods)
    )
    if down == across == 1:
        return plane
    before, after = (down.denominator, across.denominator), (down.numerator, across.numerator)
    return restored(Resampled(plane, before, after), channels, snapping=view.scale == 1)
