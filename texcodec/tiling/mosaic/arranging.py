"""From a layout and a view to a mosaic: close the source, find its order, choose, cut and join."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from texcodec.datatypes import Box, Shape, rounded
from texcodec.numerics import noise
from texcodec.tiling.arrangement import Span, span_of
from texcodec.tiling.closing import best_length
from texcodec.tiling.mosaic.bands import BandedOrder, Bands, bands_of
from texcodec.tiling.mosaic.choosing import Chooser
from texcodec.tiling.mosaic.cutting import Cutter, Seams
from texcodec.tiling.mosaic.features import features_of, longest_brick, structure_of
from texcodec.tiling.mosaic.joining import Mosaic
from texcodec.tiling.mosaic.levelling import Levelling
from texcodec.tiling.mosaic.stones import Stones, stones_of
from texcodec.tiling.order import Order
from texcodec.tiling.planes import Cached, Finite, Plane
from texcodec.tiling.quilt import Axis
from texcodec.tiling.rearranging import closures_of
from texcodec.tiling.view import View, scaled
from texcodec.work import Work

Array = np.ndarray
_PEAK = 65535


@dataclass(frozen=True)
class Layout:
    picture: Finite
    """Its planes in uint16, at about the scale that is wanted."""
    guide: Array
    """The same, (h, w, planes), at about 256x256. All is planned on this, for every scale alike."""
    size: Shape
    """At full scale."""
    grid: int
    """Pixels at full scale: the side of the squares whose means the guide holds."""
    mixing: Array
    """(channels, planes): what a plane's value adds to each channel, in 8-bit code values."""
    levelled: Array
    """(planes,) bool: whether a plane may take values that the source does not have there."""
    wraps: tuple[bool, bool]
    waves: Array | None
    """As in `Order`."""
    is_woven: bool
    """Whether strips run right through it, both ways."""
    lit: bool
    """Whether there may be lighting to even out."""

    @property
    def look(self) -> Array:
        """The (h, w, channels) of the guide, less their means."""
        centred = (self.guide - self.guide.mean(axis=(0, 1))).astype(np.float32)
        return np.einsum("yxp,cp->yxc", centred, self.mixing.astype(np.float32))


def _kept(plane: Plane, shape: Shape) -> Finite:
    return Finite(Cached(shape, partial(plane.render, work=Work()), planar=True), shape)


@dataclass(frozen=True)
class _Evened:
    """A picture less a parabola along each axis. `trends` are (2, 3, planes), over -1..1."""

    picture: Finite
    trends: Array

    def render(self, box: Box, work: Work) -> Array:
        down, across = (
            (np.vander(np.linspace(-1, 1, side)[at : at + count], 3) @ trend).astype(np.float32)
            for side, at, count, trend in zip(
                self.picture.shape, box[:2], box[2:], self.trends, strict=True
            )
        )
        return rounded(self.picture.plane.render(box, work) - down[:, None] - across, _PEAK)


def _evened(layout: Layout, axes: list[int]) -> Layout:
    """The layout without the trend of its lighting along these axes."""
    trends = np.zeros((2, 3, layout.guide.shape[2]))
    for axis in axes:
        profile = layout.guide.mean(axis=1 - axis)
        places = np.linspace(-1, 1, len(profile))
        trends[axis] = np.polyfit(places, profile - profile.mean(axis=0), 2) * layout.levelled
    picture, guide = (
        _kept(_Evened(own, trends), own.shape) for own in (layout.picture, Finite.of(layout.guide))
    )
    return replace(layout, picture=picture, guide=guide.pixels())


def _stones(
    layout: Layout, features: Array, order: Order, bands: list[Bands | None]
) -> Stones | None:
    """The layout's stones, if they are in no order. Where there is one, cuts keep to that."""
    is_loose = order.shifts is None and layout.waves is None and not any(bands)
    return stones_of(layout.look, features) if is_loose else None


def _wanted_cell(features: Array, order: Order, stones: Stones | None, axis: int) -> float:
    """As a share of the side. A cut knows only its two patches, so no brick may reach the next."""
    if stones:
        return stones.cell(axis)
    return longest_brick(features, axis) if order.shared_axis == 1 - axis else 0


def _closed(layout: Layout, axes: list[int], bands: list[Bands | None]) -> Layout:
    """Make a layout wrap along these axes: lay its far edge over its near one where they fit."""
    if lit := [axis for axis in axes if layout.lit and not bands[axis]]:
        layout = _evened(layout, lit)
    size, structure = layout.size, structure_of(layout.look)
    kept, grid = list(size), layout.grid
    for axis in axes:
        length = best_length(structure, axis, size[axis], layout.waves)
        kept[axis] = length if layout.waves is not None else round(length / grid) * grid or length
    margins = [(size[k] - kept[k]) // 2 for k in (0, 1)]
    starts = [margin - margin % (4 * grid if margin > 8 * grid else grid) for margin in margins]
    rows, columns = (Span(Axis(kept[k], 1, starts[k] - 1)) for k in (0, 1))
    features = features_of(layout.look)
    stones = _stones(layout, features, Order(features, size, layout.waves, structure), bands)
    cutter = Cutter(features, size, (rows, columns), stones)
    seams = Seams(cutter, lambda cell: np.add(starts, np.floor_divide(kept, 2)))
    levelling = _levelling(seams, layout, bands)

    def closed(picture: Finite) -> Finite:
        height, width = (max(1, round(kept[k] * picture.shape[k] / size[k])) for k in (0, 1))
        scales = Fraction(height, kept[0]), Fraction(width, kept[1])
        return _kept(
            Mosaic(seams, levelling, picture, scales, layout.waves is not None), (height, width)
        )

    guide = closed(Finite.of(layout.guide)).pixels()
    return replace(layout, picture=closed(layout.picture), guide=guide, size=(kept[0], kept[1]))


def _levelling(seams: Seams, layout: Layout, bands: list[Bands | None]) -> Levelling:
    """A step between the bands of a sheet is one more border, and stays."""
    axes = [not (own and own.is_sheet) for own in bands]
    return Levelling(seams, layout.guide, np.outer(axes, layout.levelled))


def arranged(layout: Layout, view: View, scale: Fraction) -> tuple[Plane, list[int | None]]:
    """The mosaic for a view at `scale`, and the sides after which it repeats, if it does.

    A pattern keeps its scale, so those sides may differ from the view's by up to a tenth.
    """
    features = features_of(layout.look)
    bands = [bands_of(features, axis, layout.wraps[axis]) for axis in (0, 1)]
    kept = [
        view.shape is not None and view.shape[axis] == layout.size[axis] and own is not None
        for axis, own in enumerate(bands)
    ]
    # The edge of a sheet is one more border between its bands.
    ends = [
        own is not None and (own.is_sheet or (kept[k] and not view.tileable))
        for k, own in enumerate(bands)
    ]
    if open_axes := [axis for axis in (0, 1) if not (layout.wraps[axis] or ends[axis])]:
        layout = _closed(layout, open_axes, bands)
        features = features_of(layout.look)
    size = layout.size
    order = BandedOrder(features, structure_of(layout.look), size, layout.waves, bands, kept)
    order.is_plaid |= layout.is_woven and not order.fixed
    closures = closures_of(order, view)
    lengths = [closure.length if closure else None for closure in closures]
    stones = _stones(layout, features, order, bands)
    wanted = [_wanted_cell(features, order, stones, k) * size[k] for k in (0, 1)]
    rows, columns = (
        span_of(order, k, lengths[k] or (view.shape and view.shape[k]), closures[k], wanted[k])
        for k in (0, 1)
    )
    cutter = Cutter(features, size, (rows, columns), stones)
    chooser = Chooser(order, cutter, layout.grid, noise.key(view.seed))
    ruled = [axis for axis in order.fixed if (lengths[axis] or 0) % size[axis]]
    seams = Seams(cutter, chooser.centre, ruled, order.is_plaid)
    periods = [length and scaled((length, length), scale)[0] for length in lengths]
    down, across = (
        Fraction(period, length) if period and length else scale
        for period, length in zip(periods, lengths, strict=True)
    )
    levelling, is_soft = _levelling(seams, layout, bands), layout.waves is not None
    return Mosaic(seams, levelling, layout.picture, (down, across), is_soft), periods
