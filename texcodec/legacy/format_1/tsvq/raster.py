"""One pass over a level in raster order, around the torus, compiled.

Released streams depend on every rounding here.
"""

import numpy as np

from texcodec.legacy.format_1.tsvq.parameters import BASIS_BITS, FEATURES, SLOPE_BITS, WEIGHT_BITS
from texcodec.numerics.compiled import exact

Array = np.ndarray


@exact
def scan(
    planes: Array,
    parent: Array,
    noise: Array,
    offsets: Array,
    basis: Array,
    weights: Array,
    own_weights: Array,
    bounds: Array,
    children: Array,
    centres: Array,
    means: Array,
    slopes: Array,
    spreads: Array,
) -> None:
    """Overwrite each pixel of (planes, h, w) `planes` with its word's prediction, plus noise.

    `parent` and `noise` have the same shape, and `noise` has an RMS of 256. `bounds` (planes, 2)
    clip the result. The last five arrays are by word: `children[n]` is the first of n's two, or
    zero at a leaf, and `spreads` are in quarters.
    """
    count, height, width = planes.shape
    vector, features = np.zeros(len(weights), np.int64), np.zeros(FEATURES, np.int64)
    rows, columns = (np.arange(height + 16) - 8) % height, (np.arange(width + 16) - 8) % width
    causal = len(offsets)
    for y in range(height):
        for x in range(width):
            for k in range(causal):
                vector[k] = planes[0, rows[y + 8 + offsets[k, 0]], columns[x + 8 + offsets[k, 1]]]
            for k in range(9):
                vector[causal + k] = parent[0, rows[y + 6 + k // 3 * 2], columns[x + 6 + k % 3 * 2]]
            for k in range(causal + 9, len(vector)):
                vector[k] = parent[k - causal - 8, y, x]
            for f in range(FEATURES):
                total = 0
                for k in range(len(vector)):
                    total += basis[f, k] * vector[k]
                features[f] = total >> BASIS_BITS
            word = 0
            while children[word]:
                first, nearer = children[word], 0
                for f in range(FEATURES):
                    nearer += (features[f] - centres[first, f]) ** 2
                    nearer -= (features[f] - centres[first + 1, f]) ** 2
                word = first + (nearer > 0)
            for c in range(count):
                total = 0
                if c == 0:
                    for f in range(FEATURES):
                        total += slopes[word, f] * (features[f] - centres[word, f])
                    total >>= SLOPE_BITS - WEIGHT_BITS
                    for k in range(len(vector)):
                        total += weights[k] * vector[k]
                else:
                    w, north = own_weights[c - 1], rows[y + 7]
                    total = w[0] * planes[c, y, columns[x + 7]] + w[1] * planes[c, north, x]
                    total += w[2] * planes[c, north, columns[x + 9]] + w[3] * parent[c, y, x]
                    total += w[4] * planes[0, y, x] + w[5] * parent[0, y, x]
                value = ((total + 32) >> WEIGHT_BITS) + means[word, c]
                value += (spreads[word, c] * noise[c, y, x] + 512) >> 10
                planes[c, y, x] = min(max(value, bounds[c, 0]), bounds[c, 1])
