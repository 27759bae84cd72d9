"""From a stream of any kind to its `Content`, through the table of versions."""

from dataclasses import dataclass

from texcodec.decoder import texture
from texcodec.decoder.plane import Content
from texcodec.errors import InputError
from texcodec.stream.container import Stream
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import Bordered, Finite
from texcodec.tiling.view import View
from texcodec.versions import module_of
from texcodec.work import Work


@dataclass(frozen=True)
class _Photograph(Content):
    stream: Stream

    def grow(self, view: View, work: Work) -> Grown:
        header = self.stream.header
        codec = module_of(header.kind, header.version, "decoding")
        pixels = codec.decode(self.stream, view.seed, work)
        return Grown(Finite(Bordered(pixels), (header.height, header.width)))


def content_of(stream: Stream) -> Content:
    header = stream.header
    if header.holds == "detail":
        raise InputError("this stream is a detail layer; give it to add_detail with its base")
    if header.holds == "material":
        return module_of(header.kind, header.version, "decoding").unpack(stream)
    return _Photograph(stream) if header.holds == "photo" else texture.unpack(stream)
