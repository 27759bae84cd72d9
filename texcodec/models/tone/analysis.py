"""Finding a source's tone."""

import numpy as np

from texcodec.datatypes import Sample, rounded
from texcodec.models.common.lighting import Lighting, colour_of
from texcodec.models.tone.parameters import AlphaLevels
from texcodec.models.tone.syntax import LARGEST_WEIGHT
from texcodec.models.tone.synthesis import GAIN_BITS, gains

_WEIGHT_STEPS = 128
"""A lighting's weights are stored in units of one over this."""
_SHORTEST_LIT = 64
"""Pixels. In a shorter side, light cannot be told from the texture's own shapes."""
_UNEVEN = 0.1
"""Lighting is taken out only if the RMS change of its gain is at least this."""
_LEAST_TRUST = 0.75
"""The least `Lighting.trust` of lighting that is taken out.

With this and `_UNEVEN`, 4% of the training textures count as unevenly lit as they are, and 90% once
uneven light is put on them.
"""
_MEAN_SQUARES = (1 / 3, 1 / 3, 1 / 9, 4 / 45, 4 / 45)
"""The mean square of each of the lighting's five terms over the image."""
_STRIP = 256
"""Rows that are evened at once."""


def find_lighting(sample: Sample) -> tuple[int, ...] | None:
    """Return a `Tone.lighting` if a broad gradient or a vignette stands out from the texture."""
    if min(sample.shape) < _SHORTEST_LIT or sample.pixels.shape[2] > 4:
        return None
    outside = np.broadcast_to(False, sample.shape) if sample.mask is None else ~sample.mask
    fitted = Lighting.of(sample.pixels, outside, (0, 0, *sample.shape))
    if fitted.trust < _LEAST_TRUST:
        return None
    # The weights are shrunk by the trust, and here the whole of the gradient is to go.
    level = 1 + (fitted.weights[0] - 1) / fitted.trust
    weights = np.array(fitted.weights[1:]) / fitted.trust / level
    if np.dot(weights**2, _MEAN_SQUARES) < _UNEVEN**2:
        return None
    integers = np.clip(np.round(weights * _WEIGHT_STEPS), -LARGEST_WEIGHT, LARGEST_WEIGHT)
    return tuple(integers.astype(int).tolist())


def evened(sample: Sample, lighting: tuple[int, ...]) -> Sample:
    """Return the sample with its lighting divided out."""
    pixels = sample.pixels.copy()
    for top in range(0, len(pixels), _STRIP):
        colour = colour_of(pixels[rows := slice(top, top + _STRIP)])
        colour[:] = rounded(
            colour * (2**GAIN_BITS / gains(lighting, sample.shape, rows)), sample.peak
        )
    return Sample(pixels, sample.mask)


def alpha_levels(source: np.ndarray, decoded: np.ndarray) -> AlphaLevels:
    """Return levels that make as many `decoded` alphas least and largest as the `source` has."""
    least, largest, ranked = int(source.min()), int(source.max()), np.sort(decoded, axis=None)
    lowest, highest = (np.mean(source == level) for level in (least, largest))
    last = len(ranked) - 1
    low, high = int(ranked[int(lowest * last)]), int(ranked[last - int(highest * last)])
    if lowest + highest > 1 - 1e-9:  # two levels: cut where the decode has the source's shares
        cuts = np.unique(ranked)
        shares = np.searchsorted(ranked, cuts, "right") / len(ranked)
        # Of the cuts that do so equally well, the middle one also suits other seeds and sizes.
        misses = np.abs(shares - lowest)
        good = cuts[misses <= misses.min() + 0.1 * min(lowest, highest)]
        after = ranked[min(np.searchsorted(ranked, good[-1], "right"), last)]
        low = high = (int(good[0]) + int(after)) // 2
    return AlphaLevels(low, high, least, largest)
