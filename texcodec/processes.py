"""A pool of worker processes that never outlive their work, and the memory for them."""

import ctypes
import gc
import multiprocessing
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import connection
from pathlib import Path
from typing import Any, NoReturn

_MOST_WORKERS_ON_WINDOWS = 61
"""Windows cannot wait for more processes at once."""

Submit = Callable[..., Future[Any]]


def free_memory(system: Path = Path("/")) -> int:
    """The bytes that new processes may take, within any container's limit."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX, which starts with its length
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[2])
    # macOS does not say what is free.
    amounts = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4]
    with suppress(OSError):
        stated = re.findall(r"MemAvailable: *(\d+)", (system / "proc/meminfo").read_text())
        amounts = [int(kilobytes) * 1024 for kilobytes in stated] or amounts
        groups = (system / "proc/self/cgroup").read_text()
        for controller, group in re.findall(r"^\d+:(memory|):/(.*)", groups, re.MULTILINE):
            name = "memory.limit_in_bytes" if controller else "memory.max"  # in version 1, and 2
            for place in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # the latter for "max"
                    path = system / "sys/fs/cgroup" / controller / place / name
                    amounts.append(int(path.read_text()))
    return min(amounts)


def _leave(*_: object) -> NoReturn:
    """Exit by an exception, so that a half-written file is removed on the way out."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit(1)


def _start_worker(stop: connection.Connection) -> None:
    """Make a worker use one thread, and end when `stop` is written to or its parent dies."""
    from threadpoolctl import threadpool_limits

    def watch() -> None:
        parent = multiprocessing.parent_process()
        connection.wait([stop, parent.sentinel] if parent else [stop])
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets it too, and stops the workers
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=watch, daemon=True).start()
    threadpool_limits(1)
    gc.freeze()


def _in_worker(job: Callable[..., Any], *arguments: Any) -> Any:
    modules = len(sys.modules)
    try:
        return job(*arguments)
    except SystemExit:  # which the pool would catch, to go on to the next job
        os._exit(1)
    finally:
        # A job leaves cycles that hold its pixels, and the command line holds the collector back.
        gc.collect()
        if len(sys.modules) > modules:  # what they hold stays, and would slow every collection
            gc.freeze()


@contextmanager
def worker_pool(workers: int) -> Iterator[Submit]:
    """Yield a function that submits a job. An exception in the block stops the running jobs."""
    workers = min(workers, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else workers
    stop, trigger = multiprocessing.Pipe(duplex=False)
    with stop, trigger:
        pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(stop,))
        try:
            yield lambda *call: pool.submit(_in_worker, *call)
        except BaseException:
            trigger.send_bytes(b"stop")
            raise
        finally:
            pool.shutdown(cancel_futures=True)
