"""How many pictures a file holds, where Pillow reads the first and does not say."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image

from texcodec.files import jpeg

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
_RAW_PNM = re.compile(rb"\s*P(?:4%b%b|([56])%b%b%b)\s" % ((_NUMBER,) * 5))


def pnm_ends(data: bytes) -> Iterator[int]:
    """Where each picture of a binary PBM, PGM or PPM file ends."""
    at = 0
    while at < len(data) and (head := _RAW_PNM.match(data, at)):
        bits, rows, kind, width, height, peak = (int(number or 0) for number in head.groups())
        size = (3 if kind == 6 else 1) * (2 if peak > 255 else 1)
        yield (at := head.end() + (bits + 7) // 8 * rows + width * height * size)


def _pnm(data: bytes) -> int:
    if data[1:2] in b"123":  # text
        return len(re.findall(rb"P[123]", re.sub(rb"#[^\r\n]*", b"", data)))
    return sum(1 for _ in pnm_ends(data))


def _boxes(data: bytes, start: int = 0) -> Iterator[tuple[bytes, bytes]]:
    """The kind and the contents of each box, as JPEG 2000 and AVIF have them."""
    while start + 8 <= len(data):
        (length, kind), head = struct.unpack_from(">I4s", data, start), 8
        if length == 1:
            length, head = int.from_bytes(data[start + 8 : start + 16]), 16
        end = start + length if length >= head else len(data)
        yield kind, data[start + head : end]
        start = end


def _jpeg_2000(data: bytes) -> int:
    return sum(kind == b"jp2c" for kind, _ in _boxes(data))


def _avif(data: bytes) -> int:
    """The items that are pictures, and no alpha, thumbnail or part of another."""
    meta = dict(_boxes(dict(_boxes(data))[b"meta"], 4))
    items, links = set(), meta.get(b"iref", b"\0")
    for _, entry in _boxes(meta[b"iinf"], 8 if meta[b"iinf"][0] else 6):
        size = 2 if entry[0] == 2 else 4
        if entry[6 + size : 10 + size] in (b"av01", b"grid"):
            items.add(int.from_bytes(entry[4 : 4 + size]))
    size = 4 if links[0] else 2
    for kind, link in _boxes(links, 4):
        places = range(size + 2, len(link), size) if kind == b"dimg" else [0]
        if kind in (b"dimg", b"auxl", b"thmb"):
            items -= {int.from_bytes(link[at : at + size]) for at in places}
    return len(items)


_COUNTERS = {
    "JPEG": jpeg.pictures,
    "MPO": jpeg.pictures,
    "PPM": _pnm,
    "JPEG2000": _jpeg_2000,
    "AVIF": _avif,
}


def count(image: Image.Image, data: bytes) -> int:
    """Of a file that Pillow has opened. Among an MPO's frames it counts previews too."""
    frames = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
    with suppress(LookupError):  # there is no counter, or the file lacks what it counts
        return max(frames, _COUNTERS[image.format or ""](data))
    return frames
