"""Bytes to and from files. A file is written whole or not at all."""

import errno
import hashlib
import io
import os
import re
import select
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from texcodec.errors import BudgetError, InputError, TexcodecError

STANDARD = "-"
"""On the command line: standard input or output."""
_MOST_LINKS = 40
"""Symbolic links that are followed from one name, as in Linux."""


def shown(name: object) -> str:
    """Escape a name so that it stays on one line, and cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name))


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's name before any error about it that names none yet."""
    try:
        yield
    except TexcodecError as error:
        if hasattr(error, "filename"):
            raise
        named = (InputError if isinstance(error, BudgetError) else type(error))(
            f"{shown(name)}: {error}"
        )
        named.filename = name  # type: ignore[attr-defined]
        raise named from None


@contextmanager
def _explaining(message: str) -> Iterator[None]:
    """Raise `message`, with the system's cause in its braces, if a file operation fails."""
    try:
        yield
    except (BrokenPipeError, TexcodecError):
        raise
    except (OSError, ValueError) as error:  # the latter for a NUL in a path, or a closed file
        raise InputError(message.format(getattr(error, "strerror", None) or error)) from None


def path_of(value: object, name: str) -> Path:
    """Check a caller's argument of this name."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}")
    if "\0" in str(path := Path(value)):
        raise InputError(f"{name} holds a NUL character, which no path can; take it out")
    return path


def read_file(path: str | os.PathLike[str], most: int = -1) -> bytes:
    """Read a whole file, or at most `most` bytes of it."""
    with _explaining("cannot read it ({}); check the path"), open(path, "rb") as file:
        return file.read(most)


def digest(path: Path) -> str:
    """A file's SHA-256, without holding the file in memory."""
    with _explaining("cannot read it ({}); check the path"), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_standard_input(most: int = -1) -> bytes:
    with _explaining("cannot read it ({})"):
        if sys.stdin is None:
            raise OSError("it is closed")
        return sys.stdin.buffer.read(most)


def _descriptor_of(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        name = os.path.join(os.path.realpath(path.parent), path.name)
        if match := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()})/fd/(\d+)", name):
            return int(match[1])
        if not path.is_symlink():
            break
        path = Path(name).parent / path.readlink()
    return None


def is_device(path: Path) -> bool:
    """Whether it names an open descriptor, a pipe or a device, which has no extension to go by."""
    with naming(path), _explaining("cannot write it ({}); choose another place"):
        return _descriptor_of(path) is not None or (path.exists() and not path.is_file())


def _write_descriptor(descriptor: int, data: bytes) -> None:
    """Write all of `data`, in however many pieces the system takes."""
    left = memoryview(data)
    while left:
        try:
            left = left[os.write(descriptor, left) :]
        except BlockingIOError:
            select.select([], [descriptor], [])


def _temporary_in(folder: Path) -> Path:
    return folder / f".texcodec-{os.urandom(6).hex()}.tmp"


def remove_temporaries(folder: Path) -> None:
    """Those that a writer left when it was killed."""
    for path in folder.glob(".texcodec-*.tmp"):
        with suppress(OSError):
            path.unlink()


def require_writable(path: Path) -> None:
    """Refuse, before any work is done, a file or a folder that could not be made."""
    if os.path.isdir(path) or not is_device(path):
        with naming(path), _explaining("cannot write it ({}); choose another place"):
            target = Path(os.path.realpath(path))
            probe = _temporary_in(next(each for each in (target, *target.parents) if each.is_dir()))
            probe.touch()
            probe.unlink()


def _ignores_case(folder: Path) -> bool:
    """Whether file names ignore case on the disk where `folder` is, or will be."""
    probe = _temporary_in(next(path for path in (folder, *folder.parents) if path.is_dir()))
    try:
        probe.touch()
        return probe.with_name(probe.name.upper()).exists()
    except OSError:  # nothing can be written there at all
        return False
    finally:
        if probe.exists():
            probe.unlink()


def collisions(paths: Iterable[Path]) -> dict[int, int]:
    """Map the index of each path that names the same file as an earlier one to that one's."""
    seen, clashes = dict[str, dict[Path, int]](), dict[int, int]()
    for index, path in enumerate(map(Path.absolute, paths)):
        alike = seen.setdefault(str(path).casefold(), {})
        if path in alike or (alike and _ignores_case(path.parent)):
            clashes[index] = alike.get(path, min(alike.values()))
        alike.setdefault(path, index)
    return clashes


def _stage(target: Path, temporary: Path, data: bytes) -> None:
    """Write the file that is to replace `target`, with permissions never wider than it has."""
    try:
        mode = stat.S_IMODE(target.stat().st_mode)
    except FileNotFoundError:
        mode = None

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if mode is None else 0o600)

    with open(temporary, "xb", opener=create) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if mode is not None:
        temporary.chmod(mode)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write several files. None is replaced until all of them are safely on the disk."""
    staged, paths = dict[Path, Path](), list(contents)
    message = "cannot write it ({}); choose another place"
    for later, earlier in collisions(paths).items():
        with naming(paths[later]):
            raise InputError(f"this disk takes it for {paths[earlier].name}; choose another place")
    try:
        for path, data in contents.items():
            with naming(path), _explaining(message):
                if (descriptor := _descriptor_of(path)) is not None:
                    _write_descriptor(descriptor, data)
                elif is_device(path):
                    path.write_bytes(data)
                else:
                    target = Path(os.path.realpath(path))
                    staged[target] = _temporary_in(target.parent)
                    _stage(target, staged[target], data)
        for target, temporary in staged.items():
            with naming(target), _explaining(message):
                os.replace(temporary, target)
    finally:
        for temporary in staged.values():
            if os.path.lexists(temporary):
                temporary.unlink()


def append(path: Path, data: bytes) -> None:
    message = "cannot write it ({}); choose another place"
    with naming(path), _explaining(message), open(path, "ab") as file:
        file.write(data)


def write_output(name: str, data: bytes | str) -> None:
    """To a file, or to standard output. Text is for standard output only."""
    if name != STANDARD and isinstance(data, bytes):
        write_files({Path(name): data})
        return
    with _explaining("cannot write to standard output ({})"):
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        sys.stdout.flush()
        try:
            descriptor = sys.stdout.fileno()
        except io.UnsupportedOperation:  # a program has put a buffer in its place
            sys.stdout.write(data) if isinstance(data, str) else sys.stdout.buffer.write(data)
            return
        if isinstance(data, str):
            data = data.encode(sys.stdout.encoding, "backslashreplace")
        _write_descriptor(descriptor, data)


def make_folder(folder: Path) -> None:
    with naming(folder), _explaining("cannot make this folder ({}); choose another"):
        folder.mkdir(parents=True, exist_ok=True)
