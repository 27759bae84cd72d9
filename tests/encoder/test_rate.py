"""The budgets that the rate controller tries."""

import pytest

import texcodec
from texcodec.encoder import rate

BRACKETING, BELIEVING = rate.Manner(brackets=True), rate.Manner(margin=1.02)


def needing(smallest, power=1.0):
    """An attempt whose shortfall is right if `power` is 1, and which takes at least 50 bytes."""

    def attempt(budget):
        if budget < 50:
            raise texcodec.BudgetError(budget, 50)
        return rate.Trial(bytes(budget), (smallest / budget) ** power)

    return attempt


@pytest.mark.parametrize("power", [0.6, 1, 1.6])
@pytest.mark.parametrize("smallest", [50, 81, 625, 10_000, 60_000])
def test_a_search_comes_near_the_smallest_budget(smallest, power):
    found = rate.best(rate.search(needing(smallest, power), 64, 65536, BRACKETING))
    assert smallest <= len(found.data) <= 1.13 * smallest
    trials = rate.search(needing(smallest, power), 2000, 65536, BELIEVING)
    assert smallest <= len(rate.best(trials).data) <= 1.25 * smallest and len(trials) <= 5


@pytest.mark.parametrize("manner", [BRACKETING, BELIEVING])
def test_a_search_gives_the_nearest_stream_if_the_cap_is_too_low(manner):
    assert len(rate.best(rate.search(needing(1e6), 64, 3000, manner)).data) == 3000
    with pytest.raises(texcodec.BudgetError, match="smallest budget that works is 50"):
        rate.search(needing(1e6), 20, 40, manner)


@pytest.mark.parametrize("manner", [BRACKETING, BELIEVING])
def test_a_search_stops_at_the_smallest_stream_and_at_the_least_budget(manner):
    assert len(rate.best(rate.search(needing(3), 500, 3000, manner)).data) <= 56
    assert min(len(own.data) for own in rate.search(needing(3), 500, 3000, manner, 200)) == 200


def test_a_first_trial_that_is_believed_and_near_is_the_only_one():
    assert len(rate.search(needing(1000), 1500, 9000, rate.Manner(close=1.8))) == 1
