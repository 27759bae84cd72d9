"""Completing a masked sample with shifted copies of itself."""

import numpy as np

from texcodec.datatypes import Sample
from texcodec.signal import laplacian

_MOST_COPIES = 24
"""Shifted copies that may be pasted to fill the outside of a mask."""
_SEARCHED_SIDE = 320
"""Shifts are sought on a sample that is thinned to under twice this side."""


def completed(piece: Sample) -> np.ndarray:
    """The pixels, with those outside the mask replaced by shifted copies of the inside."""
    if piece.mask is None:
        return piece.pixels
    stride = max(1, max(piece.shape) // _SEARCHED_SIDE)
    known = piece.mask.copy()
    pixels = np.where(known[..., None], piece.pixels, 0)
    for _ in range(_MOST_COPIES):
        seen = known[::stride, ::stride]
        if seen.all() or not seen.any():
            break
        shift = stride * _best_shift(pixels[::stride, ::stride].mean(axis=2), seen)
        gained = _moved(known, shift) & ~known
        pixels[gained] = _moved(pixels, shift)[gained]
        known |= gained
    if known.all():
        return pixels
    return np.round(laplacian.filled(Sample(pixels, known))).astype(pixels.dtype)


def _best_shift(grey: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the best-matching (down, across) shift of those that cover many unknown pixels."""
    size = [-(-2 * side // 64) * 64 for side in known.shape]
    values = (grey - grey[known].mean()) * known
    inside, outside, spectrum, squares = np.fft.rfft2(
        np.array([known, ~known, values, values**2], np.float32), size, (1, 2)
    )
    spectra = [outside * inside.conj(), spectrum * spectrum.conj(), (squares * inside.conj()).real]
    newly_covered, products, energies = np.fft.irfft2(spectra, size, (1, 2))
    correlations = products / (np.abs(energies) + 0.02 * energies[0, 0] + 1)
    fit = correlations + 0.2 * newly_covered / newly_covered.max()
    best = np.unravel_index(
        np.where(newly_covered > 0.4 * newly_covered.max(), fit, -9).argmax(), newly_covered.shape
    )
    return np.array([at - side * (2 * at >= side) for at, side in zip(best, size, strict=True)])


def _moved(values: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Shift an image by (down, across), filling with zeros."""
    out, (height, width) = np.zeros_like(values), values.shape[:2]
    (y, x), (up, left) = np.maximum(shift, 0), np.maximum(-shift, 0)
    out[y : height - up, x : width - left] = values[up : height - y, left : width - x]
    return out
