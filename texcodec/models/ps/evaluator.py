"""The moments of an image and their gradient, compiled: what synthesis does in every round.

`moments.Measurement` is its twin in plain NumPy. `moments.py` defines *moments*, *maps* and the
*lead* plane, and `geometry.py` *levels* and *sectors*. `slopes` are the derivatives of the loss by
the moments, and a `back` method carries them back towards the spectra.

Spectra are (maps, 2, frequencies): the real, then the imaginary parts of a flattened half spectrum.
Pixels are (maps, pixels), flattened column by column. `blank` pads the last axis of both.

Large arrays are allocated once. Each `work.run` is a list of jobs that write to different ones, so
threads change nothing. The longest jobs come first. The `filters` encoder records a round in a
`Replay`, so every step on an image without lighting is a `recordable` loop.
"""

from functools import lru_cache, partial

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.ps.geometry import (
    FULL_SECTORS,
    LEVELS,
    LOWPASS_LEVELS,
    ORIENTATIONS,
    SECTORS,
    geometry,
)
from texcodec.models.ps.kernels import bands, pixels, spectra
from texcodec.models.ps.kernels.histograms import Histogram
from texcodec.models.ps.levels import Level, Lowpass, waves_of
from texcodec.models.ps.moments import CONDITIONS, Moments, map_count, pairs
from texcodec.models.ps.statistics import Catalogue
from texcodec.numerics import arrays
from texcodec.numerics.simd import blank
from texcodec.signal.fourier import Transform, shared_rows
from texcodec.signal.steerable import multiplicity
from texcodec.work import Work

_LEVEL_JOBS = (0,), (1,), tuple(range(2, LEVELS))
"""The levels that each job measures."""
_FINE = range(FULL_SECTORS)
"""The sectors that are measured on the planes' full spectra."""
_COARSE = range(FULL_SECTORS, SECTORS)
"""The sectors that are measured on every map's spectrum, on the finest level's grid."""
_SECTOR_JOBS = 3
"""Jobs that take cross-spectra, each with its own scratch: one `_FINE` and two `_COARSE`."""


@lru_cache(maxsize=8)
def _tables(shape: Shape) -> tuple[list[spectra.Runs], list[spectra.Runs], list[spectra.Waves]]:
    """Return the bands' and sectors' filters and the bands' lags, as the kernels take them."""
    filters = geometry(shape)
    return (
        [spectra.runs_of(level) for level in filters.make_bands()],
        [spectra.runs_of(sector) for sector in filters.make_sectors()],
        [waves_of(lags, shape) for lags in filters.band_lags],
    )


class Evaluator:
    """Measures images of one shape, and finds the gradient of a loss by their spectra.

    In each round, write `spectra`, call `measure`, then `back` once, then `finish` for each plane,
    and read `gradient`. Both arrays are (planes, 2, frequencies).
    """

    def __init__(
        self, catalogue: Catalogue, shape: Shape, lighting: np.ndarray | None = None
    ) -> None:
        """`lighting` is (planes, h, w), added to the pixels but hidden from the pyramid."""
        self._catalogue, self._shape, filters = catalogue, shape, geometry(shape)
        self._area, planes = shape[0] * shape[1], catalogue.channels
        band_runs, self._sectors, self._waves = _tables(shape)
        self._lighting = None if lighting is None else lighting.swapaxes(1, 2).reshape(planes, -1)
        self._transform, self._map_grid = Transform(shape), filters.grids[0]
        # The column scales of two FFTs and of their adjoints: `_unit` from spectra to pixels, and
        # `_normalising` from pixels to spectra. Most columns also stand for their mirror images.
        copies = multiplicity(shape)[0]
        self._unit, self._unit_adjoint, self._normalising, self._normalising_adjoint = map(
            self._transform.column_scale, (1.0, copies, 1 / self._area, 1 / self._area / copies)
        )
        self.spectra, self.gradient, self._from_planes = blank(3, planes, 2, shape[0] * len(copies))
        """`_from_planes` is the part of `gradient` that comes by way of the pixels."""
        self._planes, self._plane_gradient = blank(2, planes, self._area)
        self._edges, self._edge_gradient = blank(2, planes + 1, self._area)
        """Each plane's edge strength, then the lead's contrast."""
        frequencies = self._map_grid[0] * (self._map_grid[1] // 2 + 1)
        self._maps, self._map_gradient = blank(2, map_count(planes, SECTORS), 2, frequencies)
        """The spectra of every map, on the finest level's grid."""
        self._shared = shared_rows(self._map_grid, shape), self._map_grid[1] // 2 + 1
        """Where the frequencies of `_maps` lie in `spectra`."""
        self._levels: list[Level] = []
        for index, runs in enumerate(band_runs):
            self._levels.append(Level(filters, runs, index, self._levels[-1] if index else None))
        self._lowpasses = [Lowpass(filters, index) for index in LOWPASS_LEVELS]
        self._pairs = [pairs(planes, sector, catalogue.second_order) for sector in range(SECTORS)]
        self._partners = [spectra.partners_of(chosen) for chosen in self._pairs]
        self._vector = np.ones(catalogue.moment_count, np.float32)
        self._moments = catalogue.views(self._vector)
        """Views of `_vector`, so that writing a moment fills its part of that."""
        # A chunk of each map, and one more in which `cross_spectra_back` sums.
        row_floats = (len(self._maps) + 1) * spectra.CHUNK * spectra.COMPLEX
        self._rows, self._sums = blank(
            2, _SECTOR_JOBS, max(row_floats, max(map(len, self._pairs)) * spectra.COMPLEX)
        )
        """Scratch for each job that takes cross-spectra."""
        self._lag_sums = blank(max(waves.across.size for waves in self._waves))
        """Scratch for `_band_lags`."""
        # The histograms of the first `CONDITIONS` planes also describe all planes after them.
        self._histograms = [
            Histogram(self._planes[plane : None if plane < CONDITIONS else plane + 1], self._area)
            for plane in range(planes)
        ]

    def planes(self) -> np.ndarray:
        """A (planes, h, w) view of the image that `spectra` describe."""
        self._transform.real_inverse(self.spectra, self._planes, self._shape, self._unit)
        if self._lighting is not None:
            self._planes[:, : self._area] += self._lighting
        return self._planes[:, : self._area].reshape(-1, *self._shape[::-1]).swapaxes(1, 2)

    def measure(self, work: Work) -> np.ndarray:
        """The moments, as `Catalogue.gather` orders them. The next call overwrites them."""
        first, second, rest = (partial(self._measure_levels, group) for group in _LEVEL_JOBS)
        work.run(self._measure_pixels, first, second, self._measure_spectra, rest)
        # These read the pixels, the maps' spectra and the bands that the jobs above wrote.
        work.run(
            self._measure_histograms,
            partial(self._measure_sectors, _COARSE[:1], 1),
            partial(self._measure_sectors, _COARSE[1:], 2),
            self._measure_across_levels,
        )
        return self._vector

    def back(
        self, slopes: Moments, gamut: tuple[np.ndarray, np.ndarray, float], work: Work
    ) -> float:
        """Carry back `slopes` and the `pixels.gamut` penalty's gradient; return that penalty.

        `gamut` is the (channels, planes) mixing matrix, the (2, channels) bounds and the weight.
        """
        penalty, *_ = work.run(
            partial(self._back_to_pixels, slopes, gamut),
            partial(self._back_to_maps, slopes),
            partial(self._back_to_spectra, slopes),
            partial(self._back_across_levels, slopes),
        )
        levels = (partial(self._back_through_levels, group, slopes) for group in _LEVEL_JOBS)
        work.run(partial(self._back_through_planes, slopes), *levels)
        return float(penalty)

    def finish(self, plane: int) -> None:
        """After `back`, complete a plane of `gradient`. Planes may be finished side by side."""
        if plane == 0:  # only the lead has a pyramid
            for level in self._levels:
                spectra.fold(self.gradient, level.runs, level.folded, True)
        arrays.add(self._from_planes[plane], self.gradient[plane])

    def _edge_rows(self) -> slice:
        """The rows of `_maps` that hold the spectra of `_edges`. They follow the planes'."""
        return slice(len(self.spectra), 2 * len(self.spectra) + 1)

    def _magnitude_rows(self, level: int) -> slice:
        """The rows of `_maps` that hold a level's magnitudes. They follow the edges'."""
        first = 2 * len(self.spectra) + 1 + ORIENTATIONS * level
        return slice(first, first + ORIENTATIONS)

    def _measure_pixels(self) -> None:
        """Write `_planes`, `_edges`, the edges' moments and, if any are used, their spectra."""
        self.planes()
        pixels.edges(self._planes, self._shape[1], self._shape[0], self._edges)
        bands.powers(self._edges[:-1], self._area, self._moments["edges", 0])
        if self._catalogue.second_order:
            out = self._maps[self._edge_rows()]
            self._transform.real_forward(self._edges, out, self._map_grid, self._normalising)

    def _measure_histograms(self) -> None:
        for plane, histogram in enumerate(self._histograms):
            histogram.measure(self._moments["histogram", plane])

    def _measure_levels(self, group: tuple[int, ...]) -> None:
        for index in group:
            out = self._maps[self._magnitude_rows(index)]
            self._levels[index].measure(self.spectra, out, self._moments)

    def _measure_across_levels(self) -> None:
        for level in self._levels[1:]:
            level.measure_with_child(self._moments)

    def _back_across_levels(self, slopes: Moments) -> None:
        for level in self._levels[1:]:
            level.back_to_child(self._moments, slopes)

    def _measure_spectra(self) -> None:
        """Copy the planes' spectra into `_maps`, and write the moments that need only `spectra`."""
        spectra.share(self.spectra, self._maps, *self._shared, False)
        self._measure_sectors(_FINE, 0)
        self._band_lags(self._moments, back=False)
        for lowpass in self._lowpasses:
            lowpass.measure(self.spectra, self._moments)

    def _band_lags(self, moments: Moments, back: bool) -> None:
        """Write the lead's autocorrelations; or, `back`, add to `gradient` given their slopes."""
        for index, waves in enumerate(self._waves):
            lags = moments["band_lags", index]
            spectra.autocorrelation(
                self.spectra[:1], waves, self._lag_sums, lags, self.gradient, back
            )

    def _measure_sectors(self, sectors: range, job: int) -> None:
        """Write these sectors' cross-spectra, using the scratch numbered `job`."""
        for sector in sectors:
            spectra.cross_spectra(
                self.spectra if sector in _FINE else self._maps,
                self._sectors[sector],
                self._pairs[sector],
                len(self._partners[sector].ends) - 1,  # the number of maps to read
                self._rows[job],
                self._sums[job],
                self._moments["cross", sector],
            )

    def _back_through_sectors(self, sectors: range, slopes: Moments) -> None:
        """Overwrite `gradient` (for `_FINE`) or `_map_gradient` with the cross-spectra's part."""
        fine = sectors is _FINE
        maps, out = (self.spectra, self.gradient) if fine else (self._maps, self._map_gradient)
        arrays.clear(out)
        for sector in sectors:
            runs, rows = self._sectors[sector], self._rows[0 if fine else 1]
            partners = self._partners[sector]
            arranged = partners.arranged(slopes["cross", sector])
            spectra.cross_spectra_back(
                maps, runs, partners.other, partners.ends, rows, arranged, out
            )

    def _back_to_pixels(
        self, slopes: Moments, gamut: tuple[np.ndarray, np.ndarray, float]
    ) -> float:
        """Overwrite `_plane_gradient` with the gamut's and histograms' part; return the penalty."""
        penalty = pixels.gamut(self._planes, self._area, *gamut, self._plane_gradient)
        for plane, histogram in enumerate(self._histograms):
            histogram.back(slopes["histogram", plane], self._plane_gradient[plane:])
        return float(penalty)

    def _back_to_maps(self, slopes: Moments) -> None:
        self._back_through_sectors(_COARSE, slopes)

    def _back_to_spectra(self, slopes: Moments) -> None:
        self._back_through_sectors(_FINE, slopes)
        self._band_lags(slopes, back=True)
        for lowpass in self._lowpasses:
            lowpass.back(slopes, self.gradient)

    def _back_through_levels(self, group: tuple[int, ...], slopes: Moments) -> None:
        """Leave each level's part of the gradient in its `folded`, for `finish` to add."""
        for index in group:
            rows = self._magnitude_rows(index)
            self._levels[index].back(
                self._maps[rows], self._map_gradient[rows], self._moments, slopes
            )

    def _back_through_planes(self, slopes: Moments) -> None:
        """Add the edges' part to `_plane_gradient`, and transform that into `_from_planes`.

        Also add to `gradient` the part that reached the planes' copies in `_maps`.
        """
        edge_gradient, out = self._edge_gradient, self._plane_gradient
        spectral_gradient = self._map_gradient[self._edge_rows()]
        self._transform.real_inverse(
            spectral_gradient, edge_gradient, self._map_grid, self._normalising_adjoint
        )
        by_power = arrays.divided(slopes["edges", 0], self._area)
        pixels.edges_back(
            self._planes, *self._shape[::-1], self._edges, by_power, edge_gradient, out
        )
        self._transform.real_forward(out, self._from_planes, self._shape, self._unit_adjoint)
        spectra.share(self.gradient, self._map_gradient, *self._shared, True)
