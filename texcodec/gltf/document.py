"""A scene's JSON, and checked ways into it. What is not asked for is left as it is."""

import json
import os
import re
from dataclasses import dataclass
from math import isfinite
from typing import Any
from urllib.parse import unquote

from texcodec.errors import InputError

EXTENSION = "TEXCODEC_texture"
MEDIA_TYPE = "image/x-texcodec"
_UNMOVED = {"offset": [0, 0], "rotation": 0, "scale": [1, 1]}

Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Use:
    """One slot of one material."""

    material: int
    slot: str
    info: Json
    """The slot's object, which names the texture."""
    unknown: str | None
    """The extension that the slot is in, if we do not know it."""

    @property
    def placement(self) -> list[object]:
        """The set of texture coordinates by which it reads its texture, and their transform."""
        transform = child(child(self.info, "extensions"), "KHR_texture_transform")
        defaults = {"texCoord": self.info.get("texCoord", 0), **_UNMOVED}
        return [transform.get(key, default) for key, default in defaults.items()]


def damaged(cause: str) -> InputError:
    return InputError(f"the scene is damaged ({cause}); export or copy it again")


@dataclass(frozen=True)
class _Huge:
    """A number that no float holds, as it was written."""

    text: str


def _float(text: str) -> float | _Huge:
    return value if isfinite(value := float(text)) else _Huge(text)


def parsed(text: bytes) -> Json:
    try:
        document = json.loads(text.rstrip(b"\0"), parse_float=_float)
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
    # json writes no raw text, so such a number goes in as a marked string, and loses its quotes.
    mark = os.urandom(16).hex()
    text = json.dumps(
        document, ensure_ascii=False, separators=(",", ":"), default=lambda huge: mark + huge.text
    )
    text = re.sub(f'"{mark}([^"]*)"', r"\1", text)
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


def factor(holder: Json, key: str, default: float) -> float:
    """The size of the number under `key`, or of a list's largest. Viewers bear with nonsense."""
    values = value if isinstance(value := holder.get(key), list) else [value]
    sizes = [abs(each) for each in values if isinstance(each, int | float) and abs(each) < 1e9]
    return max(sizes, default=default)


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


def uses_of(document: Json, material: int) -> list[Use]:
    """The slots of a material that hold a texture."""
    uses: list[Use] = []
    waiting: list[tuple[str, object, str | None]] = [("", document["materials"][material], None)]
    while waiting:
        key, value, unknown = waiting.pop()
        if isinstance(value, list):
            waiting += [(key, each, unknown) for each in value]
        elif not isinstance(value, dict) or key == "extras":
            continue
        elif "index" in value and key.endswith("Texture"):
            uses.append(Use(material, key, value, unknown))
        else:
            for name, each in value.items():
                foreign = key == "extensions" and not name.startswith("KHR_materials_")
                waiting.append((name, each, unknown or (name if foreign else None)))
    return uses


def list_extension(document: Json, key: str, listed: bool, extension: str = EXTENSION) -> None:
    """Put an extension into "extensionsUsed" or "extensionsRequired", or take it out."""
    names = [name for name in document.get(key, []) if name != extension] + [extension] * listed
    if names:
        document[key] = names
    else:
        document.pop(key, None)
