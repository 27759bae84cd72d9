"""Overlapping octave bands of a half spectrum, in which one field is predicted from others."""

from functools import cached_property

import numpy as np
from scipy import fft

from texcodec.datatypes import Shape
from texcodec.signal.steerable import multiplicity

_RINGS = 12
"""Rings of frequencies to an octave. A filter is constant within a ring."""
MOST_BANDS = 14
_MOST_LOG_GAIN = 1.0
"""The logarithm of the most by which one direction is made stronger."""


def band_count(source: Shape) -> int:
    """The number of bands for a source of this shape.

    Band b peaks at 2 ** -(b + 1) cycles a pixel. The last holds all lower frequencies too.
    """
    return min(max(max(source).bit_length() - 2, 2), MOST_BANDS)


class Bands:
    """Measures and filters, band by band, the half spectra of (h, w) fields of one shape."""

    def __init__(self, shape: Shape, count: int) -> None:
        self.shape = shape
        self._down = fft.fftfreq(shape[0]).astype(np.float32)[:, None]
        self._across = fft.rfftfreq(shape[1]).astype(np.float32)[None]
        squares = self._down**2 + self._across**2 + np.float32(1e-20)
        places = np.clip(-np.log2(squares) / 2 - 1, 0, count - 1)
        self._rings = (places * _RINGS + 0.5).astype(np.intp)
        ring_places = np.arange((count - 1) * _RINGS + 1) / _RINGS
        self._shares = np.maximum(1 - np.abs(ring_places - np.arange(count)[:, None]), 0)
        """(bands, rings): the share of each ring that belongs to each band."""
        self._once = np.flatnonzero(multiplicity(shape)[0] == 1)
        """The columns of the half spectrum that have no mirror image in the other half."""

    @cached_property
    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """Each frequency as a unit vector: its parts across and down."""
        lengths = np.sqrt(self._down**2 + self._across**2 + np.float32(1e-20))
        return self._across / lengths, self._down / lengths

    def forward(self, field: np.ndarray) -> np.ndarray:
        """The (h, w // 2 + 1) half spectrum of a field, without its mean."""
        spectrum = fft.rfft2(field.astype(np.float32, copy=False), norm="forward")
        spectrum[0, 0] = 0
        return spectrum

    def inverse(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfft2(spectrum, self.shape, norm="forward")

    @cached_property
    def _doubled(self) -> tuple[np.ndarray, np.ndarray]:
        """The cosine and the sine of twice each frequency's angle."""
        across, down = self.directions
        return across * across - down * down, 2 * across * down

    def covariances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(bands,) covariances of two spectra. They sum to the covariance of the fields."""
        return self._sums(first.real * second.real + first.imag * second.imag)

    def anisotropy(self, spectrum: np.ndarray) -> np.ndarray:
        """(2, bands): artanh of the power-weighted means of cos(2 angle) and sin(2 angle)."""
        power = spectrum.real**2 + spectrum.imag**2
        sums = np.array([self._sums(power * wave) for wave in self._doubled])
        return np.arctanh(0.99 * sums / (self._sums(power) + 1e-30))

    def directed(self, spectrum: np.ndarray, anisotropy: np.ndarray) -> np.ndarray:
        """Filter a spectrum by direction, so that it has about this (2, bands) anisotropy."""
        gaps = np.clip(anisotropy - self.anisotropy(spectrum), -_MOST_LOG_GAIN, _MOST_LOG_GAIN)
        by_ring = np.einsum("kb,br->kr", gaps, self._shares).astype(np.float32)
        cosine, sine = self._doubled
        return spectrum * np.exp(by_ring[0][self._rings] * cosine + by_ring[1][self._rings] * sine)

    def _sums(self, products: np.ndarray) -> np.ndarray:
        """(bands,) sums over the whole spectrum, from its half. `products` is overwritten."""
        products[:, self._once] /= 2
        by_ring = np.bincount(self._rings.ravel(), products.ravel(), self._shares.shape[1])
        return 2 * np.einsum("br,r->b", self._shares, by_ring)

    def amplitudes(self, spectrum: np.ndarray) -> np.ndarray:
        """(bands,): the RMS of each band."""
        return np.sqrt(self.covariances(spectrum, spectrum))

    def filtered(
        self, spectrum: np.ndarray, gains: np.ndarray, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Multiply a spectrum by positive `gains` and by `weights`, both (bands,).

        Between the peaks the gains are interpolated by their logarithms, and the weights linearly.
        """
        by_ring = np.exp(np.einsum("b,br->r", np.log(gains), self._shares))
        if weights is not None:
            by_ring *= np.einsum("b,br->r", weights, self._shares)
        return spectrum * by_ring.astype(np.float32)[self._rings]
