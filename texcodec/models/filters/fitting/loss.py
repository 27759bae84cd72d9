"""How far a grown crop is from the same crop of the source, and the gradient by the weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, cycle, islice

import numpy as np

from texcodec.models.filters.fitting import views
from texcodec.models.filters.fitting.agreement import Agreement
from texcodec.models.filters.fitting.analysis import Analysis
from texcodec.models.filters.fitting.network import CROP, Given, Matrices, Network
from texcodec.models.filters.fitting.statistics import CropStatistics
from texcodec.models.filters.fitting.views import mixed
from texcodec.models.filters.parameters import ONE, Weights
from texcodec.numerics import noise
from texcodec.numerics.compiled import fast

Array = np.ndarray
_DITHER = 0.3 / 255
"""The RMS of a noise that both crops get, so that a blank one has statistics."""
_LEAK = 0.1
"""The share of its slope that a value keeps where it is clipped."""
_SAMPLES = 12
"""Crops of an octave from which the usual spreads of a material's maps are found."""
_GOLDEN = 0.6180339887


@fast
def _clip(values: Array, dither: Array) -> Array:
    """Clip values to 0..1 and add the dither. Return the share of its slope that each keeps."""
    shares = np.empty_like(values)
    for i in range(len(values)):
        clipped = min(max(values[i], np.float32(0)), np.float32(1))
        shares[i] = np.float32(1) if clipped == values[i] else np.float32(_LEAK)
        values[i] = clipped + dither[i]
    return shares


@dataclass(frozen=True)
class Crop:
    octave: int
    top: int
    left: int
    view: int


class Target:
    """A source, and what its filters are given. Threads may share it."""

    def __init__(self, analysis: Analysis, given: Given) -> None:
        self.given, self._analysis, source = given, analysis, analysis.source
        self.views = views.views(source)
        self._mixing = (source.mixing * ONE).astype(np.float32)
        self._offsets = source.offsets.astype(np.float32)[:, None]
        draws = noise.uniform(0, len(source.roles), CROP * CROP) - 0.5
        self._dither = (_DITHER * 12**0.5 * draws).astype(np.float32)
        self._statistics: dict[Crop, Array] = {}
        self.agreements: list[Agreement] = []
        """By octave, for a material."""
        for octave in range(len(given.bands) * (len(self.views) > 1)):
            crops = [Crop(octave, *place, 0) for place in islice(self._places(octave), _SAMPLES)]
            samples = [self.values(self.planes(crop))[0] for crop in crops]
            self.agreements.append(Agreement(samples, source.roles))

    def _places(self, octave: int) -> Iterator[tuple[int, int]]:
        """The corners of an octave's crops, again and again, each far from those just before."""
        sides, axes = self.given.amounts[octave].shape, []
        spacing = max(
            CROP // (4 if sides[0] * sides[1] <= 1 << 18 else 2),
            1 << len(self.given.bands) - octave,
        )
        for side, wraps in zip(sides, self._analysis.wraps, strict=True):
            last = max(side - CROP, 0)
            starts = range(0, side, spacing) if wraps else [0, *range(0, last, spacing), last, last]
            axes.append(starts)
        places = [(top, left) for top in axes[0] for left in axes[1]]
        order = np.argsort(noise.integers(octave, len(places)), kind="stable")
        return cycle([places[index] for index in order])

    def crops(self) -> Iterator[Crop]:
        """An endless sequence that takes every octave, place and view in its turn."""
        octaves = len(self.given.bands)
        sides = np.sqrt([amount.size for amount in self.given.amounts])
        deepest = max(min(int(np.sum(sides >= 1.5 * CROP)), octaves - 1), 1) - 1
        places = [self._places(octave) for octave in range(deepest + 1)]
        ends = np.cumsum([view.share for view in self.views])[:-1]
        for index, octave in zip(count(), cycle(range(deepest + 1))):
            yield Crop(
                octave, *next(places[octave]), int(np.searchsorted(ends, index * _GOLDEN % 1))
            )

    def planes(self, crop: Crop) -> Array:
        """The source's (planes, pixels), in the network's units."""
        canvas, planes = self.given.amounts[crop.octave].shape, self._analysis.octaves
        rows, columns = (
            np.minimum(np.arange(start, start + CROP) % whole, side - 1)
            for start, whole, side in zip(
                (crop.top, crop.left), canvas, planes[0][crop.octave].shape, strict=True
            )
        )
        inside = rows[-1] - rows[0] == columns[-1] - columns[0] == CROP - 1
        box = (
            np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            if inside
            else np.ix_(rows, columns)
        )
        return np.array([own[crop.octave][box] for own in planes]).reshape(
            len(planes), -1
        ) * np.float32(1 / ONE)

    def values(self, planes: Array) -> tuple[Array, Array]:
        """The (channels, pixels) of planes as the decoder clips them, and the slopes of that."""
        values = mixed(self._mixing, planes, self._offsets)
        return values, _clip(values.ravel(), self._dither.ravel()).reshape(values.shape)

    def values_back(self, slopes: Array, clipping: Array) -> Array:
        return mixed(self._mixing.T, np.multiply(slopes, clipping, out=slopes))

    def statistics(self, crop: Crop, measurer: CropStatistics) -> Array:
        if crop not in self._statistics:
            values = self.views[crop.view](self.values(self.planes(crop))[0])
            self._statistics[crop] = measurer.measure(values).astype(np.float32)
        return self._statistics[crop]


class Loss:
    """Holds scratch memory, so serves one thread at a time."""

    def __init__(self, planes: int, width: int, octaves: int) -> None:
        self._network = Network(planes, width, octaves)
        self._measurers: dict[int, CropStatistics] = {}
        self.disagreements = np.zeros(0)
        """Of the last crop, for `Agreement.remember`."""

    def __call__(
        self, target: Target, matrices: tuple[list[Matrices], list[Matrices]], crop: Crop
    ) -> tuple[float, Weights]:
        """The root of the statistics' squared error, plus any disagreement; and the gradient."""
        view = target.views[crop.view]
        if (planes := len(view.whitening)) not in self._measurers:
            self._measurers[planes] = CropStatistics(planes)
        measurer = self._measurers[planes]
        wanted = target.statistics(crop, measurer)
        grown = self._network.grow(matrices[0], target.given, crop.octave, crop.top, crop.left)
        made = grown.reshape(len(grown), -1)
        values, clipping = target.values(made)
        seen = view(values)
        error = (measurer.measure(seen) - wanted) * view.weights
        distance = float(np.sqrt(np.sum(error * error) + 1e-6))
        slopes = measurer.back(error * view.weights / distance)
        slopes = view.back(values, slopes)
        if target.agreements:
            agreement = target.agreements[crop.octave]
            theirs = agreement.measure(target.values(target.planes(crop))[0])
            disagreement, self.disagreements = agreement.error(values, theirs, slopes)
            distance += disagreement
        slopes = target.values_back(slopes, clipping).reshape(grown.shape)
        return distance, self._network.back(matrices, target.given, crop.octave, slopes)
