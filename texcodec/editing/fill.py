"""Texture under a mask, continuing the pixels around it.

The texture is laid where it agrees best with the surroundings. What disagreement is left at the
border is carried inwards by kriging, with the texture's own covariance.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft, ndimage

from texcodec.decoder.plane import Texture, layout_of, plane_of, tile_of
from texcodec.models.protocol import TILE_SIDE
from texcodec.signal import noise
from texcodec.signal.planes import Box, Plane, Tile
from texcodec.tiling.cover import Cover
from texcodec.work import Work

Convert = Callable[[np.ndarray], np.ndarray]
"""From the texture's code values to the image's channels and depth."""

_COARSE = 16
_RING = 8
"""Known pixels this near the mask are the ones to agree with."""
_BLOCK, _APRON = 192, 24
_TAPER = 10.0
"""Pixels over which the covariance is faded out, and so over which a correction reaches."""
_NUGGET, _ROUNDS = 2e-3, 24
_SEARCHED = 192
_WHOLE_REACH = 1024
"""The side of the part of a cascade's plane that is searched."""
_JITTER = 0.02
"""Added to misfits at random, or equal holes would get equal fills."""


def islands(mask: np.ndarray) -> Iterator[tuple[Box, np.ndarray]]:
    """Each group of nearby masked pixels: its box with some surroundings, and its own mask."""
    starts = [np.arange(0, side, _COARSE) for side in mask.shape]
    strips = np.array([mask[top : top + _COARSE].any(axis=0) for top in starts[0]])
    coarse = np.logical_or.reduceat(strips, starts[1], axis=1)
    labels, _ = ndimage.label(ndimage.maximum_filter(coarse, 3), np.ones((3, 3)))
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        top, left = rows.start * _COARSE, columns.start * _COARSE
        own = (labels[rows, columns] == label).repeat(_COARSE, 0).repeat(_COARSE, 1)
        part = mask[top : top + len(own), left : left + own.shape[1]]
        yield (top, left, *part.shape), part & own[: len(part), : part.shape[1]]


def _ring(hole: np.ndarray) -> np.ndarray:
    return ndimage.maximum_filter(hole, 2 * _RING + 1) & ~hole


def _misfits(field: np.ndarray, known: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """For each place of `known` in the larger `field`: 0 where the rings agree, 1 if unrelated."""
    mean, size = (
        field.mean(axis=(0, 1)),
        [fft.next_fast_len(side, True) for side in field.shape[:2]],
    )
    field, known = (
        (field - mean).astype(np.float32),
        ((known - mean) * ring[..., None]).astype("f4"),
    )
    products = (fft.rfft2(field, size, (0, 1)) * fft.rfft2(known, size, (0, 1)).conj()).sum(axis=2)
    energy = fft.rfft2((field**2).sum(axis=2), size) * fft.rfft2(ring.astype("f4"), size).conj()
    products, energy = fft.irfft2([products, energy], size)
    misfits = 1 - 2 * products / (np.abs(energy) + np.sum(known**2) + 1)
    return misfits[: len(field) - len(known) + 1, : field.shape[1] - known.shape[1] + 1]


class _Kriging:
    def __init__(self, tile: np.ndarray) -> None:
        self._size = (_BLOCK + 2 * _APRON + 48,) * 2
        centred = tile - tile.mean(axis=(0, 1))
        covariance = fft.irfft2(
            (np.abs(fft.rfft2(centred, axes=(0, 1))) ** 2).sum(2), tile.shape[:2]
        )
        lags = np.fft.fftfreq(self._size[0], 1 / self._size[0]).astype(int)
        taper = np.exp(-0.5 * (lags / _TAPER) ** 2)
        near = covariance[np.ix_(lags % tile.shape[0], lags % tile.shape[1])] + 1e-3
        power = np.abs(fft.rfft2(near / near[0, 0] * np.outer(taper, taper)).real)
        self._power = (power + _NUGGET).astype(np.float32)

    def _filtered(self, planes: np.ndarray, response: np.ndarray) -> np.ndarray:
        full = fft.irfft2(fft.rfft2(planes, self._size) * response, self._size)
        return full[:, : planes.shape[1], : planes.shape[2]]

    def carry(self, error: np.ndarray, ring: np.ndarray) -> np.ndarray:
        """(h, w, channels): the likeliest field that equals `error` on the ring."""
        left = np.moveaxis(error, 2, 0).astype(np.float32) * ring
        carried, direction, previous = np.zeros_like(left), np.zeros_like(left), np.float32(1)
        for _ in range(_ROUNDS):  # preconditioned conjugate gradients
            towards = self._filtered(left, 1 / self._power) * ring
            agreement = np.sum(left * towards)
            if agreement < 1e-3:
                break
            direction = towards + agreement / previous * direction
            moved = self._filtered(direction, self._power)
            step, previous = agreement / np.sum(direction * moved), agreement
            carried += step * moved
            left -= step * moved * ring
        return np.moveaxis(carried, 0, 2)


def blocks(hole: np.ndarray, side: int, apron: int) -> Iterator[tuple[Box, tuple[slice, slice]]]:
    """Even blocks that touch the mask: each one's box with its apron, and itself within that."""
    edges = [np.linspace(0, n, -(-n // side) + 1).astype(int).tolist() for n in hole.shape]
    for top, bottom in zip(edges[0], edges[0][1:], strict=False):
        for left, right in zip(edges[1], edges[1][1:], strict=False):
            if hole[top:bottom, left:right].any():
                y, x = max(top - apron, 0), max(left - apron, 0)
                height, width = hole[y : bottom + apron, x : right + apron].shape
                yield (y, x, height, width), np.s_[top - y : bottom - y, left - x : right - x]


def within(array: np.ndarray, box: Box) -> np.ndarray:
    return array[box[0] : box[0] + box[2], box[1] : box[1] + box[3]]


def _placed(
    plane: Plane,
    reach: tuple[int, ...],
    known: np.ndarray,
    hole: np.ndarray,
    convert: Convert,
    salt: int,
    work: Work,
) -> tuple[int, int, float]:
    """Where in the plane an island's corner goes, and the misfit there."""
    for box, _ in blocks(hole, _SEARCHED + 2 * _COARSE, _RING):
        if (ring := _ring(within(hole, box))).any():
            searched = (0, 0, reach[0] + box[2] - 1, reach[1] + box[3] - 1)
            misfits = _misfits(convert(plane.render(searched, work)), within(known, box), ring)
            misfits += _JITTER * noise.uniform(salt, *misfits.shape)
            y, x = np.unravel_index(misfits.argmin(), misfits.shape)
            return int(y) - box[0], int(x) - box[1], float(misfits.min())
    return 0, 0, 1.0


def fill(
    texture: Texture, out: np.ndarray, mask: np.ndarray, convert: Convert, seed: int, work: Work
) -> None:
    """Write texture into the code values `out` under `mask`."""
    found = list(islands(mask))
    if not found:
        return
    side = min(max(128, -(-max(max(box[2:]) for box, _ in found) // 32) * 32), TILE_SIDE)
    whole = (
        plane_of(texture, None, seed, work.stage(0, 0.6)) if texture.model == "cascade" else None
    )
    if whole:  # its things are larger than any tile, so the hole is sought in its plane
        tile, lattice = whole.render((0, 0, TILE_SIDE, TILE_SIDE), work.alone()), None
    else:
        tile, lattice = tile_of(texture, side, seed, work.stage(0, 0.6))
    reach = tuple(min(own, _WHOLE_REACH) for own in texture.shape) if whole else tile.shape
    kriging, peak, quiet = _Kriging(tile), np.iinfo(out.dtype).max, work.alone()
    layout = layout_of(texture, (out.shape[0], out.shape[1]), quiet) if seed == 0 else None
    cover: Cover | None = None
    for index, (island, hole) in enumerate(found):
        known = within(out, island)
        source: Plane = whole or Tile(tile)
        if not whole and any(own > have for own, have in zip(hole.shape, tile.shape, strict=False)):
            source = cover = cover or Cover(tile, None, noise.key(seed), lattice)
        salt = noise.key(seed, index)
        top, left, misfit = _placed(source, reach, known, hole, convert, salt, quiet)
        if (
            layout is not None
            and _misfits(convert(within(layout, island)), known, _ring(hole)) <= misfit
        ):
            source, (top, left) = Tile(layout), island[:2]
        for box, inner in blocks(hole, _BLOCK, _APRON):
            part, unknown = within(known, box), within(hole, box)
            taken = source.render((top + box[0], left + box[1], *box[2:]), quiet)
            laid = convert(taken).astype(np.float32)
            if (ring := _ring(unknown) & ~within(within(mask, island), box)).any():
                laid += kriging.carry(part - laid, ring)
            part[inner][unknown[inner]] = np.clip(np.round(laid[inner][unknown[inner]]), 0, peak)
        work.report(0.6 + 0.4 * (index + 1) / len(found))
