"""What a stream is, without decoding it. This imports no NumPy, so that it starts quickly."""

from dataclasses import dataclass, field
from typing import Any

from texcodec.errors import InputError
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.material import table
from texcodec.options import HOSTS
from texcodec.stream import container, nested
from texcodec.stream.container import Stream
from texcodec.versions import module_of

_BITS = {"bool": 1, "uint8": 8, "uint16": 16, "float16": 16, "float32": 32, "float64": 64}
"""Bits in one value of each pixel type."""


@dataclass(frozen=True)
class Info:
    """What `info` says of a stream.

    >>> facts = texcodec.info(texcodec.encode(gravel, model="hb"))
    >>> facts.size, facts.channels, facts.dtype
    ((64, 64), 1, 'uint8')
    >>> list(facts.parts), sum(facts.parts.values()) == facts.bytes
    (['container', 'histograms'], True)
    """

    kind: str
    """One of texture, material, photo and detail."""
    model: str
    """The texture's model; the same as `kind` for a photograph or a detail layer."""
    width: int
    height: int
    channels: int
    """Of the source; for a material, of all its maps together."""
    dtype: str
    """The NumPy name of the source's pixel type."""
    bytes: int
    """The length of the stream."""
    parts: dict[str, int]
    """Bytes by part. They sum to `bytes`."""
    ratio: float
    """The source's raw size over `bytes`."""
    choices: dict[str, Any]
    """What else the encoder chose: the structure, a wide layer, a host codec."""
    version: int = 1
    """The version of the format that the stream is written in."""
    roles: dict[str, str] = field(default_factory=dict)
    """The role of each of a material's maps, by name."""
    formats: dict[str, str] = field(default_factory=dict)
    """The extension that each of those maps is written with by default."""
    portable: bool = False
    """Whether the C decoder and the JavaScript module read the stream."""
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The least and the largest value of each float map that has a range other than 0..1."""
    endless: bool = False
    """Whether the stream holds a surface, so that C, the browser and a shader draw it endless."""

    @property
    def size(self) -> tuple[int, int]:
        """The source's (width, height)."""
        return self.width, self.height


def opened(data: bytes, limits: Limits) -> Stream:
    """Check a caller's bytes as a stream, and split them into a header and parts."""
    require_limits(limits)
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a stream is bytes, not {type(data).__name__}; read the file first")
    return container.unpack(bytes(data), limits)


def _contents(stream: Stream) -> tuple[str, dict[str, int], dict[str, Any]]:
    """Return the model, the bytes of each named part and the choices, through any inner streams.

    A codec whose parts the table of versions does not name has this function in its package.
    """
    kind, sizes = stream.header.kind, [len(part) for part in stream.parts]
    if kind == "photo":
        host = HOSTS[nested.parse(nested.PHOTO, stream).host]
        choices = {"host": host, "textures": max(len(sizes) - 2, 0)}
        return kind, {"base": sizes[0], "map": sum(sizes[1:2]), "textures": sum(sizes[2:])}, choices
    if kind == "layered":
        fields = nested.layered_fields(stream)
        # The names are those of format 1. The detail layer counts as the one texture.
        host = HOSTS[fields.host]
        choices = {"host": host, "textures": len(sizes) - 1, "film_grain": fields.grain}
        return "photo", {"base": sizes[0], "map": 0, "textures": sum(sizes[1:])}, choices
    if kind == "maps":
        if len(sizes) == 1:
            return "constant", {"names": sizes[0]}, {}
        model, parts, choices = _contents(nested.inner(stream, 2))
        return model, {"names": sizes[0], "prediction": sizes[1], **parts}, choices
    if kind in ("toned", "material"):
        container.expect_parts(stream, 2)
        model, parts, choices = _contents(nested.inner(stream, 1))
        return model, {"tone" if kind == "toned" else "names": sizes[0], **parts}, choices
    if kind == "wide":
        scale = 1 << nested.wide_fields(stream).scale
        model, parts, choices = _contents(nested.inner(stream, 1))
        parts["wide features"], choices["wide_scale"] = sizes[0] + sizes[2], scale
        return model, parts, choices
    if names := stream.header.codec.parts:
        return "filters" if kind == "filtered" else kind, container.part_sizes(stream, *names), {}
    return module_of(kind, stream.header.version).contents(stream)


def info(data: bytes, *, limits: Limits = DEFAULT_LIMITS) -> Info:
    """Check a stream's length and checksum, and say what it holds, without decoding it.

    Args:
        data: A stream of any kind.
        limits: Bounds on what is read.

    Returns:
        An `Info`. For every field of the stream, use `parse`.

    Raises:
        InputError: `data` is not bytes.
        StreamError: The bytes are no stream, are damaged, or are of a newer version.
        LimitError: The stream, or the source that it declares, is larger than `limits` allow.

    >>> data = texcodec.encode(gravel, model="hb")
    >>> facts = texcodec.info(data)
    >>> facts.kind, facts.model, facts.bytes == len(data)
    ('texture', 'hb', True)
    """
    stream = opened(data, limits)
    header, maps = stream.header, table.read(stream) if stream.header.holds == "material" else []
    model, parts, choices = _contents(stream)
    channels = table.channel_count(maps) or header.channels
    raw = header.width * header.height * channels * _BITS[header.pixel_type] / 8
    return Info(
        kind=header.holds,
        model=model,
        width=header.width,
        height=header.height,
        channels=channels,
        dtype=header.pixel_type,
        bytes=len(data),
        parts={"container": len(data) - sum(parts.values()), **parts},
        ratio=raw / len(data),
        choices=choices,
        version=header.version,
        roles={entry.name: entry.role for entry in maps},
        formats={entry.name: entry.format for entry in maps},
        portable=header.codec.portable,
        spans={entry.name: entry.span for entry in maps if entry.span},
        endless="surface" in parts,
    )
