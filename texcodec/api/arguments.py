"""Checking what callers pass."""

from collections.abc import Mapping
from fractions import Fraction
from math import inf, prod
from numbers import Integral, Real
from typing import Any

import numpy as np

from texcodec.datatypes import Sample
from texcodec.errors import InputError, warn
from texcodec.files.arrays import has_alpha, to_codes
from texcodec.files.masks import read_mask
from texcodec.files.reading import ImageLike
from texcodec.limits import Limits, require_limits
from texcodec.models.common import palettes
from texcodec.options import MOST_CARE
from texcodec.signal import laplacian
from texcodec.tiling.view import SMALLEST_SCALE
from texcodec.versions import NEWEST, OLDEST_WRITTEN
from texcodec.work import EFFORTS, Progress, Work, cores

SMALLEST_SIDE = 16
"""Pixels: the least width and height of a source."""
_LARGEST_OFFSET = 1 << 60
"""Pixels: how far from the origin a window may start."""


def whole(value: Any, name: str, least: int | None = None) -> int:
    """Return `value` as an int. Raise `InputError` unless it is an integer of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if least is not None and int(value) < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    return int(value)


def budget_of(max_bytes: Any) -> int | None:
    return None if max_bytes is None else whole(max_bytes, "max_bytes", 0)


def version_of(format_version: Any) -> int:
    """The highest format version that a stream may be written in."""
    if format_version is None:
        return NEWEST
    return min(whole(format_version, "format_version", OLDEST_WRITTEN), NEWEST)


def distance_of(max_distance: Any) -> float | None:
    if max_distance is None:
        return None
    if (
        not isinstance(max_distance, Real)
        or isinstance(max_distance, bool)
        or not 0 <= float(max_distance) < inf
    ):
        raise InputError(f"max_distance must be a number from 0 up, not {max_distance!r}")
    return float(max_distance)


def scale_of(scale: Any) -> Fraction:
    """Check a scale, and return it as an exact fraction."""
    if (
        not isinstance(scale, Real)
        or isinstance(scale, bool)
        or not SMALLEST_SCALE <= float(scale) <= 1
    ):
        raise InputError(f"the scale must be from {SMALLEST_SCALE} to 1, not {scale!r}")
    return Fraction(float(scale)).limit_denominator(1 << 16)


def _numbers(values: Any, name: str, form: str, counts: tuple[int, ...]) -> tuple[int, ...]:
    """Check a sequence of integers whose length is in `counts`. `form` shows it in the error."""
    if not isinstance(values, tuple | list | np.ndarray) or len(values) not in counts:
        raise InputError(f"{name} must be {form}, not {values!r}")
    return tuple(whole(value, f"each number of {name}") for value in values)


def size_of(size: Any, volume: bool = False) -> tuple[int, ...]:
    """Check a (width, height), or with `volume` also a (width, height, depth)."""
    sides = _numbers(size, "size", "(width, height)", (2, 3) if volume else (2,))
    if min(sides) < 1 or max(sides) > 1 << 31:
        raise InputError(f"each side of the size must be from 1 to 2**31, not {size!r}")
    return sides


def box_of(values: Any, name: str, inside: tuple[int, ...] | None) -> tuple[int, int, int, int]:
    """Turn (x, y, width, height) into a box, which must lie in the shape `inside` if given."""
    x, y, width, height = _numbers(values, name, "(x, y, width, height)", (4,))
    text = f"the {name} {x},{y},{width},{height}"
    if min(width, height) < 1 or max(abs(x), abs(y)) > _LARGEST_OFFSET:
        raise InputError(f"{text} is empty or out of reach; give x, y, width and height")
    if inside and (min(x, y) < 0 or x + width > inside[1] or y + height > inside[0]):
        raise InputError(f"{text} leaves the {inside[1]}x{inside[0]} image; move or shrink it")
    return y, x, height, width


def check_output(sides: tuple[int, ...], channels: int, limits: Limits) -> None:
    """Raise `LimitError` if an output of (width, height[, depth]) is past `output_pixels`."""
    require_limits(limits)
    # A thinner output takes no less work, since its patches have margins.
    count = prod(max(side, SMALLEST_SIDE) for side in sides[:2]) * prod(sides[2:])
    count *= -(-channels // 4)
    limits.check("output_pixels", count, f"an output of {'x'.join(map(str, sides))}")


def work_of(effort: Any, threads: Any, progress: Progress | None) -> Work:
    if whole(effort, "effort") not in EFFORTS:
        raise InputError(f"effort must be from {EFFORTS[0]} to {EFFORTS[-1]}, not {effort}")
    count = cores() if threads is None else min(whole(threads, "threads", 1), 256)
    return Work(int(effort), count, progress)


def care_of(care: Any, names: list[str]) -> tuple[tuple[str, np.ndarray], ...]:
    """Check the `care` of a material whose maps have these names."""
    if not isinstance(care := {} if care is None else care, Mapping):
        raise InputError("care must be a dict from names of maps to numbers or arrays")
    found = []
    for name, given in care.items():
        if name not in names:
            raise InputError(f"care names {name!r}, and the maps are {', '.join(names)}")
        own = np.atleast_2d(given)
        is_picture = own.ndim == 2 and own.size and own.dtype.kind in "uif"
        if not is_picture or not 1 <= own.min() <= own.max() <= MOST_CARE:
            raise InputError(
                f"the care of {name} must be a number or an (h, w) array, from 1 to {MOST_CARE}"
            )
        found.append((name, own.astype(np.float32)))
    return tuple(found)


def clamp_of(clamp: Any) -> tuple[bool, bool]:
    """Check an (across, down), and turn it into (down, across)."""
    match clamp:
        case (bool(across), bool(down)):
            return down, across
    raise InputError(f"clamp must be (across, down), each True or False, not {clamp!r}")


def selection(
    shape: tuple[int, ...], region: Any, mask: ImageLike | None, limits: Limits
) -> tuple[tuple[slice, slice], np.ndarray | None]:
    """Check what `region` and `mask` select in an image of `shape`.

    Return the slices of the box around it, and the mask within that box, or None if it is all true.
    """
    top, left, height, width = (
        (0, 0, *shape[:2]) if region is None else box_of(region, "region", shape)
    )
    box = np.s_[top : top + height, left : left + width]
    if min(height, width) < SMALLEST_SIDE:
        raise InputError(
            f"the {'image' if region is None else 'region'} is {width}x{height}; "
            f"a texture needs at least {SMALLEST_SIDE}x{SMALLEST_SIDE} pixels"
        )
    if mask is None:
        return box, None
    inside = read_mask(mask, shape, limits)[box]
    if (count := np.count_nonzero(inside)) < SMALLEST_SIDE**2:
        raise InputError(
            f"the mask {f'has only {count} pixels' if count else 'is empty'}"
            f"{'' if region is None else ' in the region'}; "
            f"make it white over at least {SMALLEST_SIDE**2} pixels of the texture"
        )
    (y, bottom), (x, right) = (np.flatnonzero(inside.any(axis=k))[[0, -1]] + [0, 1] for k in (1, 0))
    inside = inside[y:bottom, x:right]
    around = np.s_[top + y : top + bottom, left + x : left + right]
    return around, None if count == inside.size else inside


def masked(pixels: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """Zero the float pixels outside the mask, so that a NaN or a wild value there is no error."""
    if mask is None or pixels.dtype.kind != "f":
        return pixels
    return np.where(mask[..., None], pixels, 0)


def sample_of(pixels: np.ndarray, mask: np.ndarray | None) -> Sample:
    """Make a `Sample` of (h, w, channels) pixels.

    An alpha that is all opaque or all transparent is dropped. The colour under transparent pixels
    is replaced by that around them.
    """
    codes = to_codes(masked(pixels, mask))
    if not has_alpha(codes.shape[2]):
        return Sample(codes, mask)
    alpha = codes[..., -1]
    least = alpha.min() if mask is None else alpha[mask].min()
    if least == np.iinfo(codes.dtype).max:
        return Sample(codes[..., :-1], mask)
    seen = alpha > 0 if mask is None else (alpha > 0) & mask
    if not seen.any():
        warn("its alpha is 0 everywhere, which would hide it; its colour is taken as opaque")
        return Sample(codes[..., :-1], mask)
    if least == 0:
        colour = np.round(laplacian.spread(codes[..., :-1].astype(np.float32), seen))
        codes = np.dstack([colour.astype(codes.dtype), alpha])
    return Sample(codes, mask)


def palette_of(pixels: np.ndarray, mask: np.ndarray | None, channels: int) -> np.ndarray | None:
    """The image's colours as code values, in its first `channels`; None if they are many."""
    probe = np.s_[:: -(-len(pixels) // 64)]
    for rows in (probe, np.s_[:]):  # most images are ruled out without converting them whole
        inside = None if mask is None else mask[rows]
        codes = to_codes(masked(pixels[rows], inside))[..., :channels]
        if rows is probe and palettes.has_many(codes, inside):
            return None
    return palettes.find(codes, mask)
