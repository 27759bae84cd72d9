"""SOAP (Vyas et al., 2024): Adam, in the eigenbases of each matrix's gradient covariances."""

import numpy as np

from texcodec.datatypes import Shape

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


class Soap:
    """Finds moves for `count` sets of matrices. A set is a row: each matrix in turn, row by row."""

    def __init__(self, count: int, shapes: list[Shape]) -> None:
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        self._pair, self._turned = np.zeros((2, 2, count, ends[-1]))
        """The gradient and its running mean; and those in the eigenbases."""
        self._square, self._move = np.zeros((2, count, ends[-1]))
        self._matrices = [
            [
                own[..., end - rows * columns : end].reshape(*own.shape[:-1], rows, columns)
                for own in (self._pair, self._turned, self._move)
            ]
            for (rows, columns), end in zip(shapes, ends, strict=True)
        ]
        """For each matrix, its views of those."""
        self._covariances = [[np.zeros((count, n, n)) for n in shape] for shape in shapes]
        self._bases, self._counts, self._calls = self._covariances, np.zeros((count, 1)), 0

    def move(self, gradient: Array, chosen: Array) -> Array:
        """The downhill move at a rate of 1, which is zero but in the `chosen` sets."""
        taken = np.zeros_like(self._counts)
        taken[chosen] = 1
        self._calls, self._counts = self._calls + 1, self._counts + taken
        self._pair[0] = gradient * taken
        self._pair[1] += (1 - _MOMENTUM) * (self._pair[0] - taken * self._pair[1])
        memory = _COVARIANCE_MEMORY ** taken[..., None]
        for (pair, _, _), (rows, columns) in zip(self._matrices, self._covariances, strict=True):
            own, transposed = pair[0], pair[0].swapaxes(1, 2).copy()
            np.add(memory * rows, own @ transposed, out=rows)
            np.add(memory * columns, transposed @ own, out=columns)
        if self._calls < _TURN_EVERY or self._calls % _TURN_EVERY == 0:
            self._bases = [[np.linalg.eigh(own)[1] for own in pair] for pair in self._covariances]
        for (pair, turned, _), (left, right) in zip(self._matrices, self._bases, strict=True):
            np.matmul(left.swapaxes(1, 2) @ pair, right, out=turned)
        self._square += (1 - _SQUARE_MEMORY) * (self._turned[0] ** 2 - taken * self._square)
        first, second = (1 - own ** self._counts.clip(1) for own in (_MOMENTUM, _SQUARE_MEMORY))
        self._turned[1] /= first * (np.sqrt(self._square / second) + 1e-7)
        np.clip(self._turned[1], -_LONGEST, _LONGEST, out=self._turned[1])
        for (_, turned, move), (left, right) in zip(self._matrices, self._bases, strict=True):
            np.matmul(left @ turned[1], right.swapaxes(1, 2), out=move)
        return self._move * (-taken * (self._counts > _WARM_UP))
