"""A small convolutional network, whose features describe a crop much as a deep one's do.

`tools/learn_features.py` makes its weights. Only the encoder uses it. A map is a flat array of
(side + 2, side + 2, width) floats, whose border is zero.
"""

import io
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from texcodec.models.filters.fitting.convolution import TERMS, as_terms, convolve
from texcodec.models.filters.fitting.network import CROP
from texcodec.numerics import noise
from texcodec.numerics.compiled import vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, blank, load, store

Array = np.ndarray
WIDTHS = 32, 48, 64, 96
"""The features of each layer. Each has half the sides of the one before."""
CONTRAST = 0.12
"""The usual standard deviation of a picture, where white is 1. It is 1 to the network."""
PIXEL_WIDTH = 16
"""A square of four pixels is one place of the first map: twelve values, and padding."""
OPPONENT = np.array([[0.3, 0.55, 0.15], [1.5, -1.5, 0], [0.4, 0.4, -0.8]])
"""From red, green and blue to the network's input: brightness and two hues."""
_ORDERS = 128
_MOST_GAIN = 1.6
"""By which a `reading` raises or lowers the contrast."""


class Layer(NamedTuple):
    weights: Array
    """(3, 3, inputs, width)."""
    biases: Array
    terms: Array
    """The weights `as_terms`."""
    turned: Array
    """The same of (3, 3, width, the input's width): what carries slopes back."""


def _aligned(values: Array) -> Array:
    out = blank(values.size)[: values.size].reshape(values.shape)
    out[:] = values
    return out


@cache
def layers() -> list[Layer]:
    found = []
    with np.load(io.BytesIO((files(__package__) / "features.npz").read_bytes())) as table:
        for index in range(len(WIDTHS)):
            weights = table[f"weights{index}"].astype(np.float32)
            if not index:
                by_channel = weights.reshape(3, 3, 3, -1)
                weights = (np.linalg.inv(OPPONENT).T @ by_channel).reshape(weights.shape)
            turned = weights[::-1, ::-1].swapaxes(2, 3)
            turned = np.pad(turned, [(0, 0)] * 3 + [(0, -turned.shape[3] % PIXEL_WIDTH)])
            parts = weights, table[f"biases{index}"], as_terms(weights), as_terms(turned)
            found.append(Layer(*map(_aligned, parts)))
    return found


def new_map(side: int, width: int) -> Array:
    return blank((side + 2) ** 2 * width)[: (side + 2) ** 2 * width].reshape(side + 2, -1, width)


@recordable
@vectorised
def _halve(given: Array, out: Array) -> None:
    side, width = len(out) - 2, out.shape[2]
    down = given.shape[1] * width
    for y in range(side):
        for x in range(side):
            first, place = (2 * y + 1) * down + (2 * x + 1) * width, (y + 1) * (side + 2) + x + 1
            for at in range(first, first + width, LANES):
                total = load(given, at) + load(given, at + width)
                total += load(given, at + down) + load(given, at + down + width)
                store(out, place * width + at - first, total * 0.25)


@recordable
@vectorised
def _fold(pixels: Array, order: Array, colouring: Array, first: Array, back: bool) -> None:
    """Write (3, pixels) to the first map, in a `reading`; or, going `back`, add the other way."""
    for y in range(CROP):
        for x in range(CROP):
            at, v, u, corner = order[y * CROP + x], y // 2 + 1, x // 2 + 1, y % 2 * 2 + x % 2
            if back:
                a, b, c = first[v, u, corner], first[v, u, 4 + corner], first[v, u, 8 + corner]
                for k in range(3):
                    pixels[k, at] += colouring[0, k] * a + colouring[1, k] * b + colouring[2, k] * c
            else:
                a, b, c = pixels[0, at], pixels[1, at], pixels[2, at]
                for k in range(3):
                    value = colouring[k, 0] * a + colouring[k, 1] * b + colouring[k, 2] * c
                    first[v, u, 4 * k + corner] = value


@cache
def _order(index: int) -> Array:
    """The crop turned by right angles, mirrored and shifted; or at any angle, and enlarged."""
    if index % 2:
        angle, zoom = noise.uniform(index, 2) * (2 * np.pi, 0.3) + (0, 0.6)
        y, x = np.indices((CROP, CROP)) - (CROP - 1) / 2
        turned = y * np.cos(angle) + x * np.sin(angle), x * np.cos(angle) - y * np.sin(angle)
        places = [np.abs(CROP / 2 + zoom * own).astype(int) for own in turned]
        rows, columns = (np.minimum(own, 2 * CROP - 1 - own) for own in places)
        return (rows * CROP + columns).astype(np.uint16).ravel()
    turn = 13 * index // 2
    rows, columns = (np.minimum(np.arange(CROP) + (turn >> k & 1), CROP - 1) for k in (0, 1))
    order = np.rot90(rows[:, None] * CROP + columns, turn >> 2)
    return (order.T if turn & 16 else order).astype(np.uint16).ravel()


@lru_cache(4096)
def reading(index: int) -> tuple[Array, Array]:
    """One of many ways to read a crop: the order of its pixels, and a (3, 3) change of colour.

    Each shows the network other features, so that a small one stands for a large one.
    """
    place, sign, angle, gain = noise.uniform(_ORDERS + index, 4)
    cosine, sine = np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle)
    colouring = np.array([[1 if sign < 0.5 else -1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])
    return _order(int(place * _ORDERS)), colouring * _MOST_GAIN ** (2 * gain - 1)


class Features:
    """The `maps` of one crop: its pixels, and then each layer. It serves one thread."""

    def __init__(self) -> None:
        sides = [CROP >> 1 + index for index in range(len(WIDTHS))]
        self.maps = [new_map(CROP // 2, PIXEL_WIDTH), *map(new_map, sides, WIDTHS)]
        self.inputs = [self.maps[0], *map(new_map, sides[1:], WIDTHS)]
        """Of each layer."""
        self.scratch = blank(2 * TERMS, max(own[0].size for own in self.maps))

    def find(self, pixels: Array, order: Array, colouring: Array) -> None:
        """From (3, CROP * CROP) `pixels` less their mean, in units of `CONTRAST`."""
        _fold(pixels, order, colouring, self.maps[0], False)
        for index, layer in enumerate(layers()):
            if index:
                _halve(self.maps[index], self.inputs[index])
            given, out = self.inputs[index], self.maps[index + 1]
            convolve(given, layer.terms, layer.biases, 0.0, self.scratch, out)


class Slopes:
    """A loss's slopes by the `inputs` of `Features`, and by its `maps` before their ReLU."""

    def __init__(self) -> None:
        like = Features()
        self.maps, self.inputs = like.maps, [np.zeros_like(like.maps[0]), *like.inputs[1:]]
        self._zeros, self._scratch = blank(max(WIDTHS))[: max(WIDTHS)], like.scratch

    def carry(self, index: int) -> None:
        """From the slopes of a layer's map to those of its input."""
        given, turned = self.maps[index + 1], layers()[index].turned
        convolve(given, turned, self._zeros, -np.inf, self._scratch, self.inputs[index])

    def add_to(self, pixels: Array, order: Array, colouring: Array) -> None:
        _fold(pixels, order, colouring, self.maps[0], True)
