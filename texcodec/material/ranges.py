"""A map's values between floats of any range and the 0..1 that an image of integers holds."""

import numpy as np

from texcodec.files import linear
from texcodec.material.loading import COLOUR_ROLES

Span = tuple[float, float]
_UNBOUNDED_ROLES = ("height", "data")
"""An engine clips the other roles to 0..1, and so does a screen."""
OVERSHOOT = 0.01
"""How far filtering and compression take a map of 0..1 outside that range."""


def black_and_white(role: str, span: Span | None) -> Span:
    """The floats that become black and white, from the least and the largest of the whole map.

    It goes by the whole, so that all windows and seeds of a map agree.
    """
    if span is None or (span[0] >= -OVERSHOOT and span[1] <= 1 + OVERSHOOT):
        return 0, 1
    if role == "normal":
        return -1, 1
    return span if role in _UNBOUNDED_ROLES and span[0] < span[1] else (0, 1)


def in_unit_range(pixels: np.ndarray, role: str, span: Span | None, is_linear: bool) -> np.ndarray:
    """(h, w[, channels]) floats as float32 in 0..1. A linear colour gets sRGB's curve."""
    black, white = black_and_white(role, span)
    values = (pixels.astype(np.promote_types(pixels.dtype, "f4")) - black) / (white - black)
    if role == "normal" and not pixels[..., 2].any():  # x and y alone, which a blue of 0 marks
        values[..., 2] = 0
    values = values.clip(0, 1).astype(np.float32)
    return linear.to_srgb(values) if is_linear and role in COLOUR_ROLES else values
