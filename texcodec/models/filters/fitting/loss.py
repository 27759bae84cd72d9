"""How far a grown crop is from the same crop of the source, and the gradient by the weights."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from texcodec.models.filters.fitting import agreement, features
from texcodec.models.filters.fitting.agreement import Agreement
from texcodec.models.filters.fitting.crops import Crop, Target
from texcodec.models.filters.fitting.distortion import Distortion
from texcodec.models.filters.fitting.lasting import Lasting, Moments
from texcodec.models.filters.fitting.network import CROP, LayoutSlopes, Network
from texcodec.models.filters.fitting.views import Scratch, View
from texcodec.models.filters.fitting.weights import Padded
from texcodec.numerics.replay import Replay

Array = np.ndarray
_SAMPLES = 12
"""Crops of an octave from which the usual spreads of a material's maps are found."""


class Memory:
    """What earlier crops leave for later ones, since the whole texture counts. Threads share it."""

    def __init__(self, target: Target, slopes: LayoutSlopes | None = None) -> None:
        self.slopes = slopes or {}
        """Each crop's slopes by the layout are added to these."""
        self.agreements: list[Agreement] = []
        """By octave, for a material."""
        for octave in range(len(target.given.bands) * (len(target.views) > 1)):
            crops = [Crop(octave, *place, 0) for place in islice(target.places(octave), _SAMPLES)]
            samples = [target.values(crop) for crop in crops]
            self.agreements.append(Agreement(samples, target.roles, target.in_palette))
        self.lasting: list[list[list[Lasting]]] = []
        """By octave, view and layer of features. The views under a sun share theirs."""
        for _ in target.given.bands:
            lit, *own = ([*map(Lasting, features.WIDTHS)] for _ in range(1 + len(target.views)))
            self.lasting.append([lit if v.light else own[k] for k, v in enumerate(target.views)])


class Loss:
    """Holds scratch memory, so serves one thread at a time. It reads `weights` as they then are."""

    rate = 0.014
    """Of the descent. Textures that the starting weights were learned on would take a lower one."""

    def __init__(self, memory: Memory, target: Target, weights: Padded) -> None:
        self._memory, self._target, self._network = memory, target, Network(target.given, weights)
        shape = 3, len(target.roles), CROP * CROP
        self._values, self._excess, self._slopes = np.empty(shape, np.float32)
        self._viewed, self._distance = Scratch(CROP * CROP), np.zeros(1)
        self._agreed = agreement.Scratch(memory.agreements[0].count if memory.agreements else 0)
        self._distortion, self._source = Distortion(), np.empty_like(self._network.planes)
        self._replays: dict[tuple[int, int], Replay] = {}

    def _look(self, planes: Array, octave: int, view: View, picture: Array, agreed: Array) -> None:
        self._target.show(planes, self._values, self._excess)
        view.show(self._values, self._viewed, picture)
        if self._memory.agreements:
            self._memory.agreements[octave].measure(self._values, self._agreed, agreed)

    def _compare(self, octave: int, view: View) -> None:
        network, distortion, agreed = self._network, self._distortion, self._agreed
        self._look(self._source, octave, view, distortion.wanted, agreed.wanted)
        distortion.expect()
        network.grow(octave)
        self._look(network.planes, octave, view, distortion.found, agreed.found)
        distortion.compare(self._distance)
        view.back(distortion.found, self._viewed, self._slopes)
        if self._memory.agreements:
            self._memory.agreements[octave].back(self._values, agreed, self._distance, self._slopes)
        self._target.back(self._slopes, self._excess, network.planes)
        network.back(octave)

    def __call__(self, crop: Crop) -> tuple[float, Array]:
        """The distortion, plus any disagreement of the maps; and the gradient.

        The gradient also pulls against errors that last. The next call overwrites it.
        """
        distortion, view = self._distortion, self._target.views[crop.view]
        self._network.corner[:] = crop.top, crop.left
        self._network.clamp(self._target.clamped(crop.octave))
        self._source[:], self._distance[0] = self._target.planes(crop), 0
        distortion.order[:], distortion.colouring[:] = features.reading(crop.reading)
        for moments, lasting in self._layers(crop):
            moments.pulls[:] = lasting.pulls
        if (key := (crop.octave, crop.view)) not in self._replays:
            self._replays[key] = Replay(partial(self._compare, crop.octave, view))
        self._replays[key]()
        return float(self._distance[0]), self._network.gradient

    def _layers(self, crop: Crop) -> Iterator[tuple[Moments, Lasting]]:
        lasting = self._memory.lasting[crop.octave][crop.view]
        return zip(self._distortion.moments, lasting, strict=True)

    def remember(self, crop: Crop) -> None:
        """Let the last crop's errors count for later ones. No other loss may be running."""
        for moments, lasting in self._layers(crop):
            lasting.remember(moments)
        self._network.add_layout_slopes(crop.octave, self._memory.slopes)
        if self._memory.agreements:
            self._memory.agreements[crop.octave].remember(self._agreed)
