"""A Pillow plugin. Once this is imported, `Image.open` and `Image.save` know .txc files."""

from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

import texcodec
from texcodec.files.arrays import rescaled, to_codes
from texcodec.limits import DEFAULT_LIMITS
from texcodec.options import OPTIONS
from texcodec.stream import container

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_GREY_MODES = {"bool": "1", "uint8": "L", "uint16": "I;16"}
_SETTINGS = ("model", "max_bytes", "max_distance", "region", "mask", "threads", "limits", *OPTIONS)


class TxcImageFile(ImageFile.ImageFile):
    """Before it is loaded, `info["seed"]` and `info["effort"]` may be set."""

    format = "TXC"
    format_description = "texcodec texture"

    def _open(self) -> None:
        assert self.fp is not None
        try:
            header, _, _ = container.read_head(self.fp.read(container.LONGEST_HEAD))
        except texcodec.StreamError as error:
            raise OSError(str(error)) from error
        if header.kind in container.MATERIALS or header.channels not in _MODES:
            raise OSError("this stream holds more than one image; use texcodec.decode_material")
        if header.kind == "detail":
            raise OSError("this stream is a detail layer; use texcodec.add_detail with its base")
        self._size = header.size
        grey = _GREY_MODES.get(header.pixel_type, "F")
        self._mode = grey if header.channels == 1 else _MODES[header.channels]
        self.tile = [ImageFile._Tile("texcodec", (0, 0, *header.size), 0, (self.info,))]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        settings = {name: self.args[0][name] for name in ("seed", "effort") if name in self.args[0]}
        try:
            pixels = texcodec.decode(self.fd.read(DEFAULT_LIMITS.stream_bytes + 1), **settings)
        except texcodec.StreamError as error:
            raise OSError(str(error)) from error
        if pixels.ndim == 3:  # Pillow has no deep colour
            pixels = rescaled(to_codes(pixels), 255)
        self.set_as_raw(
            Image.fromarray(pixels.astype(np.float32) if self.mode == "F" else pixels).tobytes()
        )
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    given: Any = image.encoderinfo
    if given.get("photo"):
        data = texcodec.encode_photo(
            image, max_bytes=given.get("max_bytes"), host=given.get("host", "avif")
        )
    else:
        data = texcodec.encode(image, **{key: given[key] for key in _SETTINGS if key in given})
    file.write(data)


Image.register_open(
    TxcImageFile.format, TxcImageFile, lambda start: start.startswith(container.MAGIC)
)
Image.register_decoder("texcodec", _Decoder)
Image.register_save(TxcImageFile.format, _save)
Image.register_extension(TxcImageFile.format, ".txc")
