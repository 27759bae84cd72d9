"""The weighted squared error of the statistics, as a function of scaled spectra."""

from functools import partial

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.ps.anchors import Anchor
from texcodec.models.ps.evaluator import Evaluator
from texcodec.models.ps.parameters import Statistics
from texcodec.models.ps.prior import prior
from texcodec.numerics.compiled import fast, vectorised
from texcodec.numerics.simd import LANES, blank, load, splat, store, total
from texcodec.signal import steerable
from texcodec.work import Work

Array = np.ndarray
_GAMUT = 300.0
"""The weight of the mean square by which pixels leave the range of code values."""


@fast
def _projected(axes: Array, gains: Array, vector: Array, out: Array) -> None:
    """Add to `out` the part of `vector` along the int8 `axes`, which `gains` make orthonormal."""
    for k in range(len(axes)):
        length, axis = np.float32(0), axes[k]
        for i in range(len(vector)):
            length += np.float32(np.int32(axis[i])) * vector[i]
        length *= gains[k] * gains[k]
        for i in range(len(vector)):
            out[i] += np.float32(np.int32(axis[i])) * length


@vectorised
def _anchored(
    spectra: Array, reference: Array, firmness: Array, gradient: Array, scale: Array
) -> float:
    """Return the penalty for leaving `reference`.

    Its gradient is added to `gradient`, and the sum multiplied by `scale`.
    """
    pitch, cost = spectra.shape[2], splat(0)
    for row in range(2 * len(spectra)):
        for i in range(0, pitch, LANES):
            at, shared = row * pitch + i, row // 2 * pitch + i
            away = load(spectra, at) - load(reference, at)
            pull = away * load(firmness, shared)
            cost += pull * away
            store(gradient, at, (load(gradient, at) + pull * 2) * load(scale, shared))
    return float(total(cost))


def _flattened(values: Array) -> Array:
    """(planes, h, w // 2 + 1) values as (planes, parts, frequencies) for the kernels."""
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    out = blank(len(values), len(parts), values[0].size)
    for index, part in enumerate(parts):
        out[:, index, : values[0].size] = part.reshape(len(values), -1)
    return out


class Objective:
    """The loss that L-BFGS minimises: the statistics' error, plus the gamut and anchor penalties.

    A *point* is the planes' half spectra over `scale`, laid out as `Evaluator.spectra`.
    """

    def __init__(
        self, target: Statistics, shape: Shape, scale: Array, anchor: Anchor | None, work: Work
    ) -> None:
        self._target, self._weights, self._work = target, target.weights, work
        if anchor and anchor.emphasis:
            for group in target.catalogue.groups:
                self._weights[group.run] *= anchor.emphasis[group.level] if group.level >= 0 else 1
        firmness = anchor.firmness if anchor else np.zeros_like(scale)
        self._evaluator, self._scale, self._firmness, self._reference = work.run(
            partial(Evaluator, target.catalogue, shape, anchor.lighting if anchor else None),
            partial(_flattened, scale),
            partial(_flattened, firmness),
            partial(_flattened, anchor.reference if anchor else firmness.astype(np.complex64)),
        )
        self._prior_discount = np.float32(
            anchor.prior_discount if anchor and target.precise_count is not None else 0
        )
        colour, lead = target.colour, target.colour.spreads.max()
        bounds = np.array([-colour.mean, target.peak - colour.mean]) / lead
        mixing = np.ascontiguousarray(colour.mixing / lead, np.float32)
        self._gamut = mixing, bounds.astype(np.float32), _GAMUT
        # These columns hold each frequency twice, and must stay conjugate.
        rows, columns = np.arange(shape[0])[:, None], steerable.multiplicity(shape)[0]
        self._twice, self._mirrors = (
            (signed_rows % shape[0] * len(columns) + np.flatnonzero(columns == 1)).ravel()
            for signed_rows in (rows, -rows)
        )

    def point(self, spectra: Array) -> Array:
        """Return the point of (planes, h, w // 2 + 1) half spectra."""
        values = _flattened(spectra)
        return np.divide(values, np.maximum(self._scale, np.float32(1e-30)), out=values).ravel()

    def _go_to(self, point: Array) -> None:
        spectra = self._evaluator.spectra
        planes = point.reshape(spectra.shape)
        self._work.map(
            lambda k: np.multiply(planes[k], self._scale[k], out=spectra[k]), range(len(spectra))
        )

    def planes(self, point: Array) -> Array:
        """Return the (planes, h, w) image at a point."""
        self._go_to(point)
        return np.ascontiguousarray(self._evaluator.planes())

    def _precise_part(self, lead: Array) -> Array:
        """Project the first plane's errors on the components that the stream codes precisely."""
        learned = prior(self._target.second_order, 0)
        axes = learned.axes[: self._target.precise_count]
        parts = np.zeros((2, len(lead)), np.float32)
        halves = slice(len(axes) // 2), slice(len(axes) // 2, len(axes))
        self._work.map(
            lambda k: _projected(axes[halves[k]], learned.gains[halves[k]], lead, parts[k]), (0, 1)
        )
        return parts[0] + parts[1]

    def _finish(self, plane: int) -> float:
        """Complete a plane's gradient, and return the cost of its leaving the anchor."""
        evaluator, rows = self._evaluator, slice(plane, plane + 1)
        evaluator.finish(plane)
        gradient = evaluator.gradient[rows]
        held = evaluator.spectra[rows], self._reference[rows], self._firmness[rows]
        cost = _anchored(*held, gradient, self._scale[rows])
        conjugates = gradient[..., self._mirrors] * np.array([[1], [-1]], np.float32)
        gradient[..., self._twice] = (gradient[..., self._twice] + conjugates) / 2
        return float(cost)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """The loss, and its gradient, which the next call overwrites."""
        catalogue, evaluator = self._target.catalogue, self._evaluator
        self._go_to(point)
        values, derivatives = catalogue.statistics(evaluator.measure(self._work))
        error = (values - self._target.values) * self._weights
        pull = error.astype(np.float32)
        if self._prior_discount:
            lead = pull[catalogue.blocks[0]]
            lead += self._prior_discount * (self._precise_part(lead) - lead)
        loss = float(np.sum(pull * error))
        slopes = catalogue.slopes(2 * pull * self._weights, derivatives)
        loss += evaluator.back(slopes, self._gamut, self._work)
        loss += sum(self._work.map(self._finish, range(catalogue.channels)))
        return loss, evaluator.gradient.ravel()
