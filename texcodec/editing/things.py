"""Laying the tiles or bricks of a regular pattern whole, each from one place in the source.

A patch is smaller than a large tile, so a quilt may change a tile's colour in its middle. Here the
joints are first foreseen, as the edges that all shifts in step agree on. A *thing* is what lies
between joints. One that is partly known takes the colour of that part.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box, Shape, rounded
from texcodec.editing.holes import widened, within
from texcodec.editing.order import Order, moved
from texcodec.editing.pictures import Picture
from texcodec.models.common.lighting import colour_of
from texcodec.numerics import noise

Array = np.ndarray
_LEAST_ORDER = 0.35
"""The correlation of the edges from which a pattern is regular enough."""
_IN_STEP, _MOST_SHIFTS = 0.75, 160
"""The share of that correlation that a shift must have, and how many of the best are used."""
_SAMPLED = 9
"""About how many of those are looked at, to see how regular the pattern is."""
_JOINT = 0.35
"""An edge is a joint from this share of the way from the median edge to the strongest."""
_CORE = 0.35
"""A thing's core lies this share as far from any joint as the middle of a usual thing does."""
_LARGEST = 0.4
"""The share of the target's side that a thing may take. A longer one is a course."""
_MOST_THINGS = 300
"""With more in one fill they are much smaller than a patch, which keeps them whole already."""
_EDGE_WEIGHT = 3.0
"""Of the misfit with the edges that are foreseen, against that with the colours that are known."""
_COLOUR_ORDER_WEIGHT = 3.0
"""Of the misfit of the whole surroundings, which keeps the squares of a chequered floor."""
_NUDGES = np.array([(y, x) for y in (0, -1, 1) for x in (0, -1, 1)])
_REUSE_COST = 0.5
"""For a thing of the source that has been copied. A usual misfit in colour is 1."""
_JITTER = 0.5
"""The scale of the noise that is added to the costs."""
_MOST_GAIN = 4.0
"""The largest factor by which a thing's colour is changed."""


def _foreseen(order: Order, shifts: Array, shape: Shape) -> tuple[Array, Array, Array] | None:
    """For the reduced target, its things' labels, joints and mean edges; None if it has none."""
    edges, sums, counts = order.edges.max(axis=0), *np.zeros((2, *shape), np.float32)
    for shift in shifts:
        sums += moved(edges, shift, shape)
        counts += moved(order.valid, shift, shape)
    mean = ndimage.uniform_filter(sums / np.maximum(counts, 1), 2)
    usual, strongest = np.quantile(mean, [0.5, 0.98])
    joints = (mean > usual + _JOINT * (strongest - usual)) | (counts < 2)
    if joints.all() or not joints.any():
        return None
    depths = ndimage.distance_transform_edt(~joints)
    cores, _ = ndimage.label(depths > _CORE * np.quantile(depths[~joints], 0.95))
    nearest = ndimage.distance_transform_edt(
        cores == 0, return_distances=False, return_indices=True
    )
    return cores[*nearest], joints, sums / np.maximum(counts, 1)


class _Layer:
    """Lays things into `laid`, which holds the target's pixels and a quilt."""

    def __init__(
        self,
        target: Picture,
        source: Picture,
        order: Order,
        shifts: tuple[Array, Array],
        edges: Array,
        laid: Array,
    ) -> None:
        """`shifts` are in full-size pixels, with their costs. `edges` are the foreseen ones."""
        self._target, self._source, self._laid = target, source, laid
        self._shifts, self._shift_costs = shifts
        self._step, self._foreseen, self._edges = order.step, edges, order.edges.max(axis=0)
        self._before = np.where(target.known[..., None], target.pixels, laid).astype(np.float32)
        self._used = np.zeros(source.known.shape, bool)

    def _misfits(self, box: Box, places: Array, shifts: Array) -> Array:
        """(2, shifts): at (n, 2) `places`, the misfits with the edges foreseen and colours known.

        Both are infinite where the source lacks a place.
        """
        source, there, corners = self._source, places + shifts[:, None], shifts + box[:2]
        fitting = ((corners >= 0) & (corners + box[2:] <= source.known.shape)).all(axis=1)
        fitting[fitting] = source.known[*there[fitting].T].all(axis=0)
        there, seen = there[fitting].T, self._target.known[*places.T]
        edges, foreseen = self._edges[*there // self._step], self._foreseen[*places.T // self._step]
        edges, foreseen = edges - edges.mean(axis=0), foreseen - foreseen.mean()
        fits = foreseen @ edges / (np.linalg.norm(edges, axis=0) * np.linalg.norm(foreseen) + 1e-6)
        colours = source.pixels[*there[:, seen]] - self._before[*places[seen].T][:, None]
        misfits = np.full((2, len(shifts)), np.inf)
        misfits[:, fitting] = 1 - fits, np.square(colours).sum(axis=(0, 2))
        return misfits

    def _best_shift(self, box: Box, places: Array, seed: int) -> Array | None:
        """The shift for a thing, of which (n, 2) `places` are a sample."""
        misfits = self._misfits(box, places, self._shifts)
        if not (fitting := np.isfinite(misfits[0])).any():
            return None
        shifts, usual = self._shifts[fitting], np.median(misfits[1, fitting]) + 1e-6
        weights = np.array([_EDGE_WEIGHT, 1 / usual])
        costs = weights @ misfits[:, fitting] + _JITTER * noise.uniform(seed, len(shifts))
        costs += self._shift_costs[fitting]
        costs += _REUSE_COST * self._used[*(places + shifts[:, None]).T].mean(axis=0)
        # No real thing lies exactly on its lattice.
        nearby = shifts[costs.argmin()] + self._step * _NUDGES
        return nearby[(weights @ self._misfits(box, places, nearby)).argmin()]

    def lay(self, box: Box, thing: Array, joints: Array, wanted: Array, seed: int) -> None:
        """Write the `wanted` part of a thing. All three are masks of `box`."""
        places = np.argwhere(thing)
        extremes = places[np.r_[places.argmin(axis=0), places.argmax(axis=0)]]
        places = np.vstack([places[noise.integers(0, 600) % len(places)], extremes])
        shift = self._best_shift(box, places + box[:2], seed)
        if shift is None:
            return
        taken = box[0] + int(shift[0]), box[1] + int(shift[1]), *box[2:]
        new, old = self._source.taken(taken, self._target.tints(box)), within(self._laid, box)
        valid = within(self._source.known, taken)
        face = thing & ~joints & valid
        if (seen := face & within(self._target.known, box)).any():
            ours, theirs = (
                colour_of(own)[seen].mean(axis=0) + 1 for own in (within(self._before, box), new)
            )
            gains = np.clip(ours / theirs, 1 / _MOST_GAIN, _MOST_GAIN)
            # A joint has its own colour, but the rim of a face goes with the face.
            likeness = np.abs(colour_of(new) - theirs).sum(axis=2) / theirs.sum()
            share = np.where(joints, np.clip(1.2 - 3 * likeness, 0, 1), 1)
            colour_of(new)[:] *= 1 + share[..., None] * (gains - 1)
        share = ndimage.uniform_filter(thing.astype(np.float32), 3) * (wanted & valid)
        old[:] = rounded(old + share[..., None] * (new - old), np.iinfo(old.dtype).max)
        within(self._used, taken)[:] |= thing


def lay_whole(
    target: Picture,
    source: Picture,
    order: Order,
    misfits_of: Callable[[Array], Array],
    laid: Array,
    to_fill: Array,
    seed: int,
) -> None:
    """If the pattern is regular, lay each of its things again in the part `to_fill` of `laid`.

    `misfits_of` (n, 2) shifts are those of the whole surroundings, with their colours.
    """
    if order.strength < _LEAST_ORDER:
        return
    step, shape = order.step, to_fill.shape
    shifts = order.peaks(_IN_STEP, _MOST_SHIFTS)
    rough = np.rint(shifts).astype(int)
    if order.regularity(rough[:: len(rough) // _SAMPLED + 1]) < _LEAST_ORDER:
        return
    found = _foreseen(order, rough, (-(-shape[0] // step), -(-shape[1] // step)))
    if found is None:
        return
    labels, joints = (
        own.repeat(step, 0).repeat(step, 1)[: shape[0], : shape[1]] for own in found[:2]
    )
    if len(wanted := np.unique(labels[to_fill & ~target.known]).tolist()) > _MOST_THINGS:
        return
    shifts = np.rint(shifts * step).astype(int)
    costs = _COLOUR_ORDER_WEIGHT * misfits_of(shifts)
    layer = _Layer(target, source, order, (shifts, costs), found[2], laid)
    spans = ndimage.find_objects(labels)
    for label in wanted:
        rows, columns = spans[label - 1]
        box = rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start
        if max(box[2:]) <= _LARGEST * max(shape):
            box = widened(box, 1, shape)
            masks = within(labels, box) == label, within(joints, box), within(to_fill, box)
            layer.lay(box, *masks, noise.key(seed, label))
