"""The fields of a `ps` payload: one uniform quantiser over the components of the prior.

Released streams depend on every rounding here.
"""

from typing import Any

import construct as c
import numpy as np

from texcodec.models.common.colour_syntax import COLOUR, colour_of
from texcodec.models.ps.parameters import Statistics
from texcodec.models.ps.prior import prior
from texcodec.models.ps.statistics import catalogue
from texcodec.models.ps.waves import MOST_WAVES
from texcodec.stream import container
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import Bit, Fields, Student, Students, Uniform, UpTo, read

STEPS = range(-96, 160)
"""The quantiser's step, in sixteenths of an octave."""
COARSER = range(8)
"""Half octaves by which a later plane's step is above the first's."""
BIASES = range(8)
"""A bias raises or lowers all of the prior's scales, to fit one texture; see `scale_classes`."""
TILTS = range(4)
"""A tilt does so for the later components against the earlier ones."""
BOOSTS = range(8)
"""32nds by which the components are enlarged, for the energy that quantising took."""
LEAST_CODED_CLASS = -9
"""A component whose scale class is lower is zero, and is not in the stream."""
_LEAST_PRECISE_CLASS = -5
"""A component below this scale class tells the decoder little."""
_LARGEST_STATISTIC = 30
"""Statistics are clipped to this magnitude, which only a damaged stream passes."""


def scale_classes(scales: np.ndarray, step: int, bias: Any, tilt: Any) -> np.ndarray:
    """Return each component's scale class, from the prior's `scales`.

    The class sets the Student-t that codes it. The bias and the tilt may be arrays.
    """
    octave = np.frexp(np.arange(1, len(scales) + 1))[1]
    return (scales.astype(int) - step + 6 * (bias - 3) + 2 * (tilt - 1) * (octave - 7)) >> 2


def plane_step(step: int, coarser: int) -> int:
    return step + 8 * coarser


def components_of(integers: Any, step: int, boost: int) -> np.ndarray:
    """Dequantise a plane's integers."""
    return np.array(integers) * 2 ** (step / 16) * (1 + boost / 32)


def _classes(payload: Fields, plane: Fields, index: int) -> np.ndarray:
    step = plane_step(payload.step, plane.coarser)
    return scale_classes(
        prior(bool(payload.second_order), index).scales, step, plane.bias, plane.tilt
    )


_WAVE = c.Struct("down" / Student(16), "across" / Student(16), "share" / Uniform(16, least=1))
_PLANE = c.Struct(
    "coarser" / Uniform(lambda this: len(COARSER) if this._index else 1),
    "bias" / Uniform(len(BIASES)),
    "tilt" / Uniform(len(TILTS)),
    "boost" / Uniform(len(BOOSTS)),
    "components"
    / Students(lambda this: _classes(this._, this, this._index).tolist(), LEAST_CODED_CLASS),
)
START = c.Struct("second_order" / Bit(), "waves" / UpTo(MOST_WAVES, _WAVE), "colour" / COLOUR)
"""The fields that do not depend on the quantiser's step."""
STATISTICS = c.Struct(
    *START.subcons,
    c.StopIf(c.this.colour.planes == 0),
    "step" / Uniform(len(STEPS), least=STEPS[0]),
    "planes" / _PLANE[c.this.colour.planes],
)


def statistics_of(fields: Fields, header: Header) -> Statistics:
    colour, second_order = colour_of(fields.colour, header), bool(fields.second_order)
    if not colour.order:
        return Statistics(colour, header.peak, second_order, np.zeros(0))
    components = [
        components_of(plane.components, plane_step(fields.step, plane.coarser), plane.boost)
        for plane in fields.planes
    ]
    priors = [prior(second_order, plane) for plane in range(len(components))]
    blocks = [
        plane_prior.predict(components[0]) + plane_prior.combine(values)
        for plane_prior, values in zip(priors, components, strict=True)
    ]
    values = np.concatenate(blocks) / catalogue(len(blocks), second_order).weights
    bounded = np.clip(values, -_LARGEST_STATISTIC, _LARGEST_STATISTIC)
    precise = int(np.sum(_classes(fields, fields.planes[0], 0) >= _LEAST_PRECISE_CLASS))
    waves = tuple((wave.down, wave.across, wave.share) for wave in fields.waves)
    return Statistics(colour, header.peak, second_order, bounded, precise, waves)


def read_fields(stream: Stream) -> Fields:
    container.expect_parts(stream, 1)
    return read(STATISTICS, stream.parts[0], stream)


parameters_of = statistics_of
