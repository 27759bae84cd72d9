"""The types that every part of the package uses. An image is (height, width, channels)."""

from dataclasses import dataclass

import numpy as np

Shape = tuple[int, int]
"""Height, width."""
Box = tuple[int, int, int, int]
"""Top, left, height, width."""


def rounded(values: np.ndarray, peak: int) -> np.ndarray:
    """Round and clip floats to code values: integers from 0 to `peak`."""
    return np.clip(values + np.float32(0.5), 0, peak).astype(np.min_scalar_type(peak))


@dataclass(frozen=True)
class Sample:
    """A region of an image, as the models see it."""

    pixels: np.ndarray
    """(h, w, channels) uint8 or uint16 code values. Outside the mask they mean nothing."""
    mask: np.ndarray | None = None
    """(h, w) bool, true at the pixels of the texture. None stands for all of them."""

    @property
    def peak(self) -> int:
        """The largest code value: 255 or 65535."""
        return int(np.iinfo(self.pixels.dtype).max)

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def count(self) -> int:
        """The number of pixels under the mask."""
        height, width = self.shape
        return height * width if self.mask is None else int(np.count_nonzero(self.mask))

    @property
    def values(self) -> np.ndarray:
        """The (pixels, channels) code values under the mask."""
        if self.mask is None:
            return self.pixels.reshape(-1, self.pixels.shape[2])
        return self.pixels[self.mask]

    def inside(self, grid: tuple[int, ...]) -> np.ndarray | None:
        """The mask resampled to the shape `grid`; None if there is none, or it comes out empty."""
        if self.mask is None:
            return None
        sides = zip(grid, self.shape, strict=True)
        inside = self.mask[np.ix_(*(np.arange(n) * side // n for n, side in sides))]
        return inside if inside.any() else None

    def counted(self, maps: np.ndarray) -> np.ndarray:
        """The (maps, points) values under the mask, of (maps, h, w) at any resolution."""
        inside = self.inside(maps.shape[1:])
        return (
            np.ascontiguousarray(maps).reshape(len(maps), -1) if inside is None else maps[:, inside]
        )

    def crop(self, top: int, left: int, height: int, width: int) -> "Sample":
        box = np.s_[top : top + height, left : left + width]
        mask = None if self.mask is None or self.mask[box].all() else self.mask[box]
        return Sample(self.pixels[box], mask)

    def padded(self, least: int) -> "Sample":
        """Padded to at least `least` pixels a side, with the padding masked out."""
        if min(self.shape) >= least:
            return self
        margins = [(0, max(0, least - side)) for side in self.shape]
        mask = np.ones(self.shape, bool) if self.mask is None else self.mask
        return Sample(np.pad(self.pixels, [*margins, (0, 0)]), np.pad(mask, margins))
