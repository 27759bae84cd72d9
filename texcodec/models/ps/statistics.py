"""The statistics: unitless, weighted functions of the moments.

Each is `f(a / (b**p * c**q))` for three moments a, b and c. One squared error over them is both
the loss of synthesis and the distortion of the quantiser. They come in one block per channel.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from texcodec.models.ps import plain, weights
from texcodec.models.ps.geometry import LEVELS, LOWPASS_LEVELS, SECTORS, geometry
from texcodec.models.ps.moments import CONDITIONS, Measurement, Moments, map_count, pairs

FLOOR = 1e-6
"""Added to a moment that divides or is logged: about the rounding noise in a sector."""
SAME, LOG, ASINH, ARCSINE, ROOT = range(5)
"""The kinds of `f`."""
THRESHOLDS = np.linspace(-2.4, 2.4, 13)
"""Where a plane's soft CDF is sampled, in standard deviations."""
STEEPNESS = 3
"""The slope inside the tanh of a soft threshold, for each standard deviation."""
_CDF = slice(0, 13)
"""The rows of `PIXEL_FUNCTIONS` that are soft thresholds."""
POWERS = slice(13, 17)
"""The rows that are the powers 1 to 4."""
CLASSES = slice(17, 25)
"""The rows that are soft classes of value."""


def _pixel_functions() -> np.ndarray:
    """(functions, bins): a soft CDF, the powers 1 to 4, and eight soft classes of value."""
    values = (np.arange(plain.BINS) - plain.BINS // 2) * plain.BIN_WIDTH
    steps = 0.5 + 0.5 * np.tanh(STEEPNESS * (values - THRESHOLDS[:, None]))
    classes = -np.diff(steps[::2], axis=0, prepend=1, append=0)
    return np.concatenate([steps, values ** np.arange(1, 5)[:, None], classes])


PIXEL_FUNCTIONS = _pixel_functions()


@dataclass(frozen=True)
class Group:
    """Statistics that share a name, a level or sector (-1 for none) and a channel."""

    name: str
    level: int
    channel: int
    run: slice
    """Where they lie in the vector of statistics."""


class Catalogue:
    """The table of all statistics: the moments that each comes from, its weight and its place.

    `groups` names them in stream order, and `blocks` has each channel's slice.
    """

    def __init__(self, channels: int, second_order: bool) -> None:
        self.channels, self.second_order = channels, second_order
        planes = np.zeros((channels, 32, 32), np.float32)
        blank = Measurement(geometry((32, 32)), planes, np.fft.rfft2(planes), second_order)
        self._places: Moments = {}
        self.moment_count = 1  # place 0 holds the constant 1
        for key, values in sorted(_smoothed(blank.moments).items()):
            self._places[key] = self.moment_count + np.arange(values.size).reshape(values.shape)
            self.moment_count += values.size
        self.groups: list[Group] = []
        self._rows: list[list[np.ndarray]] = []
        self._pyramid()
        self.blocks: list[slice] = []
        for channel in range(channels):
            self._pixels(channel)
            for sector in range(SECTORS):
                self._sector(channel, sector)
            self.blocks.append(slice(self.blocks[-1].stop if channel else 0, self.size))
        columns = [np.concatenate(column) for column in zip(*self._rows, strict=True)]
        self._a, self._b, self._p, self._c, self._q, kinds, self.weights = columns
        self.terms = self._a, self._b, self._p, self._c, self._q, kinds
        """For each statistic: the places of a and b, p, the place of c, q, and the kind of `f`."""
        self._kinds = {kind: np.flatnonzero(kinds == kind) for kind in range(1, 5)}

    @property
    def size(self) -> int:
        return self.groups[-1].run.stop if self.groups else 0

    def find(self, name: str, channel: int) -> np.ndarray:
        """The places of a group's statistics, over all its levels."""
        runs = [g.run for g in self.groups if (g.name, g.channel) == (name, channel)]
        return np.concatenate([np.arange(run.start, run.stop) for run in runs])

    def _add(
        self,
        name: str,
        level: int,
        a: Any,
        b: Any = 0,
        p: Any = 1.0,
        c: Any = 0,
        q: float = 0.0,
        kind: Any = SAME,
        channel: int = 0,
    ) -> None:
        """Append a group `kind(a / (b**p * c**q))`; a, b and c are places among the moments."""
        weight = weights.weight(name, level)
        row = [np.ravel(column) for column in np.broadcast_arrays(a, b, p, c, q, kind, weight)]
        self._rows.append(row)
        self.groups.append(Group(name, level, channel, slice(self.size, self.size + row[0].size)))

    def _autocorrelation(self, name: str, level: int, places: np.ndarray) -> None:
        """Even-even and odd-odd terms: the sum and difference of the lags (y, x) and (y, -x)."""
        n = places.shape[1] // 2 + 1
        even, odd = (v.reshape(len(places), -1) for v in (places[:, :n, :n], places[:, n:, n:]))
        self._add(name, level, np.concatenate([even[:, 1:], odd], axis=1), even[:, :1])

    def _pyramid(self) -> None:
        """Add the groups that come from the first plane's pyramid."""
        at = self._places
        for level in range(LEVELS):
            root, mean, square, cube = at["powers", level].T
            self._add("magnitude_mean", level, mean, square, 0.5, kind=LOG)
            self._add("magnitude_root", level, root, mean, 0.5, kind=LOG)
            self._add("magnitude_skew", level, cube, square, 1.5, kind=LOG)
            self._autocorrelation("band_autocorrelation", level, at["band_lags", level])
            self._autocorrelation("magnitude_autocorrelation", level, at["magnitude_lags", level])
            joint, (i, j) = at["orientations", level], np.triu_indices(4, 1)
            variance = joint.diagonal()
            name = "orientation_correlation"
            self._add(name, level, joint[i, j], variance[i], 0.5, variance[j], 0.5)
            if level:
                finer = at["orientations", level - 1].diagonal()[:, None]
                self._add(
                    "scale_correlation", level, at["scales", level], finer, 0.5, variance, 0.5
                )
                finer, square = at["powers", level - 1][:, 2:3], square.repeat(2)
                self._add("phase_correlation", level, at["phase", level], finer, 0.5, square, 0.5)
            if level in LOWPASS_LEVELS:
                low = at["lowpass", level]
                self._add("lowpass_shape", level, low[1:], low[0], (1.5, 2), kind=ASINH)
        self._autocorrelation("lowpass_autocorrelation", LEVELS, at["band_lags", LEVELS])

    def _pixels(self, channel: int) -> None:
        """Add the groups that come from a channel's pixel values and edges."""
        means = self._places["histogram", channel][:, 0]
        root, mean, square, _ = self._places["edges", 0][channel]
        self._add("pixel_cdf", -1, means[_CDF], kind=ARCSINE, channel=channel)
        self._add("pixel_scale", -1, means[POWERS][:2], channel=channel)
        self._add("pixel_shape", -1, means[POWERS][2:], kind=ASINH, channel=channel)
        self._add("edge_shape", -1, (root, mean), (mean, square), 0.5, kind=LOG, channel=channel)
        for earlier in range(min(channel, CONDITIONS)):
            joint, column = self._places["histogram", earlier], 2 * (channel - earlier) - 1
            share, first, second = joint[CLASSES, [0, column, column + 1]].T
            self._add("pixel_covariance", -1, joint[POWERS.start, column], channel=channel)
            self._add("conditional_mean", -1, first, share, 0.5, channel=channel)
            self._add("conditional_spread", -1, second, kind=ROOT, channel=channel)

    def _sector(self, channel: int, sector: int) -> None:
        """Add a channel's energies and correlations in one sector."""
        count = self.channels
        chosen = pairs(count, sector, self.second_order).tolist()
        places = self._places["cross", sector].reshape(-1, len(chosen), 2)
        energy = {a: places[:, index, :1] for index, (a, b) in enumerate(chosen) if a == b}
        roles = ["plane"] * count + ["edge"] * count + ["contrast"]
        roles += ["magnitude"] * (map_count(count, sector) - len(roles))
        # The low-pass sector is real, so its imaginary parts say nothing.
        parts = 1 if sector == SECTORS - 1 else 2
        named: dict[str, list[tuple[np.ndarray, ...]]] = {}
        for index, (a, b) in enumerate(chosen):
            if (a % count if a < 2 * count else 0) == channel:
                name = f"{roles[a]}_energy" if a == b else f"{roles[a]}_with_{roles[b]}"
                row = (energy[a],) if a == b else (places[:, index, :parts], energy[a], energy[b])
                named.setdefault(name, []).append(row)
        for name, rows in named.items():
            first, *rest = (np.stack(column) for column in zip(*rows, strict=True))
            if rest:
                self._add(name, sector, first, rest[0], 0.5, rest[1], 0.5, channel=channel)
            else:
                self._add(name, sector, first, kind=LOG, channel=channel)

    def gather(self, moments: Moments) -> np.ndarray:
        """The moments as one vector, which may be averaged with another image's."""
        smoothed = _smoothed(moments)
        return np.concatenate([[1.0], *(smoothed[key].ravel() for key in self._places)])

    def statistics(self, vector: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """The unweighted statistics, and their derivatives by a, b and c."""
        floored = np.abs(vector) + FLOOR
        logs = np.log(floored)
        scale = np.exp(-self._p * logs[self._b] - self._q * logs[self._c])
        ratio = vector[self._a] * scale
        values, slope = ratio.copy(), np.ones_like(ratio)
        for kind, at in self._kinds.items():
            v = ratio[at]
            if kind == LOG:
                values[at], slope[at] = np.log(np.abs(v) + FLOOR), 1 / (np.abs(v) + FLOOR)
            elif kind == ASINH:
                values[at], slope[at] = np.arcsinh(v), (1 + v * v) ** -0.5
            elif kind == ROOT:
                values[at] = np.sqrt(np.abs(v) + 1e-3)
                slope[at] = 0.5 / values[at]
            else:
                v = 0.002 + 0.996 * np.clip(v, 0, 1)
                values[at], slope[at] = np.arcsin(np.sqrt(v)), 0.498 / np.sqrt(v - v * v)
        fall = -slope * ratio
        by_b, by_c = fall * self._p / floored[self._b], fall * self._q / floored[self._c]
        return values, (slope * scale, by_b, by_c)

    def slopes(self, gradient: np.ndarray, derivatives: tuple[np.ndarray, ...]) -> Moments:
        """The gradient of the moments, from that of the statistics."""
        vector = np.zeros(self.moment_count, np.float32)
        for places, derivative in zip((self._a, self._b, self._c), derivatives, strict=True):
            vector += np.bincount(places, gradient * derivative, self.moment_count)
        return self.views(vector)

    def views(self, vector: np.ndarray) -> Moments:
        """The parts of a vector like that of `gather`, by name."""
        return {
            key: vector[places.flat[0] :][: places.size].reshape(places.shape)
            for key, places in self._places.items()
        }


def _smoothed(moments: Moments) -> Moments:
    """Replace each histogram among the moments by the means of the `PIXEL_FUNCTIONS`."""
    return {
        key: np.einsum("fb,bk->fk", PIXEL_FUNCTIONS, values) if key[0] == "histogram" else values
        for key, values in moments.items()
    }


@lru_cache(maxsize=32)
def catalogue(channels: int, second_order: bool) -> Catalogue:
    return Catalogue(channels, second_order)
