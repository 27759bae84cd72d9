"""What a stream holds of its surface. Lengths are in texels of the source, unless said otherwise.

Axis 0 runs down and axis 1 across. The cuts *of* an axis part the cells that follow along it.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from texcodec.datatypes import Shape

FEATURES = 3
"""The mixtures of planes in which two patches are compared."""
FEATURE_SHIFT = 10
FULL_JOINT = 16
"""The value of the joint map on a joint."""
LARGEST_WEIGHT = 1024
"""In the mixing of the features, and in the joint map."""


class Costs(NamedTuple):
    """What a cut avoids, beside a difference between its patches. Each is from 0 to 15."""

    crossing: int = 0
    """Running where neither patch has a joint."""
    oddness: int = 0
    """Making a brick too long or too short."""
    straying: int = 0
    """Lying far from the cells' corner, where it meets the cuts of the other axis."""


@dataclass(frozen=True)
class Axis:
    first: int
    """Where the first cell begins."""
    lengths: tuple[int, ...]
    """Of the cells of one period."""
    repeats: int
    """How often the texture's lattice repeats in a period; 0 if it has none along this axis."""
    line_bits: int | None
    """If not None, all the cells of a row (or column) take the same of 2**line_bits shifts."""
    keeps_bands: bool
    """Whether a tile of the source's length takes the first of those shifts."""
    reach: int
    """Pixels of the guide by which a cut may leave the border of its cells."""
    costs: Costs
    blend_bits: int
    """Patches are blended over 2**blend_bits texels; 0 is a hard cut."""
    ramp_bits: int
    """Likewise, for their means; 0 leaves a step in those as it is."""
    trends: np.ndarray
    """(planes, 2): the slope and the bend of the lighting, which is taken out of the source."""

    @property
    def period(self) -> int:
        return sum(self.lengths)

    @property
    def starts(self) -> list[int]:
        """Where each cell of the first period begins."""
        return list(accumulate(self.lengths[:-1], initial=self.first))

    @property
    def lines(self) -> int:
        return 1 << (self.line_bits or 0)


@dataclass(frozen=True)
class Surface:
    shape: Shape
    wraps: tuple[bool, bool]
    axes: tuple[Axis, Axis]
    shifts: np.ndarray
    """(rows, columns, lines down, lines across, choices, 2): for each cell of a period, the patches
    that it may show. A patch shows, at each place of the period, the source so much further on."""
    guide: int
    """The octave in which cuts are found."""
    means: int
    """The octave that holds the local means."""
    levelled: tuple[bool, ...]
    """For each plane, whether a step in its means is made a ramp."""
    tolerance: int
    """The step in the features, in eighths, that does not show and is left as it is."""
    features: np.ndarray
    """(FEATURES, planes): their mixing, in 2**-FEATURE_SHIFT."""
    joints: tuple[int, int, int]
    """The joint map's weights on the first feature and on the edges, and its threshold."""

    @property
    def choice_bits(self) -> int:
        return int(self.shifts.shape[4]).bit_length() - 1
