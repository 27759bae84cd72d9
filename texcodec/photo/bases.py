"""Encoding a base layer with a pixel codec, at the best quality that fits."""

from bisect import bisect, bisect_left
from dataclasses import dataclass
from functools import cache
from math import floor, log
from typing import Any

import numpy as np

from texcodec.files import avif, lossy

_QUALITIES = sorted(lossy.QUALITIES)
_AVIF_QUALITIES = [round(100 * step / 63) for step in range(64)]
"""About one for each of AV1's quantisers. Which qualities share one depends on libavif."""
_GROWTH = 0.05
"""About the logarithm of the factor by which a file grows from one quality to the next."""
_GUESSES = 5
"""Trials whose quality is predicted from `_GROWTH`. After so many, the search bisects."""
NEAR_ENOUGH = 0.975
"""The share of its room that a base should fill."""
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

    def fitted(
        self, pixels: np.ndarray, room: float, guess: int, enough: float = NEAR_ENOUGH
    ) -> Base:
        """The best base whose data fit in `room` bytes, or else the smallest.

        The search starts at the quality `guess`. A base that fills the share `enough` ends it.
        """
        tried: dict[int, Base] = {}
        qualities = _AVIF_QUALITIES if self.host == "avif" else _QUALITIES
        fits, too_large, guess = -1, len(qualities), bisect_left(qualities, guess)
        while too_large - fits > 1:
            rank = guess if len(tried) < _GUESSES else (fits + too_large) // 2
            rank = min(max(rank, fits + 1), too_large - 1)
            tried[rank] = self.base(pixels, qualities[rank])
            share = len(tried[rank].data) / max(room, 1)
            if enough <= share <= 1:
                return tried[rank]
            fits, too_large = (rank, too_large) if share <= 1 else (fits, rank)
            guess = rank + floor(-log(share) / _GROWTH)
        return tried[max(fits, 0)]


class Forecast:
    """The size of a photograph's base at each quality, before a slow encoder is run.

    It is the size that a `quick` recipe gives a `sample` of the pixels, times a factor. That factor
    depends on the picture but hardly on the quality, so each slower encode corrects it.
    """

    def __init__(self, quick: Recipe, sample: np.ndarray, factor: float) -> None:
        self._quick_size = cache(lambda quality: len(quick.base(sample, quality).data))
        self._factor = factor

    def quality_for(self, room: float) -> int:
        """The highest that should fit, or else the lowest."""
        return max(bisect(_QUALITIES, room / self._factor, key=self._quick_size) - 1, 0)

    def correct(self, quality: int, size: float) -> None:
        self._factor = size / self._quick_size(quality)

    def fitted(
        self, recipe: Recipe, pixels: np.ndarray, wanted: float, room: float, enough: float
    ) -> Base:
        """As `Recipe.fitted`. It aims at `wanted` bytes, a little under `room`."""
        best, fits, too_large = None, -1, len(_QUALITIES)
        while (quality := min(self.quality_for(wanted), too_large - 1)) > fits:
            base = recipe.base(pixels, quality)
            self.correct(quality, len(base.data))
            if len(base.data) > room and quality > 0:
                too_large = quality
            elif len(base.data) >= enough * room:
                return base
            else:
                best, fits = base, quality
        assert best is not None
        return best
