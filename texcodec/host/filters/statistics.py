"""The Portilla-Simoncelli statistics of a crop, and the slopes of their error by its pixels."""

import numpy as np

from texcodec.models.filters.fitting.network import CROP
from texcodec.models.ps.evaluator import Evaluator
from texcodec.models.ps.statistics import ARCSINE, ASINH, FLOOR, LOG, ROOT, catalogue
from texcodec.numerics import arrays
from texcodec.numerics.compiled import exact, loops
from texcodec.numerics.replay import Replay, recordable
from texcodec.numerics.simd import blank
from texcodec.signal.fourier import Transform
from texcodec.signal.steerable import frequencies, multiplicity
from texcodec.work import Work

Array = np.ndarray
_SHAPE = CROP, CROP
_ALONE = Work()


@recordable
@exact
def _statistics(
    moments: Array, terms: tuple[Array, ...], values: Array, derivatives: Array
) -> None:
    """`Catalogue.statistics`, compiled, since a fit takes them thousands of times."""
    a, b, p, c, q, kinds = terms
    for k in range(len(values)):
        first, second = abs(moments[b[k]]) + FLOOR, abs(moments[c[k]]) + FLOOR
        if p[k] == 0.5 and q[k] == 0.5:
            scale = 1 / np.sqrt(first * second)
        else:
            scale = 1 / first if p[k] == 1 and q[k] == 0 else first ** -p[k] * second ** -q[k]
        value = ratio = moments[a[k]] * scale
        slope = 1.0
        if kinds[k] == LOG:
            value, slope = np.log(abs(ratio) + FLOOR), 1 / (abs(ratio) + FLOOR)
        elif kinds[k] == ASINH:
            value, slope = np.arcsinh(ratio), 1 / np.sqrt(1 + ratio * ratio)
        elif kinds[k] == ROOT:
            value = np.sqrt(abs(ratio) + 1e-3)
            slope = 0.5 / value
        elif kinds[k] == ARCSINE:
            share = 0.002 + 0.996 * min(max(ratio, 0), 1)
            value, slope = np.arcsin(np.sqrt(share)), 0.498 / np.sqrt(share - share * share)
        values[k], derivatives[0, k] = value, slope * scale
        derivatives[1, k] = -slope * ratio * p[k] / first
        derivatives[2, k] = -slope * ratio * q[k] / second


@recordable
@exact
def _moment_slopes(slopes: Array, terms: tuple[Array, ...], derivatives: Array, out: Array) -> None:
    """`Catalogue.slopes`, compiled."""
    out[:] = 0
    for k in range(len(slopes)):
        out[terms[0][k]] += slopes[k] * derivatives[0, k]
        out[terms[1][k]] += slopes[k] * derivatives[1, k]
        out[terms[3][k]] += slopes[k] * derivatives[2, k]


@recordable
@loops
def _add_jumps(values: Array, out: Array) -> None:
    """Add to each edge of `out` the step to the opposite edge of `values`. It is self-adjoint."""
    for plane in range(len(values)):
        own, total = values[plane], out[plane]
        for i in range(CROP):
            for first, last in ((i, i + (CROP - 1) * CROP), (i * CROP, (i + 1) * CROP - 1)):
                jump = own[last] - own[first]
                total[first] += jump
                total[last] -= jump


@recordable
@loops
def _subtract_smooth(spectra: Array, inverse: Array, out: Array) -> None:
    """Take `spectra`, times the Laplacian's `inverse`, from `out`."""
    for k in range(2 * len(out)):
        own, total = spectra[k // 2, k % 2], out[k // 2, k % 2]
        for i in range(len(own)):
            total[i] -= own[i] * inverse[i]


class CropStatistics:
    """Measures crops of so many planes. It holds scratch memory, so serves one thread.

    Write the first CROP * CROP of each row of `pixels`, call `measure`, and read the unweighted
    `values`. Then write their `slopes`, call `back`, and read the gradient in `pixels`.

    The evaluator takes pixels column by column, so it sees every crop transposed, which changes
    no error. It is given the periodic part, as in `steerable.periodic_spectra`.
    """

    def __init__(self, planes: int) -> None:
        self.catalogue, self._transform = catalogue(planes, True), Transform(_SHAPE)
        self._evaluator = Evaluator(self.catalogue, _SHAPE)
        self.pixels, self._jumps = blank(2, planes, CROP * CROP)
        self.values, self.slopes = np.zeros((2, self.catalogue.size), np.float32)
        self._smooth = np.zeros_like(self._evaluator.spectra)
        rows, columns = (2 * np.cos(2 * np.pi * own / CROP) for own in frequencies(_SHAPE))
        laplacian = (rows + columns - 4).ravel()
        self._inverse = blank(laplacian.size)
        self._inverse[1 : laplacian.size] = 1 / laplacian[1:]
        self._derivatives = np.zeros((3, self.catalogue.size), np.float32)
        self.measure, self.back = Replay(self._measure), Replay(self._back)

    def _measure(self) -> None:
        spectra, scale = self._evaluator.spectra, self._transform.column_scale(1 / CROP**2)
        arrays.clear(self._jumps)
        _add_jumps(self.pixels, self._jumps)
        self._transform.real_forward(self.pixels, spectra, _SHAPE, scale)
        self._transform.real_forward(self._jumps, self._smooth, _SHAPE, scale)
        _subtract_smooth(self._smooth, self._inverse, spectra)
        moments = self._evaluator.measure(_ALONE)
        _statistics(moments, self.catalogue.terms, self.values, self._derivatives)

    def _back(self) -> None:
        evaluator, planes = self._evaluator, self.catalogue.channels
        slopes = np.zeros(self.catalogue.moment_count, np.float32)
        _moment_slopes(self.slopes, self.catalogue.terms, self._derivatives, slopes)
        no_gamut = np.zeros((0, planes), np.float32), np.zeros((2, 0), np.float32), 0.0
        evaluator.back(self.catalogue.views(slopes), no_gamut, _ALONE)
        for plane in range(planes):
            evaluator.finish(plane)
        arrays.clear(self._smooth)
        _subtract_smooth(evaluator.gradient, self._inverse, self._smooth)
        scale = self._transform.column_scale(1 / CROP**2 / multiplicity(_SHAPE)[0])
        self._transform.real_inverse(evaluator.gradient, self.pixels, _SHAPE, scale)
        self._transform.real_inverse(self._smooth, self._jumps, _SHAPE, scale)
        _add_jumps(self._jumps, self.pixels)
