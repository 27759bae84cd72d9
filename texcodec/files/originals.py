"""An image that is edited: its own values, and the metadata that the result must keep."""

import io
import os
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from texcodec.files import deep
from texcodec.files import metadata as tags
from texcodec.files.metadata import Metadata
from texcodec.files.profiles import to_srgb
from texcodec.files.reading import ImageLike, read_image
from texcodec.files.storage import naming, read_file
from texcodec.files.stored import upright
from texcodec.files.writing import format_name, image_bytes
from texcodec.limits import Limits

_INVERSE_ORIENTATIONS = {6: 8, 8: 6}
"""The EXIF orientation that undoes each quarter turn. Each of the others undoes itself."""


@dataclass(frozen=True)
class Original:
    pixels: np.ndarray
    """(h, w, channels), upright, and in the colour space of the profile."""
    metadata: Metadata
    has_channel_axis: bool
    """It came as an array of three axes, which the result keeps even for one channel."""


def read_original(image: ImageLike | Original, limits: Limits) -> Original:
    """Read an image with its metadata, and without converting a grey or RGB profile to sRGB."""
    if isinstance(image, Original):
        return image
    if isinstance(image, str | os.PathLike):
        with naming(image):
            return read_original(io.BytesIO(read_file(image)), limits)
    metadata, axes = Metadata(), getattr(image, "ndim", 2)
    # `read_image` below says what is wrong with a file. Bad metadata alone is left out.
    with suppress(Exception):
        if isinstance(image, Image.Image):
            metadata = tags.of_pillow(image)
        elif isinstance(image, io.BytesIO) and image.getvalue().startswith(deep.NPY_MAGIC):
            axes = len(deep.npy_header(image.getvalue())[0])
        elif isinstance(image, io.BytesIO):
            metadata = tags.of_file(image.getvalue())
    return Original(read_image(image, limits, convert=not metadata.profile), metadata, axes == 3)


def edited_bytes(pixels: np.ndarray, original: Original, extension: str) -> bytes:
    """The file of edited pixels, with as much of the original's metadata as the format holds.

    Where it holds no orientation they are upright, and where not their profile, in sRGB.
    """
    name = format_name(extension)
    metadata, holds = tags.fitted(original.metadata, name), name in tags.HOLDING_FORMATS
    grey_as_colour = metadata.profile[16:20] == b"GRAY" and name in ("WEBP", "AVIF")
    if metadata.profile and (grey_as_colour or not holds):
        pixels = to_srgb(np.atleast_3d(pixels), metadata.profile).reshape(pixels.shape)
        metadata = replace(metadata, profile=b"")
    if not holds:
        return image_bytes(pixels, extension)
    turn = _INVERSE_ORIENTATIONS.get(metadata.orientation, metadata.orientation)
    return image_bytes(upright(pixels, turn), extension, metadata=metadata)
