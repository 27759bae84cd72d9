"""Many jobs at once, and the death of their workers."""

import gc
import os
import signal
import time
from functools import partial

import pytest

from texcodec import runners


def work(key):
    if key == "fatal":
        os.kill(os.getpid(), signal.SIGKILL)
    started = time.monotonic()
    time.sleep(0.1)
    return started, time.monotonic()


def jobs(*keys):
    return runners.Jobs(keys, lambda key: partial(work, key))


def lost(results):
    return {key: isinstance(result, runners.Lost) for key, result in results}


def test_a_job_that_kills_its_worker_fails_alone():
    results = runners.in_processes(jobs("a", "fatal", "b", "c"), 2)
    assert lost(results) == {"a": False, "fatal": True, "b": False, "c": False}


@pytest.mark.slow
def test_it_fails_alone_on_a_cluster_too():
    distributed = pytest.importorskip("distributed")
    import dask

    calls = {"fatal": partial(signal.raise_signal, signal.SIGKILL), "a": partial(time.sleep, 0.5)}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
    ):
        results = runners.on_dask(runners.Jobs(calls, calls.get), cluster.scheduler_address)
        assert lost(results) == {"fatal": True, "a": False}


def test_jobs_that_do_not_fit_together_take_turns_and_others_fill_in():
    def fits(keys):
        return sum(key.isupper() for key in keys) < 2

    made = []
    logged = runners.Jobs("ABc", lambda key: made.append(key) or partial(work, key))
    spans = dict(runners.in_processes(logged, 2, fits))
    assert spans["A"][1] <= spans["B"][0] and made == ["A", "c", "B"]


class Cycle:
    pass


def count_and_litter():
    gc.disable()
    count = sum(type(each) is Cycle for each in gc.get_objects())
    cycle = Cycle()
    cycle.own = cycle
    return count


def test_a_worker_keeps_nothing_of_its_earlier_jobs():
    results = runners.in_processes(runners.Jobs(range(3), lambda key: count_and_litter), 1)
    assert [count for _, count in results] == [0, 0, 0]
