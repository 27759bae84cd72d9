"""Two published distances that were fitted to people's ratings, for experiments only.

DISTS is from Ding, Ma, Wang and Simoncelli, 2020, and LPIPS from Zhang, Isola, Efros, Shechtman and
Wang, 2018. Both compare a network's features place by place, and need the extra `learned`.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from PIL import Image

from texcodec.errors import InputError
from texcodec.metrics import checkpoints

_INPUT_MEAN = (0.485, 0.456, 0.406)
_INPUT_SPREAD = (0.229, 0.224, 0.225)
"""Those of ImageNet, which the networks expect."""
_VGG_STAGES = (0, 2), (5, 7), (10, 12, 14), (17, 19, 21), (24, 26, 28)
"""The convolutions of each stage, by their numbers in the checkpoint."""
_SIDE = 256
"""Pixels: the side of a crop. Both metrics were fitted to pictures of about this size or less."""
_LEAST_SIDE = 32
"""Pixels. AlexNet's pooling leaves nothing of much less."""
_CLOSE_FIFTHS, _FAR_FIFTHS = ((1, 1), (4, 3)), ((2, 3),)
"""Where the crops lie, across and down: at full size, and after a halving."""
_STEADYING = 1e-6
"""Keeps DISTS's ratios defined where a feature is zero."""


def _crops(pixels: np.ndarray) -> Iterator[np.ndarray]:
    """(h, w, 3) from 0 to 1: two at full size, and one after each halving until the image fits."""
    whole = Image.fromarray(pixels).convert("RGB")
    if min(whole.size) < _LEAST_SIDE:
        raise InputError(f"DISTS and LPIPS need sides of {_LEAST_SIDE} pixels or more")
    view, factor = whole, 1
    while True:
        spare_x, spare_y = (max(side - _SIDE, 0) for side in view.size)
        for across, down in _CLOSE_FIFTHS if factor == 1 and spare_x + spare_y else _FAR_FIFTHS:
            left, top = spare_x * across // 5, spare_y * down // 5
            yield np.asarray(view)[top : top + _SIDE, left : left + _SIDE] / np.float32(255)
        if not spare_x + spare_y or min(view.size) < 2 * _LEAST_SIDE:
            return
        factor *= 2
        view = whole.reduce(factor)


def _standardised(crop: np.ndarray) -> Any:
    import torch

    return torch.from_numpy((crop - _INPUT_MEAN) / _INPUT_SPREAD).float().permute(2, 0, 1)


def _convolved(values: Any, network: str, layer: int, stride: int = 1, padding: int = 1) -> Any:
    from torch.nn.functional import conv2d

    state, name = checkpoints.tensors(network), f"features.{layer}"
    return conv2d(values, state[f"{name}.weight"], state[f"{name}.bias"], stride, padding).relu()


def _vgg_features(crop: np.ndarray) -> list[np.ndarray]:
    """(channels, places): the pixels, and each stage of VGG-16 with L2 pooling between them."""
    from torch.nn.functional import conv2d

    features, values = [crop.reshape(-1, 3).T], _standardised(crop)
    hann = values.new_tensor(np.outer([1, 2, 1], [1, 2, 1]) / 16)[None, None]
    for stage, layers in enumerate(_VGG_STAGES):
        if stage:
            values = conv2d(values.square()[:, None], hann, stride=2, padding=1)[:, 0].sqrt()
        for layer in layers:
            values = _convolved(values, "vgg16", layer)
        features.append(values.flatten(1).numpy())
    return features


def _alexnet_features(crop: np.ndarray) -> list[np.ndarray]:
    """(channels, places), after each of its five convolutions."""
    from torch.nn.functional import max_pool2d

    maps = [_convolved(_standardised(crop), "alexnet", 0, stride=4, padding=2)]
    maps.append(_convolved(max_pool2d(maps[-1], 3, 2), "alexnet", 3, padding=2))
    maps.append(_convolved(max_pool2d(maps[-1], 3, 2), "alexnet", 6))
    for layer in (8, 10):
        maps.append(_convolved(maps[-1], "alexnet", layer))
    return [each.flatten(1).numpy() for each in maps]


def _weights(name: str, key: str) -> np.ndarray:
    return np.ravel(checkpoints.tensors(name)[key])


def _dists(source: np.ndarray, decoded: np.ndarray) -> float:
    """The paper's 1 - 2ab / (a² + b²) is taken as (a - b)² / (a² + b²), which keeps its digits."""
    texture, structure = [], []
    for x, y in zip(_vgg_features(source), _vgg_features(decoded), strict=True):
        a, b = x.mean(axis=1), y.mean(axis=1)
        texture.append((a - b) ** 2 / (a * a + b * b + _STEADYING))
        structure.append((x - y).var(axis=1) / (x.var(axis=1) + y.var(axis=1) + _STEADYING))
    weights = np.r_[_weights("dists", "alpha"), _weights("dists", "beta")]
    return float(np.average(np.concatenate(texture + structure), weights=weights))


def _lpips(source: np.ndarray, decoded: np.ndarray) -> float:
    total, pairs = 0.0, zip(_alexnet_features(source), _alexnet_features(decoded), strict=True)
    for layer, pair in enumerate(pairs):
        x, y = (each / (np.linalg.norm(each, axis=0) + 1e-10) for each in pair)
        total += float(_weights("lpips", f"lin{layer}.model.1.weight") @ np.square(x - y).mean(1))
    return total


def _mean(of_crops: Callable[..., float], source: np.ndarray, decoded: np.ndarray) -> float:
    return 100 * float(np.mean(list(map(of_crops, _crops(source), _crops(decoded)))))


def dists(source: np.ndarray, decoded: np.ndarray) -> float:
    """Of two uint8 images, times 100. It partly forgives a texture that is drawn anew."""
    return _mean(_dists, source, decoded)


def lpips(source: np.ndarray, decoded: np.ndarray) -> float:
    """Of two uint8 images, times 100: version 0.1, with AlexNet."""
    return _mean(_lpips, source, decoded)


def prepared(name: str) -> Callable[[np.ndarray, np.ndarray], float]:
    """The metric, with its weights fetched: once, and before a sweep has spent any trial."""
    metric, network = {"dists": (dists, "vgg16"), "lpips": (lpips, "alexnet")}[name]
    for each in (name, network):
        checkpoints.tensors(each)
    return metric
