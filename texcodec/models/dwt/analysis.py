"""The encoder's side of `dwt`: the wavelet bands of a typical sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texcodec.datatypes import Sample
from texcodec.models.common import picture as pictures
from texcodec.models.common import samples
from texcodec.models.dwt import syntax
from texcodec.models.dwt.parameters import MOST_COLOURS, Bands
from texcodec.options import Options
from texcodec.stream import container
from texcodec.stream.container import Header

DEFAULT_BYTES = 8192
_PIXELS_PER_BYTE = 6
"""A smaller sample repeats itself, a larger one blurs; tuned on the training textures."""


def _palette(pieces: Sequence[Sample]) -> np.ndarray:
    """Return the pieces' (colours, channels), or no rows if they have over `MOST_COLOURS`."""
    values = np.concatenate([piece.values for piece in pieces])
    for subset in (values[::97], values):
        colours = np.unique(subset, axis=0)
        if len(colours) > MOST_COLOURS:
            return values[:0].astype(np.int64)
    return colours.astype(np.int64)


def analyze(pieces: Sequence[Sample], options: Options, budget: int | None) -> Bands:
    pixels = _PIXELS_PER_BYTE * (budget or 1 << 20)
    sample = samples.typical_sample(pieces, pixels, options.get("sample_size"))
    levels = options.get("levels", min(max(min(sample.shape[:2]).bit_length() - 3, 3), 4))
    return Bands(
        pictures.transform(sample, levels, lossless=True),
        _palette(pieces),
        options.get("parzen_width", 15),
        options.get("parzen_decay", 200),
        options.get("stop_level", 1),
    )


def pack(bands: Bands, header: Header, budget: int) -> bytes:
    """Store the sample without loss if that fits the budget, and else as finely as does."""
    header, count = replace(header, version=1), len(bands.palette)
    others = {"has_palette": count > 0, "colours": count, "palette": bands.palette.tolist()}
    others |= {name: vars(bands)[name] for name in ("parzen_width", "parzen_decay", "stop_level")}
    room = container.room(header, budget)
    return container.pack(
        header, [samples.fitted_payload(syntax.BANDS, others, bands.picture, header, room)]
    )
