"""A scene in memory: read from a .gltf or .glb, given other images, and written as one GLB.

No index of an image, a texture or a buffer view ever moves, since unknown extensions may hold it.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from itertools import accumulate
from pathlib import Path

from texcodec.errors import InputError
from texcodec.files.storage import naming, path_of, read_file, require_writable, write_files
from texcodec.gltf import document as doc
from texcodec.gltf import glb
from texcodec.gltf.document import MEDIA_TYPE, Json, child, damaged, entries, number, reference
from texcodec.gltf.resources import Resources
from texcodec.stream.container import MAGIC

_ALIGNMENT = 8
"""Data moves by multiples of this many bytes, so that it stays aligned for any type."""
_SIGNATURES = (
    (0, b"\x89PNG", "image/png"),
    (0, b"\xff\xd8", "image/jpeg"),
    (8, b"WEBP", "image/webp"),
    (4, b"ftypavi", "image/avif"),
    (0, b"\xabKTX 20", "image/ktx2"),
    (0, b"DDS ", "image/vnd-ms.dds"),
    (0, b"GIF8", "image/gif"),
    (0, b"v/1\x01", "image/x-exr"),
    (0, b"sB", "image/basis"),
    (0, MAGIC, MEDIA_TYPE),
)
_MESHOPT = "EXT_meshopt_compression", "KHR_meshopt_compression"
"""On a buffer, these mark it as one that a reader with the extension need not load."""


def media_type(data: bytes) -> str | None:
    return next((name for at, magic, name in _SIGNATURES if data.startswith(magic, at)), None)


def _span(holder: Json) -> tuple[int, int]:
    start = number(holder, "byteOffset", 0)
    return start, start + number(holder, "byteLength")


class Scene:
    """Change `document` and `images`, and then call `write`."""

    def __init__(self, source: object, root: object = None) -> None:
        path = path_of(source, "source")
        self._resources = Resources(path, None if root is None else path_of(root, "root"))
        with naming(path):
            data = read_file(path)
            self._chunks = glb.read(data) if data.startswith(glb.MAGIC) else glb.Chunks(data)
            self.document = document = doc.parsed(self._chunks.text)
            self._buffers = list(map(self._buffer, range(len(entries(document, "buffers")))))
            for holder in self._holders(entries(document, "bufferViews")):
                buffer = self._buffers[reference(document, "buffers", holder, "buffer")]
                if buffer is not None and _span(holder)[1] > len(buffer):
                    raise damaged("a buffer view passes the end of its buffer")
            self.images = list(map(self._image, range(len(entries(document, "images")))))
            """The file of each of the document's images."""
        self._embedded = {
            number(image, "bufferView"): data
            for image, data in zip(entries(document, "images"), self.images, strict=True)
            if "bufferView" in image
        }

    def _buffer(self, index: int) -> memoryview | None:
        """None for a buffer that has no bytes, as one that EXT_meshopt_compression unpacks into."""
        entry = self.document["buffers"][index]
        if "uri" not in entry and (index or self._chunks.binary is None):
            if "extensions" not in entry and not self.document.get("extensionsRequired"):
                raise damaged(f"buffer {index} has no data")
            return None
        with self._naming("buffers", index):
            data = self._resources.read(entry["uri"]) if "uri" in entry else self._chunks.binary
            if data is None or len(data) < number(entry, "byteLength"):
                raise damaged("this buffer is cut short")
        return memoryview(data)[: number(entry, "byteLength")]

    def _image(self, index: int) -> bytes:
        entry = self.document["images"][index]
        with self._naming("images", index):
            if "bufferView" not in entry:
                data = self._resources.read(entry.get("uri"))
                # The URI will go, so what it tells is noted beside it.
                for key, value in self._resources.labels(entry["uri"]).items():
                    entry.setdefault(key, value)
                return data
            views = self.document.get("bufferViews", [])
            view = views[reference(self.document, "bufferViews", entry, "bufferView")]
            if (buffer := self._buffers[number(view, "buffer")]) is None:
                raise damaged("this image's buffer has no data")
            return bytes(buffer[slice(*_span(view))])

    def _naming(self, kind: str, index: int) -> AbstractContextManager[None]:
        return naming(doc.name_of(self.document, kind, index))

    @staticmethod
    def _holders(views: list[Json]) -> Iterator[Json]:
        """The objects that name a run of a buffer: views, and extensions of theirs."""
        for view in views:
            yield view
            for extension in child(view, "extensions").values():
                if isinstance(extension, dict) and {"buffer", "byteLength"} <= extension.keys():
                    yield extension

    def destination(
        self, value: object, argument: str = "destination", suffix: str = ".glb"
    ) -> Path:
        """Refuse, before any work is done, a place where the scene or its report cannot go."""
        path = path_of(value, argument)
        with naming(path):
            if path.suffix.lower() != suffix:
                what = "scene is written as one GLB" if suffix == ".glb" else "report is a web page"
                raise InputError(f"the {what}; give a name that ends in {suffix}")
            if not os.path.isdir(path.parent):
                raise InputError("its folder does not exist; make it first")
            if Path(os.path.realpath(path)) in self._resources.paths:
                raise InputError("it would replace its own source; choose another name")
        require_writable(path)
        return path

    def _joined(self, views: list[Json], freed: set[int]) -> glb.Buffer:
        """Join the buffers, less the bytes of the `freed` views, and point the others into that."""
        document, out = self.document, glb.Buffer()
        kept = list(self._holders([view for k, view in enumerate(views) if k not in freed]))
        by_buffer: list[list[Json]] = [[] for _ in self._buffers]
        for holder in kept:
            by_buffer[number(holder, "buffer")].append(holder)
        pairs = list(zip(entries(document, "buffers"), self._buffers, strict=True))
        buffers = [next((entry for entry, data in pairs if data is not None), {})]
        extensions = child(buffers[0], "extensions")
        if [extensions.pop(name) for name in _MESHOPT if name in extensions] and not extensions:
            del buffers[0]["extensions"]
        for index, ((entry, data), holders) in enumerate(zip(pairs, by_buffer, strict=True)):
            if data is None:
                buffers.append(entry)
                for holder in holders:
                    holder["buffer"] = len(buffers) - 1
                continue
            used, cuts = list(map(_span, holders)), [(0, 0)]
            for start, end in sorted(_span(views[k]) for k in freed if views[k]["buffer"] == index):
                if start >= cuts[-1][1] and not any(a < end and start < b for a, b in used):
                    cuts.append((start, end - (end - start) % _ALIGNMENT))
            out.align(_ALIGNMENT)
            ends = [end for _, end in cuts]
            removed = list(accumulate(end - start for start, end in cuts))
            for holder, (start, _) in zip(holders, used, strict=True):
                holder["buffer"] = 0
                if shift := out.length - removed[bisect_right(ends, start) - 1]:
                    holder["byteOffset"] = start + shift
            for end, (start, _) in zip(ends, [*cuts[1:], (len(data), 0)], strict=True):
                out.add(data[end:start])
        document["buffers"] = buffers
        return out

    def _binary(self) -> glb.Buffer:
        """The one buffer, with each image once. Views that images have left are used again."""
        document, views = self.document, entries(self.document, "bufferViews")
        wanted, view_of = set(self.images), dict[bytes, int]()
        for index, data in sorted(self._embedded.items()):
            if data in wanted:
                view_of.setdefault(data, index)
        freed = sorted(self._embedded.keys() - view_of.values())
        out = self._joined(views, set(freed))
        for image, data in zip(entries(document, "images"), self.images, strict=True):
            if data not in view_of:
                if not freed:
                    freed.append(len(views))
                    views.append({})
                view_of[data] = freed.pop(0)
                out.align(4)
                views[view_of[data]] |= {"buffer": 0, "byteOffset": out.length}
                views[view_of[data]] |= {"byteLength": len(data)}
                out.add(data)
            image.pop("uri", None)
            image["bufferView"] = view_of[data]
            image["mimeType"] = media_type(data) or image.get(
                "mimeType", "application/octet-stream"
            )
        for index in reversed(freed):
            if index == len(views) - 1:
                views.pop()
            else:  # it must stay, and no view may be empty
                views[index] |= {"buffer": 0, "byteOffset": 0, "byteLength": 1}
        document["bufferViews"] = views
        document["buffers"][0].pop("uri", None)
        document["buffers"][0]["byteLength"] = out.length
        if not out.length:
            del document["buffers"], document["bufferViews"]
        return out

    def write(self, destination: Path, beside: Mapping[Path, bytes] | None = None) -> None:
        """Write the GLB and any further files, all or none. The scene cannot be used afterwards."""
        binary = self._binary()
        data = glb.written(doc.written(self.document), binary, self._chunks.others)
        write_files({destination: data, **(beside or {})})
