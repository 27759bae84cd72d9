"""Power spectra as energies in smooth windows, and back."""

from functools import lru_cache

import numpy as np

from texcodec.signal import steerable
from texcodec.signal.steerable import Shape


class Windows:
    """Rings times wedges, then the low-pass that is left. Together they sum to one."""

    def __init__(self, shape: Shape, levels: int, orientations: int) -> None:
        octaves, angle = steerable.polar(shape)
        self._share = steerable.multiplicity(shape)
        self._rings = np.array([steerable.bandpass(octaves, j) ** 2 for j in range(levels)])
        self._wedges = np.array(
            [steerable.angular(angle, k, orientations) ** 2 for k in range(orientations)]
        )
        self._low = steerable.lowpass(octaves, levels) ** 2
        self.areas = self.energies(np.ones_like(self._low)[None])[0] + 1
        """About how many frequencies each holds."""

    def energies(self, power: np.ndarray) -> np.ndarray:
        """(planes, h, w // 2 + 1) power to (planes, windows), leaving out the mean."""
        power = power * self._share
        power[:, 0, 0] = 0
        bands = np.einsum("ckyx,jyx->cjk", power[:, None] * self._wedges, self._rings)
        return np.column_stack(
            [bands.reshape(len(power), -1), (power * self._low).sum(axis=(1, 2))]
        )

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(planes, windows) values, interpolated over the half spectrum."""
        values = values.astype(np.float32)
        bands = values[:, :-1].reshape(len(values), len(self._rings), -1)
        by_wedge = np.einsum("cjk,jyx->ckyx", bands, self._rings)
        return np.einsum("ckyx,kyx->cyx", by_wedge, self._wedges) + values[:, -1:, None] * self._low

    def amplitudes(self, energies: np.ndarray) -> np.ndarray:
        """A smooth amplitude spectrum with about these energies."""
        density = np.log(energies / self.areas)
        for _ in range(2):  # a steep spectrum fills a window unevenly
            reached = self.energies(np.exp(self.spread(density))) + 1e-12
            density += np.clip(np.log(energies / reached), -1, 1)
        return np.exp(self.spread(density / 2))


windows = lru_cache(maxsize=4)(Windows)


def power_of(spectra: np.ndarray) -> np.ndarray:
    return spectra.real**2 + spectra.imag**2
