"""How soon an error of the normals shows in reflections, as orange peel."""

import numpy as np

_GLOSSY, _MATT = 0.3, 0.45
"""The roughness up to which a ripple counts in full, and that from which it does not count."""
_METAL_SHINE = 0.35
"""Metal has no diffuse light, so it shows highlights as if its roughness were so much lower."""
_RIPPLE, _HIDING = 0.4, 1.7
"""The RMS ripple that shows: so many degrees, and so many times the source's own bumps.

Rounding to 8 bits twice gives 0.26 degrees.
"""
_USUAL_RIPPLE = 2.7
"""Degrees. Where a ripple shows sooner, the normals get as much more care."""


def glossiness(roughness: np.ndarray) -> np.ndarray:
    """How much a ripple counts, from 0 to 1."""
    return np.clip((_MATT - roughness) / (_MATT - _GLOSSY), 0, 1)


def as_dielectric(roughness: np.ndarray, metalness: np.ndarray) -> np.ndarray:
    """The roughness at which paint shows the highlight along a bevel as plainly."""
    return roughness - _METAL_SHINE * metalness


def least_ripple(bumps: np.ndarray) -> np.ndarray:
    """The RMS ripple that shows on full gloss, beside the source's own bumps. Both are degrees."""
    return np.hypot(_RIPPLE, _HIDING * bumps)


def ripple_care(gloss: np.ndarray, bumps: np.ndarray) -> np.ndarray:
    """How many times finer than usual such normals are to be coded."""
    return np.maximum(gloss * _USUAL_RIPPLE / least_ripple(bumps), 1)
