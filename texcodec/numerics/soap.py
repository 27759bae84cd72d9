"""SOAP (Vyas et al., 2024): Adam, in the eigenbases of each matrix's gradient covariances."""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.numerics.compiled import fast

Array = np.ndarray

_MOMENTUM = 0.8
_COVARIANCE_MEMORY = 0.95
_SQUARE_MEMORY = 0.97
_WARM_UP = 3
"""Gradients that are only watched."""
_TURN_EVERY = 12
"""Steps between two new sets of eigenvectors."""
_LONGEST = 2
"""The longest move along one axis, in steps."""


@fast
def _product(first: Array, second: Array) -> Array:
    out = np.zeros((len(first), second.shape[1]))
    for row in range(len(first)):
        for k in range(len(second)):
            for column in range(second.shape[1]):
                out[row, column] += first[row, k] * second[k, column]
    return out


@fast
def _turned(matrix: Array) -> Array:
    out = np.empty(matrix.shape[::-1])
    for row in range(len(out)):
        for column in range(len(matrix)):
            out[row, column] = matrix[column, row]
    return out


@fast
def _watch(gradients: Array, chosen: Array, start: int, left: Array, right: Array) -> None:
    """Add to the covariances of one matrix's rows and columns, in each chosen set."""
    rows, columns = left.shape[1], right.shape[1]
    for k in chosen:
        gradient = gradients[k, start : start + rows * columns].reshape(rows, columns)
        turned = _turned(gradient)
        for own, new in (
            (left[k], _product(gradient, turned)),
            (right[k], _product(turned, gradient)),
        ):
            for a in range(len(own)):
                for b in range(len(own)):
                    own[a, b] = _COVARIANCE_MEMORY * own[a, b] + new[a, b]


@fast
def _move(
    state: Array, counts: Array, chosen: Array, start: int, left: Array, right: Array
) -> None:
    """Write one matrix's move in each chosen set. `left` and `right` are its eigenvectors."""
    rows, columns = left.shape[1], right.shape[1]
    for k in chosen:
        end = start + rows * columns
        gradient, mean = state[0, k, start:end], state[1, k, start:end]
        square, out = state[2, k, start:end], state[3, k, start:end]
        for i in range(len(mean)):
            mean[i] = _MOMENTUM * mean[i] + (1 - _MOMENTUM) * gradient[i]
        into = _turned(left[k])
        new = _product(_product(into, gradient.reshape(rows, columns)), right[k]).ravel()
        move = _product(_product(into, mean.reshape(rows, columns)), right[k])
        moves, first, second = (
            move.ravel(),
            1 - _MOMENTUM ** counts[k],
            1 - _SQUARE_MEMORY ** counts[k],
        )
        for i in range(len(mean)):
            square[i] = _SQUARE_MEMORY * square[i] + (1 - _SQUARE_MEMORY) * new[i] ** 2
            scale = first * (np.sqrt(square[i] / second) + 1e-7)
            moves[i] = min(max(moves[i] / scale, -_LONGEST), _LONGEST)
        moves = _product(_product(left[k], move), _turned(right[k])).ravel()
        for i in range(len(out) * (counts[k] > _WARM_UP)):
            out[i] = -moves[i]


class Soap:
    """Finds moves for `count` sets of matrices. A set is a row: each matrix in turn, row by row."""

    def __init__(self, count: int, shapes: list[Shape]) -> None:
        self._starts = np.cumsum([0] + [rows * columns for rows, columns in shapes]).tolist()
        self._state = np.zeros((4, count, self._starts.pop()))
        """The gradient, its running mean, its mean square in the eigenbases, and the move."""
        self._covariances = [[np.zeros((count, n, n)) for n in shape] for shape in shapes]
        self._bases, self._counts, self._calls = self._covariances, np.zeros(count), 0

    def move(self, gradient: Array, chosen: Array) -> Array:
        """The downhill move at a rate of 1, which is zero but in the `chosen` sets."""
        self._calls += 1
        self._counts[chosen] += 1
        self._state[0], self._state[3] = gradient, 0
        for start, covariances in zip(self._starts, self._covariances, strict=True):
            _watch(self._state[0], chosen, start, *covariances)
        if self._calls < _TURN_EVERY or self._calls % _TURN_EVERY == 0:
            self._bases = [[np.linalg.eigh(own)[1] for own in pair] for pair in self._covariances]
        for start, bases in zip(self._starts, self._bases, strict=True):
            _move(self._state, self._counts, chosen, start, *bases)
        return self._state[3].copy()
