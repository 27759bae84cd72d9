"""Block compression, by Intel's ISPC Texture Compressor and Arm's astcenc."""

from importlib import import_module
from typing import Any

import numpy as np

from texcodec.errors import InputError
from texcodec.gpu.formats import Format
from texcodec.work import Work

_LIBRARIES = {"bc": "ispc_texcomp", "astc": "astc_encoder"}
_STRIP_PIXELS = 1 << 18
"""About how many pixels one job compresses."""


def library(blocks: str) -> Any:
    try:
        return import_module(_LIBRARIES[blocks])
    except ImportError:
        raise InputError(
            f"block compression needs {_LIBRARIES[blocks]}; pip install 'texcodec[blocks]'"
        ) from None


def _bc(pixels: np.ndarray, form: Format, effort: int) -> bytes:
    ispc, (height, width, channels) = library("bc"), pixels.shape
    # BC4 and BC5 read one and two bytes a pixel.
    data = pixels.tobytes()
    surface = ispc.RGBASurface(data, width, height, width * channels)
    if form.family != "BC7":
        return bytes(getattr(ispc, f"compress_blocks_{form.family.lower()}")(surface))
    speed = ("veryfast", "fast", "basic", "slow")[(effort > 2) + (effort > 5) + (effort > 7)]
    profile = "alpha_" * bool(pixels[..., 3].min() < 255) + speed
    return bytes(ispc.compress_blocks_bc7(surface, ispc.BC7EncSettings.from_profile(profile)))


def _astc(pixels: np.ndarray, form: Format, effort: int) -> bytes:
    arm, (height, width, _) = library("astc"), pixels.shape
    profile = arm.ASTCProfile.LDR_SRGB if form.srgb else arm.ASTCProfile.LDR
    speed = ("FASTEST", "FAST", "MEDIUM", "THOROUGH")[(effort > 2) + (effort > 5) + (effort > 7)]
    config = arm.ASTCConfig(profile, form.side, form.side, 1, arm.ASTCQualityPreset[speed])
    image = arm.ASTCImage(arm.ASTCType.U8, width, height, 1, pixels.tobytes())
    return bytes(arm.ASTCContext(config).compress(image, arm.ASTCSwizzle()))


def compressed(pixels: np.ndarray, form: Format, work: Work) -> bytes:
    """The blocks of (h, w, channels) uint8, row by row. The last pixels repeat to fill them."""
    margins = [(0, -side % form.side) for side in pixels.shape[:2]]
    pixels = np.pad(pixels, [*margins, (0, 0)], "edge")
    rows = form.side * max(_STRIP_PIXELS // (form.side * pixels.shape[1]), 1)
    compress = _astc if form.family == "ASTC" else _bc

    def strip(top: int) -> bytes:
        return compress(pixels[top : top + rows], form, work.effort)

    return b"".join(work.map(strip, range(0, len(pixels), rows), report=True))
