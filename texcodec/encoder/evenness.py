"""Telling a texture from a picture of something."""

from collections.abc import Callable

import numpy as np

from texcodec.datatypes import Sample
from texcodec.errors import warn
from texcodec.signal import laplacian

_SIDE = 192
"""Pixels. A region is subsampled to at most this side."""
_BLOCKS = 4
"""Blocks along each side, which are compared with each other."""
UNEVEN = 0.92
"""The unevenness above which a region is taken for a picture.

All but a few of the training textures lie below this, and the training photographs above.
"""
_USUAL_SIDE = 256
"""Pixels. For a smaller region the threshold is raised."""
_SMALL_POWER = 0.65
"""The threshold rises as this power of how many times smaller a region's side is.

The blocks of a small crop hold few things each, and differ more by chance. With this power, no more
crops of the training textures pass the threshold than whole ones do.
"""


def unevenness(sample: Sample) -> float:
    """How much the parts of a region differ, against how much they vary within. Near 0 if even."""
    stride = -(-max(sample.shape) // _SIDE)
    mask = None if sample.mask is None else sample.mask[::stride, ::stride]
    small = Sample(sample.pixels[::stride, ::stride, :3], mask)
    if min(small.shape) < 48 or small.count < small.shape[0] * small.shape[1] / 2:
        return 0.0
    values = laplacian.filled(small) * np.float32(255 / sample.peak)
    detail = np.abs(values - laplacian.smooth(values, 2)).mean(axis=2, keepdims=True)
    height, width = (side // _BLOCKS for side in small.shape)

    def cut(array: np.ndarray) -> np.ndarray:
        cropped = array[: height * _BLOCKS, : width * _BLOCKS]
        whole = cropped.reshape(_BLOCKS, height, _BLOCKS, width, -1)
        return whole.swapaxes(1, 2).reshape(_BLOCKS**2, height * width, -1)

    counted = (
        np.ones(_BLOCKS**2, bool) if small.mask is None else cut(small.mask).mean(axis=(1, 2)) > 0.9
    )
    if counted.sum() < 6:
        return 0.0
    parts, activity = cut(values)[counted], cut(detail)[counted].mean(axis=(1, 2))
    between, within = parts.mean(axis=1).var(axis=0).sum(), parts.var(axis=1).mean(axis=0).sum()
    colours = np.sqrt(between / (within + 16))
    return float(colours * 0.5 + np.log(activity + 0.5).std() * 1.5)


def warn_if_no_texture(sample: Sample, keeps_bands: Callable[[], bool]) -> None:
    """`keeps_bands` says whether the sample is a sheet whose new arrangements keep its bands."""
    smallness = max(1, _USUAL_SIDE / (sample.shape[0] * sample.shape[1]) ** 0.5)
    if unevenness(sample) > UNEVEN * smallness**_SMALL_POWER and not keeps_bands():
        warn(
            "this looks like a picture of something, not a texture, and a new sample of it will be "
            "a jumble; choose a part with --region, or use --photo"
        )
