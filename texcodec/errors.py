"""Everything that texcodec raises or warns of."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SILENCED = ContextVar[list[str] | None]("silenced", default=None)


class TexcodecError(Exception):
    """The base of every texcodec error."""


class InputError(TexcodecError, ValueError):
    """An image, a mask or an argument cannot be used."""


class BudgetError(InputError):
    """`max_bytes` is too small. `smallest` is the least budget that works."""

    def __init__(self, budget: int, smallest: int) -> None:
        super().__init__(budget, smallest)
        self.budget, self.smallest = budget, smallest

    def __str__(self) -> str:
        return f"{self.budget} bytes are too few; the smallest budget that works is {self.smallest}"


class StreamError(TexcodecError, ValueError):
    """The bytes are not a whole, undamaged stream of a version that this release reads."""


class LimitError(TexcodecError):
    """The work would pass one of the `Limits`."""


class TexcodecWarning(UserWarning):
    """The call worked, but its result may not be what was wanted."""


def damaged(cause: str) -> StreamError:
    """The error to raise for a stream that breaks the format."""
    return StreamError(f"the stream is damaged ({cause}); copy or encode it again")


def warn(text: str) -> None:
    """Give a `TexcodecWarning`, at the line that called the library."""
    if (unheard := _SILENCED.get()) is not None:
        unheard.append(text)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("texcodec."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, TexcodecWarning, stacklevel=level)


@contextmanager
def silenced() -> Iterator[list[str]]:
    """Yield a list that takes our warnings, in this thread and the threads of its `Work`.

    Python's filters would affect the whole process.
    """
    unheard: list[str] = []
    token = _SILENCED.set(unheard)
    try:
        yield unheard
    finally:
        _SILENCED.reset(token)
