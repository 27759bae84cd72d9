"""From pixels to histograms."""

from collections.abc import Sequence

import numpy as np

from texcodec.datatypes import Sample
from texcodec.models.hb.parameters import Histograms
from texcodec.models.hb.pyramid import Design, stages
from texcodec.signal import colour as colours
from texcodec.signal import histogram, laplacian
from texcodec.signal.colour import Colour
from texcodec.signal.steerable import periodic_spectra, shrink


def measure(
    pieces: Sequence[Sample], design: Design, iterations: int, colour: Colour | None = None
) -> Histograms:
    """Return the histograms of the pieces together, in `colour` or else in their own colour."""
    colour = colour or colours.measure(np.concatenate([piece.values for piece in pieces]))
    rotation, count = colours.principal(colour).astype(np.float32), len(colour.order)
    gathered: list[list[np.ndarray]] = []
    for piece in (piece.padded(32) for piece in pieces if count):
        planes = np.einsum("ab,byx->ayx", rotation, colour.planes(laplacian.filled(piece)))
        spectra, maps = periodic_spectra(planes), [planes]
        for stage in stages(piece.shape, design):
            passed = shrink(spectra, stage.grid) * stage.analysis[:, None]
            maps.extend(np.fft.irfft2(passed, stage.grid, norm="forward"))
        gathered.append([piece.counted(values) for values in maps])
    joined = [np.concatenate(same, axis=1) for same in zip(*gathered, strict=True)]
    knots = [[histogram.quantiles(band[plane]) for band in joined] for plane in range(count)]
    table = np.reshape(knots, (count, 1 + sum(design.counts), len(histogram.LEVELS)))
    return Histograms(colour, pieces[0].peak, design, iterations, table[:, 0], table[:, 1:])
