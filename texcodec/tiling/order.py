"""The order in a texture that wraps around: which shifts keep its courses or its grid in step.

The *order* is the part of the spectrum that stands out as peaks. A *course* is a horizontal row of
things such as bricks, and a *joint* the line between two. A shift is *in step* if it moves the
order onto itself. A *cell* is the unit that repeats. A *misfit* is 0 for a perfect fit.

The *source* is the texture at its full size. All is read from a *guide*, a picture of it at about
256x256. Public lengths are in the pixels of the source, and private ones in those of the guide.
Pairs are (down, across), and so are the axes 0 and 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from texcodec.datatypes import Shape
from texcodec.tiling.periods import spectral_floor
from texcodec.tiling.view import MOST_STRETCH

Array = np.ndarray
_PROMINENCE = 12
"""Power counts as order where it exceeds this many times the spectrum around it."""
_LEAST_ORDER = 0.14
"""The share of unit variance that must be order in some plane. Tuned on the training textures."""
_FAINT_HUE = 0.1
"""In standard deviations of the colour. A fainter hue is not scaled up to unit variance."""
_IN_STEP = 0.72
"""A shift is in step if the ordered part correlates with itself by this much."""
_NEARLY_BEST = 0.85
"""A shift is also in step if its correlation is this share of the best among the far shifts."""
_FAR = 1 / 8
"""A shift is far if it reaches this share of the side along either axis."""
_LEAST_BEND = 0.3
"""An axis crosses a crest if the correlation bends along it by this share of the sharpest bend."""
_FALLEN = 0.6
"""The correlation must fall under this and rise to it again for there to be a period."""
_RECOVERY = 0.8
"""A period's peak is sought from where the correlation has risen by this share of its range."""
_JOINT_CONTRAST = 1.5
"""A row can be a joint only if its edges exceed this many times the median row's."""
_FEWEST_JOINTS = 3
"""With fewer joints than this, their spacing is not measured."""
_TALL_QUANTILE = 0.75
"""The quantile of the gaps between joints that is taken as the height of the taller courses."""
_EDGE_BLUR = 0.8
"""Pixels of the guide: the sigma of the Gaussian that smooths the strength of edges."""
_ONE_WAY_SHARE = 0.55
"""A texture is courses or planks if this share of its order lies in lines of one direction."""
_MOST_CLOSING_MISFIT = 0.55
"""The misfit, from 0 for equal to 1 for unrelated, up to which two edges may be joined."""
_STRETCH_COST = 2.0
"""Misfit for each unit of relative stretch."""
_SHORTEST_CLOSURE = 0.6
"""In periods. A closure must be longer than this."""
_WINDOWS_TO_A_SIDE = 32
"""The Gaussian over which a local misfit is averaged has a sigma of at least the side over this."""
_ENERGY_FLOOR = 0.1
"""The share of the rows' mean energy that is added to both terms of a local misfit's ratio."""
_KEPT = 0.6, 0.92
"""The least and the most share of a side that remains once its edges are laid over each other."""
_LOSS_COST = 0.4
"""Misfit for losing a whole side to the overlap."""


def features_of(guide: Array) -> Array:
    """(h, w, planes) float32 features of an (h, w, channels) guide, by which patches are compared.

    First come up to four channels of colour, whose variances sum to one. The last two planes are
    the strength of horizontal and of vertical edges, which together have a mean of one.
    """
    colour = guide[..., :4].astype(np.float32)
    colour -= colour.mean(axis=(0, 1))
    colour /= np.sqrt(np.mean(colour**2) * colour.shape[2]) + np.float32(1e-3)
    steps = [np.roll(colour, 1, axis) - np.roll(colour, -1, axis) for axis in (0, 1)]
    edges = np.dstack([np.sqrt(np.einsum("yxc,yxc->yx", step, step)) for step in steps])
    edges = ndimage.gaussian_filter(edges, (_EDGE_BLUR, _EDGE_BLUR, 0), mode="wrap")
    return np.dstack([colour, edges / (2 * edges.mean() + np.float32(1e-3))])


def structure_of(features: Array) -> Array:
    """(h, w, 3): brightness, edges and hue, without their shading.

    Shading is the mean over a box of half the guide's sides. Each plane has zero mean and unit
    variance, but a faint hue has less.
    """
    colour = features[..., :-2]
    brightness = colour.sum(axis=2)
    # Yellow against blue, less the part of it that follows the brightness.
    hue = colour[..., :3].mean(axis=2) - colour[..., :3][..., -1]
    hue -= brightness * (np.mean(hue * brightness) / (np.mean(brightness**2) + np.float32(1e-6)))
    planes = np.dstack([brightness, features[..., -2:].sum(axis=2), hue])
    halves = (len(planes) // 2, planes.shape[1] // 2, 1)
    planes -= ndimage.uniform_filter(planes, halves, mode="wrap")
    least = np.array([1e-3, 1e-3, _FAINT_HUE], np.float32)
    return planes / np.maximum(planes.std(axis=(0, 1)), least)


def lattice_misfits(waves: Array | None, axis: int, lengths: Array) -> Array:
    """From 0 to 1: how far each length along `axis` is from a whole number of cells.

    `waves` are as in `Order`. `lengths` and the result are (n,).
    """
    if waves is None:
        return np.zeros(len(lengths))
    return (np.sin(np.pi * np.outer(lengths, waves[:, axis])) ** 2).mean(axis=1)


def row_products(planes: Array, axis: int) -> Array:
    """(n, n): the inner products of the n rows (or, for axis 1, columns) of (h, w, planes)."""
    rows = np.ascontiguousarray(np.moveaxis(planes, axis, 0)).reshape(planes.shape[axis], -1)
    return np.einsum("ax,bx->ab", rows, rows)


def best_length(structure: Array, axis: int, side: int, waves: Array | None) -> int:
    """The distance at which the source's rows (or columns) are most like each other."""
    products = row_products(structure, axis)
    count, energies = len(products), products.diagonal() + 1e-3
    distances = np.arange(int(_KEPT[0] * count), int(_KEPT[1] * count) + 2)
    misfits = [
        1 - 2 * products.trace(d) / (energies[d:].sum() + energies[:-d].sum()) for d in distances
    ]
    lengths = np.arange(int(_KEPT[0] * side), int(_KEPT[1] * side))
    costs = np.interp(lengths * count / side, distances, misfits) - _LOSS_COST * lengths / side
    return int(lengths[(costs + lattice_misfits(waves, axis, lengths) / 2).argmin()])


@dataclass(frozen=True)
class Closure:
    """A run of the source's rows or columns whose end leads into its start, so that it tiles."""

    start: float
    length: int
    """The run wraps around the source, so it may be longer than that."""
    calm: int = 0
    """The distance from `start` to a row with few edges, away from joints. The output begins
    there."""


class Order:
    """The shifts, periods and closures of a source of `size`, from the features of its guide."""

    def __init__(
        self, features: Array, size: Shape, waves: Array | None, structure: Array | None = None
    ) -> None:
        """`features` are those of `features_of`. Order is looked for in the planes of `structure`,
        which by default is their `structure_of`.

        `waves` are the (2, 2) frequencies of the periodic pattern that the stream stores, if it
        does: one wave in each row, in cycles a pixel.
        """
        self.size, self.waves = size, waves
        self._spacing = np.divide(size, features.shape[:2])
        """(2,) pixels of the source to one of the guide."""
        spectra = fft.fft2(structure_of(features) if structure is None else structure, axes=(0, 1))
        power = np.abs(spectra) ** 2
        # A source that holds two copies of itself has power at every other frequency only. That
        # is no order worth keeping, so the floor is taken over pairs of frequencies too.
        paired = ndimage.uniform_filter(power, (2, 2, 1), mode="wrap").clip(0)
        floors = [
            np.dstack([spectral_floor(spectrum[..., k]) for k in range(power.shape[2])])
            for spectrum in (power, paired)
        ]
        floor = np.maximum(floors[0], floors[1] / 2)
        ordered = np.maximum(power - _PROMINENCE * floor, 0)
        self.shifts: Array | None = None
        """(n, 2) shifts that are in step; None if there is no order, so that every shift is."""
        self.periods = np.zeros(2)
        """The spacing of the courses and of the columns; 0 where there are none."""
        self.shared_axis: int | None = None
        """0 if the texture is made of courses, so that all patches of a row must be moved down
        alike; 1 if it is made of upright planks; None if neither."""
        # By Parseval's theorem, the power of a plane of unit variance sums to its size squared.
        if ordered.sum(axis=(0, 1)).max() <= _LEAST_ORDER * power[..., 0].size ** 2:
            return
        passed = spectra * np.sqrt(ordered / (power + np.float32(1e-9)))
        self._ordered = fft.ifft2(passed, axes=(0, 1)).real
        """(h, w, planes): the ordered part of the structure. Unset if there is no order."""
        shares = ordered.sum(axis=2) / ordered.sum()
        correlation = fft.fft2(shares).real  # of the ordered part with itself; 1 at no shift
        self.shifts = _crests(correlation) * self._spacing
        self._edges = [features[..., axis - 2].mean(axis=1 - axis) for axis in (0, 1)]
        """The strength of horizontal edges by row, and of vertical ones by column. Also unset
        if there is no order."""
        for axis in (0, 1):
            period = _period(correlation.max(axis=1 - axis))
            period_in_guide = max(period, _spacing_of_lines(self._edges[axis]))
            self.periods[axis] = period_in_guide * self._spacing[axis]
        lines = shares[:, 0].sum(), shares[0].sum()  # the order in horizontal and in upright lines
        if max(lines) > _ONE_WAY_SHARE:
            self.shared_axis = int(lines[1] > lines[0])

    def on_lattice(self, shifts: Array) -> Array:
        """Round (n, 2) shifts to ones that move the stored pattern, if any, onto itself."""
        if self.waves is None:
            return shifts
        return np.round(shifts @ self.waves.T) @ np.linalg.inv(self.waves).T

    def _misfits(self, axis: int) -> tuple[Array, Array, Array]:
        """Compare the guide's rows (or columns) with those at each distance further on.

        Returns three arrays, by distance: the misfit over all rows, the least misfit around any one
        row, and that row.
        """
        products = row_products(self._ordered, axis)
        rows = np.arange(count := len(products))
        # These are (row, distance). An error is the squared difference of a row and its partner.
        partners = (rows[:, None] + rows) % count
        energies = products.diagonal()[:, None] + products.diagonal()[partners]
        errors = energies - 2 * products[rows[:, None], partners]
        sigma = max(self.periods[axis] / self._spacing[axis] / 2, count / _WINDOWS_TO_A_SIDE)
        local_errors, local_energies = (
            ndimage.gaussian_filter1d(values, sigma, axis=0, mode="wrap")
            for values in (errors, energies)
        )
        # Two rows with nothing in them fit, but would hide a cell of the wrong size.
        floor = _ENERGY_FLOOR * energies.mean()
        local = (local_errors + floor) / (local_energies + floor)
        return errors.mean(axis=0) / energies.mean(), local.min(axis=0), local.argmin(axis=0)

    def closure(self, axis: int, length: int) -> tuple[Closure | None, int]:
        """The closure that fills `length` pixels of output with little stretching, and `length`.

        If there is none, this returns None and the nearest length that would tile.
        """
        side = self.size[axis]
        lengths = np.arange(max(length - side, 1), length + side)  # of the runs that are tried
        stretch = np.abs(length / lengths - 1)
        costs = lattice_misfits(self.waves, axis, lengths) / 2
        if self.shifts is None:
            best = (costs + stretch + (stretch > MOST_STRETCH)).argmin()
            return Closure(0, int(lengths[best])), length
        overall, local, rows = self._misfits(axis)
        # How many of the guide's rows each run ends after its start, once it has wrapped around.
        at = lengths % self.size[axis] / self._spacing[axis]
        overall, local = (
            np.interp(at, np.arange(len(rows)), misfits, period=len(rows))
            for misfits in (overall, local)
        )
        closes = (local < _MOST_CLOSING_MISFIT) & (lengths > _SHORTEST_CLOSURE * self.periods[axis])
        costs += (overall + local) / 2
        if not self.periods[axis]:  # there are no cells to keep whole
            closes[:] = True
        allowed = closes & (stretch <= MOST_STRETCH)
        if not allowed.any():
            # Suggest only lengths that cost the least within a quarter of a period either way.
            least_near = ndimage.minimum_filter1d(costs, int(self.periods[axis] / 2) + 1)
            dips = closes & (costs <= least_near)
            gaps = np.where(dips if dips.any() else closes, np.abs(lengths - length), np.inf)
            return None, int(lengths[gaps.argmin()])
        best = np.where(allowed, costs + _STRETCH_COST * stretch, np.inf).argmin()
        first, spacing = rows[round(at[best]) % len(rows)], self._spacing[axis]
        # The calm row is sought within one period of the start, and within half of `length`.
        reach = 1 + int(min(self.periods[axis], length / 2) / spacing)
        calm = self._edges[axis].take(first + np.arange(reach), mode="wrap").argmin()
        return Closure(float(first * spacing), int(lengths[best]), int(calm * spacing)), length


def _crests(correlation: Array) -> Array:
    """(n, 2): the peaks and the ridges of an autocorrelation, to a fraction of a pixel.

    `correlation` is (h, w), with no shift at [0, 0], which is always among the results. A ridge
    gives a point for each pixel along it.
    """
    far = np.ones(correlation.shape, bool)
    far[np.ix_(*(np.abs(np.fft.fftfreq(side)) < _FAR for side in correlation.shape))] = False
    level = min(_IN_STEP, _NEARLY_BEST * correlation[far].max())
    # Along each axis, fit a parabola to three samples: it bends by `bends` and peaks at `offsets`.
    kept, offsets, bends = correlation >= level, [], []
    for axis in (0, 1):
        before, after = (np.roll(correlation, step, axis) for step in (1, -1))
        bends.append(2 * correlation - before - after)
        offsets.append((after - before) / (2 * np.maximum(bends[-1], 1e-6)))
    sharpest = ndimage.maximum_filter(np.maximum(*bends), 3, mode="wrap")
    for axis in (0, 1):
        # Along an axis that crosses the crest, keep only the pixel that holds the peak.
        crosses = ndimage.maximum_filter(bends[axis], 3, mode="wrap") > _LEAST_BEND * sharpest
        kept &= ~crosses | (np.abs(offsets[axis]) <= 0.5)
        offsets[axis] = offsets[axis] * crosses
    kept[0, 0] = True
    return np.argwhere(kept) + np.clip(np.stack(offsets, axis=2)[kept], -0.5, 0.5)


def _period(profile: Array) -> int:
    """The first distance at which a correlation recovers from a fall; 0 if it does not.

    `profile` is the best correlation at each distance. It is symmetric, so half is searched.
    """
    first = int(np.argmax(profile < _FALLEN))
    later = profile[first : len(profile) // 2 + 1]
    if not first or not len(later) or later.max() < _FALLEN:
        return 0
    start = int(np.argmax(later >= later.min() + _RECOVERY * np.ptp(later)))
    # The peak is the highest point up to about a quarter of the distance further on.
    return first + start + int(later[start : start + 2 + (first + start) // 4].argmax())


def _spacing_of_lines(edges: Array) -> float:
    """The height of the taller courses, from the strength of edges in each row; 0 if none."""
    edges = ndimage.gaussian_filter1d(edges, 1.0, mode="wrap")
    # A joint must also stand a third of the way from the median row to the strongest.
    median = np.median(edges)
    strong = edges > max(_JOINT_CONTRAST * median, (edges.max() + 2 * median) / 3)
    lines = np.flatnonzero(strong & ~np.roll(strong, 1))  # the first row of each joint
    if len(lines) < _FEWEST_JOINTS:
        return 0.0
    return float(np.quantile(np.diff(lines, append=lines[0] + len(edges)), _TALL_QUANTILE))
