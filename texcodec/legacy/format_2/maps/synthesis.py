"""From a synthesised core to a material's fields. The core wraps around, and so do they.

`prediction.py` defines the terms, and docs/synthesis.md gives the steps.

A *field* is one (h, w) channel of a material, and its *codes* are its values as 16-bit integers.
A spectrum is an (h, w // 2 + 1) half spectrum with no mean. Fields get their mean and their scale
from the coded histograms, so only the ratios between their bands matter until then.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from texcodec.legacy.format_2.maps.bands import Bands
from texcodec.legacy.format_2.maps.prediction import (
    ANISOTROPY_STEPS,
    TRIM_STEPS,
    WEIGHT_STEPS,
    Predicted,
    Prediction,
    Relief,
    amplitudes_of,
)
from texcodec.numerics import noise
from texcodec.signal.colour import opponent
from texcodec.work import Work

_PEAK = 65535
"""The largest 16-bit code value."""
_CODES_PER_BYTE = 257
"""16-bit code values to one 8-bit step: 65535 / 255."""
_MOST_DARKNESS = 3
"""Standard deviations of the brightness, either way, past which it changes the tilts no more."""
_MOST_GAIN = 2.0
"""A band is made at most so much stronger or weaker than the others, to meet its level."""
_FINE_BANDS = 3
"""The number of finest bands from which faint detail may be taken away."""
_ENERGY_SIDE = 5
"""Pixels: the side of the box over which that detail's energy is averaged."""
_STEP_ROWS = 64
"""Rows that are sampled to measure the mean step between neighbouring pixels."""
_GOLDEN_STRIDE = 0.618
"""The share of the height between those rows, wrapping. The golden ratio spreads them evenly."""
_STEP_SLACK = 1.08
"""Detail is taken away only if the mean step passes the source's by this factor."""
_FLOOR_OCTAVES = np.arange(-6, 3, 0.5)
"""The floors that are tried for taking detail away, as log2 of their ratio to its mean energy."""
_LARGEST_THREADED = 1 << 23
"""Pixels. Each thread holds several whole fields, which for a larger material is too much."""
_NO_POWER = 1e-12
"""With the two below, it keeps a flat field from dividing by zero. This is for measured bands."""
_NO_LEVEL = 1e-9
"""For coded levels. It is larger, so that a field with no power at all gets next to no target."""
_NO_NOISE = 1e-6
"""For a band of noise that holds no frequency, in a very small field."""
_NO_SLOPE = np.float32(1e-3)
"""Code values added to a slope's length, so that a level pixel has a direction to divide by."""


@dataclass(frozen=True)
class Feature:
    """A field from which later ones are predicted."""

    spectrum: np.ndarray
    amplitudes: np.ndarray
    """(bands,): the RMS by which each band is divided before it is weighted."""


def colour_planes(codes: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The luminance and the colour differences, of none, one or three (h, w) channels."""
    rows = opponent(len(codes)).astype(np.float32)
    return [
        np.asarray(sum(channel * share for channel, share in zip(codes, row, strict=True)))
        for row in rows
    ]


def predicted(
    bands: Bands, features: list[Feature], weights: np.ndarray, amplitudes: np.ndarray
) -> np.ndarray:
    """The weighted sum of the features' spectra, for a field with these band `amplitudes`.

    `weights` are (features, bands), in `WEIGHT_STEPS`, and `amplitudes` are (bands,).
    """
    total = np.zeros((bands.shape[0], bands.shape[1] // 2 + 1), np.complex64)
    for feature, row in zip(features, weights, strict=True):
        if row.any():
            gains = amplitudes / feature.amplitudes
            total += bands.filtered(feature.spectrum, gains, row / WEIGHT_STEPS)
    return total


def _measured(bands: Bands, spectrum: np.ndarray, levels: np.ndarray) -> Feature:
    """A feature with its measured amplitudes, kept within `_MOST_GAIN` of its scaled levels.

    The levels are scaled to the spectrum's total, over the bands in which it has any power.
    """
    measured, target = bands.amplitudes(spectrum), amplitudes_of(levels)
    target *= (np.linalg.norm(measured) + _NO_POWER) / (
        np.linalg.norm(target[measured > 0]) + _NO_LEVEL
    )
    return Feature(spectrum, np.clip(measured, target / _MOST_GAIN, target * _MOST_GAIN))


def _levelled(bands: Bands, spectrum: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Scale each band of a spectrum to its level, as far as `_MOST_GAIN` allows."""
    gains = amplitudes_of(levels) / _measured(bands, spectrum, levels).amplitudes
    return bands.filtered(spectrum, gains)


def _shaped(
    bands: Bands, spectrum: np.ndarray, levels: np.ndarray, anisotropy: np.ndarray
) -> np.ndarray:
    """Give a spectrum the coded anisotropy, and then the coded levels."""
    return _levelled(bands, bands.directed(spectrum, anisotropy / ANISOTROPY_STEPS), levels)


def _noise(bands: Bands, levels: np.ndarray, seed: int) -> np.ndarray:
    """The spectrum of noise with these levels."""
    white = bands.forward(noise.uniform(seed, *bands.shape))
    return bands.filtered(
        white, amplitudes_of(levels) / np.maximum(bands.amplitudes(white), _NO_NOISE)
    )


def _slopes(
    bands: Bands, relief: np.ndarray, curl: np.ndarray | None, y_down: bool
) -> list[np.ndarray]:
    """The spectra of the normals' x and y, from those of the relief and the curl.

    The relief already has the spectrum of a slope, so differentiating it takes only each
    frequency's direction and a factor of i. A normal leans against the slope, hence the minus.
    """
    across, down = bands.directions
    x, y = relief * across, relief * down
    if curl is not None:
        x, y = x + curl * down, y - curl * across
    return [x * -1j, y * (-1j if y_down else 1j)]


def _steepness(relief: Relief, lengths: np.ndarray, brightness: np.ndarray | None) -> np.ndarray:
    """The slopes' `lengths`, scaled by how far each pixel is below the mean brightness."""
    if brightness is None or not relief.steepening:
        return lengths
    darkness = (brightness.mean() - brightness) / (brightness.std() + 1)  # + 1 for flat paint
    np.clip(darkness, -_MOST_DARKNESS, _MOST_DARKNESS, out=darkness)
    darkness *= np.float32(relief.steepening / TRIM_STEPS)
    return lengths * np.exp(darkness, out=darkness)


def normals_of(
    relief: Relief, x_codes: np.ndarray, y_codes: np.ndarray, brightness: np.ndarray | None
) -> list[np.ndarray]:
    """The code values of x, y and z, of unit length and with the relief's histogram of tilts.

    All arrays are (h, w). The sheared x and y give each normal's direction, and the rank of their
    length gives its *tilt*, the angle from upright. Where `brightness` is low, the relief's
    steepening moves that rank.
    """
    half, shear = np.float32(_PEAK / 2), np.float32(relief.shear / TRIM_STEPS)
    x = (x_codes - half) + shear * (y_codes - half)
    y = (y_codes - half) + shear * (x_codes - half)
    lengths = np.sqrt(x * x + y * y) + _NO_SLOPE
    tilts = relief.tilt.applied(_steepness(relief, lengths, brightness))
    angles = np.linspace(0, np.pi, _PEAK + 1, dtype=np.float32)  # for each code value of a tilt
    factors = np.divide((np.sin(angles) * half)[tilts], lengths, out=lengths)
    middle = half + np.float32(0.5)  # the extra half makes the casts round
    z = (np.cos(angles) * half + middle).astype(np.uint16)[tilts]
    for component in x, y:  # in place, since the fields of a 4K material are large
        component *= factors
        component += middle
    return [x.astype(np.uint16), y.astype(np.uint16), z]


def row_pairs(field: np.ndarray) -> np.ndarray:
    """(2, rows, w): some rows from all over a field, and those below them."""
    rows = (np.arange(_STEP_ROWS) * _GOLDEN_STRIDE % 1 * (len(field) - 1)).astype(int)
    return field[np.array([rows, rows + 1]) % len(field)]


def mean_step(pairs: np.ndarray) -> float:
    """The mean absolute difference between neighbours, down and across, from `row_pairs`."""
    values = pairs.astype(np.float32)
    return float(np.abs(values[0] - values[1]).mean() + np.abs(np.diff(values[0])).mean()) / 2


def _finished(bands: Bands, parameters: Predicted, spectrum: np.ndarray) -> np.ndarray:
    """A predicted field's (h, w) uint16 code values, with its coded histogram.

    Synthesis spreads everywhere the fine detail that lay along edges in the source. So that detail
    is attenuated where it is weakest, until the mean step is the source's.
    """
    field, target_step = bands.inverse(spectrum), _PEAK * amplitudes_of(np.array(parameters.step))
    mapped = parameters.curve.mapping(field)
    if mean_step(mapped(row_pairs(field))) <= _STEP_SLACK * target_step:
        return mapped(field)
    # (bands,): true for the finest bands, but never for the last.
    fine = np.arange(len(parameters.levels)) < min(_FINE_BANDS, len(parameters.levels) - 1)
    detail = bands.inverse(bands.filtered(spectrum, np.ones(len(fine)), fine))
    energy = np.abs(ndimage.uniform_filter(detail * detail, _ENERGY_SIDE, mode="wrap"))

    def cleaned(
        field: np.ndarray, detail: np.ndarray, energy: np.ndarray, floor: np.float32
    ) -> np.ndarray:
        """Take away most of the detail where its energy is under `floor`, and little above it."""
        return field - detail * (floor / (energy + floor))

    probes = [row_pairs(values) for values in (field, detail, energy)]
    mean_energy = float(energy.mean()) + 1e-20  # so that no floor is zero
    # Take the lowest floor that is enough on the sampled rows, or else the highest.
    for octaves in _FLOOR_OCTAVES:
        floor = np.float32(mean_energy * 2**octaves)
        if mean_step(mapped(cleaned(probes[0], probes[1], probes[2], floor))) <= target_step:
            break
    return parameters.curve.applied(cleaned(field, detail, energy, floor))


def _colour_planes_of(prediction: Prediction, core: np.ndarray) -> list[np.ndarray]:
    return colour_planes([core[..., k] for k in range(len(prediction.colours))])


def fields_of(
    prediction: Prediction, peak: int, core: np.ndarray, seed: int, work: Work
) -> np.ndarray:
    """(h, w, fields) code values up to `peak`, from the (h, w, channels) uint16 core.

    `peak` is 255 or 65535. The fields are the colour, the normals' x, y and z, then the others.
    The core's channels are the colour (three, even for grey), the relief, the curl, then the
    stored residuals. Any of these may be absent.
    """
    if core.shape[0] * core.shape[1] > _LARGEST_THREADED:
        work = work.alone()
    bands, relief = Bands((core.shape[0], core.shape[1]), prediction.bands), prediction.relief
    out = np.empty((*bands.shape, len(prediction.curves)), np.min_scalar_type(peak))
    # The steps below take the next field to write and the next channel to read, so order matters.
    places = iter(range(out.shape[2]))
    core_channels = iter(range(3 * bool(prediction.colours), core.shape[2]))

    def put(place: int, codes: np.ndarray) -> None:
        """Write a field from its 16-bit codes, rounded to 8 bits if `peak` asks for that."""
        out[..., place] = (
            codes if peak == _PEAK else (codes + np.uint32(_CODES_PER_BYTE // 2)) // _CODES_PER_BYTE
        )

    def feature(plane: np.ndarray, levels: np.ndarray) -> Feature:
        return _measured(bands, bands.forward(plane), levels)

    def residual(index: int, field: Predicted, channel: int | None) -> np.ndarray:
        """The spectrum of a field's residual: its channel of the core; noise if none or flat."""
        if channel is None or not np.ptp(core[..., channel]):
            spectrum = _noise(bands, field.residual, noise.key(seed, index))
        else:
            spectrum = bands.forward(core[..., channel])
        return _shaped(bands, spectrum, field.residual, field.anisotropy)

    def colours() -> list[Feature]:
        """Write the colour fields, and return their features if any field needs them."""
        for k in range(len(prediction.colours)):
            put(next(places), core[..., k])
        if not prediction.others:
            return []
        pairs = zip(_colour_planes_of(prediction, core), prediction.colours, strict=True)
        return work.run(*(partial(feature, *pair) for pair in pairs))

    def spectra_of(relief: Relief) -> list[np.ndarray]:
        """The spectra of the relief and of its two slopes."""
        height = _shaped(
            bands, bands.forward(core[..., next(core_channels)]), relief.levels, relief.anisotropy
        )
        curl = None
        if relief.curl is not None:
            curl = _levelled(bands, bands.forward(core[..., next(core_channels)]), relief.curl)
        return [height, *_slopes(bands, height, curl, relief.y_down)]

    def normals(relief: Relief) -> list[Feature]:
        """Write x, y and z. Return as features the relief, its slopes and z, if any are needed."""
        spectra = spectra_of(relief)
        x, y = work.map(
            lambda pair: pair[0].applied(bands.inverse(pair[1])),
            zip((relief.x, relief.y), spectra[1:], strict=True),
        )
        brightness = _colour_planes_of(prediction, core)[0] if prediction.colours else None
        for codes in (vectors := normals_of(relief, x, y, brightness)):
            put(next(places), codes)
        if not prediction.others:
            return []
        relief_features = [_measured(bands, spectrum, relief.levels) for spectrum in spectra]
        return [*relief_features, feature(vectors[2], relief.z_levels)]

    features = colours() + (normals(relief) if relief else [])
    given = len(features)
    # Each further field is predicted from all features so far, and then becomes one itself.
    for index, field in enumerate(prediction.others):
        explained, unexplained = work.run(
            partial(predicted, bands, features, field.weights, amplitudes_of(field.levels)),
            partial(residual, index, field, next(core_channels) if field.in_core else None),
        )
        explained += unexplained
        features.append(
            Feature(_levelled(bands, explained, field.levels), amplitudes_of(field.levels))
        )
        del explained, unexplained
    del features[:given]  # which leaves one for each of `prediction.others`
    jobs = zip(places, prediction.others, features, strict=True)
    work.map(lambda job: put(job[0], _finished(bands, job[1], job[2].spectrum)), jobs)
    return out
