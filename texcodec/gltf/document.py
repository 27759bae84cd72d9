"""A scene's JSON, and checked ways into it. What is not asked for is left as it is."""

import json
from typing import Any
from urllib.parse import unquote

from texcodec.errors import InputError

EXTENSION = "TEXCODEC_texture"
MEDIA_TYPE = "image/x-texcodec"

Json = dict[str, Any]


def damaged(cause: str) -> InputError:
    return InputError(f"the scene is damaged ({cause}); export or copy it again")


def parsed(text: bytes) -> Json:
    try:
        document = json.loads(text.rstrip(b"\0"))
    except (ValueError, RecursionError) as error:
        if text.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise damaged(f"its JSON: {error}") from None
        document = None
    if not isinstance(document, dict) or "asset" not in document:
        raise InputError("this is not a glTF scene; give a .gltf or .glb file")
    if not (version := str(child(document, "asset").get("version"))).startswith("2."):
        raise InputError(f"it is of glTF {version}; export it as glTF 2.0")
    for key in ("extensionsUsed", "extensionsRequired"):
        if not isinstance(document.get(key, []), list):
            raise damaged(f"{key} is not a list")
    return document


def written(document: Json) -> bytes:
    text = json.dumps(document, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")  # which is how JSON writes a lone surrogate


def child(holder: Json, key: str) -> Json:
    """The object under `key`, or an empty one."""
    if not isinstance(value := holder.get(key, {}), dict):
        raise damaged(f"{key} is not an object")
    return value


def entries(document: Json, kind: str) -> list[Json]:
    """The top-level list of this name, such as "images", or an empty one."""
    values = document.get(kind, [])
    if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
        raise damaged(f"{kind} is not a list of objects")
    return values


def number(holder: Json, key: str, default: int | None = None) -> int:
    """The whole number from 0 up under `key`."""
    value: Any = holder.get(key, default)
    if type(value) not in (int, float) or value < 0 or value % 1 != 0:
        raise damaged(f"a {key} is {'missing' if value is None else repr(value)[:40]}")
    return int(value)


def reference(document: Json, kind: str, holder: Json, key: str) -> int:
    """The index under `key`, which must be one of the top-level list `kind`."""
    index, values = number(holder, key), document.get(kind)
    if not isinstance(values, list) or index >= len(values) or not isinstance(values[index], dict):
        raise damaged(f"it refers to {kind}[{index}], which it lacks")
    return index


def name_of(document: Json, kind: str, index: int) -> str:
    """What messages call an image or a material: by its file, its name or its index."""
    entry = document[kind][index]
    uri = entry.get("uri")
    is_file = isinstance(uri, str) and not uri.lower().startswith("data:")
    return str((is_file and unquote(uri)) or entry.get("name") or f"{kind[:-1]} {index}")


def list_extension(document: Json, key: str, listed: bool) -> None:
    """Put the extension into "extensionsUsed" or "extensionsRequired", or take it out."""
    names = [name for name in document.get(key, []) if name != EXTENSION] + [EXTENSION] * listed
    if names:
        document[key] = names
    else:
        document.pop(key, None)
