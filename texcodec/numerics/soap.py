"""SOAP (Vyas et al., 2024): Adam, in the eigenbases of each matrix's gradient covariances."""

import numpy as np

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
    """Finds moves for a stack of matrices, each of which has its own statistics."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        count, rows, columns = shape
        self._mean, self._square = np.zeros((2, *shape))
        self._covariances = np.zeros((count, rows, rows)), np.zeros((count, columns, columns))
        self._left, self._right = (np.array([np.eye(n)] * count) for n in (rows, columns))
        self._counts, self._calls = np.zeros((count, 1, 1)), 0

    def move(self, gradient: Array, chosen: slice | Array = slice(None)) -> Array:
        """The downhill move of the `chosen` matrices at a rate of 1, given their gradient."""
        self._calls += 1
        self._counts[chosen] += 1
        counts, transposed = self._counts[chosen], gradient.swapaxes(1, 2)
        products = gradient @ transposed, transposed @ gradient
        for covariance, product in zip(self._covariances, products, strict=True):
            covariance[chosen] = _COVARIANCE_MEMORY * covariance[chosen] + product
        if self._calls < _TURN_EVERY or self._calls % _TURN_EVERY == 0:
            self._left, self._right = (np.linalg.eigh(own)[1] for own in self._covariances)
        left, right = self._left[chosen], self._right[chosen]
        mean = self._mean[chosen] = _MOMENTUM * self._mean[chosen] + (1 - _MOMENTUM) * gradient
        square = (1 - _SQUARE_MEMORY) * (left.swapaxes(1, 2) @ gradient @ right) ** 2
        square = self._square[chosen] = _SQUARE_MEMORY * self._square[chosen] + square
        scale = (1 - _MOMENTUM**counts) * (np.sqrt(square / (1 - _SQUARE_MEMORY**counts)) + 1e-7)
        turned = np.clip(left.swapaxes(1, 2) @ mean @ right / scale, -_LONGEST, _LONGEST)
        return np.asarray(left @ turned @ right.swapaxes(1, 2) * -1.0 * (counts > _WARM_UP))
