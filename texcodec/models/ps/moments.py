"""Raw averages over an image: the heavy half of the statistics.

An image is (channels, h, w) float32 planes of zero mean and unit variance, the first of which
leads: it alone gets the whole pyramid. A *map* is anything whose cross-spectra are taken: each
plane, each plane's edge strength, the lead's distance from its mean, then the band magnitudes.
"""

from functools import lru_cache, partial
from types import ModuleType

import numpy as np

from texcodec.models.ps.geometry import (
    FULL_WINDOWS,
    LEVELS,
    LOWPASS_LEVELS,
    ORIENTATIONS,
    STRIDES,
    WINDOWS,
    Geometry,
)
from texcodec.signal.sample import Sample
from texcodec.signal.steerable import Shape, add_into, shrink
from texcodec.work import Work

Moments = dict[tuple[str, int], np.ndarray]
"""By name, and level, window or channel."""

CONDITIONS = 2
"""Later channels are described given each of this many first ones."""
CONTRAST_SOFTNESS = np.float32(0.25)
HALVES = range(FULL_WINDOWS, WINDOWS), range(FULL_WINDOWS)
"""The windows on the half-size spectra, and on the full ones: two jobs that share no array."""


def map_count(channels: int, window: int) -> int:
    if window < FULL_WINDOWS:
        return channels
    return 2 * channels + 1 + ORIENTATIONS * min(window + 1, LEVELS)


@lru_cache(maxsize=256)
def pairs(channels: int, window: int, second_order: bool) -> np.ndarray:
    """(pairs, 2): the maps whose inner products are taken in a window."""
    chosen = [(c, other) for c in range(channels) for other in (*range(min(c, CONDITIONS)), c)]
    if second_order and window >= FULL_WINDOWS:
        lead = [0, channels, *range(2 * channels, map_count(channels, window))]
        for i, a in enumerate(lead[1:], 1):
            # Past the pyramid there are too few frequencies to tell how two magnitudes relate.
            chosen += [(a, b) for b in lead[: min(i, 3) if window >= LEVELS else i]] + [(a, a)]
        for c in range(1, channels):
            chosen += [(c, other) for other in lead[1:]]
            chosen += [(channels + c, other) for other in (0, c, channels, channels + c)]
    return np.array(chosen)


def thinned(maps: np.ndarray, level: int) -> np.ndarray:
    """A view of the samples of level - 1 that lie on the grid of `level`."""
    step = STRIDES[level] // STRIDES[level - 1]
    return maps[:, ::step, ::step]


def flat(maps: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(maps).reshape(len(maps), maps.shape[1] * maps.shape[2])


class Measurement:
    """The moments of one image, and what was computed on the way, which their gradient needs.

    `ops` is `plain` or `kernels`. Only pixels under the sample's mask count; the rest are smooth.
    """

    def __init__(
        self,
        ops: ModuleType,
        geometry: Geometry,
        planes: np.ndarray,
        spectra: np.ndarray,
        second_order: bool,
        work: Work,
        sample: Sample | None = None,
    ) -> None:
        self.ops, self.geometry, self.planes, self.second_order = (
            ops,
            geometry,
            planes,
            second_order,
        )
        self.channels, self._sample, self._spectra = len(planes), sample, spectra
        self.moments: Moments = {}
        self.bands: dict[int, np.ndarray] = {}
        self.magnitudes: dict[int, np.ndarray] = {}
        self.magnitude_spectra: dict[int, np.ndarray] = {}
        self.lowpasses: dict[int, np.ndarray] = {}
        self.full = np.empty((2 * self.channels + 1, *spectra.shape[1:]), np.complex64)
        self.full[: self.channels] = spectra
        if sample and sample.mask is not None:
            self.full[: self.channels] /= sample.mask.mean() ** 0.5
        height, width = geometry.grids[0]
        count = map_count(self.channels, WINDOWS)
        self.half = np.zeros((count, height, width // 2 + 1), np.complex64)
        work.map(lambda level: self._level(level) if level >= 0 else self._edges(), range(-1, 5))
        work.run(*(partial(self._windows, own) for own in HALVES), self._pixels, self._joint)

    def magnitude_rows(self, level: int) -> slice:
        first = len(self.full) + ORIENTATIONS * level
        return slice(first, first + ORIENTATIONS)

    def window_maps(self, full: np.ndarray, half: np.ndarray, window: int) -> np.ndarray:
        count = map_count(self.channels, window) if self.second_order else self.channels
        return flat((full if window < FULL_WINDOWS else half)[:count])

    def lead_spectrum(self, grid: Shape) -> np.ndarray:
        if grid == self.geometry.shape:
            return self.full[:1]
        return shrink(self.half[:1], grid)

    def _counted(self, maps: np.ndarray) -> np.ndarray:
        return self._sample.counted(maps) if self._sample else flat(maps)

    def _spectrum(self, maps: np.ndarray) -> np.ndarray:
        if self._sample and (inside := self._sample.inside(maps.shape[1:])) is not None:
            centred = maps - maps[:, inside].mean(axis=1)[:, None, None]
            maps = centred * inside / np.float32(inside.mean() ** 0.5)
        return self.ops.fft.rfft2(maps, norm="forward")

    def _edges(self) -> None:
        self.edges = self.ops.edges(self.planes)
        self.moments["edges", 0] = self.ops.powers(self._counted(self.edges))
        if self.second_order:
            self.contrast = np.sqrt(self.planes[:1] ** 2 + CONTRAST_SOFTNESS)
            self.full[self.channels : -1] = self._spectrum(self.edges)
            self.full[-1:] = self._spectrum(self.contrast)
        else:
            self.full[self.channels :] = 0
        self.half[: len(self.full)] = shrink(self.full, self.geometry.grids[0])

    def _level(self, level: int) -> None:
        ops, grid, lags = self.ops, self.geometry.grids[level], self.geometry.magnitude_lags[level]
        folded = np.empty((ORIENTATIONS, *grid), np.complex64)
        ops.fold(self._spectra[0].ravel(), self.geometry.bands[level], flat(folded))
        self.bands[level] = ops.fft.ifft2(folded, norm="forward")
        self.magnitudes[level] = ops.magnitudes(self.bands[level])
        spectra = self.magnitude_spectra[level] = self._spectrum(self.magnitudes[level])
        add_into(self.half[self.magnitude_rows(level)], spectra)
        counted = self._counted(self.magnitudes[level])
        self.moments["powers", level] = ops.powers(counted)
        self.moments["orientations", level] = ops.covariance(counted, counted)
        self.moments["magnitude_lags", level] = ops.autocorrelation(
            spectra, lags.weight, lags.down, lags.across
        )
        if level in LOWPASS_LEVELS:
            passed = shrink(self._spectra[:1], grid) * self.geometry.lowpasses[level]
            self.lowpasses[level] = ops.fft.irfft2(passed, grid, norm="forward")
            values = self._counted(self.lowpasses[level])
            squares = values * values
            powers = np.concatenate([squares, squares * values, squares * squares])
            self.moments["lowpass", level] = powers.mean(axis=1)

    def _windows(self, windows: range) -> None:
        for window in windows:
            filters = self.geometry.windows[window]
            maps = self.window_maps(self.full, self.half, window)
            chosen = pairs(self.channels, window, self.second_order)
            self.moments["cross", window] = self.ops.cross_spectra(maps, filters, chosen).view("f4")

    def _pixels(self) -> None:
        ops, pixels = self.ops, self._counted(self.planes)
        for c in range(self.channels):
            others = pixels[c + 1 :] if c < CONDITIONS else pixels[:0]
            self.moments["histogram", c] = ops.histogram(pixels[c], others)

    def _joint(self) -> None:
        ops = self.ops
        for level, lags in enumerate(self.geometry.band_lags):
            self.moments["band_lags", level] = ops.autocorrelation(
                self.lead_spectrum(lags.grid), lags.weight, lags.down, lags.across
            )
        for level in range(1, LEVELS):
            magnitudes = self._counted(self.magnitudes[level])
            finer = self._counted(thinned(self.magnitudes[level - 1], level))
            self.moments["scales", level] = ops.covariance(finer, magnitudes)
            self.moments["phase", level] = ops.phase_products(
                self._counted(thinned(self.bands[level - 1], level)),
                self._counted(self.bands[level]),
                magnitudes,
            ).view("f4")
