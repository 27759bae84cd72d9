"""A 9/7 wavelet transform that wraps around, with longer basis functions along lines.

A joint that runs across a wall fills a whole row of a band of the usual transform. Splitting
that band again, along the joint only, leaves a few coefficients. These are wavelet packets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pywt

from texcodec.datatypes import Shape

_WAVELET = {"wavelet": "bior4.4", "mode": "periodization"}
ALONG = (None, -2, -1, None)
"""The axis along which a band of each orientation may be split again, or None.

The orientations are the approximation; high across (vertical lines); high down (horizontal lines);
and high in both.
"""


@dataclass(frozen=True)
class Band:
    """A band of the usual transform."""

    level: int
    """From 1, the finest."""
    orientation: int
    shape: Shape

    @property
    def most_splits(self) -> int:
        axis = ALONG[self.orientation]
        return 0 if axis is None else halvings(self.shape[axis])

    def packet_shapes(self, splits: int) -> list[Shape]:
        """The shapes of the packets after so many splits, the lowest frequencies first."""
        height, width = self.shape
        shifts = [splits, *range(splits, 0, -1)]
        if ALONG[self.orientation] == -2:
            return [(height >> shift, width) for shift in shifts]
        return [(height, width >> shift) for shift in shifts]


def halvings(length: int) -> int:
    """How often a length can be halved without a remainder."""
    return (length & -length).bit_length() - 1


def bands(shape: Shape) -> list[Band]:
    """The approximation, then three details for each level from coarse to fine."""
    levels = min(map(halvings, shape))
    sizes = {level: (shape[0] >> level, shape[1] >> level) for level in range(levels + 1)}
    details = [Band(level, k, sizes[level]) for level in range(levels, 0, -1) for k in (1, 2, 3)]
    return [Band(levels, 0, sizes[levels]), *details]


def dwt(plane: np.ndarray) -> list[np.ndarray]:
    """The coefficients of an (h, w) plane, in the order of `bands`."""
    details: list[np.ndarray] = []
    for _ in range(min(map(halvings, plane.shape))):
        plane, (high_down, high_across, diagonal) = pywt.dwt2(plane, **_WAVELET)
        details = [high_across, high_down, diagonal, *details]
    return [plane, *details]


def idwt(coefficients: Sequence[np.ndarray]) -> np.ndarray:
    """The inverse of `dwt`."""
    plane = coefficients[0]
    for at in range(1, len(coefficients), 3):
        high_across, high_down, diagonal = coefficients[at : at + 3]
        plane = pywt.idwt2((plane, (high_down, high_across, diagonal)), **_WAVELET)
    return plane


def split(values: np.ndarray, band: Band, splits: int) -> list[np.ndarray]:
    """Split a band's (h, w) coefficients into packets, the lowest frequencies first."""
    highs: list[np.ndarray] = []
    for _ in range(splits):
        values, high = pywt.dwt(values, axis=ALONG[band.orientation], **_WAVELET)
        highs.insert(0, high)
    return [values, *highs]


def merge(packets: Sequence[np.ndarray], band: Band) -> np.ndarray:
    """The inverse of `split`."""
    values = packets[0]
    for high in packets[1:]:
        values = pywt.idwt(values, high, axis=ALONG[band.orientation], **_WAVELET)
    return values
