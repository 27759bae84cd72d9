"""How far a grown crop of a photograph is from its source, by statistics and by its pixels."""

import numpy as np

from texcodec.host.filters.fidelity import Fidelity
from texcodec.host.filters.statistics import CropStatistics
from texcodec.models.filters.fitting.crops import Crop, Target
from texcodec.models.filters.fitting.network import CROP, Network
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.fitting.views import mix
from texcodec.models.filters.fitting.weights import Padded
from texcodec.models.ps.parameters import Statistics
from texcodec.models.ps.statistics import catalogue
from texcodec.numerics.compiled import loops
from texcodec.numerics.replay import Replay, recordable
from texcodec.signal import colour as colours

Array = np.ndarray
_LEVEL_WEIGHTS = 0.9, 1.2, 1, 0.6, 0.4, 0.3, 0.3, 1
"""Factors on `ps`'s weights, by level from the finest; the last is for statistics of no level.

A crop holds few samples of a coarse level.
"""
_GROUP_WEIGHTS = {
    **dict.fromkeys(("plane_energy", "edge_energy"), 0.55),
    **dict.fromkeys(("magnitude_energy", "contrast_energy", "magnitude_autocorrelation"), 1.9),
    **dict.fromkeys(("orientation_correlation", "scale_correlation"), 1.9),
    **{f"magnitude_with_{other}": 1.9 for other in ("magnitude", "edge", "contrast")},
    **{f"pixel_{name}": 1.3 for name in ("cdf", "scale", "shape", "covariance")},
    **{f"conditional_{name}": 1.3 for name in ("mean", "spread")},
}
"""Likewise by group. Both were tuned against the judge, on the training textures."""
_PHOTO_WEIGHTS = {
    **{f"{name}_energy": 1.7 for name in ("plane", "edge", "contrast", "magnitude")},
    **dict.fromkeys(("magnitude_mean", "magnitude_root", "magnitude_skew", "edge_shape"), 1.5),
}
_PHOTO_HUES = 1.4
"""Further factors for a photograph, by group and on its hues. Tuned on the training photographs."""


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


class Goal:
    """What a photograph's crops are held to. Threads may share it."""

    def __init__(self, source: Source, fidelity: Fidelity) -> None:
        probes, self.fidelity = source.probes(), fidelity
        colour = colours.measure(255 * probes.T)
        self.whitening = (255 * np.linalg.pinv(colour.mixing)).astype(np.float32)
        self.centre = self.whitening @ probes.mean(axis=1, keepdims=True)
        self.weights = Statistics(colour, 255, True, np.zeros(0)).weights.astype(np.float32)
        for group in catalogue(len(colour.order), True).groups:
            name, own = group.name, self.weights[group.run]
            own *= _LEVEL_WEIGHTS[group.level] * _GROUP_WEIGHTS.get(name, 1)
            own *= _PHOTO_WEIGHTS.get(name, 1) * _PHOTO_HUES ** min(group.channel, 1)
        self.measures: dict[tuple[int, int], Array] = {}
        """The statistics of the source's crops that a loss has seen."""


class PhotoLoss:
    """As `fitting.loss.Loss`."""

    rate = 0.018

    def __init__(self, goal: Goal, target: Target, weights: Padded) -> None:
        self._goal, self._target, self._network = goal, target, Network(target.given, weights)
        self._measurer = CropStatistics(len(goal.whitening))
        self._wanted, self._distance = np.empty_like(self._measurer.values), np.zeros(1)
        shape = 3, len(target.roles), CROP * CROP
        self._values, self._excess, self._slopes = np.empty(shape, np.float32)
        self._replays = Replay(self._measure), Replay(self._compare)

    def _measure(self) -> None:
        """Measure the network's `planes`."""
        self._target.show(self._network.planes, self._values, self._excess)
        mix(self._goal.whitening, self._values, self._measurer.pixels, -self._goal.centre)
        self._measurer.measure()

    def _compare(self) -> None:
        goal, measurer = self._goal, self._measurer
        self._network.grow(0)
        self._measure()
        _error(measurer.values, self._wanted, goal.weights, measurer.slopes, self._distance)
        measurer.back()
        mix(goal.whitening.T, measurer.pixels, self._slopes)
        goal.fidelity.back(self._values, self._network.corner, self._distance, self._slopes)
        self._target.back(self._slopes, self._excess, self._network.planes)
        self._network.back(0)

    def __call__(self, crop: Crop) -> tuple[float, Array]:
        (measure, compare), known, corner = (
            self._replays,
            self._goal.measures,
            (crop.top, crop.left),
        )
        if corner not in known:
            self._network.planes[:] = self._target.planes(crop)
            measure()
            known[corner] = self._measurer.values.copy()
        self._wanted[:], self._network.corner[:] = known[corner], corner
        compare()
        return float(self._distance[0]), self._network.gradient

    def remember(self, crop: Crop) -> None:
        """Each crop stands alone."""
