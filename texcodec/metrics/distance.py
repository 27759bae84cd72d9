"""A texture distance with no neural network.

Local descriptors of both images are projected on fixed random directions, and the projections'
quantiles are compared: the sliced Wasserstein distance of Rabin et al. (2011). The descriptors are
patches of pixels, and of pooled half-wave responses of small spatial filters, at four scales. No
model optimises any of them: they share neither filters nor moments with `ps`, and are joint where
`hb` is marginal.

A *signature* holds those quantiles for one image.
"""

from functools import cache

import numpy as np

from texcodec.files.arrays import has_alpha, rescaled, with_channels
from texcodec.numerics import noise
from texcodec.signal import laplacian

WEIGHTS = np.array([1.1, 53.9, 58.1, 0, 0, 0, 97.6, 5.5, 0, 0, 0, 8.7, 0, 13.9, 0, 4.3])
"""The weight of each of `terms`: four kinds of descriptor at each scale, the finest first.

Fitted by tools/learn_distance.py on decodes of the training textures.
"""
_SCALES = 4
"""Levels of the Gaussian pyramid at which descriptors are taken."""
_DIRECTIONS = 48
"""Random directions on which each kind of descriptor is projected."""
_QUANTILES = 32
"""Evenly spaced quantiles that are kept of each projection."""
_MOST_POINTS = 4096
"""About the most places in a piece at which one kind of descriptor is taken."""
_OPPONENT = np.array([[0.299, 0.587, 0.114], [0.5, -0.5, 0], [0.25, 0.25, -0.5]], np.float32).T
"""RGB rows times this are luminance and two colour differences."""

_FEWEST_POINTS = 9
"""A descriptor with fewer points is left out. 256x256 pixels hold this many of the widest."""

Signature = list[np.ndarray | None]


@cache
def _directions(length: int) -> np.ndarray:
    """(directions, length) fixed random unit vectors."""
    rows = noise.uniform(length, 4, _DIRECTIONS, length).sum(axis=0) - 2
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _patches(maps: np.ndarray, side: int, step: int = 1) -> np.ndarray:
    """Patches of (maps, h, w), of `side` x `side` samples `step` apart, as (values, points)."""
    step = max(1, min(step, (min(maps.shape[1:]) - 1) // max(side - 1, 1)))
    height, width = (max(1, n - (side - 1) * step) for n in maps.shape[1:])
    stride = int(np.ceil((height * width / _MOST_POINTS) ** 0.5)) | 1
    if min(maps.shape[1:]) < side:
        maps = np.pad(maps, [(0, 0), (0, side), (0, side)], "edge")
    corners = np.ndindex(side, side)
    views = [maps[:, y * step :, x * step :][:, :height:stride, :width:stride] for y, x in corners]
    return np.concatenate(views).reshape(len(maps) * side * side, -1)


def _pooled(maps: np.ndarray, pick: np.ufunc) -> np.ndarray:
    """Halve both sides of (maps, h, w), combining each 2x2 with `pick`."""
    for _ in range(2):
        end = maps.shape[1] // 2 * 2
        maps = (pick(maps[:, 0:end:2], maps[:, 1:end:2]) if end else maps).swapaxes(1, 2)
    return maps


def _responses(planes: np.ndarray) -> np.ndarray:
    """Half-wave edges and bars in four directions of the first plane, and edges of the others."""
    padded = np.pad(planes, [(0, 0), (1, 1), (1, 1)], "edge")
    height, width = planes.shape[1:]
    responses = []
    for y, x in ((0, 1), (1, 0), (1, 1), (1, -1)):
        after, before = (padded[:, 1 + s * y :, 1 + s * x :][:, :height, :width] for s in (1, -1))
        pair = [after - before, (2 * planes - after - before)[:1]]
        responses += [part[:1] for part in pair] if y and x else pair
    signed = np.concatenate(responses)
    return np.concatenate(
        [np.maximum(_pooled(signed, np.maximum), 0), np.maximum(-_pooled(signed, np.minimum), 0)]
    )


def _descriptors(codes: np.ndarray) -> list[np.ndarray]:
    """(values, points) for each descriptor and scale, from (h, w, channels) code values."""
    values = with_channels(rescaled(codes[..., :3] if codes.shape[2] > 4 else codes, 65535), 4)
    values = values.astype(np.float32) / 257
    if has_alpha(codes.shape[2]):
        values = (values - 128) * (values[..., 3:] / 255) + 128
    image, descriptors = values[..., :3] @ _OPPONENT, []
    for _ in range(_SCALES):
        planes = np.ascontiguousarray(np.moveaxis(image, 2, 0))
        patches, responses = _patches(planes[:1], 5), _responses(planes)
        rooted = np.sqrt(responses + 1)
        wider = _pooled(_pooled(rooted, np.add), np.maximum)
        descriptors += [_patches(planes, 2, 2), patches - patches.mean(axis=0)]
        descriptors += [_patches(rooted, 2), _patches(wider, 2)]
        image = laplacian.reduce(image)
    return descriptors


def signature(pieces: list[np.ndarray]) -> Signature:
    """(directions, quantiles) for each kind of descriptor, over (h, w, channels) code values.

    It is None for a descriptor so wide that the pieces hold too few to have a distribution.
    """
    quantiles: Signature = []
    for descriptors in zip(*map(_descriptors, pieces), strict=True):
        points = np.hstack(descriptors)
        if points.shape[1] < _FEWEST_POINTS:
            quantiles.append(None)
            continue
        projected = np.sort(_directions(len(points)) @ points, axis=1)
        quantiles.append(
            projected[:, ((np.arange(_QUANTILES) + 0.5) / _QUANTILES * points.shape[1]).astype(int)]
        )
    return quantiles


def terms(source: Signature, decoded: Signature) -> np.ndarray:
    """Each descriptor's distance, as a share of the source's own spread."""
    squares = [
        0 if s is None or d is None else np.mean((s - d) ** 2) / (s.var(axis=1).mean() + 1e-3)
        for s, d in zip(source, decoded, strict=True)
    ]
    return np.sqrt(squares)


def between(source: Signature, decoded: Signature) -> float:
    """The distance between two signatures."""
    return float(WEIGHTS @ terms(source, decoded))
