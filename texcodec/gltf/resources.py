"""The bytes behind a scene's URIs. Nothing is fetched, and no file is read outside its folders."""

import base64
import binascii
import os
import re
from pathlib import Path
from urllib.parse import unquote, unquote_to_bytes

from texcodec.errors import InputError
from texcodec.files.storage import read_file, shown
from texcodec.gltf.document import damaged

_SCHEME = re.compile("[a-z][a-z0-9+.-]+:", re.IGNORECASE)
"""One letter and a colon is a drive."""
_HOST = re.compile(r"[/\\]{2}")
"""Which Windows would reach as a share."""
_SUFFIXES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".bmp": "image/bmp",
    ".svg": "image/svg+xml",
}


def _of_data_uri(uri: str) -> bytes:
    head, comma, body = uri.partition(",")
    try:
        if comma:
            data = unquote_to_bytes(body)
            return base64.b64decode(data + b"==") if head.lower().endswith(";base64") else data
    except (binascii.Error, UnicodeError):
        pass
    raise damaged("its data URI cannot be decoded")


class Resources:
    """Reads what a scene refers to, under the scene's own folder or under `root`."""

    def __init__(self, scene: Path, root: Path | None) -> None:
        if root is not None and not os.path.isdir(root):
            raise InputError(f"the root {shown(root)} is not a folder; check the path")
        self._folder = scene.parent
        self._roots = [Path(os.path.realpath(path)) for path in (scene.parent, root) if path]
        self.paths = {Path(os.path.realpath(scene))}
        """Every file that was read."""

    def name(self, uri: str) -> str:
        """The path of a URI's file, from the scene's folder."""
        # Some exporters leave a name as it is, with its percent signs or Windows' backslashes.
        names = unquote(uri), uri, unquote(uri).replace("\\", "/")
        return next((name for name in names if os.path.lexists(self._folder / name)), names[0])

    def labels(self, uri: str) -> dict[str, str]:
        """The `name` and the `mimeType` of an image, as far as its URI tells them."""
        if uri.lower().startswith("data:"):
            stated = re.match(r"data:(image/[^;,]+)", uri, re.IGNORECASE)
            return {"mimeType": stated[1]} if stated else {}
        path = Path(self.name(uri))
        kind = _SUFFIXES.get(path.suffix.lower())
        return {"name": path.name} | ({"mimeType": kind} if kind else {})

    def read(self, uri: object) -> bytes:
        if not isinstance(uri, str):
            raise damaged("a URI is not text")
        if uri.lower().startswith("data:"):
            return _of_data_uri(uri)
        self.paths.add(path := self.path(uri))
        return read_file(path)

    def path(self, uri: str) -> Path:
        """The real path of a URI's file, if that may be read."""
        if _SCHEME.match(uri) or _HOST.match(unquote(uri)):
            raise InputError(
                "it is a URL, and none is fetched; save it beside the scene, and name that file"
            )
        try:
            path = Path(os.path.realpath(self._folder / self.name(uri)))
        except ValueError:
            raise damaged("a URI cannot be a file's name") from None
        if not any(map(path.is_relative_to, self._roots)):
            shared = filter(self._roots[0].is_relative_to, path.parents[:-1])
            raise InputError(
                "it lies outside the scene's folder; if it is meant, allow that with "
                f"--root {shown(next(shared, path.parent))} (or root=)"
            )
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("it is not a file; check the path")
        return path
