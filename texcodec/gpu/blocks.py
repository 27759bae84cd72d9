"""Block compression: by Intel's ISPC compressor and Arm's astcenc, or else by the C decoder."""

from bisect import bisect_right
from importlib import import_module
from typing import Any

import numpy as np

from texcodec.errors import InputError
from texcodec.gpu.formats import Format
from texcodec.gpu.mipmaps import AlphaTest
from texcodec.material.names import ROLES
from texcodec.models.filters import native
from texcodec.work import Work

_LIBRARIES = {"bc": "ispc_texcomp", "astc": "astc_encoder"}
_SLOWER_FROM = 3, 6, 8
"""The efforts at which a library goes to its next slower setting."""
_STRIP_PIXELS = 1 << 18
"""About how many pixels one job compresses."""
_MARGIN = 64
"""Code values by which a library's blocks may miss, and so cross an alpha test."""
_OWN_WIDEST = 1 << 15
"""The longest side that C takes at once."""


def library(blocks: str) -> Any:
    """The `blocks` extra's module for "bc" or "astc", or None if the C decoder stands in."""
    try:
        return import_module(_LIBRARIES[blocks])
    except ImportError:
        if native.available():
            return None
        raise InputError(
            f"block compression needs the C decoder or {_LIBRARIES[blocks]}; "
            "pip install 'texcodec[blocks]'"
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


def _own(pixels: np.ndarray, form: Format, test: AlphaTest | None) -> np.ndarray:
    """(h / 4, w / 4, bytes) blocks, in which each pixel stays on its side of the test."""
    rgba = np.pad(pixels, [(0, 0), (0, 0), (0, 4 - pixels.shape[2])])
    role = ROLES.index("opacity" if test and 0 in test.channels else "colour")
    parts = [
        native.chain(
            rgba[:, left : left + _OWN_WIDEST], form.family, role, test.cutoff if test else 0
        )
        for left in range(0, pixels.shape[1], _OWN_WIDEST)
    ]
    shape = len(pixels) // 4, -1, form.block_bytes
    return np.hstack([np.frombuffer(part, np.uint8).reshape(shape) for part in parts])


def _strip(pixels: np.ndarray, form: Format, speed: int, test: AlphaTest | None) -> bytes:
    kind, compress = ("astc", _astc) if form.family == "ASTC" else ("bc", _bc)
    if not library(kind):
        return _own(pixels, form, test).tobytes()
    if not test:
        return compress(pixels, form, speed)
    # A library knows nothing of the test, so the blocks that come near it are ours.
    place = np.s_[..., slice(None) if 0 in test.channels else slice(3, 4)]
    past = pixels[place] - np.ceil(np.float32(255 * test.cutoff))
    if not native.available():  # The next best is to keep all pixels away from it.
        pixels = pixels.copy()
        away = np.where(past < 0, np.minimum(past, -_MARGIN), np.maximum(past, _MARGIN))
        pixels[place] = (pixels[place] + away - past).clip(0, 255)
        return compress(pixels, form, speed)
    ours, past = _own(pixels, form, test), past.reshape(len(past) // 4, 4, -1, 4, past.shape[2])
    near = ((past.min((1, 3)) < _MARGIN) & (past.max((1, 3)) >= -_MARGIN)).any(2, keepdims=True)
    theirs = np.frombuffer(compress(pixels, form, speed), np.uint8).reshape(ours.shape)
    return np.where(near, ours, theirs).tobytes()


def compressed(
    pixels: np.ndarray, form: Format, work: Work, test: AlphaTest | None = None
) -> bytes:
    """The blocks of (h, w, channels) uint8, row by row. The last pixels repeat to fill them."""
    margins = [(0, -side % form.side) for side in pixels.shape[:2]]
    pixels, speed = (
        np.pad(pixels, [*margins, (0, 0)], "edge"),
        bisect_right(_SLOWER_FROM, work.effort),
    )
    rows = form.side * min(max(_STRIP_PIXELS // (form.side * pixels.shape[1]), 1), _OWN_WIDEST // 4)
    strips = [pixels[top : top + rows] for top in range(0, len(pixels), rows)]
    return b"".join(work.map(lambda strip: _strip(strip, form, speed, test), strips, report=True))
