"""A parsed `filtered` stream, and the steps from its fields to its maps."""

from dataclasses import dataclass, replace

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Box, Shape
from texcodec.decoder import texture
from texcodec.decoder.plane import Content
from texcodec.decoder.texture import Texture
from texcodec.material import channels, table
from texcodec.material.channels import Constant, MapsPlane
from texcodec.material.filtered import syntax
from texcodec.material.table import Map
from texcodec.models.filters.arranging import SurfacePlane
from texcodec.models.filters.native import ALL_CHANNELS
from texcodec.models.filters.opening import NativePlane
from texcodec.stream.container import Header, Stream
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import Plane
from texcodec.tiling.view import View
from texcodec.work import Work

_INTEGER_BITS = {"bool": 8, "uint8": 8, "uint16": 16}


@dataclass(frozen=True)
class _Channels:
    """The plane of all the maps' channels, from that of the fields."""

    fields: Plane
    maps: list[Map]

    def render(self, box: Box, work: Work) -> np.ndarray:
        fields = self.fields.render(box, work)
        out = np.empty((*box[2:], table.channel_count(self.maps)), fields.dtype)
        channels.write_channels(self.maps, list(np.moveaxis(fields, 2, 0)), out)
        return out


@dataclass(frozen=True)
class _NativeMaps(MapsPlane):
    """The same where the C decoder may write the maps."""

    fields: NativePlane | SurfacePlane
    header: Header
    whole: Shape | None
    maps: list[Map]

    def render(self, box: Box, work: Work) -> np.ndarray:
        if not self.fields.holds(box):
            return _Channels(self.fields, self.maps).render(box, work)
        return self.fields.images(box, [(ALL_CHANNELS, self.header.peak.bit_length())], work)[0]

    def separated(self, box: Box, work: Work) -> dict[str, np.ndarray]:
        if not self.fields.holds(box):
            return channels.separated(
                self.maps, self.header, self.render(box, work), box, self.whole
            )
        bits = self.header.peak.bit_length()
        depths = [_INTEGER_BITS.get(map_.pixel_type, bits) for map_ in self.maps]
        return channels.images_of(self.maps, self.fields.images(box, list(enumerate(depths)), work))


@dataclass(frozen=True)
class Material(Content):
    maps: list[Map]
    fields: Texture

    @property
    def is_whole(self) -> bool:
        return True

    @property
    def cost(self) -> Cost:
        return self.fields.cost

    def grow(self, view: View, work: Work) -> Grown:
        return self.fields.grow(view, work)

    def finish(self, plane: Plane, view: View) -> Plane:
        is_exact = isinstance(plane, SurfacePlane) and (view.output is None or all(plane.loops))
        if isinstance(plane, NativePlane) or (isinstance(plane, SurfacePlane) and is_exact):
            return _NativeMaps(plane, self.fields.parameters.stream.header, view.output, self.maps)
        return _Channels(plane, self.maps)


def unpack(stream: Stream) -> Constant | Material:
    maps, fields = table.read(stream), syntax.texture_of(stream)
    if fields is None:
        return Constant(stream.header, maps)
    parsed = texture.unpack(fields)
    return Material(maps, replace(parsed, parameters=replace(parsed.parameters, lit=False)))
