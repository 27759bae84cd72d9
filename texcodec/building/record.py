"""An output folder, and its record of what each output was made from.

The record has a line of JSON for each output. A line is added before its output is written, and
holds that output's digest, so it vouches for nothing else: a killed build, a damaged line and an
output that was edited by hand each cost only that output's encode.
"""

import hashlib
import json
import multiprocessing
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from texcodec.errors import InputError, warn
from texcodec.files import storage
from texcodec.files.locking import locked
from texcodec.files.storage import naming, read_file, write_files
from texcodec.gltf.document import EXTENSION
from texcodec.stream.container import MAGIC

RECORD, LOCK = ".texcodec-record", ".texcodec-lock"


@dataclass(frozen=True)
class Entry:
    output: str
    source: str
    """Like `output`, a path from the output folder."""
    key: str
    """The digest of all that the output depends on."""
    digest: str
    """That of the output."""

    @property
    def line(self) -> bytes:
        return json.dumps(asdict(self)).encode() + b"\n"


def _entries(text: bytes) -> Iterator[Entry]:
    for line in text.splitlines():
        with suppress(ValueError, TypeError, RecursionError):
            entry = Entry(**json.loads(line))
            if all(isinstance(value, str) and "\0" not in value for value in vars(entry).values()):
                yield entry


class Outputs:
    """Writes and removes outputs, and nothing that is or could be a source."""

    def __init__(self, folder: Path, sources: Path, inputs: set[Path]) -> None:
        """All paths are real ones. `inputs` holds every file that the build reads."""
        self._folder, self._sources, self._inputs = folder, sources, inputs
        with naming(folder / RECORD):
            self.entries = {entry.output: entry for entry in _entries(self._text())}

    def _text(self) -> bytes:
        return read_file(self._folder / RECORD) if os.path.exists(self._folder / RECORD) else b""

    def place(self, output: str) -> Path:
        """Raise `InputError` unless an output of this name may be written or removed."""
        path = Path(os.path.realpath(self._folder / output))
        if path in self._inputs or (
            path.is_relative_to(self._sources) and not self._folder.is_relative_to(self._sources)
        ):
            raise InputError("its output would lie among the sources; choose another folder")
        if not path.is_relative_to(self._folder) or os.path.islink(self._folder / output):
            raise InputError("a link leads its output to another place; remove the link")
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("a folder or a device has its output's name; move that away")
        return path

    def is_intact(self, output: str) -> bool:
        """Whether it holds the very bytes that were recorded."""
        with suppress(InputError, KeyError):
            return self.entries[output].digest == storage.digest(self.place(output))
        return False

    def name_of(self, source: os.PathLike[str]) -> str:
        """What the record calls a source, which is the same in any checkout."""
        with suppress(ValueError):  # on another drive
            return Path(os.path.relpath(self._sources / source, self._folder)).as_posix()
        return (self._sources / source).as_posix()

    def write(self, output: str, source: os.PathLike[str], key: str, data: bytes) -> None:
        path = self.place(output)
        if output not in self.entries and path.exists():
            old = read_file(path)
            if not (old in (b"", data) or old.startswith(MAGIC) or EXTENSION.encode() in old):
                raise InputError("its output would replace a file of yours; move that away")
        storage.make_folder(path.parent)
        entry = Entry(output, self.name_of(source), key, hashlib.sha256(data).hexdigest())
        storage.append(self._folder / RECORD, b"\n" + entry.line)  # the last may be cut short
        self.entries[output] = entry
        write_files({path: data})

    def remove_stale(self, wanted: set[str], unread: list[str]) -> Iterator[str]:
        """Remove what is not `wanted`, unless its source is in another tree or an `unread` folder.

        An output that was edited is only forgotten.
        """
        for output, entry in sorted(self.entries.items()):
            source = Path(os.path.normpath(self._folder / entry.source))
            if (
                output in wanted
                or (os.path.lexists(source) and not source.is_relative_to(self._sources))
                or entry.source.startswith(tuple(f"{folder}/" for folder in unread))
            ):
                continue
            if output.endswith((".txc", ".glb")) and self.is_intact(output):
                (path := self.place(output)).unlink()
                with suppress(OSError):  # it stops at the first folder that holds something
                    os.removedirs(path.parent)
                yield output
            del self.entries[output]

    def tidy(self) -> None:
        """Write the record anew if it has changed, and remove what killed builds left."""
        text = b"".join(entry.line for _, entry in sorted(self.entries.items()))
        if text != self._text():
            for folder in {(self._folder / output).parent for output in self.entries}:
                if Path(os.path.realpath(folder)).is_relative_to(self._folder):
                    storage.remove_temporaries(folder)
            write_files({self._folder / RECORD: text})


def _announce_waiting() -> None:
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        # A worker is running the script that started it, which would wait for it in turn.
        raise SystemExit(1)
    warn("another build is writing to the same folder; this one waits for it")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make an output folder, and keep other builds out of it."""
    storage.make_folder(folder)
    storage.require_writable(folder)
    with naming(folder):
        if any(os.path.islink(folder / name) for name in (RECORD, LOCK)):
            raise InputError(f"its {RECORD} or {LOCK} is a link; remove that")
    with locked(folder / LOCK, _announce_waiting):
        yield
