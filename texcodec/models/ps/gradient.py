"""The gradient of the moments: `moments.Measurement`, run backwards."""

from functools import lru_cache, partial

import numpy as np
import scipy.fft

from texcodec.models.ps import kernels
from texcodec.models.ps.geometry import LEVELS, LOWPASS_LEVELS, ORIENTATIONS
from texcodec.models.ps.moments import (
    CONDITIONS,
    HALVES,
    Measurement,
    Moments,
    flat,
    pairs,
    thinned,
)
from texcodec.signal.steerable import Shape, add_into, multiplicity, shrink
from texcodec.work import Work


@lru_cache(maxsize=32)
def _halved(shape: Shape) -> np.ndarray:
    """Per real or imaginary part: an inverse transform counts most columns twice."""
    return np.repeat(1 / multiplicity(shape), 2, axis=1)


def _through_spectrum(gradient: np.ndarray, shape: Shape) -> np.ndarray:
    """The gradient of maps, from that of their half spectra, which is overwritten."""
    gradient.view(np.float32)[...] *= _halved(shape)
    return scipy.fft.irfft2(gradient, shape, overwrite_x=True)


def through_planes(gradient: np.ndarray) -> np.ndarray:
    """The gradient of half spectra, from that of the planes made from them."""
    spectra = scipy.fft.rfft2(gradient)
    spectra.view(np.float32)[...] /= _halved(gradient.shape[-2:])
    return spectra


class Gradient:
    """`planes` and `spectra`: the gradient by each input of a measurement, given `slopes`."""

    def __init__(self, measured: Measurement, slopes: Moments, work: Work) -> None:
        self._at, self._slopes = measured, slopes
        self._full, self._half = np.zeros_like(measured.full), np.zeros_like(measured.half)
        self.planes = np.zeros_like(measured.planes)
        self.spectra = self._full[: measured.channels]
        self._bands = {level: np.zeros_like(band) for level, band in measured.bands.items()}
        self._magnitudes = {level: np.zeros_like(m) for level, m in measured.magnitudes.items()}
        self._lead: dict[tuple[str, int], np.ndarray] = {}
        work.run(*(partial(self._windows, own) for own in HALVES), self._pixels, self._joint)
        add_into(self._full, self._half[: len(self._full)])
        work.map(lambda level: self._level(level) if level >= 0 else self._edges(), range(-1, 5))
        for level, filters in enumerate(measured.geometry.bands):
            kernels.fold_back(self.spectra[0].ravel(), filters, flat(self._bands[level]))
        for _, share in sorted(self._lead.items()):
            add_into(self.spectra[:1], share)

    def _windows(self, windows: range) -> None:
        at = self._at
        for window in windows:
            kernels.cross_spectra_back(
                at.window_maps(at.full, at.half, window),
                at.geometry.windows[window],
                pairs(at.channels, window, at.second_order),
                self._slopes["cross", window].view(np.complex64),
                at.window_maps(self._full, self._half, window),
            )

    def _pixels(self) -> None:
        at, slopes = self._at, self._slopes
        pixels, out = flat(at.planes), flat(self.planes)
        for c in range(at.channels):
            others = slice(c + 1, None) if c < CONDITIONS else slice(0)
            slope = slopes["histogram", c]
            kernels.histogram_back(pixels[c], pixels[others], slope, out[c], out[others])

    def _joint(self) -> None:
        at, slopes = self._at, self._slopes
        for level, lags in enumerate(at.geometry.band_lags):
            spectrum = at.lead_spectrum(lags.grid)
            share = self._lead["lags", level] = np.zeros_like(spectrum)
            kernels.autocorrelation_back(
                spectrum, lags.weight, lags.down, lags.across, slopes["band_lags", level], share
            )
        for level in range(1, LEVELS):
            magnitudes, slope = flat(at.magnitudes[level]), slopes["scales", level]
            finer = flat(thinned(at.magnitudes[level - 1], level))
            views = [thinned(d[level - 1], level) for d in (self._magnitudes, self._bands)]
            to_finer, to_child = copies = [np.ascontiguousarray(view) for view in views]
            kernels.covariance_back(magnitudes, slope, flat(to_finer))
            kernels.covariance_back(finer, slope.T.copy(), flat(self._magnitudes[level]))
            kernels.phase_products_back(
                flat(thinned(at.bands[level - 1], level)),
                flat(at.bands[level]),
                magnitudes,
                slopes["phase", level].view(np.complex64),
                flat(to_child),
                flat(self._bands[level]),
            )
            for view, copy in zip(views, copies, strict=True):
                if not view.flags.c_contiguous:
                    view[...] = copy

    def _edges(self) -> None:
        at = self._at
        if at.second_order:
            maps = _through_spectrum(self._full[at.channels :], at.geometry.shape)
            self.planes[:1] += maps[-1:] * at.planes[:1] / at.contrast
            edges = maps[:-1]
        else:
            edges = np.zeros_like(at.edges)
        kernels.powers_back(flat(at.edges), self._slopes["edges", 0], flat(edges))
        kernels.edges_back(at.planes, at.edges, edges, self.planes)

    def _level(self, level: int) -> None:
        at, slopes = self._at, self._slopes
        grid, lags = at.geometry.grids[level], at.geometry.magnitude_lags[level]
        spectra = shrink(self._half[at.magnitude_rows(level)], grid)
        slope = slopes["magnitude_lags", level]
        kernels.autocorrelation_back(
            at.magnitude_spectra[level], lags.weight, lags.down, lags.across, slope, spectra
        )
        total = self._magnitudes[level]
        total += _through_spectrum(spectra, grid)
        magnitudes, slope = flat(at.magnitudes[level]), slopes["orientations", level]
        kernels.powers_back(magnitudes, slopes["powers", level], flat(total))
        kernels.covariance_back(magnitudes, slope + slope.T, total.reshape(ORIENTATIONS, -1))
        kernels.magnitudes_back(at.bands[level], at.magnitudes[level], total, self._bands[level])
        self._bands[level] = scipy.fft.fft2(self._bands[level], overwrite_x=True)
        if level in LOWPASS_LEVELS:
            values = at.lowpasses[level]
            second, third, fourth = slopes["lowpass", level] / np.float32(values.size)
            slope = values * (2 * second + values * (3 * third + 4 * fourth * values))
            self._lead["lowpass", level] = through_planes(slope) * at.geometry.lowpasses[level]
