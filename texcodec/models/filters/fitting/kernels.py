"""The network's layers in floats, forwards and back, compiled.

Planes are the rows of a 2-D array. Each holds a flattened square from `MARGIN` on, so a filter
that reaches past an edge reads a neighbouring row, or zeros. A crop has a halo for that.
A layer runs over a `CHUNK` of pixels at a time, so that what it computes stays in the cache.
"""

import numpy as np

from texcodec.numerics.compiled import inner
from texcodec.numerics.simd import LANES, accumulate, clip, load, splat, spread, store

Array = np.ndarray
MARGIN = 320
"""Zeros before and after each plane: more than two rows of the largest crop."""
CHUNK = 192
ROWS = 4
"""A matrix is padded to a multiple of this many rows, and to an even number of columns."""


@inner
def mix(matrix: Array, planes: Array, at: int, out: Array, to: int, count: int, adds: int) -> None:
    """Write `matrix @ planes` to `out`, or add it. `count` is a multiple of two vectors."""
    columns, pitch, step = matrix.shape[1], planes.shape[1], out.shape[1]
    for row in range(0, matrix.shape[0], ROWS):
        for i in range(0, count, 2 * LANES):
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(0)
            for column in range(columns):
                place, first = column * pitch + at + i, row * columns + column
                x0, x1 = load(planes, place), load(planes, place + LANES)
                a, b = spread(matrix, first), spread(matrix, first + columns)
                c, d = spread(matrix, first + 2 * columns), spread(matrix, first + 3 * columns)
                a0, a1, b0, b1 = a0 + a * x0, a1 + a * x1, b0 + b * x0, b1 + b * x1
                c0, c1, d0, d1 = c0 + c * x0, c1 + c * x1, d0 + d * x0, d1 + d * x1
            place = row * step + to + i
            for low, high in ((a0, a1), (b0, b1), (c0, c1), (d0, d1)):
                if adds:
                    low, high = low + load(out, place), high + load(out, place + LANES)
                store(out, place, low)
                store(out, place + LANES, high)
                place += step


@inner
def outer(slopes: Array, at: int, planes: Array, to: int, count: int, sums: Array) -> None:
    """Add a matrix's gradient to (rows, columns, LANES) `sums`, whose lanes are summed later."""
    columns, pitch, step = sums.shape[1], slopes.shape[1], planes.shape[1]
    for row in range(0, sums.shape[0], ROWS):
        for column in range(0, columns, 2):
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(0)
            for i in range(0, count, LANES):
                place, first = column * step + to + i, row * pitch + at + i
                x0, x1 = load(planes, place), load(planes, place + step)
                a, b = load(slopes, first), load(slopes, first + pitch)
                c, d = load(slopes, first + 2 * pitch), load(slopes, first + 3 * pitch)
                a0, a1, b0, b1 = a0 + a * x0, a1 + a * x1, b0 + b * x0, b1 + b * x1
                c0, c1, d0, d1 = c0 + c * x0, c1 + c * x1, d0 + d * x0, d1 + d * x1
            place = (row * columns + column) * LANES
            for low, high in ((a0, a1), (b0, b1), (c0, c1), (d0, d1)):
                accumulate(sums, place, low)
                accumulate(sums, place + LANES, high)
                place += columns * LANES


@inner
def filter_3x3(
    taps: Array, planes: Array, at: int, side: int, out: Array, to: int, count: int, back: int
) -> None:
    """Filter each plane by its row of `taps`. Going `back`, turn the filter round, and add."""
    down, across = (-side, -1) if back else (side, 1)
    for plane in range(len(taps)):
        k = 9 * plane
        a, b, c = spread(taps, k), spread(taps, k + 1), spread(taps, k + 2)
        d, e, f = spread(taps, k + 3), spread(taps, k + 4), spread(taps, k + 5)
        g, h, j = spread(taps, k + 6), spread(taps, k + 7), spread(taps, k + 8)
        for i in range(0, count, LANES):
            mid = plane * planes.shape[1] + at + i
            up, low, place = mid - down, mid + down, plane * out.shape[1] + to + i
            top = a * load(planes, up - across) + b * load(planes, up)
            centre = d * load(planes, mid - across) + e * load(planes, mid)
            bottom = g * load(planes, low - across) + h * load(planes, low)
            top += c * load(planes, up + across)
            centre += f * load(planes, mid + across)
            bottom += j * load(planes, low + across)
            value = top + centre + bottom
            store(out, place, value + load(out, place) if back else value)


@inner
def taps_back(slopes: Array, planes: Array, at: int, side: int, count: int, sums: Array) -> None:
    """Add the gradient of `filter_3x3`'s taps to (planes, 9, LANES) `sums`."""
    for plane in range(len(sums)):
        a = b = c = d = e = f = g = h = j = splat(0)
        for i in range(0, count, LANES):
            mid = plane * planes.shape[1] + at + i
            slope, up, low = load(slopes, mid), mid - side, mid + side
            a, b = a + slope * load(planes, up - 1), b + slope * load(planes, up)
            c, d = c + slope * load(planes, up + 1), d + slope * load(planes, mid - 1)
            e, f = e + slope * load(planes, mid), f + slope * load(planes, mid + 1)
            g, h = g + slope * load(planes, low - 1), h + slope * load(planes, low)
            j += slope * load(planes, low + 1)
        for tap, value in enumerate((a, b, c, d, e, f, g, h, j)):
            accumulate(sums, (9 * plane + tap) * LANES, value)


@inner
def gated(pairs: Array, before: Array, after: Array, at: int, count: int) -> None:
    """`after` = `before` + value * clip(gate), where `pairs` are all values and then all gates."""
    width, step = len(before), pairs.shape[1]
    for plane in range(width):
        for i in range(0, count, LANES):
            value, gate = load(pairs, plane * step + i), load(pairs, (width + plane) * step + i)
            place = plane * before.shape[1] + at + i
            store(after, place, load(before, place) + value * clip(gate, -1, 1))


@inner
def gated_back(pairs: Array, slopes: Array, at: int, count: int) -> None:
    """Replace the values and gates by their gradients, given that of `gated`'s result."""
    width, step = len(slopes), pairs.shape[1]
    for plane in range(width):
        for i in range(0, count, LANES):
            first, second = plane * step + i, (width + plane) * step + i
            value, gate = load(pairs, first), load(pairs, second)
            slope, clipped = load(slopes, plane * slopes.shape[1] + at + i), clip(gate, -1, 1)
            inside = clip(1 - (gate - clipped) * clipped * 1e9, 0, 1)
            store(pairs, first, slope * clipped)
            store(pairs, second, slope * value * inside)


@inner
def enlarge(
    taps: Array, planes: Array, coarse: int, skip: int, out: Array, side: int, wide: Array
) -> None:
    """Add to `out` the doubled square that starts `skip` rows and columns into `planes`.

    `taps` give an even pixel from five coarse ones, and in reverse an odd one. `wide` is scratch.
    """
    a, b, c, d, e = taps[0], taps[1], taps[2], taps[3], taps[4]
    for plane in range(len(planes)):
        for y in range(side // 2 + 4):
            row = planes[plane, MARGIN + (y + skip - 2) * coarse + skip - 2 :]
            line = wide[y * side :]
            for x in range(side // 2):
                p, q, r, s, t = row[x], row[x + 1], row[x + 2], row[x + 3], row[x + 4]
                line[2 * x] = a * p + b * q + c * r + d * s + e * t
                line[2 * x + 1] = e * p + d * q + c * r + b * s + a * t
        for y in range(side // 2):
            r0, r1, r2 = wide[y * side :], wide[(y + 1) * side :], wide[(y + 2) * side :]
            r3, r4 = wide[(y + 3) * side :], wide[(y + 4) * side :]
            even = out[plane, MARGIN + 2 * y * side :]
            odd = even[side:]
            for x in range(side):
                even[x] += a * r0[x] + b * r1[x] + c * r2[x] + d * r3[x] + e * r4[x]
            for x in range(side):
                odd[x] += e * r0[x] + d * r1[x] + c * r2[x] + b * r3[x] + a * r4[x]


@inner
def enlarge_back(
    taps: Array, slopes: Array, side: int, out: Array, coarse: int, skip: int, wide: Array
) -> None:
    """Add the adjoint of `enlarge` to `out`. The outermost fine pixels pass nothing on."""
    a, b, c, d, e = taps[0], taps[1], taps[2], taps[3], taps[4]
    half = side // 2
    for plane in range(len(out)):
        for y in range(half):
            first = plane * slopes.shape[1] + MARGIN + 2 * y * side
            for x in range(0, side, LANES):
                value = splat(0)
                for k in range(max(y + 3 - half, 0), min(y + 3, 5)):
                    place = first + (4 - 2 * k) * side + x
                    value += taps[k] * load(slopes, place) + taps[4 - k] * load(
                        slopes, place + side
                    )
                store(wide, 4 + x, value)
            for x in range(4):
                wide[x] = wide[4 + side + x] = 0
            row = out[plane, MARGIN + (y + skip) * coarse + skip :]
            for x in range(half):
                row[x] += (
                    e * (wide[2 * x] + wide[2 * x + 9])
                    + a * (wide[2 * x + 1] + wide[2 * x + 8])
                    + d * (wide[2 * x + 2] + wide[2 * x + 7])
                    + b * (wide[2 * x + 3] + wide[2 * x + 6])
                    + c * (wide[2 * x + 4] + wide[2 * x + 5])
                )
