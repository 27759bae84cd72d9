"""Correcting a prediction by what a decode gets wrong.

The grown features are not related quite as the source's were, and each curve loosens the ties.
"""

from dataclasses import replace

import numpy as np

from texcodec.material.analysis import Analysis, analyze, fitted_weights
from texcodec.material.fields import PEAK, Fields
from texcodec.material.prediction import (
    TRIMS,
    WEIGHT_STEPS,
    Predicted,
    Prediction,
    Relief,
    amplitudes_of,
    levels_of,
)
from texcodec.material.synthesis import colour_planes, fields_of, normals_of
from texcodec.signal import noise
from texcodec.work import Work

_PROBED_SIDE = 200
_ROUNDS = 2


def _probes(fields: Fields) -> tuple[np.ndarray | None, list[np.ndarray]]:
    """The brightness and the normals, at some pixels from all over."""
    down, across = (side // _PROBED_SIDE | 1 for side in fields.shape)
    codes = [own[::down, ::across] for own in fields.codes[: fields.colours + 3]]
    return colour_planes(codes[:-3])[0] if fields.colours else None, codes[-3:]


def _ties(brightness: np.ndarray | None, normals: list[np.ndarray]) -> np.ndarray:
    """The correlations of x with y, and of z with the brightness."""
    planes = np.array([*normals, 0 * normals[2] if brightness is None else brightness], float)
    planes -= planes.mean(axis=(1, 2), keepdims=True)
    planes /= planes.std(axis=(1, 2), keepdims=True) + 1
    return np.mean(planes[::2] * planes[1::2], axis=(1, 2))


def _trimmed(relief: Relief, source: Fields, decoded: Fields) -> Relief:
    wanted, (brightness, (x, y, _)) = _ties(*_probes(source)), _probes(decoded)

    def best(tie: int, tried: list[Relief]) -> Relief:
        found = [_ties(brightness, normals_of(own, x, y, brightness))[tie] for own in tried]
        return tried[np.abs(np.subtract(found, wanted[tie])).argmin()]

    trims = sorted(TRIMS[::2], key=abs)
    sheared = best(0, [replace(relief, shear=trim) for trim in trims])
    return best(1, [replace(sheared, steepening=trim) for trim in trims])


def _reweighted(own: Predicted, wanted: np.ndarray, found: np.ndarray) -> Predicted:
    """From the (bands, features, features) correlations of the source and of the decode."""
    count, before = len(own.weights), own.weights.T / WEIGHT_STEPS
    gram, lacking = found[:, :count, :count], (wanted - found)[:, count, :count]
    weights = fitted_weights(gram, np.einsum("bij,bj->bi", gram, before) + lacking)
    old, new = (np.einsum("bi,bij,bj->b", w, gram, w) for w in (before, weights.T / WEIGHT_STEPS))
    left, whole = amplitudes_of(own.residual) ** 2, amplitudes_of(own.levels) ** 2
    residual = levels_of(np.sqrt(np.maximum(left - (new - old) * whole, left / 4)), 1)
    return replace(own, weights=weights, residual=residual)


def corrected(analysis: Analysis, source: Fields, core: np.ndarray, work: Work) -> Prediction:
    """The prediction, changed so that the fields from a grown core go together as the source's."""
    known, (height, width) = analysis.prediction, source.shape

    def decoded(known: Prediction) -> Fields:
        fields = fields_of(known, PEAK, core, noise.key(0), work)[:height, :width]
        return replace(source, codes=list(np.moveaxis(fields, 2, 0)))

    if known.relief:
        relief = _trimmed(known.relief, source, decoded(replace(known, others=[])))
        known = replace(known, relief=relief)
    for turn in range(_ROUNDS if known.others else 0):
        stage = work.stage(turn / _ROUNDS, (turn + 1) / _ROUNDS)
        found = analyze(decoded(known), stage).correlations
        others = [_reweighted(own, analysis.correlations, found) for own in known.others]
        known = replace(known, others=others)
    return known
