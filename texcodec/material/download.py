"""Choosing a material's maps among the files of a downloaded folder or zip."""

from collections import defaultdict
from itertools import combinations
from pathlib import PurePosixPath

from texcodec.errors import InputError
from texcodec.files.storage import shown
from texcodec.material.names import (
    Reading,
    read_names,
    starts,
    stated_size,
    telling_words,
    udim_tiles,
    words_of,
)

_EXTENSIONS = (
    ".exr", ".png", ".tif", ".tiff", ".npy", ".tga", ".bmp", ".ppm", ".pgm", ".pnm", ".qoi",
    ".dds", ".webp", ".avif", ".jp2", ".j2k", ".jpf", ".jpx", ".jpg", ".jpeg", ".jpe", ".jfif",
    ".gif", ".pbm",
)  # fmt: skip
"""Of images. Where one map comes in two formats, the earlier is taken."""
_PREVIEWS = {"preview", "previews", "thumb", "thumbs", "thumbnail", "thumbnails", "render",
             "renders", "sphere", "icon", "screenshot"}  # fmt: skip
"""Words that mark a picture of the material, which is not a map."""


def is_image_name(name: str) -> bool:
    return name.lower().endswith(_EXTENSIONS)


def without_previews(images: list[PurePosixPath]) -> list[PurePosixPath]:
    """Leave out the paths with a word such as "render", unless the maps all have it too."""
    marks = {path: _PREVIEWS.intersection(words_of(str(path))) for path in images}
    readings = read_names(path.stem for path in images)
    named = [marks[path] for path in images if readings[path.stem].role]
    own = min(named, key=len, default=set[str]())
    return [path for path in images if marks[path] <= own]


def _check_one_material(maps: dict[PurePosixPath, Reading]) -> None:
    """Raise `InputError` if the names suggest that the maps belong to two materials."""
    if tiles := udim_tiles(path.stem for path in maps):
        raise InputError(
            f"it holds several UDIM tiles, {tiles[0]} and {tiles[1]} among them; "
            "put each tile's maps in a folder of their own, or name one's maps"
        )
    groups: dict[tuple[tuple[str, ...], ...], list[PurePosixPath]] = defaultdict(list)
    for path, reading in maps.items():
        groups[telling_words(str(path.parent)), reading.before].append(path)
    for (one, first), (other, second) in combinations(groups.items(), 2):
        shared = {maps[path].role for path in first} & {maps[path].role for path in second}
        related = starts(one[1], other[1]) or starts(other[1], one[1])
        if "colour" in shared or (not related and (shared or min(len(first), len(second)) > 1)):
            raise InputError(
                f"it holds two materials, those of {shown(first[0])} and {shown(second[0])}; "
                "put each in a folder of its own, or name one's maps"
            )


def _one_of_each(
    maps: dict[PurePosixPath, Reading], sizes: dict[PurePosixPath, int]
) -> list[PurePosixPath]:
    """One path for each map: that of the largest stated size, the best format, the most bytes."""
    copies = defaultdict[tuple[str, ...], list[PurePosixPath]](list)
    for path, reading in maps.items():
        rest = [word for word in reading.rest if not (word.isdigit() and len(word) > 2)]
        copies[(*reading.before, *rest)].append(path)

    def best(paths: list[PurePosixPath]) -> PurePosixPath:
        sides = {path: stated_size(str(path)) for path in paths}
        known = all(sides.values())
        return max(
            sorted(paths),
            key=lambda p: (sides[p] * known, -_EXTENSIONS.index(p.suffix.lower()), sizes[p]),
        )

    return [best(paths) for paths in copies.values()]


def choose(
    sizes: dict[PurePosixPath, int],
) -> tuple[dict[PurePosixPath, Reading], dict[PurePosixPath, Reading]]:
    """Return the maps, and further images that count as maps if their shapes match.

    `sizes` gives each file's length in bytes.
    """
    paths = without_previews(sorted(path for path in sizes if is_image_name(path.name)))
    readings = read_names(path.stem for path in paths)
    images = {path: readings[path.stem] for path in paths}
    maps = {path: reading for path, reading in images.items() if reading.role}
    if not maps:
        what = "no image whose name tells its role" if images else "no maps"
        raise InputError(
            f"it holds {what}; a material needs images such as rock_color.png and rock_normal.png"
        )
    _check_one_material(maps)
    has_colour = any(reading.role == "colour" for reading in maps.values())
    prefix = min((reading.before for reading in maps.values()), key=len)
    further = {
        path: reading
        for path, reading in images.items()
        if not reading.role
        and (not has_colour if reading.bare else prefix and starts(reading.before, prefix))
    }
    return (
        {path: maps[path] for path in sorted(_one_of_each(maps, sizes))},
        {path: further[path] for path in _one_of_each(further, sizes)},
    )
