"""Lay out the structure, then let the statistics put back what it lacks."""

import numpy as np
from scipy import ndimage

from texcodec.cost import Cost, of_optimiser
from texcodec.datatypes import Shape
from texcodec.models.hybrid import cell as cells
from texcodec.models.hybrid.parameters import Layers
from texcodec.models.hybrid.planning import lattice_plan
from texcodec.models.ps import anchors, synthesis
from texcodec.models.ps.parameters import SMALLEST_SIDE
from texcodec.models.tiles import LARGEST_TILE, Plan, Request, usual_plan
from texcodec.numerics import noise
from texcodec.tiling import lattice
from texcodec.tiling.arrange import Penalty, rearranged

_OFF_LATTICE_MISFIT = 25
"""The misfit of a patch for each squared pixel that it lies off the lattice, past the slack."""
_SLACK = 1.5
"""Pixels by which a patch may lie off the lattice without a penalty."""
_LARGEST_PENALTY = 1000
_FIRMNESS = 3.0
"""How firmly the optimiser is held to a picture. Tuned on the training textures."""
_FIRMNESS_OF_CELLS = 10.0
"""Likewise, to a repeated cell. Tuned on the training textures."""


def _stretched(pixels: np.ndarray, warp: np.ndarray) -> np.ndarray:
    """Apply the (2, 2) `warp` about a picture's middle, and crop to what comes from inside it."""
    if np.abs(warp - np.eye(2)).max() < 0.002:
        return pixels
    size = np.array(pixels.shape[:2])
    shape = np.maximum(size * np.min(size / (size @ np.abs(warp))), 1).astype(int)
    offset = (size - 1) / 2 - (shape - 1) / 2 @ warp
    planes = [
        ndimage.affine_transform(plane, warp.T, offset, tuple(shape), mode="nearest")
        for plane in np.moveaxis(pixels, 2, 0).astype(np.float32)
    ]
    warped = np.round(np.stack(planes, 2))
    return np.clip(warped, 0, np.iinfo(pixels.dtype).max).astype(pixels.dtype)


def _on_lattice(basis: np.ndarray, phase: np.ndarray) -> Penalty:
    """Return the penalty on a patch's shift for leaving the lattice, which is offset by `phase`."""
    short = lattice.reduced(basis)
    inverse = np.linalg.inv(short)

    def penalty(down: np.ndarray, across: np.ndarray) -> np.ndarray:
        shares = [
            (down + phase[0]) * inverse[0, k] + (across + phase[1]) * inverse[1, k] for k in (0, 1)
        ]
        first, second = (share - np.round(share) for share in shares)
        gap = np.hypot(*(first * short[0, k] + second * short[1, k] for k in (0, 1)))
        return np.minimum(
            _OFF_LATTICE_MISFIT * np.maximum(gap - _SLACK, 0) ** 2, _LARGEST_PENALTY
        ).astype(np.int64)

    return penalty


def _structure(layers: Layers, request: Request) -> np.ndarray:
    """Return the (h, w, channels) tile that the structure makes, before any statistics."""
    pixels, basis, shape = layers.picture.pixels(), layers.basis, request.shape
    shift, work = noise.integers(noise.key(request.seed), 2) % 1021, request.work.stage(0, 0.2)
    if basis is None:
        return rearranged(pixels, shape, request.seed, work)
    if layers.is_cell:
        return cells.laid(pixels, basis, shape, shift)
    warp = lattice.warp(basis, shape)
    penalty = _on_lattice(basis @ np.linalg.inv(warp), shift)
    return rearranged(_stretched(pixels, warp), shape, request.seed, work, penalty)


def _finished(layers: Layers, structure: np.ndarray, request: Request, tiles: bool) -> np.ndarray:
    """Give the structure the statistics, if there are any. `tiles` says whether it wraps around."""
    target, peak = layers.statistics, layers.picture.peak
    if target is None or not target.colour.order:
        return np.clip(np.round(structure), 0, peak).astype(np.min_scalar_type(peak))
    firmness = _FIRMNESS_OF_CELLS if layers.is_cell else _FIRMNESS
    return synthesis.grow(
        target,
        (structure.shape[0], structure.shape[1]),
        request.seed,
        request.work.stage(0.2, 1).lighter(),
        # With no name here, it is freed before the optimiser starts.
        anchors.under(target, structure, request.seed, tiles, firmness, request.work),
    )


def cost(layers: Layers) -> Cost:
    channels, height, width = layers.picture.coefficients.shape
    pixels = max(height * width, LARGEST_TILE)
    planes = len(layers.statistics.colour.order) if layers.statistics else 0
    optimiser = of_optimiser(pixels, planes, synthesis.EVALUATIONS)
    return Cost(optimiser.steps + 40 * pixels, optimiser.memory + pixels * (50 + 25 * channels))


def plan(layers: Layers, shape: Shape | int) -> Plan:
    return usual_plan(shape) if layers.basis is None else lattice_plan(layers.basis, shape)


def synthesize(layers: Layers, request: Request) -> np.ndarray:
    return _finished(layers, _structure(layers, request), request, tiles=True)


def reproduce(layers: Layers, request: Request) -> np.ndarray:
    height, width = request.shape
    margins = [(0, max(0, SMALLEST_SIDE - side)) for side in request.shape]
    structure = np.pad(layers.picture.pixels(), [*margins, (0, 0)], "symmetric")
    return _finished(layers, structure, request, tiles=False)[:height, :width]
