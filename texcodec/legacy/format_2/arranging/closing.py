"""Making a source that does not wrap around into one that does, before it is rearranged.

Its lighting is evened out, and its far edge is laid over its near one where they fit best.
"""

from fractions import Fraction
from functools import partial

import numpy as np

from texcodec.datatypes import Box, Shape, rounded
from texcodec.legacy.format_2.arranging.arrangement import Span
from texcodec.legacy.format_2.arranging.patchwork import Patchwork, Seams
from texcodec.tiling import order
from texcodec.tiling.planes import Cached, Finite, Plane
from texcodec.tiling.quilt import Axis
from texcodec.work import Work

Array = np.ndarray
_MOST_GAIN = 2.0
"""The largest factor by which evening out the lighting brightens or darkens."""


def _evened(source: Plane, gains: tuple[Array, Array], box: Box) -> Array:
    """A box within the source, with its colour multiplied by the gains of its rows and columns."""
    top, left, height, width = box
    codes = source.render(box, Work())
    gain = np.outer(gains[0][top:][:height], gains[1][left:][:width])
    colour = codes[..., : 3 if codes.shape[2] > 2 else 1]
    colour[:] = rounded(colour * gain[..., None], np.iinfo(codes.dtype).max)
    return codes


class Closing:
    """How to make a source of `size` wrap around.

    It is worked out on the (h, w, channels) `guide`, a small picture of the source, and applied at
    any scale. `waves` are as in `Order`. Only a source that is `lit` has its lighting evened out. A
    material's maps have none.
    """

    def __init__(
        self, guide: Array, size: Shape, wraps: tuple[bool, bool], waves: Array | None, lit: bool
    ) -> None:
        brightness = guide[..., : 3 if guide.shape[2] > 2 else 1].mean(axis=2) + 1
        self._trends = [
            _trend(brightness.mean(axis=1 - k)) if lit and not wraps[k] else np.ones(1)
            for k in (0, 1)
        ]
        evened = guide * np.outer(*self._gains((guide.shape[0], guide.shape[1])))[..., None]
        features = order.features_of(evened)
        structure = order.structure_of(features)
        height, width = (
            size[k] if wraps[k] else order.best_length(structure, k, size[k], waves) for k in (0, 1)
        )
        self.size = height, width
        """The height and width of the source once it wraps around."""
        rows, columns = (
            Span(Axis(kept, 1, (side - kept) // 2 - 1))
            for kept, side in zip(self.size, size, strict=True)
        )
        self._seams = Seams(features, size, (rows, columns), lambda cell: np.divide(size, 2))

    def _gains(self, shape: Shape) -> tuple[Array, Array]:
        """The factors that even out the lighting, for each row and each column of `shape`."""
        down, across = (
            1 / np.clip(np.polyval(trend, np.linspace(-1, 1, side)), 1 / _MOST_GAIN, _MOST_GAIN)
            for trend, side in zip(self._trends, shape, strict=True)
        )
        return down.astype(np.float32), across.astype(np.float32)

    def closed(self, picture: Finite) -> Finite:
        """Make the source, at any scale, wrap around."""
        source, shape = picture.plane, picture.shape
        height, width = (
            max(1, round(kept * scaled_side / side))
            for kept, scaled_side, side in zip(self.size, shape, self._seams.size, strict=True)
        )
        scales = Fraction(height, self.size[0]), Fraction(width, self.size[1])
        evened = Cached(shape, partial(_evened, source, self._gains(shape)))
        patchwork = Patchwork(self._seams, evened, shape, scales)
        cached = Cached((height, width), partial(patchwork.render, work=Work()))
        return Finite(cached, (height, width))


def _trend(profile: Array) -> Array:
    """The coefficients of the parabola through a profile over -1..1, relative to its mean."""
    return np.polyfit(np.linspace(-1, 1, len(profile)), profile / profile.mean(), 2)
