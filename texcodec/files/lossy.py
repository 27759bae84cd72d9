"""Pixel codecs, at the best quality that fits a byte budget."""

import io
from typing import Any

import numpy as np
from PIL import Image

from texcodec.files.arrays import squeezed
from texcodec.files.opening import require_codec
from texcodec.stream.budget import finest_fit

QUALITIES = range(100, -1, -1)
"""From the best to the worst."""
LONGEST_SIDE = {"jpeg": 65500, "webp": 16383, "avif": 16384, "jxl": 1 << 30}
"""Pixels, by codec."""
_SETTINGS: dict[str, dict[str, Any]] = {
    "jpeg": {"optimize": True},
    "webp": {"method": 6},
    "avif": {"speed": 6, "max_threads": 1},
}


def compress(pixels: np.ndarray, codec: str, quality: int, **settings: Any) -> bytes:
    """A whole file from (h, w, channels) uint8, at a quality from 0 to 100."""
    if codec == "jxl":
        import imagecodecs

        distance = 25 * (0.3 / 25) ** (quality / 100)
        return bytes(
            imagecodecs.jpegxl_encode(
                np.ascontiguousarray(squeezed(pixels)), distance=distance, lossless=False, effort=5
            )
        )
    require_codec(codec)
    out = io.BytesIO()
    Image.fromarray(squeezed(pixels)).save(
        out, codec, quality=quality, **_SETTINGS[codec] | settings
    )
    return out.getvalue()


def fitted(pixels: np.ndarray, codec: str, budget: int, **settings: Any) -> tuple[int, bytes]:
    """Return the best quality that fits `budget`, and its file, which is longer if none fits."""
    return finest_fit(
        lambda quality: compress(pixels, codec, quality, **settings), QUALITIES, budget
    )


def expand(
    data: bytes, codec: str, channels: int, size: tuple[int, int] | None = None
) -> np.ndarray:
    """Decode a file to (h, w, 1 or 3) uint8. One of another `size` raises `ValueError` first."""
    if codec == "jxl":
        import imagecodecs

        return np.atleast_3d(imagecodecs.jpegxl_decode(data))
    require_codec(codec)
    with Image.open(io.BytesIO(data), formats=[codec.upper()]) as image:
        if size and image.size != size:
            raise ValueError("it has another size")
        return np.atleast_3d(np.asarray(image.convert("L" if channels == 1 else "RGB")))


def smallest_png(pixels: np.ndarray) -> bytes:
    out = io.BytesIO()
    Image.fromarray(squeezed(pixels)).save(out, "png", compress_level=9)
    return out.getvalue()
