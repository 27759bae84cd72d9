"""Materials: aligned maps, coded together as one texture of many channels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from texcodec.encoder import pieces as encoder
from texcodec.errors import BudgetError, InputError, damaged
from texcodec.files.arrays import from_codes, rescaled, squeezed, to_codes
from texcodec.options import Options
from texcodec.signal.sample import Sample
from texcodec.stream import container, nested
from texcodec.stream.container import MAX_CHANNELS, PIXEL_TYPES, Header, Stream
from texcodec.work import Work

_NORMAL_WORDS = {
    "normal",
    "normals",
    "normalgl",
    "normaldx",
    "normalmap",
    "norm",
    "nor",
    "nrm",
    "nml",
}
_COLOUR_WORDS = {"color", "colour", "basecolor", "albedo", "diffuse", "diff", "col"}
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_NAME = 200
_LEVEL = np.float32(0.03)
"""Below about this squared tilt a normal has no direction worth enlarging."""


@dataclass(frozen=True)
class Map:
    name: str
    channels: int
    pixel_type: str
    normal: bool
    grey_as_colour: bool
    """Stored as one channel, and given back as three."""


def _words(name: str) -> set[str]:
    parted = re.sub(r"([a-z])([A-Z])", r"\1 \2", name)
    return set(re.findall("[a-z]+", f"{name} {parted}".lower()))


def is_plain(name: str) -> bool:
    """Whether a name is safe as a file's, inside any folder of any system."""
    return (
        name.isprintable()
        and 0 < len(name.encode()) <= _LONGEST_NAME
        and not set(name) & set('/\\:*?"<>|')
        and not name.startswith(".")
        and not _RESERVED.fullmatch(name)
    )


def unit_normals(codes: np.ndarray, decoded: bool = False) -> np.ndarray:
    """A decode's tilt comes from its third channel, which knows how tilt goes with other maps."""
    out, half = codes.copy(), np.float32(np.iinfo(codes.dtype).max / 2)
    for top in range(0, len(codes), 64):
        vectors = codes[top : top + 64, :, :3] / half - 1
        if decoded:
            wanted, own = 1 - vectors[..., 2] ** 2, vectors[..., 0] ** 2 + vectors[..., 1] ** 2
            vectors[..., :2] *= np.sqrt((wanted + _LEVEL) / (own + _LEVEL))[..., None]
        vectors /= np.sqrt(np.einsum("...c,...c", vectors, vectors))[..., None]
        out[top : top + 64, :, :3] = np.round((vectors + 1) * half)
    return out


def common_shape(images: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    first = next(iter(images))
    for name, pixels in images.items():
        if pixels.shape[:2] != images[first].shape[:2]:
            sizes = [f"{n} is {images[n].shape[1]}x{images[n].shape[0]}" for n in (name, first)]
            raise InputError(f"{' and '.join(sizes)}; the maps must be of one size")
    return images[first].shape[:2]


def _described(images: Mapping[str, np.ndarray], normals: set[str]) -> list[Map]:
    """With the colour map first, since the models describe the other channels through it."""
    if unknown := normals - set(images):
        raise InputError(f"{min(unknown)!r} is marked as a normal map, but is not among the maps")
    maps = []
    for name, pixels in images.items():
        if not isinstance(name, str) or not is_plain(name):
            raise InputError(f"{name!r} cannot name a map; use a plain file name")
        if pixels.shape[2] > 4 or (name in normals and pixels.shape[2] < 3):
            raise InputError(
                f"{name} cannot have {pixels.shape[2]} channels; a map has up to 4, a normal map 3"
            )
        grey = (
            pixels.shape[2] == 3 and name not in normals and bool((pixels == pixels[..., :1]).all())
        )
        channels = 1 if grey else pixels.shape[2]
        normal = name in normals or (channels >= 3 and bool(_words(name) & _NORMAL_WORDS))
        maps.append(Map(name, channels, pixels.dtype.name, normal, grey))
    if (total := sum(own.channels for own in maps)) > MAX_CHANNELS:
        raise InputError(
            f"the maps have {total} channels; leave some out, to at most {MAX_CHANNELS}"
        )
    if len({own.name.casefold() for own in maps}) < len(maps):
        raise InputError("two maps' names differ only in case; rename one")
    return sorted(
        maps, key=lambda m: (m.channels < 3, not _words(m.name) & _COLOUR_WORDS, m.normal)
    )


def _table(maps: list[Map]) -> bytes:
    rows, before = [], b""
    for own in maps:
        name = own.name.encode()
        shared = next(
            (at for at in range(len(name)) if before[at : at + 1] != name[at : at + 1]), len(name)
        )
        bits = {
            **vars(own),
            "pixel_type": PIXEL_TYPES.index(own.pixel_type),
            "extra_channels": own.channels - 1,
        }
        rows.append({"bits": bits, "shared": shared, "rest": name[shared:]})
        before = name
    return nested.MATERIAL.build({"maps": rows})


def read_maps(stream: Stream) -> list[Map]:
    container.expect_parts(stream, 2)
    maps, name = [], b""
    for row in nested.parse(nested.MATERIAL, stream).maps:
        name, bits = name[: row.shared] + row.rest, row.bits
        text, channels = name.decode(errors="surrogateescape"), bits.extra_channels + 1
        if not is_plain(text):
            raise damaged("a map's name is not a plain file name")
        if (
            bits.pixel_type >= len(PIXEL_TYPES)
            or (bits.normal and channels < 3)
            or (bits.grey_as_colour and channels > 1)
        ):
            raise damaged("a map is of an impossible type")
        maps.append(
            Map(text, channels, PIXEL_TYPES[bits.pixel_type], bits.normal, bits.grey_as_colour)
        )
    if sum(own.channels for own in maps) != stream.header.channels:
        raise damaged("its maps do not add up to its channels")
    if len({own.name.casefold() for own in maps}) < len(maps):
        raise damaged("two maps have one name")
    return maps


def encode(
    images: Mapping[str, np.ndarray],
    normals: set[str],
    mask: np.ndarray | None,
    model: str,
    budget: int | None,
    options: Options,
    work: Work,
) -> bytes:
    if model == "cascade":
        raise InputError("cascade codes single textures; for a material use another model")
    maps = _described(images, normals)
    deep = any(own.pixel_type not in ("bool", "uint8") for own in maps)
    layers = []
    for own in maps:
        codes = rescaled(to_codes(images[own.name][..., : own.channels]), 65535 if deep else 255)
        layers.append(unit_normals(codes) if own.normal else codes)
    pixels, table = np.dstack(layers), _table(maps)
    header = Header(
        "material", pixels.shape[1], pixels.shape[0], pixels.shape[2], pixels.dtype.name
    )
    room = None if budget is None else container.room(header, budget, [table])
    try:
        texture = encoder.encode(
            Sample(pixels, mask), replace(header, kind=model), room, options, work
        )
    except BudgetError as error:
        smallest = len(container.pack(header, [table, bytes(error.smallest)]))
        raise BudgetError(budget or 0, smallest) from None
    return container.pack(header, [table, texture])


def separate(maps: list[Map], codes: np.ndarray) -> dict[str, np.ndarray]:
    found, first = {}, 0
    for own in maps:
        layer = codes[..., first : first + own.channels].repeat(
            3 if own.grey_as_colour else 1, axis=-1
        )
        found[own.name] = squeezed(from_codes(layer, own.pixel_type))
        first += own.channels
    return found


def finish(maps: list[Map], codes: np.ndarray) -> None:
    """Give the normals among decoded channels unit length, in place."""
    first = 0
    for own in maps:
        if own.normal:
            codes[..., first : first + 3] = unit_normals(codes[..., first : first + 3], True)
        first += own.channels
