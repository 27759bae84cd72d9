"""A detail layer's parameters, and the strengths that they give on a base.

A *strength* is the logarithmic amount of noise, gain or sharpening in a block. The strengths are a
linear model of the base's own band energies. A few coded *fields*, one value to a block, are
further inputs that say what the base cannot. See docs/synthesis.md.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcodec.legacy.format_2.detail import bands
from texcodec.legacy.format_2.detail.bands import INSIDE, LEVELS, ORIENTATIONS, Corner
from texcodec.work import Work

Array = np.ndarray
FIELDS = 4
"""Two for the strength in all directions, one for across against down, one for the diagonals."""
BLOCK_INPUTS = 10
"""Inputs of the model for the mean over the orientations; see `Survey.block_inputs`."""
DIRECTION_INPUTS = 6
"""Inputs of the model for each orientation; see `Survey.direction_inputs`."""
NOISE_UNIT = 0.2
"""Code values. A noise of RMS a has the strength log(1 + a / unit); a gain g has log(1 + g)."""
MOST_NOISE = 64.0
"""Code values, RMS, in one band."""
MOST_GAIN = 3.0
"""The most that is added of a band, as a multiple of itself. It bounds the sharpening too."""
_TURNS = np.arange(ORIENTATIONS)[:, None, None] * (2 * np.pi / ORIENTATIONS)
"""Twice the angle of each orientation, in radians."""
UPRIGHT, SLANTED, STRAIGHT = (
    wave.round().astype(np.float32) for wave in (np.cos(_TURNS), np.sin(_TURNS), np.cos(2 * _TURNS))
)
"""(orientations, 1, 1) patterns of 1, 0 and -1: across against down, one diagonal against the
other, and both axes against both diagonals."""
_FAINT = 0.1
"""Added to an energy before its logarithm is taken."""


def output_count(channels: int) -> int:
    """Each level's noise, each level's gain, the sharpening, and two noises to a chroma plane."""
    return 2 * LEVELS + 1 + (4 if channels == 3 else 0)


@dataclass(frozen=True)
class Detail:
    block_weights: Array
    """(outputs, BLOCK_INPUTS), for the mean over the orientations."""
    direction_weights: Array
    """(2 * LEVELS, DIRECTION_INPUTS), for each orientation's distance from that mean."""
    fields: Array
    """(FIELDS, rows, columns)."""
    clean: Array
    """(rows, columns), true at blocks that are left exactly as they are."""


def smoothed(blocks: Array) -> Array:
    """Filter (..., rows, columns) by 1/4, 1/2, 1/4 along both axes of the grid."""
    for axis in (-2, -1):
        blocks = ndimage.correlate1d(blocks, [0.25, 0.5, 0.25], axis, mode="nearest")
    return blocks


@dataclass(frozen=True)
class Survey:
    """What both the encoder and the decoder measure in the base."""

    energies: Array
    """(levels, orientations, rows, columns), smoothed."""
    brightness: Array
    """(rows, columns), from -1 to 1."""
    evenness: Array
    """(rows, columns): about 0 in texture, and below that where the energy is in an edge."""

    @classmethod
    def of(cls, base: Array, work: Work) -> "Survey":
        def measure(corner: Corner) -> Array:
            luma = bands.planes_at(base, corner)[0]
            squares = np.square(bands.filtered(luma, bands.filters()[0])[INSIDE])
            size = np.sqrt(np.sqrt(squares[:3].sum(axis=(0, 1)) + 1))
            others = bands.block_means(np.array([luma[INSIDE], size]))
            return np.concatenate([*bands.block_means(squares), others])

        means = smoothed(bands.by_block(measure, base.shape, work))
        energies = means[:-2].reshape(LEVELS, ORIENTATIONS, *means.shape[1:])
        evenness = np.log(means[-1] ** 4 / (energies[:3].sum(axis=(0, 1)) + 1))
        return cls(energies, means[-2] / 128 - 1, evenness)

    def block_inputs(self, fields: Array) -> Array:
        """(BLOCK_INPUTS, rows, columns): the inputs for the mean over the orientations."""
        levels = np.log(self.energies.sum(axis=1) + _FAINT) / 2
        light, one = 2 * self.brightness, np.ones_like(self.brightness)
        steps = 2 * np.diff(levels, axis=0)
        return np.array([*fields[:2], 2 * self.evenness, light, light**2, *steps, levels[2], one])

    def direction_inputs(self, fields: Array, level: int) -> Array:
        """(DIRECTION_INPUTS, orientations, rows, columns): the inputs for one level's bands."""
        beside = level + 1 if level < LEVELS - 1 else level - 1
        logs = np.log(self.energies[[level, beside]] + _FAINT)
        logs -= logs.mean(axis=1, keepdims=True)
        patterns = UPRIGHT * fields[2], SLANTED * fields[3], UPRIGHT, STRAIGHT
        return np.array(np.broadcast_arrays(*patterns, *logs))


def strengths(detail: Detail, survey: Survey) -> tuple[Array, Array]:
    """Evaluate the linear model.

    Return (2 * levels, orientations, rows, columns) of luma's noise and then its gain, and (1 or 5,
    rows, columns) of the sharpening and any chroma noise.
    """
    means = np.einsum("oi,iyx->oyx", detail.block_weights, survey.block_inputs(detail.fields))
    luma = [
        mean + np.einsum("i,ikyx->kyx", weights, survey.direction_inputs(detail.fields, n % LEVELS))
        for n, (mean, weights) in enumerate(zip(means, detail.direction_weights, strict=False))
    ]
    return np.array(luma), means[2 * LEVELS :]
