"""A Pillow plugin. Once this is imported, `Image.open` and `Image.save` know .txc files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

import texcodec
from texcodec.files.arrays import rescaled, to_codes
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.options import OPTIONS
from texcodec.stream import container

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
"""Pillow's mode, by the number of channels."""
_GREY_MODES = {"bool": "1", "uint8": "L", "uint16": "I;16"}
"""Pillow's mode for one channel, by pixel type. Floats are mode F."""
_SHARED_SETTINGS = ("max_bytes", "format_version", "threads", "progress", "limits")
"""Keywords of `Image.save` that both `encode` and `encode_photo` take."""
_SETTINGS = (
    "model",
    "max_distance",
    "effort",
    "region",
    "mask",
    "surface",
    *_SHARED_SETTINGS,
    *OPTIONS,
)
_PHOTO_SETTINGS = ("host", *_SHARED_SETTINGS)
_LOAD_SETTINGS = ("seed", "effort", "threads", "progress", "limits")
"""Keys of an image's `info` that are passed to `decode`."""
_FLOAT_WHITE = 255
"""The value of white in Pillow's mode F."""


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Raise `OSError` for a damaged stream, as Pillow does for any other file."""
    try:
        yield
    except texcodec.StreamError as error:
        raise OSError(str(error)) from error


def _stream_in(file: IO[bytes], settings: dict[Any, Any]) -> tuple[bytes, Limits]:
    """Read a file up to one byte past the limit in `settings`. Return the bytes and the limits."""
    require_limits(limits := settings.get("limits", DEFAULT_LIMITS))
    file.seek(0)
    return file.read(int(min(limits.stream_bytes, 1 << 31)) + 1), limits


class TxcImageFile(ImageFile.ImageFile):
    """Before it is loaded, `info` may be given a seed, effort, threads, progress and limits."""

    format = "TXC"
    format_description = "texcodec texture"

    def _open(self) -> None:
        assert self.fp is not None
        with _as_os_error():
            header, _, _ = container.read_head(self.fp.read(container.LONGEST_HEAD))
        if header.holds == "material" or header.channels not in _MODES:
            raise OSError("this stream holds more than one image; use texcodec.decode_material")
        if header.kind == "detail":
            raise OSError("this stream is a detail layer; use texcodec.add_detail with its base")
        self._size = header.size
        grey = _GREY_MODES.get(header.pixel_type, "F")
        self._mode = grey if header.channels == 1 else _MODES[header.channels]
        self.tile = [ImageFile._Tile("texcodec", (0, 0, *header.size), 0, (self.info,))]

    def load_seek(self, position: int) -> None:
        """Having this method tells `ImageFile.Parser` to wait for the whole stream."""
        assert self.fp is not None
        self.fp.seek(position)

    def verify(self) -> None:
        assert self.fp is not None
        try:
            data, limits = _stream_in(self.fp, self.info)
            with _as_os_error():
                texcodec.info(data, limits=limits)
        finally:
            super().verify()


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        settings = {name: self.args[0][name] for name in _LOAD_SETTINGS if name in self.args[0]}
        with _as_os_error():
            pixels = texcodec.decode(_stream_in(self.fd, settings)[0], **settings)
        if pixels.ndim == 3:  # Pillow has no deep colour
            pixels = rescaled(to_codes(pixels), 255)
        elif self.mode == "F":
            pixels = pixels.astype(np.float32) * _FLOAT_WHITE
        self.set_as_raw(Image.fromarray(pixels).tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    keywords: Any = {"max_bytes": None} | image.encoderinfo
    if image.mode == "F" and np.asarray(image).max() > 2:  # or else its white is 1, as in an array
        image = image.point(lambda value: value / _FLOAT_WHITE)
    if keywords.get("photo"):
        settings = {key: keywords[key] for key in _PHOTO_SETTINGS if key in keywords}
        file.write(texcodec.encode_photo(image, **settings))
    else:
        settings = {key: keywords[key] for key in _SETTINGS if key in keywords}
        file.write(texcodec.encode(image, **settings))


Image.register_open(
    TxcImageFile.format, TxcImageFile, lambda start: start.startswith(container.MAGIC)
)
Image.register_decoder("texcodec", _Decoder)
Image.register_save(TxcImageFile.format, _save)
Image.register_extension(TxcImageFile.format, ".txc")
