"""How loops are compiled. Importing this imports Numba, so import kernel modules late."""

import logging
import os
from collections.abc import Callable
from typing import Any, NoReturn

import numba
import numpy as np

from texcodec.errors import TexcodecError
from texcodec.numerics.kernel_cache import folder_of, stamp_of
from texcodec.numerics.numba_internals import known_options, on_compiling, use_own_cache

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_OPTIONS |= known_options(no_cfunc_wrapper=True)
_UNCOUNTED = known_options(_nrt=False)
"""For code that allocates nothing: it need count no references."""


def _announce(function: Callable[..., Any]) -> None:
    if function.__module__.startswith("texcodec."):
        logger, where = logging.getLogger("texcodec.compile"), {"loop_module": function.__module__}
        logger.info("compiling its loops, on first use only", extra=where)


on_compiling(_announce)


def _refuse_to_interpret(*arguments: Any, **keywords: Any) -> NoReturn:
    """Python cannot run the loops: it has no vectors, and its sums of small integers overflow."""
    raise TexcodecError("NUMBA_DISABLE_JIT is set, and this work needs compiled loops; unset it")


def _with_numbas_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """That cache would miss a change to an imported file, so each stamp gets its own folder."""
    config: Any = numba.config
    folder = os.path.join(folder_of(function), "-".join(stamp_of(function))[:40])
    before, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # it has found no folder to write to
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = before


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret
    options |= _OPTIONS
    kernel = numba.njit(**options)(function)
    return kernel if use_own_cache(kernel) else _with_numbas_cache(function, options)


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
    options: dict[str, Any] = _OPTIONS | _UNCOUNTED | known_options(no_cpython_wrapper=True)
    return numba.njit(**options)(function)


def vectorised(function: Callable[..., Any]) -> Any:
    """Compile code that is written with `simd`. It allocates nothing, so counts no references."""
    return _compile(function, **_UNCOUNTED)


def loops(function: Callable[..., Any]) -> Any:
    """Compile float loops that allocate nothing, and that take many views of their arrays."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz", "arcp"}, **_UNCOUNTED)
