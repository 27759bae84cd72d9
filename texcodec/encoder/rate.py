"""The rate controller: which budgets to try, to find the fewest bytes that are good enough.

`encode` asks it for a distance, and `pack` for a decode in which its check finds no flaw.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from texcodec.errors import BudgetError

_LONGEST_JUMP = 8
"""Bounds the factor by which the budget is extrapolated from one trial to the next."""
_PAST_MORE, _PAST_FEWER = 1.5, 1.3
"""By so much a search that brackets aims past its target."""


class Trial(NamedTuple):
    data: bytes
    shortfall: float
    """About the factor on its bytes with which it would just do. It does, if that is at most 1."""


Attempt = Callable[[int], Trial]
"""Encodes within a budget and judges the decode, or raises `BudgetError`."""


@dataclass(frozen=True)
class Manner:
    """How much a search spends on trials."""

    close: float = 1.12
    """It ends when no further trial would save this factor of the bytes."""
    tries: int = 10
    brackets: bool = False
    """Whether only a trial that falls short shows that. Otherwise the `shortfall` is believed."""
    margin: float = 1
    """The factor by which each aim is higher than the one before, since fits differ by chance."""


def _jump(trials: Sequence[Trial]) -> float:
    """The last trial's shortfall, corrected by how that changed since the trial before."""
    jump = max(trials[-1].shortfall, 1e-9)
    if len(trials) > 1:
        growth = math.log(len(trials[-1].data) / len(trials[-2].data))
        fall = math.log(max(trials[-2].shortfall, 1e-9) / jump)
        jump **= min(max(growth / fall, 0.5), 2) if growth * fall > 0 else 1
    return min(max(jump, 1 / _LONGEST_JUMP), _LONGEST_JUMP)


def aim(trials: Sequence[Trial]) -> int:
    """The budget to which these trials point."""
    return round(len(trials[-1].data) * _jump(trials))


def search(attempt: Attempt, first: int, cap: int, manner: Manner, least: int = 1) -> list[Trial]:
    """The trials in turn, from the budget `first` on. All budgets lie from `least` to `cap`.

    Raises `BudgetError` if no stream fits in `cap`.
    """
    trials, too_few, enough, wanted = list[Trial](), least - 1, cap + 1, float(first)
    while len(trials) < manner.tries and too_few < cap:
        budget = min(max(round(wanted), too_few + 1), enough - 1)
        try:
            trials.append(trial := attempt(budget))
        except BudgetError as error:
            if error.smallest > cap:
                raise BudgetError(cap, error.smallest) from None
            too_few = max(error.smallest - 1, budget)
        else:
            if trial.shortfall <= 1:
                enough = min(budget, len(trial.data))
            else:
                too_few = budget
            wanted = min(budget, enough) * _jump(trials) * manner.margin ** len(trials)
        hopeless = too_few if manner.brackets else max(too_few, wanted)
        if enough <= cap and enough <= max(hopeless * manner.close, too_few + 1):
            break
        if manner.brackets and trials:
            if enough > cap:
                wanted = cap if len(trials) == manner.tries - 1 else wanted * _PAST_MORE
            else:
                wanted = math.sqrt(too_few * enough) if too_few >= least else wanted / _PAST_FEWER
    if not trials:
        raise BudgetError(cap, cap + 1)
    return trials


def best(trials: Sequence[Trial]) -> Trial:
    """The smallest that will do, or else the nearest."""
    return min(trials, key=lambda trial: (max(trial.shortfall, 1), len(trial.data)))
