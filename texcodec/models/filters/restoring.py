"""Resampling shortens normals. This restores them."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Box
from texcodec.models.filters import reference
from texcodec.models.filters.opening import codes_of
from texcodec.models.filters.parameters import Channels
from texcodec.tiling.planes import Plane
from texcodec.work import Work

_STRIP = 1 << 16
"""Pixels that are restored at once."""


@dataclass(frozen=True)
class _Restored:
    plane: Plane
    channels: Channels

    def render(self, box: Box, work: Work) -> np.ndarray:
        codes, step = self.plane.render(box, work), max(_STRIP // box[3], 1)
        peak = int(np.iinfo(codes.dtype).max)

        def restore(top: int) -> None:
            strip = codes[top : top + step]
            values = np.moveaxis(strip, 2, 0).astype(np.int32, order="C") * (65535 // peak)
            strip[:] = codes_of(reference.completed(self.channels, values, False), peak)

        work.map(restore, range(0, len(codes), step))
        return codes


def restored(plane: Plane, channels: Channels) -> Plane:
    return _Restored(plane, channels) if channels.unit_z else plane
