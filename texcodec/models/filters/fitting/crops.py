"""The crops of a source in which its filters are fitted, and their pixels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, cycle

import numpy as np

from texcodec.models.filters.fitting import views
from texcodec.models.filters.fitting.network import CROP, Given
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.parameters import ONE, Wraps, octave_shape
from texcodec.numerics import arrays, noise
from texcodec.numerics.compiled import loops
from texcodec.numerics.replay import recordable

Array = np.ndarray
_DITHER = 0.3 / 255
"""The RMS of a noise that both crops get, so that a blank one has statistics."""
_LEAK = 0.1
"""The share of its slope that a clipped value keeps, if that leads back into the range.

A slope that leads further out would never be satisfied, and drive the value until the decoder's
integers saturate.
"""
_GOLDEN = 0.6180339887


@recordable
@loops
def clip(values: Array, dither: Array, excess: Array) -> None:
    """Clip values to 0..1 and add the dither. Write by how much each was over."""
    for i in range(len(values)):
        clipped = min(max(values[i], np.float32(0)), np.float32(1))
        excess[i] = values[i] - clipped
        values[i] = clipped + dither[i]


@recordable
@loops
def clip_back(slopes: Array, excess: Array) -> None:
    for i in range(len(slopes)):
        share = np.float32(_LEAK) if slopes[i] * excess[i] > 0 else np.float32(0)
        slopes[i] *= np.float32(1) if excess[i] == 0 else share


@dataclass(frozen=True)
class Crop:
    octave: int
    top: int
    left: int
    view: int
    reading: int = 0
    """See `features.reading`."""


class Target:
    """A source, and what its filters are given. Threads may share it."""

    def __init__(
        self,
        source: Source,
        wraps: Wraps,
        octaves: list[list[Array]],
        given: Given,
        is_model: bool = False,
    ) -> None:
        """`octaves` are the source's, by plane. Crops are taken only from those that are there.

        The finest may be empty, as in `Analysis`. `is_model` is as in `views.views`.
        """
        self.given, self._wraps, self._octaves = given, wraps, octaves
        self.views, self.roles = views.views(source, is_model), source.roles
        self._source, self._unmixing = source, np.linalg.pinv(source.mixing * ONE).astype("f4")
        self.in_palette = source.in_palette
        self._mixing = (source.mixing * ONE).astype(np.float32)
        self._offsets = source.offsets.astype(np.float32)[:, None]
        draws = noise.uniform(0, len(source.roles), CROP * CROP) - 0.5
        self._dither = (_DITHER * 12**0.5 * draws).astype(np.float32)

    def places(self, octave: int) -> Iterator[tuple[int, int]]:
        """The corners of an octave's crops, again and again, each far from those just before."""
        sides, axes = self.given.amounts[octave].shape[1:], []
        spacing = max(
            CROP // (4 if sides[0] * sides[1] <= 1 << 18 else 2),
            1 << len(self.given.bands) - octave,
        )
        for side, wraps in zip(sides, self._wraps, strict=True):
            last = max(side - CROP, 0)
            starts = range(0, side, spacing) if wraps else [0, *range(0, last, spacing), last, last]
            axes.append(starts)
        places = [(top, left) for top in axes[0] for left in axes[1]]
        order = np.argsort(noise.integers(octave, len(places)), kind="stable")
        return cycle([places[index] for index in order])

    def crops(self) -> Iterator[Crop]:
        """An endless sequence that takes every octave, place and view in its turn."""
        octaves = len(self.given.bands)
        sides = np.sqrt([amounts[0].size for amounts in self.given.amounts])
        deepest = (
            max(min(int(np.sum(sides >= 1.5 * CROP)), octaves - 1, len(self._octaves[0])), 1) - 1
        )
        places = [self.places(octave) for octave in range(deepest + 1)]
        ends = np.cumsum([view.share for view in self.views])[:-1]
        for index, octave in zip(count(), cycle(range(deepest + 1))):
            view = int(np.searchsorted(ends, index * _GOLDEN % 1))
            yield Crop(octave, *next(places[octave]), view, index)

    def clamped(self, octave: int) -> Array:
        """Whether the crops of an octave meet a border, by axis. One that is too small wraps."""
        sides = np.array(self.given.amounts[octave].shape[1:])
        return (sides >= CROP) & ~np.array(self._wraps)

    def planes(self, crop: Crop) -> Array:
        """The source's (planes, pixels), in the network's units."""
        canvas, source = self.given.amounts[crop.octave].shape[1:], self._source
        planes = [own[crop.octave] for own in self._octaves]
        rows, columns = (
            np.minimum(np.arange(start, start + CROP) % whole, side - 1)
            for start, whole, side in zip(
                (crop.top, crop.left), canvas, octave_shape(source.shape, crop.octave), strict=True
            )
        )
        inside = rows[-1] - rows[0] == columns[-1] - columns[0] == CROP - 1
        box = (
            np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            if inside
            else np.ix_(rows, columns)
        )
        if planes[0].size:
            return np.array([own[box] for own in planes]).reshape(len(planes), -1) * np.float32(
                1 / ONE
            )
        pairs = zip(source.codes, source.ranges, strict=True)
        values = [
            own[box].ravel() * np.float32(full / np.iinfo(own.dtype).max) for own, full in pairs
        ]
        return self._unmixing @ (np.array(values) - self._offsets)

    def show(self, planes: Array, values: Array, excess: Array) -> None:
        """Write the channels of planes as the decoder clips them, and what was clipped off."""
        views.mix(self._mixing, planes, values, self._offsets)
        clip(arrays.flat(values), arrays.flat(self._dither), arrays.flat(excess))

    def back(self, slopes: Array, excess: Array, out: Array) -> None:
        clip_back(arrays.flat(slopes), arrays.flat(excess))
        views.mix(self._mixing.T, slopes, out)

    def values(self, crop: Crop) -> Array:
        """The source's (channels, pixels)."""
        values, excess = np.empty((2, *self._dither.shape), np.float32)
        self.show(self.planes(crop), values, excess)
        return values
