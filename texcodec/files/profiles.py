"""ICC profiles: everything is brought to sRGB, in which decodes are written."""

import imagecodecs
import numpy as np

from texcodec.errors import InputError

_SPACES = {b"GRAY": ("gray", 1), b"RGB ": ("rgb", 3), b"CMYK": ("cmyk", 4)}
_RELATIVE_COLORIMETRIC = 1


def _transform(values: np.ndarray, profile: bytes, space: str) -> np.ndarray:
    native = np.ascontiguousarray(values, "f4" if values.dtype.kind == "f" else values.dtype.name)
    out = imagecodecs.cms_transform(
        native[..., 0] if space == "gray" else native,
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
        flags=imagecodecs.CMS.FLAGS.NOOPTIMIZE * (native.itemsize > 1 or space == "gray"),
    )
    out = np.clip(out, 0, 1) if out.dtype.kind == "f" else out
    return out[..., 1:2] if space == "gray" else out


def to_srgb(pixels: np.ndarray, profile: bytes, cmyk: bool = False) -> np.ndarray:
    """(h, w, channels). Alpha is kept, and an image already in sRGB is not touched."""
    space, count = _SPACES.get(profile[16:20], ("", 0))
    own = 4 if cmyk else 1 if pixels.shape[2] < 3 else 3
    if pixels.dtype == bool or (count and count != own and not cmyk and count != 3):
        return pixels  # a profile for another colour space, which viewers pass over too
    try:
        if not cmyk:
            probe = np.indices((6,) * count, np.uint8).reshape(count, -1).T[None] * np.uint8(51)
            if np.abs(_transform(probe, profile, space).astype(int) - probe).max() <= 1:
                return pixels
        colour = pixels[..., :own].repeat(count // own, axis=2)
        colour = _transform(colour, profile, space)
    except (RuntimeError, ValueError):
        raise InputError(
            "its ICC profile is damaged, so its colours are unknown; save it again as sRGB"
        ) from None
    return np.dstack([colour[..., 1:2] if own < count else colour, pixels[..., own:]])
