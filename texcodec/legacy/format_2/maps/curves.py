"""A field's histogram, as a few points of its quantile function."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

SHARES = 1 << 14
"""Steps from none of the pixels to all of them."""
VALUES = 1 << 12
"""Steps from the least value to the largest."""
CODES = 1 << 16
"""The number of 16-bit code values."""
MOST_POINTS = 15
"""Of a curve, besides its two ends."""
_PARTS = 4
"""Each segment of a curve is cut into so many parts, at whose ends the histogram is exact."""
_TOLERANCE = 0.05
"""The RMS error of the curve, as a share of the field's spread."""
_PLATEAU = SHARES // 100
"""If so many pixels have the least or the largest value, exactly so many get it."""
_MOST_PROBES = 1 << 18
"""About how many pixels are sorted to estimate the quantiles."""


@dataclass(frozen=True)
class Curve:
    """A piecewise linear quantile function, from the code value `least` to `largest`."""

    least: int
    largest: int
    """16-bit code values."""
    points: tuple[tuple[int, int], ...]
    """A share of the pixels, in `SHARES`, and the value that they stay under, in `VALUES`."""

    @property
    def two_level(self) -> bool:
        """Whether every pixel has the least or the largest value, as in a mask."""
        shares, values = zip(*self.points, strict=True) if self.points else ((), ())
        return set(values) == {0, VALUES} and np.ptp(shares) <= 1

    @property
    def has_plateau(self) -> bool:
        """Whether many pixels have the least or the largest value."""
        return any(value in (0, VALUES) for _, value in self.points)

    def mapping(self, field: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function from floats to uint16 code values that gives `field` this histogram."""
        points = np.array([(0, 0), *self.points, (SHARES, VALUES)])
        places = np.arange((len(points) - 1) * _PARTS + 1) / _PARTS
        shares, values = (np.interp(places, np.arange(len(points)), column) for column in points.T)
        limits = _quantiles(field)[np.round(shares).astype(int)].astype(float)
        gain = (CODES - 1) / max(limits[-1] - limits[0], 1e-20)
        table = np.interp(np.arange(CODES), (limits - limits[0]) * gain, values / VALUES)
        table = table.round() if self.two_level else table
        codes = (self.least + table * (self.largest - self.least) + 0.5).astype(np.uint16)

        def mapped(values: np.ndarray) -> np.ndarray:
            at = (values - np.float32(limits[0])) * np.float32(gain)
            return codes[np.clip(at, 0, CODES - 1, out=at).astype(np.uint16)]

        return mapped

    def applied(self, field: np.ndarray) -> np.ndarray:
        return self.mapping(field)(field)


def _quantiles(field: np.ndarray) -> np.ndarray:
    """(SHARES + 1,) quantiles of a sample of the field, from the least value to the largest."""
    step = field.size // _MOST_PROBES | 1
    while np.gcd(step, field.shape[1]) > 1:  # or only some columns would be seen
        step += 2
    values = np.sort(field.ravel()[::step])
    return values[np.arange(SHARES + 1) * (len(values) - 1) // SHARES]


def fit(codes: np.ndarray, negligible: float) -> Curve:
    """Fit a curve to (h, w) 16-bit code values, adding points where the error is largest.

    An RMS error of `negligible` code values is always accepted.
    """
    quantiles, least, largest = _quantiles(codes), int(codes.min()), int(codes.max())
    target = np.round((quantiles - float(least)) * (VALUES / max(largest - least, 1))).astype(int)
    target[[0, -1]] = 0, VALUES
    ends = np.flatnonzero(target == 0)[-1], np.flatnonzero(target == VALUES)[0]
    inner = (at for at in ends if min(at, SHARES - at) > _PLATEAU or ends[1] - ends[0] == 1)
    shares = {0, SHARES, *inner}
    if max(ends[0], SHARES - ends[1]) > SHARES - _PLATEAU:
        shares |= set(ends)
    allowed = max(_TOLERANCE * target.std(), negligible * VALUES / max(largest - least, 1))
    while len(knots := sorted(shares)) < MOST_POINTS + 2:
        errors = (np.interp(np.arange(SHARES + 1), knots, target[knots]) - target) ** 2
        if errors.mean() <= allowed**2:
            break
        start, end = max(pairwise(knots), key=lambda pair: errors[pair[0] : pair[1]].sum())
        shares.add(start + errors[start:end].argmax())
    return Curve(least, largest, tuple((int(at), int(target[at])) for at in knots[1:-1]))
