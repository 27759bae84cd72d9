"""A `filters` texture for a view: the halving that has its detail, grown where it is looked at."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Box, Shape
from texcodec.errors import InputError
from texcodec.models.filters import reference
from texcodec.models.filters.opening import Opened, codes_of
from texcodec.models.filters.parameters import Channels, level_count, octave_shape
from texcodec.tiling.grown import Grown, Whole
from texcodec.tiling.planes import CACHED_BYTES, Finite, Plane
from texcodec.tiling.resampled import resized
from texcodec.tiling.view import View
from texcodec.work import Work

_GUIDE_PIXELS = 110_000
"""A new arrangement is planned on the first halving that is no larger."""
_GUIDE_SIDES = 16, 2048
"""The least that patches can be planned on, and the most: every two rows are compared."""
_STRIP = 1 << 16
"""Pixels that are restored at once."""


def cost(filters: Opened) -> Cost:
    """The coefficients are held whole. All else follows the output."""
    held, (height, width) = filters.held_bytes, filters.shape
    return Cost(
        held // 2, held + min(2 * height * width * filters.stream.header.channels, CACHED_BYTES)
    )


@dataclass(frozen=True)
class _Restored:
    """Joining patches and resampling shorten normals and leave palettes. This restores both."""

    plane: Plane
    channels: Channels
    snapping: bool

    def render(self, box: Box, work: Work) -> np.ndarray:
        codes, step = self.plane.render(box, work), max(_STRIP // box[3], 1)
        peak, count = int(np.iinfo(codes.dtype).max), len(self.channels.offsets)

        def restore(top: int) -> None:
            strip = codes[top : top + step, :, :count]
            values = np.moveaxis(strip, 2, 0).astype(np.int32, order="C") * (65535 // peak)
            strip[:] = codes_of(reference.completed(self.channels, values, self.snapping), peak)

        work.map(restore, range(0, len(codes), step))
        return codes


@dataclass(frozen=True)
class _Arranging:
    whole: Whole
    channels: Channels

    def arranged(self, picture: Finite, view: View) -> Plane:
        plane, snapping = self.whole.arranged(picture, view), view.scale == 1
        needed = self.channels.unit_z or (snapping and self.channels.palettes)
        return _Restored(plane, self.channels, snapping) if needed else plane


def _waves(filters: Opened) -> np.ndarray | None:
    """The cycles of the pattern's two axes for each pixel down and across, if they span a plane."""
    if (phases := filters.phases) is None:
        return None
    waves = ((phases + 2**31) % 2**32 - 2**31) / 2**31
    cycles = np.round(waves * filters.shape, 3)
    plausible = abs(np.linalg.det(cycles)) >= 1 and np.abs(waves).max() <= 0.5
    return cycles / filters.shape if plausible else None


def _guide(filters: Opened) -> Finite:
    """The first halving that is small enough. That of a long strip is widened again."""
    least, most = _GUIDE_SIDES
    shapes = (octave_shape(filters.shape, k) for k in range(level_count(filters.shape)))
    guide = filters.halving(sum(h * w > _GUIDE_PIXELS or max(h, w) > most for h, w in shapes))
    shape = max(guide.shape[0], least), max(guide.shape[1], least)
    return Finite(resized(guide, shape), shape)


def grow(filters: Opened, source: Shape, view: View, work: Work) -> Grown:
    octave = 0
    while view.scale <= Fraction(1, 2 << octave):
        octave += 1
    if view.shows_layout(source, all(filters.wraps)) and view.scale == Fraction(1, 1 << octave):
        return Grown(filters.halving(octave, once=True), scaled=True)
    if min(source) < _GUIDE_SIDES[0] and not view.shows_layout(source, all(filters.wraps)):
        raise InputError(
            f"a source of {source[1]}x{source[0]} is too small for a new arrangement; decode it "
            "at its own size, with seed 0"
        )
    whole = Whole(source, source, filters.wraps, _guide(filters), _waves(filters), filters.lit)
    return Grown(filters.halving(octave), _Arranging(whole, filters.channels), scaled=True)
