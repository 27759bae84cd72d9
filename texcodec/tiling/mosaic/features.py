"""What patches of a layout are compared by, and in which planes order is looked for.

A *look* is the (h, w, channels) guide in 8-bit code values. Its first three channels are taken as
colour, and any others as further maps. A *joint* is a line that stands out, as between two bricks.
"""

import numpy as np
from scipy import ndimage

from texcodec.tiling import order
from texcodec.tiling.mosaic import kernels

Array = np.ndarray
_MAP_WEIGHT = 0.6
"""The spread that each further map is given, where the colour has 1."""
_FAINT_MAP = 3.0
"""Code values. A map with less spread is not scaled up to that of the others."""
_JOINT_RUN = 5
"""Pixels of the guide along which an edge must last to be a joint."""
_OVER_USUAL = 2.0
"""An edge starts to count as a joint at this many times the median edge."""
_OF_STRONGEST = 0.25
"""Or at this share of the strongest hundredth, if that is more."""
_FULL_JOINT = 1.6
"""It counts in full at this many times that."""
_TRAIL_LENGTH = 2.5
"""A joint's trail fades out over this many times the mean distance between joints."""
_JOINT_WEIGHT = 0.3
"""Against the colour, of a joint that only one patch has. A cut through it would leave it faint."""
_FEW_JOINTS = 0.015
"""Where joints take less than this share of the area, their trails count less."""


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


def joints_of(features: Array) -> Array:
    """(2, h, w) from 0 to 1: whether each pixel is on a horizontal joint, and on a vertical one."""
    lines = np.array(
        [
            ndimage.grey_opening(features[..., -2], (1, _JOINT_RUN), mode="wrap"),
            ndimage.grey_opening(features[..., -1], (_JOINT_RUN, 1), mode="wrap"),
        ]
    )
    usual = np.median(lines[:, ::2, ::2], axis=(1, 2), keepdims=True)
    strongest = np.quantile(lines[:, ::2, ::2], 0.99, axis=(1, 2), keepdims=True)
    least = np.maximum(_OVER_USUAL * usual, _OF_STRONGEST * strongest) + 1e-3
    return np.clip((lines / least - 1) / (_FULL_JOINT - 1), 0, 1).astype(np.float32)


def _middles(joints: Array, edges: Array) -> tuple[Array, float]:
    """The middles of (h, w) upright joints; and the pixels along a row that few bricks exceed."""
    smooth = ndimage.gaussian_filter(edges, 1.0, mode="wrap")
    middles = joints * (smooth == ndimage.maximum_filter1d(smooth, 5, axis=1, mode="wrap"))
    return middles, min(_TRAIL_LENGTH * joints.size / (middles.sum() + 1e-3), joints.shape[1])


def longest_brick(features: Array, axis: int) -> float:
    """The share of the side along `axis` that few bricks exceed; 0 if no joints part them."""
    joints, edges = (
        own.swapaxes(axis, 1) for own in (joints_of(features)[axis], features[..., axis - 2])
    )
    return _middles(joints, edges)[1] / joints.shape[1] if joints.mean() >= _FEW_JOINTS else 0


def _trails(joints: Array, edges: Array) -> list[Array]:
    """Three (h, w) planes: how far each pixel is from the last joint of its row, how far from the
    next, and whether it lies on one. The distances are in pixels, and have a cap.
    """
    middles, length = _middles(joints, edges)
    trails = [np.ascontiguousarray(middles), middles[:, ::-1].copy()]
    for trail in trails:
        kernels.trail(trail, np.float32(1 / length))
    # Where few edges are joints, their trails are streaks that mean nothing.
    trust = min(float(joints.mean()) / _FEW_JOINTS, 1)
    behind, ahead = trails[0], np.roll(trails[1][:, ::-1], -1, axis=1)
    return [1 + length * (1 - trust * behind), length * (1 - trust * ahead), _JOINT_WEIGHT * joints]


def for_cuts(features: Array, joints: Array) -> list[Array]:
    """By axis, the (12, rows, columns) planes for a cut between neighbours along it.

    They are turned so that the cut runs down: four of colour, the edges that it crosses, those that
    it may follow, and the three `_trails` of each of those.
    """
    planes = np.moveaxis(features, 2, 0)
    level = (own.T for own in _trails(joints[0].T.copy(), planes[4].T))
    planes = np.array([*planes, *level, *_trails(joints[1], planes[5])], np.float32)
    return [planes[[0, 1, 2, 3, 5, 4, 9, 10, 11, 6, 7, 8]].swapaxes(1, 2), planes]
