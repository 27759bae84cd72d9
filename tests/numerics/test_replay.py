from typing import NamedTuple

import numba
import numpy as np
import pytest

from texcodec.numerics import arrays
from texcodec.numerics.replay import Replay, recordable


class Terms(NamedTuple):
    values: np.ndarray
    factors: tuple


@recordable
@numba.njit(nogil=True)
def weigh(terms, negated, out):
    small, large, count = terms.factors
    for k in range(len(out)):
        out[k] = (-1 if negated else 1) * (terms.values[k, 1] * small + large + count)


@recordable
@numba.njit(nogil=True)
def allocate(size):
    return np.empty(size[0], np.uint8).size


def test_it_repeats_its_loops_on_what_the_arrays_then_hold_and_runs_no_python():
    values, out, runs = np.zeros((6, 3), np.float32), np.zeros((2, 3), np.float32), []

    def function():
        runs.append(1)
        for view, negated, row in ((values[::-2], True, 0), (values[:3], False, 1)):
            weigh(Terms(view, (np.float32(0.5), 0.25, -7)), negated, out[row])

    inner = Replay(function)
    total = np.zeros_like(out)
    outer = Replay(lambda: (inner(), arrays.add(arrays.divided(out, 2), total), inner()))
    wanted = np.zeros_like(out)
    for seed in range(3):
        values[:] = np.random.default_rng(seed).integers(0, 99, values.shape)
        outer()
        wanted += np.array([6.75 - values[::-2, 1] / 2, values[:3, 1] / 2 - 6.75]) / 2
        assert np.array_equal(total, wanted)
    assert runs == [1]


def test_a_loop_that_fails_is_not_passed_over():
    size = np.array([8])
    replay = Replay(lambda: allocate(size))
    replay()
    size[0] = 1 << 62
    with pytest.raises(MemoryError):
        replay()
