"""Encoding a base layer with a pixel codec, at the best quality that fits."""

from dataclasses import dataclass
from math import floor, log
from typing import Any

import numpy as np

from texcodec.files import avif, lossy

_AVIF_QUALITIES = [round(100 * step / 63) for step in range(64)]
"""One for each of AV1's quantisers."""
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
    rank: int
    """The index of its quality among the codec's, from the lowest."""


@dataclass(frozen=True)
class Recipe:
    """A pixel codec and its settings, except for the quality."""

    host: str
    speed: int = 6
    """Of AVIF, from 0 to 10."""
    grain: bool = False
    """Whether AVIF's film grain is used."""

    def base(self, pixels: np.ndarray, rank: int) -> Base:
        """Encode (h, w, channels) uint8 pixels at the quality of this rank."""
        if self.host != "avif":
            return Base(file := lossy.compress(pixels, self.host, rank), file, rank)
        quality = _AVIF_QUALITIES[rank]
        # Quality 100 is lossless, where newer versions of libaom refuse this tuning.
        advanced = (_TUNING if quality < 100 else {}) | (_GRAIN if self.grain else {})
        settings: dict[str, Any] = {"speed": self.speed, "subsampling": "4:4:4"}
        # Tiles are coded apart, which costs a small photograph a tenth of a decibel.
        settings |= {"advanced": advanced, "autotiling": False}
        file = lossy.compress(pixels, "avif", quality, **settings)
        return Base(file, avif.bare(file), rank)

    def fitted(
        self, pixels: np.ndarray, room: float, guess: int = 16, enough: float = NEAR_ENOUGH
    ) -> Base:
        """The best base whose data fit in `room` bytes, or else the smallest.

        One that fills the share `enough` of them ends the search.
        """
        tried: dict[int, Base] = {}
        fits, too_large = -1, len(_AVIF_QUALITIES if self.host == "avif" else lossy.QUALITIES)
        while too_large - fits > 1:
            rank = guess if len(tried) < _GUESSES else (fits + too_large) // 2
            rank = min(max(rank, fits + 1), too_large - 1)
            tried[rank] = self.base(pixels, rank)
            share = len(tried[rank].data) / max(room, 1)
            if enough <= share <= 1:
                return tried[rank]
            fits, too_large = (rank, too_large) if share <= 1 else (fits, rank)
            guess = rank + floor(-log(share) / _GROWTH)
        return tried[max(fits, 0)]
