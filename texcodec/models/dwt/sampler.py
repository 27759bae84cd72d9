"""Conditional sampling of one level's details, compiled.

Released streams depend on every rounding here.
"""

import numpy as np

from texcodec.numerics.compiled import exact

Array = np.ndarray
GUESSES = 4
"""Places drawn at random for each coefficient, beside those that continue a neighbour."""


@exact
def sample_level(
    targets: Array, sources: Array, box: Array, leads: Array, draws: Array, stride: int
) -> Array:
    """Return (h, w, 2): for each coefficient, the pixel of the sample whose details it takes.

    `targets` (h, w, features) are the ancestors of each coefficient, and `sources` (rows,
    columns, features) those of each pixel of the sample; the first three are its parent's. The
    candidates are `leads` (h, w, n, 2), the continuations of the coefficients to the left and
    above, and places from the (h, w) random `draws`. One is drawn from those whose ancestors lie
    within the Parzen `box` (features,); if there is none, the nearest is taken.
    """
    height, width, features = targets.shape
    rows, columns = sources.shape[:2]
    out = np.empty((height, width, 2), np.int64)
    count = leads.shape[2]
    candidates = np.empty((count + 2 + GUESSES, 2), np.int64)
    for y in range(height):
        for x in range(width):
            matches, least = 0, 1 << 62
            for k in range(len(candidates)):
                if k < count:
                    row, column = leads[y, x, k, 0], leads[y, x, k, 1]
                elif k == count and x:
                    row, column = out[y, x - 1, 0], out[y, x - 1, 1] + stride
                elif k == count + 1 and y:
                    row, column = out[y - 1, x, 0] + stride, out[y - 1, x, 1]
                else:
                    draw = draws[y, x] * (2 * k + 1)
                    row, column = (draw >> 4) % rows, (draw >> 17) % columns
                row, column = min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)
                candidates[k, 0], candidates[k, 1] = row, column
                is_repeat = False
                for earlier in range(k):
                    is_repeat |= candidates[earlier, 0] == row and candidates[earlier, 1] == column
                if is_repeat:
                    continue
                distance, within = 0, True
                # At an odd place, the parent lies one coefficient back.
                parent = (row - (y & 1) * stride) % rows, (column - (x & 1) * stride) % columns
                for i in range(features):
                    source = sources[parent[0], parent[1], i] if i < 3 else sources[row, column, i]
                    gap = abs(np.int64(targets[y, x, i]) - source)
                    distance += gap * gap
                    within &= gap <= box[i]
                matches += within
                if (within and draws[y, x] % matches == 0) or (not matches and distance < least):
                    out[y, x, 0], out[y, x, 1], least = row, column, distance
    return out
