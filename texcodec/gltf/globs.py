"""The materials and images that the globs of `keep`, `budgets` and `endless` name."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from posixpath import basename
from typing import TypeVar

from texcodec.api import arguments
from texcodec.errors import InputError
from texcodec.files.storage import shown
from texcodec.gltf.document import Json, entries, name_of
from texcodec.gltf.slots import Picture

_Named = TypeVar("_Named")
_MOST_LISTED = 40
"""Names in an error."""


def globs_of(value: object, argument: str) -> list[str]:
    """Check a caller's list of globs. One string is a list of one."""
    value = [] if value is None else [value] if isinstance(value, str) else value
    globs = list(value) if isinstance(value, Iterable) else [None]
    if not all(isinstance(glob, str) for glob in globs):
        raise InputError(f"{argument} must be a list of names or globs, such as ['wall*']")
    return list(map(str, globs))


def budgets_of(value: object) -> dict[str, int]:
    """Check a caller's bytes for each glob."""
    value = {} if value is None else value
    if not isinstance(value, Mapping) or not all(isinstance(glob, str) for glob in value):
        raise InputError("budgets must be a dict from globs to bytes, such as {'wall*': 9000}")
    return {glob: arguments.whole(n, f"the budget of {glob!r}", 0) for glob, n in value.items()}


def _matching(glob: str, names: dict[_Named, list[str]], argument: str, what: str) -> list[_Named]:
    """Those that have a name which the glob matches or equals. There must be one."""
    found = [
        each
        for each, own in names.items()
        if any(name == glob or fnmatchcase(name, glob) for name in own)
    ]
    if not found:
        known = list(dict.fromkeys(repr(name) for own in names.values() for name in own))
        more = f" and {len(known) - _MOST_LISTED} more" * (len(known) > _MOST_LISTED)
        listed = shown(", ".join(known[:_MOST_LISTED])) or "none"
        raise InputError(f"{argument} {glob!r} matches no {what}; the scene has {listed}{more}")
    return found


def materials(document: Json, glob: str, argument: str) -> list[int]:
    """The indices of the materials that a glob of this argument matches."""
    count = len(entries(document, "materials"))
    names = {index: [name_of(document, "materials", index)] for index in range(count)}
    return _matching(glob, names, argument, "material")


def _names(document: Json, picture: Picture) -> list[str]:
    """Its files, with and without their folders; its images' names; its materials and slots."""
    files = [name_of(document, "images", index) for index in picture.images]
    labels = [document["images"][index].get("name") for index in picture.images]
    names = [*files, *map(basename, files), *(str(label) for label in labels if label)]
    names += [name_of(document, "materials", use.material) for use in picture.uses]
    return names + [use.slot for use in picture.uses]


def keep(document: Json, pictures: list[Picture], globs: list[str]) -> None:
    """Let the pictures that the globs match stay as they came."""
    names: dict[Picture | None, list[str]] = {each: _names(document, each) for each in pictures}
    # To name a material that has no image is no mistake.
    count = len(entries(document, "materials"))
    names[None] = [name_of(document, "materials", index) for index in range(count)]
    for glob in globs:
        for picture in filter(None, _matching(glob, names, "keep", "image, material or slot")):
            picture.reason = "as asked"
