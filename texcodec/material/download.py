"""The maps among the files of a download."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from pathlib import PurePosixPath

from texcodec.errors import InputError
from texcodec.files.storage import shown
from texcodec.material.names import Reading, read_name, words_of

_EXTENSIONS = (
    ".exr", ".png", ".tif", ".tiff", ".npy", ".tga", ".bmp", ".ppm", ".pgm", ".pnm", ".qoi",
    ".dds", ".webp", ".avif", ".jp2", ".jpg", ".jpeg", ".gif",
)  # fmt: skip
"""Of images. Where one map comes in two formats, the earlier is taken."""
_PREVIEWS = {"preview", "previews", "thumb", "thumbs", "thumbnail", "thumbnails", "render",
             "renders", "sphere", "icon", "screenshot"}  # fmt: skip
_FILLERS = re.compile(r"\d+k|\d{3,}|jpg|png|exr")
"""Words that tell only a size or a format."""


def is_image_name(name: str) -> bool:
    return name.lower().endswith(_EXTENSIONS)


def _without_fillers(words: Iterable[str]) -> tuple[str, ...]:
    return tuple(word for word in words if not _FILLERS.fullmatch(word))


def _starts(words: tuple[str, ...], start: tuple[str, ...]) -> bool:
    return words[: len(start)] == start


def _is_preview(path: PurePosixPath, others: list[Reading]) -> bool:
    """By a word such as "preview", unless the material's own name has it too."""
    own = set(words_of(str(path.with_suffix("")))) & _PREVIEWS
    return bool(own) and not (others and all(own & set(other.before) for other in others))


def _check_one_material(maps: dict[PurePosixPath, Reading]) -> None:
    groups: dict[tuple[PurePosixPath, tuple[str, ...]], list[PurePosixPath]] = defaultdict(list)
    for path, reading in maps.items():
        groups[path.parent, reading.before].append(path)
    for (one, first), (other, second) in combinations(groups.items(), 2):
        shared = {maps[path].role for path in first} & {maps[path].role for path in second}
        related = _starts(one[1], other[1]) or _starts(other[1], one[1])
        if "colour" in shared or (not related and (shared or min(len(first), len(second)) > 1)):
            raise InputError(
                f"it holds two materials, those of {shown(first[0])} and {shown(second[0])}; "
                "put each in a folder of its own, or name one's maps"
            )


def _one_of_each(
    maps: dict[PurePosixPath, Reading], sizes: dict[PurePosixPath, int]
) -> list[PurePosixPath]:
    """Without the same map in a worse format, or at a smaller size."""
    best: dict[tuple[str, ...], PurePosixPath] = {}
    for path in sorted(maps, key=lambda own: (_EXTENSIONS.index(own.suffix.lower()), -sizes[own])):
        best.setdefault(maps[path].before + _without_fillers(maps[path].rest), path)
    return list(best.values())


def choose(
    sizes: dict[PurePosixPath, int],
) -> tuple[list[PurePosixPath], list[PurePosixPath]]:
    """From files and their bytes: the maps, and the images that are maps if their sizes agree."""
    images = {path: read_name(path.stem) for path in sizes if is_image_name(path.name)}
    named = [own for own in images.values() if own.role and own.before]
    images = {path: own for path, own in images.items() if not _is_preview(path, named)}

    def names_a_material(path: PurePosixPath) -> bool:
        """As `Metal032.png` does beside `Metal032_1K_Color.png`."""
        words = words_of(path.stem)
        return any(_starts(own.before, words) for own in named)

    def is_in_a_name(own: Reading) -> bool:
        """Whether its telling word is only part of the material's name, as in `metal_plate_id`."""
        words = own.before + own.rest
        return any(len(o.before) > len(own.before) and _starts(words, o.before) for o in named)

    maps = {
        path: own
        for path, own in images.items()
        if own.role and not names_a_material(path) and not is_in_a_name(own)
    }
    if not maps:
        found = "no image whose name tells its role" if images else "no maps"
        raise InputError(
            f"it holds {found}; a material needs images such as rock_color.png and rock_normal.png"
        )
    _check_one_material(maps)
    chosen = sorted(_one_of_each(maps, sizes))
    stems, has_colour = {path.stem for path in chosen}, "colour" in {m.role for m in maps.values()}
    prefix = min((own.before for own in maps.values()), key=len)
    further = {
        path.stem: path
        for path in sorted(images.keys() - maps.keys())
        if path.stem not in stems
        and (
            not has_colour
            if names_a_material(path)
            else prefix and _starts(words_of(path.stem), prefix)
        )
    }
    return chosen, list(further.values())
