"""Where compiled loops are kept between runs.

Numba would keep them inside the package. `pip uninstall` leaves such files behind, and their
folder then hides an editable install. So they go to the user's cache folder.
"""

import hashlib
import inspect
import os
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from texcodec import __version__

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from texcodec\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
"""Matches a top-level import from the package, and captures the module and the names."""
_SEAL_BYTES = hashlib.sha256().digest_size


def _root() -> str:
    """Numba's cache folder if one is set, and otherwise the user's."""
    if numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return str(numba.config.CACHE_DIR)  # type: ignore[attr-defined]
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual)


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files of the package that it may import."""
    try:
        text = path.read_bytes()
    except OSError:  # a name that is no module; or a frozen application, which has no source
        return b"", []
    imported = []
    for module, names in _IMPORT.findall(text):
        place = _PACKAGE.joinpath(*module.decode().split("."))
        members = re.findall(r"\w+", names.decode()) if place.is_dir() else []
        imported += [stem.with_suffix(".py") for stem in (place, *map(place.joinpath, members))]
    return hashlib.sha256(text).digest(), imported


def _stamp(path: Path) -> str:
    """A digest of a file and of all that it imports, since that is compiled into its loops too."""
    files = [path]
    for file in files:
        files += [other for other in dict.fromkeys(_source(file)[1]) if other not in files]
    return hashlib.sha256(b"".join(_source(file)[0] for file in files)).hexdigest()


def folder_of(function: Callable[..., Any]) -> str:
    """Where a loop is kept. Each installation has folders of its own."""
    home = hashlib.sha256(os.fsencode(Path(inspect.getfile(function)).parent)).hexdigest()[:16]
    return os.path.join(_root(), "texcodec", home)


def stamp_of(function: Callable[..., Any]) -> tuple[str, ...]:
    """All that a loop's machine code follows from, but for the processor and the types."""
    return __version__, numba.__version__, _stamp(Path(inspect.getfile(function)))


class Entries:
    """The cached forms of one loop, a file each. It stands in for Numba's `IndexDataCacheFile`.

    Numba lists numbered files in an index. If only one of the two is written, or two processes
    write at once, the index vouches for other machine code. Here a file vouches for itself: it
    starts with a digest of its contents and of all that they were compiled from.
    """

    def __init__(self, stem: str, stamp: object, pickled: Callable[[Any], bytes]) -> None:
        self._stem, self._stamp, self._pickled = stem, stamp, pickled

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, key: object, contents: bytes) -> bytes:
        return hashlib.sha256(repr((self._stamp, key)).encode() + contents).digest()

    def load(self, key: object) -> Any:
        stored = self._path(key).read_bytes()
        seal, contents = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        return pickle.loads(contents) if seal == self._seal(key, contents) else None

    def save(self, key: object, data: Any) -> None:
        contents, path = self._pickled(data), self._path(key)
        temporary = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
        try:
            temporary.write_bytes(self._seal(key, contents) + contents)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing is forgotten, since an outdated file is never loaded."""
