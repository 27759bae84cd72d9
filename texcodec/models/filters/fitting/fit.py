"""Fitting the weights: descent from the learned start, towards changes that take few bytes."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from typing import Protocol

import numpy as np

from texcodec.models.filters import tables
from texcodec.models.filters.fitting.crops import Crop, Target
from texcodec.models.filters.fitting.weights import Padded, flattened
from texcodec.models.filters.parameters import (
    LARGEST_WEIGHT,
    WEIGHT_ONE,
    Weights,
    matrix_shapes,
    unflattened,
)
from texcodec.numerics.soap import Soap
from texcodec.work import Work

_RESUMED_RATE = 0.4
"""The factor on the rate for a descent that begins near its end."""
_BATCH = 2
"""Crops in each step, and so the most threads that help."""
_ROUNDED_FROM = 0.6
"""The share of the steps after which the crops are grown with the stream's rounded weights."""
_STEERED_EVERY = 8
"""Steps."""
_LEAST_SHRINK = 0.2
_JUDGED = 16
"""Crops by which the filters are compared with none."""


class Loss(Protocol):
    """See `loss.Loss`."""

    rate: float

    def __call__(self, crop: Crop) -> tuple[float, np.ndarray]: ...

    def remember(self, crop: Crop) -> None: ...


def stacked_starts(width: int, starts: list[int], slots: list[int]) -> Weights:
    """The starting weights as floats, stacked by octave."""
    sets = [tables.start_weights(width, start, slots) for start in starts]
    return {name: np.array([own[name] for own in sets]) / tables.START_ONE for name in sets[0]}


def shortened(gradient: np.ndarray) -> np.ndarray:
    """A crop's gradient, cut to a length of at most 1. Zeros, if it is not finite."""
    length = np.sqrt(np.einsum("on,on", gradient, gradient))
    return gradient / max(length, 1) if np.isfinite(length) else np.zeros_like(gradient)


def rate_at(step: int, steps: int) -> float:
    """The share of the full rate. It rises at first, holds for a third of the steps, and falls."""
    return min((step + 1) / 10, 1, 1.5 * (1 - step / steps) + 0.02)


def _gradient(loss: Loss, crop: Crop) -> np.ndarray:
    return shortened(loss(crop)[1])


def fitted(
    target: Target,
    new_loss: Callable[[Padded], Loss],
    start: Weights,
    weight_step: int,
    shrink: float,
    steps: int,
    work: Work,
    fullness: Callable[[Weights], float] | None = None,
    first: Weights | None = None,
    pauses: Mapping[int, Callable[[Weights], None]] | None = None,
) -> Weights:
    """The changes from `start`, stacked by octave, as counts of `weight_step`.

    Each step draws them to zero by `shrink` times the rate, in units of `weight_step`. If there is
    a `fullness`, which gives the share of their bytes that changes take, that steers `shrink`.
    The descent begins at the changes `first`, or at none. After each step that `pauses` names, its
    function is given the changes so far.
    """
    octaves, planes, width = start["leave"].shape
    shapes, origin = matrix_shapes(planes, width), flattened(start)
    weights, optimiser = Padded(planes, width, octaves), Soap(octaves, [*shapes.values()])
    losses = [new_loss(weights) for _ in range(_BATCH)]
    crops = list(islice(target.crops(), _BATCH * steps))
    unit, largest = weight_step / WEIGHT_ONE, LARGEST_WEIGHT / WEIGHT_ONE
    changes = np.zeros_like(origin)
    changes += unit * flattened(first) if first else 0

    def counts() -> Weights:
        return unflattened(np.round(changes / unit).astype(np.int32), shapes)

    with work.pooled() as pool:
        for step in range(steps):
            rounding, rate = step >= _ROUNDED_FROM * steps, rate_at(step, steps)
            rate *= losses[0].rate * (_RESUMED_RATE if first else 1)
            taken = np.round(changes / unit) * unit if rounding else changes
            weights.set((origin + taken).clip(-largest, largest))
            batch = list(zip(losses, crops[_BATCH * step : _BATCH * (step + 1)], strict=True))
            gradient = np.add(*pool.run(*(partial(_gradient, *pair) for pair in batch)))
            for loss, crop in batch:
                loss.remember(crop)
            reached = np.arange(min(crop.octave for _, crop in batch), octaves)
            changes += rate * optimiser.move(gradient, reached)
            own = changes[reached[0] :]
            own -= own.clip(-shrink * unit * rate, shrink * unit * rate)
            if fullness and step % _STEERED_EVERY == _STEERED_EVERY - 1:
                full = fullness(counts())
                shrink = min(max(shrink * min(max(full, 0.8), 1.4), _LEAST_SHRINK), 1 / unit)
            if pauses and step in pauses:
                pauses[step](counts())
            work.report((step + 1) / steps)
    return counts()


def distortion_left(
    target: Target, new_loss: Callable[[Padded], Loss], weights: Weights, steps: int
) -> float:
    """The loss with these weights over that with no filters. A short fit gets a short look."""
    (octaves, planes, width), totals = weights["leave"].shape, []
    loss = new_loss(padded := Padded(planes, width, octaves))
    judged = min(_JUDGED, steps, max(steps // 32, _JUDGED // 2))
    for own in (flattened(weights), 0 * flattened(weights)):
        padded.set(own)
        totals.append(sum(loss(crop)[0] for crop in islice(target.crops(), judged)))
    return totals[0] / totals[1]


def by_octave(stacked: Weights) -> list[Weights]:
    return [dict(zip(stacked, own, strict=True)) for own in zip(*stacked.values(), strict=True)]


def fewer(changes: Weights, share: float) -> Weights:
    """Without some of the smallest changes: this share of all that there are, or the last one."""
    sizes = np.concatenate([np.abs(own).ravel() for own in changes.values()])
    order = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    sizes[order[: int(share * len(order)) + 1]] = 0
    kept = np.split(sizes > 0, np.cumsum([own.size for own in changes.values()])[:-1])
    pairs = zip(changes.items(), kept, strict=True)
    return {name: own * keep.reshape(own.shape) for (name, own), keep in pairs}
