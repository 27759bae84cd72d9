"""Bytes to and from files. A file is written whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from texcodec.errors import BudgetError, InputError, TexcodecError

STANDARD = "-"
"""On the command line: standard input or output."""


def shown(name: object) -> str:
    """A name that stays on one line, and cannot steer a terminal."""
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


def read_file(path: str | os.PathLike[str], most: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None


def write_files(contents: Mapping[Path, bytes]) -> None:
    """No file is replaced until all of them are safely on the disk."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, data in contents.items():
            if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
                path.write_bytes(data)
                continue
            target = path.resolve()
            staged[target] = target.with_name(f".texcodec-{os.urandom(6).hex()}.tmp")
            with open(staged[target], "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, staged[target])
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except BrokenPipeError:
        raise
    except OSError as error:
        with naming(path):
            raise InputError(f"cannot write it ({error.strerror}); choose another place") from None
    finally:
        for temporary in staged.values():
            if os.path.lexists(temporary):
                temporary.unlink()


def write_output(name: str, data: bytes) -> None:
    if name != STANDARD:
        write_files({Path(name): data})
        return
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write to standard output ({error.strerror})") from None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        with naming(folder):
            raise InputError(
                f"cannot make this folder ({error.strerror}); choose another"
            ) from None
