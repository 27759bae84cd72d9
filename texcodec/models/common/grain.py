"""Noise in place of the fine coefficients of a picture that the quantiser made zero.

Released streams depend on every rounding of `grainy`.
"""

from dataclasses import replace

import numpy as np

from texcodec.models.common.picture import Picture
from texcodec.numerics import noise
from texcodec.signal import lifting
from texcodec.stream.fields import Late, Uniform

GRAIN_LEVELS = 3
"""The finest levels, each of three bands, that get grain."""
NO_GRAIN = (0,) * 3 * GRAIN_LEVELS
_STRENGTHS = 16
"""Values of a band's strength: the RMS of its noise, in 32nds of its quantiser step."""
_RESTORED_SHARE = 0.55
"""The share of the lost RMS that is put back as noise.

Tuned on the training textures: noise at full strength looks harsher than what it replaces.
"""
_DRAW_RMS = 104
"""The RMS of the difference between two random bytes."""

GRAIN = Late(Uniform(_STRENGTHS)[len(NO_GRAIN)])


def measure(exact: Picture, coded: Picture) -> tuple[int, ...]:
    """Return the strength of each band's grain, from a picture before and after quantising."""
    in_steps = exact.coefficients[0] * 256 / coded.steps()[0]
    lost = np.where(coded.coefficients[0] == 0, in_steps, np.nan)
    strengths = []
    for band in lifting.bands(exact.shape, exact.levels)[-len(NO_GRAIN) :]:
        values = lost[lifting.box(band)]
        values = values[~np.isnan(values)]
        size = 32 * _RESTORED_SHARE * np.sqrt(np.mean(values**2)) if values.size else 0
        strengths.append(min(round(size), _STRENGTHS - 1))
    return tuple(strengths)


def grainy(picture: Picture, strengths: tuple[int, ...], seed: int) -> np.ndarray:
    """Return the picture's (planes, h, w), with noise for the first plane's zero coefficients."""
    coefficients, steps = picture.coefficients.copy(), picture.steps()[0]
    finest = lifting.bands(picture.shape, picture.levels)[-len(NO_GRAIN) :]
    for index, (band, strength) in enumerate(zip(finest, strengths, strict=True)):
        box = lifting.box(band)
        values = coefficients[0][box]
        if not values.size:
            continue
        gains = _local_gains(values, picture.coefficients[0], band)
        draws = noise.integers(noise.key(seed, index), 2, *values.shape) % 256
        grains = (draws[0] - draws[1]) * strength * steps[box] // (_DRAW_RMS * 32 * 256)
        values += np.where(values == 0, grains * gains // 16, 0)
    return replace(picture, coefficients=coefficients).planes()


def _local_gains(values: np.ndarray, plane: np.ndarray, band: lifting.Band) -> np.ndarray:
    """Return a band's (h, w) gains on the grain, in 16ths: more beside nonzero coefficients."""
    coded = np.pad(values != 0, 1).astype(np.int64)
    top, left, height, width = band
    if min(height, width) > 1:
        rows, columns = (top + np.arange(height)) // 2, (left + np.arange(width)) // 2
        coded[1:-1, 1:-1] += plane[np.ix_(rows, columns)] != 0
    near = sum(coded[y : y + height, x : x + width] for y in range(3) for x in range(3))
    weight = 2 + np.minimum(near, 4)
    quiet = values == 0
    return 16 * weight * int(quiet.sum()) // max(int(weight[quiet].sum()), 1)
