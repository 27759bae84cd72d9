"""Giving a large, blurred octave the detail that the optimiser grew on its exemplar.

Each 8x8 block takes the detail from a place whose blurred surroundings look like its own, as in the
example-based super-resolution of Freeman, Jones and Pasztor (2002). A binary tree finds that place:
its *keys* describe the exemplar's blocks, and a *query* one of the octave's.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from texcodec.datatypes import Box, Shape
from texcodec.numerics import noise
from texcodec.numerics.compiled import vectorised
from texcodec.numerics.simd import LANES, accumulate, load, splat, spread, store, total
from texcodec.signal.colour import grey_of

Array = np.ndarray
_STEP = 8
"""The side of a block, in pixels."""
_SAMPLES = 8
"""A block is described by a square of brightness samples with this side, two pixels apart."""
_FEATURES = 16
"""Principal components of those samples and of the colour."""
_LEAD = 3
"""Pixels by which the first sample lies before the block."""
MARGIN = 2 * _STEP
"""Pixels of the blurred picture that are needed around a box that is to get detail."""
_WHITENING = 0.7
"""The share of the samples' smooth part that is taken out. Tuned on the training textures."""
_COLOUR_WEIGHT = 0.5
"""The weight of a block's mean colour beside its brightness samples."""
_DEPTH = 9
"""Levels of the tree."""
_LEAF = 64
"""Keys in each leaf."""
_JITTER = 0.25
"""Distances are raised at random by up to this share, so that like blocks get unlike detail."""
_JITTERS = 4096
"""The length of the table of those random factors."""
_FADE = np.sqrt([0.25, 0.75]).astype(np.float32)
"""A block's weights across the two pixels that it shares with a neighbour."""


@vectorised
def _describe(pixels: Array, grey: Array, corners: Array, basis: Array, out: Array) -> None:
    """Write to `out` the (blocks, features) descriptors of the blocks at (blocks, 2) `corners`."""
    width, channels = grey.shape[1], pixels.shape[2]
    for block in range(len(corners)):
        corner = corners[block, 0] * width + corners[block, 1]
        for first in range(0, _FEATURES, LANES):
            value = splat(0)
            for y in range(_SAMPLES):
                line, at = splat(0), corner + (2 * y - _LEAD) * width - _LEAD
                for x in range(_SAMPLES):
                    weights = load(basis, (y * _SAMPLES + x) * _FEATURES + first)
                    line += weights * spread(grey, at + 2 * x)
                value += line
            for c in range(channels):
                colour = splat(0)
                for offset in (2 * width + 2, 2 * width + 5, 5 * width + 2, 5 * width + 5):
                    colour += spread(pixels, (corner + offset) * channels + c)
                value += load(basis, (_SAMPLES**2 + c) * _FEATURES + first) * colour
            store(out, block * _FEATURES + first, value)


@vectorised
def _search(
    queries: Array,
    draws: Array,
    tree: tuple[Array, Array, Array, Array],
    distances: Array,
    out: Array,
) -> None:
    """Write to `out` the index of each query's nearest key in the leaf that it falls into."""
    normals, thresholds, leaves, jitters = tree
    for index in range(len(queries)):
        query, node = index * _FEATURES, 1
        for _ in range(_DEPTH):
            along = splat(0)
            for k in range(0, _FEATURES, LANES):
                along += load(queries, query + k) * load(normals, node * _FEATURES + k)
            node = 2 * node + (total(along) > thresholds[node])
        leaf = node - (1 << _DEPTH)
        for first in range(0, _LEAF, LANES):
            distance = splat(1e-3)
            for k in range(_FEATURES):
                keys = load(leaves, (leaf * _FEATURES + k) * _LEAF + first)
                gap = keys - spread(queries, query + k)
                distance += gap * gap
            store(distances, first, distance * load(jitters, draws[index] + first))
        best, least = 0, distances[0]
        for k in range(_LEAF):
            if distances[k] < least:
                best, least = k, distances[k]
        out[index] = leaf * _LEAF + best


@vectorised
def _paste(
    detail: Array, origins: Array, rows: Array, columns: Array, fades: Array, out: Array
) -> None:
    """Add to each block of `out`, and one pixel around it, the `detail` at its origin.

    `rows` and `columns` are the blocks' edges, and `fades` is the table from `_fades`.
    """
    channels, across = out.shape[2], len(columns) - 1
    for block in range(len(origins)):
        top, left = rows[block // across], columns[block % across]
        height, width = rows[block // across + 1] - top + 2, columns[block % across + 1] - left + 2
        read_at = ((origins[block, 0] - 1) * detail.shape[1] + origins[block, 1] - 1) * channels
        write_at = ((top - 1) * out.shape[1] + left - 1) * channels
        for y in range(height):
            gain = spread(fades, height * fades.shape[1] + y * channels)
            for x in range(0, width * channels, LANES):
                weight = load(fades, width * fades.shape[1] + x) * gain
                accumulate(out, write_at + x, load(detail, read_at + x) * weight)
            read_at += detail.shape[1] * channels
            write_at += out.shape[1] * channels


def _fades(channels: int) -> Array:
    """Return a table whose row n weights the floats along a block of n pixels, then is zero."""
    sides, places = np.ogrid[: _STEP + 3, : (_STEP + 2) * channels + LANES]
    inside = np.minimum(places // channels, sides - 1 - places // channels)
    return np.array([0, *_FADE, 1], np.float32)[np.clip(inside + 1, 0, 3)]


def with_margins(part: Array) -> Array:
    """Pad an (h, w, channels) exemplar, or its detail, by `MARGIN`, wrapping around."""
    return np.pad(part, ((MARGIN, MARGIN), (MARGIN, MARGIN), (0, 0)), "wrap")


def _basis(pixels: Array) -> Array:
    """Return (samples + channels, features): the principal axes of the blocks' weighted samples."""
    count, channels = _SAMPLES**2, pixels.shape[2]
    unit = np.eye(count).reshape(count, _SAMPLES, _SAMPLES)
    unit -= _WHITENING * ndimage.gaussian_filter(unit, (0, 1, 1), mode="nearest")
    unit -= unit.mean(axis=(1, 2), keepdims=True)
    taper = np.hanning(_SAMPLES + 2)[1:-1] ** 0.7
    weighting = np.eye(count + channels) * _COLOUR_WEIGHT / 4
    weighting[:count, :count] = (unit * np.outer(taper, taper)).reshape(count, count)
    surroundings = sliding_window_view(grey_of(pixels), (2 * _SAMPLES,) * 2)[::9, ::9, ::2, ::2]
    colours = 4 * pixels[_SAMPLES::9, _SAMPLES::9][: len(surroundings), : surroundings.shape[1]]
    samples = np.hstack([surroundings.reshape(-1, count), colours.reshape(-1, channels)])
    samples = np.einsum("ns,sw->nw", samples - samples.mean(axis=0), weighting)
    axes = np.linalg.eigh(np.einsum("na,nb->ab", samples, samples))[1][:, -_FEATURES:]
    return np.ascontiguousarray(np.einsum("sw,wk->sk", weighting, axes), np.float32)


def _tree(keys: Array) -> tuple[Array, Array, Array]:
    """Halve each node across its widest direction: normals, thresholds and the keys' order."""
    normals = np.zeros((1 << _DEPTH, _FEATURES), np.float32)
    thresholds = np.zeros(1 << _DEPTH, np.float32)
    order = np.arange(len(keys))[None]
    for depth in range(_DEPTH):
        members, half = keys[order], order.shape[1] // 2
        subset = members[:, :: max(1, half // 32)]
        subset = subset - subset.mean(axis=1, keepdims=True)
        normal = subset[:, 0] + np.float32(1e-3)
        for _ in range(4):  # power iteration
            normal /= np.abs(normal).max(axis=1, keepdims=True) + np.float32(1e-9)
            normal = np.einsum("nm,nmk->nk", np.einsum("nmk,nk->nm", subset, normal), subset)
        normal /= np.abs(normal).max(axis=1, keepdims=True) + np.float32(1e-9)
        along = np.einsum("nmk,nk->nm", members, normal)
        ranks = np.argpartition(along, half, axis=1)
        nodes = slice(1 << depth, 2 << depth)
        normals[nodes], thresholds[nodes] = normal, along[np.arange(len(along)), ranks[:, half]]
        order = np.take_along_axis(order, ranks, axis=1).reshape(-1, half)
    return normals, thresholds, order.ravel()


class Transfer:
    """A search tree over an exemplar's blocks, with which its detail is pasted onto an octave."""

    def __init__(self, blurred: Array, shape: Shape, seed: int) -> None:
        """`blurred` is the (h, w, channels) float32 exemplar, and `shape` is the octave's."""
        padded, self._fades = with_margins(blurred), _fades(blurred.shape[2])
        self._basis, self._shape, self._seed = _basis(blurred), shape, seed
        corners = 2 * np.indices(np.array(blurred.shape[:2]) // 2).reshape(2, -1).T + MARGIN
        corners = corners[noise.integers(seed, len(corners)).argsort()[: _LEAF << _DEPTH]]
        keys = self._descriptors(padded, corners)
        normals, thresholds, order = _tree(keys)
        leaves = np.ascontiguousarray(keys[order].reshape(-1, _LEAF, _FEATURES).swapaxes(1, 2))
        jitters = 1 + np.float32(_JITTER) * noise.uniform(seed, _JITTERS + _LEAF)
        self._tree, self._origins = (normals, thresholds, leaves, jitters), corners[order]

    def _descriptors(self, pixels: Array, corners: Array) -> Array:
        out = np.empty((len(corners), _FEATURES), np.float32)
        _describe(pixels, grey_of(pixels), corners, self._basis, out)
        return out

    def _blocks(self, axis: int, start: int, size: int) -> tuple[Array, Array]:
        """Return the numbers of the blocks that overlap a span of an axis, and their edges.

        The edges count from the start of the span's margin.
        """
        side = self._shape[axis]
        count = -(-side // _STEP)
        numbers = np.arange(start * count // side - 2, (start + size) * count // side + 4)
        edges = numbers * side // count - start
        first, last = np.flatnonzero(edges < 0)[-1], np.flatnonzero(edges > size)[0]
        return numbers[first:last] % count, edges[first : last + 1] + MARGIN

    def add_detail(self, detail: Array, blurred: Array, box: Box, out: Array) -> None:
        """Add the exemplar's `detail` to `out`. The result is valid only within `box`.

        All three arrays have a `MARGIN`: `blurred` and `out` around `box`.
        """
        (down, rows), (across, columns) = (self._blocks(k, box[k], box[k + 2]) for k in (0, 1))
        corners = np.stack(np.meshgrid(rows[:-1], columns[:-1], indexing="ij"), 2).reshape(-1, 2)
        queries, chosen = self._descriptors(blurred, corners), np.empty(len(corners), np.int64)
        draws = noise.hashed(self._seed, (down[:, None] << 32) + across).ravel() % _JITTERS
        _search(queries, draws, self._tree, np.empty(_LEAF, np.float32), chosen)
        _paste(detail, self._origins[chosen], rows, columns, self._fades, out)
