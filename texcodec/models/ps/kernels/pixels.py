"""Kernels on the planes themselves: edges, contrast, histograms and the gamut."""

import numpy as np

from texcodec.models.ps.moments import CONTRAST_SOFTNESS
from texcodec.models.ps.plain import BIN_WIDTH, SOFTNESS
from texcodec.models.ps.statistics import CLASSES, POWERS, STEEPNESS, THRESHOLDS
from texcodec.signal.compiled import vectorised
from texcodec.signal.simd import LANES, accumulate, clip, head, load, root, splat, store, total

Array = np.ndarray
_BLUR = BIN_WIDTH**2 / 6
"""The variance that the bins of `plain.histogram` add. These kernels have none, so add it."""
_RATE = (1 / (2 * STEEPNESS) ** 2 + _BLUR * 3 / np.pi**2) ** -0.5
"""Of a logistic step that is as wide as a soft threshold after that blur."""
_ODDS = np.exp(_RATE * THRESHOLDS).astype(np.float32)
_STEPS, _POWER, _CLASS, _FUNCTIONS = len(THRESHOLDS), POWERS.start, CLASSES.start, CLASSES.stop


@vectorised
def edges(planes: Array, lines: int, length: int, out: Array) -> None:
    """Each plane's edge map, then the first plane's contrast map. Maps are `lines` by `length`."""
    pitch, flat = planes.shape[1], planes.flat
    for k in range(len(planes)):
        for line in range(lines):
            start = k * pitch + line * length
            up = (lines - 1 if line == 0 else -1) * length
            down = (1 - lines if line == lines - 1 else 1) * length
            for at in range(start, start + length, LANES):
                value = load(planes, at)
                a = value - head(flat[start + length - 1], start + 1 - at, load(planes, at - 1))
                b = value - head(load(planes, at + 1), start + length - 1 - at, flat[start])
                c, d = value - load(planes, at + up), value - load(planes, at + down)
                store(out, at, root((a * a + b * b + c * c + d * d) * 0.25 + SOFTNESS))
    for i in range(0, lines * length, LANES):
        value = load(planes, i)
        store(out, len(planes) * pitch + i, root(value * value + CONTRAST_SOFTNESS))


@vectorised
def edges_back(
    planes: Array, lines: int, length: int, maps: Array, slopes: Array, pulls: Array, out: Array
) -> None:
    """Add to `out`, given the gradient `pulls` of `maps`, which is overwritten.

    `slopes` are those of the edge maps' powers, over the number of pixels.
    """
    pitch, count, flat, flat_pulls = planes.shape[1], lines * length, planes.flat, pulls.flat
    for k in range(len(planes)):
        for at in range(k * pitch, k * pitch + count, LANES):
            edge = head(load(maps, at), k * pitch + count - at, 1)
            inverse = 1 / edge
            pull = load(pulls, at) + root(inverse) * slopes[k, 0] * 0.5 + slopes[k, 1]
            store(pulls, at, (pull * inverse + splat(slopes[k, 2]) * 2) * 0.25)
        for line in range(lines):
            start = k * pitch + line * length
            last = start + length - 1
            up = (lines - 1 if line == 0 else -1) * length
            down = (1 - lines if line == lines - 1 else 1) * length
            for at in range(start, start + length, LANES):
                value, pull = load(planes, at), load(pulls, at)
                step = value - head(flat[last], start + 1 - at, load(planes, at - 1))
                added = step * (pull + head(flat_pulls[last], start + 1 - at, load(pulls, at - 1)))
                step = value - head(load(planes, at + 1), last - at, flat[start])
                added += step * (pull + head(load(pulls, at + 1), last - at, flat_pulls[start]))
                added += (value - load(planes, at + up)) * (pull + load(pulls, at + up))
                added += (value - load(planes, at + down)) * (pull + load(pulls, at + down))
                accumulate(out, at, head(added, last + 1 - at, 0))
    for i in range(0, count, LANES):
        at = len(planes) * pitch + i
        accumulate(out, i, head(load(pulls, at) * load(planes, i) / load(maps, at), count - i, 0))


@vectorised
def histogram(
    planes: Array, plane: int, count: int, spare: Array, moments: Array, out: Array, back: bool
) -> None:
    """Write `moments`; or, `back`, take them as slopes over `count`, and add to `out`.

    They are (functions, 1 + 2 * later planes): the means of the functions of `statistics` of
    this plane, then those times each later plane and its square. Of the latter, only what the
    statistics use is measured. `spare` is scratch.
    """
    pitch, width = planes.shape[1], moments.shape[1]
    sums = _FUNCTIONS * LANES
    for j in range(moments.size):
        store(spare, sums + j * LANES, splat(0))
    for i in range(0, count, LANES):
        inside, raw = head(1, count - i, 0), load(planes, plane * pitch + i)
        x, y = clip(raw, -16, 16), clip(raw, -4.6, 4.6) * (-_RATE / 32)
        decay = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y / 720)))))
        for _ in range(5):  # now exp(-rate * x)
            decay *= decay
        store(spare, _STEPS // 2 * LANES, inside / (decay + 1))
        for j in range(_STEPS // 2):  # two steps share a division, which is slow
            low, high = decay * _ODDS[j] + 1, decay * _ODDS[_STEPS - 1 - j] + 1
            both = inside / (low * high)
            store(spare, j * LANES, both * high)
            store(spare, (_STEPS - 1 - j) * LANES, both * low)
        above = inside
        for j in range(_FUNCTIONS - _CLASS):
            step = load(spare, 2 * j * LANES) if 2 * j < _STEPS else splat(0)
            store(spare, (_CLASS + j) * LANES, above - step)
            above = step
        if not back:
            x *= inside
            square = x * x
            store(spare, _POWER * LANES, x)
            store(spare, (_POWER + 1) * LANES, square + inside * _BLUR)
            store(spare, (_POWER + 2) * LANES, x * (square + 3 * _BLUR))
            store(spare, (_POWER + 3) * LANES, square * (square + 6 * _BLUR))
            for j in range(_FUNCTIONS):
                accumulate(spare, sums + j * width * LANES, load(spare, j * LANES))
            for column in range(1, width, 2):
                other = load(planes, (plane + (column + 1) // 2) * pitch + i)
                accumulate(spare, sums + (_POWER * width + column) * LANES, x * other)
                for j in range(_CLASS, _FUNCTIONS):
                    at, part = sums + (j * width + column) * LANES, load(spare, j * LANES) * other
                    accumulate(spare, at, part)
                    accumulate(spare, at + LANES, part * other)
            continue
        slope = (x * x * 4 + 12 * _BLUR) * x * moments[_POWER + 3, 0] + moments[_POWER, 0]
        slope += (x * x + _BLUR) * 3 * moments[_POWER + 2, 0] + x * 2 * moments[_POWER + 1, 0]
        for j in range(_CLASS, _FUNCTIONS):
            store(spare, sums + j * LANES, splat(moments[j, 0]))
        for column in range(1, width, 2):
            at = (plane + (column + 1) // 2) * pitch + i
            other, pull = load(planes, at), x * inside * moments[_POWER, column]
            slope += other * moments[_POWER, column]
            for j in range(_CLASS, _FUNCTIONS):
                curve = other * moments[j, column + 1]
                accumulate(spare, sums + j * LANES, other * (curve + moments[j, column]))
                pull += load(spare, j * LANES) * (curve * 2 + moments[j, column])
            accumulate(out, at, pull)
        for j in range(_STEPS):
            step, pull = load(spare, j * LANES), splat(moments[j, 0])
            if j % 2 == 0:
                at = sums + (_CLASS + j // 2) * LANES
                pull += load(spare, at + LANES) - load(spare, at)
            slope += (step - step * step) * pull * _RATE
        accumulate(out, plane * pitch + i, slope * inside)
    for j in range(0 if back else _FUNCTIONS):
        for column in range(width):
            moments[j, column] = total(load(spare, sums + (j * width + column) * LANES)) / count


@vectorised
def gamut(
    planes: Array, count: int, mixing: Array, bounds: Array, weight: float, out: Array
) -> float:
    """`weight` times the mean square by which `mixing @ planes` leaves its (2, channels) bounds.

    Its gradient is written to `out`.
    """
    pitch, squares = planes.shape[1], splat(0)
    for i in range(0, count, LANES):
        for k in range(len(planes)):
            store(out, k * pitch + i, splat(0))
        for j in range(len(mixing)):
            value = splat(0)
            for k in range(len(planes)):
                value += load(planes, k * pitch + i) * mixing[j, k]
            excess = head(value - clip(value, bounds[0, j], bounds[1, j]), count - i, 0)
            squares += excess * excess
            for k in range(len(planes)):
                accumulate(out, k * pitch + i, excess * (2 * weight / count) * mixing[j, k])
    return float(total(squares) * weight / count)
