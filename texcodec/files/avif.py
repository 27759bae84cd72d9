"""An AVIF file without its 270 bytes of boxes, and those boxes again from the image's size."""

import struct

_CONFIGURATION = b"av1C\x81"
"""The start of the box whose next two bytes give the AV1 profile, level and subsampling."""


def _box(name: bytes, *contents: bytes) -> bytes:
    return struct.pack(">I4s", 8 + sum(map(len, contents)), name) + b"".join(contents)


def bare(file: bytes) -> bytes:
    """Of a plain 8-bit file: its two bytes of configuration, and its AV1 data."""
    at = file.index(_CONFIGURATION) + len(_CONFIGURATION)
    return file[at : at + 2] + file[file.index(b"mdat", at) + 4 :]


def boxed(data: bytes, size: tuple[int, int], channels: int) -> bytes:
    """The file of one sRGB image, with BT.601's matrix at full range, from what `bare` gave."""
    configuration, frame, version = data[:2], data[2:], bytes(4)
    properties = _box(
        b"ipco",
        _box(b"ispe", version, struct.pack(">II", *size)),
        _box(b"pixi", version, bytes([channels, *[8] * channels])),
        _box(b"av1C", b"\x81", configuration, b"\0"),
        _box(b"colr", struct.pack(">4sHHHB", b"nclx", 1, 13, 6, 0x80)),
    )
    all_four_for_item_1 = _box(b"ipma", version, struct.pack(">IH5B", 1, 1, 4, 1, 2, 0x83, 4))

    def head(offset: int) -> bytes:
        place = struct.pack(">BBHHHHII", 0x44, 0, 1, 1, 0, 1, offset, len(frame))
        item = _box(b"infe", struct.pack(">B3xHH4sx", 2, 1, 0, b"av01"))
        return _box(b"ftyp", b"avif", bytes(4), b"avifmif1miaf") + _box(
            b"meta",
            version,
            _box(b"hdlr", version, bytes(4), b"pict", bytes(13)),
            _box(b"pitm", version, struct.pack(">H", 1)),
            _box(b"iloc", version, place),
            _box(b"iinf", version, struct.pack(">H", 1), item),
            _box(b"iprp", properties, all_four_for_item_1),
        )

    return head(len(head(0)) + 8) + _box(b"mdat", frame)
