"""The two sides of a fill, its target and its source, each under its own light."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Box
from texcodec.editing import matching
from texcodec.editing.backdrop import Backdrop
from texcodec.editing.holes import within
from texcodec.models.common.lighting import Lighting, colour_of

Array = np.ndarray


@dataclass(frozen=True)
class Picture:
    """(h, w, channels) code values, the (h, w) mask of those that are known, and their lighting."""

    pixels: Array
    known: Array
    corner: tuple[int, int]
    """Its top and left in the coordinates of `lighting`."""
    lighting: Lighting | Backdrop

    def tints(self, box: Box, step: int = 1) -> Array:
        """(h, w, 1) or (h, w, colours): the light at every `step`-th pixel of a box."""
        return self.lighting.at((self.corner[0] + box[0], self.corner[1] + box[1], *box[2:]), step)

    def light(self, box: Box, step: int = 1) -> Array:
        """(h, w, 1): the brightness of that."""
        tints = self.tints(box, step)
        return tints if tints.shape[2] == 1 else tints.mean(axis=2, keepdims=True)

    def features(self, step: int) -> tuple[Array, Array]:
        light = self.light((0, 0, self.known.shape[0], self.known.shape[1]), step)
        return matching.features_of(self.pixels, self.known, step, light)

    def taken(self, box: Box, tints: Array) -> Array:
        """A box as float32, with its light exchanged for `tints`."""
        values = within(self.pixels, box).astype(np.float32)
        colour_of(values)[:] *= tints / self.tints(box)
        return values
