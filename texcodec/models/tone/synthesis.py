"""A tone put onto a texture's code values, pixel by pixel and in integers."""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.common import palettes
from texcodec.models.common.lighting import colour_of
from texcodec.models.tone.parameters import AlphaLevels, Tone

GAIN_BITS = 23
"""Fractional bits of a gain."""
_THIRD = 21845
"""A third of 256 squared: the mean square of a coordinate in -256..256."""


def gains(lighting: tuple[int, ...], shape: Shape, rows: slice = slice(None)) -> np.ndarray:
    """Return the lighting's (rows, width, 1) fixed-point gains, from a half to two."""
    y, x = ((2 * np.arange(side) + 1) * 256 // side - 256 for side in shape)
    y = y[rows, None]
    terms = 256 * y, 256 * x, y * x, y * y - _THIRD, x * x - _THIRD
    surface = sum(weight * term for weight, term in zip(lighting, terms, strict=True))
    total = (1 << GAIN_BITS) + surface
    return np.clip(total, 1 << GAIN_BITS - 1, 2 << GAIN_BITS)[..., None]


def relit(layout: np.ndarray, tone: Tone | None) -> np.ndarray:
    """Put the source's lighting back on its (h, w, channels) layout."""
    if not tone or not tone.lighting:
        return layout
    out, shape = layout.copy(), (layout.shape[0], layout.shape[1])
    lit = colour_of(out) * gains(tone.lighting, shape) + (1 << GAIN_BITS - 1) >> GAIN_BITS
    colour_of(out)[:] = np.minimum(lit, np.iinfo(out.dtype).max)
    return out


def _alpha_table(levels: AlphaLevels, peak: int) -> np.ndarray:
    """Return the (peak + 1,) table that maps a decoded alpha to the output's."""
    width = max(levels.high - levels.low, 1)
    risen = np.clip(np.arange(peak + 1) - levels.low, 0, width)
    return levels.least + (risen * (levels.largest - levels.least) + width // 2) // width


def finished(codes: np.ndarray, tone: Tone | None) -> np.ndarray:
    """Apply the alpha's levels and the palette to (..., channels) code values, maybe in place."""
    if tone and tone.alpha:
        table = _alpha_table(tone.alpha, np.iinfo(codes.dtype).max).astype(codes.dtype)
        codes[..., -1] = table[codes[..., -1]]
    return palettes.snapped(codes, tone.palette) if tone and tone.palette is not None else codes
