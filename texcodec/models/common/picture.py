"""A small picture as quantised integer wavelet bands.

Released streams depend on every rounding here.
"""

from dataclasses import dataclass

import numpy as np

from texcodec.signal import decorrelation, lifting
from texcodec.signal.decorrelation import Decorrelation

LOSSLESS = 0
"""The value of `Picture.step` that means no quantising."""
STEPS = range(1024)
"""The values of `Picture.step`. After `LOSSLESS`: 32nds of an octave, from 1/16 code value up."""
MOST_LEVELS = 5
LONGEST_SIDE = 1024
"""Pixels."""
_FRACTION = 4
"""Extra bits that keep the rounding of the lifting steps below a lossy picture's error."""
PLANE_STEPS = 16
"""The number of values that an entry of `Picture.coarser` may take."""
EVEN_PLANE = 4
"""The value of `Picture.coarser` that leaves the step as it is."""
_LEVEL_GAIN = 13
"""32nds of an octave by which one level of the lifting amplifies its low band."""
_PARABOLA_BITS = 10
"""Fractional bits of the parabola with which `_step_size` approximates a power of two."""
_LINEAR_TERM = 5376
"""With `_SQUARE_TERM`, it makes the parabola double over the 32 parts of an octave."""
_SQUARE_TERM = 88


@dataclass(frozen=True)
class Picture:
    colour: Decorrelation
    peak: int
    levels: int
    coefficients: np.ndarray
    """(planes, h, w) as `lifting.dwt` lays them out, with `fraction` extra bits."""
    step: int = LOSSLESS
    coarser: tuple[int, ...] = ()
    """For each plane, `EVEN_PLANE` plus the half octaves by which its step is above `step`."""

    @property
    def fraction(self) -> int:
        return 0 if self.step == LOSSLESS else _FRACTION

    @property
    def shape(self) -> tuple[int, int]:
        return self.coefficients.shape[1], self.coefficients.shape[2]

    def planes(self) -> np.ndarray:
        return lifting.idwt(self.coefficients, self.levels)

    def pixels(self) -> np.ndarray:
        return self.colour.pixels(self.planes(), self.fraction, self.peak)

    def steps(self) -> np.ndarray:
        """Return the (planes, h, w) quantiser steps of the coefficients, in 256ths."""
        out = np.full(self.coefficients.shape, 256, np.int64)
        if self.step != LOSSLESS:
            for index, band in enumerate(lifting.bands(self.shape, self.levels)):
                for plane, coarser in enumerate(self.coarser):
                    of_band = self.step + _band_step(index, self.levels)
                    exponent = of_band + 16 * (coarser - EVEN_PLANE)
                    out[plane][lifting.box(band)] = _step_size(max(exponent, 0))
        return out


def _band_step(index: int, levels: int) -> int:
    """32nds of an octave that even out the bands' gains, so that all errors weigh the same."""
    if index == 0:
        return -_LEVEL_GAIN * levels
    level, is_diagonal = levels - 1 - (index - 1) // 3, index % 3 == 0
    return _LEVEL_GAIN * (is_diagonal - level)


def _step_size(index: int) -> int:
    """About 256 * 2 ** (index / 32), in integers: a parabola through each octave."""
    octave, part = divmod(index, 32)
    mantissa = (256 << _PARABOLA_BITS) + _LINEAR_TERM * part + _SQUARE_TERM * part * part
    return (mantissa << octave) >> _PARABOLA_BITS


def transform(pixels: np.ndarray, levels: int, lossless: bool, chroma: int = 0) -> Picture:
    """Transform (h, w, channels) code values into an unquantised picture.

    Later planes will get steps `chroma` half octaves coarser than those that equalise the error.
    """
    colour = decorrelation.fit(pixels.reshape(-1, pixels.shape[2]))
    gains = colour.gains()
    later = np.arange(len(gains)) > 0
    halves = np.round(2 * np.log2(gains[0] / gains)) + EVEN_PLANE + chroma * later
    coarser = tuple(np.clip(halves, 0, PLANE_STEPS - 1).astype(int).tolist())
    coefficients = lifting.dwt(colour.planes(pixels, 0 if lossless else _FRACTION), levels)
    peak = int(np.iinfo(pixels.dtype).max)
    return Picture(colour, peak, levels, coefficients, LOSSLESS if lossless else 1, coarser)
