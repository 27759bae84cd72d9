"""How loops are compiled. Importing this imports Numba, so import kernel modules late."""

import logging
from collections.abc import Callable
from typing import Any, NoReturn

import numba
import numpy as np
from numba.core import event

from texcodec.errors import TexcodecError
from texcodec.numerics.kernel_cache import KernelCache

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Announcer(event.Listener):
    """Logs each compilation of a texcodec loop. Loading from the cache raises no such event."""

    def on_start(self, happening: event.Event) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith("texcodec."):
            logging.getLogger("texcodec.compile").info("compiling its loops, on first use only")

    def on_end(self, happening: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def _refuse_to_interpret(*arguments: Any, **keywords: Any) -> NoReturn:
    """Python cannot run the loops: it has no vectors, and its sums of small integers overflow."""
    raise TexcodecError("NUMBA_DISABLE_JIT is set, and this work needs compiled loops; unset it")


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret
    kernel: Any = numba.njit(**_OPTIONS, **options)(function)
    kernel._cache = KernelCache(function)  # what `cache=True` does, but with our folder
    return kernel


def read_only(array: np.ndarray) -> np.ndarray:
    """A read-only view. Numba would compile a loop twice for writable and read-only arrays."""
    view = array.view()
    view.flags.writeable = False
    return view


def exact(function: Callable[..., Any]) -> Any:
    """Compile without `fastmath`, so that the arithmetic is done as it is written."""
    return _compile(function)


def fast(function: Callable[..., Any]) -> Any:
    """Compile float code, whose sums may be reordered so that they vectorise."""
    return _compile(function, fastmath=True)


def inner(function: Callable[..., Any]) -> Any:
    """Compile integer or `simd` code that allocates nothing, and that only other loops call.

    It gets no entry from Python, which would take longer to compile than the code itself.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**_OPTIONS, **options)(function)


def vectorised(function: Callable[..., Any]) -> Any:
    """Compile code that is written with `simd`. It allocates nothing, so counts no references."""
    return _compile(function, _nrt=False)


def loops(function: Callable[..., Any]) -> Any:
    """Compile float loops that allocate nothing, and that take many views of their arrays."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz", "arcp"}, _nrt=False)
