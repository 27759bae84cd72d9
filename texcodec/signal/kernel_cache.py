"""Where compiled loops are kept between runs.

Numba would keep them inside the package. `pip uninstall` leaves such files behind, and their
folder then hides an editable install. So they go to the user's cache folder.
"""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

from texcodec import __version__


def _root() -> str:
    if numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return str(numba.config.CACHE_DIR)  # type: ignore[attr-defined]
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual)


class _Locator:
    """Numba's locator protocol. Each installation has a folder of its own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._py_file = function, inspect.getfile(function)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        home = hashlib.sha256(os.fsencode(Path(self._py_file).parent)).hexdigest()[:16]
        return os.path.join(_root(), "texcodec", home)

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> tuple[str, str]:
        try:
            source = Path(self._py_file).read_bytes()
        except OSError:  # a frozen application has no source files
            source = b""
        return __version__, hashlib.sha256(source).hexdigest()

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Implementation(CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


class KernelCache(FunctionCache):
    """A cache that is damaged, or cannot be written, costs a compilation and nothing more."""

    _impl_class = _Implementation

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # it reads the index again, and writes
            super().save_overload(sig, data)
