"""The GLB container: a header, a chunk of JSON, and one of binary data."""

from dataclasses import dataclass, field

import construct as c

from texcodec.errors import InputError
from texcodec.gltf.document import damaged

MAGIC = b"glTF"
_JSON, _BINARY = b"JSON", b"BIN\0"
_HEADER = c.Struct(c.Const(MAGIC), "version" / c.Int32ul, "length" / c.Int32ul)
_CHUNK = c.Struct("length" / c.Int32ul, "kind" / c.Bytes(4), "data" / c.Bytes(c.this.length))
_LONGEST = (1 << 32) - 1


@dataclass(frozen=True)
class Chunks:
    text: bytes
    binary: bytes | None = None
    others: list[tuple[bytes, bytes]] = field(default_factory=list)
    """The kind and the data of each chunk that an extension has added."""


def read(data: bytes) -> Chunks:
    try:
        header = _HEADER.parse(data)
        if header.version != 2:
            raise InputError(f"it is a GLB of version {header.version}; export it as glTF 2.0")
        chunks, at = [], _HEADER.sizeof()
        while at < header.length:
            chunk = _CHUNK.parse(memoryview(data)[at:])
            chunks.append((chunk.kind, chunk.data))
            at += 8 + chunk.length
    except c.ConstructError:
        raise damaged("it is cut short") from None
    if not chunks or chunks[0][0] != _JSON:
        raise damaged("it does not start with its JSON")
    binary = next((data for kind, data in chunks if kind == _BINARY), None)
    return Chunks(chunks[0][1], binary, [each for each in chunks[1:] if each[0] != _BINARY])


def written(chunks: Chunks) -> bytes:
    binary = [(_BINARY, chunks.binary)] if chunks.binary else []
    padded = [
        (kind, data + (b" " if kind == _JSON else b"\0") * (-len(data) % 4))
        for kind, data in [(_JSON, chunks.text), *binary, *chunks.others]
    ]
    length = _HEADER.sizeof() + sum(8 + len(data) for _, data in padded)
    if length > _LONGEST:
        raise InputError(f"it would take {length} bytes, and a GLB holds 4 GB; split the scene")
    body = (_CHUNK.build({"length": len(d), "kind": kind, "data": d}) for kind, d in padded)
    return b"".join([_HEADER.build({"version": 2, "length": length}), *body])
