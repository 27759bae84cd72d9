"""The fields of a `photo` stream."""

import construct as c
import numpy as np
from scipy import ndimage

from texcodec.errors import damaged
from texcodec.stream import nested
from texcodec.stream.container import Stream
from texcodec.stream.fields import Fields, read
from texcodec.stream.labels import LABEL_MAP

_MOST_OVERLAP = 6
"""The regions' boxes together cover the photograph at most this many times."""


def overlap(labels: np.ndarray) -> float:
    """The total area of the regions' boxes, over that of the photograph."""
    return sum(labels[box].size for box in ndimage.find_objects(labels) if box) / labels.size


def read_fields(stream: Stream) -> Fields:
    fields, count = nested.parse(nested.PHOTO, stream), len(stream.parts) - 2
    if count >= 0:
        stream.meter.limits.check("textures", count, f"a photograph of {count} textures")
        fields.map = read(c.Struct("map" / LABEL_MAP), stream.parts[1], stream).map
        if fields.map.labels.max() != count or overlap(fields.map.labels) > _MOST_OVERLAP:
            raise damaged("its map does not go with its textures")
        fields.textures = [nested.inner(stream, 2 + index) for index in range(count)]
    return fields
