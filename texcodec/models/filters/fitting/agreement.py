"""What every crop of a material is also held to: each map's roughness, and how the maps agree.

A view shows three channels at most. These few statistics span all of them, and cost little.
"""

import numpy as np

from texcodec.models.filters.fitting.network import CROP
from texcodec.models.filters.fitting.views import mix
from texcodec.numerics.compiled import inner, loops
from texcodec.numerics.replay import recordable

Array = np.ndarray
# Tuned on the training materials. A harder pull on each crop spoils the lit look.
_COVARIANCE_WEIGHT = 0.4
"""Of the squared error of a covariance, in units of the two channels' usual spreads."""
_STEP_WEIGHT = 0.4
"""Of the squared logarithm of the factor by which a channel's mean step is off."""
_LASTING_GAIN, _MEMORY = 20, 100
"""The mean error of about the last `_MEMORY` crops is added to each crop's, so many times."""
_SLOPE_EMPHASIS = 1.4
"""The factor on the errors of the height's slopes, which must follow the normals."""
_LEAST_Z = 0.3
"""Below this, a normal's z follows its tangent, since its own slope grows without bound."""
_FAINT_SPREAD, _FAINT_STEP = 1.5 / 255, 0.3 / 255
"""Added to a spread and to a step, so that a flat channel counts little."""


@inner
def _rise(x: np.float32, y: np.float32) -> tuple[np.float32, np.float32]:
    """A normal's z as a channel less 1, from those of x and y; and its slope by their squares."""
    f = np.float32
    square = f(0.25) - (x - f(0.5)) ** 2 - (y - f(0.5)) ** 2
    z = np.sqrt(max(square, f(_LEAST_Z**2 / 4)))
    return (z + square / z) * f(0.5) - f(0.5), f(-0.5) / z


@inner
def _sobel(values: Array, along: int, sign: float, out: Array) -> None:
    """Add Sobel's slopes in one direction, but not at the edges. The adjoint is minus this."""
    across = CROP + 1 - along
    for y in range(1, CROP - 1):
        at = y * CROP + 1
        ahead, behind, line = values[at + along - across :], values[at - along - across :], out[at:]
        for x in range(CROP - 2):
            a, b, c = np.uint64(x), np.uint64(x + across), np.uint64(x + 2 * across)
            rise = ahead[a] - behind[a] + ahead[c] - behind[c]
            line[x] += np.float32(sign) * (rise + np.float32(2) * (ahead[b] - behind[b]))


@recordable
@loops
def _rows(values: Array, x: int, height: int, centres: Array, out: Array) -> None:
    """The channels; then a normal's z; then the height's slopes.

    `x` and `height` are the indices of those channels, or negative if there are none.
    """
    for row in range(len(out)):
        line, centre = out[row], centres[row]
        if row < len(values):
            own = values[row]
            for i in range(len(line)):
                line[i] = own[i] - centre
        elif row == len(values):
            across, down = values[x], values[x + 1]
            for i in range(len(line)):
                line[i] = _rise(across[i], down[i])[0] - centre
        else:
            line[:] = -centre
            along = CROP if row == len(values) + 1 else 1
            _sobel(values[height], along, 1.0, line)


@recordable
@loops
def _measure(values: Array, rows: Array, scales: Array, out: Array) -> None:
    """Write the rows' scaled covariances, and under them each channel's mean step."""
    for a in range(len(rows)):
        for b in range(a + 1):
            first, second, total = rows[a], rows[b], np.float32(0)
            for i in range(len(first)):
                total += first[i] * second[i]
            out[a, b] = out[b, a] = total / len(first) * scales[a, b]
    for channel in range(len(values)):
        total = np.float32(0)
        for y in range(CROP - 1):
            here, below = values[channel, y * CROP :], values[channel, (y + 1) * CROP :]
            for x in range(CROP - 1):
                total += abs(here[x + 1] - here[x]) + abs(below[x] - here[x])
        out[len(rows), channel] = total / (2 * (CROP - 1) ** 2) + _FAINT_STEP


@recordable
@loops
def _pulls(
    found: Array, wanted: Array, lasting: Array, scales: Array, out: Array, distance: Array
) -> None:
    """Write the slopes of the error by each product and each step, and add that error."""
    count = len(scales)
    for a in range(count):
        for b in range(count):
            # Past an error of 1, as in a crop of unusual contrast, the pull grows no further.
            error = found[a, b] - wanted[a, b] + lasting[a, b]
            pull = min(max(error, -1), 1)
            out[a, b] = pull * scales[a, b] * 2 * _COVARIANCE_WEIGHT / CROP**2
            distance[0] += _COVARIANCE_WEIGHT * pull * (error - pull / 2)
        if found[count, a] > 0:
            factor = np.log(found[count, a] / wanted[count, a]) + lasting[count, a]
            out[count, a] = _STEP_WEIGHT * factor / found[count, a] / (CROP - 1) ** 2
            distance[0] += _STEP_WEIGHT * factor**2


@recordable
@loops
def _back(values: Array, x: int, height: int, slopes: Array, by_step: Array, out: Array) -> None:
    """Add to `out`, given the `slopes` of the rows, which are overwritten, and of the steps."""
    for channel in range(len(values)):
        own, line, given, pull = values[channel], out[channel], slopes[channel], by_step[channel]
        for i in range(len(line)):
            line[i] += given[i]
        for distance in (1, CROP):
            for y in range(CROP - 1):
                here, there = own[y * CROP :], own[y * CROP + distance :]
                before, after = line[y * CROP :], line[y * CROP + distance :]
                for i in range(CROP - 1):
                    given[i] = pull * np.sign(there[i] - here[i])
                    before[i] -= given[i]
                for i in range(CROP - 1):
                    after[i] += given[i]
    for channel in range(x, x + 2 * (x >= 0)):
        own, line, given = values[channel], out[channel], slopes[len(values)]
        across, down = values[x], values[x + 1]
        for i in range(len(line)):
            line[i] += (own[i] + own[i] - np.float32(1)) * _rise(across[i], down[i])[1] * given[i]
    for row in range(len(values) + 1, len(slopes)):
        given, along = slopes[row], CROP if row == len(values) + 1 else 1
        for i in range(CROP):
            for edge in (0, 1, CROP - 2, CROP - 1):
                given[edge * CROP + i] = given[i * CROP + edge] = 0
        _sobel(given, along, -1.0, out[height])


class Scratch:
    """What one thread keeps of a crop. `found` and `wanted` are as `_measure` writes them."""

    def __init__(self, count: int) -> None:
        self.rows, self.slopes = np.empty((2, count, CROP * CROP), np.float32)
        self.found, self.wanted, self.pulls = np.zeros((3, count + 1, count), np.float32)


class Agreement:
    """For the crops of one octave. `samples` are some of the source's, as (channels, pixels)."""

    def __init__(self, samples: list[Array], roles: tuple[str, ...], in_palette: list[int]) -> None:
        self._in_palette = in_palette
        x = roles.index("x") if "x" in roles else -1
        self._special = x, roles.index("height") if "height" in roles and x >= 0 else -1
        self.count = len(roles) + (x >= 0) + 2 * (self._special[1] >= 0)
        rows = np.empty((len(samples), self.count, CROP * CROP), np.float32)
        for values, out in zip(samples, rows, strict=True):
            _rows(values, *self._special, np.zeros(self.count, np.float32), out)
        self._centres, spreads = rows.mean(axis=(0, 2)), rows.std(axis=(0, 2))
        spreads[: len(roles) + (x >= 0)] += np.float32(_FAINT_SPREAD)
        spreads[len(roles) + 1 :] /= np.float32(_SLOPE_EMPHASIS)
        self._scales = 1 / (np.outer(spreads, spreads) + np.float32(1e-10))
        self._lasting = np.zeros((self.count + 1, self.count), np.float32)

    def measure(self, values: Array, scratch: Scratch, out: Array) -> None:
        """`out` is the scratch's `wanted` or its `found`."""
        _rows(values, *self._special, self._centres, scratch.rows)
        _measure(values, scratch.rows, self._scales, out)

    def back(self, values: Array, scratch: Scratch, distance: Array, out: Array) -> None:
        """Add the error of what was last measured to `distance[0]`, and its gradient to `out`."""
        _pulls(scratch.found, scratch.wanted, self._lasting, self._scales, scratch.pulls, distance)
        mix(scratch.pulls[:-1], scratch.rows, scratch.slopes)
        _back(values, *self._special, scratch.slopes, scratch.pulls[-1], out)

    def remember(self, scratch: Scratch) -> None:
        """The whole material counts, so an error that lasts from crop to crop weighs more."""
        errors = scratch.found - scratch.wanted
        errors[-1] = np.log((scratch.found[-1] + 1e-9) / (scratch.wanted[-1] + 1e-9))
        # A palette takes out the ripples that make these steps too large. Blur would move borders.
        errors[-1, self._in_palette] = 0
        self._lasting += (_LASTING_GAIN * errors.clip(-0.3, 0.3) - self._lasting) / _MEMORY
