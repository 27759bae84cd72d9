"""Limited-memory BFGS in float32, with a fixed number of evaluations and no BLAS.

The two-loop recursion runs on the inner products of the remembered vectors (Chen, Wang and
Zhou's "vector-free" form), so a round reads each vector twice and no more.
"""

from collections.abc import Callable

import numpy as np

from texcodec.signal.compiled import vectorised
from texcodec.signal.simd import LANES, blank, load, splat, store, total

Array = np.ndarray
Objective = Callable[[Array], tuple[float, Array]]
_MEMORY = 6
"""Pairs of a step and the change of gradient that it brought."""
_BLOCK = 64 * LANES
"""Floats of each vector that are worked on at once, so that they stay in the cache."""
_RETREAT = 0.3
"""A step that does not lower the loss is shortened to this share."""


@vectorised
def _remember(vectors: Array, rows: Array, gradient: Array, out: Array) -> None:
    """Put `gradient` in row `rows[0]`, and its change in `rows[1]`.

    `out` (2, rows) gets the products of those two with each of `rows`.
    """
    pitch, own, change = vectors.shape[1], rows[0] * vectors.shape[1], rows[1] * vectors.shape[1]
    for start in range(0, len(gradient), _BLOCK):
        end = min(start + _BLOCK, len(gradient))
        for i in range(start, end, LANES):
            store(vectors, change + i, load(gradient, i) - load(vectors, own + i))
            store(vectors, own + i, load(gradient, i))
        for k in range(len(rows)):
            first, second = splat(0), splat(0)
            for i in range(start, end, LANES):
                value = load(vectors, rows[k] * pitch + i)
                first += value * load(vectors, own + i)
                second += value * load(vectors, change + i)
            out[0, k] += total(first)
            out[1, k] += total(second)


@vectorised
def _advance(
    vectors: Array, rows: Array, factors: Array, step: int, point: Array, out: Array
) -> None:
    """Put the weighted sum of `rows` in row `step`, and `point` plus that in `out`."""
    pitch = vectors.shape[1]
    for i in range(0, len(point), LANES):
        value = splat(0)
        for k in range(len(rows)):
            value += load(vectors, rows[k] * pitch + i) * factors[k]
        store(vectors, step * pitch + i, value)
        store(out, i, load(point, i) + value)


def _direction(products: Array, steps: list[int]) -> Array:
    """The weight of each vector. Row 0 is the gradient, and a step's change follows the step."""
    weights, shares = np.zeros(len(products)), []
    weights[0] = -1
    for step in steps:
        shares.append(np.sum(weights * products[step]) / products[step, step + 1])
        weights[step + 1] -= shares[-1]
    weights *= products[steps[0], steps[0] + 1] / products[steps[0] + 1, steps[0] + 1]
    for step, share in zip(steps[::-1], shares[::-1], strict=True):
        weights[step] += share - np.sum(weights * products[step + 1]) / products[step, step + 1]
    return weights


def minimise(
    objective: Objective,
    start: Array,
    evaluations: int,
    first_step: float,
    report: Callable[[float], None],
) -> Array:
    """The lowest point found. `first_step` is the length of the first step down the gradient.

    The length of `start` is a multiple of 16.
    """
    point, trial = start.copy(), np.empty_like(start)
    count = 3 + 2 * min(_MEMORY, evaluations)
    vectors, products = blank(count, len(start)), np.zeros((count, count))
    steps: list[int] = []  # rows, the newest first

    def remember(gradient: Array, step: int) -> None:
        rows = np.array([0, step + 1, step, *steps, *(row + 1 for row in steps)])
        found = np.zeros((2, len(rows)))
        _remember(vectors, rows, gradient, found)
        products[rows[:2, None], rows], products[rows[:, None], rows[:2]] = found, found.T

    value, gradient = objective(point)
    remember(gradient, 1)
    shortened = False
    for done in range(1, evaluations):
        report(done / evaluations)
        step = min(set(range(1, count, 2)) - set(steps))
        weights = np.zeros(count)
        if shortened:
            weights[step] = _RETREAT
        elif steps:
            weights = _direction(products, steps)
        else:
            weights[0] = -first_step / (products[0, 0] ** 0.5 + 1e-12)
        rows = np.flatnonzero(weights)
        _advance(vectors, rows, weights[rows].astype(np.float32), step, point, trial)
        trial_value, gradient = objective(trial)
        if shortened := not trial_value < value:  # a NaN fails too
            continue
        point, trial, value = trial, point, trial_value
        remember(gradient, step)
        if products[step, step + 1] > 1e-12:
            steps = [step, *steps[: _MEMORY - 1]]
    return point
