"""Fitting the weights: descent from the learned start, towards changes that take few bytes."""

from functools import partial
from itertools import islice

import numpy as np

from texcodec.models.filters import tables
from texcodec.models.filters.fitting import network
from texcodec.models.filters.fitting.loss import Loss, Target
from texcodec.models.filters.parameters import LARGEST_WEIGHT, WEIGHT_ONE, Weights
from texcodec.numerics.soap import Soap
from texcodec.work import Work

_RATE = 0.018
_BATCH = 2
"""Crops in each step, and so the most threads that help."""
_ROUNDED_FROM = 0.6
"""The share of the steps after which the crops are grown with the stream's rounded weights."""


def stacked_starts(width: int, starts: list[int], slots: list[int]) -> Weights:
    """The starting weights as floats, stacked by octave."""
    sets = [tables.start_weights(width, start, slots) for start in starts]
    return {name: np.array([own[name] for own in sets]) / tables.START_ONE for name in sets[0]}


def combined(gradients: list[Weights]) -> Weights:
    """The sum of the crops' gradients, each cut to a length of at most 1."""
    lengths = [sum(float(np.vdot(g, g)) for g in own.values()) ** 0.5 for own in gradients]
    usable = [
        (own, 1 / max(n, 1)) for own, n in zip(gradients, lengths, strict=True) if np.isfinite(n)
    ]
    zeros = {name: np.zeros(values.shape) for name, values in gradients[0].items()}
    return {
        name: sum((own[name] * factor for own, factor in usable), zero)
        for name, zero in zeros.items()
    }


def rate_at(step: int, steps: int) -> float:
    """The rate rises at first, holds for a third of the steps, and falls to nearly nothing."""
    return _RATE * min((step + 1) / 10, 1, 1.5 * (1 - step / steps) + 0.02)


def fitted(
    target: Target, start: Weights, weight_step: int, shrink: float, steps: int, work: Work
) -> Weights:
    """The changes from `start`, stacked by octave, as counts of `weight_step`.

    Each step draws them to zero by `shrink` times the rate, in units of `weight_step`.
    """
    octaves, planes, width = start["leave"].shape
    losses, crops = [Loss(planes, width, octaves) for _ in range(_BATCH)], target.crops()
    changes = {name: np.zeros_like(values) for name, values in start.items()}
    optimisers = {name: Soap(values.shape) for name, values in start.items()}
    unit, largest = weight_step / WEIGHT_ONE, LARGEST_WEIGHT / WEIGHT_ONE
    with work.pooled() as pool:
        for step in range(steps):
            rounding, rate = step >= _ROUNDED_FROM * steps, rate_at(step, steps)
            matrices = network.padded(
                {
                    name: np.clip(
                        start[name] + (np.round(own / unit) * unit if rounding else own),
                        -largest,
                        largest,
                    )
                    for name, own in changes.items()
                }
            )
            batch = list(islice(crops, _BATCH))
            results = pool.run(
                *(
                    partial(loss, target, matrices, crop)
                    for loss, crop in zip(losses, batch, strict=True)
                )
            )
            for loss, crop in zip(losses, batch, strict=True) if target.agreements else ():
                target.agreements[crop.octave].remember(loss.disagreements)
            reached = slice(min(crop.octave for crop in batch), None)
            for name, gradient in combined([result[1] for result in results]).items():
                own = changes[name][reached]
                own += rate * optimisers[name].move(gradient[reached], reached)
                own -= np.clip(own, -shrink * unit * rate, shrink * unit * rate)
            work.report((step + 1) / steps)
    return {name: np.round(own / unit).astype(np.int32) for name, own in changes.items()}
