"""What a surface is planned on: a picture's planes, and what they look like."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from texcodec.datatypes import Shape

Array = np.ndarray
_GUIDE_PIXELS = 110_000
"""The guide is the first octave that is no larger, and has no side over `_LONGEST_GUIDE`."""
_LONGEST_GUIDE = 1024
_LEAST_FLAT = 0.2
"""The share of a channel that must lie at the ends of its range for it to count as a mask."""


@dataclass(frozen=True)
class Source:
    shape: Shape
    wraps: tuple[bool, bool]
    octave: Callable[[int], Iterable[Array]]
    """The (h, w) planes after so many halvings."""
    mixing: Array
    """(channels, planes): what a plane's value adds to each channel, in 8-bit code values."""
    offsets: Array
    """(channels,): their values where all planes are 0."""
    in_palette: Array
    """(channels,) bool: whether each takes only a few values."""
    in_normal: Array
    """Likewise, whether it is a normal's x or y."""
    has_labels: bool
    """Whether a map is of a few colours, so that a blend of two would be a third."""
    waves: Array | None
    """As in `Order`."""
    is_woven: bool
    """Whether strips run right through it, both ways."""
    lit: bool
    """Whether there may be lighting to even out. A material has none."""

    @cached_property
    def guide_octave(self) -> int:
        octave, (height, width) = 0, self.shape
        while height * width > _GUIDE_PIXELS or max(height, width) > _LONGEST_GUIDE:
            octave, height, width = octave + 1, -(-height // 2), -(-width // 2)
        return octave

    @property
    def grid(self) -> int:
        """Free shifts and lengths are multiples of this, which keeps them whole in halvings."""
        return min(4 << self.guide_octave, 1 << max(min(self.shape).bit_length() - 5, 0))

    @cached_property
    def guide(self) -> Array:
        """(planes, h, w) float32."""
        return np.array(list(self.octave(self.guide_octave)), np.float32)

    def look(self, planes: Array) -> Array:
        """The (h, w, channels) of some planes, less their means."""
        centred = planes - planes.mean(axis=(1, 2), keepdims=True)
        return np.einsum("pyx,cp->yxc", centred, self.mixing).astype(np.float32)

    @cached_property
    def levelled(self) -> Array:
        """(planes,) bool: whether a plane may take values that the source does not have there.

        A palette would give them another colour, and a mask would get a haze. Normals need none.
        """
        values = np.einsum("pyx,cp->cyx", self.guide, self.mixing) + self.offsets[:, None, None]
        is_mask = np.mean((values < 1) | (values > 254), axis=(1, 2)) > _LEAST_FLAT
        kept = self.mixing[self.in_palette | is_mask].any(axis=0)
        return ~kept & self.mixing[~self.in_normal].any(axis=0)
