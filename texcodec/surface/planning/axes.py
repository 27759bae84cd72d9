"""Laying out a surface's cells along one axis, and how their cuts are to be made."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from texcodec.surface.parameters import Axis, Costs
from texcodec.surface.planning.bands import Bands
from texcodec.surface.planning.joints import SPREAD, Joints, brick_length, share_in_blotches
from texcodec.surface.planning.source import Source
from texcodec.surface.planning.steps import Steps

Array = np.ndarray
_CELL, _CELL_IN_NO_ORDER, _LARGEST_CELL = 0.35, 0.4, 0.5
"""A cell's side, as a share of the source's: as a rule, in a texture with no order, and at most."""
_THINGS_TO_A_CELL = 1.5
"""A cut knows only its two patches, so no brick should reach the next cut."""
_REACH, _REACH_IN_BLOTCHES, _WIDEST_REACH = 16, 30, 48
"""Pixels of the guide: in grain, where a straight cut would show from afar, and at most."""
_REACH_TO_A_THING = 0.6
_LEAST_IN_BLOTCHES = 0.25
_IN_GRAIN, _IN_ORDER, _AMONG_STONES = Costs(), Costs(1, 4, 1), Costs(8, 2, 2)
_STRAIGHT, _FEWEST_JOINTS = 0.5, 3
"""From this value of `_long_joints`, a joint is straight."""
_BLEND_BITS, _RAMP_BITS = 2, 5
"""In pixels of the guide, for grain. Among joints each width is half as much."""


def _repeats(steps: Steps, axis: int) -> int:
    """How many evenly spaced shifts along this axis alone are in step."""
    period, slack = steps.periods[axis], 1 + max(steps.periods) // 256
    aside = np.minimum(steps.shifts, steps.periods - steps.shifts)[:, 1 - axis]
    shifts = steps.shifts[aside <= slack, axis]
    for count in range(min(len(shifts), 255), 1, -1):
        gaps = np.abs(shifts - np.arange(count)[:, None] * period / count).min(axis=1)
        if gaps.max() <= slack:
            return count
    return 1


def _long_joints(joints: Joints, axis: int) -> Array:
    """From 0 to 1: how much each row (or column) of the guide is a joint from edge to edge."""
    rows = np.moveaxis(joints.features[0], axis, 0).astype(np.float32)
    lines = 2 * rows - np.roll(rows, 2, axis=0) - np.roll(rows, -2, axis=0)
    lasting = np.quantile(lines if joints.are_lines else np.abs(lines), 0.25, axis=1).clip(0)
    return (joints.likeness.mean(axis=1 - axis) + 2 * lasting / (lasting.max() + SPREAD / 8)) / 3


def _borders(profile: Array, period: int, count: int, scale: int) -> list[int]:
    """Where `count` cells of about one length begin: on joints, if those run right through."""
    places = np.arange(period)
    likeness = np.interp((places + 0.5) / scale - 0.5, np.arange(len(profile)), profile)
    slack = period // (8 * count)
    near = (places[:, None] + np.arange(-slack, slack + 1)) % period
    straying = 0.1 * np.linspace(-1, 1, 2 * slack + 1) ** 2
    best = (likeness[near] - straying).argmax(axis=1)
    starts = (np.arange(period // count)[:, None] + np.arange(count) * period // count) % period
    borders = near[starts, best[starts]]
    return sorted(borders[likeness[borders].sum(axis=1).argmax()].tolist())


def _cells(
    source: Source, steps: Steps, joints: Joints, axis: int, cell: float, is_free: bool
) -> tuple[int, list[int]]:
    """Where the first cell begins, and the lengths of a period's, which are about `cell`."""
    if is_free:  # one is enough, and a tile's edge goes through its middle
        length = max(round(cell / source.grid), 1) * source.grid
        return length // 2 // source.grid * source.grid, [length]
    period = steps.periods[axis]
    count = max(round(period / cell), 2)
    if source.wraps[axis]:
        borders = _borders(_long_joints(joints, axis), period, count, 1 << source.guide_octave)
    else:
        borders = [(source.shape[axis] - period) // 2 + k * period // count for k in range(count)]
    return borders[0], np.diff(borders, append=borders[0] + period).tolist()


def axis_of(
    source: Source, steps: Steps, joints: Joints, bands: Bands | None, axis: int, trends: Array
) -> Axis:
    side, octave, is_plaid = source.shape[axis], source.guide_octave, all(steps.shared)
    if bands and bands.is_sheet and not is_plaid:  # it stays whole, and its edge is one more border
        return Axis(0, (side,), 0, 0, True, 0, Costs(), 0, 0, trends)
    brick = brick_length(joints, axis) * (1 << octave)
    thing = max(brick, float(steps.spacings[axis]))
    is_loose = all(steps.free) and not any(steps.shared)
    cell = min(max(_CELL * side, _THINGS_TO_A_CELL * thing), _LARGEST_CELL * side)
    if is_loose:  # where the source has edges, larger patches would all show its middle
        cell = _CELL_IN_NO_ORDER * side if source.wraps[axis] else _CELL * side
    first, lengths = _cells(source, steps, joints, axis, cell, steps.free[axis] and not bands)
    widest, narrower = min(lengths).bit_length() - 1, int(bool(brick) or is_plaid)
    blend_bits = (
        0 if source.has_labels else max(min(octave + _BLEND_BITS - narrower, widest - 2), 0)
    )
    ramp_bits = 0 if is_plaid else max(min(octave + _RAMP_BITS - narrower, widest - 1), 0)
    is_blotchy = share_in_blotches(joints) > _LEAST_IN_BLOTCHES
    least = _REACH_IN_BLOTCHES if steps.free[axis] and is_blotchy else _REACH
    reach = int(np.clip(_REACH_TO_A_THING * thing / (1 << octave), least, _WIDEST_REACH))
    return Axis(
        first=first,
        lengths=tuple(lengths),
        repeats=0 if steps.free[axis] else _repeats(steps, axis),
        line_bits=2 if steps.shared[axis] else None,
        keeps_bands=bands is not None and steps.shared[axis],
        reach=0 if is_plaid else min(reach, min(lengths) - (1 << ramp_bits) >> octave + 1),
        costs=_IN_GRAIN if not brick else _AMONG_STONES if is_loose else _IN_ORDER,
        blend_bits=blend_bits,
        ramp_bits=ramp_bits,
        trends=trends,
    )


def rolls_of(source: Source, joints: Joints, axis: Axis, index: int) -> tuple[Axis, Array] | None:
    """For uneven courses or planks: the shifts that bring a straight joint to a period's start.

    No shift keeps them in step, but the source may be rolled to begin at any joint. The axis that
    is returned begins on one. None if there are too few.
    """
    profile, scale = _long_joints(joints, index), 1 << source.guide_octave
    is_peak = profile == ndimage.maximum_filter1d(profile, 7, mode="wrap")
    peaks = np.flatnonzero(is_peak & (profile > _STRAIGHT))
    if len(peaks) < _FEWEST_JOINTS:
        return None
    around = profile.take(peaks[:, None] + np.arange(-1, 2), mode="wrap")
    places = (peaks + 0.5 + around @ np.arange(-1, 2) / around.sum(axis=1)) * scale
    gaps = np.abs(places - np.array(axis.starts)[:, None])
    site, nearest = divmod(int(gaps.argmin()), len(places))
    if gaps[site, nearest] > 2 * scale:
        return None
    shifts = np.sort(np.rint(places - places[nearest]).astype(int) % axis.period)
    # The other borders now lie anywhere in a course, so their cuts must reach its joints.
    reach = max(int(np.diff(shifts, append=axis.period).max()) // (2 * scale) + 2, axis.reach)
    ramp = 1 << axis.ramp_bits
    count = 3 if 2 * reach * scale + ramp <= axis.period // 3 else 2
    lengths = tuple(np.diff(np.arange(count + 1) * axis.period // count).tolist())
    reach = min(reach, _WIDEST_REACH, (min(lengths) - ramp) // (2 * scale))
    return replace(axis, first=axis.starts[site], lengths=lengths, repeats=1, reach=reach), shifts
