"""Running trials on this machine's cores, or on a Dask cluster."""

import multiprocessing
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from importlib.util import find_spec
from itertools import islice
from typing import Any

from texcodec.errors import InputError, TexcodecError
from texcodec.experiments import trials
from texcodec.experiments.trials import Trial

Outcome = tuple[dict[str, Any], bytes]
Keyed = Iterable[tuple[str, Trial]]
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


def can_travel(metrics: object) -> bool:
    try:
        pickle.dumps(metrics)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _first_done(futures: list[Future[Outcome]]) -> Iterable[Future[Outcome]]:
    return wait(futures, return_when=FIRST_COMPLETED).done


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)


def locally(keyed: Keyed, workers: int) -> Iterator[tuple[str, Outcome]]:
    if workers == 1:
        yield from ((key, trials.run(trial)) for key, trial in keyed)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context(), _start_worker)
    try:
        for key, future in _streamed(
            keyed, lambda t: pool.submit(trials.run, t), _first_done, _AHEAD * workers
        ):
            yield key, future.result()
    except BrokenProcessPool:
        raise TexcodecError("a worker was killed; run the sweep again to resume it") from None
    finally:
        pool.shutdown(cancel_futures=True)


def on_dask(keyed: Keyed, address: str) -> Iterator[tuple[str, Outcome]]:
    if not find_spec("distributed"):
        raise InputError('a scheduler needs the extra for Dask: pip install ".[dask]"')
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the scheduler at {address} ({error}); check that it runs"
        ) from None

    def first_done(futures: list[Any]) -> Iterable[Any]:
        return list(islice(distributed.as_completed(futures, loop=client.loop), 1))

    with client:
        ahead = _AHEAD * max(sum(client.nthreads().values()), 2)
        for key, future in _streamed(
            keyed, lambda t: client.submit(trials.run, t, pure=False), first_done, ahead
        ):
            try:
                outcome = future.result()
            except Exception as error:  # such as a trial that killed one worker after another
                outcome = {"status": "failed", "note": f"on the cluster: {error!r}"}, b""
            yield key, outcome
