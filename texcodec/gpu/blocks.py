"""Block compression, by Intel's ISPC Texture Compressor and Arm's astcenc."""

from bisect import bisect_right
from importlib import import_module
from typing import Any

import numpy as np

from texcodec.errors import InputError
from texcodec.gpu.formats import Format
from texcodec.work import Work

_LIBRARIES = {"bc": "ispc_texcomp", "astc": "astc_encoder"}
_SLOWER_FROM = 3, 6, 8
"""The efforts at which a compressor goes to its next slower setting."""
_STRIP_PIXELS = 1 << 18
"""About how many pixels one job compresses."""


def library(blocks: str) -> Any:
    try:
        return import_module(_LIBRARIES[blocks])
    except ImportError:
        raise InputError(
            f"block compression needs {_LIBRARIES[blocks]}; pip install 'texcodec[blocks]'"
        ) from None


def _bc(pixels: np.ndarray, form: Format, speed: int) -> bytes:
    ispc, (height, width, channels) = library("bc"), pixels.shape
    # BC4 and BC5 read one and two bytes a pixel.
    data = pixels.tobytes()
    surface = ispc.RGBASurface(data, width, height, width * channels)
    if form.family != "BC7":
        return bytes(getattr(ispc, f"compress_blocks_{form.family.lower()}")(surface))
    if pixels[..., 3].min() < 255:
        profile = ("alpha_veryfast", "alpha_fast", "alpha_basic", "alpha_slow")[speed]
        settings = ispc.BC7EncSettings.from_profile(profile)
    else:  # its own profiles have mode 6, which can turn an alpha of 255 into 254
        modes, partitions = [speed > 1, True, True, False], (3, 12, 16, 64)[speed]
        settings = ispc.BC7EncSettings(
            modes, [2] * 8, speed < 3, partitions, partitions // 3, 0, 0, 2, 3
        )
    return bytes(ispc.compress_blocks_bc7(surface, settings))


def _astc(pixels: np.ndarray, form: Format, speed: int) -> bytes:
    arm, (height, width, _) = library("astc"), pixels.shape
    profile = arm.ASTCProfile.LDR_SRGB if form.srgb else arm.ASTCProfile.LDR
    preset = ("FASTEST", "FAST", "MEDIUM", "THOROUGH")[speed]
    config = arm.ASTCConfig(profile, form.side, form.side, 1, arm.ASTCQualityPreset[preset])
    image = arm.ASTCImage(arm.ASTCType.U8, width, height, 1, pixels.tobytes())
    return bytes(arm.ASTCContext(config).compress(image, arm.ASTCSwizzle()))


def compressed(pixels: np.ndarray, form: Format, work: Work) -> bytes:
    """The blocks of (h, w, channels) uint8, row by row. The last pixels repeat to fill them."""
    margins = [(0, -side % form.side) for side in pixels.shape[:2]]
    pixels = np.pad(pixels, [*margins, (0, 0)], "edge")
    rows = form.side * max(_STRIP_PIXELS // (form.side * pixels.shape[1]), 1)
    compress = _astc if form.family == "ASTC" else _bc

    def strip(top: int) -> bytes:
        return compress(pixels[top : top + rows], form, bisect_right(_SLOWER_FROM, work.effort))

    return b"".join(work.map(strip, range(0, len(pixels), rows), report=True))
