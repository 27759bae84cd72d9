"""A `filters` texture for a view: the halving that has its detail, grown where it is looked at."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Box, Shape
from texcodec.models.filters import reference
from texcodec.models.filters.parameters import Channels, Filters, level_count
from texcodec.tiling.grown import Grown, Whole
from texcodec.tiling.planes import CACHED_BYTES, Cached, Finite, Plane
from texcodec.tiling.view import View, scaled
from texcodec.work import Work

_GUIDE_PIXELS = 110_000
"""A new arrangement is planned on the first halving that is no larger."""
_STRIP = 1 << 16
"""Pixels that are restored at once."""


def cost(filters: Filters) -> Cost:
    """The coefficients are held whole. All else follows the output."""
    held = sum(own.nbytes for level in filters.layout.bands for own in level if own is not None)
    height, width = filters.shape
    return Cost(
        held // 2, held + min(2 * height * width * len(filters.channels.offsets), CACHED_BYTES)
    )


def _codes(values: np.ndarray, peak: int) -> np.ndarray:
    """(h, w, channels) code values of this depth, from (channels, h, w) ones of 16 bits."""
    values = (values + 128) // 257 if peak == 255 else values
    return np.moveaxis(values, 0, 2).astype(np.min_scalar_type(peak), order="C")


def _halving(filters: Filters, decoder: reference.Decoder, octave: int) -> Finite:
    """An octave, without a last row or column that is less than half covered."""

    def make(box: Box) -> np.ndarray:
        rows, columns = (np.arange(box[k], box[k] + box[k + 2]) for k in (0, 1))
        return _codes(decoder.values(octave, rows, columns), filters.peak)

    shape = scaled(filters.shape, Fraction(1, 1 << octave))
    return Finite(Cached(shape, make), shape)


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
            strip[:] = _codes(reference.completed(self.channels, values, self.snapping), peak)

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


def _waves(filters: Filters) -> np.ndarray | None:
    """The cycles of the pattern's two axes for each pixel down and across, if they span a plane."""
    if not filters.pattern:
        return None
    waves = ((filters.pattern.phases + 2**31) % 2**32 - 2**31) / 2**31
    cycles = np.round(waves * filters.shape, 3)
    plausible = abs(np.linalg.det(cycles)) >= 1 and np.abs(waves).max() <= 0.5
    return cycles / filters.shape if plausible else None


def grow(filters: Filters, source: Shape, view: View, work: Work) -> Grown:
    decoder, octave = reference.Decoder(filters), 0
    while view.scale <= Fraction(1, 2 << octave):
        octave += 1
    picture = _halving(filters, decoder, octave)
    if view.shows_layout(source, all(filters.wraps)) and view.scale == Fraction(1, 1 << octave):
        return Grown(picture, scaled=True)
    areas = (source[0] * source[1] >> 2 * k for k in range(level_count(source) + 1))
    guide = _halving(filters, decoder, sum(area > _GUIDE_PIXELS for area in areas))
    whole = Whole(source, source, filters.wraps, guide, _waves(filters), filters.lit)
    return Grown(picture, _Arranging(whole, filters.channels), scaled=True)
