"""Covering a hole with patches of a source, from its border inwards.

This is the image quilting of Efros and Freeman (2001). A patch must also keep the whole
surroundings in step, as in the statistics of patch offsets of He and Sun (2012), and must not copy
what its neighbours copy. The things of a regular pattern are then laid again, whole (`things`).

Patches are matched on pictures reduced by a factor `step`, and then aligned at full size.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box, rounded
from texcodec.editing import matching
from texcodec.editing.holes import bounds_of, widened, within
from texcodec.editing.order import Order
from texcodec.editing.pictures import Picture
from texcodec.editing.things import lay_whole
from texcodec.numerics import noise
from texcodec.signal.colour import grey_of
from texcodec.signal.laplacian import block_means
from texcodec.tiling import cuts
from texcodec.work import Work

Array = np.ndarray
CELL = 24
"""The side of the square that a patch must cover, in reduced pixels."""
MARGIN = 8
"""Reduced pixels by which a patch overlaps its neighbours. The cut runs through them."""
_CONTEXT = 6
"""Reduced pixels around a patch that are compared too."""
_CANDIDATES = 6
"""The best matches in the reduced picture that are compared again at full size."""
# The weights were tuned on the training textures. A misfit is 1 between unrelated patches.
_SHIFT_WEIGHT = 1.0
"""Of the misfit of the whole surroundings under the patch's shift."""
_ORDER_WEIGHT = 2.0
"""Of the misfit with the edges that are foreseen in the hole; see `order.Order`."""
_PROFILE_WEIGHT = 0.5
"""Of an unknown pixel, which is guessed from its row and column. A known one has 1."""
_BAND_WEIGHT = 6.0
"""Of the difference between the mean colours of the rows and columns; see `matching.Bands`."""
_FINE_WEIGHT = 0.6
"""Of the misfit at full size."""
_FINE_FACTOR = 2.0
"""A further factor on `_BAND_WEIGHT` and `_ORDER_WEIGHT` at full size."""
_REUSE_COST = 0.1
"""For a part of the source that has been copied once already."""
_CLONING_COST = 0.6
"""For about the same shift as a nearby patch, which would make the two one large copy."""
_REPEAT_COST = 0.15
"""For the same part of the source as a nearby patch took, which would repeat like a zip."""
_JITTER = 0.04
"""The scale of the noise that is added to the costs, so that the seed matters."""


def _inside_cuts(differences: Array, margins: tuple[int, int, int, int]) -> Array:
    """True within the cheapest cuts through the top, left, bottom and right margins."""
    inside = np.ones(differences.shape, bool)
    for side, margin in enumerate(margins):
        costs, kept = (
            (array if side % 2 else array.T)[:, :: 1 if side < 2 else -1][:, :margin]
            for array in (differences, inside)
        )
        if margin > 2 and costs.any():
            costs = np.ascontiguousarray(costs + 1e-3 * np.arange(margin) / margin, float)
            path, scratch = np.empty(len(costs), np.int64), np.empty(costs.shape, np.int64)
            cuts.cheapest_cut(costs, costs, -1, -1, np.empty_like(costs), scratch, path)
            kept &= np.arange(margin) >= path[:, None]
    return inside


class Quilter:
    """Lays patches into `laid`, a copy of the target's pixels."""

    def __init__(
        self, target: Picture, source: Picture, step: int, same_image: bool, seed: int
    ) -> None:
        """A cell is `CELL` times `step` pixels wide. With `same_image`, both are of one image."""
        self._target, self._source, self._step = target, source, step
        self._same_image, self._seed = same_image, seed
        self.laid, self._drawn = target.pixels.copy(), target.known.copy()
        (self._features, self._seen), (self._source_features, self._valid) = (
            picture.features(step) for picture in (target, source)
        )
        area = np.float32(self._valid.sum() + 1e-9)
        mean = self._source_features.sum(axis=(1, 2), keepdims=True) / area
        self._features -= mean * self._seen
        self._source_features -= mean * self._valid
        self._energy = float(np.sum(self._source_features**2) / (self._valid.sum() + 1e-9))
        self._profiles = matching.profiles_of(self._features, self._seen)
        self._shifts = matching.shift_misfits(
            self._features, self._seen, self._source_features, self._valid
        )
        self._order = Order(target, source, max(step // 2, 1), CELL * step)
        self._matcher = matching.Matcher(
            self._source_features, self._valid, (CELL + 2 * (MARGIN + _CONTEXT),) * 2
        )
        self._gaps = np.pad((~source.known).cumsum(0, np.int32).cumsum(1, np.int32), (1, 0))
        if same_image:
            whole = (0, 0, source.known.shape[0], source.known.shape[1])
            self._bands = matching.Bands(source.pixels, source.known, source.light(whole))
        self._fixed = self._seen.copy()
        self._uses = np.zeros(self._valid.shape, np.float32)
        self._placed: list[tuple[Box, Array]] = []

    def _full(self, box: Box) -> Box:
        """A box of the reduced picture in full-size pixels, clipped to the target."""
        top, left, height, width = (value * self._step for value in box)
        return widened((top, left, height, width), 0, self.laid.shape)

    def _leaves_known(self, rows: Array, columns: Array, box: Box) -> Array:
        """(rows, columns) bool: whether a box of this size at each corner has unknown pixels."""
        ends = [
            np.minimum(at + side, n - 1)
            for at, side, n in zip((rows, columns), box[2:], self._gaps.shape, strict=True)
        ]
        strips = self._gaps[ends[0]] - self._gaps[rows]
        short = (ends[0] - rows < box[2])[:, None] | (ends[1] - columns < box[3])
        return short | (strips[:, ends[1]] > strips[:, columns])

    def _band_costs(self, rows: Array, columns: Array, box: Box) -> Array | float:
        """(rows, columns): the cost in row and column means of moving each corner to `box`."""
        if not self._same_image:
            return 0.0
        start = [box[k] + self._target.corner[k] - self._source.corner[k] for k in (0, 1)]
        down = self._bands.misfits(0, start[0], box[2], rows)
        across = self._bands.misfits(1, start[1], box[3], columns)
        return _BAND_WEIGHT * (down[:, None] + across)

    def _costs(self, patch: Box) -> Array:
        """The cost of taking `patch` from each corner in the reduced source; inf if impossible."""
        window = widened(patch, _CONTEXT, self._seen.shape)
        seen = within(self._seen, window)
        at = np.s_[:, window[0] : window[0] + window[2], window[1] : window[1] + window[3]]
        features = np.where(seen, self._features[at], self._profiles[at])
        energy = np.where(seen, (features**2).sum(axis=0), self._energy)
        misfits, _ = self._matcher.misfits(features, energy, np.where(seen, 1, _PROFILE_WEIGHT))
        rows, columns = map(np.arange, self._valid.shape)
        costs = misfits[np.ix_(rows + window[0] - patch[0], columns + window[1] - patch[1])]
        costs += _SHIFT_WEIGHT * self._shifts[np.ix_(rows - patch[0], columns - patch[1])]
        corners = rows * self._step, columns * self._step
        costs += _ORDER_WEIGHT * self._order.misfits(self._full(patch), *corners)
        origins = [-(side // 2) for side in patch[2:]]
        uses = ndimage.uniform_filter(self._uses, patch[2:], mode="constant", origin=origins)
        costs += self._band_costs(*corners, self._full(patch))
        costs += _REUSE_COST * 2 * uses / (1 + uses) + _JITTER * noise.uniform(
            noise.key(self._seed, *patch), *costs.shape
        )
        for other, shift in self._placed:
            if max(abs(other[0] - patch[0]), abs(other[1] - patch[1])) > 2 * CELL + MARGIN:
                continue
            y, x = shift + other[:2]
            overlaps = (np.maximum(1 - np.abs(gaps) / CELL, 0) for gaps in (rows - y, columns - x))
            costs += _REPEAT_COST * np.outer(*overlaps)
            if self._same_image:
                y, x = shift + patch[:2]
                costs[np.ix_(np.abs(rows - y) <= 3, np.abs(columns - x) <= 3)] += _CLONING_COST
        unknown = self._leaves_known(*corners, self._full(patch))
        costs[unknown] = np.inf
        return costs

    def _best_corner(self, patch: Box) -> tuple[int, int] | None:
        """Where to take `patch` from, in the source's full-size pixels. None if nowhere."""
        costs, box, step = self._costs(patch), self._full(patch), self._step
        light, drawn = (
            self._target.tints(box).mean(axis=(0, 1)),
            within(self._drawn, box).astype(np.float32),
        )
        target, candidates = grey_of(within(self.laid, box)), []
        for _ in range(_CANDIDATES):
            y, x = map(int, np.unravel_index(costs.argmin(), costs.shape))
            if costs[y, x] == np.inf:
                break
            around = widened((y * step, x * step, *box[2:]), step + 1, self._source.known.shape)
            grey = grey_of(self._source.taken(around, light))
            misfits = matching.fine_misfits(target, drawn, grey)
            rows, columns = (around[k] + np.arange(misfits.shape[k]) for k in (0, 1))
            strayed = np.hypot(rows[:, None] - y * step, columns - x * step) / step
            misfits += 0.02 * strayed + _FINE_FACTOR * self._band_costs(rows, columns, box)
            misfits += _FINE_FACTOR * _ORDER_WEIGHT * self._order.misfits(box, rows, columns)
            misfits[self._leaves_known(rows, columns, box)] = np.inf
            i, j = np.unravel_index(misfits.argmin(), misfits.shape)
            cost = costs[y, x] + _FINE_WEIGHT * misfits[i, j]
            candidates.append((cost, int(rows[i]), int(columns[j])))
            within(costs, widened((y, x, 1, 1), 2, costs.shape))[:] = np.inf
        return min(candidates)[1:] if candidates else None

    def _lay(self, cell: Box, covered: Array) -> bool:
        """Cut the best patch for a cell into `laid`. False if there is none.

        `covered` marks the pixels that patches have reached, and is updated.
        """
        patch = widened(cell, MARGIN, self._seen.shape)
        if (corner := self._best_corner(patch)) is None:
            return False
        box, core = self._full(patch), self._full(cell)
        new = self._source.taken((*corner, *box[2:]), self._target.tints(box))
        old, reached = within(self.laid, box), within(covered, box)
        top, left = core[0] - box[0], core[1] - box[1]
        margins = top, left, box[2] - top - core[2], box[3] - left - core[3]
        differences = ndimage.uniform_filter(grey_of(np.abs(new - old)), 3) + np.float32(0.5)
        inside = _inside_cuts(differences * reached, margins)
        share = np.where(reached, ndimage.uniform_filter(inside.astype(np.float32), 3), inside)
        old[:] = rounded(old + share[..., None] * (new - old), np.iinfo(old.dtype).max)
        reached |= inside
        within(self._drawn, box)[:] |= inside
        y, x = (
            min(round(corner[k] / self._step), self._valid.shape[k] - patch[k + 2]) for k in (0, 1)
        )
        fresh = inside[:: self._step, :: self._step] & ~within(self._fixed, patch)
        for plane, source_plane in zip(self._features, self._source_features, strict=True):
            np.copyto(within(plane, patch), within(source_plane, (y, x, *patch[2:])), where=fresh)
        within(self._seen, patch)[:] |= fresh
        within(self._uses, (y, x, *patch[2:]))[:] += fresh
        self._placed.append((patch, np.subtract((y, x), patch[:2])))
        return True

    def _misfits_of(self, shifts: Array) -> Array:
        """The misfit of the whole surroundings under each of (n, 2) shifts in full-size pixels."""
        return self._shifts[*(np.rint(shifts / self._step).astype(int) % self._shifts.shape).T]

    def cover(self, to_fill: Array, covered: Array, work: Work) -> bool:
        """Lay patches over the mask `to_fill`, cutting them into the pixels already `covered`.

        Return False if the source has no room for a patch.
        """
        small = block_means(to_fill, self._step) > 0
        top, left, height, width = bounds_of(small)
        rows, columns = (
            np.linspace(start, start + side, -(-side // CELL) + 1).astype(int).tolist()
            for start, side in ((top, height), (left, width))
        )
        cells = [
            (y, x, bottom - y, right - x)
            for y, bottom in pairwise(rows)
            for x, right in pairwise(columns)
            if small[y:bottom, x:right].any()
        ]
        count = len(cells)
        while cells:
            cell = max(
                cells, key=lambda box: within(self._seen, widened(box, CELL, small.shape)).sum()
            )
            cells.remove(cell)
            if not self._lay(cell, covered):
                return False
            work.report(1 - len(cells) / count)
        pictures = self._target, self._source
        lay_whole(*pictures, self._order, self._misfits_of, self.laid, to_fill, self._seed)
        return True
