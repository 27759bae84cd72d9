"""From pixels to statistics. Editing and mixing need this as well as the encoder."""

from collections.abc import Sequence

import numpy as np

from texcodec.datatypes import Sample
from texcodec.models.ps.geometry import geometry
from texcodec.models.ps.moments import Measurement
from texcodec.models.ps.parameters import SMALLEST_SIDE, Statistics
from texcodec.models.ps.statistics import catalogue
from texcodec.models.ps.waves import find as find_waves
from texcodec.signal import colour as colours
from texcodec.signal import laplacian
from texcodec.signal.colour import Colour
from texcodec.signal.steerable import periodic_spectra


def measure(
    samples: Sequence[Sample],
    second_order: bool,
    colour: Colour | None = None,
    with_waves: bool = True,
) -> Statistics:
    """Return the statistics of one or more pieces of a texture, in `colour` or else their own."""
    colour = colour or colours.measure(np.concatenate([sample.values for sample in samples]))
    if not colour.order:
        return Statistics(colour, samples[0].peak, second_order, np.zeros(0))
    table, vectors = catalogue(len(colour.order), second_order), []
    for sample in samples:
        sample = sample.padded(SMALLEST_SIDE)
        planes = colour.planes(laplacian.filled(sample))
        spectra, shape = periodic_spectra(planes), sample.shape
        measured = Measurement(geometry(shape), planes, spectra, second_order, sample)
        vectors.append(table.gather(measured.moments))
    mean = np.average(vectors, axis=0, weights=[len(sample.values) for sample in samples])
    values, waves = table.statistics(mean)[0], find_waves(planes[0]) if with_waves else ()
    return Statistics(colour, samples[0].peak, second_order, values, waves=waves)
