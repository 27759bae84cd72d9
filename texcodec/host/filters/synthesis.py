"""A detail layer put onto its base: by the C decoder, or else by the reference."""

import numpy as np

from texcodec.host.filters import base as bases
from texcodec.host.filters import syntax
from texcodec.models.filters import native, reference
from texcodec.models.filters.opening import codes_of
from texcodec.stream.container import Stream
from texcodec.stream.labels import BLOCK, enlarged
from texcodec.work import Work

_TILE = 16 * BLOCK
"""The side of the squares that the reference grows."""


def by_reference(stream: Stream, base: np.ndarray, seed: int, work: Work) -> np.ndarray:
    out = base.copy()
    if not (fields := syntax.read_fields(stream)):
        return out
    layer, peak = syntax.parameters_of(fields, stream.header), int(np.iinfo(base.dtype).max)
    filters = bases.filters_of(
        bases.pyramid_of(bases.planes_of(base)), layer.amount, layer.octaves, peak
    )
    decoder, is_pure = (
        reference.Decoder(filters, seed),
        ~base.any(axis=2) | (base == peak).all(axis=2),
    )
    used = ~(enlarged(layer.clean, base.shape) | is_pure)[..., None]

    def paint(corner: tuple[int, ...]) -> None:
        box = tuple(slice(_TILE * at, _TILE * (at + 1)) for at in corner)
        rows, columns = (np.arange(side)[own] for side, own in zip(base.shape, box, strict=False))
        np.copyto(out[box], codes_of(decoder.values(0, rows, columns), peak), where=used[box])

    work.map(paint, np.ndindex(*(-(-side // _TILE) for side in base.shape[:2])), report=True)
    return out


def add_detail(stream: Stream, base: np.ndarray, seed: int, work: Work) -> np.ndarray:
    """Return `base` with the detail added: (h, w, 1 or 3) code values of the stream's size."""
    if not native.available():
        return by_reference(stream, base, seed % 2**32, work)
    out = np.array(base, order="C")
    decoder = native.Decoder(stream.data, stream.meter.limits, base=out, seed=seed % 2**32)
    decoder.write((0, 0, 0, *base.shape[:2]), ((0, 8 * out.itemsize, out),), work)
    return out
