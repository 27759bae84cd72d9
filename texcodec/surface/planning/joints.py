"""Finding the joints between stones, bricks or tiles, so that cuts can follow them.

The joints are the darkest, the lightest, the greenest or the lowest part of such a texture, and
they hang together as a net. In any other texture, that part falls into many small spots, and cuts
follow the edges.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcodec.surface import cuts
from texcodec.surface.parameters import FEATURE_SHIFT, FULL_JOINT, LARGEST_WEIGHT
from texcodec.surface.planning.source import Source

Array = np.ndarray
_JOINT_SHARE = 0.3
"""The share of the area that is taken for joints."""
_LEAST_IN_NET, _MOST_IN_STONE = 0.2, 0.4
"""Limits on the `_togetherness` of the joints, and of the stones."""
_CORE = 0.35
"""A stone's core lies this share of a usual radius from any joint."""
_EDGES_HANDICAP = 0.7
"""The factor on the `_togetherness` of edges, which lie beside a joint and not on it."""
_SPREAD = 24
"""The standard deviation that the first feature is given."""
_FAINT_MAP = 3.0
"""Code values. A map with less spread is not scaled up to that of the others."""
_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True)
class Joints:
    mixing: Array
    """As `Surface.features`."""
    weights: tuple[int, int, int]
    """As `Surface.joints`."""
    features: Array
    """(FEATURES, h, w), of the guide."""
    likeness: Array
    """(h, w): the joint map, from 0 to 1."""
    radius: float
    """Of a usual stone, in pixels of the guide; 0 if no net of joints parts the texture."""


def _togetherness(mask: Array) -> float:
    """The chance that two pixels of a mask are connected."""
    areas = np.bincount(ndimage.label(mask, _NEIGHBOURS)[0].ravel())[1:].astype(float)
    return float(areas @ areas / max(areas.sum(), 1) ** 2)


def _mixtures(mixing: Array) -> Iterator[Array]:
    """Of planes, in which joints may be high or low: brightness, two hues and each further map."""
    yield mixing[:3].sum(axis=0)
    if len(mixing) >= 3:
        red, green, blue = mixing[:3]
        yield from (red - blue, red + blue - 2 * green, *mixing[3:])


def _highest(plane: Array) -> Array:
    return plane > np.quantile(plane[::2, ::2], 1 - _JOINT_SHARE)


def _ridges(plane: Array) -> Array:
    smooth = ndimage.gaussian_filter(plane, 1.0, mode="wrap")
    return smooth - ndimage.uniform_filter(smooth, 2 * cuts.SHADING + 1, mode="wrap")


def _feature_mixing(source: Source, guide: Array, first: Array) -> Array:
    """This first feature, and the two that tell most of what it leaves open in the maps."""
    values = guide[:, ::2, ::2].reshape(len(guide), -1)
    covariance = np.atleast_2d(np.cov(values)) + 1e-6 * np.eye(len(values))
    spreads = np.sqrt(np.einsum("cp,pq,cq->c", source.mixing, covariance, source.mixing))
    spreads[:3] = np.linalg.norm(spreads[:3])
    spreads[3:] *= 2
    maps = source.mixing / np.maximum(spreads, _FAINT_MAP)[:, None]
    first = first / np.sqrt(first @ covariance @ first + 1e-12)
    rest = maps - np.outer(maps @ covariance @ first, first)
    others = np.linalg.eigh(rest @ covariance @ rest.T)[1].T[:-3:-1] @ rest
    rows = np.vstack([first, others, np.zeros((2, len(first)))])[:3]
    mixing = np.rint(rows * _SPREAD * (1 << FEATURE_SHIFT))
    return mixing.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT).astype(np.int64)


def _radius(mask: Array) -> float:
    """Of a usual stone between these joints; 0 if they do not part the rest."""
    if not mask.any() or mask.all():
        return 0
    depths = ndimage.distance_transform_edt(~mask)
    radius = float(np.quantile(depths[~mask], 0.9))
    return radius if _togetherness(depths > max(_CORE * radius, 1)) <= _MOST_IN_STONE else 0


def joints_of(source: Source, guide: Array, edges: Array) -> Joints:
    """`guide` is the source's, evenly lit, and `edges` are (h, w): how strong those are."""
    mixtures = list(_mixtures(source.mixing))
    found = [(_EDGES_HANDICAP * _togetherness(_highest(_ridges(edges))), 0, mixtures[0])]
    for mixture in mixtures:
        ridges = _ridges(np.einsum("p,pyx->yx", mixture, guide))
        found += [(_togetherness(_highest(sign * ridges)), sign, mixture) for sign in (1, -1)]
    together, sign, mixture = max(found, key=lambda own: own[0])
    if together < _LEAST_IN_NET:
        _, sign, mixture = found[0]
    mixing = _feature_mixing(source, guide, mixture * (sign or 1))
    features = cuts.features_of(np.rint(guide).astype(np.int64), mixing)
    signs = cuts.signs_of_joints(features, source.wraps)[not sign]
    stone, joint = np.quantile(signs, [(1 - _JOINT_SHARE) / 2, 1 - _JOINT_SHARE / 6])
    # The map rises from a third of the way between a stone and a joint to three quarters.
    low, rise = stone + (joint - stone) / 3, max((joint - stone) * (3 / 4 - 1 / 3), 16)
    gain = round(FULL_JOINT * 1024 / rise)
    threshold = int(np.clip(round(low * gain / 1024), -LARGEST_WEIGHT, LARGEST_WEIGHT))
    weights = (gain, 0, threshold) if sign else (0, gain, threshold)
    likeness = cuts.joint_map(features, weights, source.wraps) / np.float32(FULL_JOINT)
    radius = _radius(likeness > 0.5) if together >= _LEAST_IN_NET else 0
    return Joints(mixing, weights, features, likeness, radius)
