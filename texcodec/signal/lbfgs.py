"""Limited-memory BFGS in float32, with a fixed number of evaluations and no BLAS."""

from collections.abc import Callable

import numpy as np

from texcodec.signal.compiled import fast

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
_MEMORY = 6


@fast
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total)


@fast
def _direction(
    gradient: np.ndarray, steps: np.ndarray, changes: np.ndarray, order: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    """The two-loop recursion, over the remembered pairs `order`, newest first."""
    out, alpha = np.empty_like(gradient), np.empty(len(order), np.float32)
    for i in range(len(out)):
        out[i] = -gradient[i]
    for k in range(len(order)):
        alpha[k] = rho[order[k]] * dot(steps[order[k]], out)
        change, factor = changes[order[k]], alpha[k]
        for i in range(len(out)):
            out[i] -= factor * change[i]
    factor = np.float32(1 / (rho[order[0]] * dot(changes[order[0]], changes[order[0]])))
    for i in range(len(out)):
        out[i] *= factor
    for k in range(len(order) - 1, -1, -1):
        step = steps[order[k]]
        factor = np.float32(alpha[k] - rho[order[k]] * dot(changes[order[k]], out))
        for i in range(len(out)):
            out[i] += factor * step[i]
    return out


def minimise(
    objective: Objective,
    start: np.ndarray,
    evaluations: int,
    first_step: float,
    report: Callable[[float], None],
) -> np.ndarray:
    """The lowest point found. `first_step` is the length of the first step down the gradient."""
    point = start
    value, gradient = objective(point)
    steps, changes = np.empty((2, _MEMORY + 1, len(point)), np.float32)
    rho, order = np.zeros(_MEMORY + 1), list[int]()
    direction = None
    for done in range(1, evaluations):
        report(done / evaluations)
        if direction is None and order:
            direction = _direction(gradient, steps, changes, np.array(order), rho)
        elif direction is None:
            direction = gradient * np.float32(
                -first_step / (dot(gradient, gradient) ** 0.5 + 1e-12)
            )
        trial = point + direction
        trial_value, trial_gradient = objective(trial)
        if not trial_value < value:  # a NaN fails too
            direction *= np.float32(0.3)
            continue
        free = min(set(range(_MEMORY + 1)) - set(order))
        steps[free] = direction
        np.subtract(trial_gradient, gradient, out=changes[free])
        if (curvature := dot(steps[free], changes[free])) > 1e-12:
            rho[free] = 1 / curvature
            order = [free, *order[: _MEMORY - 1]]
        point, value, gradient, direction = trial, trial_value, trial_gradient, None
    return point
