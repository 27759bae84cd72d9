"""Growing an image whose statistics are the target's, by L-BFGS on its spectrum."""

from functools import partial

import numpy as np
import scipy.fft

from texcodec.models.ps import kernels, waves
from texcodec.models.ps.analysis import Statistics, importance
from texcodec.models.ps.anchors import Anchor, amplitudes
from texcodec.models.ps.geometry import WINDOWS, geometry
from texcodec.models.ps.gradient import Gradient, through_planes
from texcodec.models.ps.moments import CONDITIONS, Measurement, flat
from texcodec.models.ps.prior import prior
from texcodec.signal import lbfgs, noise, steerable
from texcodec.signal.steerable import Shape
from texcodec.work import Work

EVALUATIONS = 26
"""At the default effort."""
_GAMUT = 300.0
_WHITENING, _TILT, _LATER_PLANES, _FIRST_STEP = 0.89, 0.58, 0.57, 0.05
"""The variables' scale, tuned with the weights: amplitude and frequency to these powers."""


class Objective:
    """The weighted squared error of the statistics, as a function of scaled spectra."""

    def __init__(
        self, target: Statistics, shape: Shape, scale: np.ndarray, anchor: Anchor | None, work: Work
    ) -> None:
        self.target, self.shape, self.anchor, self.work = target, shape, anchor, work
        self.scale = np.repeat(scale, 2, axis=-1).astype(np.float32)
        self._geometry, self._weights = geometry(shape), target.weights
        colour, lead = target.colour, target.colour.spreads.max()
        bounds = (colour.mixing, -colour.mean, target.peak - colour.mean)
        self._gamut = [np.ascontiguousarray(bound / lead, np.float32) for bound in bounds]
        self._mirror = -np.arange(shape[0])
        self._real_columns = np.flatnonzero(steerable.multiplicity(shape)[0] == 1)

    def spectra(self, point: np.ndarray) -> np.ndarray:
        return (point.reshape(self.scale.shape) * self.scale).view(np.complex64)

    def planes(self, spectra: np.ndarray) -> np.ndarray:
        inverse = partial(scipy.fft.irfft2, s=self.shape, norm="forward")
        planes = np.array(self.work.map(inverse, spectra))
        if self.anchor and self.anchor.lighting is not None:
            planes += self.anchor.lighting
        return planes

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        layout, spectra = self.target.layout, self.spectra(point)
        planes = self.planes(spectra)
        measured = Measurement(
            kernels, self._geometry, planes, spectra, layout.second_order, self.work
        )
        values, derivatives = layout.statistics(layout.gather(measured.moments))
        error = (values - self.target.values) * self._weights
        pull = error.astype(np.float32)
        if self.anchor and self.anchor.doubt and self.target.sure is not None:
            known, lead = prior(layout.second_order, 0), pull[layout.blocks[0]]
            sure = kernels.projected(known.axes[: self.target.sure], known.gains, lead)
            lead += np.float32(self.anchor.doubt) * (sure - lead)
        loss = float(np.sum(pull * error))
        slopes = layout.slopes(2 * pull * self._weights, derivatives)
        gradient = Gradient(measured, slopes, self.work)
        loss += kernels.gamut(flat(planes), *self._gamut, _GAMUT, flat(gradient.planes))
        total = np.array(self.work.map(through_planes, gradient.planes))
        total += gradient.spectra
        if self.anchor:
            away = spectra - self.anchor.held
            pull = away * self.anchor.firmness
            loss += lbfgs.dot(pull.view(np.float32).ravel(), away.view(np.float32).ravel())
            total += 2 * pull
        for x in self._real_columns:  # these hold each frequency twice, and must stay conjugate
            total[..., x] = (total[..., x] + total[:, self._mirror, x].conj()) / 2
        slope = total.view(np.float32)
        slope *= self.scale
        return loss, slope.ravel()


def _uncorrelated(planes: np.ndarray) -> np.ndarray:
    """The statistics tie each plane to the first two only, so a material's others may drift."""
    for later in range(CONDITIONS + 1, len(planes)):
        for earlier in planes[:later]:
            planes[later] -= earlier * (
                np.mean(planes[later] * earlier) / (np.mean(earlier**2) + 1e-6)
            )
    return planes


def grow(
    target: Statistics, shape: Shape, seed: int, work: Work, anchor: Anchor | None = None
) -> np.ndarray:
    """(h, w, channels) code values that tile, unless the anchor's lighting does not."""
    count = len(target.colour.order)
    if count == 0:
        return target.colour.pixels(np.zeros((0, *shape), np.float32), target.peak)
    amplitude = amplitudes(target, shape)
    start = anchor.start if anchor else amplitude * noise.random_phase(seed, count, shape)
    if target.waves and not anchor:
        waves.add_to(start[0], target.waves, shape, noise.key(seed, count))
    octaves = np.minimum(steerable.polar(shape)[0], WINDOWS)
    scale = amplitude**_WHITENING * 2 ** (-_TILT * octaves)
    scale /= np.sqrt(np.mean((scale / amplitude) ** 2, axis=(1, 2), keepdims=True))
    scale /= importance(target.colour)[:, None, None]
    scale[1:] *= _LATER_PLANES
    with work.pooled() as pooled:
        objective = Objective(target, shape, scale, anchor, pooled)
        point = (start.astype(np.complex64).view(np.float32) / objective.scale).ravel()
        first_step = _FIRST_STEP * (shape[0] * shape[1]) ** 0.5
        point = lbfgs.minimise(objective, point, work.scaled(EVALUATIONS), first_step, work.report)
        planes = objective.planes(objective.spectra(point))
    return target.colour.pixels(_uncorrelated(planes), target.peak)
