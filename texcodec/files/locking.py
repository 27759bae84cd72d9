"""A lock on a file, which the system frees when its holder dies."""

import errno
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _set(descriptor: int, held: bool) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
else:
    import fcntl

    def _set(descriptor: int, held: bool) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)


def _take(descriptor: int) -> bool:
    """False if another holds it. On a disk that has no locks, the work goes on without."""
    try:
        _set(descriptor, True)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


@contextmanager
def locked(path: Path, announce: Callable[[], None]) -> Iterator[None]:
    """Hold the lock within the block. `announce` is called if it has to be waited for."""
    with open(path, "ab") as file:
        if not _take(file.fileno()):
            announce()
            while not _take(file.fileno()):
                time.sleep(0.1)
        try:
            yield
        finally:  # a process that was forked meanwhile would keep it
            with suppress(OSError):
                _set(file.fileno(), False)
