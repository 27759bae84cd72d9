"""One pass over a level in raster order, around the torus, compiled."""

import numpy as np

from texcodec.numerics.compiled import exact

Array = np.ndarray
AREA_BITS = 4
"""Uses are counted in squares of the sample whose side is 2 to this power."""
_CANDIDATES = 11
"""The pixel's own place, its eight neighbours' continued, a word, and a place drawn at random."""


@exact
def correct(
    places: Array,
    image: Array,
    guide: Array,
    points: Array,
    stride: int,
    children: Array,
    hyperplanes: Array,
    words: Array,
    draws: Array,
    uses: Array,
    prices: Array,
) -> None:
    """Give each pixel the place whose vector is nearest to the pixel's own, among a few.

    `places` (h, w, 2) and `image` (planes, h, w), which holds the `guide` at them, are changed.
    `children[n]` is the first of node n's two, or zero at a leaf, whose place is `words[n]`. A
    vector goes to the second child if its product with `hyperplanes[n]` is over that row's last
    entry.

    `uses` counts the pixels that come from each square of the sample, and `prices` are what each
    such pixel adds to the square's distances, in 65536ths. `draws` are (h, w) random integers; if
    it is empty, a pixel that all its neighbours continue is left alone.
    """
    height, width = places.shape[:2]
    count, reach = len(points), -points[0, 1]
    margin = reach * stride
    rows, columns = guide.shape[1] - 2 * margin, guide.shape[2] - 2 * margin
    down, across = (np.arange(height + 8) - 4) % height, (np.arange(width + 8) - 4) % width
    flat, offsets = guide.ravel(), np.empty(count, np.int64)
    for k in range(count):
        row = points[k, 0] * guide.shape[1] + margin + points[k, 1] * stride
        offsets[k] = row * guide.shape[2] + margin + points[k, 2] * stride
    vector, candidates = np.empty(count, np.int64), np.empty((_CANDIDATES, 2), np.int64)
    for y in range(height):
        for x in range(width):
            candidates[0, 0], candidates[0, 1], distinct = places[y, x, 0], places[y, x, 1], 1
            for k in range(9):
                dy, dx = k // 3 - 1, k % 3 - 1
                row = places[down[y + 4 + dy], across[x + 4 + dx], 0] - dy * stride
                column = places[down[y + 4 + dy], across[x + 4 + dx], 1] - dx * stride
                is_new = 0 <= row < rows and 0 <= column < columns
                for earlier in range(distinct):
                    is_new &= candidates[earlier, 0] != row or candidates[earlier, 1] != column
                if is_new:
                    candidates[distinct, 0], candidates[distinct, 1] = row, column
                    distinct += 1
            if distinct == 1 and not draws.size:
                continue
            for k in range(count):
                vector[k] = image[
                    points[k, 0], down[y + 4 + points[k, 1]], across[x + 4 + points[k, 2]]
                ]
            node = 0
            while children[node]:
                product = 0
                for k in range(count):
                    product += hyperplanes[node, k] * vector[k]
                node = children[node] + (product > hyperplanes[node, count])
            candidates[distinct, 0], candidates[distinct, 1] = words[node, 0], words[node, 1]
            distinct += 1
            if draws.size:
                candidates[distinct, 0], candidates[distinct, 1] = divmod(
                    draws[y, x] % (rows * columns), columns
                )
                distinct += 1
            uses[candidates[0, 0] >> AREA_BITS, candidates[0, 1] >> AREA_BITS] -= 1
            best, least = 0, 1 << 62
            for candidate in range(distinct):
                row, column = candidates[candidate, 0], candidates[candidate, 1]
                start, distance = row * guide.shape[2] + column, count
                for k in range(count):
                    distance += (flat[start + offsets[k]] - vector[k]) ** 2
                square = row >> AREA_BITS, column >> AREA_BITS
                distance *= 65536 + min(uses[square] * prices[square], 1 << 24)
                if distance < least:
                    best, least = candidate, distance
            row, column = candidates[best, 0], candidates[best, 1]
            places[y, x, 0], places[y, x, 1] = row, column
            uses[row >> AREA_BITS, column >> AREA_BITS] += 1
            for plane in range(len(image)):
                image[plane, y, x] = guide[plane, row + margin, column + margin]
