"""What every crop of a material is also held to: each map's roughness, and how the maps agree.

A view shows three channels at most. These few statistics span all of them, and cost little.
"""

import numpy as np

from texcodec.models.filters.fitting.network import CROP
from texcodec.models.filters.fitting.views import mixed
from texcodec.numerics.compiled import fast

Array = np.ndarray
_COVARIANCE_WEIGHT = 4
"""Of the squared error of a covariance, in units of the two channels' usual spreads."""
_STEP_WEIGHT = 2
"""Of the squared logarithm of the factor by which a channel's mean step is off."""
_LASTING_GAIN, _MEMORY = 4, 100
"""The mean error of about the last `_MEMORY` crops is added to each crop's, so many times."""
_SLOPE_EMPHASIS = 1.4
"""The factor on the errors of the height's slopes, which must follow the normals."""
_FAINT_SPREAD, _FAINT_STEP = 1.5 / 255, 0.3 / 255
"""Added to a spread and to a step, so that a flat channel counts little."""


@fast
def _products(rows: Array) -> Array:
    out = np.empty((len(rows), len(rows)), np.float32)
    for a in range(len(rows)):
        for b in range(a + 1):
            first, second, total = rows[a], rows[b], np.float32(0)
            for i in range(len(first)):
                total += first[i] * second[i]
            out[a, b] = out[b, a] = total / len(first)
    return out


@fast
def _steps(values: Array, slopes: Array, out: Array) -> Array:
    """Each channel's mean step to a neighbour. Add its gradient, times `slopes`, to `out`."""
    means = np.zeros(len(values), np.float32)
    for channel in range(len(values)):
        for distance in (1, CROP):
            here, there, total = values[channel], values[channel, distance:], np.float32(0)
            signs = np.empty(len(there), np.float32)
            for i in range(len(there)):
                step = there[i] - here[i] if distance > 1 or (i + 1) % CROP else np.float32(0)
                total += abs(step)
                signs[i] = slopes[channel] if step > 0 else -slopes[channel] if step < 0 else 0
            means[channel] += total / (2 * len(there))
            if slopes[channel] != 0:
                out[channel, distance:] += signs
                out[channel, :-distance] -= signs
    return means


def _slopes_of(height: Array) -> Array:
    """(2, pixels): Sobel's slopes down and across, and 0 at the edges. Its adjoint is minus it."""
    square, out = height.reshape(CROP, CROP), np.zeros((2, CROP, CROP), np.float32)
    for view, own in ((square, out[0]), (square.T, out[1].T)):
        rise = view[2:] - view[:-2]
        own[1:-1, 1:-1] = rise[:, :-2] + 2 * rise[:, 1:-1] + rise[:, 2:]
    return out.reshape(2, -1)


class Agreement:
    """For the crops of one octave. `samples` are some of the source's, as (channels, pixels)."""

    def __init__(self, samples: list[Array], roles: tuple[str, ...]) -> None:
        self._x = roles.index("x") if "x" in roles else None
        self._height = roles.index("height") if "height" in roles and "x" in roles else None
        rows = np.hstack([self._rows(values) for values in samples])
        self._centres, spreads = rows.mean(axis=1, keepdims=True), rows.std(axis=1)
        spreads[: len(roles) + (self._x is not None)] += np.float32(_FAINT_SPREAD)
        if self._height is not None:
            spreads[-2:] /= np.float32(_SLOPE_EMPHASIS)
        self._scales = 1 / (np.outer(spreads, spreads) + np.float32(1e-10))

        self._lasting = np.zeros_like(self._scales)

    def _rows(self, values: Array) -> Array:
        """The channels; then a normal's z, to the first order; then the height's slopes."""
        rows = [values]
        if self._x is not None:
            rows.append(-np.square(values[self._x : self._x + 2] - 0.5).sum(axis=0, keepdims=True))
        if self._height is not None:
            rows.append(_slopes_of(values[self._height]))
        return np.vstack(rows)

    def measure(self, values: Array) -> tuple[Array, Array]:
        """The scaled covariances of the `_rows`, and the mean steps."""
        covariances = _products(self._rows(values) - self._centres) * self._scales
        return covariances, _steps(values, np.zeros(len(values), np.float32), values) + _FAINT_STEP

    def error(self, values: Array, wanted: tuple[Array, Array], out: Array) -> tuple[float, Array]:
        """The error from `wanted`, and each covariance's. Add the gradient to `out`."""
        (covariances, steps), count = self.measure(values), values.shape[1]
        # Past an error of 1, as in a crop of unusual contrast, the pull grows no further.
        errors, factors = covariances - wanted[0] + self._lasting, np.log(steps / wanted[1])
        pulls = np.clip(errors, -1, 1)
        by_products = pulls * self._scales * (2 * _COVARIANCE_WEIGHT / count)
        slopes = mixed(by_products, self._rows(values) - self._centres)
        out += slopes[: len(values)]
        if self._x is not None:
            tilts = slice(self._x, self._x + 2)
            out[tilts] -= 2 * (values[tilts] - 0.5) * slopes[len(values)]
        if self._height is not None:
            down, across = slopes[-2:].reshape(2, CROP, CROP)
            for own in (down, across):
                own[:2] = own[-2:] = own[:, :2] = own[:, -2:] = 0
            out[self._height] -= _slopes_of(down)[0] + _slopes_of(across)[1]
        _steps(values, (_STEP_WEIGHT / count * factors / steps).astype(np.float32), out)
        huber = np.sum(pulls * (errors - pulls / 2))
        return float(
            _COVARIANCE_WEIGHT * huber + _STEP_WEIGHT * np.sum(factors**2)
        ), covariances - wanted[0]

    def remember(self, errors: Array) -> None:
        """The whole material counts, so an error that lasts from crop to crop weighs more."""
        self._lasting += (_LASTING_GAIN * np.clip(errors, -0.3, 0.3) - self._lasting) / _MEMORY
