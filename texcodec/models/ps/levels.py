"""The compiled measurement of the first plane's pyramid, level by level, and its gradient.

A level's *child* is the next finer level. `lead` holds spectra, of which the first plane's is read.
"""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.ps.geometry import ORIENTATIONS, STRIDES, Geometry, Lags
from texcodec.models.ps.kernels import bands, spectra
from texcodec.models.ps.moments import Moments
from texcodec.numerics import arrays
from texcodec.numerics.simd import LANES, blank
from texcodec.signal.fourier import Transform, shared_rows
from texcodec.signal.steerable import multiplicity


def waves_of(lags: Lags, stored: Shape) -> spectra.Waves:
    """Lay out `lags` for the kernel, for spectra on the grid `stored`."""
    columns = lags.weight.shape[1]
    weight, across = blank(len(lags.weight), columns), blank(len(lags.across), columns)
    weight[:, :columns], across[:, :columns] = lags.weight, lags.across
    return spectra.Waves(shared_rows(lags.grid, stored), columns, weight, lags.down, across)


class Level:
    """One level's bands and magnitudes, which it keeps from the measurement until the gradient.

    Its calls share no scratch with another level's, so levels may run side by side.
    """

    def __init__(
        self, geometry: Geometry, runs: spectra.Runs, index: int, child: "Level | None"
    ) -> None:
        self.index, self.runs, self._child = index, runs, child
        grid, self._stored = geometry.grids[index], geometry.grids[0]
        self._count, self._transform = grid[0] * grid[1], Transform(grid)
        self._normalising = self._transform.column_scale(1 / self._count)
        self._adjoint = self._transform.column_scale(1 / self._count / multiplicity(grid)[0])
        self._waves = waves_of(geometry.magnitude_lags[index], self._stored)
        self._spare = blank(max(32 * LANES, self._waves.across.size))
        self.maps, self._from_parent = blank(2, bands.MAPS, self._count)
        self._bands = self.maps[: bands.MAGNITUDES].reshape(ORIENTATIONS, 2, -1)
        self.folded = blank(ORIENTATIONS, 2, self._count)
        """The bands' spectra; after `back`, their gradient."""
        self._from_spectra = blank(ORIENTATIONS, self._count)
        self._means = np.zeros((2, ORIENTATIONS), np.float32)
        self._step = STRIDES[index] // STRIDES[index - 1] if child else 1
        self._finer = child.maps if child else self.maps
        """The child's maps on this grid. The finest level has none, and zero slopes for it."""
        if self._step > 1:
            self._finer, self._to_child = blank(2, bands.MAPS, self._count)

    def _gridded(self, maps: np.ndarray, step: int = 1) -> np.ndarray:
        """A view of the samples that lie on this grid, of maps on one `step` times as fine."""
        height, width = (step * side for side in self._transform.shape)
        return maps[:, : height * width].reshape(-1, width, height)[:, ::step, ::step]

    def _keep_means(self, powers: np.ndarray, row: int) -> None:
        arrays.copy(powers.T[None, 1:2], self._means[None, row : row + 1])

    def measure(self, lead: np.ndarray, magnitude_spectra: np.ndarray, moments: Moments) -> None:
        """Write the level's own moments, and its magnitudes' spectra."""
        arrays.clear(self.folded)
        spectra.fold(lead, self.runs, self.folded, False)
        self._transform.complex(self.folded, self._bands, inverse=True)
        bands.magnitudes(self.maps, self._count)
        magnitudes, powers = self.maps[bands.MAGNITUDES :], moments["powers", self.index]
        bands.powers(magnitudes, self._count, powers)
        joint = moments["orientations", self.index]
        bands.covariance(self.maps, powers, self.maps, powers, self._count, joint)
        self._transform.real_forward(magnitudes, magnitude_spectra, self._stored, self._normalising)
        lags = moments["magnitude_lags", self.index]
        spectra.autocorrelation(
            magnitude_spectra, self._waves, self._spare, lags, magnitude_spectra, False
        )

    def measure_with_child(self, moments: Moments) -> None:
        """Write the moments that relate this level to its child, once both are measured."""
        assert self._child
        powers, finer_powers = moments["powers", self.index], moments["powers", self.index - 1]
        if self._step > 1:
            arrays.copy(self._gridded(self._child.maps, self._step), self._gridded(self._finer))
            arrays.means(self._finer[bands.MAGNITUDES :], self._count, self._means[1])
        else:
            self._keep_means(finer_powers, 1)
        scales, phase = moments["scales", self.index], moments["phase", self.index]
        bands.covariance(self._finer, finer_powers, self.maps, powers, self._count, scales)
        bands.phase_products(self._finer, self.maps, self._count, self._spare, phase)

    def _joint_slopes(self, slopes: Moments) -> tuple[np.ndarray, np.ndarray]:
        if not self._child:
            return np.zeros((4, 4), np.float32), np.zeros((4, 8), np.float32)
        return self._per_sample(slopes, "scales"), self._per_sample(slopes, "phase")

    def _per_sample(self, slopes: Moments, name: str) -> np.ndarray:
        return arrays.divided(slopes[name, self.index], self._count)

    def back_to_child(self, moments: Moments, slopes: Moments) -> None:
        """Hand the child its part of the gradient of those joint moments."""
        assert self._child
        inherited = self._child._from_parent
        out = self._to_child if self._step > 1 else inherited
        powers, (scales, phase) = moments["powers", self.index], self._joint_slopes(slopes)
        bands.child_back(self.maps, powers, self._count, scales, phase, self._spare, out)
        if self._step > 1:
            arrays.copy(self._gridded(out), self._gridded(inherited, self._step))

    def back(
        self, magnitude_spectra: np.ndarray, gradient: np.ndarray, moments: Moments, slopes: Moments
    ) -> None:
        """Leave the gradient of the bands' spectra in `folded`.

        `gradient` is that of `magnitude_spectra` so far.
        """
        lags = slopes["magnitude_lags", self.index]
        spectra.autocorrelation(magnitude_spectra, self._waves, self._spare, lags, gradient, True)
        self._transform.real_inverse(gradient, self._from_spectra, self._stored, self._adjoint)
        self._keep_means(moments["powers", self.index], 0)
        joint = self._per_sample(slopes, "orientations")
        both_ways = np.empty_like(joint)
        arrays.copy(joint.T[None], both_ways[None])
        arrays.add(joint, both_ways)
        bands.level_back(
            self.maps,
            self._finer,
            self._means,
            self._count,
            self._from_spectra,
            self._from_parent,
            (self._per_sample(slopes, "powers"), both_ways, *self._joint_slopes(slopes)),
            self.folded,
        )
        self._transform.complex(self.folded, self.folded, inverse=False)


class Lowpass:
    """The second, third and fourth moments of the low-pass image that the finer levels leave."""

    def __init__(self, geometry: Geometry, index: int) -> None:
        grid = geometry.grids[index]
        self._index, self._count, self._transform = index, grid[0] * grid[1], Transform(grid)
        response = geometry.lowpasses[index]
        places = shared_rows(grid, geometry.shape)[:, None] + np.arange(response.shape[1])
        passed = np.flatnonzero(response)
        self._filter = places.ravel()[passed], response.ravel()[passed], passed
        self._spectrum, self._gradient = blank(2, 1, 2, response.size)
        self._map = blank(1, self._count)
        self._unit = self._transform.column_scale(1)
        self._adjoint = self._transform.column_scale(multiplicity(grid)[0] / self._count)

    def measure(self, lead: np.ndarray, moments: Moments) -> None:
        spectra.pass_low(lead, *self._filter, self._spectrum, False)
        self._transform.real_inverse(self._spectrum, self._map, self._transform.shape, self._unit)
        powers = np.empty((3, self._count), np.float32)
        bands.raised(self._map[0], powers)
        arrays.means(powers, self._count, moments["lowpass", self._index])

    def back(self, slopes: Moments, out: np.ndarray) -> None:
        bands.raised_back(self._map[0], slopes["lowpass", self._index])
        self._transform.real_forward(
            self._map, self._gradient, self._transform.shape, self._adjoint
        )
        spectra.pass_low(out, *self._filter, self._gradient, True)
