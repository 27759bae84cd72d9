"""Pixels as a file stores them, and as a screen then shows them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from texcodec.errors import InputError, warn

Check = Callable[[int, int, int], None]
"""Called with an image's width, height and channels before it is decoded, to raise `LimitError`."""
_OVERSHOOT = 0.1
"""How far lossy compression takes a value past its bounds, as a share of white."""
_MOST_GLOWING = 0.05
"""The share of partly transparent pixels that may outshine their alpha, as flames do."""


@dataclass(frozen=True)
class Stored:
    """A file's pixels, with what is needed to show them."""

    pixels: np.ndarray
    """(h, w[, channels])."""
    orientation: Any = None
    """EXIF's, from 1 to 8. Anything else means upright."""
    profile: bytes | None = None
    cmyk: bool = False
    frames: int = 1
    premultiplied: bool = False
    """The colour is multiplied by the alpha, if there is one."""
    linear: bool = False
    """The format holds amounts of light, with no transfer curve."""
    primaries: np.ndarray | None = None
    """The matrix that takes linear colours to sRGB's primaries, if they have others."""

    def values(self, colour: bool) -> np.ndarray:
        """(h, w, channels) as an engine samples them: not turned, and with no profile applied.

        CMYK becomes RGB, and a `colour` is freed of its alpha.
        """
        pixels, profile = np.atleast_3d(self.pixels), self.profile
        if self.cmyk and profile and profile[16:20] == b"CMYK":
            from texcodec.files.profiles import to_srgb

            return to_srgb(pixels, bytes(profile), cmyk=True)
        if self.cmyk:
            peak = peak_of(pixels)
            inked = (peak - pixels[..., :3]) * (1 - pixels[..., 3:4] / peak)
            return np.dstack([like(inked, pixels), pixels[..., 4:]])
        divided = colour and self.premultiplied and pixels.shape[2] in (2, 4)
        return straight(pixels) if divided else pixels

    def as_seen(self, convert: bool) -> np.ndarray:
        """(h, w, channels), upright, and with sRGB's colours if `convert`."""
        pixels = self.values(colour=True)
        if self.linear and pixels.min() >= -_OVERSHOOT and pixels.max() <= 1 + _OVERSHOOT:
            pixels = pixels.clip(0, 1)
        if convert and self.primaries is not None:
            colour = pixels[..., :3] @ self.primaries.T.astype(np.float32)
            colour = colour.clip(0, max(pixels[..., :3].max(), 1))
            pixels = np.dstack([like(colour, pixels), pixels[..., 3:]])
        if convert and self.profile and not self.cmyk:
            from texcodec.files.profiles import to_srgb

            pixels = to_srgb(pixels, bytes(self.profile))
        return upright(pixels, self.orientation)


def straight(pixels: np.ndarray) -> np.ndarray:
    """Divide the colour of (h, w, channels) by the alpha, where that is not 0.

    Nothing is made brighter than white that was not so before.
    """
    peak = peak_of(pixels)
    colour, alpha = pixels[..., :-1].astype(np.float32), pixels[..., -1:] / np.float32(peak)
    partial = ((alpha > 0) & (alpha < 1))[..., 0]
    if not partial.any():
        return pixels
    covered = colour[partial]
    excess = covered.max(axis=1) / peak - alpha[partial][:, 0]
    if colour.max() <= peak and np.mean(excess > _OVERSHOOT / 2) > _MOST_GLOWING:
        warn("its colours are too bright to be multiplied by its alpha; they are taken as straight")
        return pixels
    with np.errstate(over="ignore"):
        colour[partial] = np.minimum(covered / alpha[partial], max(colour.max(), peak))
    return np.dstack([like(colour, pixels), pixels[..., -1:]])


def with_undeclared_alpha(pixels: np.ndarray, quiet: bool) -> np.ndarray:
    """Drop a last channel of uint8 that the header calls spare, unless a writer has used it."""
    spare = pixels[..., -1]
    if spare.max() == 0 or spare.min() == 255:
        return pixels[..., :-1]
    if not quiet:
        warn("its header declares no alpha, but its spare byte holds one; that is taken as alpha")
    return pixels


def peak_of(pixels: np.ndarray) -> int:
    """The value of white."""
    return int(np.iinfo(pixels.dtype).max) if pixels.dtype.kind == "u" else 1


def like(values: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Floats in the type of `pixels`, rounded if that is an integer."""
    return (values if pixels.dtype.kind == "f" else np.round(values)).astype(pixels.dtype)


def stretched(values: np.ndarray, white: int) -> np.ndarray:
    """Rescale integers from 0..`white` to the range of uint8, or past 255 to that of uint16."""
    if white > 65535:
        raise unreadable(f"it has {white.bit_length()}-bit integers", "with 16 bits, or as floats")
    dtype, peak = ("uint8", 255) if white <= 255 else ("uint16", 65535)
    if white == peak:
        return values.astype(dtype, copy=False)
    table = np.round(np.arange(white + 1) * (peak / white)).astype(dtype)
    return table.take(values, mode="clip")


def upright(pixels: np.ndarray, orientation: Any) -> np.ndarray:
    """A view of stored pixels, as this EXIF orientation shows them."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def unreadable(cause: str, how: str = "as PNG") -> InputError:
    """The error for a file that is sound, but of a kind that we do not read."""
    return InputError(f"we cannot read this kind of image ({cause}); save it {how}")
