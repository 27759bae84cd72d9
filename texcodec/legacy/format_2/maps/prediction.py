"""How a material's fields follow from its *core*, the one texture that the stream holds.

The core has the colour; the *relief*, a height whose spectrum is tilted to be that of its own
slopes; perhaps the *curl*, the part of the normals that is no height's slope; and the *residual* of
each other field, which is what cannot be predicted of it, where that matters.

A field is predicted band by band, as a weighted sum of *features*: the colour, the relief, the
normals, and the fields before it. *Levels* are the (bands,) RMS amplitudes of a field, as whole
steps of attenuation. See docs/older_formats.md.
"""

from dataclasses import dataclass

import numpy as np

from texcodec.legacy.format_2.maps.curves import Curve

WEIGHT_STEPS = 16
"""Quantiser steps to a weight of 1."""
ANISOTROPY_STEPS = 8
"""Quantiser steps to an anisotropy of 1; see `Bands.anisotropy`."""
TRIM_STEPS = 64
"""Quantiser steps to a shear or a steepening of 1."""
TRIMS = range(-24, 25)
"""The values that a shear or a steepening may take."""
LEVELS_PER_OCTAVE = 6
"""Levels to a halving of the amplitude, so that one is about a decibel."""
QUIETEST = 20 * LEVELS_PER_OCTAVE
"""The largest level."""


@dataclass(frozen=True)
class Relief:
    """How the x, y and z of the normals follow from the core."""

    y_down: bool
    """The green channel follows DirectX."""
    levels: np.ndarray
    anisotropy: np.ndarray
    """(2, bands), in `ANISOTROPY_STEPS`."""
    curl: np.ndarray | None
    """The levels of the part of x and y that is no height's slope, if the core holds it."""
    x: Curve
    y: Curve
    """The histograms of the normals' x and y."""
    tilt: Curve
    """The histogram of the angle from upright. The largest code value is 180 degrees."""
    z_levels: np.ndarray
    shear: int = 0
    """How much of y is added to x, and of x to y, in `TRIM_STEPS`."""
    steepening: int = 0
    """How much steeper the dark places are, in `TRIM_STEPS` for a standard deviation."""


@dataclass(frozen=True)
class Predicted:
    """How one further field follows from the features before it, and from its residual."""

    levels: np.ndarray
    weights: np.ndarray
    """(earlier features, bands), in `WEIGHT_STEPS` and between bands of unit RMS."""
    residual: np.ndarray
    """The levels of what the features leave unexplained."""
    anisotropy: np.ndarray
    """(2, bands) of the residual, in `ANISOTROPY_STEPS`."""
    in_core: bool
    """Whether the core holds the residual. If not, it is synthesised as noise."""
    curve: Curve
    step: int
    """The mean step between neighbouring pixels, as a level below the range of code values."""


@dataclass(frozen=True)
class Prediction:
    """Everything besides the core that a decoder needs to make the fields."""

    bands: int
    colours: list[np.ndarray]
    """The levels of the luminance and of the colour differences: 0, 1 or 3 of them."""
    relief: Relief | None
    others: list[Predicted]

    @property
    def core_channels(self) -> int:
        relief = 1 + (self.relief.curl is not None) if self.relief else 0
        return 3 * bool(self.colours) + relief + sum(field.in_core for field in self.others)

    @property
    def curves(self) -> list[Curve | None]:
        """The histogram of each field. None for those of the colour and the relief."""
        first = len(self.colours) + 3 * bool(self.relief)
        return [*[None] * first, *(field.curve for field in self.others)]


def levels_of(amplitudes: np.ndarray, total: float) -> np.ndarray:
    """Each band's RMS as sixths of an octave below `total`."""
    octaves = -np.log2(np.maximum(amplitudes / max(total, 1e-20), 1e-9))
    return np.clip(np.round(LEVELS_PER_OCTAVE * octaves), 0, QUIETEST).astype(int)


def amplitudes_of(levels: np.ndarray) -> np.ndarray:
    """The inverse of `levels_of`, for a total of 1."""
    return 2.0 ** (-levels / LEVELS_PER_OCTAVE)
