"""What a base has lost of its source, and the noise, gain and sharpening to stand in for it.

Putting back all the lost energy as noise looks worse than putting back part of it. How much, in
each octave, was tuned on the training photographs; see docs/synthesis.md.
"""

import numpy as np

from texcodec.legacy.format_2.detail import bands
from texcodec.legacy.format_2.detail.bands import INSIDE, LEVELS, ORIENTATIONS, Corner
from texcodec.legacy.format_2.detail.parameters import MOST_GAIN, NOISE_UNIT, smoothed
from texcodec.work import Work

Array = np.ndarray
_NOISE = (1.6, 1.6, 1.85, 2.0)
"""Noise, over the lost amplitude, before the powers below. Each tuple has a value to a level."""
_EVEN_POWER = (1.2, 1.3, 0.4, 0.9)
"""Less noise where the error is in a few pixels, as it is at an edge."""
_TOTAL_POWER = (-0.36, -0.05, -0.49, -0.44)
"""Faint grain comes back more fully than strong texture."""
_LOST_POWER = (0.75, 1.7, 1.6, 0.2)
"""Less noise where the base has kept much of the band."""
_GAIN = (0.14, 0.33, 0.13, 0.78)
"""The share of the lost amplitude that comes back as contrast."""
_GAIN_EVEN_POWER = (-0.6, -0.5, -0.32, -0.03)
"""More contrast at edges."""
_GAIN_TOTAL_POWER = (0.05, 0.1, 0.3, 0.15)
"""More contrast in strong texture."""
_CHROMA_NOISE = (1.0, 0.6, 0.1, 0.36)
"""Noise over the lost amplitude, for the two bands of one chroma plane and then the other's."""
_MOST_NOISE_SHARE = 1.05
"""The most noise, over the lost amplitude."""
_SHARPENING = 2.2
"""The amount of sharpening where the two finest levels are wholly lost."""
_GAUSSIAN = 2.2
"""A Gaussian's variance over the fourth power of the mean of its absolute value's root."""
_TINY = 1e-4
"""Added to energies that are divided by."""


def _measured(source: Array, base: Array, work: Work) -> Array:
    """(3, bands, rows, columns): the energy of the source, of the base and of the error.

    The last is an estimate that a few large values hardly move. Luma's bands come first.
    """

    def split(codes: Array, corner: Corner) -> Array:
        planes, (luma, chroma) = bands.planes_at(codes, corner), bands.filters()
        groups = list(bands.filtered(planes[0], luma))
        groups += [bands.filtered(plane, chroma) for plane in planes[1:]]
        return np.concatenate([group[INSIDE] for group in groups])

    def measure(corner: Corner) -> Array:
        source_bands, base_bands = split(source, corner), split(base, corner)
        errors = np.sqrt(np.abs(source_bands - base_bands))
        values = np.square(source_bands), np.square(base_bands), errors
        return np.array([bands.block_means(value) for value in values])

    energies = smoothed(bands.by_block(measure, source.shape, work))
    energies[2] = _GAUSSIAN * energies[2] ** 4
    return energies


def _by_level(values: tuple[float, ...]) -> Array:
    return np.array(values, np.float32)[:, None, None, None]


def wanted_strengths(source: Array, base: Array, work: Work) -> tuple[Array, Array]:
    """The strengths that would make up for the base's losses, shaped as `parameters.strengths`."""
    source_energy, kept, robust_error = _measured(source, base, work)
    lost = np.maximum(source_energy - kept, 0) + _TINY
    count, grid = LEVELS * ORIENTATIONS, lost.shape[1:]
    chroma = np.sqrt(np.minimum(lost, robust_error)[count:])
    chroma *= np.reshape(_CHROMA_NOISE[: len(chroma)], (-1, 1, 1))
    lost, kept, robust_error = (
        v[:count].reshape(LEVELS, ORIENTATIONS, *grid) for v in (lost, kept, robust_error)
    )
    robust_error = np.minimum(robust_error + _TINY, 1.5 * lost)
    evenness, total = robust_error / lost, robust_error.sum(axis=(0, 1)) + 0.1
    noise = _by_level(_NOISE) * np.sqrt(lost) * evenness ** _by_level(_EVEN_POWER)
    noise *= total ** _by_level(_TOTAL_POWER) * (lost / (lost + kept)) ** _by_level(_LOST_POWER)
    noise = np.minimum(noise, _MOST_NOISE_SHARE * np.sqrt(lost))
    gain = _by_level(_GAIN) * (np.sqrt(1 + lost / (kept + 0.2 * lost)) - 1)
    gain *= evenness ** _by_level(_GAIN_EVEN_POWER) * total ** _by_level(_GAIN_TOTAL_POWER)
    gain = np.minimum(gain, MOST_GAIN)
    sharpening = _SHARPENING * lost[:2].sum(axis=(0, 1)) / ((lost + kept)[:2].sum(axis=(0, 1)) + 10)
    luma, others = [*(noise / NOISE_UNIT), *gain], [sharpening, *(chroma / NOISE_UNIT)]
    return np.log1p(luma), np.log1p(others)
