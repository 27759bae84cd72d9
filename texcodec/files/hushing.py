"""Keeping a compiled library's remarks off standard output and standard error."""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

_STANDARD_ERROR = 2
_ONE_AT_A_TIME = threading.Lock()
"""Both streams belong to the whole process."""


class _OthersOnly:
    """Stands in for `sys.stdout`, and drops what the thread that made it writes."""

    def __init__(self) -> None:
        self._stream, self._thread = sys.stdout, threading.get_ident()

    def write(self, text: str) -> int:
        dropped = threading.get_ident() == self._thread or self._stream is None
        return len(text) if dropped else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _without_lines(start: bytes) -> Iterator[None]:
    """Hold back all that goes to standard error, then pass on the lines that do not `start` so."""
    with open(os.dup(_STANDARD_ERROR), "wb") as real, tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(real.fileno(), _STANDARD_ERROR)
            held.seek(0)
            real.writelines(line for line in held if not line.startswith(start))


@contextmanager
def hushed(start: bytes) -> Iterator[None]:
    """Drop what this thread prints, and the lines on standard error that `start` so.

    Nothing that other threads write is lost.
    """
    with _ONE_AT_A_TIME, redirect_stdout(_OthersOnly()), ExitStack() as stack:
        with suppress(OSError):  # standard error is closed, or no folder can be written
            stack.enter_context(_without_lines(start))
        yield
