"""Which images are the maps of one material, by their names and by the roles of `texcodec.toml`."""

from pathlib import PurePosixPath

from texcodec.building.config import matches
from texcodec.errors import InputError
from texcodec.material import download
from texcodec.material.names import read_names, starts

_MOST_IMAGES = 100
"""A folder with more is no material, even with its previews and its copies in other formats."""
_WORDS = {"packed": "orm", "data": "id"}
"""For the roles whose own names are not among their words."""


def given(path: PurePosixPath, roles: dict[str, str]) -> str | None:
    """The role of the last glob that matches the file's name, with or without its extension."""
    names = PurePosixPath(path.name), PurePosixPath(path.stem)
    found = [role for glob, role in roles.items() if any(matches(glob, name) for name in names)]
    return found[-1] if found else None


def renamed(
    paths: list[PurePosixPath], roles: dict[str, str]
) -> dict[PurePosixPath, PurePosixPath]:
    """Each path, under a name that tells its role: a word is added to one that tells another."""
    readings, result = read_names(path.stem for path in paths), {}
    for path in paths:
        role = given(path, roles)
        word = f"_{_WORDS.get(role, role)}" if role and role != readings[path.stem].role else ""
        result[path.with_stem(path.stem + word)] = path
    return result


def are_previews(paths: list[PurePosixPath], maps: list[PurePosixPath]) -> bool:
    """Whether these are pictures of the material that has these maps, as in `previews/`."""
    if not maps or len(paths) > _MOST_IMAGES:
        return False
    return not set(paths).intersection(download.without_previews(maps + paths))


def are_one_material(paths: list[PurePosixPath], roles: dict[str, str]) -> bool:
    """Whether a folder's images are plainly one material, so that none of them would be lost.

    It needs a colour or normals, a second role, and no image that is named after something else.
    """
    if len(paths) > _MOST_IMAGES:
        return False
    old = renamed(paths, roles)
    try:
        maps, further = download.choose(dict.fromkeys(old, 0))
    except InputError:
        return False
    found = {each.role for each in maps.values()}
    found |= {"colour" for each in further.values() if each.bare}
    if len(found) < 2 or found.isdisjoint(("colour", "normal")):
        return False
    stems = [path.stem for path in download.without_previews([*old]) if not given(old[path], roles)]
    readings = read_names(path.stem for path in old)
    named = [readings[stem] for stem in stems if readings[stem].role]
    others = [readings[stem] for stem in stems if not (readings[stem].role or readings[stem].bare)]
    # `diffuse_brick` and `normal_brick` have one name, and `metal_plate` another.
    names = {each.rest[-1:] if each.is_doubtful else each.before for each in named}
    name = next(iter(names), ())
    # Beside `tile_a`, the letter of `tile_d` is no role.
    has_words = all(len(each.rest[0]) > 1 for each in named)
    return (
        len(names) <= 1
        and set(named) <= set(maps.values())
        and all(name and has_words and starts(each.before, name) for each in others)
    )
