"""Pixels whose channels are runs of bits in a little-endian word, as in DDS, BMP and TGA."""

from collections.abc import Sequence

import numpy as np

from texcodec.files.stored import stretched


def words_at(data: bytes, start: int, shape: tuple[int, int], size: int, pitch: int) -> np.ndarray:
    """(h, w) unsigned words of `size` bytes, in rows that start `pitch` bytes apart."""
    height, width = shape
    if start + (height - 1) * pitch + width * size > len(data):
        raise ValueError("it is cut short")
    octets = np.ndarray((height, width, size), "u1", data, start, (pitch, size, 1))
    whole = 1 << (size - 1).bit_length()
    return np.pad(octets, ((0, 0), (0, 0), (0, whole - size))).view(f"<u{whole}")[..., 0]


def field(words: np.ndarray, mask: int) -> tuple[np.ndarray, int]:
    """The bits of each word under a mask, and the largest value that they can have."""
    if mask > np.iinfo(words.dtype).max:
        raise ValueError("a channel lies outside its pixel")
    shift = max((mask & -mask).bit_length() - 1, 0)
    return (words & mask) >> shift, mask >> shift


def offset_binary(values: np.ndarray, largest: int) -> np.ndarray:
    """Two's complement for -1..1 as 0..`largest` - 1, which is how an image holds normals."""
    return np.maximum(values ^ (largest + 1) // 2, 1) - 1


def channels(words: np.ndarray, masks: Sequence[int], signed: int = 0) -> np.ndarray:
    """(h, w, channels) at the full range of uint8, or of uint16 if a field has over 8 bits.

    The first `signed` fields are in two's complement. A mask of 0 gives zeros.
    """
    planes = []
    for index, mask in enumerate(masks):
        values, largest = field(words, mask)
        if index < signed and largest > 1:
            values, largest = offset_binary(values, largest), largest - 1
        planes.append(stretched(values.astype(np.min_scalar_type(largest)), max(largest, 1)))
    if any(plane.dtype == np.uint16 for plane in planes):
        planes = [p * np.uint16(257) if p.dtype == np.uint8 else p for p in planes]
    return np.dstack(planes)
