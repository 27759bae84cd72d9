"""Interpolating the error at a hole's border inwards, with the texture's own covariance.

This is kriging: the conditional mean of a Gaussian field, given its values on the ring of known
pixels around the hole.
"""

import numpy as np
from scipy import fft, ndimage

from texcodec.editing.holes import bounds_of, widened, within

BLOCK = 128
"""Pixels. A long border is solved in blocks of this side."""
APRON = 16
"""Pixels around a block that are solved with it."""
_TAPER = 10.0
"""Pixels over which the covariance is faded out."""
_REACH = 28
"""Pixels past which a correction has died away."""
_BROAD = 81
"""Pixels: the side of a box whose mean is left out of the covariance."""
_NUGGET = 2e-3
"""White noise that is added to the unit-variance spectrum, so that it can be inverted."""
_ROUNDS = 80
"""The most iterations of conjugate gradients."""
_TOLERANCE = 0.1
"""The rounds end when the error left is this share of the texture's step between neighbours."""
_PRECONDITIONING = 0.6
"""The power of the inverse spectrum. On a thin ring, less than the whole of it converges sooner."""


class Kriging:
    def __init__(self, tile: np.ndarray) -> None:
        """Measure the covariance of an (h, w, channels) crop of the texture."""
        # A gradient is no part of it: it would make a sky's grain pass for smooth spots.
        centred = tile - ndimage.uniform_filter(tile, (_BROAD, _BROAD, 1), output=np.float32)
        # Without a window, the jump between the crop's opposite edges would count as fine detail.
        down, across = (np.sqrt(np.hanning(side + 2)[1:-1], dtype="f4") for side in tile.shape[:2])
        windowed = centred * np.outer(down, across)[..., None]
        power = (np.abs(fft.rfft2(windowed, axes=(0, 1))) ** 2).sum(2)
        self._covariance = fft.irfft2(power, tile.shape[:2]) + 1e-3
        steps = sum(float(np.abs(np.diff(centred, axis=k)).sum()) for k in (0, 1))
        self._allowed = _TOLERANCE * (steps / (2 * centred.size) + 0.05)

    def _power(self, size: tuple[int, ...]) -> np.ndarray:
        """The half power spectrum of the tapered covariance, for an FFT of this shape."""
        down, across = (np.fft.fftfreq(side, 1 / side).round().astype(int) for side in size)
        taper = np.exp(-0.5 * (down[:, None] ** 2 + across**2) / _TAPER**2)
        near = self._covariance.take(down, 0, mode="wrap").take(across, 1, mode="wrap")
        return (np.abs(fft.rfft2(near / near[0, 0] * taper).real) + _NUGGET).astype(np.float32)

    def _solved(self, error: np.ndarray, ring: np.ndarray) -> np.ndarray:
        size = tuple(fft.next_fast_len(side + _REACH, True) for side in ring.shape)
        power = self._power(size)

        def filtered(planes: np.ndarray, response: np.ndarray) -> np.ndarray:
            full = fft.irfft2(fft.rfft2(planes, size) * response, size)
            return full[:, : ring.shape[0], : ring.shape[1]]

        residual = np.moveaxis(error, 2, 0).astype(np.float32, "C") * ring
        carried, direction = np.zeros_like(residual), np.zeros_like(residual)
        previous = np.float32(1)
        inverse, enough = power**-_PRECONDITIONING, self._allowed**2 * ring.sum() * len(residual)
        for _ in range(_ROUNDS):  # preconditioned conjugate gradients
            if np.sum(residual * residual) <= enough:
                break
            preconditioned = filtered(residual, inverse) * ring
            agreement = np.sum(residual * preconditioned)
            direction = preconditioned + agreement / previous * direction
            moved = filtered(direction, power)
            step, previous = agreement / np.sum(direction * moved), agreement
            carried += step * moved
            residual -= step * moved * ring
        return np.moveaxis(carried, 0, 2)

    def carry(self, error: np.ndarray, ring: np.ndarray) -> np.ndarray:
        """(h, w, channels): the likeliest field that equals `error` on the ring."""
        box, carried = widened(bounds_of(ring), _REACH, ring.shape), np.zeros(error.shape, "f4")
        within(carried, box)[:] = self._solved(within(error, box), within(ring, box))
        return carried
