"""The context model for a band's integers, and its loop. See docs/filters.md.

Released streams depend on every rounding here.

The logit of each binary decision is a sum of table entries, each chosen by one thing that is
already known. The entries start from a learned table, and move towards every outcome.
"""

import numpy as np

from texcodec.numerics.compiled import inner, loops
from texcodec.stream import rangecoder
from texcodec.stream.rangecoder import HALF, MOST_OVERRUN, POSITION, READING

Array = np.ndarray
BLOCK = 8
"""The side of a square of values that one flag can declare empty."""
MARGIN = 2
"""The border of zeros around a packet, so that every value has all its neighbours."""
TABLE_SHAPE = 5, 6, 48
"""Decisions, the inputs of each, and the classes of an input."""
_FILLED, _NOT_ZERO, _OVER_ONE, _LATER, _NEGATIVE = range(5)
_BUCKETS = 16
"""Ranges of magnitude: 0, 1, 2, 3 to 4, 5 to 8 and so on. A value's bucket is coded in unary."""
_MOST_LOGIT = 255
"""Logits are in 32nds, and table entries in 4096ths."""
CLASSES = np.searchsorted([1, 2, 3, 4, 6, 8, 11, 15, 21, 30, 45], np.arange(64), "right")
"""One of twelve classes for each sum of magnitudes."""
_FLAG_COST = 700
"""What a block's flag and its zeros are taken to cost, in 256ths of a bit."""

_code_bit = inner(rangecoder.code_bit)


def squashed() -> Array:
    """The logistic function in 65536ths, for each logit from `-_MOST_LOGIT` up."""
    odds, upper = 1 << 32, []
    for _ in range(_MOST_LOGIT + 1):
        upper.append((odds << 16) // (odds + (1 << 32)))
        odds = odds * 67617 >> 16  # e ** (1/32)
    return np.array([65536 - chance for chance in upper[:0:-1]] + upper)


_SQUASH = squashed()
_COST = np.round(-256 * np.log2(_SQUASH / 65536)).astype(np.int64)
"""The cost of a 1 at each logit, in 256ths of a bit. Only the encoder's choices depend on it."""


@inner
def _class(total: int) -> int:
    return int(CLASSES[min(total, 63)])


@inner
def _logit(table: Array, biases: Array, decision: int, classes: Array) -> int:
    """An index into `_SQUASH`."""
    total = biases[decision]
    for k in range(len(classes)):
        total += table[decision, k, classes[k]]
    return int(min(max(total >> 7, -_MOST_LOGIT), _MOST_LOGIT) + _MOST_LOGIT)


@inner
def _decide(
    state: Array,
    buffer: Array,
    table: Array,
    biases: Array,
    decision: int,
    classes: Array,
    bit: int,
) -> int:
    """Write or read one decision, and learn from it."""
    chance = _SQUASH[_logit(table, biases, decision, classes)]
    bit = _code_bit(state, buffer, chance, bit)
    error = (bit << 16) - chance
    biases[decision] = min(max(biases[decision] + ((error + 256) >> 9), -32768), 32767)
    for k in range(len(classes)):
        entry = table[decision, k, classes[k]] + ((error + 1024) >> 11)
        table[decision, k, classes[k]] = min(max(entry, -32768), 32767)
    return bit


@inner
def _sign(value: int) -> int:
    return 0 if value == 0 else 1 if value > 0 else 2


@inner
def _activity(activity: Array, y: int, x: int) -> int:
    """A finished band's activity at a place. An absent band has a single zero."""
    y, x = min(y, activity.shape[0] - 1), min(x, activity.shape[1] - 1)
    return int(np.int64(activity[y, x]))


@inner
def _worth_filling(unrounded: Array, top: int, left: int, rate_weight: int) -> bool:
    """Whether a block's values would take away more error than their bits are worth."""
    gain = -rate_weight * _FLAG_COST
    for y in range(top, min(top + BLOCK, unrounded.shape[0])):
        for x in range(left, min(left + BLOCK, unrounded.shape[1])):
            gain += max(256 * (2 * abs(unrounded[y, x]) - 256) - rate_weight * 6 * 256, 0)
    return gain > 0


@inner
def _chosen(table: Array, biases: Array, classes: Array, value: int, rate_weight: int) -> int:
    """The nearest magnitude, or one less where that saves bits worth more than the error."""
    magnitude = (abs(value) + 128) >> 8
    if magnitude == 1 or magnitude == 2:
        more = _logit(table, biases, np.int64(_OVER_ONE), classes)
        saved = _COST[more] - _COST[2 * _MOST_LOGIT - more] + 200
        if magnitude == 1:
            some = _logit(table, biases, np.int64(_NOT_ZERO), classes)
            saved = _COST[some] - _COST[2 * _MOST_LOGIT - some]
            saved += _COST[2 * _MOST_LOGIT - more] + 256
        if rate_weight * saved > 256 * (2 * abs(value) - 256 * (2 * magnitude - 1)):
            magnitude -= 1
    return int(min(magnitude, 1 << (_BUCKETS - 2)))


def new_scratch(width: int) -> tuple[Array, Array, Array]:
    """For one packet: the biases, the classes, and the flags of two rows of blocks."""
    biases, classes = (np.zeros(count, np.int64) for count in TABLE_SHAPE[:2])
    return biases, classes, np.zeros((2, width // BLOCK + 3), np.int64)


@loops
def code_packet(
    state: Array,
    buffer: Array,
    table: Array,
    packet: Array,
    activity: Array,
    related: tuple[Array, Array, Array, Array],
    earlier: tuple[Array, Array],
    place: tuple[int, int, int, int],
    unrounded: Array,
    rate_weight: int,
    scratch: tuple[Array, Array, Array],
) -> None:
    """Write or read one packet, which has a zero `MARGIN`, and add it to its band's `activity`.

    `related` are the activities of the parent, two siblings and the same band of another plane.
    `earlier` are the same packet of the first plane and of the plane before, or single zeros.
    `place` is the packet's kind, its plane, and how often it is halved down and across.
    `unrounded` holds the values to write, in 256ths of a step. `rate_weight` is the squared error
    that a bit is worth, in 256ths of a squared step.
    """
    (kind, plane, tall, wide), (parent, first, second, other) = place, related
    height, width = packet.shape[0] - 2 * MARGIN, packet.shape[1] - 2 * MARGIN
    biases, classes, filled = scratch
    for top in range(0, height, BLOCK):
        if state[READING] and state[POSITION] > len(buffer) + MOST_OVERRUN:
            return
        above, row = filled[top // BLOCK % 2], filled[1 - top // BLOCK % 2]
        for left in range(0, width, BLOCK):
            block, parents, siblings, others, own = left // BLOCK + 1, 0, 0, 0, 0
            for y in range(top << tall, min(top + BLOCK, height) << tall, 2 << tall):
                for x in range(left << wide, min(left + BLOCK, width) << wide, 2 << wide):
                    parents += _activity(parent, y >> 1, x >> 1)
                    siblings += _activity(first, y, x) + _activity(second, y, x)
                    others += _activity(other, y, x)
                    own += _activity(activity, y, x)
            classes[0] = row[block - 1] + 2 * above[block] + 4 * (kind // 2)
            classes[1] = above[block - 1] + above[block + 1] + 3 * (top == 0) + 6 * (left == 0)
            classes[2] = _class(parents >> 2) + 12 * (plane > 0)
            classes[3] = _class(siblings >> 2) + 12 * (kind // 2)
            classes[4] = _class(others >> 2) + 12 * (plane > 0)
            classes[5] = _class(own >> 2) + 12 * (kind % 2)
            wanted = not state[READING] and _worth_filling(unrounded, top, left, rate_weight)
            row[block] = _decide(
                state, buffer, table, biases, np.int64(_FILLED), classes, int(wanted)
            )
        for y in range(top, min(top + BLOCK, height)):
            for block in range((width + BLOCK - 1) // BLOCK):
                for x in range(block * BLOCK, min((block + row[block + 1]) * BLOCK, width)):
                    v, u, down, across = y + MARGIN, x + MARGIN, y << tall, x << wide
                    west, north = int(packet[v, u - 1]), int(packet[v - 1, u])
                    west2, north2 = int(packet[v, u - 2]), int(packet[v - 2, u])
                    near = 2 * (abs(west) + abs(north)) + abs(west2) + abs(north2)
                    near += abs(packet[v - 1, u - 1]) + abs(packet[v - 1, u + 1])
                    siblings = _activity(first, down, across)
                    siblings += _activity(second, down, across)
                    classes[0] = _class(near) + 12 * (plane > 0)
                    classes[1] = min(abs(west), 2) + 3 * min(abs(north), 2) + 9 * (kind // 2)
                    classes[2] = _class(_activity(parent, down >> 1, across >> 1)) + 12 * min(
                        near, 2
                    )
                    classes[3] = _class(siblings) + 12 * (kind // 2)
                    classes[4] = _class(_activity(other, down, across)) + 12 * (plane > 0)
                    classes[5] = _class(_activity(activity, down, across)) + 12 * (kind % 2)
                    value = magnitude = 0
                    if not state[READING]:
                        value = unrounded[y, x]
                        magnitude = _chosen(table, biases, classes, value, rate_weight)
                    start, end = 0, 1
                    for bucket in range(_BUCKETS - 1):
                        if bucket >= 2:
                            classes[1] = bucket
                        decision, beyond = _NOT_ZERO + min(bucket, 2), int(magnitude >= end)
                        if not _decide(state, buffer, table, biases, decision, classes, beyond):
                            break
                        start, end = end, max(end + 1, 2 * end - 1)
                    while end - start > 1:
                        middle = (start + end) >> 1
                        if _code_bit(state, buffer, np.int64(HALF), int(magnitude >= middle)):
                            start = middle
                        else:
                            end = middle
                    if not start:
                        continue
                    classes[0] = _sign(west) + 3 * _sign(west2) + 9 * (kind // 2)
                    classes[1] = _sign(north) + 3 * _sign(north2) + 9 * (kind // 2)
                    classes[2] = _sign(packet[v - 1, u - 1]) + 3 * _sign(packet[v - 1, u + 1])
                    classes[2] += 9 * (kind // 2)
                    classes[3] = _sign(west + north) + 3 * kind
                    for k in range(2):
                        known = earlier[k][v, u] if len(earlier[k]) > 1 else 0
                        classes[4 + k] = _sign(known) + 3 * min(plane, 15)
                    negative = _decide(
                        state, buffer, table, biases, np.int64(_NEGATIVE), classes, int(value < 0)
                    )
                    packet[v, u] = -start if negative else start
                    _spread(activity, down, across, 1 << tall, 1 << wide, min(start, 7))


@inner
def _spread(activity: Array, top: int, left: int, height: int, width: int, size: int) -> None:
    """Add a value's size three times over the places that it covers, and once around them."""
    for y in range(max(top - 1, 0), min(top + height + 1, activity.shape[0])):
        for x in range(max(left - 1, 0), min(left + width + 1, activity.shape[1])):
            inside = top <= y < top + height and left <= x < left + width
            activity[y, x] = min(np.int64(activity[y, x]) + (3 * size if inside else size), 255)
