"""Solid textures: `hb`'s loop over a 3-D Laplacian pyramid, then over the slices' pyramids."""

import numpy as np
import scipy.fft

from texcodec.datatypes import Sample
from texcodec.models.hb.measuring import measure
from texcodec.models.hb.parameters import Histograms
from texcodec.models.hb.pyramid import Design, Stage, laplacian_stages
from texcodec.models.hb.synthesis import grow, matched, to_pixels
from texcodec.models.tiles import Request
from texcodec.numerics import noise
from texcodec.signal import histogram
from texcodec.signal.steerable import multiplicity
from texcodec.work import Work

_FLAT = (256, 256)
"""The shape of the 2-D tile that is grown to measure Laplacian histograms on."""
_LEVELS = 5
_FITTING_SIDE = 64
"""The side of the cube on which `_band_gains` are fitted."""
_FITTING_ROUNDS = 60


def _band_gains(spreads: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Power for each 3-D band of noise, such that its slices have the flat bands' `spreads`.

    A slice sees fine detail across its plane as coarse detail, so the two are not the same.
    """
    solid = [stage.analysis[0] for stage in laplacian_stages(shape, _LEVELS)]
    flat = [
        s.analysis[0] ** 2 * multiplicity((shape[1], shape[2]))
        for s in laplacian_stages(shape[1:], _LEVELS)
    ]
    seen = np.einsum("fyx,syx->fs", flat, [band.sum(axis=0) for band in solid]) + 1e-12
    gains = spreads**2 / seen.sum(axis=1)
    shares = seen / spreads[:, None] ** 2
    for _ in range(_FITTING_ROUNDS):
        gains *= (shares / (shares @ gains)[:, None]).sum(axis=0) / shares.sum(axis=0)
    return gains


def _slicewise(shape: tuple[int, ...]) -> list[Stage]:
    """Return 2-D pyramids of the slices across each axis, whose changes are averaged."""
    pyramid = []
    for axis in range(3):
        sides = tuple(1 if k == axis else side for k, side in enumerate(shape))
        for stage in laplacian_stages(sides, _LEVELS):
            pyramid.append(Stage(shape, stage.analysis, np.array(1 / 3, np.float32)))
    return pyramid


def grow_solid(
    histograms: Histograms, shape: tuple[int, int, int], seed: int, work: Work
) -> np.ndarray:
    """(depth, h, w, channels) code values that tile along all three axes."""
    sample = Sample(grow(histograms, Request(_FLAT, seed, work.stage(0, 0.05))))
    flat = measure([sample], Design(True, 1, _LEVELS), histograms.iterations, histograms.colour)
    pyramid, components = laplacian_stages(shape, _LEVELS), []
    slicewise = _slicewise(shape)
    for plane, bands in enumerate(flat.bands):
        spreads = histogram.rms(bands) + 1e-6
        gains = _band_gains(spreads, (_FITTING_SIDE,) * 3).astype(np.float32)
        power = sum(gain * stage.analysis[0] for gain, stage in zip(gains, pyramid, strict=True))
        spectrum = noise.random_phase(noise.key(seed, plane), 1, shape)[0] * np.sqrt(np.abs(power))
        start = scipy.fft.irfftn(spectrum, shape, norm="forward")
        scale = 1 / (start.std() + 1e-12)
        solid = [
            scipy.fft.irfftn(spectrum * s.analysis[0], shape, norm="forward").std() for s in pyramid
        ]
        targets = bands * (scale * np.array(solid) / spreads)[:, None]
        rounds, pixels = work.scaled(histograms.iterations), histograms.pixels[plane]
        volume = matched(start, pyramid, pixels, targets, -(-rounds // 2))
        components.append(matched(volume, slicewise, pixels, np.tile(bands, (3, 1)), rounds))
        work.report((plane + 1) / len(flat.bands))
    return to_pixels(histograms, components, shape)
