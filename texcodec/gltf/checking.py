"""Whether a decoded map looks like its source, place by place.

Grain may come back as other grain, so it hides errors of its own size. Print, a logo's edge and
clean paint have quiet pixels all through them, and only their edges hide a little. The limits were
set on atlases drawn from the training materials, with chipped and clean paint, print and logos.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcodec.files.arrays import has_alpha, with_channels
from texcodec.material.fields import normal_vectors

_CELL = 8
"""Pixels in a side of the squares in which errors and grain are measured."""
_PLACE = 3
"""Cells in a side of a place, over which errors are pooled: about a short word of small print."""
_HIDING = 2.5
"""The RMS error that grain hides, over the lower quartile of its steps between pixels.

Two samples of white noise differ by 1.5 times that quartile, and coarser grain by more.
"""
_EDGE_HIDING = 0.15
"""The RMS error that an edge hides in the closest view, as a share of the contrast around it.

The edge may be in any channel, and in the next cell. Each further halving hides half as much.
"""
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_HUE = 0.5
"""How much an error of hue counts, beside one of brightness."""

_LIMITS = {
    "colour": {0: 10, 2: 5},
    "normal": {1: 14, 3: 7},
    "data": {1: 24, 3: 12},
    "alpha": {1: 32, 3: 12},
}
"""By how often the map is halved: the RMS error, in levels of 255, that shows in a quiet place."""


@dataclass(frozen=True)
class Flaw:
    """The worst place of a decode."""

    size: float
    """Its error over the limit, so that it shows from 1 up."""
    x: int
    y: int


def _pooled(plane: np.ndarray, side: int) -> np.ndarray:
    """(rows, columns, side * side) squares of an (h, w) plane, mirrored at its ends to fit."""
    plane = np.pad(plane, [(0, -length % side) for length in plane.shape], "symmetric")
    squares = plane.reshape(len(plane) // side, side, -1, side).swapaxes(1, 2)
    return squares.reshape(*squares.shape[:2], -1)


def _halved(plane: np.ndarray) -> np.ndarray:
    even = np.pad(plane, [(0, length % 2) for length in plane.shape], "edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4


def _contrast(planes: list[np.ndarray]) -> np.ndarray:
    """By cell, the largest RMS contrast in its place, of these (h, w) planes together."""
    variance = sum(_pooled(plane, _CELL).var(axis=2) for plane in planes)
    return np.sqrt(ndimage.maximum_filter(variance, _PLACE))


def _excess(source: np.ndarray, decoded: np.ndarray, by_edges: np.ndarray) -> np.ndarray:
    """By place, the RMS error between two (h, w) planes that neither grain nor edges hide."""
    down, across = (np.diff(source, axis=k, append=source.take([-1], k)) for k in (0, 1))
    quartile = _CELL**2 // 4
    grain = np.partition(_pooled(np.hypot(down, across), _CELL), quartile)[..., quartile]
    # Dense print can fill a cell, but has quieter ones beside it: the second quietest counts.
    grain = ndimage.rank_filter(grain, 1, _PLACE)
    error = np.sqrt(_pooled((decoded - source) ** 2, _CELL).mean(axis=2))
    shown = np.maximum(error - _HIDING * grain - by_edges, 0)
    place = np.minimum(shown.shape, _PLACE)
    return np.sqrt(np.maximum(ndimage.uniform_filter(shown**2, place, mode="constant"), 0))


def _planes(
    pixels: np.ndarray, role: str, opacity: np.ndarray | None
) -> dict[str, list[np.ndarray]]:
    """(h, w) float32 planes in levels of 255, by the name of their limits."""
    count = pixels.shape[2] - has_alpha(pixels.shape[2])
    planes = list(np.moveaxis(pixels[..., :count].astype(np.float32), 2, 0))
    if role == "normal" and count == 3:
        planes = list(np.moveaxis(127.5 * normal_vectors(pixels, False, False), 2, 0))
        planes[2] = np.abs(planes[2])  # one that points into the surface is a fault of baking
    elif role == "colour" and count == 3:
        luma = sum(weight * plane for weight, plane in zip(_LUMA, planes, strict=True))
        planes = [luma, _HUE * (planes[0] - planes[1]), _HUE * (planes[2] - planes[1])]
    named = {role: [plane if opacity is None else plane * opacity for plane in planes]}
    if count < pixels.shape[2]:
        named["alpha"] = [pixels[..., -1].astype(np.float32)]
    return named


def _flaws(
    source: list[np.ndarray], decoded: list[np.ndarray], limits: dict[int, int]
) -> Iterator[Flaw]:
    """The worst place of each (h, w) plane, in each view that has a limit."""
    last = np.array(source[0].shape) - 1
    for halvings in range(max(limits) + 1):
        if halvings:
            source, decoded = [*map(_halved, source)], [*map(_halved, decoded)]
        if halvings not in limits:
            continue
        by_edges = _EDGE_HIDING * 0.5 ** (halvings - min(limits)) * _contrast(source)
        for wanted, got in zip(source, decoded, strict=True):
            excess = _excess(wanted, got, by_edges) / limits[halvings]
            cell = np.array(np.unravel_index(excess.argmax(), excess.shape))
            y, x = np.minimum((cell * _CELL + _CELL // 2) << halvings, last).tolist()
            yield Flaw(float(excess.max()), x, y)


def worst_flaw(source: np.ndarray, decoded: np.ndarray, role: str, shows_through: bool) -> Flaw:
    """Compare (h, w, channels) uint8 of the role "colour", "normal" or "data".

    If it `shows_through`, the colour under transparent pixels does not count.
    """
    hidden = shows_through and has_alpha(source.shape[2])
    opacity = source[..., -1] / np.float32(255) if hidden else None
    wanted = _planes(source, role, opacity)
    got = _planes(with_channels(decoded, source.shape[2]), role, opacity)
    flaws = (flaw for kind in wanted for flaw in _flaws(wanted[kind], got[kind], _LIMITS[kind]))
    return max(flaws, key=lambda flaw: flaw.size)
