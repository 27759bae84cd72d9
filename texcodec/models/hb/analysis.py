"""The encoder's side of `hb`: the histograms, fitted and quantised as finely as a budget allows."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from texcodec.datatypes import Sample
from texcodec.errors import InputError
from texcodec.models.common.colour_syntax import colour_fields, keeping_hue
from texcodec.models.hb import syntax
from texcodec.models.hb.measuring import measure
from texcodec.models.hb.parameters import Histograms
from texcodec.models.hb.pyramid import Design
from texcodec.options import Options
from texcodec.signal.histogram import LEVELS, MASSES, SCORES, rms
from texcodec.stream import container
from texcodec.stream.budget import finest_fit
from texcodec.stream.container import Header
from texcodec.stream.fields import Fields, write

DEFAULT_BYTES = 128
_ITERATIONS = 5
"""As in Heeger and Bergen (1995); more change little."""
_TAILS = np.linspace(-0.6, 1.2, 46)
"""The tail weights that are tried for each band; see `syntax.band_shape`."""
_SKEWS = np.linspace(-0.8, 0.8, 33)
"""The skews that are tried with each."""


def analyze(pieces: Sequence[Sample], options: Options, budget: int | None) -> Histograms:
    laplacian = options.get("pyramid") == "laplacian"
    if laplacian and options.get("orientations", 1) != 1:
        raise InputError("the Laplacian pyramid has no orientations; use the steerable one")
    levels = options.get("levels", min(max(min(pieces[0].shape).bit_length() - 4, 2), 5))
    design = Design(laplacian, options.get("orientations", 1 if laplacian else 4), levels)
    return measure(pieces, design, options.get("iterations", _ITERATIONS))


@cache
def _shapes() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return every pair of a tail and a skew, and its (pairs, quantiles) distribution."""
    tails, skews = (grid.ravel() for grid in np.meshgrid(_TAILS, _SKEWS))
    return tails, skews, syntax.band_shape(tails, skews)


def _fitted(bands: np.ndarray) -> np.ndarray:
    """Fit (..., quantiles) bands, and return (..., 3): the log RMS, the tail and the skew."""
    tails, skews, shapes = _shapes()
    best = np.argmax(syntax.standardised(bands) * MASSES @ shapes.T, axis=-1)
    return np.stack([np.log(rms(bands) + 1e-4), tails[best], skews[best]], axis=-1)


def _quantised_bands(
    design: Design, fits: np.ndarray, steps: syntax.Steps, first_plane: np.ndarray | None
) -> tuple[list[int], np.ndarray]:
    """Return one plane's integers, and the (bands, 3) values that a decoder makes of them."""
    integers, coded = np.zeros(fits.shape, int), steps.band_classes >= syntax.LEAST_CODED_CLASS

    def correction(band: int, expected: np.ndarray) -> np.ndarray:
        integers[band] = np.round((fits[band] - expected) / steps.bands[band]) * coded[band]
        return integers[band] * steps.bands[band]

    decoded = syntax.predict_bands(design, first_plane, correction)
    return integers.ravel().tolist(), decoded


def _planes(histograms: Histograms, fits: np.ndarray, step: int) -> list[Fields]:
    """Return the fields of each plane at the quantiser's `step`."""
    terms = (histograms.pixels - SCORES) @ syntax.COSINES.T / len(LEVELS)
    spreads = np.linalg.svd(histograms.colour.mixing, compute_uv=False)
    planes, first_plane = [], None
    for index, spread in enumerate(spreads):
        coarser = int(np.clip(np.round(np.log2(spreads[0] / spread)), 0, syntax.COARSER[-1]))
        steps = syntax.Steps(histograms.design, step, coarser, index == 0)
        bands, decoded = _quantised_bands(histograms.design, fits[index], steps, first_plane)
        first_plane = first_plane if index else decoded
        rounded = np.round(terms[index] / steps.terms).astype(int).tolist()
        planes.append({"coarser": coarser, "terms": rounded, "bands": bands})
    return planes


def pack(histograms: Histograms, header: Header, budget: int) -> bytes:
    header, fits = keeping_hue(histograms.colour, header, budget), _fitted(histograms.bands)
    colour = colour_fields(histograms.colour, header)
    fields = vars(histograms.design) | {"iterations": histograms.iterations, "colour": colour}

    def written(step: int) -> bytes:
        planes = _planes(histograms, fits, step) if histograms.colour.order else []
        return write(syntax.HISTOGRAMS, fields | {"step": step, "planes": planes}, header)

    _, payload = finest_fit(written, syntax.STEPS, container.room(header, budget))
    return container.pack(header, [payload])
