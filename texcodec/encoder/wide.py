"""Features too wide for a model's pyramid: a second, much coarser texture under the first."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Sample
from texcodec.models.common import choosing
from texcodec.numerics import noise
from texcodec.signal import laplacian
from texcodec.stream.nested import WIDE_SCALES

_COARSE_SIDE = 192
"""Pixels. The coarse layer is reduced until it fits this, if its shorter side allows."""
_SMALLEST_SCALE = 4
"""It is reduced by at least two to this power, again if its shorter side allows."""
_PROBES = 3
"""The square of this many pixels are drawn from each block to estimate its mean."""
_NOTICEABLE = 0.22
"""The least share of the RMS contrast in wide features for which a coarse layer is made."""
_REACH = 7
"""The models see waves up to about two to this power of pixels long."""


@dataclass(frozen=True)
class Split:
    """A source as pieces of detail and, if it has wide features, a layer reduced by 2**scale."""

    pieces: list[Sample]
    """Well spread over the source; without the wide features, if there is a `coarse`."""
    coarse: Sample | None = None
    scale: int = 0
    mean: tuple[int, ...] = ()


def _shrunk(sample: Sample, scale: int) -> Sample:
    """Reduce by 2**scale from a few pixels of each block, so that a large source costs no more."""
    factor = 1 << scale
    shape = sample.shape[0] >> scale, sample.shape[1] >> scale
    draws = noise.integers(0, 2, _PROBES**2, *shape) % factor
    rows, columns = draws + factor * np.indices(shape)[:, None]
    weights = np.ones(rows.shape, bool) if sample.mask is None else sample.mask[rows, columns]
    total = (sample.pixels[rows, columns] * weights[..., None]).sum(axis=0, dtype=np.float32)
    known = weights.sum(axis=0) > 0
    mean = laplacian.spread(total / np.maximum(weights.sum(axis=0), 1)[..., None], known)
    blurred = np.round(laplacian.blur(mean)).astype(sample.pixels.dtype)
    return Sample(blurred, known).crop(0, 0, *shape)


def split(sample: Sample, allowed: bool = True) -> Split:
    """Choose pieces of `sample`, and take its wide features out of them if that is `allowed`."""
    boxes = choosing.spread_boxes(sample)
    pieces = [sample.crop(*box) for box in boxes]
    scale = max(_SMALLEST_SCALE, ((max(sample.shape) - 1) // _COARSE_SIDE).bit_length())
    scale = min(scale, min(sample.shape).bit_length() - 5)
    if not allowed or len(boxes) == 1 or scale not in WIDE_SCALES:
        return Split(pieces)
    coarse = _shrunk(sample, scale)
    if coarse.count < 128:
        return Split(pieces)
    low = coarse.pixels.astype(np.float32)
    widest = laplacian.smooth(low, max(0, _REACH - 2 - scale))
    within = np.mean([piece.values[::7].var(axis=0).sum() for piece in pieces])
    if widest.var(axis=(0, 1)).sum() < _NOTICEABLE**2 * within + 1:
        return Split(pieces)
    mean = np.round(coarse.values.mean(axis=0))
    flattened = []
    for (top, left, height, width), piece in zip(boxes, pieces, strict=True):
        under = low
        for start, side in ((top, height), (left, width)):
            middles = (np.arange(start, start + side) + 0.5) / 2**scale - 0.5
            at = np.clip(middles, 0, len(under) - 1.001)
            share = (at % 1).astype(np.float32)[:, None, None]
            under = (
                under[at.astype(int)] * (1 - share) + under[at.astype(int) + 1] * share
            ).swapaxes(0, 1)
        pixels = np.clip(piece.pixels - under + np.float32(mean + 0.5), 0, sample.peak)
        flattened.append(Sample(pixels.astype(sample.pixels.dtype), piece.mask))
    return Split(flattened, coarse, scale, tuple(mean.astype(int).tolist()))
