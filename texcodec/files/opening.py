"""Opening a file with Pillow, or saying what it is instead."""

import io
from contextlib import suppress
from importlib import import_module

from PIL import Image, UnidentifiedImageError

from texcodec.errors import InputError
from texcodec.files.stored import unreadable
from texcodec.stream.container import MAGIC

_ALLOWED_FORMATS = (
    "PNG",
    "JPEG",
    "WEBP",
    "AVIF",
    "BMP",
    "GIF",
    "PPM",
    "JPEG2000",
    "TGA",
    "QOI",
)
"""Pillow's readers that may see an untrusted file."""
_ADVICE = "PNG, JPEG, TIFF, WebP, AVIF, EXR, TGA, DDS, BMP, GIF or PNM"
"""The formats that an error message suggests."""
_SIGNATURES = (
    (0, b"\xff\x0a", "JPEG XL"),
    (4, b"JXL ", "JPEG XL"),
    (0, b"II\xbc", "JPEG XR"),
    (0, b"\xff\xd8\xff\xf7", "JPEG-LS"),
    (6, b"SPIFF", "JPEG-LS"),
    (4, b"ftyphei", "HEIC"),
    (0, b"#?R", "Radiance HDR"),
    (0, b"\xabKTX", "KTX"),
    (0, b"%PDF", "PDF"),
    (0, b"P7", "PAM"),
    (0, b"PF", "colour PFM"),
    (0, MAGIC, "texcodec stream"),
)
"""The offset, the bytes and the name of formats that Pillow does not know."""
_OPTIONAL_PLUGINS = {"AVIF": "AvifImagePlugin", "WEBP": "WebPImagePlugin"}


def require_codec(name: str) -> None:
    """Refuse a format that Pillow can be built without, if it was."""
    if plugin := _OPTIONAL_PLUGINS.get(name.upper()):
        with suppress(ImportError):
            if import_module(f"PIL.{plugin}").SUPPORTED:
                return
        raise InputError(
            f"this Pillow was built without {name.upper()}; install one that has it, as PyPI's does"
        )


def _refusal(data: bytes) -> Exception:
    """The error that says why none of the allowed readers took `data`."""
    if data.startswith(b"version https://git-lfs"):
        return InputError("this is a Git LFS pointer, and not its image; run git lfs pull")
    names = [name for at, magic, name in _SIGNATURES if data.startswith(magic, at)]
    Image.init()
    for name, (_, accepts) in Image.OPEN.items():
        with suppress(Exception):  # a test for a signature may fail on a short file
            if not names and accepts and accepts(data[:16]) is True:
                names.append(name)
                break
    if not names:
        return InputError(f"this is not an image we can read; use {_ADVICE}")
    if names[0] in _ALLOWED_FORMATS:
        try:
            Image.OPEN[names[0]][0](io.BytesIO(data), "")
        except Exception as error:  # what `Image.open` has swallowed
            return error
    return unreadable(f"a {names[0]} file", f"as {_ADVICE}")


def pillow_image(data: bytes) -> Image.Image:
    """Open a file with the allowed readers only. Its pixels are not yet loaded."""
    if data.startswith((b"ftypavif", b"ftypavis", b"ftypmif1", b"ftypmsf1"), 4):
        require_codec("AVIF")
    elif data.startswith(b"WEBP", 8):
        require_codec("WEBP")
    Image.preinit()
    if not data.startswith((b"\x89PNG", b"\xff\xd8")):
        Image.init()
    try:
        return Image.open(
            io.BytesIO(data), formats=[f for f in _ALLOWED_FORMATS if f in Image.OPEN]
        )
    except UnidentifiedImageError:
        raise _refusal(data) from None
