"""Loading a material's images. A map's role comes from its name, checked against its pixels."""

import io
import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from texcodec.errors import InputError, warn
from texcodec.files import folders
from texcodec.files.reading import ImageLike, is_exr, read_stored
from texcodec.files.storage import naming, read_file, shown
from texcodec.files.stored import Stored, upright
from texcodec.limits import Limits
from texcodec.material import download
from texcodec.material.names import Reading, is_plain, read_names, udim_tiles
from texcodec.material.table import MOST_MAPS, Maps
from texcodec.signal.squares import has_patch

MaterialLike = Mapping[str, ImageLike] | str | os.PathLike[str]

COLOUR_ROLES = ("colour", "emission")
"""The roles whose values are colours. The others are data, and never take a transfer curve."""
_GREY_ROLES = ("height", "roughness", "gloss", "occlusion", "metalness")
"""A map that is named as one of these, but is not grey, is taken as packed."""
_PROBED_SIDE = 256
"""About how many pixels of each side are sampled to check a role."""
_GREY_WITHIN = 0.02
"""The mean difference between channels that compression can give a grey image."""
_UNIT_WITHIN = 0.3
"""How far compression and averaging take a normal's length from 1."""
_BACKGROUND_WITHIN = 0.06
"""How far compression moves a flat background, where -1..1 is the whole range."""
_FLAT_WITHIN = 2
"""The levels of 8 bits by which compression makes a constant image vary."""
_MOST_NAMED = 12
"""Files that are listed in the warning about those passed over."""


@dataclass(frozen=True)
class Loaded:
    """One map as it was read."""

    name: str
    role: str
    pixels: np.ndarray
    """(h, w, channels) of the image's own type."""
    exr: bool = False
    """It is to be written as EXR. If it is a colour, its values are linear."""
    orientation: object = None
    """The EXIF orientation of its file, which has not been applied."""


def unit_values(pixels: np.ndarray) -> np.ndarray:
    """float32, in which an integer type's range is 0..1."""
    peak = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    return pixels * np.float32(1 / peak) if peak > 1 else pixels.astype(np.float32)


def is_signed(pixels: np.ndarray) -> bool:
    """Whether a normal map holds -1..1, as only floats can."""
    if pixels.dtype.kind != "f":
        return False
    about_zero = np.nanmean(pixels[::3, ::3, :2], dtype=float) < 0.25
    return bool(about_zero and (np.nanmax(pixels[..., 2]) > 0.25 or not pixels[..., 2].any()))


def _probed(pixels: np.ndarray) -> np.ndarray:
    """(points, up to 3 channels): a sparse sample of the finite pixels, as `unit_values`."""
    steps = [side // _PROBED_SIDE | 1 for side in pixels.shape[:2]]
    values = unit_values(pixels[:: steps[0], :: steps[1], :3]).reshape(-1, min(pixels.shape[2], 3))
    return values[np.isfinite(values).all(axis=1)]


def is_background(vectors: np.ndarray) -> np.ndarray:
    """Which (..., 3) vectors are the black, white or mid-grey that bakers leave around islands."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    is_grey = np.maximum(np.abs(x - z), np.abs(y - z)) < _BACKGROUND_WITHIN
    return is_grey & ((np.abs(z) < _BACKGROUND_WITHIN) | (np.abs(z) > 1 - _BACKGROUND_WITHIN))


def _holds_normals(pixels: np.ndarray, named: bool) -> bool:
    """Whether the pixels are vectors out of the surface. The test is looser if `named` so."""
    if pixels.shape[2] < 3 or not len(values := _probed(pixels)):
        return False
    vectors = values if named and is_signed(pixels) else 2 * values - 1
    if named and not values[:, 2].any():  # x and y alone, as BC5 holds them
        return bool(np.abs(vectors[:, :2].mean(axis=0)).max() < 0.5)
    if named:
        inside = ~is_background(vectors)
        if not inside.any() or np.ptp(values[inside], axis=1).mean() <= _GREY_WITHIN:
            return False
        x, y, z = vectors[inside].mean(axis=0)
        return bool(z > max(abs(x), abs(y), 0.1))
    (x, y, z), lengths = vectors.mean(axis=0), np.linalg.norm(vectors, axis=1)
    return bool(max(abs(x), abs(y)) < 0.15 and z > 0.6 and np.abs(lengths - 1).mean() < 0.08)


def _is_grey(pixels: np.ndarray) -> bool:
    """Whether it is grey on the whole. That only tells a role: every channel is still kept."""
    if pixels.shape[2] < 3 or not len(values := _probed(pixels)):
        return True
    return bool(np.ptp(values, axis=1).mean() <= _GREY_WITHIN)


def has_hue(pixels: np.ndarray) -> bool:
    """Whether any pixel's red, green and blue differ."""
    others = (1, 2) if pixels.shape[2] >= 3 else ()
    return not all(np.array_equal(pixels[..., 0], pixels[..., k], True) for k in others)


def _has_patch_of_no_normals(pixels: np.ndarray) -> bool:
    squares = sum((2 * unit_values(pixels[..., k]) - 1) ** 2 for k in range(3))
    return has_patch(np.abs(np.sqrt(squares) - 1) > _UNIT_WITHIN)


def _checked_role(name: str, role: str | None, pixels: np.ndarray) -> str | None:
    """The role that the name gives, unless the pixels show another. None if neither tells."""
    # Normals are brought to unit length, so only a map that has them all over overrules its name.
    if (
        role not in (*COLOUR_ROLES, "data")
        and _holds_normals(pixels, role == "normal")
        and (role in (None, "normal") or not _has_patch_of_no_normals(pixels))
    ):
        return "normal"
    if role == "normal":
        fallback = "height" if _is_grey(pixels) else "data"
        message = (
            f"{name} is named as a normal map, but holds no normals; it is taken as {fallback}"
        )
        warn(message)
        return fallback
    return "packed" if role in _GREY_ROLES and not _is_grey(pixels) else role


def _with_blue(pixels: np.ndarray) -> np.ndarray:
    """Give two channels a third of zeros, if they are then the x and y of normals."""
    if pixels.shape[2] != 2 or np.nanmin(unit_values(pixels[..., 1])) >= 1:  # an opaque alpha
        return pixels
    padded = np.pad(pixels, ((0, 0), (0, 0), (0, 1)))
    return padded if _holds_normals(padded, named=True) else pixels


def _is_linear(stored: Stored) -> bool:
    """Whether its floats are amounts of light, by its format or by its profile."""
    if stored.linear or not stored.profile or stored.pixels.dtype.kind != "f":
        return stored.linear
    from texcodec.files.profiles import to_srgb

    grey = to_srgb(np.full((1, 1, stored.pixels.shape[2]), 0.5, np.float32), bytes(stored.profile))
    return bool(grey[0, 0, 0] > 0.7)


def _loaded(
    name: str, reading: Reading, image: ImageLike, normal: bool, may_be_colour: bool, limits: Limits
) -> Loaded:
    """Read one map's stored values, as an engine does: it applies no profile and no orientation.

    With `may_be_colour`, an image of no known role is the colour map, unless it is grey.
    """
    is_path = isinstance(image, str | os.PathLike)
    with naming(image) if is_path else nullcontext():
        if isinstance(image, str | os.PathLike):
            image = io.BytesIO(read_file(image))
        named_colour = reading.role in COLOUR_ROLES and not normal
        stored = read_stored(image, limits, raw=not named_colour)
        pixels = stored.values(colour=False)
        pixels = _with_blue(pixels) if normal or reading.role == "normal" else pixels
        if pixels.shape[2] > 4 or (normal and pixels.shape[2] < 3):
            raise InputError(
                f"{name} cannot have {pixels.shape[2]} channels; a map has up to 4, a normal map 3"
            )
        role = "normal" if normal else _checked_role(name, reading.role, pixels)
        if reading.is_doubtful and may_be_colour and role != "normal" and not _is_grey(pixels):
            role = None
        if role is None and may_be_colour and (reading.bare or has_hue(pixels)):
            role = "colour"
        exr = isinstance(image, io.BytesIO) and is_exr(image.getvalue())
        if role in COLOUR_ROLES:
            pixels, exr = stored.values(colour=True), _is_linear(stored)
    return Loaded(name, role or "data", pixels, exr, stored.orientation)


def _check_names(names: Iterable[object]) -> None:
    for name in names:
        if not isinstance(name, str) or not is_plain(name):
            raise InputError(f"{name!r} cannot name a map; use a plain file name")


def _from_mapping(
    images: Mapping[str, ImageLike], normals: set[str], limits: Limits
) -> list[Loaded]:
    if len(images) > MOST_MAPS:
        raise InputError(f"there are {len(images)} maps; leave some out, to at most {MOST_MAPS}")
    _check_names(images)
    if tiles := udim_tiles(images):
        warn(f"the maps are of the UDIM tiles {', '.join(tiles)}, but are taken as aligned")
    readings, maps = read_names(images), []
    may_be_colour = all(reading.role != "colour" for reading in readings.values())
    for name in sorted(images, key=lambda name: readings[name].layer):
        image = _loaded(name, readings[name], images[name], name in normals, may_be_colour, limits)
        by_name = readings[name].role
        if getattr(images, "by_slots", False) and image.role == "normal" != by_name:
            image = replace(image, role="packed" if by_name in _GREY_ROLES else by_name or "data")
        was_exr = isinstance(images, Maps) and name in images.exr and image.pixels.dtype.kind == "f"
        maps.append(replace(image, exr=True) if was_exr else image)
        may_be_colour &= image.role != "colour"
    return maps


def _from_folder(folder: folders.Folder, normals: set[str], limits: Limits) -> list[Loaded]:
    chosen, further = download.choose(folder.sizes)
    if len(chosen) > MOST_MAPS:
        raise InputError(f"it holds {len(chosen)} maps; leave some out, to at most {MOST_MAPS}")
    maps: dict[PurePosixPath, Loaded] = {}
    candidates = [*sorted(chosen.items(), key=lambda pair: pair[1].layer), *further.items()]
    for path, reading in candidates[:MOST_MAPS]:
        may_be_colour = all(other.role != "colour" for other in maps.values())
        with naming(path):
            _check_names([path.stem])
            data = io.BytesIO(folder.read(path))
            image = _loaded(path.stem, reading, data, path.stem in normals, may_be_colour, limits)
        shapes = [other.pixels.shape[:2] for other in maps.values()]
        # A picture of a sphere, named after the material alone, has transparent corners.
        cut_out = (
            image.pixels.shape[2] == 4 and not image.pixels[0, 0, 3] and not image.pixels[-1, -1, 3]
        )
        fits = image.pixels.shape[:2] in shapes or all(_is_flat(m.pixels) for m in maps.values())
        if path in chosen or (fits and not (reading.bare and cut_out)):
            maps[path] = image
            count = sum(each.pixels.size for each in maps.values()) // 4
            limits.check("source_pixels", count, f"a material of {4 * count} values")
    if others := sorted(folder.sizes.keys() - maps.keys()):
        named = ", ".join(map(shown, others[:_MOST_NAMED]))
        more = f" and {len(others) - _MOST_NAMED} more" if others[_MOST_NAMED:] else ""
        warn(f"passed over {named}{more}")
    return list(maps.values())


def names_of_normals(normals: object) -> set[str]:
    """Check a caller's `normals`: several names, one, or None."""
    if normals is None or isinstance(normals, str):
        return set() if normals is None else {normals}
    names = list(normals) if isinstance(normals, Iterable) else [normals]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"normals must be the names of maps, not {normals!r}")
    return set(map(str, names))


def load(material: MaterialLike, normals: set[str], limits: Limits) -> list[Loaded]:
    """Read images by name, a folder or a zip. The maps named in `normals` are normal maps."""
    if isinstance(material, str | os.PathLike):
        with naming(material), folders.opened(material, limits) as folder:
            maps = _from_folder(folder, normals, limits)
    elif isinstance(material, Mapping) and material:
        maps = _from_mapping(material, normals, limits)
    else:
        raise InputError(
            "a material is a folder, a zip, or a dict from names to images with at least one in it"
        )
    if unknown := normals - {image.name for image in maps}:
        raise InputError(f"{min(unknown)!r} is marked as a normal map, but is not among the maps")
    if len({image.name.casefold() for image in maps}) < len(maps):
        raise InputError("two maps' names differ only in case; rename one")
    return _aligned(maps)


def _is_flat(pixels: np.ndarray) -> bool:
    spans = pixels.max(axis=(0, 1)).astype(float) - pixels.min(axis=(0, 1))
    return bool(spans.max() <= _FLAT_WITHIN * (pixels.dtype == np.uint8))


def _largest(maps: list[Loaded]) -> Loaded:
    return max(maps, key=lambda image: image.pixels[..., 0].size)


def _misfit(maps: list[Loaded]) -> Loaded | None:
    """A map that lacks the proportions of the largest. A constant one has any, if it is smaller."""
    height, width = _largest(maps).pixels.shape[:2]
    for image in maps:
        tall, wide = image.pixels.shape[:2]
        skewed = abs(tall * width - wide * height) >= max(height, width)
        if tall > height or wide > width or (skewed and not _is_flat(image.pixels)):
            return image
    return None


def _aligned(maps: list[Loaded]) -> list[Loaded]:
    """Where proportions disagree, cut constant maps to size; then try the files' orientations."""
    if _misfit(maps) is None:
        return maps
    turned = [replace(image, pixels=upright(image.pixels, image.orientation)) for image in maps]
    for images in (maps, turned):
        flat = {image.name for image in images if _is_flat(image.pixels)}
        height, width, _ = _largest(
            [i for i in images if i.name not in flat] or images
        ).pixels.shape
        cut = [
            replace(i, pixels=i.pixels[:height, :width]) if i.name in flat else i for i in images
        ]
        if _misfit(cut) is None:
            return cut
    return maps


def largest_shape(maps: list[Loaded]) -> tuple[int, int]:
    """The height and width of the largest map, whose proportions the others must have."""
    height, width = (largest := _largest(maps)).pixels.shape[:2]
    if image := _misfit(maps):
        tall, wide = image.pixels.shape[:2]
        raise InputError(
            f"{image.name} is {wide}x{tall} and {largest.name} is {width}x{height}; "
            "the maps must have the same proportions"
        )
    return height, width
