"""The parts of a `filtered` stream: the table of maps, and the fields as a `filters` texture."""

from dataclasses import replace

from texcodec.material import table
from texcodec.models.protocol import syntax_of
from texcodec.stream import container, nested
from texcodec.stream.container import Stream
from texcodec.stream.fields import Fields


def texture_of(stream: Stream) -> Stream | None:
    """The fields as a texture with a channel for each; None if every channel is constant."""
    container.expect_parts(stream, *range(1, 1 + len(stream.header.codec.parts)))
    if not (fields := table.field_count(table.read(stream))):
        return None
    header = replace(stream.header, kind="filters", channels=fields)
    return replace(stream, header=header, parts=stream.parts[1:])


def read_fields(stream: Stream) -> Fields:
    texture = texture_of(stream)
    fields = texture and syntax_of("filters", stream.header.version).read_fields(texture)
    return {**nested.parse(nested.MAPS, stream), "texture": fields}
