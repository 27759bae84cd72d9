"""The two real pyramids of `hb`, as filters on half spectra."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from texcodec.datatypes import Shape
from texcodec.signal import steerable


@dataclass(frozen=True)
class Design:
    """The kind and size of a pyramid: Laplacian, or else steerable."""

    laplacian: bool
    orientations: int
    levels: int

    @property
    def counts(self) -> list[int]:
        """The bands at each stage, from fine to coarse; the last is the low-pass residual."""
        if self.laplacian:
            return [1] * (self.levels + 1)
        return [1, *[self.orientations] * self.levels, 1]


@dataclass(frozen=True)
class Stage:
    """The filters of one level of a pyramid."""

    grid: tuple[int, ...]
    """The shape at which its bands are sampled."""
    analysis: np.ndarray
    """(bands, half spectrum of `grid`)."""
    synthesis: np.ndarray
    """The filters that put the bands back together; they broadcast against `analysis`."""


def laplacian_stages(shape: tuple[int, ...], levels: int) -> list[Stage]:
    """Differences of binomial blurs, kept at full size, in any number of dimensions."""
    axes = [*(np.fft.fftfreq(side) for side in shape[:-1]), np.fft.rfftfreq(shape[-1])]
    passed = np.ones([len(axis) for axis in axes], np.float32)
    passed.flat[0], stages = 0, []
    for level in range(levels + 1):
        blurred = passed * (level < levels)
        for cycles in np.ix_(*axes):
            blurred *= np.cos(np.pi * cycles * 2**level).astype(np.float32) ** 4
        stages.append(Stage(shape, (passed - blurred)[None], np.ones((), np.float32)))
        passed = blurred
    return stages


@lru_cache(maxsize=4)
def stages(shape: Shape, design: Design) -> list[Stage]:
    """Return the pyramid for an image of `shape`, from fine to coarse."""
    if design.laplacian:
        return laplacian_stages(shape, design.levels)
    pyramid = []
    for level, count in enumerate(design.counts):
        height, width = (min(side, max(4, -(-2 * side >> level))) for side in shape)
        octaves, angle = steerable.polar(shape, (height, width))
        response = steerable.bandpass if level <= design.levels else steerable.lowpass
        radial = response(octaves, level)
        radial[0, 0] = 0
        filters = radial[None]
        if count > 1:
            filters = np.array([radial * steerable.angular(angle, k, count) for k in range(count)])
            filters = filters * np.complex64(1j)
        pyramid.append(Stage((height, width), filters, filters.conj()))
    return pyramid
