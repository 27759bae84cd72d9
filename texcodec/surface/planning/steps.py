"""The shifts that keep a source's order, to the texel, and the length after which it closes."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import fft, ndimage

from texcodec.surface.planning.bands import Bands, is_plaid
from texcodec.surface.planning.look import features_of, structure_of
from texcodec.surface.planning.source import Source
from texcodec.tiling.order import Order, best_length

Array = np.ndarray
_LEAST_FIT = 0.5
"""The correlation at which the lines that run through a source are trusted to place a shift."""
_EXACT_FIT, _FEWEST_COURSES = 0.72, 4
"""Courses are even if their lines fit so well under so many shifts."""
_FREE_SHARE = 0.5
"""An axis is free if so much of it is in step."""
_FINER = 3
"""A profile is taken from an octave that is so much finer than the guide."""
_MOST_LINES = 256
"""Rows or columns that are looked at for a profile."""
_WAVE_SHIFTS = 2000
"""Shifts that are drawn for a pattern that is too fine for the guide."""


@dataclass(frozen=True)
class Steps:
    periods: tuple[int, int]
    """The source's sides; or, where it does not wrap, the lengths at which it closes."""
    shifts: Array
    """(n, 2) integers within those that are in step, the first of them none. 0 where `free`."""
    free: list[bool]
    """Whether every shift along an axis is in step."""
    shared: list[bool]
    """Whether all patches of a row (or a column) must be moved alike across it."""
    spacings: Array
    """Of the courses and of the columns, in texels; 0 where there are none."""


def _profile(source: Source, axis: int) -> Array:
    """(side, n): the lines that run right through the planes, and the edges that do."""
    octave, columns = max(source.guide_octave - _FINER, 0), []
    for plane in source.octave(octave):
        rows = np.moveaxis(plane, axis, 0)[:, :: -(-plane.shape[1 - axis] // _MOST_LINES)]
        slopes = np.diff(rows.astype(np.float32), axis=0, append=rows[-1:])
        spread = slopes.std() + 1
        columns += [slopes.mean(axis=1) / spread, np.abs(slopes).mean(axis=1) / spread]
    profile = np.array(columns).T.repeat(1 << octave, axis=0)[: source.shape[axis]]
    profile = ndimage.gaussian_filter1d(profile, 1 << octave, axis=0)
    return profile - ndimage.uniform_filter1d(profile, 16 << source.guide_octave, axis=0)


def _refined(shifts: Array, fits: Array, reach: int) -> Array:
    """Each shift, moved by up to `reach` to where the profile `fits` itself best, if it does."""
    near = (np.rint(shifts).astype(int)[:, None] + np.arange(-reach, reach + 1)) % len(fits)
    best = near[np.arange(len(near)), fits[near].argmax(axis=1)]
    return np.where(fits[best] > _LEAST_FIT, best, near[:, reach])


def _fits(profile: Array, wraps: bool) -> Array:
    """The correlation of a profile with itself, at each distance."""
    side, size = len(profile), len(profile) * (1 if wraps else 2)
    products = fft.irfft(np.abs(fft.rfft(profile, size, axis=0)) ** 2, size, axis=0).sum(axis=1)
    powers = np.cumsum((profile**2).sum(axis=1))
    shared = powers[-1] if wraps else (powers[::-1] + powers[-1] - np.r_[0, powers[:-1]]) / 2
    return products[:side] / (shared + 1e-9)


def _closed(look: Array, axis: int, kept: int) -> Array:
    """The middle `kept` rows of a picture, whose end fades into what lies before their start."""
    rows = np.moveaxis(look, axis, 0)
    overlap = len(rows) - kept
    shares = ((np.arange(overlap) + 0.5) / max(overlap, 1))[:, None, None].astype(np.float32)
    closed = rows[:kept].copy()
    closed[:overlap] = rows[kept:] * (1 - shares) + rows[:overlap] * shares
    return np.moveaxis(closed, 0, axis)


def steps_of(source: Source, look: Array, bands: list[Bands | None]) -> Steps:
    """`look` is that of the guide, evenly lit. Bands are not closed: their edge is one more."""
    periods, reach = list(source.shape), (1 << source.guide_octave) // 2 + 1
    closing = [axis for axis in (0, 1) if not (source.wraps[axis] or bands[axis])]
    structure, profiles = structure_of(look), cache(partial(_profile, source))
    for axis in closing:
        periods[axis] = best_length(structure, axis, source.shape[axis], source.waves)
        if source.waves is None:
            fits = _fits(profiles(axis), False)
            near = min(reach, source.shape[axis] - 1 - periods[axis])
            periods[axis] = int(_refined(np.array([periods[axis]]), fits, near)[0])
        look = _closed(look, axis, round(periods[axis] * look.shape[axis] / source.shape[axis]))
    features, size = features_of(look), (periods[0], periods[1])
    order = Order(features, size, source.waves, structure_of(look) if closing else structure)
    is_sheet = [bool(own and own.is_sheet) for own in bands]
    shared = [order.shared_axis == axis for axis in (0, 1)]
    if any(bands):
        shared = is_sheet if any(is_sheet) else [bands[0] is not None, bands[0] is None]
    if all(is_sheet) or (not any(is_sheet) and (source.is_woven or is_plaid(features, order))):
        shared = [True, True]
    shifts, free = order.shifts, [True, True]
    if shifts is None and source.waves is not None:
        shifts = np.r_[[[0, 0]], np.random.default_rng(0).random((_WAVE_SHIFTS, 2)) * size]
    if shifts is not None:
        shifts, spacing = order.on_lattice(shifts), np.divide(size, features.shape[:2])
        for axis in (0, 1):
            aside = (shifts[:, 1 - axis] / size[1 - axis] + 0.5) % 1 - 0.5
            along = np.sum(np.abs(aside) * size[1 - axis] < 0.75 * spacing[1 - axis])
            free[axis] = source.waves is None and along > _FREE_SHARE * features.shape[axis]
            if source.waves is None:
                fits = _fits(profiles(axis)[: size[axis]], True)
                shifts[:, axis] = _refined(shifts[:, axis], fits, reach)
    shifts = np.zeros((1, 2)) if shifts is None else shifts
    shifts = np.unique(np.rint(shifts).astype(int) % size * np.logical_not(free), axis=0)
    return Steps(size, shifts, free, shared, order.periods)


def among_even_courses(source: Source, steps: Steps, axis: int) -> Steps:
    """Let patches move from course to course, where that lays joints exactly on each other.

    Otherwise a striking brick would come round all along its row.
    """
    fits = _fits(_profile(source, axis)[: steps.periods[axis]], True)
    even = steps.shifts[fits[steps.shifts[:, axis]] > _EXACT_FIT]
    if len(np.unique(even[:, axis])) < _FEWEST_COURSES:
        return steps
    return replace(steps, shifts=even, shared=[False, False])
