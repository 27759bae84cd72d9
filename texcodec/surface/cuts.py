"""The cut between two patches: the path through the *guide*, a small octave, that shows least.

It runs where the patches are alike, or along a *joint* of either, such as the mortar around a
stone. It avoids making a brick that is longer or shorter than both of those that it is made of.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from texcodec.surface.parameters import FEATURE_SHIFT, FULL_JOINT, Surface

Array = np.ndarray
SHADING = 16
"""Pixels of the guide: the radius of the box whose mean is taken out of the first feature."""
FULL_LEVELLING = 128
_LONGEST_TRAIL = 127
_MERGED = 3
"""Two joints that are no further apart than this count as one."""
_STEP_COST = 4


def inside(places: Array, side: int, wraps: bool) -> Array:
    """Places past an edge wrap around, or are mirrored in it."""
    if wraps:
        return places % side
    places = places % (2 * side)
    return np.minimum(places, 2 * side - 1 - places)


def _moved(values: Array, step: int, axis: int, wraps: tuple[bool, bool]) -> Array:
    """The values that lie `step` places further on."""
    side = values.shape[axis - 2]
    return values.take(inside(np.arange(side) + step, side, wraps[axis]), axis - 2)


def box_sums(values: Array, radius: int, wraps: tuple[bool, bool]) -> Array:
    for axis in (0, 1):
        values = np.sum([_moved(values, k, axis, wraps) for k in range(-radius, radius + 1)], 0)
    return values


def features_of(planes: Array, mixing: Array) -> Array:
    sums = np.einsum("fp,pyx->fyx", mixing.astype(np.int64), planes)
    return np.clip((sums + (1 << FEATURE_SHIFT - 1)) >> FEATURE_SHIFT, -127, 127).astype(np.int32)


def signs_of_joints(features: Array, wraps: tuple[bool, bool]) -> tuple[Array, Array]:
    """How far the first feature stands over its surroundings, and how strong the edges are."""
    edges = sum(
        np.abs(_moved(features, 1, k, wraps) - _moved(features, -1, k, wraps)) for k in (0, 1)
    )
    shading = np.fix(box_sums(features[0], SHADING, wraps) / ((2 * SHADING + 1) ** 2 // 9))
    shading = shading.astype(np.int64)
    return box_sums(features[0], 1, wraps) - shading, box_sums(np.sum(edges, 0), 1, wraps)


def joint_map(features: Array, weights: tuple[int, int, int], wraps: tuple[bool, bool]) -> Array:
    ridges, edges = signs_of_joints(features, wraps)
    return np.clip(((weights[0] * ridges + weights[1] * edges) >> 10) - weights[2], 0, FULL_JOINT)


def trails_of(joints: Array, axis: int, wraps: tuple[bool, bool]) -> tuple[Array, Array]:
    """From the start of each pixel, the distances along `axis` to where a joint last ended, and to
    where the next one does. A joint counts if it runs on for five pixels along the other axis."""
    runs = [_moved(joints, step, 1 - axis, wraps) for step in range(-2, 3)]
    on = np.moveaxis(np.sum(runs, axis=0) >= 3 * FULL_JOINT, axis, 1)
    side = on.shape[1]
    places = np.arange(-_LONGEST_TRAIL - 1, side + _LONGEST_TRAIL + 1)
    on, places = on[:, inside(places, side, wraps[axis])], places[1:]
    ends, far = on[:, :-1] & ~on[:, 1:], 4 * (side + _LONGEST_TRAIL)
    back = places - np.maximum.accumulate(np.where(ends, places, -far), axis=1)
    ahead = np.minimum.accumulate(np.where(ends, places, far)[:, ::-1], axis=1)[:, ::-1]
    trails = back[:, _LONGEST_TRAIL:][:, :side], ahead[:, _LONGEST_TRAIL + 1 :][:, :side]
    back, ahead = trails[0], trails[1] - np.arange(side)
    return np.moveaxis(back.clip(0, _LONGEST_TRAIL), 1, axis), np.moveaxis(
        ahead.clip(0, _LONGEST_TRAIL), 1, axis
    )


@dataclass(frozen=True)
class Cut:
    places: Array
    """For each row, the pixels of the guide by which it lies past the border of its cells."""
    levelling: Array
    """Likewise, from 0 to `FULL_LEVELLING`: how much of a step in the means is made a ramp."""


class Guide:
    def __init__(self, surface: Surface, planes: Array) -> None:
        """`planes` are the (planes, h, w) of the guide's octave."""
        self._surface, wraps = surface, surface.wraps
        features = features_of(planes, surface.features)
        joints = joint_map(features, surface.joints, wraps)
        maps = [*features]
        for axis in (0, 1):
            # How whole a joint a patch shows, if it ends before a pixel or begins there.
            far, near, own, after = (_moved(joints, k, axis, wraps) for k in (-2, -1, 0, 1))
            maps += [
                np.clip(sums, 0, FULL_JOINT) for sums in (far + near - own, own + after - near)
            ]
            maps += trails_of(joints, axis, wraps)
        self._maps = np.array(maps, np.int16)

    def _patch(self, axis: int, corner: tuple[int, int], rows: Array, columns: Array) -> Array:
        """A patch's maps, turned so that the cut runs down. Those for this axis come first."""
        wraps, maps = self._surface.wraps, self._maps if axis else self._maps.swapaxes(1, 2)
        down = inside(corner[1 - axis] + rows, maps.shape[1], wraps[1 - axis])
        across = inside(corner[axis] + columns, maps.shape[2], wraps[axis])
        order = [0, 1, 2, 7, 8, 9, 10, 3, 4] if axis else list(range(9))
        return maps[:, down[:, None], across][order].astype(np.int64)

    def cut(
        self, axis: int, corners: list[tuple[int, int]], count: int, least: int, most: int
    ) -> Cut:
        """The cut of `axis` between two patches, in `count` rows and from `least` to `most`.

        `corners` are the guide's pixels that each shows in row 0, just past the cells' border.
        """
        rows, columns = np.arange(-1, count), np.arange(least - 1, most + 1)
        first, second = (self._patch(axis, corner, rows, columns) for corner in corners)
        differences = np.abs(first[:3] - second[:3]).sum(axis=0)
        a, b, own = first[:, 1:, 1:], second[:, 1:, 1:], differences[1:, 1:]
        costs, margin = self._surface.axes[axis].costs, self._surface.axes[1 - axis].reach
        step = partial(_cost, costs.crossing)
        down = step(own + differences[1:, :-1], a[3], b[4])
        down += oddness(a[5], a[6], b[5], b[6]) * costs.oddness
        for row in (margin, count - 1 - margin):
            down[row] += 8 * costs.straying * np.abs(columns[1:])
        above = own + differences[:-1, 1:]
        places = _cheapest(down, step(above, b[7], a[8]), step(above, a[7], b[8]))
        on_a, on_b = a[:, np.arange(count), places], b[:, np.arange(count), places]
        # A joint hides a step in the means, but a mere edge does not.
        hidden = np.maximum(on_a[3], on_b[4]) * bool(self._surface.joints[0])
        steps = sum(np.abs(_along(own, [1] * 16)) for own in on_a[:3] - on_b[:3])
        unseen = np.minimum(32 * self._surface.tolerance // (steps + 1), FULL_JOINT)
        return Cut(
            places + least, FULL_LEVELLING - _along(np.maximum(hidden, unseen), [1, 2, 2, 2, 1])
        )


def _along(values: Array, taps: list[int]) -> Array:
    """Filter the rows of a cut. The first and the last stand for those past its ends."""
    padded = np.pad(values, (len(taps) // 2, (len(taps) - 1) // 2), "edge")
    return np.convolve(padded, taps, "valid")


def _cost(crossing: int, difference: Array, before: Array, after: Array) -> Array:
    """Of one step between two pixels, from the joints that the patches on its two sides end in."""
    either, both = np.maximum(before, after), np.minimum(before, after)
    shown = difference * (4 * FULL_JOINT - 3 * either - both) >> 6
    return _STEP_COST + shown + crossing * (FULL_JOINT - either)


def oddness(back: Array, ahead: Array, other_back: Array, other_ahead: Array) -> Array:
    """In 16ths, up to 32: by what share the brick that a cut makes lies outside the other two."""
    made, lengths = back + other_ahead, (back + ahead, other_back + other_ahead)
    shortest, longest = np.minimum(*lengths), np.maximum(*lengths)
    excess = np.maximum(16 * (shortest - made) // made, 16 * (made - longest) // longest)
    return np.clip(excess, 0, 32) * (made > _MERGED)


def _cheapest(down: Array, right: Array, left: Array) -> Array:
    """The column of the cheapest path in each row. Above a row it may first run along it."""
    rights, lefts = (np.cumsum(costs, axis=1) - costs for costs in (right, left))
    totals, steps = np.zeros(down.shape[1], np.int64), []
    for row in range(len(down)):
        from_left = np.minimum.accumulate(totals - rights[row]) + rights[row]
        from_either = np.minimum.accumulate((from_left + lefts[row])[::-1])[::-1] - lefts[row]
        steps.append((from_left < totals, from_either < from_left))
        totals = from_either + down[row]
    place, places = int(totals.argmin()), []
    for came_right, came_left in reversed(steps):
        places.append(place)
        while came_left[place]:
            place += 1
        while came_right[place]:
            place -= 1
    return np.array(places[::-1])
