"""Simple steps on float32 arrays, which a `Replay` can record. Otherwise NumPy does them.

NumPy sums in an order of its own, and the pixels of `ps` streams depend on that order.
"""

import numpy as np

from texcodec.numerics.compiled import loops
from texcodec.numerics.replay import recordable

Array = np.ndarray


def flat(array: Array) -> Array:
    """A view, never a copy."""
    assert array.flags.c_contiguous
    return array.reshape(-1)


def _clear(out: Array) -> None:
    out[:] = 0


def _add(values: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] += values[i]


def _divide(values: Array, divisor: int, out: Array) -> None:
    for i in range(len(out)):
        out[i] = values[i] / np.float32(divisor)


def _copy(values: Array, out: Array) -> None:
    for k in range(out.shape[0]):
        for y in range(out.shape[1]):
            for x in range(out.shape[2]):
                out[k, y, x] = values[k, y, x]


def _means(rows: Array, count: int, out: Array) -> None:
    for k in range(len(rows)):
        row, total = rows[k], np.float32(0)
        for i in range(count):
            total += row[i]
        out[k] = total / count


_cleared = recordable(loops(_clear), _clear)
_added = recordable(loops(_add), lambda values, out: np.add(out, values, out=out))
_divided = recordable(loops(_divide), np.divide)
copy = recordable(loops(_copy), lambda values, out: np.copyto(out, values))
"""`copy(values, out)`, between any views of three axes."""
means = recordable(loops(_means), lambda rows, count, out: np.copyto(out, rows[:, :count].mean(1)))
"""`means(rows, count, out)` writes the mean of the first `count` values of each row."""


def clear(out: Array) -> None:
    _cleared(flat(out))


def add(values: Array, out: Array) -> None:
    _added(flat(values), flat(out))


def divided(values: Array, divisor: int) -> Array:
    out = np.empty_like(values)
    _divided(flat(values), divisor, flat(out))
    return out
