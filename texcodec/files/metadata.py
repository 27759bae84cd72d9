"""Reading an image file's metadata, and handing it to the writer of each format."""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from PIL import ExifTags, Image

from texcodec.errors import warn
from texcodec.files.opening import pillow_image
from texcodec.files.reading import TIFF_MAGIC

HOLDING_FORMATS = ("PNG", "TIFF", "JPEG", "WEBP", "AVIF")
"""Those that we write with a colour profile and an orientation."""
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_KEPT_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"tEXt", b"zTXt", b"iTXt")
"""Of a PNG: its colour space and its text, which go into a PNG as they are."""
_TEXT_TAGS = (270, 271, 272, 305, 306, 315, 33432)
"""Description, make, model, software, date, artist and copyright, in TIFF and EXIF alike."""

# Further tags of TIFF.
_ORIENTATION = 274
_X_RESOLUTION = 282
_Y_RESOLUTION = 283
_RESOLUTION_UNIT = 296
_XMP = 700
_PROFILE = 34675

_UNITS_IN_AN_INCH = {2: 1.0, 3: 2.54}
"""By the value of the resolution unit's tag: 2 is inches, and 3 centimetres."""
_METRES_PER_INCH = 0.0254
_USUAL_DPI = (0, 1, 72, 96)
"""What programs write when they know of none."""
_DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)
"""Of EXIF: the camera's settings, and the place."""
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_JPEG_SEGMENT = 65533
"""The most bytes in one. XMP spends 29 of them on its name."""


class _Verbatim(str):
    """EXIF's text, a character for each byte. Pillow would turn all but ASCII into "?"."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return super().encode("latin-1" if max(self, default="") <= "\xff" else "utf-8", "replace")


@dataclass(frozen=True)
class Metadata:
    profile: bytes = b""
    """An ICC profile for grey or RGB. CMYK is converted when it is read."""
    exif: Image.Exif = field(default_factory=Image.Exif)
    dpi: tuple[float, float] | None = None
    xmp: bytes = b""
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    comment: bytes = b""
    """A JPEG's."""

    @property
    def orientation(self) -> Any:
        return self.exif.get(_ORIENTATION)


def _grey_or_rgb(profile: bytes | None) -> bytes:
    """The ICC profile if it is for grey or RGB, and otherwise no bytes."""
    return bytes(profile) if profile and profile[16:20] in (b"GRAY", b"RGB ") else b""


def _verbatim(exif: Image.Exif) -> Image.Exif:
    """A copy whose text is written as it was read."""

    def kept(tags: Mapping[int, Any]) -> dict[int, Any]:
        return {tag: _Verbatim(v) if isinstance(v, str) else v for tag, v in tags.items()}

    copied = Image.Exif()
    copied.endian = exif.endian  # which a comment in UTF-16 and a maker's notes go by
    copied.update(kept(exif))
    for tag in exif.keys() & _DIRECTORIES:
        copied[tag] = kept(exif[tag] if isinstance(exif[tag], dict) else exif.get_ifd(tag))
    if isinstance(copied.get(ExifTags.IFD.Exif, {}).get(ExifTags.IFD.Interop), int):
        copied[ExifTags.IFD.Exif][ExifTags.IFD.Interop] = exif.get_ifd(ExifTags.IFD.Interop)
    return copied


def of_pillow(image: Image.Image) -> Metadata:
    info = image.info
    profile = b"" if image.mode == "CMYK" else _grey_or_rgb(info.get("icc_profile"))
    comment = info.get("comment", b"") if image.format == "JPEG" else b""
    metadata = Metadata(profile, dpi=info.get("dpi"), xmp=info.get("xmp", b""), comment=comment)
    try:
        (exif := _verbatim(image.getexif())).tobytes()
    except Exception:  # Pillow raises whatever it meets in a damaged EXIF block
        return metadata
    return replace(metadata, exif=exif)


def _of_tiff(data: bytes) -> Metadata:
    """Read by tifffile, since Pillow cannot open every TIFF, and forgets some orientations."""
    import tifffile

    from texcodec.files.tiff import main_pages

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page, exif, dpi = main_pages(file)[0], Image.Exif(), None
        value = page.tags.valueof
        for tag in filter(None, map(page.tags.get, _TEXT_TAGS)):
            if tag.dtype == tifffile.DATATYPE.ASCII:  # tifffile would guess at its encoding
                text = data[tag.valueoffset : tag.valueoffset + tag.count].rstrip(b"\0")
                exif[tag.code] = _Verbatim(text.decode("latin-1"))
        xmp = value(_XMP, b"")
        if page.is_shaped or page.is_imagej or page.is_ome:  # it describes the old pixels' layout
            exif.pop(ExifTags.Base.ImageDescription, None)
        if value(_ORIENTATION):
            exif[_ORIENTATION] = int(value(_ORIENTATION))
        if value(_X_RESOLUTION) and (units := _UNITS_IN_AN_INCH.get(value(_RESOLUTION_UNIT, 2))):
            across, down = (value(tag) for tag in (_X_RESOLUTION, _Y_RESOLUTION))
            dpi = units * across[0] / max(across[1], 1), units * down[0] / max(down[1], 1)
        xmp = xmp.encode() if isinstance(xmp, str) else bytes(xmp)
        return Metadata(_grey_or_rgb(value(_PROFILE)), exif, dpi, xmp)


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the name and the body of each chunk that is kept."""
    at = len(_PNG_SIGNATURE)
    while at + 8 <= len(data):
        length, name = struct.unpack_from(">I4s", data, at)
        if name in _KEPT_CHUNKS:
            yield name, data[at + 8 : at + 8 + length]
        at += 12 + length


def of_file(data: bytes) -> Metadata:
    if data.startswith(TIFF_MAGIC):
        return _of_tiff(data)
    with pillow_image(data) as image:
        metadata = of_pillow(image)
    is_png = data.startswith(_PNG_SIGNATURE)
    return replace(metadata, png_chunks=tuple(_png_chunks(data))) if is_png else metadata


def fitted(metadata: Metadata, name: str) -> Metadata:
    """Leave out what the format of this name cannot hold, with a warning. The profile stays."""
    exif, chunks, dpi = metadata.exif, metadata.png_chunks, metadata.dpi or ()
    room = _JPEG_SEGMENT if name == "JPEG" else math.inf if name in HOLDING_FORMATS else 0
    most_dpi = {"JPEG": 65535, "PNG": math.inf, "TIFF": 1 << 31}.get(name, 0)
    lost = {}
    if exif and len(exif.tobytes()) > room:
        metadata = replace(metadata, exif=Image.Exif())
        metadata.exif.update({_ORIENTATION: exif[_ORIENTATION]} if _ORIENTATION in exif else {})
        lost["EXIF"] = bool(exif.keys() - {_ORIENTATION})
    lost["camera settings"] = name == "TIFF" and bool(exif.keys() & _DIRECTORIES)
    if metadata.xmp and len(metadata.xmp) + 29 > room:
        metadata, lost["XMP"] = replace(metadata, xmp=b""), True
    if not all(value < most_dpi for value in dpi):
        metadata = replace(metadata, dpi=None)
        lost["dpi"] = any(math.isfinite(value) and round(value) not in _USUAL_DPI for value in dpi)
    if name != "PNG":
        kinds = {kind for kind, body in chunks if not body.startswith(_XMP_KEYWORD)}
        lost["text"] = bool(kinds & {b"tEXt", b"zTXt", b"iTXt"})
        lost["colour space"] = bool(kinds & {b"gAMA", b"cHRM", b"cICP"}) and b"sRGB" not in kinds
    lost["comment"] = bool(metadata.comment) and name not in ("JPEG", "PNG")
    if names := [what for what, is_lost in lost.items() if is_lost]:
        warn(f"{name} cannot hold the source's {', '.join(names)}, which is left out")
    return metadata


def pillow_settings(metadata: Metadata) -> dict[str, Any]:
    """The keywords with which Pillow's `save` writes this metadata."""
    settings = {
        "icc_profile": metadata.profile,
        "exif": _verbatim(metadata.exif),  # a copy, since the AVIF writer changes it
        "dpi": metadata.dpi,
        "xmp": metadata.xmp,
        "comment": metadata.comment,
    }
    return {name: value for name, value in settings.items() if value}


def tiff_settings(metadata: Metadata) -> dict[str, Any]:
    """The keywords for tifffile. It writes no EXIF directory, so camera settings are left out."""
    texts = [(tag, metadata.exif.get(tag)) for tag in _TEXT_TAGS]
    extra: list[tuple[Any, ...]] = [
        (tag, "s", 0, text.encode(), True) for tag, text in texts if isinstance(text, str)
    ]
    if metadata.orientation in range(1, 9):
        extra.append((_ORIENTATION, "H", 1, metadata.orientation, True))
    if metadata.xmp:
        extra.append((_XMP, "B", len(metadata.xmp), metadata.xmp, True))
    settings: dict[str, Any] = {"extratags": extra, "metadata": None, "software": False}
    settings |= {"iccprofile": metadata.profile} if metadata.profile else {}
    return settings | ({"resolution": metadata.dpi, "resolutionunit": 2} if metadata.dpi else {})


def png_with(png: bytes, metadata: Metadata) -> bytes:
    """Insert `metadata` after the header of a PNG that has none."""
    chunks = list(metadata.png_chunks)
    if metadata.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif.tobytes().removeprefix(b"Exif\0\0")))
    if metadata.dpi:
        across, down = (
            min(round(value / _METRES_PER_INCH), (1 << 31) - 1) for value in metadata.dpi
        )
        chunks.append((b"pHYs", struct.pack(">IIB", across, down, 1)))
    if metadata.xmp and not metadata.png_chunks:
        chunks.append((b"iTXt", _XMP_KEYWORD + bytes(4) + metadata.xmp))
    if metadata.comment:
        chunks.append((b"tEXt", b"Comment\0" + metadata.comment.replace(b"\0", b"")))
    packed = [
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks
    ]
    header_end = len(_PNG_SIGNATURE) + 25
    return b"".join([png[:header_end], *packed, png[header_end:]])
