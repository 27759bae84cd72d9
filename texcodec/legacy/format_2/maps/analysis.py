"""From a material's fields to its core, and to the prediction of the fields from that.

`prediction.py` defines the terms.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from texcodec.legacy.format_2.maps import curves
from texcodec.legacy.format_2.maps.bands import Bands, band_count
from texcodec.legacy.format_2.maps.prediction import (
    ANISOTROPY_STEPS,
    WEIGHT_STEPS,
    Predicted,
    Prediction,
    Relief,
    amplitudes_of,
    levels_of,
)
from texcodec.legacy.format_2.maps.synthesis import (
    Feature,
    colour_planes,
    mean_step,
    predicted,
    row_pairs,
)
from texcodec.material.fields import LEVEL, PEAK, Fields
from texcodec.signal.steerable import periodic_spectra
from texcodec.tiling.periods import edges_meet
from texcodec.work import Work

# The constants were tuned on the training materials.
_RELIEF_GAIN = 0.63
"""The core holds the relief at this times the mean brightness: about what it adds when lit."""
_DARKEST = 60 * LEVEL
"""The least mean brightness that is assumed: a darker surface shows its relief in highlights."""
_LEAST_CURL_SHARE = 0.08
"""The core holds the curl if it has this share of the relief's variance."""
_ROLE_WEIGHTS = {
    "height": 0.1,
    "occlusion": 0.15,
    "roughness": 0.25,
    "gloss": 0.25,
    "emission": 0.6,
    "opacity": 0.5,
}
"""The gain of a field's residual in the core, by the field's role."""
_USUAL_WEIGHT = 0.3
"""The gain for any other role."""
_HEIGHT_SPREAD = 40 * LEVEL
"""A height counts as if it had this spread, since its unit is arbitrary."""
_LEAST_RESIDUAL_SHARE = 0.12
"""The share of a field's variance from which its residual goes into the core."""
_FAINT = 2.5 * LEVEL
"""An 8-bit residual that spreads less is left to noise."""
_RIDGE = 0.01
"""Added to the diagonal of the features' correlations, to regularise the regression."""
_LEAST_FEATURE_GAIN = 0.0025
"""A feature is used if it lowers the mean share that is left unexplained by this much."""


@dataclass(frozen=True)
class Analysis:
    prediction: Prediction
    core: np.ndarray
    """(h, w, channels) uint16."""
    correlations: np.ndarray
    """(bands, features, features): the correlations between the features in each band."""


def _centred(values: np.ndarray, gain: float) -> np.ndarray:
    """Scale zero-mean values to a uint16 channel of the core, centred on mid-grey.

    The gain is lowered if more than a few values would be clipped.
    """
    reach = float(np.quantile(np.abs(values[::3, ::3]), 0.9995))
    gain = min(gain, PEAK / 2 / max(reach, 1e-20))
    return np.clip(values * np.float32(gain) + np.float32(PEAK / 2), 0, PEAK).astype(np.uint16)


def _regression(gram: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, float]:
    """Ridge regression in each band: (features, bands) weights, and the mean share explained."""
    weights = np.linalg.solve(gram + _RIDGE * np.eye(gram.shape[1]), products[..., None])[..., 0]
    return weights.T, float(np.mean(np.sum(weights * products, axis=1)))


def fitted_weights(gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    """(n, bands) integer weights, in `WEIGHT_STEPS`, that predict a field from n features.

    `gram` is the features' (bands, n, n) correlations, and `products` their (bands, n) correlations
    with the field. Features that hardly help get zeros. Each of the rest makes up for the rounding
    of those before it.
    """

    def fitted(used: list[int], unexplained: np.ndarray) -> tuple[np.ndarray, float]:
        return _regression(gram[:, used][:, :, used], unexplained[:, used])

    used = list(range(products.shape[1]))
    for feature in used[::-1]:
        others = [other for other in used if other != feature]
        if fitted(used, products)[1] - fitted(others, products)[1] < _LEAST_FEATURE_GAIN:
            used = others
    weights, unexplained = np.zeros(products.shape[::-1], int), products.copy()
    for at, feature in enumerate(used):
        exact = np.clip(fitted(used[at:], unexplained)[0][0], -4, 4)
        weights[feature] = np.round(exact * WEIGHT_STEPS)
        unexplained -= gram[:, feature] * (weights[feature] / WEIGHT_STEPS)[:, None]
    return weights


class _Analyser:
    """Takes the fields in order, and builds up the core's channels and the features."""

    def __init__(self, fields: Fields, work: Work) -> None:
        self._fields, self._work = fields, work
        height, width = fields.codes[0].shape
        self._count = band_count((height, width))
        self._bands = Bands((height, width), self._count)
        first = fields.codes[0].astype(np.float32)
        self._wraps = edges_meet(first) and edges_meet(first.T)
        self._features: list[Feature] = []
        self.gram = np.zeros((self._count, 0, 0))
        """The correlations between the features, by band."""
        self.core: list[np.ndarray] = []

    def _spectrum(self, field: np.ndarray) -> np.ndarray:
        """Without the mean. Of the periodic component, if the material does not wrap around."""
        if self._wraps:
            return self._bands.forward(field)
        spectrum = periodic_spectra((field.astype(np.float32) - np.float32(field.mean()))[None])[0]
        spectrum[0, 0] = 0
        return spectrum

    def _add(self, spectrum: np.ndarray, amplitudes: np.ndarray | None = None) -> np.ndarray:
        """Make a spectrum the next feature, and return its levels."""
        amplitudes = self._bands.amplitudes(spectrum) if amplitudes is None else amplitudes
        levels = levels_of(amplitudes, total := float(np.linalg.norm(amplitudes)))
        amplitudes = np.maximum(amplitudes, total * amplitudes_of(levels) / 2 + 1e-12)
        covariances = self._work.map(
            partial(self._bands.covariances, spectrum), [f.spectrum for f in self._features]
        )
        self.gram = np.pad(self.gram, ((0, 0), (0, 1), (0, 1)), constant_values=1)
        for index, (covariance, other) in enumerate(zip(covariances, self._features, strict=True)):
            self.gram[:, -1, index] = self.gram[:, index, -1] = covariance / (
                amplitudes * other.amplitudes
            )
        self._features.append(Feature(spectrum, amplitudes))
        return levels

    def _anisotropy(self, spectrum: np.ndarray) -> np.ndarray:
        """(2, bands) integers. The coarsest bands have too few frequencies, and repeat one."""
        steps = np.round(self._bands.anisotropy(spectrum) * ANISOTROPY_STEPS).astype(int)
        return steps[:, np.minimum(np.arange(self._count), max(self._count - 4, 1))]

    def colours(self) -> list[np.ndarray]:
        """Add the colour to the core, and return the levels of its luminance and differences."""
        codes = self._fields.codes[: self._fields.colours]
        self.core += (codes * 3)[:3]
        return [self._add(self._spectrum(plane)) for plane in colour_planes(codes)]

    def relief(self) -> Relief:
        """Split the normals' x and y into relief and curl, and add those to the core."""
        first, bands = self._fields.colours, self._bands
        x, y, z = (
            codes * np.float32(2 / PEAK) - 1 for codes in self._fields.codes[first : first + 3]
        )
        marginals = [curves.fit(codes, 0) for codes in self._fields.codes[first : first + 2]]
        tilt = curves.fit(
            (np.arctan2(np.hypot(x, y), z) * (PEAK / np.pi) + 0.5).astype(np.uint16), 0
        )
        z = self._spectrum(z)
        x, y, (across, down) = bands.forward(x), bands.forward(y), bands.directions
        y_down = bool(np.sum(bands.covariances(x * across, y * down)) > 0)
        slopes, y = (x, y), y if y_down else -y
        relief, curl = 1j * (x * across + y * down), 1j * (x * down - y * across)
        of_relief, of_curl = bands.amplitudes(relief), bands.amplitudes(curl)
        slope = float(np.linalg.norm([of_relief, of_curl]))
        brightness = np.mean([codes[::4, ::4].mean() for codes in self.core] or [PEAK / 2])
        gain, curl_levels = _RELIEF_GAIN * max(float(brightness), _DARKEST), None
        self.core.append(_centred(bands.inverse(relief), gain))
        if np.sum(of_curl**2) > _LEAST_CURL_SHARE * np.sum(of_relief**2):
            self.core.append(_centred(bands.inverse(curl), gain))
            curl_levels = levels_of(of_curl, slope)
        else:  # the relief will be that much stronger
            of_relief = np.hypot(of_relief, of_curl)
        self._add(relief, of_relief)
        for spectrum in slopes:
            self._add(spectrum)
        levels, z_levels = levels_of(of_relief, slope), self._add(z)
        anisotropy = self._anisotropy(relief)
        return Relief(
            y_down, levels, anisotropy, curl_levels, marginals[0], marginals[1], tilt, z_levels
        )

    def correlate(self, index: int) -> None:
        """Make field `index` a feature, without predicting it."""
        self._add(self._spectrum(self._fields.codes[index]))

    def other(self, index: int) -> Predicted:
        """Predict field `index` from the features so far. A large residual joins the core."""
        codes, role, bands = self._fields.codes[index], self._fields.roles[index], self._bands
        levels = self._add(spectrum := self._spectrum(codes))
        weights = fitted_weights(self.gram[:, :-1, :-1], self.gram[:, -1, :-1])
        feature = self._features[-1]
        explained = predicted(bands, self._features[:-1], weights, feature.amplitudes)
        residual_rms = bands.amplitudes(spectrum - explained)
        total = float(np.linalg.norm(feature.amplitudes))
        anisotropy = self._anisotropy(spectrum - explained)
        is_8_bit = not (codes[::7, ::7] % LEVEL).any()
        spread, weight = float(np.linalg.norm(residual_rms)), _ROLE_WEIGHTS.get(role, _USUAL_WEIGHT)
        if role == "height" or (not is_8_bit and total < _FAINT):
            share = weight if self._fields.has_relief else _USUAL_WEIGHT
            weight = share * _HEIGHT_SPREAD / max(total, 1e-9)
        curve = curves.fit(codes, 0.3 * LEVEL * is_8_bit)
        faint = spread < _FAINT and curve.largest - curve.least < 20 * _FAINT
        negligible = is_8_bit and faint and role != "height"
        if in_core := not self.core or (
            spread**2 > _LEAST_RESIDUAL_SHARE * total**2 and not negligible
        ):
            residual = codes - np.float32(codes.mean()) - bands.inverse(explained)
            self.core.append(
                _centred(residual, weight if self.core else _HEIGHT_SPREAD / max(total, 1e-9))
            )
        step = int(levels_of(np.array(mean_step(row_pairs(codes))), PEAK))
        residual_levels = levels_of(residual_rms, total)
        return Predicted(levels, weights, residual_levels, anisotropy, in_core, curve, step)


def analyze(fields: Fields, work: Work) -> Analysis:
    """Build the core and the prediction. There must be at least one field."""
    analyser = _Analyser(fields, work.alone())
    colours, relief = analyser.colours(), analyser.relief() if fields.has_relief else None
    others = []
    for index in fields.others:
        work.report(index / len(fields.codes))
        others.append(analyser.other(index))
    prediction = Prediction(band_count(fields.codes[0].shape), colours, relief, others)
    core, correlations = analyser.core, analyser.gram
    del analyser  # which holds a spectrum of every field
    return Analysis(prediction, np.dstack(core), correlations)


def correlations_of(fields: Fields, work: Work) -> np.ndarray:
    """The `correlations` that `analyze` gives, in less time and memory."""
    analyser = _Analyser(fields, work.alone())
    analyser.colours()
    if fields.has_relief:
        analyser.relief()
    analyser.core.clear()
    for index in fields.others:
        work.report(index / len(fields.codes))
        analyser.correlate(index)
    return analyser.gram
