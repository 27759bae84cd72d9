"""The smooth colour behind a hole whose surroundings have nothing but a gradient and grain.

In a sky a step of two code values shows. So each patch gives only its grain, and its colour comes
from a thin plate that is fitted through the known pixels, channel by channel.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from texcodec.datatypes import Box
from texcodec.models.common.lighting import colour_of
from texcodec.signal.laplacian import block_means

Array = np.ndarray
_KNOTS = 40
"""Along the longer side of the plate."""
_STIFFNESS = 1.0
"""The cost of bending, against that of missing a knot's known pixels."""
_NEAR = 3
"""Knots around the hole within which the plate must fit."""
_MOST_MISFIT = 2 / 255
"""Of the peak: how far nine tenths of the blurred pixels there may lie from the plate."""
_BLUR = 7
"""Pixels: the side of the box that takes away the grain."""


def _plate(sums: Array, weights: Array) -> Array:
    """The (h, w, colours) surface that bends least, near `sums / weights`."""
    height, width = weights.shape

    def steps(side: int, order: int) -> sparse.csr_matrix:
        return sparse.csr_matrix(np.diff(np.eye(side), order, axis=0))

    bends = [sparse.kron(steps(height, k), steps(width, 2 - k)) for k in (0, 1, 1, 2)]
    system = sparse.diags(weights.ravel() + 1e-9) + _STIFFNESS * sum(b.T @ b for b in bends)
    solved = splu(sparse.csc_matrix(system)).solve(sums.reshape(height * width, -1).astype(float))
    return solved.reshape(sums.shape).astype(np.float32)


@dataclass(frozen=True)
class Backdrop:
    """Takes the place of a `Lighting`."""

    corner: tuple[int, int]
    spacing: int
    knots: Array
    """(h, w, colours): the colour in the middle of each square of `spacing` pixels."""

    @classmethod
    def of(cls, pixels: Array, mask: Array, corner: tuple[int, int]) -> "Backdrop | None":
        """For the pixels of a box at `corner`. None if they are not smooth around the mask."""
        spacing, peak = max(-(-max(mask.shape) // _KNOTS), 4), np.iinfo(pixels.dtype).max
        if min(mask.shape) < 3 * spacing:
            return None
        weights = (block_means(mask, spacing) == 0).astype(np.float32)
        near = ndimage.maximum_filter(weights == 0, 2 * _NEAR + 1) & (weights > 0)
        if not near.any():
            return None
        colours = colour_of(pixels)
        means = block_means(colours, spacing)
        backdrop = cls(corner, spacing, _plate(means * weights[..., None], weights))
        small = min(_BLUR, spacing)
        (top, left), (height, width) = corner, mask.shape
        fitted = backdrop.at((top + small // 2, left + small // 2, height, width), small)
        misfits = np.abs(block_means(colours, small) + 1 - fitted).max(axis=2)
        counted = near[np.ix_(*(np.arange(n) * small // spacing for n in misfits.shape))]
        counted &= block_means(mask, small) == 0
        fits = counted.any() and np.quantile(misfits[counted], 0.9) < _MOST_MISFIT * peak
        return backdrop if fits else None

    def at(self, box: Box, step: int = 1) -> Array:
        """(h, w, colours) float32: one more than the colour at every `step`-th pixel of a box."""
        values = self.knots
        for axis in (0, 1):
            pixels = np.arange(0, box[axis + 2], step) + box[axis] - self.corner[axis]
            places = np.clip((pixels + 0.5) / self.spacing - 0.5, -0.5, len(values) - 0.5)
            before = np.clip(places.astype(int), 0, len(values) - 2)
            shares = (places - before).astype(np.float32)[:, None, None]
            values = (values[before] * (1 - shares) + values[before + 1] * shares).swapaxes(0, 1)
        return np.maximum(values, 0) + 1
