"""Colours as amounts of light, which is how EXR and other float formats hold them."""

from collections.abc import Callable, Sequence

import numpy as np

from texcodec.files.arrays import has_alpha

REC_709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)
"""The CIE x and y of sRGB's red, green, blue and white."""
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
"""From XYZ to the cone responses that are scaled to adapt to another white."""


def _of_colour(curve: Callable[[np.ndarray], np.ndarray], pixels: np.ndarray) -> np.ndarray:
    """Apply a curve to all but the alpha of (h, w[, channels]) floats, clipped to 0..1."""
    out = pixels.astype(np.float32).clip(0, 1)
    colour = out[..., :-1] if out.ndim == 3 and has_alpha(out.shape[2]) else out
    colour[:] = curve(colour)
    return out


def to_srgb(pixels: np.ndarray) -> np.ndarray:
    """(h, w[, channels]) float32 in 0..1 with sRGB's curve, from linear floats."""
    return _of_colour(
        lambda v: np.where(v > 0.0031308, 1.055 * v ** (1 / 2.4) - 0.055, 12.92 * v), pixels
    )


def from_srgb(pixels: np.ndarray) -> np.ndarray:
    """The inverse of `to_srgb`."""
    return _of_colour(
        lambda v: np.where(v > 0.04045, ((v + 0.055) / 1.055) ** 2.4, v / 12.92), pixels
    )


def _xyz(x: float, y: float) -> np.ndarray:
    return np.array([x, y, 1 - x - y])


def to_xyz(chromaticities: Sequence[float]) -> np.ndarray:
    """The matrix from RGB with these primaries and this white to XYZ, in which white's Y is 1."""
    *primaries, white = (_xyz(*chromaticities[k : k + 2]) for k in range(0, 8, 2))
    columns = np.transpose(primaries)
    return columns * np.linalg.solve(columns, white / white[1])


def to_rec_709(chromaticities: Sequence[float], neutral: Sequence[float]) -> np.ndarray:
    """The matrix to sRGB's primaries, under which the CIE x and y of `neutral` become grey."""
    source, target = (_BRADFORD @ _xyz(*white) / white[1] for white in (neutral, REC_709[6:]))
    adapting = np.linalg.solve(_BRADFORD, (target / source)[:, None] * _BRADFORD)
    return np.linalg.solve(to_xyz(REC_709), adapting @ to_xyz(chromaticities))
