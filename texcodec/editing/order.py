"""Which shifts keep a source's edges in step with those around a hole, and what they foresee in it.

Colours are left out, since each brick or tile may have its own.
"""

from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from texcodec.datatypes import Box
from texcodec.editing.matching import Matcher
from texcodec.editing.pictures import Picture
from texcodec.signal.laplacian import block_means

Array = np.ndarray
_LEAST_OVERLAP = 0.08
"""The share of the target's edges over which a shift must be compared, for that to count."""
_FAINT, _CLEAR = 0.2, 0.35
"""The best correlation under a shift, from which order starts to count, and counts in full."""
_FORESEEING = 0.6, 48
"""The share of that correlation, and the count, of the shifts that foresee the edges in a hole."""
_SURROUNDINGS = 25
"""Edges count by how far they stand out from the mean over a box of this side."""


def _edges(picture: Picture, step: int) -> tuple[Array, Array]:
    """The (2, h, w) roots of level and of upright edges, and where both are known."""
    colour = block_means(picture.pixels[..., :3], step)
    known = ndimage.minimum_filter(block_means(picture.known, step) == 1, 3, mode="constant")
    steps = (np.roll(colour, 1, axis) - np.roll(colour, -1, axis) for axis in (0, 1))
    return np.array([np.einsum("yxc,yxc->yx", own, own) ** 0.25 for own in steps]) * known, known


def _standing_out(edges: Array, known: Array) -> Array:
    edges = ndimage.uniform_filter(edges, (1, 3, 3))
    sums, counts = (
        ndimage.uniform_filter(values.astype("f4"), (1, _SURROUNDINGS, _SURROUNDINGS))
        for values in (edges, known[None])
    )
    return (edges - sums / (counts + np.float32(1e-3))) * ndimage.minimum_filter(known, 3)


def moved(values: Array, shift: Array, shape: tuple[int, ...]) -> Array:
    """What (h, w) values of the source show at each place of a target; 0 past their edges."""
    out = np.zeros(shape, values.dtype)
    top, left = np.maximum(-shift, 0)
    part = values[top + shift[0] :, left + shift[1] :][
        : max(shape[0] - top, 0), : max(shape[1] - left, 0)
    ]
    out[top : top + len(part), left : left + part.shape[1]] = part
    return out


class Order:
    """Compares pictures that are reduced by `step`.

    A *shift* leads from a place in the target to one in the source.
    """

    def __init__(self, target: Picture, source: Picture, step: int, nearest: int) -> None:
        """A shift within `nearest` pixels of none at all tells nothing, if both are one image."""
        self.step = step
        ours, known = _edges(target, step)
        self.edges, self.valid = _edges(source, step)
        """Those of the source."""
        ours = _standing_out(ours, known)
        self._ours, self._theirs = ours, _standing_out(self.edges, self.valid)
        matcher = Matcher(self._theirs, self.valid, known.shape)
        misfits, overlap = matcher.misfits(ours, (ours**2).sum(axis=0), known)
        fits = (1 - misfits) * np.clip(2 * overlap / _LEAST_OVERLAP - 1, 0, 1)
        around = np.arange(-(nearest // step), nearest // step + 1)
        none = ((target.corner[k] - source.corner[k]) // step + around for k in (0, 1))
        others = fits.copy()
        others[np.ix_(*(at % side for at, side in zip(none, fits.shape, strict=True)))] = 0
        self.strength = float(others.max())
        """The best correlation of the edges, from 0 to 1."""
        self._weight = float(np.clip((self.strength - _FAINT) / (_CLEAR - _FAINT), 0, 1))
        self._fits = fits / max(self.strength, _FAINT)

    @cached_property
    def _expected(self) -> Array:
        """(2, h, w): the edges that stand out in the target, as the shifts in step foresee them."""
        shape, shifts = self._ours.shape[1:], np.rint(self.peaks(*_FORESEEING)).astype(int)
        sums, counts = np.zeros_like(self._ours), np.ones(shape, np.float32)
        for shift in shifts:
            sums += [moved(own, shift, shape) for own in self._theirs]
            counts += moved(self.valid, shift, shape)
        return sums / counts

    def misfits(self, box: Box, rows: Array, columns: Array) -> Array | float:
        """(rows, columns): how far a patch from each of these corners is from the edges foreseen.

        Those are in `box`. All are in full-size pixels.
        """
        if not self._weight:
            return 0.0
        step = self.step
        top, left = box[0] // step, box[1] // step
        expected = self._expected[:, top : top + box[2] // step, left : left + box[3] // step]
        ys, xs = (rows - box[0] % step) / step, (columns - box[1] % step) / step
        y, x = max(int(ys[0]), 0), max(int(xs[0]), 0)
        around = self._theirs[
            :, y : int(ys[-1]) + 1 + expected.shape[1], x : int(xs[-1]) + 1 + expected.shape[2]
        ]
        if not expected.size or np.less(around.shape, expected.shape).any():
            return 0.0
        fits = signal.fftconvolve(around, expected[:, ::-1, ::-1], "valid", axes=(1, 2)).sum(axis=0)
        fits /= np.sqrt(np.sum(expected**2) * np.mean(around**2) * expected.size) + 1e-6
        places = np.meshgrid(ys - y, xs - x, indexing="ij")
        return self._weight * (1 - ndimage.map_coordinates(fits, places, order=1, mode="nearest"))

    def peaks(self, least: float, most: int) -> Array:
        """The `most` best (n, 2) shifts that have the share `least` of the best correlation.

        They are in reduced pixels, to a fraction of one.
        """
        fits = self._fits
        places = np.argwhere(
            (fits > least) & (fits == ndimage.maximum_filter(fits, 7, mode="wrap"))
        )
        places = places[np.argsort(-fits[*places.T], kind="stable")[:most]]
        shifts = np.where(places < self.valid.shape, places, places - fits.shape).astype(float)
        for axis, unit in enumerate(np.eye(2, dtype=int)):
            before, own, after = (fits[*((places + k * unit) % fits.shape).T] for k in (-1, 0, 1))
            shifts[:, axis] += (after - before) / (2 * (2 * own - before - after) + 1e-6)
        return shifts

    def regularity(self, shifts: Array) -> float:
        """The usual correlation under (n, 2) whole shifts, in the direction whose edges fit worse.

        It is low for a wall whose courses are even, but whose bricks vary in length.
        """
        fits = []
        for shift in shifts:
            theirs = np.array([moved(own, shift, self._ours.shape[1:]) for own in self._theirs])
            both = (self._ours != 0) & (theirs != 0)
            energies = np.sum((self._ours**2 + theirs**2) * both, axis=(1, 2)) + 1e-9
            fits.append(2 * np.sum(self._ours * theirs, axis=(1, 2)) / energies)
        return float(np.median(fits, axis=0).min())
