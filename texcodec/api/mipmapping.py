"""An image to its mip chain."""

import os
from contextlib import nullcontext
from numbers import Real

import numpy as np

from texcodec.errors import InputError
from texcodec.files.arrays import squeezed
from texcodec.files.reading import ImageLike, read_stored
from texcodec.files.storage import naming
from texcodec.gpu.mipmaps import chain
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.material.loading import COLOUR_ROLES
from texcodec.material.names import ROLES
from texcodec.material.ranges import OVERSHOOT


def mipmaps(
    image: ImageLike,
    role: str = "colour",
    *,
    alpha_test: float | None = None,
    alpha: str = "opacity",
    limits: Limits = DEFAULT_LIMITS,
) -> list[np.ndarray]:
    """Make every mip level of an image, as a GPU wants them: each side halves, rounded down, to 1.

    Colour is averaged in linear light, and weighted by its alpha. Normals get unit length. All else
    is averaged as it is. A cut-out keeps the share of its pixels that pass the alpha test.

    Args:
        image: Of any size. A file's values are taken as an engine takes them, with no profile.
        role: One of a material's roles, such as "colour", "normal", "roughness", "opacity" or
            "data". A colour has sRGB's curve, unless it is an EXR file or has floats past 1.
        alpha_test: The least alpha that passes, from 0 to 1, for a colour's alpha or an opacity
            map. 0 gives the plain mean, for blending. By default 0.5 if the alpha is mostly near
            its two ends, and otherwise 0.
        alpha: With "data", a colour's alpha is no opacity, but smoothness or the like. It then
            weighs nothing, and has no test.
        limits: Bounds on what is read.

    Returns:
        The levels, from a copy of the image down to 1x1, in its dtype. bool becomes uint8.

    Raises:
        InputError: The image, the role, `alpha_test` or `alpha` cannot be used.
        LimitError: The image is larger than `limits` allow.

    >>> [level.shape for level in texcodec.mipmaps(gravel[:5, :12])]
    [(5, 12), (2, 6), (1, 3), (1, 1)]
    >>> texcodec.mipmaps(np.array([[0, 255]], np.uint8))[-1].item()
    188
    """
    role = "colour" if role == "color" else role
    if role not in ROLES:
        raise InputError(f"there is no role {role!r}; choose from {', '.join(ROLES)}")
    if alpha_test is not None and not (isinstance(alpha_test, Real) and 0 <= alpha_test <= 1):
        raise InputError(f"alpha_test must be a number from 0 to 1, not {alpha_test!r}")
    if alpha not in ("opacity", "data"):
        raise InputError(f'alpha must be "opacity" or "data", not {alpha!r}')
    if alpha_test and alpha == "data":
        raise InputError("an alpha that is data has no test; leave alpha_test out")
    with naming(image) if isinstance(image, str | os.PathLike) else nullcontext():
        stored = read_stored(image, limits, raw=role not in COLOUR_ROLES)
        pixels = np.array(stored.values(colour=role in COLOUR_ROLES))
        floats = pixels.dtype.kind == "f"
        if floats and not np.isfinite(pixels).all():
            raise InputError("the image holds NaN or infinity; replace those pixels")
        if role == "normal" and pixels.shape[2] < 3:
            raise InputError(
                f"a normal map has 3 channels, not {pixels.shape[2]}; give another role"
            )
    is_linear = floats and (stored.linear or pixels.max() > 1 + OVERSHOOT)
    return [squeezed(level) for level in chain(pixels, role, alpha_test, is_linear, alpha)]
