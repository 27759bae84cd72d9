"""The context model for wavelet coefficients, and its loop. See docs/older_formats.md.

Released streams depend on every rounding here.

Each binary decision has a probability that is a logistic function of the magnitudes already coded
nearby. The weights start from a learned table and adapt to the picture. All is integer.
"""

import numpy as np

from texcodec.numerics.compiled import exact, inner
from texcodec.stream import rangecoder
from texcodec.stream.rangecoder import HALF, READING

Array = np.ndarray
FEATURES = 16
"""Inputs to the logistic function of one decision."""
DECISIONS = 4
"""Sets of weights, for whether a value is: not zero; more than one; in a later bucket; negative."""
MARGIN = 2
"""The border of zeros around a band, so that every value has all its neighbours."""
_BUCKETS = 24
"""Ranges of magnitude, which double in width. A value's bucket is coded in unary."""
_MOST_LOGIT = 352
"""Logits are in 32nds, and go no further from zero than this."""

_code_bit = inner(rangecoder.code_bit)


def _squashed() -> Array:
    """The logistic function in 65536ths, for each logit from `-_MOST_LOGIT` up."""
    odds, upper = 1 << 40, []
    for _ in range(_MOST_LOGIT + 1):
        upper.append(min((odds << 16) // (odds + (1 << 40)), 65535))
        odds = odds * 1107825370 >> 30  # e ** (1/32)
    return np.array([65536 - chance for chance in upper[:0:-1]] + upper)


_SQUASH = _squashed()
_COST = np.round(-256 * np.log2(_SQUASH / 65536)).astype(np.int64)
"""The cost of a 1 at each logit, in 256ths of a bit. Only the encoder's choices depend on it."""


@inner
def _log(value: int) -> int:
    """About 16 * log2(1 + value)."""
    value, octave = value + 1, 0
    while value >> (octave + 1):
        octave += 1
    return 16 * octave + ((value << 4) >> octave) - 16


@inner
def _logit(weights: Array, features: Array, offset: int) -> int:
    """The weighted sum of the features, as an index into `_SQUASH`."""
    total = 0
    for i in range(FEATURES):
        total += weights[i] * features[i]
    return min(max(((total >> 4) + offset) >> 11, -_MOST_LOGIT), _MOST_LOGIT) + _MOST_LOGIT


@inner
def _decide(
    state: Array, buffer: Array, weights: Array, features: Array, offsets: Array, at: int, bit: int
) -> int:
    """Write or read one decision, then move the weights and `offsets[at]` towards its outcome."""
    chance = _SQUASH[_logit(weights, features, offsets[at])]
    bit = _code_bit(state, buffer, chance, bit)
    error = (bit << 16) - chance
    offsets[at] += (error + 32) >> 6
    for i in range(FEATURES):
        weights[i] += (error * features[i] + 4096) >> 13
    return bit


@inner
def _around(plane: Array, y: int, x: int) -> int:
    """The sum of the magnitudes of the eight neighbours."""
    total = 0
    for dy in range(-1, 2):
        total += abs(plane[y + dy, x - 1]) + abs(plane[y + dy, x]) + abs(plane[y + dy, x + 1])
    return total - abs(plane[y, x])


@inner
def _sign(value: int) -> int:
    """A value as a feature for coding signs."""
    return 8 * min(max(value, -2), 2)


@exact
def code_band(
    state: Array,
    buffer: Array,
    weights: Array,
    band: Array,
    related: Array,
    unrounded: Array,
    rate_weight: int,
) -> None:
    """Write or read one band into `band`, which has a zero `MARGIN` all round.

    `related` is (4, ...) like `band`: the parent, two siblings and the same band of the first
    plane. `unrounded` holds the values to write in 256ths of a step; a magnitude is lowered by one
    where that saves bits worth more than the error; see `coefficients.Unrounded`.
    """
    features, signs = np.zeros(FEATURES, np.int64), np.zeros(FEATURES, np.int64)
    offsets = np.zeros(_BUCKETS + 2, np.int64)
    parent, first, second, lead = related[0], related[1], related[2], related[3]
    for y in range(MARGIN, band.shape[0] - MARGIN):
        for x in range(MARGIN, band.shape[1] - MARGIN):
            west, north = band[y, x - 1], band[y - 1, x]
            west2, north2 = band[y, x - 2], band[y - 2, x]
            corners = abs(band[y - 1, x - 1]) + abs(band[y - 1, x + 1])
            far = abs(band[y - 1, x - 2]) + abs(band[y - 1, x + 2])
            far += abs(band[y - 2, x - 1]) + abs(band[y - 2, x + 1])
            near = 2 * (abs(west) + abs(north)) + corners + abs(west2) + abs(north2)
            above, beside = _around(parent, y, x), _around(first, y, x) + _around(second, y, x)
            features[0], features[1] = 16, _log(near + far)
            features[2], features[3], features[4] = _log(abs(west)), _log(abs(north)), _log(corners)
            features[5], features[6], features[7] = _log(abs(west2)), _log(abs(north2)), _log(far)
            features[8], features[9] = _log(abs(parent[y, x])), _log(above) >> 1
            features[10] = _log(abs(first[y, x]) + abs(second[y, x]))
            features[11], features[12] = _log(beside), _log(abs(lead[y, x]))
            features[13] = _log(_around(lead, y, x)) >> 1
            features[14], features[15] = 16 * (near + far + above + beside == 0), 0
            value = magnitude = 0
            if not state[READING]:
                value = unrounded[y - MARGIN, x - MARGIN]
                magnitude = (abs(value) + 128) >> 8
                if magnitude == 1 or magnitude == 2:
                    more = _logit(weights[1], features, offsets[1])
                    saved = _COST[more] - _COST[2 * _MOST_LOGIT - more] + 200
                    if magnitude == 1:
                        some = _logit(weights[0], features, offsets[0])
                        saved = _COST[some] - _COST[2 * _MOST_LOGIT - some]
                        saved += _COST[2 * _MOST_LOGIT - more]
                        saved += 256
                    if rate_weight * saved > 256 * (2 * abs(value) - 256 * (2 * magnitude - 1)):
                        magnitude -= 1
            start, end = 0, 1
            for bucket in range(_BUCKETS):
                features[15] = 16 * max(bucket - 2, 0)
                chosen = weights[min(bucket, 2)]
                if not _decide(
                    state, buffer, chosen, features, offsets, bucket, int(magnitude >= end)
                ):
                    break
                start, end = end, max(end + 1, 2 * end - 1)
            while end - start > 1:
                middle = (start + end) >> 1
                if _code_bit(state, buffer, np.int64(HALF), int(magnitude >= middle)):
                    start = middle
                else:
                    end = middle
            if start:
                signs[0], signs[1], signs[2] = _sign(west), _sign(north), _sign(west2)
                signs[3], signs[4] = _sign(north2), _sign(band[y - 1, x - 1])
                signs[5], signs[6] = _sign(band[y - 1, x + 1]), _sign(lead[y, x])
                signs[7], signs[8] = _sign(first[y, x]), _sign(first[y + 1, x])
                signs[9], signs[10] = _sign(first[y, x - 1]), _sign(first[y + 1, x - 1])
                signs[11] = _sign(second[y, x])
                signs[12] = _sign(parent[y, x]) * (1 - 2 * (x & 1))
                signs[13] = _sign(parent[y, x]) * (1 - 2 * (y & 1))
                signs[14] = _sign(parent[y, x])
                if _decide(
                    state, buffer, weights[3], signs, offsets, np.int64(_BUCKETS), int(value < 0)
                ):
                    start = -start
            band[y, x] = start
