"""What a long call is given besides its data: effort, threads and a progress callback."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import Any, TypeVar

from texcodec.errors import InputError

Progress = Callable[[float], None]
"""Called with the share of the work that is done, from 0 to 1."""

DEFAULT_EFFORT = 5
EFFORTS = range(1, 10)

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Work:
    """The effort, threads and progress callback of a call, handed down to each of its steps."""

    effort: int = DEFAULT_EFFORT
    threads: int = 1
    progress: Progress | None = None
    pool: ThreadPoolExecutor | None = None
    """The threads that help the calling one."""

    def __post_init__(self) -> None:
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress must be a function of one number, not {self.progress!r}")

    def report(self, done: float) -> None:
        if self.progress:
            self.progress(done)

    def stage(self, start: float, end: float) -> "Work":
        """The same work, for a step that takes progress from `start` to `end`."""
        return replace(self, progress=lambda done: self.report(start + done * (end - start)))

    def tries(self, rest: float) -> Iterator["Work"]:
        """Stages for any number of tries. Each leaves the share `rest` of what was left."""
        return (self.stage(1 - rest**turn, 1 - rest ** (turn + 1)) for turn in count())

    def alone(self) -> "Work":
        """For a job that runs inside `map`: one thread, and no reports."""
        return Work(self.effort)

    def lighter(self, steps: int = 1) -> "Work":
        """The same work at an effort that is lower by `steps`."""
        return replace(self, effort=self.effort - steps)

    def scaled(self, rounds: int) -> int:
        """Scale `rounds`, the count at the default effort, to this one. Two steps double it."""
        return max(1, round(rounds * 2 ** ((self.effort - DEFAULT_EFFORT) / 2)))

    @contextmanager
    def pooled(self) -> Iterator["Work"]:
        """Keep the threads alive over many calls of `map`."""
        if self.pool or self.threads == 1:
            yield self
            return
        pool = ThreadPoolExecutor(self.threads - 1)
        try:
            yield replace(self, pool=pool)
        finally:
            pool.shutdown(cancel_futures=True)

    def map(
        self, job: Callable[[_In], _Out], items: Iterable[_In], *, report: bool = False
    ) -> list[_Out]:
        """Results in order. Jobs must not depend on each other, so threads change nothing.

        The calling thread takes the first job, and then any that no free thread has taken. So a
        job may itself call `map`.
        """
        if self.threads == 1 and not report:
            return [job(item) for item in items]
        waiting = deque(enumerate(items))
        count, results = len(waiting), dict[int, _Out]()

        def run_job(index: int, item: _In) -> None:
            try:
                results[index] = job(item)
            except BaseException:
                waiting.clear()
                raise

        def take_jobs() -> Iterator[tuple[int, _In]]:
            with suppress(IndexError):
                while True:
                    yield waiting.popleft()

        def help_out() -> None:
            for indexed_item in take_jobs():
                run_job(*indexed_item)

        with self.pooled() as work:
            first, helpers = list(islice(take_jobs(), 1)), range(min(self.threads, count) - 1)
            pool = work.pool
            helping = [pool.submit(copy_context().run, help_out) for _ in helpers] if pool else []
            try:
                for indexed_item in chain(first, take_jobs()):
                    run_job(*indexed_item)
                    if report and len(results) < count:
                        self.report(len(results) / count)
            finally:
                waiting.clear()
                errors = [helper.exception() for helper in helping if not helper.cancel()]
        for error in filter(None, errors):
            raise error
        if report and count:
            self.report(1)
        return [results[index] for index in range(count)]

    @contextmanager
    def in_reserve(self, job: Callable[[], _Out]) -> Iterator[Callable[[], _Out]]:
        """Give a function for the result of a job that may be needed. A spare thread starts it."""
        with self.pooled() as work:
            if work.pool is None:
                yield job
                return
            started = work.pool.submit(copy_context().run, job)
            try:
                yield lambda: job() if started.cancel() else started.result()
            finally:
                started.cancel()

    def run(self, *jobs: Callable[[], Any], report: bool = False) -> list[Any]:
        """`map` for functions that take no argument."""
        return self.map(lambda job: job(), jobs, report=report)
