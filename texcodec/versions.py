"""The kinds of stream in each format version, and the codec of each. This imports no NumPy."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Literal


@dataclass(frozen=True)
class Kind:
    holds: Literal["texture", "material", "photo", "detail"]
    codec: str | None = None
    """Its package in `texcodec`. None for a wrapper, which only adds a layer to other textures."""
    parts: tuple[str, ...] = ()
    """What `info` calls its parts, if it needs to read none. Else see `api.facts._contents`."""
    whole: bool = False
    """Whether a model grows the whole source, at the output's scale. The others make tiles."""
    statistical: bool = False
    """Whether a model stores statistics alone, and so can be steered and mixed."""
    portable: bool = False
    """Whether the C decoder reads it."""


FORMATS: dict[int, dict[str, Kind]] = {}
"""A released row never changes. The header holds a kind's place in its row."""
FORMATS[1] = {
    "ps": Kind("texture", "models.ps", ("statistics",), statistical=True),
    "hb": Kind("texture", "models.hb", ("histograms",), statistical=True),
    "dwt": Kind("texture", "models.dwt", ("bands",)),
    "tsvq": Kind("texture", "legacy.format_1.tsvq", ("codebooks",)),
    "hybrid": Kind("texture", "models.hybrid"),
    "wide": Kind("texture"),
    "material": Kind("material", "legacy.format_1.material"),
    "photo": Kind("photo", "legacy.format_1.photo"),
}
FORMATS[2] = FORMATS[1] | {
    "tsvq": Kind("texture", "models.tsvq", ("codebooks",)),
    "cascade": Kind("texture", "legacy.format_2.cascade", whole=True),
    "maps": Kind("material", "legacy.format_2.maps"),
    "detail": Kind("detail", "legacy.format_2.detail", ("strengths", "map")),
    "layered": Kind("photo", "photo"),
    "toned": Kind("texture"),
}
FORMATS[3] = FORMATS[2] | {
    "filters": Kind("texture", "models.filters", ("texture",), whole=True, portable=True),
    "filtered": Kind("material", "material.filtered", ("names", "texture"), portable=True),
    "detail": Kind("detail", "host.filters", ("filters",), portable=True),
}
FORMATS[4] = FORMATS[3] | {
    name: replace(FORMATS[3][name], parts=(*FORMATS[3][name].parts, "surface"))
    for name in ("filters", "filtered")
}

NEWEST = max(FORMATS)
OLDEST_WRITTEN = 2
"""The lowest version that a writer can be held to."""
WITH_SURFACE = 4
"""The first format version in which a surface may follow a `filters` payload."""
WITH_GROUPS = 4
"""The first in which that payload may have groups of planes, and step maps."""
KINDS = FORMATS[NEWEST]
MODELS = tuple(name for name, kind in KINDS.items() if kind.holds == "texture" and kind.codec)
TILE_MODELS = tuple(name for name in MODELS if not KINDS[name].whole)


def first_with(kind: str) -> int:
    """The lowest version that has this kind of stream."""
    return min(version for version, row in FORMATS.items() if kind in row)


def module_of(kind: str, version: int, name: str = "") -> Any:
    """Import a module of a kind's codec, such as "syntax"; or with no `name`, its package."""
    return import_module(f"texcodec.{FORMATS[version][kind].codec}.{name}".rstrip("."))
