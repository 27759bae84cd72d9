"""Choosing the sizes at which a lattice tiles.

The *strain* of a side is the share by which the lattice must be stretched to tile at that length.
"""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.tiles import SMALLEST_TILE, TILE_SIDE, WHOLE_SIDE, Plan
from texcodec.tiling.lattice import shifts, strains
from texcodec.tiling.view import MOST_STRETCH, warn_of_no_tiling

_SAME_SCALE = 0.01
"""A strain that counts as none."""
_SEARCHED = 1100
"""Bounds the number of candidate sides in a search."""


def _least_strained(basis: np.ndarray, axis: int, sides: np.ndarray, enough: float) -> int:
    """Return the first of `sides` with a strain of at most `enough`, or else the least strained."""
    return int(sides[np.maximum(strains(basis, sides, axis), enough).argmin()])


def _endless(basis: np.ndarray, side: int) -> Plan:
    """Plan an endless plane from the tile that best keeps the scale, near `side` if possible."""
    sides = np.arange(2 * SMALLEST_TILE, WHOLE_SIDE + 1)
    sides = sides[np.argsort(np.abs(sides - side) + TILE_SIDE * (sides < side), kind="stable")]
    height, width = (_least_strained(basis, axis, sides, _SAME_SCALE) for axis in (0, 1))
    tile = height, width
    return Plan(None, tile, shifts(basis, tile))


def _tile_side(basis: np.ndarray, axis: int, side: int) -> int:
    """Return the side of the tile from which an output's `side` is made."""
    if side < SMALLEST_TILE:
        return side * -(-2 * SMALLEST_TILE // side)
    if side <= WHOLE_SIDE:
        return side
    counts = np.arange(-(-side // TILE_SIDE), side // (2 * SMALLEST_TILE) + 1)[:_SEARCHED]
    sides = (2 * side + counts) // (2 * counts)
    # A large tile repeats less, so it is worth some strain.
    return int(sides[(strains(basis, sides, axis) + 0.01 * sides[0] / sides).argmin()])


def _plan(basis: np.ndarray, shape: Shape) -> tuple[Plan, list[bool]]:
    """Return a plan, and for each axis whether it strains the lattice too far."""
    tile = _tile_side(basis, 0, shape[0]), _tile_side(basis, 1, shape[1])
    if min(shape) >= SMALLEST_TILE and shape[0] * shape[1] <= WHOLE_SIDE**2:
        tile = shape
    sides = np.minimum(shape, tile)
    return Plan(shape, tile, shifts(basis, tile)), [
        strains(basis, sides[[k]], k)[0] > MOST_STRETCH for k in (0, 1)
    ]


def _nearest_tiling_side(basis: np.ndarray, axis: int, side: int) -> int:
    """The nearest length that holds a whole number of cells, or comes close to it."""
    sides = np.arange(max(side - _SEARCHED, 1), side + _SEARCHED)
    strain = strains(basis, sides, axis)
    dips = (strain <= np.roll(strain, 1)) & (strain <= np.roll(strain, -1))
    tiling = dips & (strain < MOST_STRETCH / 2)
    return int(sides[(np.abs(sides - side) + 2 * _SEARCHED * ~tiling).argmin()])


def lattice_plan(basis: np.ndarray, shape: Shape | int) -> Plan:
    """Plan an output that tiles. If that strains the lattice too far, warn and keep its scale."""
    if isinstance(shape, int):
        return _endless(basis, shape)
    plan, strained = _plan(basis, shape)
    if not any(strained):
        return plan
    near = [_nearest_tiling_side(basis, k, shape[k]) if strained[k] else shape[k] for k in (0, 1)]
    warn_of_no_tiling(shape, (near[0], near[1]))
    plan = _endless(basis, min(max(shape), WHOLE_SIDE))
    fits = shape[0] <= plan.tile[0] and shape[1] <= plan.tile[1]
    return Plan(plan.tile, plan.tile) if fits else plan
