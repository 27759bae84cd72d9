"""The Portilla-Simoncelli statistics of a crop, and the slopes of their error by its pixels."""

import numpy as np

from texcodec.models.filters.fitting.network import CROP
from texcodec.models.ps.evaluator import Evaluator
from texcodec.models.ps.statistics import ARCSINE, ASINH, FLOOR, LOG, ROOT, catalogue
from texcodec.numerics.compiled import exact
from texcodec.numerics.simd import blank
from texcodec.signal.fourier import Transform
from texcodec.signal.steerable import frequencies, multiplicity
from texcodec.work import Work

Array = np.ndarray
_SHAPE = CROP, CROP
_ALONE = Work()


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


@exact
def _moment_slopes(slopes: Array, terms: tuple[Array, ...], derivatives: Array, out: Array) -> None:
    """`Catalogue.slopes`, compiled."""
    out[:] = 0
    for k in range(len(slopes)):
        out[terms[0][k]] += slopes[k] * derivatives[0, k]
        out[terms[1][k]] += slopes[k] * derivatives[1, k]
        out[terms[3][k]] += slopes[k] * derivatives[2, k]


class CropStatistics:
    """Measures crops of so many planes. It holds scratch memory, so serves one thread.

    The evaluator takes pixels column by column, so it sees every crop transposed, which changes
    no error. It is given the periodic part, as in `steerable.periodic_spectra`.
    """

    def __init__(self, planes: int) -> None:
        self.catalogue, self._transform = catalogue(planes, True), Transform(_SHAPE)
        self._evaluator = Evaluator(self.catalogue, _SHAPE)
        self._pixels, self._jumps, self._edge_slopes = blank(3, planes, CROP * CROP)
        self._smooth, self._inverse = (
            np.zeros_like(self._evaluator.spectra),
            blank(CROP * (CROP // 2 + 1)),
        )
        rows, columns = (2 * np.cos(2 * np.pi * own / CROP) for own in frequencies(_SHAPE))
        laplacian = (rows + columns - 4).ravel()
        self._inverse[1 : laplacian.size] = 1 / laplacian[1:]
        self._forward = self._transform.column_scale(1 / CROP**2)
        self._adjoint = self._transform.column_scale(1 / CROP**2 / multiplicity(_SHAPE)[0])
        self._no_gamut = np.zeros((0, planes), np.float32), np.zeros((2, 0), np.float32), 0.0
        self._derivatives = np.zeros((3, self.catalogue.size), np.float32)
        self._slopes = np.zeros(self.catalogue.moment_count, np.float32)
        self._named_slopes = self.catalogue.views(self._slopes)

    @staticmethod
    def _squares(planes: Array) -> Array:
        return planes[:, : CROP * CROP].reshape(-1, CROP, CROP)

    def measure(self, planes: Array) -> Array:
        """The unweighted statistics of (planes, CROP * CROP) pixels."""
        pixels, jumps, spectra = (
            self._squares(self._pixels),
            self._squares(self._jumps),
            self._evaluator.spectra,
        )
        self._pixels[:, : CROP * CROP] = planes
        down, across = pixels[:, -1] - pixels[:, 0], pixels[:, :, -1] - pixels[:, :, 0]
        jumps[:, :, 0], jumps[:, :, -1] = across, -across
        jumps[:, 0, 1:-1] = jumps[:, -1, 1:-1] = 0
        jumps[:, 0] += down
        jumps[:, -1] -= down
        self._transform.real_forward(self._pixels, spectra, _SHAPE, self._forward)
        self._transform.real_forward(self._jumps, self._smooth, _SHAPE, self._forward)
        self._smooth *= self._inverse
        spectra -= self._smooth
        values = np.empty(self.catalogue.size, np.float32)
        _statistics(
            self._evaluator.measure(_ALONE), self.catalogue.terms, values, self._derivatives
        )
        return values

    def back(self, slopes: Array) -> Array:
        """From the slopes of the last statistics to those of the pixels, in padded rows."""
        evaluator = self._evaluator
        _moment_slopes(slopes, self.catalogue.terms, self._derivatives, self._slopes)
        evaluator.back(self._named_slopes, self._no_gamut, _ALONE)
        for plane in range(self.catalogue.channels):
            evaluator.finish(plane)
        np.multiply(evaluator.gradient, self._inverse, out=self._smooth)
        self._transform.real_inverse(evaluator.gradient, self._pixels, _SHAPE, self._adjoint)
        self._transform.real_inverse(self._smooth, self._edge_slopes, _SHAPE, self._adjoint)
        pixels, edges = self._squares(self._pixels), self._squares(self._edge_slopes)
        for own, by_jumps in ((pixels, edges), (pixels.swapaxes(1, 2), edges.swapaxes(1, 2))):
            by_jump = by_jumps[:, 0] - by_jumps[:, -1]
            own[:, 0] += by_jump
            own[:, -1] -= by_jump
        return self._pixels
