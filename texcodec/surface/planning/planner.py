"""From a source to its surface: even the light, find the order and the joints, lay out the cells."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from texcodec.surface import cuts, syntax
from texcodec.surface.parameters import LARGEST_WEIGHT, Axis, Surface
from texcodec.surface.planning.bands import Bands, bands_of
from texcodec.surface.planning.joints import Joints, joints_of
from texcodec.surface.planning.look import features_of, widened
from texcodec.surface.planning.patches import Chooser
from texcodec.surface.planning.source import Source
from texcodec.surface.planning.steps import Steps, steps_of

Array = np.ndarray
_CELL = 0.36
"""A cell's side, as a share of the source's, unless larger things must fit into it."""
_LARGEST_CELL = 0.55
_THINGS_TO_A_CELL = 1.5
"""A cut knows only its two patches, so no brick should reach the next cut."""
_REACH, _WIDEST_REACH = 16, 40
"""Pixels of the guide: in grain, and among the largest things."""
_ODDNESS = 64
_TREND_UNIT = 64
"""What a trend of 1 takes from a plane at the source's edge."""


def _trends(source: Source, bands: list[Bands | None]) -> tuple[list[Array], Array]:
    """Each axis's `Axis.trends`, and the guide without them."""
    guide, found = source.guide, []
    for axis in (0, 1):
        places = (2 * np.arange(guide.shape[1 + axis]) + 1) / guide.shape[1 + axis] - 1
        curves, trends = np.c_[places, places**2 - 1 / 3] * _TREND_UNIT, np.zeros((len(guide), 2))
        if source.lit and not (source.wraps[axis] or bands[axis]):
            trends = np.linalg.lstsq(curves, guide.mean(axis=2 - axis).T, rcond=None)[0].T
            trends = np.rint(trends * source.levelled[:, None]).clip(
                -LARGEST_WEIGHT, LARGEST_WEIGHT
            )
        guide = guide - np.expand_dims(trends @ curves.T, 2 - axis).astype(np.float32)
        found.append(trends.astype(np.int64))
    return found, guide


def _thing(source: Source, steps: Steps, joints: Joints, axis: int) -> float:
    """The length in texels that few stones, bricks or courses exceed; 0 in grain."""
    length = 0.0
    if joints.radius:
        whole = np.rint(joints.likeness * cuts.FULL_JOINT).astype(int)
        lengths = np.add(*cuts.trails_of(whole, axis, source.wraps))[joints.likeness < 0.5]
        length = float(np.quantile(lengths, 0.6)) * (1 << source.guide_octave)
    return max(length, float(steps.spacings[axis]))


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


def _axis(
    source: Source, steps: Steps, joints: Joints, bands: Bands | None, axis: int, trends: Array
) -> Axis:
    side, octave, period = source.shape[axis], source.guide_octave, steps.periods[axis]
    thing = _thing(source, steps, joints, axis)
    cell = min(max(_CELL * side, _THINGS_TO_A_CELL * thing), _LARGEST_CELL * side)
    profile = joints.likeness.mean(axis=1 - axis)
    if bands and bands.is_sheet and not all(steps.shared):
        return Axis(0, (side,), 0, 0, True, 0, 0, 0, 0, trends)
    if steps.free[axis] and not bands:
        grid = min(4 << octave, 1 << max(side.bit_length() - 5, 0))
        lengths = [max(round(cell / grid), 1) * grid]
        first = lengths[0] // 2 // grid * grid
    else:
        count = max(round(period / cell), 2)
        if source.wraps[axis]:
            borders = _borders(profile, period, count, 1 << octave)
        else:
            margin = (side - period) // 2
            borders = [margin + k * period // count for k in range(count)]
        first, lengths = borders[0], np.diff(borders, append=borders[0] + period).tolist()
    widest = min(lengths).bit_length() - 1
    has_things = bool(joints.radius)
    blend_bits = min(octave + (1 if has_things else 2), widest - 2)
    ramp_bits = min(octave + (4 if has_things else 5), widest - 1)
    reach = int(np.clip(0.6 * thing / (1 << octave), _REACH, _WIDEST_REACH))
    reach = min(reach, max(min(lengths) - (1 << ramp_bits) >> octave + 1, 0))
    return Axis(
        first=first,
        lengths=tuple(lengths),
        repeats=0 if steps.free[axis] else _repeats(steps, axis),
        line_bits=2 if steps.shared[axis] else None,
        keeps_bands=bands is not None,
        reach=0 if all(steps.shared) else reach,
        oddness=_ODDNESS * has_things,
        blend_bits=max(blend_bits, 0),
        ramp_bits=max(ramp_bits, 0),
        trends=trends,
    )


class Planner:
    """A source's order, joints and cells. Only its patches depend on the bytes that there are."""

    def __init__(self, source: Source) -> None:
        features = features_of(widened(source.look(source.guide)))
        bands = [bands_of(features, axis, source.wraps[axis]) for axis in (0, 1)]
        trends, guide = _trends(source, bands)
        look = source.look(guide)
        steps = steps_of(source, widened(look), bands)
        joints = joints_of(source, guide, np.linalg.norm(features_of(look)[..., -2:], axis=2))
        down, across = (_axis(source, steps, joints, bands[k], k, trends[k]) for k in (0, 1))
        self._source, self._steps, self._joints, self._axes = source, steps, joints, (down, across)
        maps = np.vstack([joints.features / 24, 2 * joints.likeness[None]]).astype(np.float32)
        self._maps = ndimage.gaussian_filter(maps, (0, 0.7, 0.7), mode="wrap")
        self._parts: dict[int, bytes] = {}

    def surface(self, fewer: int = 0) -> Surface:
        """Each step of `fewer` halves the patches."""
        source, steps, (down, across) = self._source, self._steps, self._axes
        sites = len(down.lengths) * len(across.lengths)
        if all(steps.shared):
            bits, lines = 0, 3 - (fewer > 0)
            down, across = replace(down, line_bits=lines), replace(across, line_bits=lines)
        elif any(steps.shared):
            bits = 3 if sites <= 3 else 2
        else:
            bits = 5 if sites == 1 else 4 if sites <= 4 else 3
        fixed = [len(own.lengths) == 1 and own.keeps_bands for own in (down, across)]
        grid = min(4 << source.guide_octave, 1 << max(min(source.shape).bit_length() - 5, 0))
        chooser = Chooser(source, steps, (down, across), fixed, grid, self._maps)
        return Surface(
            shape=source.shape,
            wraps=source.wraps,
            axes=(down, across),
            shifts=chooser.table(1 << max(bits - fewer, min(bits, 2))),
            guide=source.guide_octave,
            means=source.guide_octave + 3,
            levelled=tuple(source.levelled.tolist()),
            features=self._joints.mixing,
            joints=self._joints.weights,
        )

    def part(self, room: int | None = None) -> bytes:
        """The bytes of the surface with the most patches that fit `room`, or else the fewest."""
        for fewer in range(3):
            if fewer not in self._parts:
                self._parts[fewer] = syntax.part_of(self.surface(fewer))
            if room is None or len(self._parts[fewer]) <= room:
                break
        return self._parts[fewer]
