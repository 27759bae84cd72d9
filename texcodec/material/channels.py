"""From a material's fields to the channels of all its maps, and from those to its images."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from texcodec.datatypes import Box, Shape
from texcodec.decoder.plane import Content
from texcodec.files.arrays import from_codes, rescaled, squeezed
from texcodec.material.table import Map, Maps, channel_count
from texcodec.stream.container import Header
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import Finite
from texcodec.tiling.view import View
from texcodec.work import Work

_HALF = Fraction(1, 2)


def normalise(maps: list[Map], fields: list[np.ndarray], peak: int) -> None:
    """In the list of (h, w) `fields`, replace those of normals by ones of unit length."""
    triples = {tuple(c.field for c in map_.channels[:3]) for map_ in maps if map_.role == "normal"}
    for triple in sorted([field for field in xyz if field is not None] for xyz in triples):
        if len(triple) == 3:
            x, y, z = (fields[field] * np.float32(2 / peak) - 1 for field in triple)
            factors = np.float32(peak / 2) / np.sqrt(x * x + y * y + z * z + np.float32(1e-12))
            for field, part in zip(triple, (x, y, z), strict=True):
                fields[field] = (part * factors + np.float32(peak / 2 + 0.5)).astype(
                    np.min_scalar_type(peak)
                )


def write_channels(maps: list[Map], fields: Sequence[np.ndarray], out: np.ndarray) -> None:
    """Write every map's channels to (h, w, channels) `out`, from (h, w) `fields` of its dtype."""
    peak = int(np.iinfo(out.dtype).max)
    for index, channel in enumerate(channel for map_ in maps for channel in map_.channels):
        if channel.field is None:
            out[..., index] = rescaled(np.array([channel.constant], np.uint16), peak)
        else:
            out[..., index] = ~fields[channel.field] if channel.inverted else fields[channel.field]


@dataclass(frozen=True)
class Constant(Content):
    """A material with no field."""

    header: Header
    maps: list[Map]

    def grow(self, view: View, work: Work) -> Grown:
        pixel = np.empty((1, 1, channel_count(self.maps)), np.min_scalar_type(self.header.peak))
        write_channels(self.maps, [], pixel)
        return Grown(Finite.of(pixel), scaled=True)


def separated(
    maps: list[Map], header: Header, codes: np.ndarray, box: Box, whole: Shape | None
) -> dict[str, np.ndarray]:
    """Split the channels of a box into images by name, each of its map's size and type.

    `whole` is the shape of the whole output, or None if that is endless.
    """
    layers, first = [], 0
    for map_ in maps:
        layer = codes[..., first : first + len(map_.channels)]
        first += len(map_.channels)
        for axis in (0, 1) if map_.size else ():
            assert map_.size
            ratio = Fraction(map_.size[1 - axis], header.size[1 - axis])
            if whole:
                ratio = Fraction(max(1, int(whole[axis] * ratio + _HALF)), whole[axis])
            layer = layer.take(_middles(box[axis], box[axis + 2], ratio), axis)
        layers.append(layer.repeat(3, axis=2) if map_.grey_as_colour else layer)
    return images_of(maps, layers)


def images_of(maps: list[Map], layers: list[np.ndarray]) -> dict[str, np.ndarray]:
    """Each map's (h, w, channels) code values as an image of its type, by name."""
    images = {}
    for map_, codes in zip(maps, layers, strict=True):
        if map_.span:
            levels = np.iinfo(codes.dtype).max + 1
            values = np.linspace(*map_.span, levels).astype(map_.pixel_type)[codes]
        else:
            values = np.ascontiguousarray(from_codes(codes, map_.pixel_type))
        images[map_.name] = squeezed(values)
    return Maps(images, (map_.name for map_ in maps if map_.exr))


class MapsPlane(ABC):
    """A plane of all the maps' channels that can also write each map apart, which saves a copy."""

    @abstractmethod
    def render(self, box: Box, work: Work) -> np.ndarray: ...

    @abstractmethod
    def separated(self, box: Box, work: Work) -> dict[str, np.ndarray]:
        """What the function `separated` gives, for a box inside the plane."""


def _middles(start: int, count: int, ratio: Fraction) -> list[int]:
    """Along one axis, the indices that sample a smaller map from `count` pixels of the largest.

    Each is the pixel under the middle of one of the smaller map's. The encoder enlarged that map,
    so it needs no filter, which would soften its edges.
    """
    first, end = (int((at * ratio + _HALF) // 1) for at in (start, start + count))
    places = (int((at + _HALF) // ratio) - start for at in range(first, max(end, first + 1)))
    return [min(max(place, 0), count - 1) for place in places]
