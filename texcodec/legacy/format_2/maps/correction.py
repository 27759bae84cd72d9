"""Correcting a prediction by what a decode gets wrong.

The features of a synthesised core are not correlated quite as the source's were, and matching a
field's histogram weakens its correlations further.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from texcodec.legacy.format_2.maps.analysis import Analysis, correlations_of, fitted_weights
from texcodec.legacy.format_2.maps.prediction import (
    TRIMS,
    WEIGHT_STEPS,
    Predicted,
    Prediction,
    Relief,
    amplitudes_of,
    levels_of,
)
from texcodec.legacy.format_2.maps.synthesis import colour_planes, fields_of, normals_of
from texcodec.material.fields import PEAK, Fields
from texcodec.numerics import noise
from texcodec.work import Work

_PROBED_SIDE = 200
"""About how many pixels of each side are sampled to measure the normals."""
_ROUNDS = 2
"""Of decoding and then fitting the weights again."""
_SLOPE_BANDS = 5
"""The finest bands, which hold nearly all of a height's slope."""
_RELIEF_SHARES = (0, 0.25, 0.5)
"""How far those bands of a height may be moved towards the relief itself."""
_SLOPE_SIDE = 1024
"""Pixels: the side of the corner of a material in which slopes are compared."""
_LEAST_CHANGE = 0.005
"""The least change of a correlation that counts."""


def _probes(fields: Fields) -> tuple[np.ndarray | None, list[np.ndarray]]:
    """The brightness, and the normals' x, y and z, on a sparse grid of pixels."""
    down, across = (side // _PROBED_SIDE | 1 for side in fields.shape)
    codes = [field[::down, ::across] for field in fields.codes[: fields.colours + 3]]
    return colour_planes(codes[:-3])[0] if fields.colours else None, codes[-3:]


def _normal_correlations(brightness: np.ndarray | None, normals: list[np.ndarray]) -> np.ndarray:
    """The correlations of x with y, and of z with the brightness."""
    planes = np.array([*normals, 0 * normals[2] if brightness is None else brightness], float)
    planes -= planes.mean(axis=(1, 2), keepdims=True)
    planes /= planes.std(axis=(1, 2), keepdims=True) + 1
    return np.mean(planes[::2] * planes[1::2], axis=(1, 2))


def _relief_corrected(relief: Relief, source: Fields, decoded: Fields) -> Relief:
    """Choose the shear, then the steepening, that best restore the normals' correlations."""
    target, (brightness, (x, y, _)) = _normal_correlations(*_probes(source)), _probes(decoded)

    def best(which: int, candidates: list[Relief]) -> Relief:
        tried = (normals_of(candidate, x, y, brightness) for candidate in candidates)
        correlations = [_normal_correlations(brightness, normals)[which] for normals in tried]
        return candidates[np.abs(np.subtract(correlations, target[which])).argmin()]

    trims = sorted(TRIMS[::2], key=abs)
    sheared = best(0, [replace(relief, shear=trim) for trim in trims])
    return best(1, [replace(sheared, steepening=trim) for trim in trims])


def _reweighted(field: Predicted, target: np.ndarray, decoded: np.ndarray) -> Predicted:
    """Fit a field's weights again, adding the correlation that the decode lacks.

    `target` and `decoded` are the (bands, features, features) correlations of the source and of the
    decode. The residual gives up the power that the new weights add.
    """
    count, before = len(field.weights), field.weights.T / WEIGHT_STEPS
    gram, lacking = decoded[:, :count, :count], (target - decoded)[:, count, :count]
    weights = fitted_weights(gram, np.einsum("bij,bj->bi", gram, before) + lacking)
    old, new = (np.einsum("bi,bij,bj->b", w, gram, w) for w in (before, weights.T / WEIGHT_STEPS))
    residual_power = amplitudes_of(field.residual) ** 2
    field_power = amplitudes_of(field.levels) ** 2
    residual = levels_of(
        np.sqrt(np.maximum(residual_power - (new - old) * field_power, residual_power / 4)), 1
    )
    return replace(field, weights=weights, residual=residual)


def _slope_correlation(fields: Fields, height: int) -> float:
    """The mean correlation of the normals' x and y with the slopes of field number `height`."""
    x, y, heights = (
        fields.codes[k][:_SLOPE_SIDE, :_SLOPE_SIDE].astype(np.float32)
        for k in (fields.colours, fields.colours + 1, height)
    )
    pairs = np.array([[x, y], [ndimage.gaussian_filter(heights, 1, n) for n in ((0, 1), (1, 0))]])
    pairs -= pairs.mean(axis=(2, 3), keepdims=True)
    pairs /= pairs.std(axis=(2, 3), keepdims=True) + 1e-3
    return float(np.abs(np.mean(pairs[0] * pairs[1], axis=(1, 2))).mean())


def _height_corrected(
    prediction: Prediction, source: Fields, height: int, decoded: Callable[[Prediction], Fields]
) -> Prediction:
    """Move the height's fine bands towards the relief, until it fits the normals as it did.

    `height` is the number of that field.
    """
    index, target = height - source.colours - 3, _slope_correlation(source, height)
    field, best, least_error = prediction.others[index], prediction, np.inf
    for share in _RELIEF_SHARES:
        moved = share * (np.arange(prediction.bands) < _SLOPE_BANDS)
        others = prediction.others.copy()
        weights = field.weights * (1 - moved)
        sign = np.sign(field.weights[source.colours].sum())
        weights[source.colours] += moved * WEIGHT_STEPS * sign
        residual = levels_of(amplitudes_of(field.residual) * (1 - moved), 1)
        others[index] = replace(field, weights=weights.round().astype(int), residual=residual)
        error = target - _slope_correlation(
            decoded(replace(prediction, others=others[: index + 1])), height
        )
        if abs(error) < least_error - _LEAST_CHANGE:
            best, least_error = replace(prediction, others=others), abs(error)
        if error < _LEAST_CHANGE:
            break
    return best


def corrected(analysis: Analysis, source: Fields, core: np.ndarray, work: Work) -> Prediction:
    """The prediction, changed so that fields made from `core` correlate as the source's do."""
    prediction, (height, width) = analysis.prediction, source.shape

    def decoded(prediction: Prediction) -> Fields:
        fields = fields_of(prediction, PEAK, core, noise.key(0), work)[:height, :width]
        return replace(source, codes=list(np.moveaxis(fields, 2, 0)))

    if prediction.relief:
        relief = _relief_corrected(
            prediction.relief, source, decoded(replace(prediction, others=[]))
        )
        prediction = replace(prediction, relief=relief)
    for turn in range(_ROUNDS if prediction.others else 0):
        stage = work.stage(turn / _ROUNDS, (turn + 1) / _ROUNDS)
        correlations = correlations_of(decoded(prediction), stage)
        others = [
            _reweighted(field, analysis.correlations, correlations) for field in prediction.others
        ]
        prediction = replace(prediction, others=others)
    if prediction.relief and "height" in source.roles:
        prediction = _height_corrected(prediction, source, source.roles.index("height"), decoded)
    return prediction
