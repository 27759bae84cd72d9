"""Where the layout must be fine, and where it is safe to make up detail.

Grain hides errors, and may come back as other grain. Clean paint, black and gloss do neither. So a
source that has both kinds of place gets groups of planes, each with a step map and an amount.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Shape
from texcodec.models.filters.fitting import views
from texcodec.models.filters.fitting.analysis import Analysis, block_energy
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.parameters import COARSEST_BLOCK, StepMap, octave_shape
from texcodec.models.filters.syntax import BLOCK_BITS
from texcodec.signal.gloss import glossiness, ripple_care

Array = np.ndarray
# The constants were tuned on three of Khronos's sample models and on `tools/make_glossy.py`'s.
_KINDS = {"colour": 0, "x": 1, "y": 1, "height": 1, "emission": 3}
"""Planes of one kind share a group. All other roles are of the kind 2."""
_LEAST = {"colour": 1, "emission": 1, "opacity": 0.5, "x": 0.3, "y": 0.3, "": 0.2}
"""By role, the least that an error counts for its size in code values. "" is for any other."""
_LEVEL = 1 / 255
_LEAST_SIDE = 64
"""Pixels. A smaller source has too few blocks to tell its places apart."""
_QUIET, _LEAST_QUIET = 1 / 6, 0.03
"""A block is quiet if its grain is this share of the usual detail. So many such ask for groups."""
_BYTES_PER_BLOCK = 4
"""Blocks are so large that the budget has this for each. One takes about a bit."""
_MASKING = 0.5
"""A step grows as the grain to this power."""
_FAINTEST = 1.0 * _LEVEL
"""Fainter grain hides no less."""
_WIDE = 64
"""Pixels: the least side of a place whose grain hides errors."""
_STRENGTHS = 8, 8, 8, 6, 4, 2
"""A unit of coarseness is half an octave of the step, and less for wide features."""
_STILL = 2.5
"""The care from which no detail is made up."""
_SPARSE = 5
"""Errors with a mean square of more than so many times their lower quartile lie along edges."""
_SHARPENED = 6 * _LEVEL
"""The RMS of such errors from which the network is let mend them."""
_CLEAN = 0.25 * _LEVEL
"""The RMS of an error that is not worth any detail."""


@dataclass(frozen=True)
class Plan:
    importance: Array
    """(planes,): the visible error that each plane's unit makes."""
    groups: tuple[int, ...]
    """Of each plane."""
    step_maps: tuple[StepMap, ...] = ()
    """Of each group. With none there is one group, as in format 3."""
    least: tuple[float, ...] = ()
    """For each group, the coarseness that its map's 0 stands for. That of clean paint is 0."""
    grains: tuple[Array, ...] = ()
    """For each group, the RMS grain around each block. It is negative where none may be made up."""

    @property
    def count(self) -> int:
        return max(self.groups) + 1

    def is_exact_somewhere(self, plane: int) -> bool:
        """Whether a plane has places, such as gloss, where nothing may be made up."""
        return bool(self.grains) and self.grains[self.groups[plane]].min() < 0

    def finer(self, octave: int, plane: int) -> float:
        """The factor on a plane's step, where its step map is 0."""
        if not self.step_maps or octave >= len(_STRENGTHS):
            return 1
        return float(2 ** (self.least[self.groups[plane]] * _STRENGTHS[octave] / 16))


def first_coded(analysis: Analysis) -> int:
    return next(k for k, own in enumerate(analysis.bands[0]) if own is not None)


def energies(bands: Iterable[tuple[Array, Array, float]], first: int, bits: int) -> Array:
    """By block, the lower quartile and the mean of the energy in its small squares.

    The quartile is the grain, which lies all over a block as edges and print do not. For each plane
    `bands` has those of the octave `first` and of the next, and the size of the plane's unit.
    """
    cells = np.sum(
        [unit**2 * (block_energy(fine, 1) + block_energy(wide, 0)) for fine, wide, unit in bands], 0
    )
    side = 1 << bits - first - 2
    cells = np.pad(cells, [(0, -length % side) for length in cells.shape], "symmetric")
    blocks = cells.reshape(len(cells) // side, side, -1, side).swapaxes(1, 2)
    return np.array([np.quantile(blocks, 0.25, axis=(2, 3)), blocks.mean(axis=(2, 3))])


def _units(source: Source) -> Array:
    """(planes,): the largest change that each plane's unit makes in a channel."""
    return np.abs(source.mixing).max(axis=0) + 1e-12


def _largest(values: Array, shape: Shape) -> Array:
    """A picture at another size. Each pixel is the largest of those that it covers."""
    for axis, side in enumerate(shape):
        values = np.maximum.reduceat(values, np.arange(side) * values.shape[axis] // side, axis)
    return values


def _roughness(source: Source, shape: Shape) -> Array:
    """By block, about the least that a part of it has."""
    for role, codes in zip(source.roles, source.codes, strict=True):
        if role in ("roughness", "gloss"):
            own = ndimage.uniform_filter(codes[::2, ::2] / np.float32(np.iinfo(codes.dtype).max), 3)
            return 1 - _largest(own if role == "gloss" else 1 - own, shape)
    return np.ones(shape)


def _importance(source: Source, roles: Array) -> Array:
    """Of each plane, on a model: any light may fall on it, and its maps are seen one by one."""
    own, least = views.own_importance(source), [_LEAST.get(role, _LEAST[""]) for role in roles]
    return np.maximum(views.importance(source), own * least)


def _care(source: Source, planes: Array, bumps: Array | None, shape: Shape) -> Array:
    """By block, what the caller asks for these planes, and what gloss does if they have `bumps`."""
    care = np.ones(shape)
    if bumps is not None:
        care = ripple_care(glossiness(_roughness(source, shape)), np.degrees(2 * bumps))
    for channel, asked in source.care:
        if source.mixing[channel, planes].any():
            care = np.maximum(care, _largest(asked, shape))
    return care


def plan(analysis: Analysis, budget: int, may_group: bool) -> Plan:
    source, first = analysis.source, first_coded(analysis)
    plain, bits = Plan(views.importance(source), (0,) * source.channels.planes), first + 4
    roles = np.array([source.roles[np.argmax(column != 0)] for column in source.mixing.T])
    groups = np.unique([_KINDS.get(role, 2) for role in roles], return_inverse=True)[1]
    members = [groups == group for group in range(groups.max() + 1)]
    most = budget / _BYTES_PER_BLOCK / len(members)
    while bits in BLOCK_BITS and np.prod(octave_shape(source.shape, bits)) > most:
        bits += 1
    if not may_group or bits not in BLOCK_BITS or min(source.shape) < _LEAST_SIDE:
        return plain

    def measured(planes: Array, sizes: Array) -> Array:
        own = ((*analysis.bands[p][first : first + 2], sizes[p]) for p in np.flatnonzero(planes))
        return np.sqrt(energies(own, first, bits))  # type: ignore[arg-type]

    importance, shape = _importance(source, roles), octave_shape(source.shape, bits)
    maps, least, grains, is_uneven = [], [], [], bool(source.care)
    for planes in members:
        (grain, detail), normals = measured(planes, importance), planes & np.isin(roles, ("x", "y"))
        bumps = measured(normals, _units(source))[0] if normals.any() else None
        care = _care(source, planes, bumps, shape)
        is_quiet = (care >= _STILL) | (grain < _QUIET * np.sqrt(np.mean(detail**2)))
        are_many = is_quiet.sum() > max(_LEAST_QUIET * is_quiet.size, 2)
        is_uneven |= are_many and bool(_KINDS.keys() & {*roles[planes]})
        # Dense print passes for grain in a block or two, but not over a wide place.
        wide = ndimage.maximum_filter(ndimage.grey_opening(grain, max(_WIDE >> bits, 2)), 3)
        hiding = np.hypot(np.minimum(wide, detail) / _FAINTEST, 1) ** _MASKING
        levels = np.rint(2 * np.log2(hiding / care))
        coarseness = np.minimum(levels - levels.min(), COARSEST_BLOCK).astype(int)
        maps.append(StepMap(coarseness, bits, _STRENGTHS))
        least.append(levels.min())
        grains.append(np.where(care >= _STILL, -1, wide))
    if not is_uneven:
        return plain
    return Plan(importance, tuple(groups.tolist()), tuple(maps), tuple(least), tuple(grains))


def safe_shares(errors: Array, around: Array) -> Array:
    """By block, the share of the layout's error that detail may stand in for.

    `errors` are its `energies`, and `around` is as `Plan.grains`. Ringing beside an edge is no
    grain, and noise there is mottling.
    """
    grain, mean = np.minimum(errors[0], 2 * around**2), errors[1]
    safe = np.minimum(mean, _SPARSE * grain + np.maximum(mean - _SHARPENED**2, 0))
    return np.where((around < 0) | (safe < _CLEAN**2), 0, safe / (mean + 1e-12))
