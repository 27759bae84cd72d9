"""All that touches Numba's private parts.

Each function checks what it finds. Where a Numba has changed it, the function says so, and its
caller goes on with the public API: more slowly, to the same result.
"""

import inspect
import os
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types

from texcodec.numerics.kernel_cache import Entries, folder_of, stamp_of

_CHANGED = ImportError, AttributeError, TypeError, KeyError
"""What a private part raises once it is renamed, or takes other arguments."""
_ARRAY_FIELDS = "meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides"


def known_options(**options: bool) -> dict[str, bool]:
    """Those of these undocumented options of `njit` that it takes. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except _CHANGED:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def on_compiling(tell: Callable[[Any], None]) -> None:
    """Give `tell` each function that starts to compile. Loading from the cache does not count."""
    with suppress(*_CHANGED):
        from numba.core import event

        class Listener(event.Listener):
            def on_start(self, happening: Any) -> None:
                with suppress(*_CHANGED):
                    tell(happening.data["dispatcher"].py_func)

            def on_end(self, happening: Any) -> None:
                pass

        event.register("numba:compile", Listener())


class _Locator:
    """Numba's locator protocol."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._py_file = function, inspect.getfile(function)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return folder_of(self._function)

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> tuple[str, ...]:
        return stamp_of(self._function)

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


@cache
def _cache_class() -> Any:
    from numba.core import serialize
    from numba.core.caching import CompileResultCacheImpl, FunctionCache

    class Implementation(CompileResultCacheImpl):
        _locator_classes: Any = (_Locator,)

    class Cache(FunctionCache):
        """Numba's, but one that is damaged or cannot be written only costs a compilation."""

        _impl_class = Implementation

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            if self.cache_path != folder_of(function) or not hasattr(self, "_cache_file"):
                raise AttributeError("Numba's cache finds its files in another way")
            stem = os.path.join(self.cache_path, self._impl.filename_base)
            self._cache_file: Any = Entries(stem, stamp_of(function), serialize.dumps)

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            with suppress(Exception):  # there is no such file, or what it refers to is gone
                return super().load_overload(sig, target_context)

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(Exception):
                super().save_overload(sig, data)

    return Cache


def use_own_cache(kernel: Any) -> bool:
    """Do what `cache=True` does, but with the files of `kernel_cache`. Say whether that worked."""
    with suppress(*_CHANGED):
        if hasattr(kernel._cache, "load_overload"):
            kernel._cache = _cache_class()(kernel.py_func)
            return True
    return False


@dataclass(frozen=True)
class MachineCall:
    """A call of a compiled loop, as machine code would make it."""

    kind: ir.FunctionType
    """It returns a status. Its first two arguments point to room for a result and an exception."""
    address: int
    words: list[int]
    """The other arguments, of 64 bits each. A float is the bits of a double."""


@cache
def _entry(loop: Any, kinds: tuple[Any, ...]) -> tuple[ir.FunctionType, int]:
    form = loop.overloads[kinds]
    context = form.target_context
    array = context.data_model_manager[types.float32[::1]]
    if array._fields != _ARRAY_FIELDS or type(context.call_conv).__name__ != "CPUCallConv":
        raise AttributeError("Numba passes its arguments in another way")
    kind = context.call_conv.get_function_type(form.signature.return_type, kinds)
    return kind, form.library.get_pointer_to_function(form.fndesc.llvm_func_name)


def _words(value: Any, kind: Any) -> Iterator[int]:
    """An argument as Numba passes it. An array gets no owner, so the caller must keep it."""
    if isinstance(kind, types.Array):
        yield from (0, 0, value.size, value.itemsize, value.ctypes.data)
        yield from (*value.shape, *value.strides)
    elif isinstance(value, tuple):
        for pair in zip(value, kind, strict=True):
            yield from _words(*pair)
    elif isinstance(kind, types.Float):
        yield struct.unpack("q", struct.pack("d", value))[0]
    else:
        yield int(value)


def machine_call(
    loop: Any, arguments: tuple[Any, ...], prepare: Callable[[ir.FunctionType], object]
) -> MachineCall | None:
    """How to repeat a call that has just been made; or None, if only Python can.

    `prepare` is given the function's type, while no other thread uses LLVM.
    """
    with suppress(*_CHANGED):
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock:
            kinds, *others = loop.signatures
            kinds = tuple(map(numba.typeof, arguments)) if others else kinds
            kind, address = _entry(loop, kinds)
            words = list(_words(arguments, kinds))
            if len(kind.args) == 2 + len(words) and kind.return_type == ir.IntType(32):
                prepare(kind)
                return MachineCall(kind, address, words)
    return None
