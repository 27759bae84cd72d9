"""Stones in no order, as in a rubble wall: finding the joints between them, so that cuts follow.

The joints are the darkest, the lightest, the greenest or the lowest part of such a texture, and
they hang together as a net. In any other texture, that part falls into many small spots.

A cut runs along the middle of a joint of either patch. That patch keeps the whole joint, so the
other's stones and joints end against it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

Array = np.ndarray
_JOINT_SHARE = 0.35
"""The share of the area that is taken for joints."""
_SHADING = 33
"""Pixels of the guide: the side of the box whose mean is taken out of a plane."""
_LEAST_IN_NET, _MOST_IN_STONE = 0.22, 0.4
"""Limits on the `_togetherness` of the joints, and of the stones. Set on the training textures."""
_SMALLEST_JOINT = 40
"""Pixels. A smaller spot is a mark on a stone."""
_CORE = 0.35
"""A stone's core lies this share of a usual radius from any joint."""
_RADII_TO_A_CELL, _LARGEST_CELL = 10, 0.55
"""A cell's side, so that its cuts have joints to choose from: in radii, and as a share at most."""
_KEPT = 0.15
"""Another patch takes a pixel only if it is more like a joint there by so much."""
_EDGES_HANDICAP = 0.7
"""The factor on the `_togetherness` of edges, which lie beside a joint and not on it."""
_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True)
class Stones:
    joints: Array
    """(h, w) bool."""
    likeness: Array
    """(h, w) float32: from about 0 on a stone to about 1 in the middle of a joint."""
    depths: Array
    """(h, w) float32: the pixels from the nearest joint, or minus those from the nearest stone."""
    radius: float
    """Of a usual stone, in pixels."""
    reach: float
    """From the middle of a usual joint to its stones, in pixels."""

    def cell(self, axis: int) -> float:
        """The share of the side along `axis` that a cell should have."""
        return min(_RADII_TO_A_CELL * self.radius / self.joints.shape[axis], _LARGEST_CELL)

    def for_cuts(self, features: Array) -> list[Array]:
        """As `features.for_cuts`, but after the colour comes only one plane: how far a cut
        would be from the middle of a joint, from 0 to 1."""
        aside = np.clip((self.depths + self.reach) / (self.reach + 1), 0, 1) ** 2
        planes = np.array([*np.moveaxis(features, 2, 0)[:4], aside], np.float32)
        return [planes.swapaxes(1, 2), planes]

    def with_whole_joints(self, labels: Array, origins: Array) -> Array:
        """A block's labels, where each patch also shows its joints just beyond its cuts.

        The block's border spreads only along itself, so that blocks agree.
        """
        rows, columns = (
            (origins[:, k, None] + np.arange(count)) % self.joints.shape[k]
            for k, count in enumerate(labels.shape)
        )
        places = rows[:, :, None], columns[:, None]
        joints, own = self.joints[places], labels == np.arange(len(origins))[:, None, None]
        near = own & joints
        for _ in range(round(self.reach)):
            before = near.copy()
            near[:, 1:-1] |= before[:, :-2] | before[:, 2:]
            near[..., 1:-1] |= before[..., :-2] | before[..., 2:]
            near &= joints
        claims = np.where(own | near, self.likeness[places] + _KEPT * own, -np.inf)
        return claims.argmax(axis=0).astype(np.uint8)


def _togetherness(mask: Array) -> float:
    """The chance that two pixels of a mask are connected."""
    areas = np.bincount(ndimage.label(mask, _NEIGHBOURS)[0].ravel())[1:].astype(float)
    return float(areas @ areas / max(areas.sum(), 1) ** 2)


def _candidates(look: Array, features: Array) -> Iterator[tuple[Array, float]]:
    """Planes in which joints may be high, with a factor on the score of each.

    They are the brightness, two hues and each further map, either way up; and the edges.
    """
    planes = [*np.moveaxis(look[..., 3:], 2, 0), look[..., :3].sum(axis=2)]
    if look.shape[2] >= 3:
        red, green, blue = np.moveaxis(look[..., :3], 2, 0)
        planes += [red - blue, red + blue - 2 * green]
    for plane in (*planes, edges := np.hypot(features[..., -2], features[..., -1])):
        smooth = ndimage.gaussian_filter(plane, 1.0, mode="wrap")
        smooth -= ndimage.uniform_filter(smooth, _SHADING, mode="wrap")
        yield from [(smooth, _EDGES_HANDICAP)] if plane is edges else [(smooth, 1), (-smooth, 1)]


def _highest(plane: Array) -> Array:
    return plane > np.quantile(plane[::2, ::2], 1 - _JOINT_SHARE)


def _distances(mask: Array) -> Array:
    """From each pixel of a mask that wraps to the nearest outside it."""
    around = ndimage.distance_transform_edt(np.pad(mask, _SHADING // 2, "wrap"))
    return around[_SHADING // 2 :, _SHADING // 2 :][: len(mask), : mask.shape[1]].astype("f4")


def stones_of(look: Array, features: Array) -> Stones | None:
    """The stones in a guide that wraps, or None if no net of joints parts it."""
    candidates = _candidates(look, features)
    scored = ((factor * _togetherness(_highest(own)), own) for own, factor in candidates)
    together, plane = max(scored, key=lambda pair: pair[0])
    if together < _LEAST_IN_NET:
        return None
    stone, joint = np.quantile(plane, [(1 - _JOINT_SHARE) / 2, 1 - _JOINT_SHARE / 4])
    likeness = ((plane - stone) / (joint - stone + 1e-9)).astype(np.float32)
    mask = _highest(plane) & (likeness > 0.5)  # thin joints take less than their share
    spots = ndimage.label(mask, _NEIGHBOURS)[0]
    joints = mask & (np.bincount(spots.ravel()) >= _SMALLEST_JOINT)[spots]
    if not joints.any():
        return None
    outside, inside = _distances(~joints), _distances(joints)
    radius = float(np.quantile(outside[~joints], 0.9))
    if _togetherness(outside > max(_CORE * radius, 1)) > _MOST_IN_STONE:
        return None
    return Stones(
        joints, likeness, outside - inside, radius, float(np.quantile(inside[joints], 0.8))
    )
