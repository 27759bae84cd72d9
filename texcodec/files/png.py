"""Whether a PNG file holds all its rows. Pillow would leave the missing ones black."""

import struct
import zlib
from collections.abc import Iterator

_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
"""Of a pixel, by the colour type."""
_ADAM_7 = (
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
)
"""The first x and y of each interlaced pass, and its steps along them."""
_PIECE_BYTES = 1 << 14
"""Inflated at once, to at most a thousand times as many."""


def _compressed(data: bytes) -> Iterator[bytes]:
    at = 8
    while at + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        end = min(at + 8 + length, len(data))
        for start in range(at + 8, end, _PIECE_BYTES) if kind == b"IDAT" else ():
            yield data[start : min(start + _PIECE_BYTES, end)]
        at = end + 4


def check_whole(data: bytes) -> None:
    """Raise `ValueError` if the data ends early, without taking the picture's memory."""
    header = struct.unpack_from(">IIBB2xB", data, data.index(b"IHDR") + 4)
    width, height, depth, colour_type, interlaced = header
    missing, inflater = 0, zlib.decompressobj()
    for x, y, across, down in _ADAM_7 if interlaced else [(0, 0, 1, 1)]:
        if bits := len(range(x, width, across)) * depth * _SAMPLES[colour_type]:
            missing += len(range(y, height, down)) * (1 + (bits + 7) // 8)
    for piece in _compressed(data):
        missing -= len(inflater.decompress(piece, missing))
        if not missing:
            return
    raise ValueError("its pixels are cut off")
