"""A second thread for thousands of short jobs.

A core that sleeps between two jobs is slow to wake, and then runs the next one more slowly. So each
side watches for the other for about a millisecond before it sleeps.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from texcodec.numerics.compiled import vectorised
from texcodec.numerics.simd import data_pointer

_Out = TypeVar("_Out")
_LOOKS = 9_000_000
_MOST_MISSES = 0.4
"""If more of the recent watches than this end in vain, the cores are busy, and nobody watches."""


def _load_afresh(context: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = data_pointer(context, builder, signature.args[0], values[0])
        return builder.load_atomic(place, "acquire", 8)

    return types.int64(counter), emit


_read: Any = intrinsic(_load_afresh)


@vectorised
def _watch(counter: np.ndarray, wanted: int, looks: int) -> bool:
    """Whether the counter reaches `wanted` within so many looks."""
    while looks and _read(counter) < wanted:
        looks -= 1
    return looks > 0


class Partner:
    def __init__(self, pool: ThreadPoolExecutor | None) -> None:
        self._pool, self._misses = pool, 0.0
        self._given, self._done = np.zeros((2, 1), np.int64)
        _watch(self._done, 0, 0)  # so that `texcodec.warm`, on one thread, compiles it too

    def both(self, first: Callable[[], _Out], second: Callable[[], _Out]) -> list[_Out]:
        """The results of two jobs. This thread does the second too, if no other is free."""
        if not self._pool:
            return [first(), second()]
        turn, result = int(self._given[0]) + 1, Future[_Out]()
        looks = _LOOKS * (self._misses < _MOST_MISSES)

        def help_out() -> None:
            try:
                result.set_result(second())
            except BaseException as error:
                result.set_exception(error)
            self._done[0] = turn
            _watch(self._given, turn + 1, looks)

        helping = self._pool.submit(help_out)
        self._given[0] = turn
        own = first()
        if helping.cancel():
            return [own, second()]
        missed = not _watch(self._done, turn, looks)
        self._misses += 0.1 * (missed - self._misses) if looks else -0.002
        return [own, result.result()]
