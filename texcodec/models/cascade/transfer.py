"""Giving a large, blurred octave the detail that the optimiser grew on its exemplar.

Each 8x8 block takes the detail from a place whose blurred surroundings look like its own, as in
Freeman, Jones and Pasztor's example-based super-resolution. A tree finds that place.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from texcodec.signal import noise
from texcodec.signal.colour import grey_of
from texcodec.signal.compiled import fast, vectorised
from texcodec.signal.planes import Box
from texcodec.signal.simd import LANES, load, splat, store, total
from texcodec.signal.steerable import Shape

Array = np.ndarray
_STEP = 8
"""The side of a block."""
_SAMPLES = 8
"""A block is described by so many squared samples of brightness, two pixels apart."""
_LEAD = 3
"""Pixels by which the first sample lies before the block."""
MARGIN = 2 * _STEP
"""Of the blurred picture around a box that is to get detail."""
_WHITENING = 0.7
"""The share of a window's smooth part that is taken out. Tuned on the training textures."""
_COLOUR_WEIGHT = 0.5
_DEPTH = 9
_LEAF = 64
_JITTER = 0.25
"""Distances are raised at random by up to this share, so that like blocks get unlike detail."""
_JITTERS = 4096
_FADE = np.sqrt([0.25, 0.75]).astype(np.float32)
"""Across the two pixels that neighbouring blocks share."""


@vectorised
def _describe(pixels: Array, grey: Array, corners: Array, basis: Array, out: Array) -> None:
    """(blocks, 16) descriptors of the blocks at (blocks, 2) `corners`."""
    for block in range(len(corners)):
        top, left, value = corners[block, 0], corners[block, 1], splat(0)
        for y in range(_SAMPLES):
            line = splat(0)
            for x in range(_SAMPLES):
                sample = grey[top - _LEAD + 2 * y, left - _LEAD + 2 * x]
                line += load(basis, (y * _SAMPLES + x) * LANES) * sample
            value += line
        for c in range(pixels.shape[2]):
            colour = pixels[top + 2, left + 2, c] + pixels[top + 2, left + 5, c]
            colour += pixels[top + 5, left + 2, c] + pixels[top + 5, left + 5, c]
            value += load(basis, (_SAMPLES**2 + c) * LANES) * colour
        store(out, block * LANES, value)


@vectorised
def _search(
    queries: Array, draws: Array, tree: tuple[Array, Array, Array, Array], spare: Array, out: Array
) -> None:
    """For each query, the index of the nearest key in the leaf that it falls into."""
    normals, thresholds, leaves, jitters = tree
    for index in range(len(queries)):
        query, node = load(queries, index * LANES), 1
        for _ in range(_DEPTH):
            node = 2 * node + (total(query * load(normals, node * LANES)) > thresholds[node])
        leaf = node - (1 << _DEPTH)
        for first in range(0, _LEAF, LANES):
            distance = splat(1e-3)
            for k in range(LANES):
                gap = load(leaves, (leaf * LANES + k) * _LEAF + first) - queries[index, k]
                distance += gap * gap
            store(spare, first, distance * load(jitters, draws[index] + first))
        best = 0
        for k in range(_LEAF):
            best = k if spare[k] < spare[best] else best
        out[index] = leaf * _LEAF + best


@fast
def _paste(detail: Array, origins: Array, rows: Array, columns: Array, out: Array) -> None:
    """Add to each block of `out`, and one pixel around it, the `detail` at its origin.

    `rows` and `columns` are the blocks' edges.
    """
    channels = out.shape[2]
    lines, written = detail.reshape(len(detail), -1), out.reshape(len(out), -1)
    for i in range(len(rows) - 1):
        height = rows[i + 1] - rows[i] + 2
        for j in range(len(columns) - 1):
            block, width = i * (len(columns) - 1) + j, columns[j + 1] - columns[j] + 2
            for y in range(height):
                edge = min(y, height - 1 - y)
                gain = _FADE[edge] if edge < 2 else np.float32(1)
                line, row = np.uint64(origins[block, 0] - 1 + y), np.uint64(rows[i] - 1 + y)
                taken, given = (origins[block, 1] - 1) * channels, (columns[j] - 1) * channels
                for x in range(width):
                    edge = min(x, width - 1 - x)
                    weight = gain * (_FADE[edge] if edge < 2 else np.float32(1))
                    for at in range(x * channels, (x + 1) * channels):
                        value = lines[line, np.uint64(taken + at)]
                        written[row, np.uint64(given + at)] += weight * value


def _basis(pixels: Array) -> Array:
    """(samples + channels, 16): the principal components of the exemplar's weighted windows."""
    count, channels = _SAMPLES**2, pixels.shape[2]
    unit = np.eye(count).reshape(count, _SAMPLES, _SAMPLES)
    unit -= _WHITENING * ndimage.gaussian_filter(unit, (0, 1, 1), mode="nearest")
    unit -= unit.mean(axis=(1, 2), keepdims=True)
    taper = np.hanning(_SAMPLES + 2)[1:-1] ** 0.7
    weighting = np.eye(count + channels) * _COLOUR_WEIGHT / 4
    weighting[:count, :count] = (unit * np.outer(taper, taper)).reshape(count, count)
    windows = sliding_window_view(grey_of(pixels), (2 * _SAMPLES,) * 2)[::9, ::9, ::2, ::2]
    colours = 4 * pixels[_SAMPLES::9, _SAMPLES::9][: len(windows), : windows.shape[1]]
    samples = np.hstack([windows.reshape(-1, count), colours.reshape(-1, channels)])
    samples = np.einsum("ns,sw->nw", samples - samples.mean(axis=0), weighting)
    axes = np.linalg.eigh(np.einsum("na,nb->ab", samples, samples))[1][:, -LANES:]
    return np.ascontiguousarray(np.einsum("sw,wk->sk", weighting, axes), np.float32)


def _tree(keys: Array) -> tuple[Array, Array, Array]:
    """Halve each node across its widest direction: normals, thresholds and the keys' order."""
    normals, thresholds = np.zeros((1 << _DEPTH, LANES), np.float32), np.zeros(1 << _DEPTH, "f4")
    order = np.arange(len(keys))[None]
    for depth in range(_DEPTH):
        members, half = keys[order], order.shape[1] // 2
        some = members[:, :: max(1, half // 32)]
        some = some - some.mean(axis=1, keepdims=True)
        normal = some[:, 0] + np.float32(1e-3)
        for _ in range(4):  # power iteration
            normal /= np.abs(normal).max(axis=1, keepdims=True) + np.float32(1e-9)
            normal = np.einsum("nm,nmk->nk", np.einsum("nmk,nk->nm", some, normal), some)
        normal /= np.abs(normal).max(axis=1, keepdims=True) + np.float32(1e-9)
        along = np.einsum("nmk,nk->nm", members, normal)
        ranks = np.argpartition(along, half, axis=1)
        nodes = slice(1 << depth, 2 << depth)
        normals[nodes], thresholds[nodes] = normal, along[np.arange(len(along)), ranks[:, half]]
        order = np.take_along_axis(order, ranks, axis=1).reshape(-1, half)
    return normals, thresholds, order.ravel()


class Transfer:
    def __init__(self, blurred: Array, detail: Array, shape: Shape, seed: int) -> None:
        """From an exemplar's two (h, w, channels) float32 parts, to an octave of `shape`."""
        margins = (MARGIN, MARGIN), (MARGIN, MARGIN), (0, 0)
        padded, self._detail = (np.pad(part, margins, "wrap") for part in (blurred, detail))
        self._basis, self._shape, self._seed = _basis(blurred), shape, seed
        corners = 2 * np.indices(np.array(blurred.shape[:2]) // 2).reshape(2, -1).T + MARGIN
        corners = corners[noise.integers(seed, len(corners)).argsort()[: _LEAF << _DEPTH]]
        keys = self._descriptors(padded, corners)
        normals, thresholds, order = _tree(keys)
        leaves = np.ascontiguousarray(keys[order].reshape(-1, _LEAF, LANES).swapaxes(1, 2))
        jitters = 1 + np.float32(_JITTER) * noise.uniform(seed, _JITTERS + _LEAF)
        self._tree, self._origins = (normals, thresholds, leaves, jitters), corners[order]

    def _descriptors(self, pixels: Array, corners: Array) -> Array:
        out = np.empty((len(corners), LANES), np.float32)
        _describe(pixels, grey_of(pixels), corners, self._basis, out)
        return out

    def _blocks(self, axis: int, start: int, size: int) -> tuple[Array, Array]:
        """The numbers of the blocks that reach into a stretch, and their edges in its margins."""
        side = self._shape[axis]
        count = -(-side // _STEP)
        numbers = np.arange(start * count // side - 2, (start + size) * count // side + 4)
        edges = numbers * side // count - start
        first, last = np.flatnonzero(edges < 0)[-1], np.flatnonzero(edges > size)[0]
        return numbers[first:last] % count, edges[first : last + 1] + MARGIN

    def add_detail(self, blurred: Array, box: Box, out: Array) -> None:
        """Both arrays are `box` with its `MARGIN`. `out` gets the detail, rightly within `box`."""
        (down, rows), (across, columns) = (self._blocks(k, box[k], box[k + 2]) for k in (0, 1))
        corners = np.stack(np.meshgrid(rows[:-1], columns[:-1], indexing="ij"), 2).reshape(-1, 2)
        queries, chosen = self._descriptors(blurred, corners), np.empty(len(corners), np.int64)
        draws = noise.hashed(self._seed, (down[:, None] << 32) + across).ravel() % _JITTERS
        _search(queries, draws, self._tree, np.empty(_LEAF, np.float32), chosen)
        _paste(self._detail, self._origins[chosen], rows, columns, out)
