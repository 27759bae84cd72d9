"""A parsed `material` stream: a texture whose normals are made of unit length again."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from texcodec.decoder import texture
from texcodec.material import table
from texcodec.material.table import Map
from texcodec.stream import nested
from texcodec.stream.container import Stream
from texcodec.tiling.planes import Mapped, Plane
from texcodec.tiling.view import View

_FLAT_TILT = np.float32(0.03)
"""Below about this squared tilt a normal has no direction worth enlarging."""


def _finished(maps: list[Map], codes: np.ndarray) -> np.ndarray:
    """Give the normals among decoded (h, w, channels) code values unit length, in place.

    The tilt is taken from z, which carries its correlation with the other maps.
    """
    half = np.float32(np.iinfo(codes.dtype).max / 2)
    for first in (map_.channels[0].field or 0 for map_ in maps if map_.role == "normal"):
        for top in range(0, len(codes), 64):
            part = codes[top : top + 64, :, first : first + 3]
            vectors = part / half - 1
            tilt_of_z = 1 - vectors[..., 2] ** 2
            tilt_of_xy = vectors[..., 0] ** 2 + vectors[..., 1] ** 2
            gains = np.sqrt((tilt_of_z + _FLAT_TILT) / (tilt_of_xy + _FLAT_TILT))
            vectors[..., :2] *= gains[..., None]
            vectors /= np.sqrt(np.einsum("...c,...c", vectors, vectors))[..., None]
            part[:] = np.round((vectors + 1) * half)
    return codes


@dataclass(frozen=True, kw_only=True)
class Material(texture.Texture):
    maps: list[Map]

    def finish(self, plane: Plane, view: View) -> Plane:
        return Mapped(plane, partial(_finished, self.maps))


def unpack(stream: Stream) -> Material:
    return Material(maps=table.read(stream), **vars(texture.unpack(nested.inner(stream, 1))))
