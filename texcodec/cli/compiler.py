"""A second process that compiles loops into the cache while this one compiles others.

Numba compiles one loop at a time in a process, so a thread would not help.
"""

import logging
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_PROGRAM = """
import gc, sys
gc.set_threshold(200_000)  # as in `main.run`
sys.path[:] = sys.argv[2:]
from texcodec.api.warming import compile_later_loops
compile_later_loops(sys.argv[1])
"""


class _Starter(logging.Handler):
    """Starts the second process when the library first logs that it is compiling."""

    def __init__(self) -> None:
        super().__init__()
        self.process: subprocess.Popen[bytes] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if self.process is None:
            nowhere = subprocess.DEVNULL
            with suppress(OSError):  # then this process compiles everything
                self.process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, getattr(record, "loop_module", ""), *sys.path],
                    stdin=nowhere,
                    stdout=nowhere,
                    stderr=nowhere,
                )


@contextmanager
def second_compiler(enabled: bool) -> Iterator[None]:
    """Within the block, start the process once a loop is missing from the cache; then stop it."""
    logger, starter = logging.getLogger("texcodec.compile"), _Starter()
    if enabled and not getattr(sys, "frozen", False):
        logger.addHandler(starter)
    try:
        yield
    finally:
        logger.removeHandler(starter)
        if starter.process:
            starter.process.kill()
            starter.process.wait()
