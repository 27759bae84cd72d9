"""A stream's table of maps, and where each of their channels comes from. It imports no NumPy.

A *field* is a channel that is stored. The others are constant, or copies of a field.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import TYPE_CHECKING, Any

from texcodec.errors import damaged
from texcodec.material.names import ROLES, is_plain, read_name
from texcodec.stream import container, nested
from texcodec.stream.container import MAX_CHANNELS, PIXEL_TYPES, Stream

if TYPE_CHECKING:
    import numpy as np

MOST_MAPS = 32
_PART_COUNTS = {"material": (2,), "maps": (1, 3)}
"""By kind, where the count does not follow from the payload."""


@dataclass(frozen=True)
class Channel:
    """Where a map's channel comes from: a field, that field inverted, or a constant."""

    field: int | None
    inverted: bool = False
    constant: int = 0
    """A 16-bit code value, where there is no field."""


@dataclass(frozen=True)
class Map:
    """One row of the table."""

    name: str
    role: str
    pixel_type: str
    channels: tuple[Channel, ...]
    grey_as_colour: bool = False
    """Stored as one channel, and given back as three."""
    size: tuple[int, int] | None = None
    """Width and height, if it is smaller than the largest map."""
    span: tuple[float, float] | None = None
    """Of a float map: the values of the least and the largest code, if they are not 0 and 1."""
    exr: bool = False
    """It came as an EXR file, or as other linear floats if it is a colour."""

    @property
    def format(self) -> str:
        """The extension that it is written with by default."""
        if self.exr:
            return "exr"
        return "tif" if self.span and (self.span[0] < 0 or self.span[1] > 1) else "png"


class Maps(dict[str, "np.ndarray"]):
    """A material's images by name. Arrays cannot show which came as EXR, so this remembers it."""

    def __init__(
        self, images: Mapping[str, "np.ndarray"], exr: Iterable[str] = (), by_slots: bool = False
    ) -> None:
        super().__init__(images)
        self.exr = frozenset(exr)
        self.by_slots = by_slots
        """Whether the names are those of a scene's slots, so that no pixels make a map normals."""

    def copy(self) -> "Maps":
        return Maps(self, self.exr, self.by_slots)


def channel_count(maps: list[Map]) -> int:
    return sum(len(map_.channels) for map_ in maps)


def field_count(maps: list[Map]) -> int:
    fields = [channel.field for map_ in maps for channel in map_.channels]
    return max((field + 1 for field in fields if field is not None), default=0)


def fits_format_1(maps: list[Map]) -> bool:
    """Whether the table of format 1 can describe these maps."""
    plain = not any(map_.size or map_.span or map_.exr for map_ in maps)
    return plain and channel_count(maps) <= MAX_CHANNELS


def role_in_format_1(name: str, is_normal: bool) -> str:
    """Its table marks only the normal maps, so the other roles go by the names."""
    role = read_name(name).role
    return "normal" if is_normal else "data" if role in (None, "normal") else str(role)


def build(maps: list[Map], kind: str) -> bytes:
    """The table's bytes, for a stream of this kind. Only "material" has the table of format 1."""
    rows, previous_name = [], b""
    for map_ in maps:
        name, sources = map_.name.encode(), map(vars, map_.channels)
        shared = max(at for at in range(len(name) + 1) if previous_name.startswith(name[:at]))
        bits = vars(map_) | {
            "pixel_type": PIXEL_TYPES.index(map_.pixel_type),
            "extra_channels": len(map_.channels) - 1,
            "normal": map_.role == "normal",
            "role": ROLES.index(map_.role),
            "has_size": bool(map_.size),
            "has_span": bool(map_.span),
        }
        channels = [{**row, "has_field": row["field"] is not None} for row in sources]
        fields = {**bits, "shared": shared, "rest": name[shared:], "channels": channels}
        rows.append(vars(map_) | fields)
        previous_name = name
    return (nested.MATERIAL if kind == "material" else nested.MAPS).build({"maps": rows})


def _of_format_1(row: Any, name: str, first: int) -> Map:
    role = role_in_format_1(name, row.normal)
    channels = tuple(Channel(first + k) for k in range(row.extra_channels + 1))
    return Map(name, role, PIXEL_TYPES[row.pixel_type], channels, row.grey_as_colour)


def _of_format_2(row: Any, name: str, largest: tuple[int, int]) -> Map:
    size, span = row.size and tuple(row.size), row.span and tuple(row.span)
    pixel_type = PIXEL_TYPES[row.pixel_type]
    if (
        row.role >= len(ROLES)
        or (size and not (0 < size[0] <= largest[0] and 0 < size[1] <= largest[1]))
        or (span and not (all(map(isfinite, span)) and pixel_type.startswith("float")))
        or (span and pixel_type == "float16" and max(map(abs, span)) > 65504)
    ):
        raise damaged("a map has an impossible role, size or range")
    channels = tuple(
        Channel(channel.field, bool(channel.inverted), channel.constant or 0)
        for channel in row.channels
    )
    return Map(name, ROLES[row.role], pixel_type, channels, row.grey_as_colour, size, span, row.exr)


def read(stream: Stream) -> list[Map]:
    """Parse a stream's table, and check it against the header and the parts."""
    header, maps, name = stream.header, list[Map](), b""
    is_format_1 = header.kind == "material"
    if counts := _PART_COUNTS.get(header.kind):
        container.expect_parts(stream, *counts)
    for row in nested.parse(nested.MATERIAL if is_format_1 else nested.MAPS, stream).maps:
        name = name[: row.shared] + row.rest
        if not is_plain(text := name.decode(errors="surrogateescape")):
            raise damaged("a map's name is not a plain file name")
        if row.pixel_type >= len(PIXEL_TYPES):
            raise damaged("a map is of an impossible type")
        if is_format_1:
            map_ = _of_format_1(row, text, channel_count(maps))
        else:
            map_ = _of_format_2(row, text, header.size)
        if len(map_.channels) < 3 * (map_.role == "normal") or (
            map_.grey_as_colour and map_.channels[1:]
        ):
            raise damaged("a map is of an impossible type")
        maps.append(map_)
    total, fields = channel_count(maps), field_count(maps)
    if header.channels != (total if is_format_1 else min(total, MAX_CHANNELS)):
        raise damaged("its maps do not add up to its channels")
    if len(maps) > MOST_MAPS or fields > MAX_CHANNELS or bool(fields) != (len(stream.parts) > 1):
        raise damaged("its maps do not fit its parts")
    if len({map_.name.casefold() for map_ in maps}) < len(maps):
        raise damaged("two maps have one name")
    return maps
