"""The planes in which the order of a texture, or of all a material's maps, is looked for."""

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Shape
from texcodec.tiling import order

Array = np.ndarray
_SHORTEST_SIDE = 16
_MAP_WEIGHT = 0.6
"""The spread that each further map is given, where the colour has 1."""
_FAINT_MAP = 3.0
"""Code values. A map with less spread is not scaled up to that of the others."""


def _further_maps(look: Array) -> Array:
    maps = look[..., 3:] - look[..., 3:].mean(axis=(0, 1))
    return maps / np.maximum(maps.std(axis=(0, 1)), _FAINT_MAP)


def features_of(look: Array) -> Array:
    """As `order.features_of`, with the four principal components of all maps as its colour."""
    colour = look[..., :3] - look[..., :3].mean(axis=(0, 1))
    values = np.zeros((*look.shape[:2], max(look.shape[2], 4)), np.float32)
    values[..., : colour.shape[2]] = colour
    if look.shape[2] > 3:
        values /= max(np.sqrt(colour.var(axis=(0, 1)).sum()), _FAINT_MAP)
        values[..., 3:] = _MAP_WEIGHT * _further_maps(look)
    if look.shape[2] > 4:
        axes = np.linalg.eigh(np.einsum("yxa,yxb->ab", values, values, dtype=float))[1]
        values = np.einsum("yxa,ab->yxb", values, axes[:, -4:].astype(np.float32))
    # A map's unit spread must not pass for a faint one.
    return order.features_of(values * np.float32(32 if look.shape[2] > 3 else 1))


def structure_of(look: Array) -> Array:
    """The planes of `order.structure_of` for the colour, then each further map and their edges.

    So a grid that only a normal map shows is order too.
    """
    planes = order.structure_of(order.features_of(look[..., :3]))
    if look.shape[2] <= 3:
        return planes
    maps = _further_maps(look)
    steps = [np.roll(maps, 1, axis) - np.roll(maps, -1, axis) for axis in (0, 1)]
    edges = np.sqrt(sum(np.einsum("yxc,yxc->yx", step, step) for step in steps))
    maps = np.dstack([maps, edges / max(edges.std(), 0.1)])
    maps -= ndimage.uniform_filter(maps, (len(maps) // 2, maps.shape[1] // 2, 1), mode="wrap")
    return np.dstack([planes, maps])


def widened(look: Array) -> Array:
    """A long strip, with its few rows or columns repeated until order can be looked for in it."""
    for axis in (0, 1):
        look = look.repeat(-(-_SHORTEST_SIDE // look.shape[axis]), axis)
    return look


def order_of(look: Array, size: Shape, waves: Array | None) -> order.Order:
    look = widened(look)
    return order.Order(features_of(look), size, waves, structure_of(look))
