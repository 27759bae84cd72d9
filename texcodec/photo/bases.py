"""Encoding a base layer with a pixel codec, at the best quality that fits."""

from bisect import bisect
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from texcodec.files import avif, lossy

_QUALITIES = sorted(lossy.QUALITIES)
TRIAL_SPEED, _CLOSE_SPEED = 8, 5
"""AVIF's speeds, from 0 to 10, for a first guess at the quality and for a close one."""
_SIZES_BY_SPEED = 0.99, 0.995, 1, 1.005, 1.012, 1.022, 1.055, 1.14, 1.15, 1.15, 1.15
"""The usual size of a file of one quality. That at `_CLOSE_SPEED` varies by only a hundredth."""
_MOSAIC = 8, 128
"""A large photograph's quality is guessed from so many squares a side, of so many pixels."""
_TUNING = {"tune": "iq", "enable-chroma-deltaq": "0"}
"""libaom's settings for still pictures, with colour no coarser than luma."""
_GRAIN = {"denoise-noise-level": "25"}
"""The encoder removes noise of up to about this strength, and signals it as film grain."""


@dataclass(frozen=True)
class Base:
    """A photograph as a pixel codec encoded it."""

    file: bytes
    data: bytes
    """What a stream holds: the file, or its AV1 data alone."""
    quality: int
    """From 0 to 100."""


@dataclass(frozen=True)
class Recipe:
    """A pixel codec and its settings, except for the quality."""

    host: str
    speed: int = 6
    """Of AVIF, from 0 to 10."""
    grain: bool = False
    """Whether AVIF's film grain is used."""

    def base(self, pixels: np.ndarray, quality: int) -> Base:
        """Encode (h, w, channels) uint8 pixels."""
        if self.host != "avif":
            return Base(file := lossy.compress(pixels, self.host, quality), file, quality)
        # Quality 100 is lossless, where newer versions of libaom refuse this tuning.
        advanced = (_TUNING if quality < 100 else {}) | (_GRAIN if self.grain else {})
        settings: dict[str, Any] = {"speed": self.speed, "subsampling": "4:4:4"}
        # Tiles are coded apart, which costs a small photograph a tenth of a decibel.
        settings |= {"advanced": advanced, "autotiling": False}
        file = lossy.compress(pixels, "avif", quality, **settings)
        return Base(file, avif.bare(file), quality)


def _mosaic(pixels: np.ndarray) -> np.ndarray:
    """Squares from all over a photograph, side by side. A short side is kept whole."""
    count, side = _MOSAIC
    for axis, length in enumerate(pixels.shape[:2]):
        if length > count * side:
            starts = (2 * np.arange(count) + 1) * length // (2 * count) - side // 2
            pixels = pixels.take((starts[:, None] + np.arange(side)).ravel(), axis)
    return pixels


class Search:
    """Finds the quality at which a photograph fills its bytes, mostly with one slow encode.

    A base's size is forecast as that which a quick recipe gives a sample of the pixels, times a
    factor. That depends on the picture but hardly on the quality, so each encode corrects it.
    """

    def __init__(self, recipe: Recipe, pixels: np.ndarray) -> None:
        self.recipe, self._sample = recipe, _mosaic(pixels)
        is_hurried = recipe.host == "avif" and self._sample.size >= pixels.size / 4
        quick = replace(recipe, speed=TRIAL_SPEED) if is_hurried else recipe
        self._base = cache(partial(recipe.base, pixels))
        self._quick_base = cache(partial(quick.base, self._sample))
        if quick == recipe and self._sample is pixels:
            self._quick_base = self._base
        self._scale = _SIZES_BY_SPEED[recipe.speed] * pixels.size / self._sample.size
        self._factor = self._scale / _SIZES_BY_SPEED[quick.speed]
        self._is_rough = is_hurried and recipe.speed < _CLOSE_SPEED

    def _quick_size(self, quality: int) -> int:
        return len(self._quick_base(quality).data)

    def _quality_for(self, room: float) -> int:
        """The highest that should fit, or else the lowest."""
        return max(bisect(_QUALITIES, room / self._factor, key=self._quick_size) - 1, 0)

    def _correct(self, quality: int, size: float) -> None:
        self._factor, self._is_rough = size / self._quick_size(quality), False

    def within(self, wanted: float, room: float, enough: float) -> Base:
        """The best base whose data fit in `room` bytes, or else the smallest.

        It aims at `wanted` bytes. A base that fills the share `enough` of the room ends the search.
        """
        if self._is_rough:
            close = replace(self.recipe, speed=_CLOSE_SPEED)
            base = close.base(self._sample, self._quality_for(wanted))
            self._correct(base.quality, len(base.data) * self._scale / _SIZES_BY_SPEED[close.speed])
        fits, too_large = -1, len(_QUALITIES)
        while (quality := min(self._quality_for(wanted), too_large - 1)) > fits:
            self._correct(quality, size := len(self._base(quality).data))
            if size > room and quality > 0:
                too_large = quality
            elif size >= enough * room:
                return self._base(quality)
            else:
                fits = quality
        return self._base(fits)
