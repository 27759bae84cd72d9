"""A detail layer put onto its base. See docs/synthesis.md.

The sharpening is a soft form of the filter of Kramer and Bruckner (1975).
"""

from functools import cache

import numpy as np
from scipy import ndimage

from texcodec.legacy.format_2.detail import bands, syntax
from texcodec.legacy.format_2.detail.bands import INSIDE, LEVELS, MARGIN, SIDE, TILE, Corner
from texcodec.legacy.format_2.detail.parameters import (
    MOST_GAIN,
    MOST_NOISE,
    NOISE_UNIT,
    Survey,
    strengths,
)
from texcodec.signal.colour import opponent
from texcodec.stream.container import Stream
from texcodec.stream.labels import BLOCK
from texcodec.work import Work

Array = np.ndarray
_NEAR = 3
"""Pixels: the side of the small box over which the base's energy is averaged."""
_AROUND = 9
"""Pixels: the side of the large one."""
_NEAR_POWER = (-0.3, -0.8, -0.3, -0.1)
"""The power of their energies' ratio, by level. Noise gives way to lines that the base kept."""
_AROUND_POWER = 0.25
"""Noise falls where the base is smoother than in the rest of its block: sky beside a roof."""
_STEEPNESS = 2.5
"""Of the curve that sharpening puts between the darkest and the brightest neighbour."""
_RIMMED = np.s_[..., MARGIN - 1 : 1 - MARGIN, MARGIN - 1 : 1 - MARGIN]
"""A tile and a rim of one pixel, which sharpening looks at."""
_UNRIMMED = np.s_[..., 1:-1, 1:-1]
"""Cuts that rim off."""
_FADE = 3.0
"""Code values from black or white, over which noise fades out."""


@cache
def _unit_filters() -> tuple[Array, Array]:
    """The bands' filters, scaled to turn white noise into noise of the same variance."""
    luma, chroma = (
        responses / np.sqrt(np.square(responses[..., 1:]).mean(axis=(-2, -1), keepdims=True))
        for responses in bands.filters()
    )
    return luma, chroma


def _white(seed: int, plane: int, corner: Corner) -> Array:
    """(SIDE, SIDE) white noise of variance 1. It depends on the place alone, so tiles agree."""
    rows, columns = (np.arange(start, start + SIDE, dtype=np.uint64) for start in corner)
    key = np.uint64(((3 * seed + plane + 1) * 0x9E3779B97F4A7C15) % 2**64)
    state = (rows[:, None] << np.uint64(32) | columns) + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
        state ^= state >> np.uint64(shift)
        state *= np.uint64(factor)
    return ((state >> np.uint64(40)).astype(np.float32) / 2**23 - 1) * np.float32(3**0.5)


def _around(blocks: Array, corner: Corner) -> Array:
    """The values of a tile's blocks and of one ring around them."""
    for axis, start in zip((-2, -1), corner, strict=True):
        at = start // BLOCK + np.arange(-1, TILE // BLOCK + 1)
        blocks = blocks.take(at, axis, mode="clip")
    return blocks


def _at_pixels(blocks: Array) -> Array:
    """For a tile and its rim, interpolated between the blocks that `_around` gave."""
    at = (np.arange(-1, TILE + 1, dtype=np.float32) + 0.5) / BLOCK + 0.5
    weights = np.maximum(1 - np.abs(at[:, None] - np.arange(blocks.shape[-1], dtype="f4")), 0)
    return weights @ (blocks.astype(np.float32) @ weights.T)


def _amounts(strength: Array, corner: Corner, unit: float, most: float) -> Array:
    """Convert strengths by block to linear amounts up to `most`, at a tile's pixels and rim."""
    return _at_pixels(unit * np.expm1(_around(strength, corner).clip(0, np.log1p(most / unit))))


def _roughened(
    luma: Array, white: Array, corner: Corner, luma_strengths: Array, energy: Array
) -> Array:
    """The luma of a tile and its rim, with each band's noise and gain."""
    kept, out = bands.filtered(luma, bands.filters()[0]), luma[_RIMMED].copy()
    squares = np.square(kept[:3]).sum(axis=(0, 1))
    near, around = (ndimage.uniform_filter(squares, n)[_RIMMED] + 1 for n in (_NEAR, _AROUND))
    smoother = np.minimum(around / (_at_pixels(_around(energy, corner)) + 1), 1) ** _AROUND_POWER
    headroom = np.clip(np.minimum(out, 255 - out) / _FADE, 0, 1)
    for level, power in enumerate(_NEAR_POWER):
        noise = bands.filtered(white, _unit_filters()[0][level])[_RIMMED]
        amounts = _amounts(luma_strengths[level], corner, NOISE_UNIT, MOST_NOISE)
        noise = (noise * amounts).sum(axis=0)
        gain = _amounts(luma_strengths[LEVELS + level], corner, 1, MOST_GAIN)
        out += noise * smoother * headroom * (near / around) ** power
        out += (kept[level][_RIMMED] * gain).sum(axis=0)
    return out


def _sharpened(luma: Array, amount: Array) -> Array:
    """Move each pixel towards the nearer of its darkest and brightest neighbours.

    This makes slopes into edges.
    """
    low, high = ndimage.minimum_filter(luma, 3), ndimage.maximum_filter(luma, 3)
    place = 2 * (luma - low) / (high - low + 1) - 1
    return luma + amount * (high - low) / 2 * (np.tanh(_STEEPNESS * place) - place)


def add_detail(stream: Stream, base: Array, seed: int, work: Work) -> Array:
    """Return `base` with the detail added: (h, w, 1 or 3) code values of the stream's size."""
    if not (fields := syntax.read_fields(stream)):
        return base.copy()
    detail, survey = syntax.parameters_of(fields), Survey.of(base, work.stage(0, 0.3))
    luma, others = strengths(detail, survey)
    energy, top = survey.energies[:3].sum(axis=(0, 1)), np.iinfo(base.dtype).max
    to_codes = (np.linalg.inv(opponent(base.shape[2])) * (top / 255)).astype(np.float32)
    out = base.copy()

    def paint(corner: Corner) -> None:
        used = ~_around(detail.clean, corner)[1:-1, 1:-1]
        if not used.any():
            return
        planes = bands.planes_at(base, corner)
        rough = _roughened(planes[0], _white(seed, 0, corner), corner, luma, energy)
        sharp = _sharpened(rough, _amounts(others[0], corner, 1, MOST_GAIN))
        changes = [sharp[_UNRIMMED] - planes[0][INSIDE]]
        for plane in range(1, len(planes)):
            noise = bands.filtered(_white(seed, plane, corner), _unit_filters()[1])[INSIDE]
            chroma_strengths = others[2 * plane - 1 : 2 * plane + 1]
            amounts = _amounts(chroma_strengths, corner, NOISE_UNIT, MOST_NOISE)[_UNRIMMED]
            changes.append((noise * amounts).sum(axis=0))
        change = np.array(changes) * used.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)
        part = out[corner[0] : corner[0] + TILE, corner[1] : corner[1] + TILE]
        change = np.moveaxis(np.tensordot(to_codes, change, 1), 0, 2)
        part[:] = np.clip(np.round(part + change[: part.shape[0], : part.shape[1]]), 0, top)

    work.stage(0.3, 1).map(paint, bands.corners(base.shape), report=True)
    return out
