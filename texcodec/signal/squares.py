"""Finding a small part of a picture that a mean over the whole would hide."""

import numpy as np


def largest_mean(values: np.ndarray, side: int) -> float:
    """The largest magnitude of the mean of (h, w) `values` in a square of a grid.

    A square that the picture's edge cuts is filled up with zeros.
    """
    for _ in range(2):
        sums = np.zeros((-(-len(values) // side), values.shape[1]), np.float32)
        for row in range(side):
            sums[: len(values[row::side])] += values[row::side]
        values = sums.T
    return float(np.abs(values).max()) / side**2


def has_patch(marked: np.ndarray) -> bool:
    """Whether (h, w) booleans hold a patch of a few pixels a side, and not only specks or lines."""
    return largest_mean(marked, 4) > 0.75
