"""The files of a folder or of a zip. A zip is untrusted: it is read in memory, within limits."""

import os
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Protocol

from texcodec.errors import InputError, TexcodecError
from texcodec.files.storage import read_file
from texcodec.limits import Limits, require_limits

_ENCRYPTED = 1
"""A bit of a member's flags."""
_UTF_8 = 1 << 11
"""Another."""
_UNICODE_PATH = 0x7075
"""The tag of Info-ZIP's extra field that holds a member's name in UTF-8."""
_LONGEST_ENTRY = 1024
"""Bytes of a zip's directory that each allowed member may take."""
_CHUNK_BYTES = 1 << 20
"""Bytes that are unpacked at once."""


class Folder(Protocol):
    """A directory or a zip, as files that can be listed and read."""

    sizes: dict[PurePosixPath, int]
    """The bytes of each file, in subfolders too. Hidden files are left out."""

    def read(self, path: PurePosixPath) -> bytes: ...


def is_hidden(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


class _Directory:
    def __init__(self, root: Path, limits: Limits) -> None:
        self._root, self.sizes, entries = root, dict[PurePosixPath, int](), 0

        def refuse(error: OSError) -> None:
            if Path(error.filename) == root:
                raise InputError(f"cannot read it ({error.strerror}); check the path")

        for folder, folders, names in os.walk(root, onerror=refuse):
            folders[:] = [name for name in folders if not is_hidden(name)]
            entries += len(folders) + len(names)
            limits.check("folder_files", entries, f"a folder of {entries} files or more")
            for path in (Path(folder, name) for name in names if not is_hidden(name)):
                if path.is_file():
                    self.sizes[PurePosixPath(*path.relative_to(root).parts)] = path.stat().st_size

    def read(self, path: PurePosixPath) -> bytes:
        return read_file(self._root / path)


@contextmanager
def _unpacking() -> Iterator[None]:
    """The zip reader raises whatever it meets in a damaged file."""
    try:
        yield
    except (TexcodecError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the zip is damaged ({error}); download it again") from error


def _name_of(member: zipfile.ZipInfo) -> str:
    """Python takes a name that is not marked as UTF-8 for code page 437, which it seldom is."""
    if member.flag_bits & _UTF_8:
        return member.filename
    stored, extra = member.orig_filename.encode("cp437"), member.extra
    while len(extra) >= 4:
        tag, length = struct.unpack_from("<HH", extra)
        body, extra = extra[4 : 4 + length], extra[4 + length :]
        if tag == _UNICODE_PATH and body[1:5] == struct.pack("<I", zlib.crc32(stored)):
            stored = body[5:]
    try:
        return stored.decode().partition("\0")[0]
    except UnicodeDecodeError:
        return member.filename


class _Archive:
    def __init__(self, archive: zipfile.ZipFile, limits: Limits) -> None:
        members = archive.infolist()
        limits.check("folder_files", len(members), f"a zip of {len(members)} files")
        total = sum(member.file_size for member in members)
        limits.check("unpacked_bytes", total, f"a zip that unpacks to {total} bytes")
        self._archive, self._members = archive, dict[PurePosixPath, zipfile.ZipInfo]()
        for member in members:
            path = PurePosixPath(_name_of(member).replace("\\", "/"))
            link = stat.S_ISLNK(member.external_attr >> 16)
            if path.name and not (member.is_dir() or link or any(map(is_hidden, path.parts))):
                self._members[path] = member
        self.sizes = {path: member.file_size for path, member in self._members.items()}

    def read(self, path: PurePosixPath) -> bytes:
        member = self._members[path]
        if member.flag_bits & _ENCRYPTED:
            raise InputError("it needs a password; unpack the zip first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks the other methods with no bound, whatever size is declared.
            raise InputError("it is not compressed by deflate; unpack the zip first")
        with _unpacking(), self._archive.open(member) as file:
            return b"".join(iter(lambda: file.read(_CHUNK_BYTES), b""))


def _directory_bytes(tail: bytes) -> int:
    """The size that a zip's end record gives its directory, from the zip's last bytes."""
    end, long_end = tail.rfind(b"PK\5\6"), tail.rfind(b"PK\6\6")
    if 0 <= long_end < end:
        return int.from_bytes(tail[long_end + 40 : long_end + 48], "little")
    return int.from_bytes(tail[end + 12 : end + 16], "little")


@contextmanager
def opened(path: str | os.PathLike[str], limits: Limits) -> Iterator[Folder]:
    """Open a directory or a zip as a `Folder`, within `limits`."""
    require_limits(limits)
    if os.path.isdir(path):
        yield _Directory(Path(path), limits)
        return
    if read_file(path, 2) != b"PK":
        raise InputError("this is no folder and no zip; give one of those, or each map by name")
    with open(path, "rb") as file:
        with _unpacking():
            file.seek(max(0, os.path.getsize(path) - (1 << 17)))
            least = _directory_bytes(file.read()) // _LONGEST_ENTRY * zipfile.is_zipfile(file)
            limits.check("folder_files", least, f"a zip with a directory of {least} kB")
            archive = zipfile.ZipFile(file)
        yield _Archive(archive, limits)
