"""Taking out the steps of brightness and colour where the patches of a mosaic meet.

The correction has the opposite step at each cut, and is otherwise as smooth as can be: it solves a
screened Poisson equation, after Pérez, Gangnet and Blake (2003). That is done by a filter of
finite reach, so a block needs only the cuts of the eight around it.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy import fft, ndimage

from texcodec.tiling.mosaic import kernels
from texcodec.tiling.mosaic.cutting import Seams
from texcodec.tiling.quilt import Cell

Array = np.ndarray
_REACH = 32
"""Nodes from a cut at which its correction ends."""
_FALL = 18
"""Nodes over which it would fall to 1/e, if it did not end."""
_BLUR = 2.0
"""Nodes: the sigma of the Gaussian under which two patches are compared."""
_OVER_USUAL = 3.0
"""A step of this many times the texture's own contrast at that scale is halved. A much smaller one
does not show, and levelling it would add clouds. Tuned on the training textures."""


def _response(size: list[int], reach: list[int]) -> Array:
    """The half spectrum of the equation's Green's function, faded out towards `reach`."""
    down, across = (2 - 2 * np.cos(2 * np.pi * fft.fftfreq(side)) for side in size)
    green = fft.ifft2(1 / (down[:, None] + across + (_REACH / min(reach) / _FALL) ** 2)).real
    y, x = (fft.fftfreq(side, 1 / side) / own for side, own in zip(size, reach, strict=True))
    taper = np.cos(np.pi / 2 * np.minimum(y[:, None] ** 2 + x**2, 1)) ** 2
    return fft.rfft2(green * taper).real.astype(np.float32)


class Levelling:
    def __init__(self, seams: Seams, guide: Array, weights: Array) -> None:
        """`guide` is (h, w, planes). `weights` are (2, planes): 1 where a step along that axis is
        to be taken out of that plane, and otherwise 0."""
        self._seams, self._weights = seams, weights.astype(np.float32)
        self._sharp = np.ascontiguousarray(np.moveaxis(guide, 2, 0), np.float32)
        self._smooth = ndimage.gaussian_filter(self._sharp, (0, _BLUR, _BLUR), mode="wrap")
        wider = ndimage.gaussian_filter(self._smooth, (0, 3 * _BLUR, 3 * _BLUR), mode="wrap")
        self._usual = _OVER_USUAL * (self._smooth - wider).std(axis=(1, 2)) + np.float32(1e-3)
        joints = seams.cutter.joints
        if stones := seams.cutter.stones:  # a joint hides the whole step between two stones
            joints, self._sharp = np.array([stones.joints] * 2, np.float32), 0 * self._sharp
        self._joints = ndimage.maximum_filter(joints, (1, 3, 3), mode="wrap")
        self._counts = seams.cutter.counts
        self._reach = [min(_REACH, count - 1) for count in self._counts]
        self._size = [
            fft.next_fast_len(count + 1 + 2 * reach, real=True)
            for count, reach in zip(self._counts, self._reach, strict=True)
        ]
        self._response = _response(self._size, self._reach)
        held = max((16 << 20) // (4 * len(self._sharp) * int(np.prod(self._counts))), 9)
        self._steps = lru_cache(maxsize=held)(self._steps_of)
        self.correction = lru_cache(maxsize=held)(self._correction)

    def _steps_of(self, block: Cell) -> Array:
        seams, labels = self._seams, self._seams.labels(block)
        steps = np.zeros((2, len(self._sharp), *labels.shape), np.float32)
        kernels.steps(
            self._sharp,
            self._smooth,
            self._joints,
            self._usual,
            seams.origins(block),
            labels,
            steps,
        )
        return np.einsum("ap,apyx->pyx", self._weights, steps)

    def _correction(self, block: Cell) -> Array:
        """(planes, nodes, nodes): what is to be added at each node of a block."""
        (tall, wide), (up, left) = self._counts, self._reach
        around = np.zeros((len(self._sharp), 3 * tall + 1, 3 * wide + 1), np.float32)
        for i, j in product(range(3), repeat=2):
            steps = self._steps(self._seams.same((block[0] + i - 1, block[1] + j - 1)))
            around[:, i * tall :, j * wide :][:, : tall + 1, : wide + 1] += steps
        near = around[:, tall - up : 2 * tall + up + 1, wide - left : 2 * wide + left + 1]
        solved = fft.irfft2(fft.rfft2(near, self._size) * self._response, self._size)
        return solved[:, up : up + tall + 1, left : left + wide + 1].copy()
