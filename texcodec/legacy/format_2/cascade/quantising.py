"""Choosing the step and the packets with which a layout or a cell meets its share of the bytes."""

from collections.abc import Callable

import numpy as np

from texcodec.legacy.format_2.cascade import packets
from texcodec.legacy.format_2.cascade.packet_coder import Packets
from texcodec.legacy.format_2.cascade.picture import STEPS, step_sizes
from texcodec.models.common.colour_syntax import colour_fields, colour_of
from texcodec.models.common.packet_costs import PACKET_BITS, coding_cost
from texcodec.signal import colour as colours
from texcodec.stream.coefficients import Unrounded
from texcodec.stream.container import Header
from texcodec.stream.fields import Fields

RATE_WEIGHT = 30
"""See `Unrounded`. Tuned on the training textures."""
_MOST_COLOURS = 1 << 16
"""Pixels from which the colour is measured."""
_TRIES = 7
"""Steps that `fitted_step` tries before it settles for any that fits."""
_FULL = 0.97
"""A length that fills this share of the room ends the search."""
_STEPS_PER_HALVING = 19
"""Raising the step by about this much halves the bytes."""


def _best_packets(values: np.ndarray, band: packets.Band, step: float) -> Packets:
    """Split a band into the packets that cost least, the lowest first."""
    best, least, highs, spent = [values], coding_cost(values, step), list[np.ndarray](), 0.0
    for _ in range(band.most_splits):
        values, high = packets.split(values, band, 1)
        highs, spent = [high, *highs], spent + coding_cost(high, step) + PACKET_BITS
        if (cost := spent + coding_cost(values, step)) < least:
            best, least = [values, *highs], cost
    return best


class Transformed:
    """A picture's wavelet bands, before they are quantised."""

    def __init__(self, pixels: np.ndarray, header: Header, tilt: int) -> None:
        self.shape, self._tilt = (pixels.shape[0], pixels.shape[1]), tilt
        values = pixels.reshape(-1, pixels.shape[2])
        measured = colours.measure(values[:: len(values) // _MOST_COLOURS | 1])
        measured = colours.covering(measured, list(np.moveaxis(pixels, 2, 0)), header.peak)
        self._colour_fields = colour_fields(measured, header)
        self._bands = packets.bands(self.shape)
        self.colour = colour_of(self._colour_fields, header)
        planes = self.colour.planes(pixels) if self.colour.order else ()
        self._coefficients = [packets.dwt(plane) for plane in planes]
        self._packets = [[[values] for values in plane] for plane in self._coefficients]

    def _steps(self, step: int) -> np.ndarray:
        return step_sizes(self.colour, self._bands, step, self._tilt)

    def step_for(self, count: int) -> int:
        """Return a step at which about `count` of the first plane's coefficients are not zero."""
        if not self._coefficients:
            return STEPS[-1]
        pairs = zip(self._coefficients[0], self._steps(0)[0], strict=True)
        sizes = np.concatenate([np.abs(values).ravel() / step for values, step in pairs])
        rank = max(len(sizes) - max(count, 0) - 1, 0)
        return round(32 * np.log2(np.partition(sizes, rank)[rank] / 0.7 + 1))

    def choose_packets(self, step: int) -> None:
        """Split each band into the packets that suit `step`."""
        for index, plane in enumerate(self._coefficients):
            rows = zip(plane, self._bands, self._steps(step)[index], strict=True)
            self._packets[index] = [_best_packets(*row) for row in rows]

    def fields(self, step: int, rate_weight: int = RATE_WEIGHT) -> Fields:
        """Return the packet picture's fields at `step`. The coder rounds the coefficients."""
        step = min(max(step, STEPS[0]), STEPS[-1])
        unrounded = []
        for plane, sizes in zip(self._packets, self._steps(step), strict=True):
            pairs = zip(plane, 256 / sizes, strict=True)
            unrounded.append([[(v * gain).astype(np.int64) for v in band] for band, gain in pairs])
        fields = {"colour": self._colour_fields, "step": step, "tilt": self._tilt}
        return fields | {"packets": Unrounded(unrounded, rate_weight)}


def fitted_step(length: Callable[[int], int], guess: int, finest: int, room: int) -> int:
    """Search from `guess` for a step whose `length` in bytes nearly fills `room`.

    The step is at least `finest`. If none fits, it is the coarsest.
    """
    too_fine, fitting, step, slope = finest - 1, STEPS[-1], max(guess, finest), _STEPS_PER_HALVING
    before: tuple[int, float] | None = None
    for tried in range(8 * _TRIES):
        excess = np.log2(max(length(step), 1) / max(room, 1))
        too_fine, fitting = (step, fitting) if excess > 0 else (too_fine, step)
        if fitting - too_fine <= 1 or np.log2(_FULL) <= excess <= 0:
            break
        if tried >= _TRIES and fitting < STEPS[-1]:
            break
        if before and before[1] != excess:
            slope = int(np.clip((step - before[0]) / (before[1] - excess), 8, 64))
        before, move = (step, excess), np.clip(slope * (excess + 0.02), -64, 64)
        step = int(
            np.clip(step + round(move) + 16 * max(tried - _TRIES, 0), too_fine + 1, fitting - 1)
        )
    return fitting
