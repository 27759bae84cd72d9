"""From a source to its surface: even the light, find the order and the joints, lay out cells."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from texcodec.surface import cuts, syntax
from texcodec.surface.parameters import FULL_JOINT, LARGEST_WEIGHT, Axis, Surface
from texcodec.surface.planning.axes import axis_of, rolls_of
from texcodec.surface.planning.bands import Bands, bands_of
from texcodec.surface.planning.joints import (
    SPREAD,
    Joints,
    brick_length,
    joints_of,
    share_in_blotches,
)
from texcodec.surface.planning.look import features_of, widened
from texcodec.surface.planning.patches import Chooser
from texcodec.surface.planning.source import Source
from texcodec.surface.planning.steps import among_even_courses, steps_of

Array = np.ndarray
_TREND_UNIT = 64
"""What a trend of 1 takes from a plane at the source's edge."""
_COARSER = 3
"""Halvings from the guide to the local means."""
_CALM_SHARE = 0.85
"""The share of the rows, with the weakest edges, that count as lying on no joint."""
_JOINT_WEIGHT, _TRAIL_WEIGHT = 2, 2
"""Against a feature, where patches are compared: of a joint, and of a brick's length."""
_LONGEST_BRICK = 0.25
"""As a share of the side. A longer one may be a plank, which must keep its colour all along."""
_CONTRAST_SIGMAS, _OVER_CONTRAST = (1, 4), 0.75
"""A step shows from so many times the texture's own contrast between these blurs of the guide."""
_SMOOTH_SHARES = 0.5, 0.85
"""Of the variance in blotches: between these, that factor falls to 0."""
_FEWEST_IN_SHEET = 96 * 96
"""Texels. In a smaller source, a few stones side by side pass for a band."""
_CORNER_COST = 0.5
"""For each corner of a patch that lies on no joint."""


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


def _trails(source: Source, joints: Joints) -> dict[int, tuple[Array, Array]]:
    """As `Chooser.trails`."""
    whole = np.rint(joints.likeness * FULL_JOINT).astype(int)
    return {k: cuts.trails_of(whole, k, source.wraps) for k in (0, 1) if brick_length(joints, k)}


def _compared(joints: Joints, trails: dict[int, tuple[Array, Array]]) -> Array:
    """(n, h, w): the planes in which patches should agree where they meet."""
    maps = [*joints.features / SPREAD, _JOINT_WEIGHT * joints.likeness]
    for axis, pair in trails.items():
        maps += [_TRAIL_WEIGHT * np.minimum(own / brick_length(joints, axis), 1) for own in pair]
    return ndimage.gaussian_filter(np.array(maps, np.float32), (0, 0.7, 0.7), mode="wrap")


def _tolerance(joints: Joints) -> int:
    """As `Surface.tolerance`. Levelling a step that does not show would only take contrast away.

    In a texture that is nearly all smooth blotches, any step shows.
    """
    features = joints.features.astype(np.float32)
    fine, wide = (ndimage.gaussian_filter(features, (0, own, own)) for own in _CONTRAST_SIGMAS)
    factor = np.interp(share_in_blotches(joints), _SMOOTH_SHARES, (_OVER_CONTRAST, 0))
    return min(round(8 * float(factor * np.abs(fine - wide).sum(axis=0).mean())), 255)


def _calm_place(source: Source, features: Array, axis: Axis, index: int) -> int:
    """Where a tile should begin, so that its edge is on no joint: if it can, at the source's."""
    if not axis.repeats or axis.keeps_bands:
        return 0
    edges = features[..., index - 2].mean(axis=1 - index)
    side, first = source.shape[index], 0 if source.wraps[index] else axis.first
    places = np.arange(first // source.grid * source.grid, side, source.grid)
    rows = places * len(edges) // side
    is_calm = np.maximum(edges[rows], edges[rows - 1]) <= np.quantile(edges, _CALM_SHARE)
    return int(places[is_calm.argmax()])


def _begun_at(surface: Surface, places: list[int]) -> Surface:
    """The same surface, moved so that these places come to its origin."""
    axes, shifts = list(surface.axes), surface.shifts.copy()
    for k, (axis, place) in enumerate(zip(surface.axes, places, strict=True)):
        laps, first = divmod(axis.first - place, axis.period)
        axes[k] = replace(axis, first=first)
        shifts[..., k] += place + laps * axis.period
        side = surface.shape[k]
        shifts[..., k] = (
            shifts[..., k] % side if surface.wraps[k] else shifts[..., k].clip(-side, side - 1)
        )
    return replace(surface, axes=(axes[0], axes[1]), shifts=shifts)


class Planner:
    """A source's order, joints and cells. Only its patches depend on the bytes that there are."""

    def __init__(self, source: Source) -> None:
        features = features_of(widened(source.look(source.guide)))
        bands = [bands_of(features, axis, source.wraps[axis]) for axis in (0, 1)]
        if source.shape[0] * source.shape[1] < _FEWEST_IN_SHEET:
            bands = [own and replace(own, is_sheet=False) for own in bands]
        trends, guide = _trends(source, bands)
        steps = steps_of(source, widened(source.look(guide)), bands)
        joints = joints_of(source, guide, bool(steps.spacings.any()))
        courses = steps.shared.index(True) if sum(steps.shared) == 1 and not any(bands) else None
        if courses is not None and not steps.free[courses]:
            longest = _LONGEST_BRICK * guide.shape[2 - courses]
            if 0 < brick_length(joints, 1 - courses) < longest:
                steps = among_even_courses(source, steps, courses)
        axes = [axis_of(source, steps, joints, bands[k], k, trends[k]) for k in (0, 1)]
        self._origin = [_calm_place(source, features, axes[k], k) for k in (0, 1)]
        if (
            courses is not None
            and source.wraps[courses]
            and steps.free[1 - courses]
            and len(steps.shifts) < axes[courses].lines
            and (rolled := rolls_of(source, joints, axes[courses], courses))
        ):
            axes[courses], rolls = rolled
            steps = replace(steps, shifts=np.outer(rolls, np.arange(2) == courses))
            # Every roll has a joint where a period begins, and none just after that.
            narrowest = np.diff(rolls, append=axes[courses].period).min()
            self._origin[courses] = axes[courses].first + int(narrowest) // 2
        self._source, self._steps, self._joints, self._axes = source, steps, joints, axes
        self._trails = _trails(source, joints)
        self._maps = _compared(joints, self._trails)
        near_joint = ndimage.gaussian_filter(joints.likeness, 1.5, mode="wrap")
        self._at_corners = _CORNER_COST * joints.are_lines * (1 - near_joint)
        self._parts: dict[int, bytes] = {}

    def surface(self, fewer: int = 0) -> Surface:
        """Each step of `fewer` halves the patches."""
        source, steps, (down, across) = self._source, self._steps, self._axes
        sites = len(down.lengths) * len(across.lengths)
        # The cuts, which a shader holds, grow with the square of a cell's patches.
        if all(steps.shared):
            bits, lines = 0, 3 - (fewer > 0)
            down, across = replace(down, line_bits=lines), replace(across, line_bits=lines)
        elif any(steps.shared):
            bits = 3 if sites <= 3 else 2
        else:
            bits = 5 if sites == 1 else 4 if sites <= 4 else 3
        chooser = Chooser(source, steps, (down, across), self._maps, self._at_corners, self._trails)
        surface = Surface(
            shape=source.shape,
            wraps=source.wraps,
            axes=(down, across),
            shifts=chooser.table(1 << max(bits - fewer, min(bits, 2))),
            guide=source.guide_octave,
            means=source.guide_octave + _COARSER,
            levelled=tuple(source.levelled.tolist()),
            tolerance=_tolerance(self._joints),
            features=self._joints.mixing,
            joints=self._joints.weights,
        )
        return _begun_at(surface, self._origin)

    def part(self, room: int | None = None) -> bytes:
        """The bytes of the surface with the most patches that fit `room`, or else the fewest."""
        for fewer in range(3):
            if fewer not in self._parts:
                self._parts[fewer] = syntax.part_of(self.surface(fewer))
            if room is None or len(self._parts[fewer]) <= room:
                break
        return self._parts[fewer]
