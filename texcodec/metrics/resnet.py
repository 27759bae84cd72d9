"""The distance that docs/results.md quotes, for experiments only (the extra `learned`).

It is a sliced Wasserstein distance between the features of a ResNet-50 at four depths, so it
ignores where things lie. The weights, microsoft/resnet-50, are fetched from huggingface.co on
first use.
"""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from PIL import Image

_WEIGHTS = "microsoft/resnet-50"
_INPUT_MEAN = (0.485, 0.456, 0.406)
_INPUT_SPREAD = (0.229, 0.224, 0.225)
"""Those of ImageNet, which the network expects."""
_STAGES = 3
"""That are compared, after the stem."""
_DIRECTIONS = 256
"""Along which features are projected."""
_QUANTILES = 64
"""Of each projection."""
_FAR_SIDE = 256
"""Pixels. A source is halved until it fits this."""
_CROP_SIDE = 384
_CROP_THIRDS = ((0, 1), (1, 3), (2, 0), (3, 2))
"""A view of over four crops' pixels is seen through these: thirds of the way across and down."""
_MOST_POINTS = 16384
"""Of one feature map."""


@cache
def _network(weights: str) -> Any:
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return transformers.ResNetModel.from_pretrained(weights).eval()


def stages(pictures: Any, count: int = _STAGES, weights: str = _WEIGHTS) -> list[Any]:
    """The stem's features and those of `count` stages, for an (n, 3, h, w) tensor in 0..1."""
    network = _network(weights)
    mean, spread = map(pictures.new_tensor, (_INPUT_MEAN, _INPUT_SPREAD))
    maps = [network.embedder.embedder((pictures - mean[:, None, None]) / spread[:, None, None])]
    for index, stage in enumerate(network.encoder.stages[:count]):
        maps.append(stage(maps[-1] if index else network.embedder.pooler(maps[-1])))
    return maps


def _feature_maps(pixels: np.ndarray) -> list[np.ndarray]:
    """(channels, points) at each depth, without the rim, which mostly sees the padding."""
    import torch

    with torch.inference_mode():
        maps = stages(torch.from_numpy(pixels / np.float32(255)).permute(2, 0, 1)[None])
    inner = (each[0, :, 1:-1, 1:-1] if min(each.shape[2:]) > 2 else each[0] for each in maps)
    return [each.numpy().reshape(len(each), -1) for each in inner]


def _crops(view: np.ndarray) -> list[np.ndarray]:
    if view.shape[0] * view.shape[1] <= len(_CROP_THIRDS) * _CROP_SIDE**2:
        return [view]
    spare_rows, spare_columns = (max(side - _CROP_SIDE, 0) for side in view.shape[:2])
    corners = (
        (spare_rows * down // 3, spare_columns * across // 3) for across, down in _CROP_THIRDS
    )
    return [view[top : top + _CROP_SIDE, left : left + _CROP_SIDE] for top, left in corners]


def _quantiles(pixels: np.ndarray, halvings: int) -> list[np.ndarray]:
    """(directions, quantiles) at each depth, of the image halved so many times."""
    view = np.asarray(Image.fromarray(pixels).convert("RGB").reduce(1 << halvings))
    tables = []
    for of_crops in zip(*map(_feature_maps, _crops(view)), strict=True):
        features, random = np.hstack(of_crops), np.random.default_rng(0)
        directions = random.standard_normal((_DIRECTIONS, len(features)), np.float32)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        points = features[:, random.permutation(features.shape[1])[:_MOST_POINTS]]
        ranks = (2 * np.arange(_QUANTILES) + 1) * points.shape[1] // (2 * _QUANTILES)
        tables.append(np.sort(directions @ points, axis=1)[:, ranks])
    return tables


def distance(source: np.ndarray, decoded: np.ndarray) -> float:
    """Of two uint8 images, in percent of the source's spread: the mean over depths and zooms."""
    zooms = range(1 + ((max(source.shape[:2]) - 1) // _FAR_SIDE).bit_length())
    tables = [[_quantiles(image, halvings) for image in (source, decoded)] for halvings in zooms]
    shares = [
        np.sqrt(
            np.mean((wanted[depth] - got[depth]) ** 2) / (wanted[depth].var(axis=1).mean() + 1e-12)
        )
        for (wanted, got), depth in product(tables, range(1 + _STAGES))
    ]
    return 100 * float(np.mean(shares))
