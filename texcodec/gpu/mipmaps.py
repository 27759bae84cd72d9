"""Mip chains: each level is the mean of what its pixels cover, in the terms of the map's role."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from texcodec.files import linear
from texcodec.files.arrays import has_alpha, to_codes
from texcodec.files.stored import like, peak_of
from texcodec.material.fields import normal_vectors
from texcodec.material.loading import COLOUR_ROLES, is_signed, unit_values
from texcodec.numerics import noise

USUAL_CUTOFF = 0.5
"""Of an alpha test, as in glTF."""
_LEAST_WEIGHT = np.float32(1e-7)
"""Of a transparent pixel's colour, which then counts where nothing else is there."""
_NEAR_AN_END = 0.1
_LEAST_AT_ENDS = 0.5
"""An alpha is a cut-out if it reaches both 0 and 1, and this share of it lies near those."""
_FLOAT_MARGIN = 1 / 1024
"""Keeps a float alpha on its side of the cutoff, in half floats too."""


class AlphaTest(NamedTuple):
    cutoff: float
    channels: list[int]


def _halved_down(plane: np.ndarray) -> np.ndarray:
    """Half as many rows, rounded down. Of an odd count, each new row covers parts of three."""
    count = len(plane) // 2
    if not count:
        return plane
    if len(plane) % 2 == 0:
        return plane[::2] / 2 + plane[1::2] / 2
    share = np.float32(count / len(plane))
    first = (np.arange(count, 0, -1, dtype=np.float32) / len(plane))[:, None]
    return first * plane[:-1:2] + share * plane[1::2] + first[::-1] * plane[2::2]


def _halved(plane: np.ndarray) -> np.ndarray:
    return _halved_down(_halved_down(plane).T).T


def _means(planes: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield (h, w, planes) float32 for each level after the first, from its (h, w) planes."""
    level = [_halved(plane) for plane in planes]
    yield np.dstack(level)
    while level[0].size > 1:
        level = [_halved(plane) for plane in level]
        yield np.dstack(level)


def _colour_levels(pixels: np.ndarray, is_linear: bool, weighted: bool) -> Iterator[np.ndarray]:
    count = pixels.shape[2] - has_alpha(pixels.shape[2])
    alphas = [unit_values(pixels[..., -1])] * has_alpha(pixels.shape[2])

    def planes() -> Iterator[np.ndarray]:
        for channel in range(count):
            values = unit_values(pixels[..., channel])
            light = values if is_linear else linear.from_srgb(values)
            yield light * (alphas[0] + _LEAST_WEIGHT) if alphas and weighted else light
        yield from alphas

    for level in _means(planes()):
        if alphas and weighted:
            level[..., :count] /= level[..., count:] + _LEAST_WEIGHT
        yield level if is_linear else linear.to_srgb(level)


def _normal_levels(pixels: np.ndarray) -> Iterator[np.ndarray]:
    signed = is_signed(pixels)
    vectors = normal_vectors(pixels, signed, planar=not pixels[..., 2].any())
    planes = np.moveaxis(np.dstack([vectors, unit_values(pixels[..., 3:])]), 2, 0)
    for level in _means(iter(planes)):
        unit = normal_vectors(level, signed=True, planar=False)
        level[..., :3] = unit if signed else (unit + 1) / 2
        yield level


def _is_cut_out(alpha: np.ndarray) -> bool:
    low, high = np.mean(alpha <= _NEAR_AN_END), np.mean(alpha >= 1 - _NEAR_AN_END)
    return bool(low and high and low + high >= _LEAST_AT_ENDS)


def _with_coverage(alpha: np.ndarray, share: float, cutoff: float, peak: int) -> np.ndarray:
    """Bend an (h, w) alpha so that `share` of it passes `cutoff`, once it is rounded to `peak`.

    0 and 1 stay, so what was solid or empty remains so. Equal values, as a grating leaves, are
    parted at random.
    """
    values, count = alpha.ravel(), round(share * alpha.size)
    order = np.argsort(values + 1e-5 * noise.uniform(0, values.size))
    failing, passing = order[: values.size - count], order[values.size - count :]
    threshold = np.clip(cutoff, values[failing].max(initial=0), values[passing].min(initial=1))
    out = np.interp(values, [0, np.clip(threshold, 1e-6, 1 - 1e-6), 1], [0, cutoff, 1])
    if peak > 1:
        least, step = np.ceil(cutoff * peak) / peak, 1 / peak
    else:
        least, step = min(cutoff + _FLOAT_MARGIN, 1), 2 * _FLOAT_MARGIN
    out[passing] = np.maximum(out[passing], least)
    out[failing] = np.minimum(out[failing], max(least - step, 0))
    return out.reshape(alpha.shape)


def alpha_test(pixels: np.ndarray, role: str, cutoff: float | None, alpha: str) -> AlphaTest | None:
    """The test that (h, w, channels) pixels are drawn with.

    A `cutoff` of 0 is none, and None goes by the alpha's looks. `alpha` is "opacity" or "data".
    """
    count, peak = pixels.shape[2], np.float32(peak_of(pixels))
    channels = list(range(count)) if role == "opacity" else []
    if role in COLOUR_ROLES and has_alpha(count) and alpha != "data":
        channels = [count - 1]
    if cutoff is None:
        cutoff, channels = USUAL_CUTOFF, [c for c in channels if _is_cut_out(pixels[..., c] / peak)]
    return AlphaTest(cutoff, channels) if cutoff and channels else None


def chain(
    pixels: np.ndarray,
    role: str,
    cutoff: float | None = None,
    is_linear: bool = False,
    alpha: str = "opacity",
) -> list[np.ndarray]:
    """Every level of (h, w, channels) pixels, from themselves down to 1x1. bool becomes uint8.

    `cutoff` and `alpha` are as in `alpha_test`. `is_linear` says that a colour has no curve.
    """
    pixels = to_codes(pixels) if pixels.dtype == bool else pixels
    peak, levels = peak_of(pixels), [pixels]
    if pixels.shape[:2] == (1, 1):
        return levels
    if role in COLOUR_ROLES:
        means = _colour_levels(pixels, is_linear, weighted=alpha != "data")
    elif role == "normal":
        means = _normal_levels(pixels)
    else:
        means = _means(unit_values(pixels[..., channel]) for channel in range(pixels.shape[2]))
    cutoff, channels = alpha_test(pixels, role, cutoff, alpha) or (0, [])
    shares = {c: float(np.mean(pixels[..., c] / np.float32(peak) >= cutoff)) for c in channels}
    for level in means:
        for channel, share in shares.items():
            level[..., channel] = _with_coverage(level[..., channel], share, cutoff, peak)
        levels.append(like(level * peak, pixels))
    return levels
