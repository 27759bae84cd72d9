"""The strips of a weave, each of its own colour, which no cell of a lattice holds.

Each row of the weft repeats along itself, as it goes over and under. So the weft is a pattern whose
cell is as high as the source and a few strips wide. The warp is another such, turned.
Planes are (planes, h, w) float32.
"""

import numpy as np
from scipy import fft

Array = np.ndarray
_FEWEST_REPEATS, _SHORTEST_REPEAT = 4, 4
"""How often a strip must repeat, and after how many pixels at the least."""
_LEAST_PEAK = 0.08
"""The share of the rows' power that their strongest frequency must have."""
_TRIED = np.linspace(-0.6, 0.6, 121)
"""Cycles around that frequency, for a source that ends in the middle of a repeat."""
_NEARLY_WHOLE = 0.04
_MOST_LEFT = 0.55
"""Of what a lattice leaves, the share that strips may leave, once chance is allowed for."""


def _waves(count: int, cycles: float, harmonics: int) -> Array:
    """(count, 1 + 2 * harmonics): a constant, and waves that repeat `cycles` times in `count`."""
    phases = (np.arange(count) + 0.5) * cycles / count
    angles = 2 * np.pi * np.outer(phases, range(1, harmonics + 1))
    return np.hstack([np.ones((count, 1)), np.cos(angles), np.sin(angles)]).astype(np.float32)


def _folded(planes: Array, cycles: float) -> tuple[Array, Array]:
    """The part of each row that repeats so often: over the whole row, and as one repeat."""
    side = int(planes.shape[2] / cycles)
    waves, one = _waves(planes.shape[2], cycles, (side - 1) // 2), _waves(side, 1, (side - 1) // 2)
    amplitudes = planes @ np.linalg.solve(waves.T @ waves, waves.T).T
    return amplitudes @ waves.T, amplitudes @ one.T


def _repeats(planes: Array) -> float:
    """How often the rows repeat along themselves; 0 if they do not."""
    rows = planes[:, ::3].reshape(-1, width := planes.shape[2])
    power = np.sum(np.abs(fft.rfft(rows)) ** 2, axis=0)
    peak = int(power.argmax())
    is_strong = power[peak] > _LEAST_PEAK * power.sum()
    if not (is_strong and _FEWEST_REPEATS <= peak <= width / _SHORTEST_REPEAT):
        return 0
    # Harmonics make the peak sharper.
    angles = (
        2 * np.pi * np.arange(width)[:, None] / width * np.outer([1, 2, 3], peak + _TRIED).ravel()
    )
    near = np.sum(np.abs(rows @ np.exp(1j * angles).astype(np.complex64)) ** 2, axis=0)
    aside = _TRIED[(np.array([1, 4, 9]) @ near.reshape(3, -1)).argmax()]
    return peak + float(aside) * (abs(aside) > _NEARLY_WHOLE)


def _without_lines(planes: Array) -> Array:
    """Less the mean of each row and column, which the layout holds cheaply."""
    planes = planes - planes.mean(axis=1, keepdims=True)
    return planes - planes.mean(axis=2, keepdims=True)


def weave_in(planes: Array, rest: Array) -> Array | None:
    """The (2, 2) frequencies of a weave's repeat, if its strips explain far more than a lattice.

    `rest` is what the lattice leaves of `planes`, if there is one.
    """
    rest = _without_lines(rest)
    if not ((across := _repeats(rest)) and (down := _repeats(rest.swapaxes(1, 2)))):
        return None
    left = (planes - _folded(planes, across)[0]).swapaxes(1, 2)
    left = left - _folded(left, down)[0]
    by_chance = (1 - 1 / down) * (1 - 1 / across)
    return np.diag([down, across]) if left.var() < _MOST_LEFT * by_chance * rest.var() else None


def weft_and_warp(planes: Array, weave: Array) -> list[tuple[Array, Array]]:
    """The cell and the (2, 2) frequencies of each, given those of the `weave`."""
    down, across = weave.diagonal()
    laid, rows = _folded(planes, across)
    columns = _folded((planes - laid).swapaxes(1, 2), down)[1].swapaxes(1, 2)
    return [(rows, np.diag([1, across])), (columns, np.diag([down, 1]))]
