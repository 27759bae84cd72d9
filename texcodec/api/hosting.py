"""For a host codec: where the textures are, and a compact code for that."""

import numpy as np

from texcodec.api import arguments
from texcodec.errors import InputError
from texcodec.files.arrays import to_codes
from texcodec.files.reading import ImageLike, read_image
from texcodec.host import regions
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.stream.labels import MOST_LABELS, pack_labels, unpack_labels


def find_textures(image: ImageLike, *, limits: Limits = DEFAULT_LIMITS) -> np.ndarray:
    """(height, width) uint8: 0 where there is no texture, and elsewhere a region's number.

    Regions are numbered from 1, are made of 16x16 blocks, and are about 200 pixels across.
    """
    pixels = read_image(image, limits)
    arguments.selection(pixels.shape, None, None, limits)
    blocks = regions.find(to_codes(pixels), MOST_LABELS)
    return regions.enlarged(blocks.astype(np.uint8), pixels.shape)


def pack_map(labels: np.ndarray) -> bytes:
    """The code for a map like that of `find_textures`. The host stores its size and checks it."""
    labels = np.asarray(labels)
    if labels.ndim != 2 or not labels.size or labels.dtype.kind not in "biu":
        raise InputError("a map is a (height, width) array of whole numbers")
    blocks = labels[:: regions.BLOCK, :: regions.BLOCK].astype(np.int64)
    if not np.array_equal(regions.enlarged(blocks, labels.shape), labels):
        raise InputError(f"a map must be of one value within each {regions.BLOCK}-pixel block")
    if blocks.min() < 0 or blocks.max() > MOST_LABELS:
        raise InputError(f"a map's values must be from 0 to {MOST_LABELS}")
    return pack_labels(blocks)


def unpack_map(
    data: bytes, size: tuple[int, int], *, limits: Limits = DEFAULT_LIMITS
) -> np.ndarray:
    """The (height, width) map again, for an image of `size` (width, height)."""
    width, height = arguments.size_of(size)
    limits.check("source_pixels", width * height, f"a map of {width}x{height}")
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a map's code is bytes, not {type(data).__name__}")
    blocks = unpack_labels(bytes(data), regions.grid_of((height, width)))
    return regions.enlarged(blocks, (height, width))
