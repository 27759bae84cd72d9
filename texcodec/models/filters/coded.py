"""The range-coded fields that only `filters` has: wavelet bands, step maps and weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.filters import packets
from texcodec.models.filters.parameters import Weights, matrix_shapes, octave_shape
from texcodec.models.filters.tables import learned
from texcodec.stream.fields import Expression, Field, Fields, evaluated
from texcodec.stream.rangecoder import POSITION, Coder

Array = np.ndarray
Bands = list[list[list[list[Array]]]]
"""By plane and by level from the coarsest, the packets of each of the three orientations."""

_MARGINS = 24
"""The most that the margins of a band's packets add to its side. In a thin strip they are most."""
_NONE = np.zeros((1, 1), np.uint8)
"""The activity of a band that is not there."""
_NO_PACKET = np.zeros((1, 1), np.int16)
_MATRIX_KINDS = {"enter": 0, "carry": 2, "spread": 4, "mix": 6, "leave": 1}
"""The kind of packet as which each matrix is coded."""


@dataclass(frozen=True)
class Unrounded:
    """Bands to write, in 256ths of a step. The coder rounds them, as `contexts` explains."""

    bands: Sequence[Sequence[list[list[Array]]]]
    """As `Bands`. Each level is asked for once."""
    rate_weight: int


class _Packets:
    """Codes packets one after another, with one adapting table."""

    def __init__(self, coder: Coder, table: Array, rate_weight: int = 0) -> None:
        self._coder, self._table, self._rate_weight = coder, table, rate_weight

    def code(
        self,
        shape: Shape,
        unrounded: Array | None,
        activity: Array,
        place: tuple[int, int, int, int],
        related: tuple[Array, ...] = (_NONE,) * 4,
        earlier: tuple[Array, ...] = (_NO_PACKET,) * 2,
    ) -> Array:
        """Return the packet with its margin."""
        from texcodec.models.filters import contexts  # which imports Numba

        coder, margins = self._coder, 2 * contexts.MARGIN
        values = np.zeros((1, 1), np.int32) if unrounded is None else unrounded.reshape(shape)
        while True:  # a writer that runs out of room starts the packet again
            packet = np.zeros((shape[0] + margins, shape[1] + margins), np.int16)
            state, table, spread = np.array(coder.state), self._table.copy(), activity.copy()
            buffer = np.frombuffer(coder.buffer, np.uint8)
            contexts.code_packet(
                *(state, buffer, table, packet, spread, related, earlier, place),
                np.ascontiguousarray(values, np.int32),
                self._rate_weight,
                contexts.new_scratch(shape[1]),
            )
            if coder.reading or state[POSITION] <= len(buffer):
                coder.state, self._table[:], activity[:] = state.tolist(), table, spread
                coder.check_overrun()
                return packet
            coder.reserve(int(state[POSITION]))


def _inside(packet: Array, shape: Shape) -> Array:
    margin = (len(packet) - shape[0]) // 2
    return packet[margin:-margin, margin:-margin]


class WaveletBands(Field):
    """The integers of a pyramid of this `shape`. Its `planes` and `splits` come before it."""

    def __init__(self, shape: Expression) -> None:
        super().__init__()
        self._shape = shape

    def code(self, coder: Coder, value: Unrounded | None, context: Fields) -> Bands:
        shape, depths = evaluated(self._shape, context), [p["depth"] for p in context.planes]
        if coder.reading:
            _check_size(shape, depths, context._params.meter.limits)
        bands = code_bands(coder, learned()["bands"].copy(), shape, depths, context.splits, value)
        coder.check_overrun()
        return bands


def _check_size(shape: Shape, depths: list[int], limits: Any) -> None:
    levels = (max(shape) - 1).bit_length()
    bands = (octave_shape(shape, levels - level) for depth in depths for level in range(depth))
    values = sum(3 * (height + _MARGINS) * (width + _MARGINS) for height, width in bands)
    limits.check("synthesis_bytes", 6 * values, f"a layout of {values} coefficients")


def code_bands(
    coder: Coder,
    table: Array,
    shape: Shape,
    depths: list[int],
    splits: list[list[int]],
    value: Unrounded | None,
) -> Bands:
    """Code each level, from the coarsest; in it each plane that is so deep; in that each band."""
    writer = _Packets(coder, table, value.rate_weight if value else 0)
    bands: Bands = [[] for _ in depths]
    levels, parents = (max(shape) - 1).bit_length(), dict[tuple[int, int], Array]()
    for depth, level_splits in enumerate(splits):
        octave = levels - 1 - depth
        band, present = (
            octave_shape(shape, octave + 1),
            [p for p, d in enumerate(depths) if d > depth],
        )
        activities, coded = dict[tuple[int, int], Array](), dict[tuple[int, int, int], Array]()
        for plane, before in zip(present, [-1, *present], strict=False):
            bands[plane].append([])
            given = value.bands[plane][depth] if value else None
            for orientation, count in enumerate([*level_splits, 0]):
                activity = activities[plane, orientation] = np.zeros(band, np.uint8)
                siblings = [activities[plane, k] if k < orientation else _NONE for k in (0, 1)]
                lead = activities[present[0], orientation] if before >= 0 else _NONE
                related = parents.get((plane, orientation), _NONE), *siblings, lead
                axis, parts = packets.long_axis(orientation), []
                for index, size in enumerate(packets.shapes(band, orientation, count)):
                    halved = packets.halvings(count)[index]
                    place = 2 * orientation + (index > 0), plane, halved * (1 - axis), halved * axis
                    earlier = tuple(
                        coded.get((other, orientation, index), _NO_PACKET)
                        for other in (present[0], before)
                    )
                    values = given[orientation][index] if given else None
                    packet = writer.code(size, values, activity, place, related, earlier)
                    coded[plane, orientation, index] = packet
                    parts.append(_inside(packet, size))
                bands[plane][depth].append(parts)
        parents = activities
    return bands


class StepMaps(Field):
    """`count` grids of this `shape`, each as a packet. Its values are differences along a row."""

    def __init__(self, count: Expression, shape: Expression) -> None:
        super().__init__()
        self._count, self._shape = count, shape

    def code(self, coder: Coder, value: list[Array] | None, context: Fields) -> list[Array]:
        count, shape = evaluated(self._count, context), evaluated(self._shape, context)
        if coder.reading:
            size = count * (shape[0] + _MARGINS) * (shape[1] + _MARGINS)
            context._params.meter.limits.check("synthesis_bytes", 32 * size, f"{size} blocks")
        writer, grids = _Packets(coder, learned()["bands"].copy()), []
        for group in range(count):
            values = None if value is None else 256 * np.asarray(value[group])
            packet = writer.code(shape, values, np.zeros(shape, np.uint8), (0, 0, 0, 0))
            grids.append(_inside(packet, shape))
        return grids


class WeightChanges(Field):
    """For each octave, the steps by which each weight differs from its start."""

    def __init__(self, planes: Expression, width: Expression, octaves: Expression) -> None:
        super().__init__()
        self._sizes = planes, width, octaves

    def code(self, coder: Coder, value: list[Weights] | None, context: Fields) -> list[Weights]:
        planes, width, octaves = (evaluated(size, context) for size in self._sizes)
        return code_weights(coder, learned()["weights"].copy(), planes, width, octaves, value)


def code_weights(
    coder: Coder, table: Array, planes: int, width: int, octaves: int, value: list[Weights] | None
) -> list[Weights]:
    """Code each matrix as a packet of its own, the finest octave first."""
    writer, changes = _Packets(coder, table), list[Weights]()
    for octave in range(octaves):
        changes.append({})
        for name, shape in matrix_shapes(planes, width, octave == octaves - 1).items():
            place = _MATRIX_KINDS[name.rstrip("01")], octave, 0, 0
            values = 256 * value[octave][name] if value else None
            packet = writer.code(shape, values, np.zeros(shape, np.uint8), place)
            changes[-1][name] = _inside(packet, shape).astype(np.int32)
    return changes
