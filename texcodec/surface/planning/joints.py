"""Finding the joints between stones, bricks or tiles, so that cuts can follow them.

The joints are the darkest, the lightest, the greenest or the lowest part of such a texture, and
they form long lines or a net. In any other texture, that part falls into many small spots, and cuts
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
_JOINT_SHARE = 0.25
"""The share of the area that is taken for joints."""
_LONG = 64
"""Pixels of the guide. A joint that spans so many counts in full."""
_LEAST_LENGTH = 0.45
"""The `_length` from which there may be joints."""
_LEAST_LEAD, _LEAST_LEAD_IN_ORDER = 0.28, 0.1
"""By how much they must be longer than the opposite part: in any texture, and in one with order."""
_SKEW_WEIGHT = 0.25
"""Of the skewness in that lead. Joints stand out further than the stones between them."""
_NET_SHARE, _CORE, _MOST_IN_STONE = 0.35, 0.35, 0.3
"""With this share taken for joints, a stone's core lies so many radii from them. Two pixels of the
cores are connected by this chance at most."""
_SHORTEST_JOINT = 7
"""Pixels of the guide."""
_BLOTCH = 16
"""Likewise: the side of the least blotch."""
_OVER_MEAN = 1.25
"""The length that few bricks exceed, over their mean."""
_LEAST_EDGE = 300
"""Of `cuts.signs_of_joints`. A weaker edge is a slope, and hides no cut."""
SPREAD = 24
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
    are_lines: bool
    """Whether the map shows joints, and not mere edges."""


def _length(plane: Array) -> float:
    """From 0 to 1: the mean length of the spot in which one of a plane's highest pixels lies."""
    mask = plane > np.quantile(plane[::2, ::2], 1 - _JOINT_SHARE)
    labels = ndimage.label(mask, _NEIGHBOURS)[0]
    boxes = ndimage.find_objects(labels)
    spans = np.array([max(own.stop - own.start for own in box) for box in boxes])
    areas, longest = np.bincount(labels.ravel())[1:], min(_LONG, max(plane.shape))
    return float(areas @ np.minimum(spans / longest, 1) / max(areas.sum(), 1))


def _mixtures(mixing: Array) -> Iterator[Array]:
    """Of planes, in which joints may be high or low: brightness, two hues and each further map."""
    yield mixing[:3].sum(axis=0)
    if len(mixing) >= 3:
        red, green, blue = mixing[:3]
        yield from (red - blue, red + blue - 2 * green, *mixing[3:])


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
    mixing = np.rint(rows * SPREAD * (1 << FEATURE_SHIFT))
    return mixing.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT).astype(np.int64)


def _parts_stones(ridges: Array) -> bool:
    """Whether the highest pixels part the others into many, as joints do and cracks do not."""
    mask = ridges > np.quantile(ridges[::2, ::2], 1 - _NET_SHARE)
    depths = ndimage.distance_transform_edt(~mask)
    cores = depths > max(_CORE * np.quantile(depths[~mask], 0.9), 1)
    areas = np.bincount(ndimage.label(cores, _NEIGHBOURS)[0].ravel())[1:].astype(float)
    return bool(areas @ areas <= _MOST_IN_STONE * areas.sum() ** 2)


def joints_of(source: Source, guide: Array, is_ordered: bool) -> Joints:
    """`guide` is the source's, evenly lit."""
    mixtures = list(_mixtures(source.mixing))
    best, sign, mixture = _LEAST_LEAD_IN_ORDER if is_ordered else _LEAST_LEAD, 0, mixtures[0]
    for candidate in mixtures:
        ridges = _ridges(np.einsum("p,pyx->yx", candidate, guide))
        skewness = np.clip(np.mean(ridges**3) / (ridges.std() ** 3 + 1e-9), -2, 2)
        lengths = {way: _length(way * ridges) for way in (1, -1)}
        for way, length in lengths.items():
            lead = length * (1 + _SKEW_WEIGHT * way * skewness) - lengths[-way]
            if (
                lead > best
                and length > _LEAST_LENGTH
                and (is_ordered or _parts_stones(way * ridges))
            ):
                best, sign, mixture = lead, way, candidate
    mixing = _feature_mixing(source, guide, mixture * (sign or 1))
    features = cuts.features_of(np.rint(guide).astype(np.int64), mixing)
    signs = cuts.signs_of_joints(features, source.wraps)[not sign]
    stone, joint = np.quantile(signs, [(1 - _JOINT_SHARE) / 2, 1 - _JOINT_SHARE / 6])
    # The map rises from a third of the way between a stone and a joint to three quarters.
    low, rise = stone + (joint - stone) / 3, max((joint - stone) * (3 / 4 - 1 / 3), 16)
    if not sign:
        low, rise = max(low, _LEAST_EDGE), max(rise, _LEAST_EDGE / 2)
    gain = round(FULL_JOINT * 1024 / rise)
    threshold = int(np.clip(round(low * gain / 1024), -LARGEST_WEIGHT, LARGEST_WEIGHT))
    weights = (gain, 0, threshold) if sign else (0, gain, threshold)
    likeness = cuts.joint_map(features, weights, source.wraps) / np.float32(FULL_JOINT)
    return Joints(mixing, weights, features, likeness, bool(sign))


def brick_length(joints: Joints, axis: int) -> float:
    """Pixels of the guide along an axis that few things exceed; 0 if no joints part them."""
    along = np.moveaxis(joints.likeness, axis, 1)
    on = ndimage.uniform_filter1d(along, _SHORTEST_JOINT, axis=0, mode="wrap") > 0.6
    ends = np.sum(on & ~np.roll(on, 1, axis=1))
    mean = np.sum(~on) / max(ends, 1)
    return _OVER_MEAN * mean if joints.are_lines and mean < along.shape[1] / 2 else 0


def share_in_blotches(joints: Joints) -> float:
    """Of the features' variance."""
    features = joints.features.astype(np.float32)
    means = ndimage.uniform_filter(features, (1, _BLOTCH, _BLOTCH))
    return float(means.var(axis=(1, 2)).sum() / (features.var(axis=(1, 2)).sum() + 1e-6))
