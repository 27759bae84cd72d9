"""The weights during a fit: a row of floats for each octave, and the matrices that loops take."""

from typing import NamedTuple

import numpy as np

from texcodec.models.filters.fitting.kernels import ROWS
from texcodec.models.filters.parameters import BLOCKS, Weights, matrix_shapes, unflattened

Array = np.ndarray


class Matrices(NamedTuple):
    """An octave's padded matrices, or their transposes, or the sums for their gradients."""

    enter: Array
    carry: Array
    spread: Array
    """The blocks are stacked, here and in `mix`."""
    mix: Array
    leave: Array


def multiple(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def flattened(weights: Weights) -> Array:
    """The inverse of `parameters.unflattened`."""
    return np.concatenate([own.reshape(*own.shape[:-2], -1) for own in weights.values()], axis=-1)


def _pad(matrix: Array) -> Array:
    *lead, rows, columns = matrix.shape
    out = np.zeros((*lead, multiple(rows, ROWS), multiple(columns, 2)), matrix.dtype)
    out[..., :rows, :columns] = matrix
    return out


def _laid_out(values: Array, like: Matrices) -> list[Matrices]:
    """By octave, views of `values` in the shapes of matrices that are stacked by octave."""
    parts = np.split(values, np.cumsum([own.size for own in like])[:-1])
    pairs = zip(parts, like, strict=True)
    return [*map(Matrices, *(part.reshape(*own.shape, *part.shape[1:]) for part, own in pairs))]


class Padded:
    """Each octave's matrices, in `own`, and their transposes, in `turned`. They stay in place."""

    def __init__(self, planes: int, width: int, octaves: int) -> None:
        shapes = matrix_shapes(planes, width)
        self.shape = octaves, sum(rows * columns for rows, columns in shapes.values())
        named = unflattened(1 + np.arange(np.prod(self.shape)).reshape(self.shape), shapes)
        spreads, mixes = (
            np.stack([named[f"{name}{block}"] for block in range(BLOCKS)], axis=1)
            for name in ("spread", "mix")
        )
        enter, carry, leave = named["enter"], named["carry"], named["leave"]
        self._like = Matrices(_pad(enter), _pad(carry), spreads, _pad(mixes), _pad(leave))
        needed = enter[..., :planes], carry, mixes[..., :-1], leave
        first, second, fourth, last = (_pad(matrix.swapaxes(-1, -2)) for matrix in needed)
        turned = Matrices(first, second, spreads, fourth, last)
        self._numbers = np.concatenate([own.ravel() for own in (*self._like, *turned)])
        self._values = np.zeros(len(self._numbers), np.float32)
        self.numbers = self._numbers[: sum(own.size for own in self._like)]
        """Which weight each value of `own` is, counted from 1; or 0 for padding."""
        self.own = self.laid_out(self._values[: len(self.numbers)])
        self.turned = _laid_out(self._values[len(self.numbers) :], turned)

    def laid_out(self, values: Array) -> list[Matrices]:
        """Views like `own`, of an array that has an entry for each of `numbers`."""
        return _laid_out(values, self._like)

    def set(self, weights: Array) -> None:
        self._values[:] = np.append(0, weights)[self._numbers]
