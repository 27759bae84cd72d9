"""How far a grown crop is from the same crop of the source, and the gradient by the weights."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, cycle, islice

import numpy as np

from texcodec.models.filters.fitting import agreement, views
from texcodec.models.filters.fitting.agreement import Agreement
from texcodec.models.filters.fitting.fidelity import Fidelity
from texcodec.models.filters.fitting.network import CROP, Given, Network
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.fitting.statistics import CropStatistics
from texcodec.models.filters.fitting.views import View
from texcodec.models.filters.fitting.weights import Padded
from texcodec.models.filters.parameters import ONE, Wraps
from texcodec.numerics import arrays, noise
from texcodec.numerics.compiled import loops
from texcodec.numerics.replay import Replay, recordable

Array = np.ndarray
_DITHER = 0.3 / 255
"""The RMS of a noise that both crops get, so that a blank one has statistics."""
_LEAK = 0.1
"""The share of its slope that a value keeps where it is clipped."""
_SAMPLES = 12
"""Crops of an octave from which the usual spreads of a material's maps are found."""
_GOLDEN = 0.6180339887


@recordable
@loops
def _clip(values: Array, dither: Array, shares: Array) -> None:
    """Clip values to 0..1 and add the dither. Write the share of its slope that each keeps."""
    for i in range(len(values)):
        clipped = min(max(values[i], np.float32(0)), np.float32(1))
        shares[i] = np.float32(1) if clipped == values[i] else np.float32(_LEAK)
        values[i] = clipped + dither[i]


@recordable
@loops
def _multiply(values: Array, factors: Array) -> None:
    for i in range(len(values)):
        values[i] *= factors[i]


@recordable
@loops
def _error(found: Array, wanted: Array, weights: Array, slopes: Array, distance: Array) -> None:
    """Write the root of the weighted squared error to `distance[0]`, and its slopes."""
    total = 1e-6
    for k in range(len(found)):
        total += ((found[k] - wanted[k]) * weights[k]) ** 2
    distance[0] = np.sqrt(total)
    for k in range(len(found)):
        slopes[k] = (found[k] - wanted[k]) * weights[k] ** 2 / distance[0]


@dataclass(frozen=True)
class Crop:
    octave: int
    top: int
    left: int
    view: int


class Target:
    """A source, and what its filters are given. Threads may share it."""

    def __init__(
        self,
        source: Source,
        wraps: Wraps,
        octaves: list[list[Array]],
        given: Given,
        fidelity: Fidelity | None = None,
    ) -> None:
        """`octaves` are the source's, by plane. Crops are taken only from those that are there."""
        self.given, self.fidelity, self._wraps, self._octaves = given, fidelity, wraps, octaves
        self.views, self.roles = views.views(source, is_photo=bool(fidelity)), source.roles
        self._mixing = (source.mixing * ONE).astype(np.float32)
        self._offsets = source.offsets.astype(np.float32)[:, None]
        draws = noise.uniform(0, len(source.roles), CROP * CROP) - 0.5
        self._dither = (_DITHER * 12**0.5 * draws).astype(np.float32)
        self.measures: dict[Crop, tuple[Array, Array]] = {}
        """Of the source's crops that a loss has seen: the statistics and the agreement."""
        self.agreements: list[Agreement] = []
        """By octave, for a material."""
        for octave in range(len(given.bands) * (len(self.views) > 1)):
            crops = [Crop(octave, *place, 0) for place in islice(self._places(octave), _SAMPLES)]
            samples = [self.values(crop) for crop in crops]
            self.agreements.append(Agreement(samples, source.roles, source.in_palette))

    def _places(self, octave: int) -> Iterator[tuple[int, int]]:
        """The corners of an octave's crops, again and again, each far from those just before."""
        sides, axes = self.given.amounts[octave].shape, []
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
        sides = np.sqrt([amount.size for amount in self.given.amounts])
        deepest = (
            max(min(int(np.sum(sides >= 1.5 * CROP)), octaves - 1, len(self._octaves[0])), 1) - 1
        )
        places = [self._places(octave) for octave in range(deepest + 1)]
        ends = np.cumsum([view.share for view in self.views])[:-1]
        for index, octave in zip(count(), cycle(range(deepest + 1))):
            yield Crop(
                octave, *next(places[octave]), int(np.searchsorted(ends, index * _GOLDEN % 1))
            )

    def planes(self, crop: Crop) -> Array:
        """The source's (planes, pixels), in the network's units."""
        canvas, planes = self.given.amounts[crop.octave].shape, self._octaves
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

    def show(self, planes: Array, values: Array, shares: Array) -> None:
        """Write the channels of planes as the decoder clips them, and the slopes of that."""
        views.mix(self._mixing, planes, values, self._offsets)
        _clip(arrays.flat(values), arrays.flat(self._dither), arrays.flat(shares))

    def back(self, slopes: Array, shares: Array, out: Array) -> None:
        _multiply(arrays.flat(slopes), arrays.flat(shares))
        views.mix(self._mixing.T, slopes, out)

    def values(self, crop: Crop) -> Array:
        """The source's (channels, pixels)."""
        values, shares = np.empty((2, *self._dither.shape), np.float32)
        self.show(self.planes(crop), values, shares)
        return values


class Loss:
    """Holds scratch memory, so serves one thread at a time. It reads `weights` as they then are."""

    def __init__(self, target: Target, weights: Padded) -> None:
        self._target, self._network = target, Network(target.given, weights)
        counts = {len(view.whitening) for view in target.views}
        self._measurers = {count: CropStatistics(count) for count in counts}
        self._wanted = {count: np.empty_like(own.values) for count, own in self._measurers.items()}
        shape = 3, len(target.roles), CROP * CROP
        self._values, self._shares, self._slopes = np.empty(shape, np.float32)
        self._viewed, self._distance = views.Scratch(CROP * CROP), np.zeros(1)
        self._agreed = agreement.Scratch(target.agreements[0].count if target.agreements else 0)
        self._replays: dict[tuple[str, int, int], Replay] = {}

    def _measure(self, octave: int, view: View) -> None:
        """Measure the network's `planes`."""
        target, measurer = self._target, self._measurers[len(view.whitening)]
        target.show(self._network.planes, self._values, self._shares)
        view.show(self._values, self._viewed, measurer.pixels)
        measurer.measure()
        if target.agreements:
            target.agreements[octave].measure(self._values, self._agreed)

    def _compare(self, octave: int, view: View) -> None:
        target, count = self._target, len(view.whitening)
        measurer = self._measurers[count]
        self._network.grow(octave)
        self._measure(octave, view)
        _error(measurer.values, self._wanted[count], view.weights, measurer.slopes, self._distance)
        measurer.back()
        view.back(measurer.pixels, self._viewed, self._slopes)
        if target.agreements:
            target.agreements[octave].back(self._values, self._agreed, self._distance, self._slopes)
        if target.fidelity:
            target.fidelity.back(self._values, self._network.corner, self._distance, self._slopes)
        target.back(self._slopes, self._shares, self._network.planes)
        self._network.back(octave)

    def _run(self, step: Callable[[int, View], None], crop: Crop) -> None:
        if (key := (step.__name__, crop.octave, crop.view)) not in self._replays:
            self._replays[key] = Replay(partial(step, crop.octave, self._target.views[crop.view]))
        self._replays[key]()

    def measure_source(self, crop: Crop) -> tuple[Array, Array]:
        """The source's `Target.measures` of a crop, which are kept there."""
        known, count = self._target.measures, len(self._target.views[crop.view].whitening)
        if crop not in known:
            self._network.planes[:] = self._target.planes(crop)
            self._run(self._measure, crop)
            known[crop] = self._measurers[count].values.copy(), self._agreed.found.copy()
        return known[crop]

    def __call__(self, crop: Crop) -> tuple[float, Array]:
        """The root of the statistics' squared error, plus any disagreement; and the gradient.

        The next call overwrites the gradient.
        """
        count = len(self._target.views[crop.view].whitening)
        self._wanted[count][:], self._agreed.wanted[:] = self.measure_source(crop)
        self._network.corner[:] = crop.top, crop.left
        self._run(self._compare, crop)
        return float(self._distance[0]), self._network.gradient

    def remember(self, crop: Crop) -> None:
        """Let the last crop's disagreement count for later ones. No other loss may be running."""
        if self._target.agreements:
            self._target.agreements[crop.octave].remember(self._agreed)
