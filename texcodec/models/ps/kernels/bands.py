"""Kernels on a level of the pyramid.

A level is twelve maps: the real and imaginary parts of four bands, then their magnitudes.
"""

import numpy as np

from texcodec.models.ps.plain import SOFTNESS
from texcodec.numerics.compiled import vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, head, load, prefetch, root, splat, spread, store, total

Array = np.ndarray
MAPS = 12
MAGNITUDES = 8
"""The first map that is a magnitude."""
_AHEAD = 64
"""Floats by which a map is fetched before its use."""


@recordable
@vectorised
def magnitudes(level: Array, count: int) -> None:
    """Write the level's four magnitude maps from its bands."""
    pitch = level.shape[1]
    for k in range(4):
        for i in range(0, count, LANES):
            re, im = load(level, 2 * k * pitch + i), load(level, (2 * k + 1) * pitch + i)
            store(level, (MAGNITUDES + k) * pitch + i, root(re * re + im * im + SOFTNESS))


@recordable
@vectorised
def powers(maps: Array, count: int, out: Array) -> None:
    """Write to (maps, 4) `out` each map's mean to the powers 1/2, 1, 2 and 3."""
    for k in range(len(maps)):
        half, first, second, third = splat(0), splat(0), splat(0), splat(0)
        for i in range(0, count, LANES):
            value = head(load(maps, k * maps.shape[1] + i), count - i, 0)
            half, first = half + root(value), first + value
            second, third = second + value * value, third + value * value * value
        out[k, 0], out[k, 1] = total(half) / count, total(first) / count
        out[k, 2], out[k, 3] = total(second) / count, total(third) / count


@recordable
@vectorised
def covariance(
    first: Array, first_powers: Array, second: Array, second_powers: Array, count: int, out: Array
) -> None:
    """Write to (4, 4) `out` the covariance of two levels' magnitudes on one grid.

    Their means are read from the results of `powers`.
    """
    pitch = first.shape[1]
    for k in range(4):
        a, b, c, d = splat(0), splat(0), splat(0), splat(0)
        for i in range(0, count, LANES):
            at = MAGNITUDES * pitch + i
            value = head(load(first, at + k * pitch) - first_powers[k, 1], count - i, 0)
            a += value * (load(second, at) - second_powers[0, 1])
            b += value * (load(second, at + pitch) - second_powers[1, 1])
            c += value * (load(second, at + 2 * pitch) - second_powers[2, 1])
            d += value * (load(second, at + 3 * pitch) - second_powers[3, 1])
        out[k, 0], out[k, 1] = total(a) / count, total(b) / count
        out[k, 2], out[k, 3] = total(c) / count, total(d) / count


@recordable
@vectorised
def phase_products(child: Array, parent: Array, count: int, sums: Array, out: Array) -> None:
    """Write `plain.phase_products` to (4, 8) `out`, real and imaginary parts in turn.

    The bands are zero past `count`. `sums` is scratch.
    """
    pitch = parent.shape[1]
    for j in range(32):
        store(sums, j * LANES, splat(0))
    for i in range(0, count, LANES):
        for k in range(4):
            a, b = load(parent, 2 * k * pitch + i), load(parent, (2 * k + 1) * pitch + i)
            inverse = 1 / load(parent, (MAGNITUDES + k) * pitch + i)
            c, d = (a * a - b * b) * inverse, a * b * inverse * 2
            for j in range(4):
                a, b = load(child, 2 * j * pitch + i), load(child, (2 * j + 1) * pitch + i)
                at = (8 * j + 2 * k) * LANES
                store(sums, at, load(sums, at) + a * c + b * d)
                store(sums, at + LANES, load(sums, at + LANES) + b * c - a * d)
    for j in range(32):
        out[j >> 3, j & 7] = total(load(sums, j * LANES)) / count


@recordable
@vectorised
def child_back(
    parent: Array, means: Array, count: int, scales: Array, phase: Array, spare: Array, out: Array
) -> None:
    """Write the gradient of `covariance` and `phase_products` by the finer level's maps.

    It is on the parent's grid. The slopes `scales` and `phase` are already divided by `count`.
    """
    pitch = parent.shape[1]
    for i in range(0, count, LANES):
        for k in range(4):
            a, b = load(parent, 2 * k * pitch + i), load(parent, (2 * k + 1) * pitch + i)
            length = load(parent, (MAGNITUDES + k) * pitch + i)
            inverse = 1 / length
            store(spare, 3 * k * LANES, (a * a - b * b) * inverse)
            store(spare, (3 * k + 1) * LANES, a * b * inverse * 2)
            store(spare, (3 * k + 2) * LANES, length - means[k, 1])
        for j in range(4):
            re, im, length = splat(0), splat(0), splat(0)
            for k in range(4):
                c, d = load(spare, 3 * k * LANES), load(spare, (3 * k + 1) * LANES)
                x, y = spread(phase, 8 * j + 2 * k), spread(phase, 8 * j + 2 * k + 1)
                re, im = re + c * x - d * y, im + d * x + c * y
                length += load(spare, (3 * k + 2) * LANES) * spread(scales, 4 * j + k)
            store(out, 2 * j * pitch + i, re)
            store(out, (2 * j + 1) * pitch + i, im)
            store(out, (MAGNITUDES + j) * pitch + i, length)


@recordable
@vectorised
def level_back(
    level: Array,
    child: Array,
    means: Array,
    count: int,
    from_spectra: Array,
    from_parent: Array,
    slopes: tuple[Array, Array, Array, Array],
    out: Array,
) -> None:
    """Write the gradient of the four bands.

    `means` are those of the level's magnitudes and of the child's. `slopes` are those of the
    powers, the orientations (made symmetric), the scales and the phases, over `count`.
    """
    pitch = level.shape[1]
    by_power, orientations, scales, phase = slopes
    for i in range(0, count, LANES):
        for k in range(4):
            at, place = 2 * k * pitch + i, (MAGNITUDES + k) * pitch + i
            for ahead in (at + _AHEAD, at + pitch + _AHEAD, place + _AHEAD):
                prefetch(level, ahead)
                prefetch(child, ahead)
                prefetch(from_parent, ahead)
            prefetch(from_spectra, k * pitch + i + _AHEAD)
            prefetch(out, at + _AHEAD)
            prefetch(out, at + pitch + _AHEAD)
            length = load(level, place)
            inverse = 1 / length
            pull = load(from_spectra, k * pitch + i) + load(from_parent, place)
            pull += root(inverse) * spread(by_power, 4 * k) * 0.5 + spread(by_power, 4 * k + 1)
            curve = length * spread(by_power, 4 * k + 3) * 3 + spread(by_power, 4 * k + 2) * 2
            x, y, linear = splat(0), splat(0), length * curve
            for j in range(4):
                other, pair = (MAGNITUDES + j) * pitch + i, 8 * j + 2 * k
                pull += (load(level, other) - spread(means, j)) * spread(orientations, 4 * k + j)
                linear += (load(child, other) - spread(means, 4 + j)) * spread(scales, 4 * j + k)
                a, b = load(child, 2 * j * pitch + i), load(child, (2 * j + 1) * pitch + i)
                x += a * spread(phase, pair) + b * spread(phase, pair + 1)
                y += b * spread(phase, pair) - a * spread(phase, pair + 1)
            a, b = load(level, at) * inverse, load(level, at + pitch) * inverse
            pull += linear - x * (a * a - b * b) - y * a * b * 2
            store(out, at, load(from_parent, at) + (x * a + y * b) * 2 + pull * a)
            store(out, at + pitch, load(from_parent, at + pitch) + (y * a - x * b) * 2 + pull * b)


@recordable
@vectorised
def raised(values: Array, out: Array) -> None:
    """Write the second, third and fourth powers."""
    for i in range(out.shape[1]):
        square = values[i] * values[i]
        out[0, i], out[1, i], out[2, i] = square, square * values[i], square * square


@recordable
@vectorised
def raised_back(values: Array, slopes: Array) -> None:
    """Replace the values by the gradient of the sums of those powers."""
    two, three, four = np.float32(2), np.float32(3), np.float32(4)
    second, third, fourth = two * slopes[0], three * slopes[1], four * slopes[2]
    for i in range(len(values)):
        values[i] *= second + values[i] * (third + fourth * values[i])
