"""Starting synthesis from a picture instead of noise."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft

from texcodec.datatypes import Shape
from texcodec.models.ps.geometry import ORIENTATIONS, SECTORS
from texcodec.models.ps.parameters import Statistics, importance
from texcodec.numerics import noise
from texcodec.signal import spectrum
from texcodec.signal.spectrum import power_of
from texcodec.signal.steerable import periodic_spectra
from texcodec.work import Work

_NOISE = 0.3
"""The share of a picture's missing amplitude added as noise. Tuned on the training textures."""
_PRIOR_DISCOUNT = 0.9
"""`Anchor.prior_discount` when starting from a picture. Tuned on the training textures."""
_STEERING_NOISE = 0.5
"""The share of the first plane's usual noise that is kept beside a guide's pattern."""
_STEERING_FIRMNESS = 6.0
"""How firmly the first plane is held to a guide's pattern."""


@dataclass(frozen=True)
class Anchor:
    """Where the optimiser starts, and a quadratic penalty that keeps it near a picture."""

    start: np.ndarray
    """(planes, h, w // 2 + 1) half spectra."""
    reference: np.ndarray
    """The half spectra to stay near, of the same shape."""
    firmness: np.ndarray
    """The weight of each frequency's squared distance from `reference`."""
    lighting: np.ndarray | None = None
    """(planes, h, w), added to the pixels but hidden from the pyramid; it need not tile."""
    prior_discount: float = 0.0
    """The share taken off the first plane's squared errors outside the precisely coded components.

    There the target is mostly the prior's mean, and the picture knows better.
    """
    mobility: np.ndarray | None = None
    """Per frequency, above 0: a factor on how far the optimiser's steps move it."""
    first_step: float = 0.12
    """The length of the optimiser's first step, as a share of a variable's usual size."""
    emphasis: tuple[float, ...] = ()
    """By level, a factor on the weights of the statistics."""


def sectors(shape: Shape) -> spectrum.Sectors:
    return spectrum.sectors(shape, SECTORS - 1, ORIENTATIONS)


def energies(target: Statistics) -> np.ndarray:
    """Return the target's (planes, sectors) energies."""
    planes = range(len(target.colour.order))
    logs = [target.values[target.catalogue.find("plane_energy", plane)] for plane in planes]
    return np.exp(np.clip(logs, -16, 3))


def amplitudes(target: Statistics, shape: Shape) -> np.ndarray:
    """Return the (planes, h, w // 2 + 1) amplitudes of noise that has the target's energies."""
    return sectors(shape).amplitudes(energies(target))


def _firmness(target: Statistics, shape: Shape, shares: np.ndarray) -> np.ndarray:
    """Return weights by frequency, so that moving a sector by its energy costs its `shares`."""
    weighted = shares * importance(target.colour)[:, None] ** 2 / energies(target)
    return sectors(shape).spread(np.log(weighted + 1e-6))


def under(
    target: Statistics,
    picture: np.ndarray,
    seed: int,
    tiles: bool,
    firmness: float,
    work: Work,
    noisiness: float | np.ndarray = _NOISE,
) -> Anchor:
    """Start from a coarse (h, w, channels) picture, with noise for the energy that it lacks.

    The more of a sector's target energy the picture has, the more firmly that sector is held to the
    picture: the penalty is `firmness` times the square of that share. `tiles` says whether the
    picture wraps around.
    """
    shape, target_energies = (picture.shape[0], picture.shape[1]), energies(target)

    def transformed() -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        planes = target.colour.planes(picture)
        reference = scipy.fft.rfft2(planes, norm="forward") if tiles else periodic_spectra(planes)
        lighting = None if tiles else planes - np.fft.irfft2(reference, shape, norm="forward")
        shares = sectors(shape).energies(power_of(reference)) / target_energies
        return reference, lighting, np.minimum(shares, 1)

    (reference, lighting, explained), phases = work.run(
        transformed, partial(noise.random_phase, seed, len(target_energies), shape)
    )
    missing = partial(sectors(shape).amplitudes, target_energies * (1.001 - explained))
    firm = partial(_firmness, target, shape, firmness * explained**2)
    start, weights = work.run(lambda: reference + missing() * noisiness * phases, firm)
    return Anchor(start, reference, weights, lighting, _PRIOR_DISCOUNT)


def steering(target: Statistics, guide: np.ndarray, seed: int) -> Anchor:
    """Start from the pattern of an (h, w, channels) guide, at the texture's own contrast."""
    shape, target_energies = (guide.shape[0], guide.shape[1]), energies(target)
    pattern = np.fft.rfft2(guide.mean(axis=2, dtype=np.float32)[None], norm="forward")
    pattern[:, 0, 0] = 0
    pattern /= np.sqrt(sectors(shape).energies(power_of(pattern)).sum() + 1e-12)
    start = amplitudes(target, shape) * noise.random_phase(seed, len(target_energies), shape)
    start[:1] = _STEERING_NOISE * start[:1] + pattern
    shares = np.zeros_like(target_energies)
    shares[:1] = (
        np.minimum(sectors(shape).energies(power_of(pattern)) / target_energies[:1], 1) ** 2
    )
    return Anchor(start, start, _firmness(target, shape, _STEERING_FIRMNESS * shares))
