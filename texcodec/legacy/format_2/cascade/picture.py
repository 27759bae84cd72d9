"""A picture that wraps around, as quantised wavelet packets: a layout, or a pattern's cell."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Shape
from texcodec.legacy.format_2.cascade import packets
from texcodec.legacy.format_2.cascade.packet_coder import Packets
from texcodec.signal.colour import Colour

STEPS = range(1024)
"""A quantiser's step in code values is 2 ** (step / 32) / 16."""
TILTS = range(16)
"""The values of `Picture.tilt`."""
_LATER_PLANES = 0.7
"""A later plane's step in code values, over the first's. Tuned on the training textures."""


@dataclass(frozen=True)
class Picture:
    shape: Shape
    colour: Colour
    step: int
    tilt: int
    """Sixteenths of an octave by which each level's step is finer than that of the level below."""
    integers: list[list[Packets]]
    """By plane and band."""

    def pixels(self) -> np.ndarray:
        """(h, w, channels) float32 code values."""
        bands = packets.bands(self.shape)
        sizes = step_sizes(self.colour, bands, self.step, self.tilt)
        out = np.empty((*self.shape, len(self.colour.mean)), np.float32)
        planes = np.zeros((len(self.integers), *self.shape), np.float32)
        for plane, integers, steps in zip(planes, self.integers, sizes, strict=True):
            floats = ([values.astype(np.float32) for values in parts] for parts in integers)
            rows = zip(bands, floats, steps, strict=True)
            plane[:] = packets.idwt(
                [packets.merge(parts, band) * step for band, parts, step in rows]
            )
        for channel, row in enumerate(self.colour.mixing.astype(np.float32)):
            out[..., channel] = np.einsum("p,pyx->yx", row, planes) + self.colour.mean[channel]
        return out


def step_sizes(colour: Colour, bands: list[packets.Band], step: int, tilt: int) -> np.ndarray:
    """Return the (planes, bands) float32 quantiser steps, in each plane's standard deviations."""
    levels = np.minimum([band.level - (band.orientation > 0) for band in bands], 4)
    by_band = 2 ** (step / 32 - 4 - tilt / 16 * levels)
    by_plane = np.where(np.arange(len(colour.order)), _LATER_PLANES, 1) / colour.spreads
    return np.outer(by_plane, by_band).astype(np.float32)
