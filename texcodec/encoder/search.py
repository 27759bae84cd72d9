"""The rate controller: a stream within a budget, within a distance, or of the best value."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol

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
_MOST_TRIALS = 10
_CLOSE_ENOUGH = 1.12
"""The search ends when a budget that is enough is within this factor of one that is not."""
_USUAL_SLOPE = 0.16
"""The distance falls about as the bytes to this power. Measured on the training textures."""
_LONGEST_JUMP = 8
"""Bounds the factor by which the budget is extrapolated from one trial to the next."""
_FITTED_SLOPE = 0.3
"""The same as `_USUAL_SLOPE`, for the `filters` model."""
_DRAFTS = 3
_DRAFT_LIGHTER = 6
"""Steps of effort by which a draft is lighter: its fit takes an eighth of the time."""
_DRAFT_HANDICAP = 1.12
"""A draft's distance is about so many times that of a full attempt."""
_MARGIN = 0.98
"""A corrected budget aims at this share of the distance, since fits differ by chance."""
_CORRECTIONS = 3
"""Budgets that are tried after the full fit. More are tried only while the distance is missed."""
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


def smallest_within(
    attempt: Attempt,
    distance: float,
    most: int,
    cap: int | None,
    work: Work,
    first: float = _FIRST_SHARE,
) -> Trial:
    """The smallest stream of at most `cap` bytes that is within `distance`, or else the nearest.

    `most` is what the source may take without a budget, and `first` the share of it tried first.
    """
    cap = _CAP_FACTOR * most if cap is None else cap
    trials: list[Trial] = []
    too_few, enough, budget = 0, cap + 1, min(round(first * most), cap)
    for turn in range(_MOST_TRIALS):
        try:
            trial = attempt(budget, work.stage(1 - 0.75**turn, 1 - 0.75 ** (turn + 1)))
            trials.append(trial)
        except BudgetError as error:
            if error.smallest > cap:
                raise BudgetError(cap, error.smallest) from None
            too_few, budget = error.smallest - 1, error.smallest
            continue
        if trial.distance <= distance:
            enough = min(budget, len(trial.data))
        else:
            too_few = budget
        if too_few == cap or (
            enough <= cap and enough <= max(too_few * _CLOSE_ENOUGH, too_few + 1)
        ):
            break
        if too_few and enough <= cap:
            budget = round(math.sqrt(too_few * enough))
        else:  # aim a little past the target, so as to bracket it
            jump = min(((trial.distance + 1) / (distance + 1)) ** (1 / _USUAL_SLOPE), _LONGEST_JUMP)
            fewer = enough * max(jump / 1.3, 1 / _LONGEST_JUMP)
            aim = fewer if enough <= cap else budget * jump * 1.5
            budget = cap if turn == _MOST_TRIALS - 2 and enough > cap else round(aim)
        budget = min(max(budget, too_few + 1), enough - 1)
    within = [trial for trial in trials if trial.distance <= distance]
    if within:
        return min(within, key=lambda trial: len(trial.data))
    return min(trials, key=lambda trial: trial.distance)


def smallest_by_drafts(
    attempt: Attempt, distance: float, most: int, cap: int | None, work: Work
) -> Trial:
    """As `smallest_within`, for a model whose every attempt is a long fit.

    Quick drafts find the budget roughly. A full attempt then shows how much better it is than a
    draft. Those that correct for that go on from its fit, each in about a third of the time.
    """
    cap, least = _CAP_FACTOR * most if cap is None else cap, 0
    budget, slope = min(most, cap), _FITTED_SLOPE

    def tried(budget: int, work: Work) -> tuple[int, Trial]:
        nonlocal least
        try:
            return budget, attempt(budget, work)
        except BudgetError as error:
            if error.smallest > cap:
                raise BudgetError(cap, error.smallest) from None
            least = error.smallest
            return least, attempt(least, work.stage(1, 1))

    def aimed(budget: int, trial: Trial, wanted: float) -> int:
        jump = ((trial.distance + 1) / (wanted + 1)) ** (1 / slope)
        return min(
            max(round(budget * min(max(jump, 1 / _LONGEST_JUMP), _LONGEST_JUMP)), least), cap
        )

    before: tuple[int, Trial] | None = None
    for turn in range(_DRAFTS):
        stage = work.lighter(_DRAFT_LIGHTER).stage(0.08 * turn, 0.08 * (turn + 1))
        budget, draft = tried(budget, stage)
        if before and before[0] != budget:
            fall = math.log((before[1].distance + 1) / (draft.distance + 1))
            slope = min(
                max(fall / math.log(budget / before[0]), _FITTED_SLOPE / 2), 2 * _FITTED_SLOPE
            )
        before, budget = (budget, draft), aimed(budget, draft, _DRAFT_HANDICAP * distance)
        if max(budget, before[0]) <= _CLOSE_ENOUGH**2 * min(budget, before[0]):
            break
    trials: list[Trial] = []
    for turn in range(_MOST_TRIALS):
        stage = work.stage(1 - 0.76 * 0.5**turn, 1 - 0.76 * 0.5 ** (turn + 1))
        budget, trial = tried(budget, stage)
        trials.append(trial)
        within = [trial for trial in trials if trial.distance <= distance]
        following = aimed(budget, trial, distance * _MARGIN ** (turn + 1))
        is_close = any(following * _CLOSE_ENOUGH > len(trial.data) for trial in within)
        if following == budget or is_close or (within and turn >= _CORRECTIONS):
            break
        budget = following
    if within:
        return min(within, key=lambda trial: len(trial.data))
    return min(trials, key=lambda trial: trial.distance)


def _warn_if_missed(trial: Trial, distance: float, budget: int | None) -> None:
    if trial.distance > distance:
        advice = "more bytes do not help" if budget is None else "allow more bytes"
        warn(
            f"the distance {distance:g} was missed: the nearest stream, of {len(trial.data)} "
            f"bytes, is at {trial.distance:.1f}; {advice}"
        )


def _attempt(subject: Subject, budget: int, work: Work) -> Trial:
    data = subject.within_bytes(budget, work.stage(0, 0.6))
    return Trial(data, subject.distance(data, work.stage(0.6, 0.9)))


def _within_distance(subject: Subject, distance: float, cap: int | None, work: Work) -> Trial:
    most = subject.most_bytes
    trial = smallest_within(partial(_attempt, subject), distance, most, cap, work.stage(0, 0.8))
    if trial.distance > distance and (exact := subject.exact()):
        with suppress(BudgetError):
            attempt = partial(_attempt, exact)
            other = smallest_within(attempt, distance, most, cap, work.stage(0.8, 1), first=1)
            trial = min(trial, other, key=lambda candidate: candidate.distance)
    return trial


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
        if writer.is_slow:
            trial = smallest_by_drafts(attempt, distance, most, budget, work)
        else:
            trial = _within_distance(subject, distance, budget, work)
        _warn_if_missed(trial, distance, budget)
        data = trial.data
    elif budget is None:
        data = writer.by_default(most, work) or best_value(attempt, most, work)
    else:
        data = subject.within_bytes(budget, work)
    work.report(1)
    return data
