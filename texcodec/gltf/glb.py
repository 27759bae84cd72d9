"""The GLB container: a header, a chunk of JSON, and one of binary data.

Meshes can take hundreds of megabytes, so the binary data is copied only into the finished file.
"""

import struct
from dataclasses import dataclass, field

from texcodec.errors import InputError
from texcodec.gltf.document import damaged

MAGIC = b"glTF"
_JSON, _BINARY = b"JSON", b"BIN\0"
_HEADER = struct.Struct("<4sII")
"""The magic, the version and the file's length."""
_CHUNK = struct.Struct("<I4s")
"""The length and the kind of the data that follows."""
_LONGEST = (1 << 32) - 1

Piece = bytes | memoryview


@dataclass(frozen=True)
class Chunks:
    text: bytes
    binary: memoryview | None = None
    others: list[tuple[bytes, memoryview]] = field(default_factory=list)
    """The kind and the data of each chunk that an extension has added."""


class Buffer:
    """Binary data that is put together from pieces."""

    def __init__(self, *pieces: Piece) -> None:
        self.pieces, self.length = list(pieces), sum(map(len, pieces))

    def add(self, piece: Piece) -> None:
        self.pieces.append(piece)
        self.length += len(piece)

    def align(self, multiple: int, filler: bytes = b"\0") -> None:
        self.add(filler * (-self.length % multiple))


def read(data: bytes) -> Chunks:
    try:
        _, version, length = _HEADER.unpack_from(data)
        if version != 2:
            raise InputError(f"it is a GLB of version {version}; export it as glTF 2.0")
        chunks, at = [], _HEADER.size
        while at < length:
            size, kind = _CHUNK.unpack_from(data, at)
            at += _CHUNK.size + size
            chunks.append((kind, memoryview(data)[at - size : at]))
    except struct.error:
        raise damaged("it is cut short") from None
    if at > len(data):
        raise damaged("it is cut short")
    if not chunks or chunks[0][0] != _JSON:
        raise damaged("it does not start with its JSON")
    binary = next((data for kind, data in chunks if kind == _BINARY), None)
    return Chunks(bytes(chunks[0][1]), binary, [each for each in chunks[1:] if each[0] != _BINARY])


def written(text: bytes, binary: Buffer, others: list[tuple[bytes, memoryview]]) -> bytes:
    chunks = [(_JSON, Buffer(text)), *[(_BINARY, binary)] * bool(binary.length)]
    chunks += [(kind, Buffer(data)) for kind, data in others]
    for kind, data in chunks:
        data.align(4, b" " if kind == _JSON else b"\0")
    length = _HEADER.size + sum(_CHUNK.size + data.length for _, data in chunks)
    if length > _LONGEST:
        raise InputError(f"it would take {length} bytes, and a GLB holds 4 GB; split the scene")
    pieces: list[Piece] = [_HEADER.pack(MAGIC, 2, length)]
    for kind, data in chunks:
        pieces += [_CHUNK.pack(data.length, kind), *data.pieces]
    return b"".join(pieces)
