"""Running trials on this machine's cores, or on a Dask cluster."""

import operator
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import Any

from texcodec.errors import InputError, TexcodecError
from texcodec.experiments import trials
from texcodec.experiments.trials import Trial
from texcodec.processes import Submit, worker_pool

Outcome = tuple[dict[str, Any], bytes]
Keyed = Iterable[tuple[str, Trial]]
Outcomes = Generator[tuple[str, Outcome], None, None]
_CONNECT_SECONDS = 15
_AHEAD = 2
"""Trials in flight for each worker; the rest are not read from the disk yet."""


def _streamed(
    keyed: Keyed,
    submit: Callable[[Trial], Any],
    first_done: Callable[[list[Any]], Iterable[Any]],
    ahead: int,
) -> Iterator[tuple[str, Any]]:
    waiting, flying = iter(keyed), dict[Any, str]()
    while True:
        flying |= {submit(trial): key for key, trial in islice(waiting, ahead - len(flying))}
        if not flying:
            return
        for future in first_done(list(flying)):
            yield flying.pop(future), future


def _first_done(futures: list[Future[Outcome]]) -> Iterable[Future[Outcome]]:
    return wait(futures, return_when=FIRST_COMPLETED).done


def _loads(pickled: bytes) -> bool:
    try:
        pickle.loads(pickled)
    except Exception:  # importing a user's module may raise anything
        return False
    return True


def _workers_can_load(metrics: object, submit: Submit) -> bool:
    """Not a lambda, or a function of a notebook where processes are spawned."""
    try:
        pickled = pickle.dumps(metrics)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    try:
        return submit(_loads, pickled).result()
    except BrokenProcessPool:
        raise TexcodecError(
            "the workers could not start; in a script, call sweep under "
            '`if __name__ == "__main__":`, or give threads=1'
        ) from None


def locally(keyed: Keyed, metrics: object, workers: int) -> Outcomes:
    """In this process, if there is one worker or the metrics cannot be sent to the others."""
    if workers > 1:
        with worker_pool(workers) as submit:
            if _workers_can_load(metrics, submit):
                start = partial(submit, trials.run)
                try:
                    for key, future in _streamed(keyed, start, _first_done, _AHEAD * workers):
                        yield key, future.result()
                except BrokenProcessPool:
                    advice = "run the sweep again to resume it"
                    raise TexcodecError(f"a worker was killed; {advice}") from None
                return
    yield from ((key, trials.run(trial)) for key, trial in keyed)


def on_dask(keyed: Keyed, address: str) -> Outcomes:
    if not find_spec("distributed"):
        raise InputError('a scheduler needs the extra for Dask: pip install ".[dask]"')
    import cloudpickle
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the scheduler at {address} ({error}); check that it runs"
        ) from None

    def first_done(futures: list[Any]) -> Iterable[Any]:
        return list(islice(distributed.as_completed(futures, loop=client.loop), 1))

    def start(trial: Trial) -> Any:
        # Dask waits for ever on a task that it cannot unpickle, so unpickling is a task of its own.
        job = client.submit(pickle.loads, cloudpickle.dumps(partial(trials.run, trial)), pure=False)
        return client.submit(operator.call, job, pure=False)

    with client:
        ahead = _AHEAD * max(sum(client.nthreads().values()), 2)
        for key, future in _streamed(keyed, start, first_done, ahead):
            try:
                outcome = future.result()
            except (ImportError, AttributeError, InputError) as error:
                raise TexcodecError(
                    f"the cluster's workers cannot import texcodec or a metric ({error}); "
                    "install both on every worker"
                ) from None
            except Exception as error:  # such as a trial that killed one worker after another
                outcome = {"status": "failed", "note": f"on the cluster: {error!r}"}, b""
            yield key, outcome
