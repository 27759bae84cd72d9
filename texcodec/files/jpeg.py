"""What Pillow does not do for a JPEG file: more than 8 bits, an early end, and further pictures."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
from PIL import Image, JpegImagePlugin

from texcodec.files.stored import Check, Stored, stretched, unreadable

MAGIC = b"\xff\xd8"
_END = b"\xff\xd9"
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
"""The markers that start a frame. The three that are left out mean other things."""
_LAST_HUFFMAN_MARKER = 0xC3
_SCAN_MARKER = 0xDA
_EXIF_MARKER = 0xE1
_PROFILE_MARKER = 0xE2
_AFTER_SCAN = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")
_NOISE = bytes(k * 37 % 251 for k in range(1, 64))
_MORE = _NOISE + b"".join(bytes([0xFF, 0xD0 + k]) + _NOISE for k in range(8))
"""Made-up data for a scan, with each of the restart markers."""
_CORNER = 32
"""Pixels at the bottom right that may lack their data, since some writers drop the last byte."""
_GAIN_MAP = re.compile(rb"hdrgm:GainMapMax|iso:ts:21496|HDRGainMap")
_MOST_PICTURES = 1000


@dataclass(frozen=True)
class _Frame:
    marker: int
    bits: int
    height: int
    width: int
    channels: int


def _segments(data: bytes, start: int = 0) -> Iterator[tuple[int, bytes, int]]:
    """Yield the marker, the body and the end of each segment, up to the first scan's header."""
    at, marker = start + 2, 0
    while at + 4 <= len(data) and data[at] == 0xFF and marker != _SCAN_MARKER:
        if (marker := data[at + 1]) == 0xFF:  # a fill byte
            at += 1
            continue
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        yield marker, data[at + 4 : end], end
        at = end


def _frame(data: bytes, start: int = 0) -> _Frame | None:
    for marker, body, _ in _segments(data, start):
        if marker in _FRAME_MARKERS and len(body) >= 6:
            return _Frame(marker, *struct.unpack_from(">BHHB", body))
    return None


def _scan(data: bytes) -> int:
    """Where the data of the first scan starts, or 0."""
    return next((end for marker, _, end in _segments(data) if marker == _SCAN_MARKER), 0)


def _roughly(data: bytes, frame: _Frame) -> np.ndarray:
    """The pixels, at an eighth of the size where that is quicker."""
    if frame.bits != 8:
        import imagecodecs

        return np.asarray(imagecodecs.jpeg8_decode(data))
    with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as image:
        if frame.marker != _LAST_HUFFMAN_MARKER:  # which is lossless, and cannot be scaled
            image.draft(None, (1, 1))
        return np.asarray(image)


def check_whole(data: bytes) -> None:
    """Raise `ValueError` if the first scan ends early. libjpeg would make the rest grey.

    It does not say when it does so. But only then does more data change the picture.
    """
    frame, start = _frame(data), _scan(data)
    if not frame or not start or frame.marker > _LAST_HUFFMAN_MARKER:
        return
    after = _AFTER_SCAN.search(data, start)
    end = after.start() if after else len(data)
    is_cut = frame.width * frame.height > 64 * 8 * (end - start)  # a block takes at least a bit
    if not is_cut:
        with suppress(OSError, RuntimeError):  # any other damage is for the reader to name
            plain, longer = (_roughly(data[:end] + more + _END, frame) for more in (b"", _MORE))
            differs, corner = plain != longer, -(-_CORNER * len(plain) // frame.height)
            is_cut = differs[:-corner].any() or differs[:, :-corner].any()
    if is_cut:
        raise ValueError("its pixels are cut off")


def pictures(data: bytes) -> int:
    """How many follow each other, as in a stereo pair. Previews and gain maps are not counted."""
    count, first = 1, _frame(data)
    for start in islice(
        re.compile(MAGIC + b"\xff").finditer(data, _scan(data) or 1), _MOST_PICTURES
    ):
        if first and (other := _frame(data, start.start())):
            is_gain_map = any(
                _GAIN_MAP.search(body) for _, body, _ in _segments(data, start.start())
            )
            is_smaller = other.width * other.height < first.width * first.height
            count += other.channels == first.channels and not (is_smaller or is_gain_map)
    return count


def _exif_of(block: bytes) -> Image.Exif:
    try:
        (exif := Image.Exif()).load(block)
    except Exception:  # Pillow raises whatever it meets in a damaged EXIF block
        return Image.Exif()
    return exif


def read_deep(data: bytes, check: Check) -> Stored | None:
    """Read a file whose samples do not have 8 bits; None for any other."""
    if not (frame := _frame(data)) or frame.bits == 8:
        return None
    import imagecodecs

    if frame.channels not in (1, 3):
        raise unreadable(f"a {frame.bits}-bit JPEG of {frame.channels} channels")
    if data.rfind(_END) < data.rfind(b"\xff\xda"):  # or libjpeg would make up the rest
        raise ValueError("its pixels are cut off")
    check(frame.width, frame.height, frame.channels)
    check_whole(data)
    exif, profile = Image.Exif(), b""
    for marker, body, _ in _segments(data):
        if marker == _EXIF_MARKER and body.startswith(b"Exif\0\0"):
            exif = _exif_of(body)
        elif marker == _PROFILE_MARKER and body.startswith(b"ICC_PROFILE\0"):
            profile += body[14:]
    pixels = stretched(imagecodecs.jpeg8_decode(data), (1 << frame.bits) - 1)
    return Stored(pixels, exif.get(Image.ExifTags.Base.Orientation), profile, frames=pictures(data))
