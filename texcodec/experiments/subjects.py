"""What a sweep measures: a texture, or a material, which is scored as it looks when lit."""

import io
import os
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import texcodec
from texcodec.errors import InputError, TexcodecError, silenced
from texcodec.experiments.rivals import Images
from texcodec.files import lossy
from texcodec.files.arrays import squeezed
from texcodec.files.reading import read_image
from texcodec.files.storage import read_file
from texcodec.files.writing import viewable
from texcodec.limits import Limits
from texcodec.material.download import is_image_name
from texcodec.material.loading import Loaded, is_signed, load
from texcodec.material.ranges import in_unit_range
from texcodec.material.table import Maps

_SHOWN_SIDE = 256
"""Pixels, of a view in the report."""
_GAP = 4
"""Pixels between the far view and the close one."""

Content = bytes | Maps | str
"""An image file; a material's maps by name; or why it cannot be read."""


def paths_in(folder: Path, material: bool) -> list[Path]:
    if not folder.is_dir():
        raise InputError("this is not a folder; name one that holds textures")
    entries = [path for path in sorted(folder.iterdir()) if not material or path.name[0] != "."]
    if material:
        paths = [path for path in entries if path.is_dir() or path.suffix.lower() == ".zip"]
        lacking = "materials; each is a folder or a zip within it"
    else:
        paths = [path for path in entries if is_image_name(path.name) and not path.is_dir()]
        lacking = "images; their names end in .png, .jpg, .tif or the like"
    if not paths:
        raise InputError(f"the folder holds no {lacking}")
    return paths


def content_of(path: str | os.PathLike[str], material: bool, limits: Limits) -> Content:
    try:
        if not material:
            return read_file(path)
        with silenced():
            maps = load(path, set(), limits)
        return Maps({m.name: m.pixels for m in maps}, (m.name for m in maps if m.exr))
    except TexcodecError as error:
        return str(error)


def _eight_bit(image: Loaded) -> np.ndarray:
    """(h, w, 1 or 3) uint8, which every codec can take."""
    if (pixels := image.pixels).dtype.kind == "f":
        span = float(pixels.min()), float(pixels.max())
        if image.role == "normal":
            span = (-1, 1) if is_signed(pixels) else (0, 1)
        pixels = in_unit_range(pixels, image.role, span, image.exr)
    seen = viewable(pixels)
    return seen[..., :1] if np.atleast_3d(pixels).shape[2] < 3 else seen


@dataclass(frozen=True)
class Subject:
    images: Images
    """As the rivals are given them."""
    maps: Maps | None
    """Of a material, at their own depth."""
    limits: Limits

    @classmethod
    def of(cls, content: Content, limits: Limits) -> "Subject":
        if isinstance(content, str):
            raise InputError(content)
        if isinstance(content, bytes):
            return _texture(content, limits)
        by_name = {image.name: image for image in load(content, set(), limits)}
        return cls([_eight_bit(by_name[name]) for name in content], content, limits)

    @cached_property
    def picture(self) -> np.ndarray:
        """(h, w, 1 or 3) uint8: what the metrics are given."""
        return texcodec.light(self.maps, limits=self.limits) if self.maps else self.images[0]

    @cached_property
    def png_bytes(self) -> int:
        return sum(len(lossy.smallest_png(image)) for image in self.images)

    def picture_of(self, images: Images) -> np.ndarray:
        """Of a decode."""
        if not self.maps:
            return images[0]
        maps = Maps(dict(zip(self.maps, images, strict=True)), self.maps.exr)
        return texcodec.light(maps, limits=self.limits)

    def encode(self, **settings: Any) -> bytes:
        if self.maps:
            return texcodec.encode_material(self.maps, limits=self.limits, **settings)
        return texcodec.encode(self.images[0], limits=self.limits, **settings)

    def decode(self, data: bytes, **settings: Any) -> Images:
        if self.maps:
            maps = texcodec.decode_material(data, limits=self.limits, **settings)
            return [maps[name] for name in self.maps]
        return [np.atleast_3d(texcodec.decode(data, limits=self.limits, **settings))]


@lru_cache(maxsize=1)
def _texture(file: bytes, limits: Limits) -> Subject:
    """The last is kept, since its trials come one after another and its PNG is slow to make."""
    image = Loaded("texture", "data", read_image(io.BytesIO(file), limits))
    return Subject([_eight_bit(image)], None, limits)


def preview(picture: np.ndarray) -> bytes:
    """A WebP file of a small picture; or of a large one from far away and, beside it, close up."""
    image, file = Image.fromarray(squeezed(picture)).convert("RGB"), io.BytesIO()
    if max(image.size) <= _SHOWN_SIDE:
        image.save(file, "webp", lossless=True)
        return file.getvalue()
    left, top = (max(side - _SHOWN_SIDE, 0) // 2 for side in image.size)
    close = image.crop(
        (left, top, min(left + _SHOWN_SIDE, image.width), min(top + _SHOWN_SIDE, image.height))
    )
    image.thumbnail((_SHOWN_SIDE, _SHOWN_SIDE), Image.Resampling.BOX, reducing_gap=None)
    both = Image.new("RGB", (image.width + _GAP + close.width, close.height), "white")
    both.paste(image, (0, 0))
    both.paste(close, (image.width + _GAP, 0))
    both.save(file, "webp", quality=95)
    return file.getvalue()
