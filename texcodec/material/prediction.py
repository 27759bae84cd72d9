"""How a material's fields follow from its *core*, the one texture that the stream holds.

The core has the colour; the *relief*, a height whose spectrum is tilted to be that of its own
slopes; and what cannot be predicted of each other field, where that matters. See docs/format.md.
"""

from dataclasses import dataclass

import numpy as np

from texcodec.errors import damaged
from texcodec.material import curves
from texcodec.material.curves import Curve
from texcodec.stream.rangecoder import Coder

WEIGHT_STEPS = 16
ANISOTROPY_STEPS = 8
TRIM_STEPS = 64
TRIMS = range(-24, 25)
_LEVELS_PER_OCTAVE = 6
_QUIETEST = 20 * _LEVELS_PER_OCTAVE
_LARGEST_WEIGHT = 4 * WEIGHT_STEPS


@dataclass(frozen=True)
class Relief:
    y_down: bool
    """The green channel follows DirectX."""
    levels: np.ndarray
    anisotropy: np.ndarray
    """(2, bands), in `ANISOTROPY_STEPS`."""
    curl: np.ndarray | None
    """The levels of the part of x and y that is no height's slope, if the core holds it."""
    x: Curve
    y: Curve
    tilt: Curve
    """Of the angle from the surface's own normal; the largest code value is 180 degrees."""
    z_levels: np.ndarray
    shear: int = 0
    """How much of y is added to x, and of x to y, in `TRIM_STEPS`."""
    steepening: int = 0
    """How much steeper the dark places are, in `TRIM_STEPS` for a standard deviation."""


@dataclass(frozen=True)
class Predicted:
    levels: np.ndarray
    weights: np.ndarray
    """(earlier features, bands), in `WEIGHT_STEPS` and between bands of unit RMS."""
    residual: np.ndarray
    """The levels of what the features leave."""
    anisotropy: np.ndarray
    """Of that."""
    in_core: bool
    """If not, the residual is noise."""
    curve: Curve
    step: int
    """The mean step between neighbouring pixels, as a level below the range of code values."""


@dataclass(frozen=True)
class Prediction:
    bands: int
    colours: list[np.ndarray]
    """The levels of the luminance and of the colour differences: 0, 1 or 3 of them."""
    relief: Relief | None
    others: list[Predicted]

    @property
    def core_channels(self) -> int:
        relief = 1 + (self.relief.curl is not None) if self.relief else 0
        return 3 * bool(self.colours) + relief + sum(own.in_core for own in self.others)

    @property
    def curves(self) -> list[Curve | None]:
        """By field."""
        first = len(self.colours) + 3 * bool(self.relief)
        return [*[None] * first, *(own.curve for own in self.others)]


def levels_of(amplitudes: np.ndarray, total: float) -> np.ndarray:
    """Each band's RMS as sixths of an octave below `total`."""
    octaves = -np.log2(np.maximum(amplitudes / max(total, 1e-20), 1e-9))
    return np.clip(np.round(_LEVELS_PER_OCTAVE * octaves), 0, _QUIETEST).astype(int)


def amplitudes_of(levels: np.ndarray) -> np.ndarray:
    return 2.0 ** (-levels / _LEVELS_PER_OCTAVE)


def _code_run(coder: Coder, given: np.ndarray, start: int, scale: int, bounds: range) -> np.ndarray:
    """Each number by its difference from the one before."""
    values = [start]
    for value in given.tolist():
        values.append(values[-1] + coder.student(value - values[-1], scale))
        if values[-1] not in bounds:
            raise damaged("one of its maps is predicted in an impossible way")
    return np.array(values[1:])


def _code_levels(coder: Coder, given: np.ndarray) -> np.ndarray:
    return _code_run(coder, given, 2 * _LEVELS_PER_OCTAVE, 6, range(_QUIETEST + 1))


def _code_anisotropy(coder: Coder, given: np.ndarray) -> np.ndarray:
    bounds = range(-3 * ANISOTROPY_STEPS, 3 * ANISOTROPY_STEPS + 1)
    return np.array([_code_run(coder, row, 0, 0, bounds) for row in given])


def _code_relief(coder: Coder, given: Relief | None, zeros: np.ndarray) -> Relief:
    blank = Curve(0, 0, ())
    given = given or Relief(False, zeros, np.array([zeros] * 2), None, blank, blank, blank, zeros)
    y_down = bool(coder.bit(given.y_down))
    levels, curl = _code_levels(coder, given.levels), None
    anisotropy = _code_anisotropy(coder, given.anisotropy)
    if coder.bit(given.curl is not None):
        curl = _code_levels(coder, zeros if given.curl is None else given.curl)
    x, y, tilt = (curves.code(coder, own) for own in (given.x, given.y, given.tilt))
    z_levels = _code_levels(coder, given.z_levels)
    shear, steepening = (
        TRIMS[coder.uniform(TRIMS.index(own), len(TRIMS))]
        for own in (given.shear, given.steepening)
    )
    return Relief(y_down, levels, anisotropy, curl, x, y, tilt, z_levels, shear, steepening)


def _code_predicted(
    coder: Coder, given: Predicted | None, features: int, zeros: np.ndarray
) -> Predicted:
    weights = np.zeros((features, len(zeros)), int)
    given = given or Predicted(
        zeros, weights, zeros, np.array([zeros] * 2), False, Curve(0, 0, ()), 0
    )
    levels, residual = (_code_levels(coder, own) for own in (given.levels, given.residual))
    anisotropy = _code_anisotropy(coder, given.anisotropy)
    for feature, row in enumerate(given.weights):
        if coder.bit(row.any()):
            bounds = range(-_LARGEST_WEIGHT, _LARGEST_WEIGHT + 1)
            weights[feature] = _code_run(coder, row, 0, 2, bounds)
    in_core, curve = bool(coder.bit(given.in_core)), curves.code(coder, given.curve)
    step = coder.uniform(given.step, _QUIETEST + 1)
    return Predicted(levels, weights, residual, anisotropy, in_core, curve, step)


def code(coder: Coder, given: Prediction | None, fields: int, bands: int) -> Prediction:
    """Write the prediction of so many fields, or read it."""
    zeros = np.zeros(bands, int)
    count = (0, 1, 3)[coder.uniform(min(len(given.colours), 2) if given else 0, 3)]
    colours = [_code_levels(coder, given.colours[k] if given else zeros) for k in range(count)]
    relief = None
    if coder.bit(bool(given and given.relief)):
        relief = _code_relief(coder, given.relief if given else None, zeros)
    if (left := fields - count - 3 * bool(relief)) < 0:
        raise damaged("it predicts more channels than its maps have")
    features = count + 4 * bool(relief)
    others = [
        _code_predicted(coder, given.others[k] if given else None, features + k, zeros)
        for k in range(left)
    ]
    return Prediction(bands, colours, relief, others)
