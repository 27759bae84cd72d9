"""A digest of a callable and of all that it holds, to tell whether its old results still apply."""

import hashlib
import inspect
import os
import pickle
import threading
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_SETTINGS = (int, float, str, bytes, tuple, np.ndarray, np.generic)
"""The kinds of global and class variables that count. Others are mostly caches and logs."""
_LOCKS = type(threading.Lock()), type(threading.RLock())


def _source(owner: Any) -> str:
    """The text of the module that defines a function or a class, if it has one."""
    try:
        return inspect.getsource(inspect.getmodule(owner))  # type: ignore[arg-type]
    except (OSError, TypeError):
        return ""


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Describer(pickle.Pickler):
    """Pickles functions and classes by their contents, where `pickle` would give only names."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self._source = cache(_source)

    def _of_function(self, function: FunctionType) -> list[Any]:
        used = [function.__globals__.get(name) for name in _names_in(function.__code__)]
        # Without a source, as in a notebook, nothing else shows that a helper has changed.
        kinds = _SETTINGS if self._source(function) else (*_SETTINGS, FunctionType, dict)
        return [
            (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)),
            [cell.cell_contents for cell in function.__closure__ or ()],
            [value for value in used if isinstance(value, kinds)],
        ]

    def _of_class(self, kind: type) -> list[Any]:
        by_source = self._source(kind) and "<locals>" not in kind.__qualname__
        kinds = _SETTINGS if by_source else (*_SETTINGS, FunctionType)
        return [kind.__bases__, [v for v in vars(kind).values() if isinstance(v, kinds)]]

    def reducer_override(self, value: Any) -> Any:
        parts: list[Any]
        if isinstance(value, FunctionType):
            parts = [value.__qualname__, self._source(value), self._of_function(value)]
        elif isinstance(value, type) and value.__module__ != "builtins":
            parts = [value.__qualname__, self._source(value), self._of_class(value)]
        elif isinstance(value, MethodType):
            parts = [value.__func__, value.__self__]
        elif isinstance(value, CodeType):
            parts = [value.co_code, value.co_consts, value.co_names]
        elif isinstance(value, ModuleType):
            parts = [value.__name__]
        elif isinstance(value, _LOCKS):
            parts = []
        else:
            return NotImplemented
        return list, (), None, iter(parts)  # a list's items may refer back to it


def of(value: object) -> str:
    """What cannot be looked into gets a new digest every time, so that nothing stale is used."""
    digest = hashlib.sha256()
    try:
        _Describer(SimpleNamespace(write=digest.update)).dump(value)
    except Exception:  # a user's object may raise anything
        digest.update(os.urandom(16))
    return digest.hexdigest()[:16]
