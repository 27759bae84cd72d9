"""Running many jobs on this machine's cores, or on a Dask cluster.

A job is known by a key, such as a file's name. Its call is made only when it is about to start, so
it may carry the bytes that it needs. Results come as they are ready, each with its key.
"""

import operator
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from texcodec.errors import InputError, TexcodecError
from texcodec.processes import Submit, worker_pool

Results = Generator[tuple[Any, Any], None, None]
_CONNECT_SECONDS = 15
_AHEAD = 2
"""Jobs that are sent ahead for each of a cluster's threads."""


@dataclass(frozen=True)
class Jobs:
    keys: Iterable[Any]
    """In the order in which they are to start."""
    call_of: Callable[[Any], Callable[[], Any]]
    tick: Callable[[], None] = lambda: None
    """Called each second while no result comes."""


@dataclass(frozen=True)
class Lost:
    """The result of a job whose worker died, even when it ran alone."""

    cause: str


def _streamed(
    jobs: Jobs,
    keys: Iterable[Any],
    workers: Callable[[int], AbstractContextManager[Submit]],
    most: int,
    death: type[Exception],
    fits: Callable[[list[Any]], bool] = bool,
) -> Results:
    """Run up to `most` jobs at once, if their keys together `fits`.

    A worker's `death` takes other jobs with it, so those that it hits are tried again one by one.
    """
    waiting, flying = list(keys), dict[Future[Any], Any]()

    def fill(submit: Submit) -> None:
        while len(flying) < most:
            fitting = (key for key in waiting if not flying or fits([*flying.values(), key]))
            if (key := next(fitting, None)) is None:
                return
            waiting.remove(key)
            try:
                future = submit(jobs.call_of(key))
            except death as error:  # of an idle worker
                (future := Future()).set_exception(error)
            flying[future] = key

    while waiting:
        hit = []
        with workers(most) as submit:
            fill(submit)
            while flying:
                if not (done := wait(flying, 1, FIRST_COMPLETED).done):
                    jobs.tick()
                for future in done:
                    key = flying.pop(future)
                    if isinstance(future.exception(), death):
                        hit.append(key)
                    else:
                        yield key, future.result()
                if not hit:
                    fill(submit)
        if most > 1:
            yield from _streamed(jobs, hit, workers, 1, death)
        elif hit:
            yield hit[0], Lost("it killed its worker, perhaps for want of memory")


@contextmanager
def _started(count: int) -> Iterator[Submit]:
    with worker_pool(count) as submit:
        if isinstance(submit(int).exception(), BrokenProcessPool):
            raise TexcodecError(
                "the workers could not start; in a script, make this call under "
                '`if __name__ == "__main__":`, or give threads=1'
            )
        yield submit


def _loads(pickled: bytes) -> bool:
    try:
        pickle.loads(pickled)
    except Exception:  # importing a user's module may raise anything
        return False
    return True


def can_send(value: object) -> bool:
    """Whether a worker process can load it: not a lambda, or a notebook's function if spawned."""
    try:
        pickled = pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    with _started(1) as submit:
        return bool(submit(_loads, pickled).result())


def here(jobs: Jobs) -> Results:
    """One after another, in this process."""
    return ((key, jobs.call_of(key)()) for key in jobs.keys)


def in_processes(jobs: Jobs, workers: int, fits: Callable[[list[Any]], bool] = bool) -> Results:
    """`fits` says whether the jobs of some keys may run at once. One alone always may."""
    return _streamed(jobs, jobs.keys, _started, workers, BrokenProcessPool, fits)


def on_dask(jobs: Jobs, address: str) -> Results:
    if not find_spec("distributed"):
        raise InputError('a scheduler needs the extra for Dask: pip install ".[dask]"')
    import cloudpickle
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach the scheduler at {address} ({error}); check that it runs"
        ) from None

    def submit(call: Callable[[], Any]) -> Future[Any]:
        # Dask waits for ever on a task that it cannot unpickle, so unpickling is a task of its own.
        loaded = client.submit(pickle.loads, cloudpickle.dumps(call), pure=False)
        future = Future[Any]()

        def fetch(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except BaseException as error:
                future.set_exception(error)

        client.submit(operator.call, loaded, pure=False).add_done_callback(fetch)
        return future

    with client:
        ahead = _AHEAD * max(sum(client.nthreads().values()), 2)
        try:
            yield from _streamed(
                jobs, jobs.keys, lambda _: nullcontext(submit), ahead, distributed.KilledWorker
            )
        except (ImportError, AttributeError, InputError) as error:
            raise TexcodecError(
                f"the cluster's workers cannot import texcodec or a metric ({error}); "
                "install the same on every worker"
            ) from None
        except Exception as error:  # of many kinds, when the scheduler is gone
            raise TexcodecError(
                f"the cluster at {address} failed ({error!r}); run this again to resume"
            ) from None
