"""Splitting an image into compact regions of like texture, and the rest.

Textured blocks are clustered as in the SLIC superpixels of Achanta et al. (2012).
"""

from functools import partial

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from texcodec.signal import laplacian
from texcodec.stream.labels import BLOCK, grid_of

_LEAST_DETAIL = 1.25
"""The typical size of fine detail that a texture must pass, in 8-bit code values."""
_LEAST_EVENNESS = 0.52
"""The ratio of that typical size to the detail's RMS that a texture must pass."""
_SIDE = 224
"""Pixels: the least spacing of the clusters' seeds."""
_COMPACTNESS = 2.5
"""The distance in features that counts as much as one such spacing."""
_LEAST_DETAIL_ON_SKIN = 3.0
_LEAST_BLOCKS = 12
"""A region of fewer blocks is dropped."""
_ROUNDS = 8
"""Of k-means."""


block_means = partial(laplacian.block_means, step=BLOCK)


def _skin_toned(colour: np.ndarray) -> np.ndarray:
    """For each block: red well above green, and green not far above blue."""
    if colour.shape[2] < 3:
        return np.zeros(grid_of(colour.shape), bool)
    red, green, blue = (block_means(colour[..., c].astype(np.float32)) + 1 for c in range(3))
    return (red > 1.2 * green) & (red < 1.9 * green) & (green > 0.9 * blue) & (green < 1.35 * blue)


def _survey(colour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which blocks are texture, and (rows, columns, features) of each.

    Texture has fine detail all over. Sky and skin have too little of it, and at edges and in
    text it is gathered in a few pixels, so that its mean is far below its RMS.
    """
    grey = colour.mean(axis=2, dtype=np.float32) * np.float32(255 / np.iinfo(colour.dtype).max)
    low = laplacian.blur(grey)
    fine, coarse = np.abs(grey - low), np.abs(low - laplacian.smooth(low, 2))
    strength, middle = block_means(fine), block_means(np.sqrt(fine)) ** 2
    evenness = middle / np.sqrt(block_means(fine * fine) + 1e-6)
    least = np.where(_skin_toned(colour), _LEAST_DETAIL_ON_SKIN, _LEAST_DETAIL)
    textured = (middle > least) & (evenness > _LEAST_EVENNESS)
    textured = ndimage.uniform_filter(textured.astype(float), 3, mode="nearest") > 0.4
    textured &= evenness > _LEAST_EVENNESS - 0.12
    across, down = (block_means(np.abs(np.gradient(low, axis=k))) + 0.2 for k in (1, 0))
    features = [np.log(strength + 0.3), np.log(block_means(coarse) + 0.3), np.log(across / down)]
    return textured, np.dstack([*features, block_means(grey) / 50])


def _clusters(
    places: np.ndarray, features: np.ndarray, shape: tuple[int, ...], side: float
) -> np.ndarray:
    """A label for each block, by k-means on place and features from seeds `side` blocks apart."""
    counts = np.maximum(np.round(np.array(shape) / side), 1).astype(int)
    labels = np.ravel_multi_index(tuple((places * counts // shape).T), counts)
    points = np.hstack([places * (_COMPACTNESS / side), features])
    for _ in range(_ROUNDS):
        present = np.unique(labels)
        sums = np.stack([np.bincount(labels, column)[present] for column in points.T], axis=1)
        labels = cKDTree(sums / np.bincount(labels)[present, None]).query(points)[1]
    return labels


def find(codes: np.ndarray, most: int) -> np.ndarray:
    """For each block of (h, w, channels) code values: 0, or its texture's number from 1 up."""
    colour = codes[..., : 3 if codes.shape[2] >= 3 else 1]
    textured, features = _survey(colour)
    labels = np.zeros(textured.shape, np.int64)
    if textured.any():
        side = max(_SIDE / BLOCK, 1.1 * (textured.size / most) ** 0.5, max(textured.shape) / most)
        smoothed = ndimage.uniform_filter(features, (3, 3, 1), mode="nearest")
        places = np.argwhere(textured)
        labels[textured] = 1 + _clusters(places, smoothed[textured], textured.shape, side)
    return tidied(labels, most)


def tidied(labels: np.ndarray, most: int) -> np.ndarray:
    """Drop small fragments and regions, and number up to `most` of the rest in raster order."""
    labels = labels.copy()
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box:
            parts, _ = ndimage.label(labels[box] == label)
            sizes = np.bincount(parts.ravel())
            labels[box][(parts > 0) & (sizes[parts] < min(_LEAST_BLOCKS // 3, labels.size))] = 0
    present, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    kept = (present > 0) & (sizes >= min(_LEAST_BLOCKS, labels.size))
    order = present[kept][np.argsort(first[kept])][:most]
    numbers = np.zeros(labels.max() + 1, np.int64)
    numbers[order] = np.arange(1, len(order) + 1)
    return numbers[labels]
