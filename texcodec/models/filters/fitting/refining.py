"""Choosing the layout's coefficients for what the filters make of them.

The coder rounds each coefficient by its squared error and its bits. The fit's loss has other
wishes, which its slopes tell. A few times in a fit, the coefficients are nudged down those slopes
and coded again, and the fit goes on with that layout. Only those near a threshold change.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from texcodec.models.filters.fitting import wavelets
from texcodec.models.filters.fitting.layout import Layout
from texcodec.models.filters.fitting.network import LayoutSlopes
from texcodec.models.filters.parameters import Filters, Pyramid, octave_shape
from texcodec.stream.fields import Fields

Array = np.ndarray
# The constants were tuned on the training textures.
_ROUNDS = 8
_FIRST, _LAST = 0.35, 0.92
"""The shares of the fit at which the first round and the last one come."""
_LEAST_STEPS = 35
"""Of the fit, between two rounds. Fewer crops would leave the slopes to chance."""
_NUDGE, _DECAY = 0.04, 0.9
"""The RMS of the first round's nudges, in quantiser steps; and the factor for each later round."""
_HOLD = 0.75
"""For the size of a nudge, how hard a coefficient is drawn to the value that it has."""
_AROUND, _LARGEST = 7, 3
"""A slope counts against those in a square of this side, and as at most so many times them."""
_LEAST_CODED = 0.005
"""The share of a level's coefficients that are not zero, under which it is left as it is."""
_COARSE_LEVELS = 3
"""Past the octaves that have filters, so many more are refined."""
_MOST_VALUES = 16_000_000
"""A layout with more coefficients is not refined, since that would take too much memory."""
_UNIT = 1000
"""The RMS to which slopes are scaled, since the wavelet takes integers."""


def _integers(values: Array) -> Array:
    values = np.nan_to_num(values, posinf=0, neginf=0)  # as in `fit.shortened`
    scale = _UNIT / (np.sqrt(np.mean(np.square(values, dtype=np.float32))) + 1e-30)
    return np.clip(values * scale, -32000, 32000).astype(np.int16)


def _nudges(slopes: list[Array], errors: list[Array]) -> Iterator[Array]:
    """For each packet of a level, where the loss would have its coefficients move.

    The part of the slopes that follows the errors is taken out, since the coder heeds that already.
    """
    pairs = list(zip(slopes, errors, strict=True))
    weight = sum(np.vdot(*pair) for pair in pairs) / (sum(np.vdot(e, e) for e in errors) + 1e-9)
    for slope, error in pairs:
        rest = slope - weight * error
        around = np.sqrt(np.abs(ndimage.uniform_filter(rest * rest, _AROUND)) + 1e-3 * _UNIT**2)
        yield -_HOLD * error - np.clip(rest / around, -_LARGEST, _LARGEST)


class Refiner:
    """Refines the layout that `coder` has planned, as `filters`. The fit adds to `slopes`."""

    def __init__(self, coder: Layout, filters: Filters, filtered: int) -> None:
        self._coder, self._wraps, self._filtered = coder, filters.wraps, filtered
        layout, self._size = filters.layout, _NUDGE
        self._errors = {
            (octave, plane): coder.packet_errors(layout, plane, octave)
            for octave, level in enumerate(layout.bands[: filtered + _COARSE_LEVELS])
            for plane, bands in enumerate(level[: len(filters.groups)])
            if bands is not None and np.count_nonzero(bands) > _LEAST_CODED * bands.size
            if not coder.plan.is_exact_somewhere(plane)
        }
        sides = np.array(octave_shape(layout.shape, filtered))
        places = {(min(octave, filtered), plane) for octave, plane in self._errors}
        self.slopes: LayoutSlopes = {
            (k, plane): np.zeros(sides << filtered - k, np.float32) for k, plane in places
        }

    def _level_slopes(self, octave: int, plane: int) -> Array:
        """(3, h, w), by the level's bands."""
        finest = min(octave, self._filtered)
        low = self.slopes[finest, plane]
        for _ in range(finest, octave + 1):
            low, bands = wavelets.halved(_integers(low), self._wraps)
        return _integers(bands)

    def refined(self, network: Fields | None, room: int) -> Filters:
        """Nudge by the slopes since the last round, and code the layout beside this network."""
        coder = self._coder
        for (octave, plane), errors in self._errors.items():
            slopes = coder.bands.as_packets(self._level_slopes(octave, plane), octave)
            moves = (256 * self._size * own for own in _nudges(slopes, errors))
            coder.bands.nudge(plane, octave, [np.rint(own).astype(np.int16) for own in moves])
        for own in self.slopes.values():
            own[:] = 0
        filters, self._size = coder.recoded(network, room, 0.97), self._size * _DECAY
        self._errors = {(k, p): coder.packet_errors(filters.layout, p, k) for k, p in self._errors}
        return filters


def rounds(steps: int, layout: Pyramid) -> list[int]:
    """The steps of a fit after which the layout is refined."""
    values = sum(own.size for level in layout.bands for own in level if own is not None)
    count = min(int((_LAST - _FIRST) * steps / _LEAST_STEPS), _ROUNDS) * (values <= _MOST_VALUES)
    return [round(share * steps) for share in np.linspace(_LAST, _FIRST, count)]
