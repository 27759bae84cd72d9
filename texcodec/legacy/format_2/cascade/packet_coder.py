"""Wavelet packets, through the context model of `adaptive`. See docs/older_formats.md."""

from collections.abc import Sequence

import numpy as np

from texcodec.datatypes import Shape
from texcodec.legacy.format_2.cascade.packets import Band
from texcodec.legacy.format_2.cascade.packets import bands as bands_of
from texcodec.stream import coefficients
from texcodec.stream.coefficients import Unrounded, code_one_band, starting_weights
from texcodec.stream.fields import Expression, Field, Fields, evaluated
from texcodec.stream.rangecoder import Coder

TABLE = coefficients.TABLE.with_name("contexts_2.npz")
"""The context model's starting weights, made by tools/learn_contexts.py."""
CLASSES = 8
"""Sets of weights: four for unsplit bands, by orientation, and two for each of the orientations
1 and 2 when split: for the lowest packet and for the others."""
_LEAST_CODED = 170
"""256ths of a step. A packet with no larger value is left out."""

Packets = list[np.ndarray]
"""The packets of one band, the lowest frequencies first."""


def _on_grid(values: np.ndarray, shape: Shape) -> np.ndarray:
    """Resize to `shape`: repeat along a short axis, and keep peak magnitudes along a long one."""
    for axis, side in enumerate(shape):
        if (length := values.shape[axis]) < side:
            values = values.repeat(side // length, axis)
        elif length > side:
            values = np.maximum.reduceat(np.abs(values), np.arange(0, length, length // side), axis)
    return values


def _context(packets: Packets, shape: Shape) -> np.ndarray | None:
    """Another band on a packet's grid. Only one that is not split keeps its signs."""
    used = [_on_grid(values, shape) for values in packets if values.any()]
    if len(packets) == 1 or not used:
        return used[0] if used else None
    return np.maximum.reduce([np.abs(values) for values in used])


def code_packets(
    coder: Coder,
    bands: Sequence[Band],
    planes: int,
    unrounded: Sequence[Sequence[Packets]] | None = None,
    rate_weight: int = 0,
    weights: np.ndarray | None = None,
) -> list[list[Packets]]:
    """Write `unrounded` packets, by plane and band, or read as many; return the integers.

    `unrounded` is in 256ths of a step.
    `rate_weight` is the squared error, in 256ths of a squared step, that one bit is worth.
    `weights` stands in for the learned table, and is adapted to the picture in place.
    """
    weights = starting_weights(TABLE).copy() if weights is None else weights
    out: list[list[Packets]] = []
    for plane in range(planes):
        out.append(coded_bands := [])
        to_write = unrounded[plane] if unrounded else [[] for _ in bands]
        significant = [
            [np.abs(values).max() > _LEAST_CODED for values in band] for band in to_write
        ]
        count = max((index + 1 for index, flags in enumerate(significant) if any(flags)), default=0)
        count = coder.uniform(count, len(bands) + 1)
        for index, band in enumerate(bands):
            if index >= count or not coder.bit(any(significant[index])):
                coded_bands.append([np.zeros(band.shape, np.int32)])
                continue
            splits = coder.uniform(len(to_write[index]) - 1, band.most_splits + 1)
            packets: Packets = []
            for rank, shape in enumerate(band.packet_shapes(splits)):
                if splits and not coder.bit(bool(unrounded) and significant[index][rank]):
                    packets.append(np.zeros(shape, np.int32))
                    continue
                first = coded_bands[index - band.orientation + 1] if band.orientation > 1 else []
                second = coded_bands[-1] if band.orientation == 3 else packets[-1:]
                lead = out[0][index] if plane else []
                parent = coded_bands[index - 3] if index > 3 else []
                lead = lead[rank : rank + 1] if len(lead) == splits + 1 else lead
                related = [_context(other, shape) for other in (parent, first, second, lead)]
                kind = 2 + 2 * band.orientation + (rank > 0) if splits else band.orientation
                values = to_write[index][rank] if unrounded else np.zeros(shape, np.int64)
                chosen = weights[min(plane, 1), kind]
                packets.append(code_one_band(coder, chosen, values, related, rate_weight))
            coded_bands.append(packets)
    return out


class PacketPlanes(Field):
    """By plane and band, the packets of a picture of `shape`. A writer may give `Unrounded`."""

    def __init__(self, shape: Expression, planes: Expression) -> None:
        super().__init__()
        self._shape, self._planes = shape, planes

    def code(
        self, coder: Coder, value: Unrounded | list | None, context: Fields
    ) -> list[list[Packets]]:
        shape, planes = evaluated(self._shape, context), evaluated(self._planes, context)
        if value is None:
            context._params.meter.count_values(planes * shape[0] * shape[1])
            return code_packets(coder, bands_of(shape), planes)
        if not isinstance(value, Unrounded):
            scaled = [[[256 * packet for packet in band] for band in plane] for plane in value]
            value = Unrounded(scaled, 0)
        return code_packets(coder, bands_of(shape), planes, value.values, value.rate_weight)
