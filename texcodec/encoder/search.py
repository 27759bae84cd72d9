"""A stream within a budget, within a distance, or of the best value."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from texcodec.encoder import rate
from texcodec.errors import BudgetError, warn
from texcodec.models.protocol import Writer
from texcodec.work import Work

_FOR_ANALYSIS = 0.15
"""The share of the progress."""
_LADDER = (1 / 16, 1 / 4, 1)
"""The budgets that are tried when none was given, as shares of the most allowed."""
_LEAST_GAIN = 0.4
"""When no budget was given, the fall in log distance that the most bytes allowed must buy.

Fewer bytes must buy their share of it.
"""
_FIRST_SHARE = 1 / 8
"""The first budget tried for a distance, as a share of the most allowed without a budget."""
_CAP_FACTOR = 16
"""The largest budget tried for a distance, as a multiple of that most."""
_USUAL_SLOPE, _FITTED_SLOPE = 0.16, 0.3
"""The distance falls about as the bytes to this power; and to this for the `filters` model.

Measured on the training textures.
"""
_QUICK = rate.Manner(brackets=True)
_DRAFTS, _FITS = rate.Manner(close=1.25, tries=3), rate.Manner(margin=1.07)
_DRAFT_LIGHTER = 6
"""Steps of effort by which a draft is lighter: its fit takes an eighth of the time."""
_DRAFT_HANDICAP = 1.12
"""A draft's distance is about so many times that of a full attempt."""
_CONTINUE_SHARE = 0.7
"""The next budget is tried only if the last gained this share of what the next must gain."""


@dataclass(frozen=True)
class Trial:
    """A stream, and the distance of its decode from the source."""

    data: bytes
    distance: float


class Subject(Protocol):
    """A texture or a material, whose model may depend on the budget."""

    most_bytes: int
    """What it may take when no budget was given."""

    def writer(self, budget: int | None, work: Work) -> Writer:
        """The one that suits this budget. Its analysis, the first time, reports to `work`."""

    def within_bytes(self, budget: int, work: Work) -> bytes:
        """The best stream of at most `budget` bytes. Raises `BudgetError` if none fits."""

    def distance(self, data: bytes, work: Work) -> float:
        """Decode a stream, and measure its distance from the source."""

    def exact(self) -> "Subject | None":
        """The same source for a model that can be lossless, if `auto` may fall back on that."""


Attempt = Callable[[int, Work], Trial]
"""Encodes within a budget and measures the decode, or raises `BudgetError`."""


def best_value(attempt: Attempt, most: int, work: Work) -> bytes:
    """The stream of at most `most` bytes past which more bytes hardly lower the distance."""
    budgets, gain_per_byte = [round(part * most) for part in _LADDER], _LEAST_GAIN / most
    try:
        best, gain = attempt(budgets[0], work.stage(0, 1 / len(budgets))), math.inf
    except BudgetError as error:
        best, gain = attempt(error.smallest, work.stage(0, 1 / len(budgets))), math.inf
        budgets = [error.smallest, *(larger for larger in budgets if larger > error.smallest)]
    for index, budget in enumerate(budgets[1:], 1):
        if gain < _CONTINUE_SHARE * gain_per_byte * (budget - budgets[index - 1]):
            break
        trial = attempt(budget, work.stage(index / len(budgets), (index + 1) / len(budgets)))
        gain = math.log((best.distance + 1) / (trial.distance + 1))
        if gain > gain_per_byte * (len(trial.data) - len(best.data)):
            best = trial
    return best.data


class _Goal:
    """A distance to stay within. It keeps each trial's, for the warning if none does."""

    def __init__(self, distance: float, slope: float) -> None:
        self._distance, self._slope, self.reached = distance, slope, dict[bytes, float]()

    def judging(
        self, subject: Subject, stages: Iterator[Work], handicap: float = 1
    ) -> rate.Attempt:
        def attempt(budget: int) -> rate.Trial:
            trial = _attempt(subject, budget, next(stages))
            self.reached[trial.data] = trial.distance
            excess = (trial.distance + 1) / (handicap * self._distance + 1)
            return rate.Trial(trial.data, excess ** (1 / self._slope))

        return attempt


def _attempt(subject: Subject, budget: int, work: Work) -> Trial:
    data = subject.within_bytes(budget, work.stage(0, 0.6))
    return Trial(data, subject.distance(data, work.stage(0.6, 0.9)))


def _by_bisection(subject: Subject, goal: _Goal, cap: int, work: Work) -> rate.Trial:
    attempt, most = goal.judging(subject, work.stage(0, 0.8).tries(0.75)), subject.most_bytes
    trials = rate.search(attempt, round(_FIRST_SHARE * most), cap, _QUICK)
    if rate.best(trials).shortfall > 1 and (exact := subject.exact()):
        with suppress(BudgetError):
            attempt = goal.judging(exact, work.stage(0.8, 1).tries(0.75))
            trials += rate.search(attempt, most, cap, _QUICK)
    return rate.best(trials)


def _by_drafts(subject: Subject, goal: _Goal, cap: int, work: Work) -> rate.Trial:
    """For a model whose every attempt is a long fit.

    Quick drafts find the budget roughly. A full attempt then shows how much better it is than a
    draft. Those that correct for that go on from its fit, each in about a third of the time.
    """
    stages = work.lighter(_DRAFT_LIGHTER).stage(0, 0.24).tries(0.5)
    attempt = goal.judging(subject, stages, _DRAFT_HANDICAP)
    first = rate.aim(rate.search(attempt, subject.most_bytes, cap, _DRAFTS))
    attempt = goal.judging(subject, work.stage(0.24, 1).tries(0.5))
    return rate.best(rate.search(attempt, first, cap, _FITS))


def _within(
    subject: Subject, distance: float, budget: int | None, is_slow: bool, work: Work
) -> bytes:
    goal = _Goal(distance, _FITTED_SLOPE if is_slow else _USUAL_SLOPE)
    cap = _CAP_FACTOR * subject.most_bytes if budget is None else budget
    data, shortfall = (_by_drafts if is_slow else _by_bisection)(subject, goal, cap, work)
    if shortfall > 1:
        advice = "more bytes do not help" if budget is None else "allow more bytes"
        warn(
            f"the distance {distance:g} was missed: the nearest stream, of {len(data)} "
            f"bytes, is at {goal.reached[data]:.1f}; {advice}"
        )
    return data


def encoded(subject: Subject, budget: int | None, distance: float | None, work: Work) -> bytes:
    """The smallest stream found within `distance`, or else the nearest, with a warning.

    With no `distance` it is the best within `budget`; and with neither, the one past which more
    bytes hardly help.
    """
    writer, work = (
        subject.writer(budget, work.stage(0, _FOR_ANALYSIS)),
        work.stage(_FOR_ANALYSIS, 1),
    )
    attempt, most = partial(_attempt, subject), subject.most_bytes
    if distance is not None:
        data = _within(subject, distance, budget, writer.is_slow, work)
    elif budget is None:
        data = writer.by_default(most, work) or best_value(attempt, most, work)
    else:
        data = subject.within_bytes(budget, work)
    work.report(1)
    return data
