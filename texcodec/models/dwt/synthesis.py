"""Growing a wavelet pyramid from the coded sample's, from coarse to fine, in integers.

Each coefficient takes its details from a place in the sample that has similar *ancestors*: the
details of its parent, one level coarser, and the approximation around it.

Three things differ from Menegaz's paper. The coarse bands are a new arrangement of the sample's,
not a tiling. Details are taken from the sample's transform at every shift, so nothing is tied to
the dyadic grid and no blocks show. And the ancestors include the eight neighbours in the
approximation, which tell one diagonal from the other where the three bands cannot.

Released streams depend on every rounding here.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.models.common.grain import grainy
from texcodec.models.dwt.parameters import Bands
from texcodec.models.dwt.sampler import sample_level
from texcodec.models.tiles import LARGEST_TILE, Plan, Request, usual_plan
from texcodec.numerics import noise
from texcodec.signal import lifting
from texcodec.tiling.arrange import arrange
from texcodec.tiling.quilt import Cell, Origin, Quilt

_UNIT = 256
"""Ancestors are scaled so that this is about their RMS."""


def to_pixels(bands: Bands, planes: np.ndarray) -> np.ndarray:
    """Turn (planes, h, w) into (h, w, channels) code values, snapped to the palette if any."""
    picture = bands.picture
    pixels = picture.colour.pixels(planes, picture.fraction, picture.peak)
    if not len(bands.palette):
        return pixels
    gaps = [((pixels.astype(np.int64) - colour) ** 2).sum(axis=2) for colour in bands.palette]
    return bands.palette[np.argmin(gaps, axis=0)].astype(pixels.dtype)


def _ancestors(approximation: np.ndarray, parent: np.ndarray, stride: int) -> Iterator[np.ndarray]:
    """Yield each (h, w) ancestor, from (planes, h, w) and the (3, h, w) parent details."""
    steps = (-stride, 0, stride)
    yield from parent
    yield from (np.roll(approximation[0], (y, x), (0, 1)) for y in steps for x in steps)
    yield from approximation[1:3]


def _scaled(ancestors: Iterable[np.ndarray], spreads: np.ndarray) -> np.ndarray:
    """(h, w, features) int32, in which each ancestor's spread is `_UNIT`."""
    planes = [
        np.clip(plane * _UNIT // spread, -1 << 20, 1 << 20).astype(np.int32)
        for plane, spread in zip(ancestors, spreads, strict=True)
    ]
    return np.stack(planes, axis=-1)


def _cell_leads(
    quilt: Quilt, placed: dict[Cell, Origin], shape: tuple[int, int], stride: int
) -> np.ndarray:
    """(h, w, 4, 2): where each coefficient would lie in the four patches nearest to it."""
    out = np.empty((shape[0] // stride, shape[1] // stride, 4, 2), np.int64)
    rows, columns = quilt.axes
    for i in rows.blocks(0, shape[0]):
        for j in columns.blocks(0, shape[1]):
            top, bottom = (-(-rows.middle(at) // stride) for at in (i, i + 1))
            left, right = (-(-columns.middle(at) // stride) for at in (j, j + 1))
            y = np.arange(max(top, 0), min(bottom, out.shape[0]))
            x = np.arange(max(left, 0), min(right, out.shape[1]))
            for k, cell in enumerate(((i, j), (i, j + 1), (i + 1, j), (i + 1, j + 1))):
                origin, corner = placed[quilt.same(cell)], quilt.corner(cell)
                out[y[:, None], x, k, 0] = y[:, None] * stride + origin[0] - corner[0]
                out[y[:, None], x, k, 1] = x * stride + origin[1] - corner[1]
    return out


def synthesize(bands: Bands, request: Request) -> np.ndarray:
    picture, seed, shape = bands.picture, request.seed, request.shape
    sample = grainy(picture, bands.grain, seed)
    sample = picture.colour.pixels(sample, picture.fraction, picture.peak)
    quilt, placed = arrange(sample, shape, seed, request.work.stage(0, 0.6))
    arranged = quilt.render(
        lambda cell: placed[quilt.same(cell)], (0, 0, *shape), request.work.alone()
    )
    top = picture.levels - 1
    coarse = lifting.dwt(picture.colour.planes(arranged, picture.fraction), top, periodic=True)
    low = coarse[:, : shape[0] >> top, : shape[1] >> top]
    approximations = [picture.colour.planes(quilt.source, picture.fraction)]
    for level in range(top):
        lows = (lifting.every_shift(plane[None], level)[0, 0] for plane in approximations[-1])
        approximations.append(np.array(list(lows)))
    coarser = approximations.pop()
    parent = _quarters(lifting.split(low[:1], periodic=True))[1:, 0]
    places = None
    for level in reversed(range(top)):
        stride, finer = 2 << level, approximations.pop()
        leads = _cell_leads(quilt, placed, shape, stride)
        if places is not None:
            offsets = np.indices(low.shape[1:]).transpose(1, 2, 0) % 2 * stride
            inherited = places.repeat(2, 0).repeat(2, 1) + offsets
            leads = np.concatenate([inherited[:, :, None], leads], axis=2)
        if level < bands.stop_level and places is not None:
            places = np.minimum(leads[:, :, 0], np.array(finer.shape[1:]) - 1)
        else:
            places = _sampled(bands, low, parent, coarser, level, leads, seed)
        # A plane at a time, since the transform at every shift is four times the sample's size.
        at = np.s_[1:, 0, places[..., 0], places[..., 1]]
        details = np.stack([lifting.every_shift(plane[None], level)[at] for plane in finer], axis=1)
        parent, coarser = details[:, 0], finer
        low = lifting.merge(np.block([[low, details[0]], [details[1], details[2]]]), periodic=True)
    return to_pixels(bands, low)


def _quarters(planes: np.ndarray) -> np.ndarray:
    """Return (4, planes, h / 2, w / 2): the approximation and three details of one split."""
    return np.array([part for half in np.split(planes, 2, 1) for part in np.split(half, 2, 2)])


def _sampled(
    bands: Bands,
    low: np.ndarray,
    parent: np.ndarray,
    approximation: np.ndarray,
    level: int,
    leads: np.ndarray,
    seed: int,
) -> np.ndarray:
    """Return the (h, w, 2) places in the sample from which a level takes its details.

    `low` is the output's approximation at this `level`, and `approximation` is the sample's.
    """
    stride = 2 << level
    details = lifting.every_shift(approximation[:1], level + 1)[1:, 0]
    sums = np.array([np.abs(plane).sum() for plane in _ancestors(approximation, details, stride)])
    spreads = sums * 5 // (4 * details[0].size) + 1
    spreads[12:] = np.maximum(spreads[12:], spreads[3] // 2)  # faint colour hardly matters
    sources = _scaled(_ancestors(approximation, details, stride), spreads)
    targets = _scaled(_ancestors(low, parent.repeat(2, 1).repeat(2, 2), 1), spreads)
    box = np.full(len(spreads), _UNIT * bands.parzen_width // 100)
    box[:3] = box[:3] * bands.parzen_decay // 100
    draws = noise.integers(noise.key(seed, stride), *low.shape[1:])
    return sample_level(targets, sources, box, leads, draws, stride)


def cost(bands: Bands) -> Cost:
    channels, height, width = bands.picture.coefficients.shape
    pixels = max(height * width, LARGEST_TILE)
    return Cost(pixels * (70 + 15 * channels), pixels * (410 + 60 * channels))


def plan(bands: Bands, shape: Shape | int) -> Plan:
    return usual_plan(shape, 1 << bands.picture.levels)


def reproduce(bands: Bands, request: Request) -> np.ndarray:
    return to_pixels(bands, grainy(bands.picture, bands.grain, request.seed))
