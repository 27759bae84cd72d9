"""The fields of a detail layer. See docs/filters.md."""

from dataclasses import dataclass

import construct as c
import numpy as np

from texcodec.errors import damaged
from texcodec.models.filters import syntax, tables
from texcodec.models.filters.parameters import WIDTHS, Octave, Pyramid, Weights, matrix_shapes
from texcodec.stream import container
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import HEADER, Bit, Field, Fields, Number, Uniform, read
from texcodec.stream.labels import grid_of
from texcodec.stream.rangecoder import ONE, Coder

OCTAVES = 4
WIDTH = WIDTHS[0]
SHORTEST_SIDE = 16
STARTS = list(range(tables.STARTS, tables.STARTS + OCTAVES))
PLANE_GAINS = np.array([48, 60, 60])
"""The indices of the gains on brightness and on the two hues."""
LARGEST_CHANGE = 63
_MEMORY = 256
"""Counts are halved past this sum, so that a chance follows what came lately."""


class _Tallies:
    """Codes bits, each by those that came before it in the same context."""

    def __init__(self, coder: Coder, contexts: int) -> None:
        self._coder, self._counts = coder, [[1, 1] for _ in range(contexts)]

    def bit(self, value: int, context: int) -> int:
        counts = self._counts[context]
        bit = self._coder.bit(value, ONE * counts[1] // (counts[0] + counts[1]))
        counts[bit] += 2
        if counts[0] + counts[1] > _MEMORY:
            counts[:] = (counts[0] + 1) // 2, (counts[1] + 1) // 2
        return bit


class _Blocks(Field):
    """A flag for each block, in the context of four neighbours."""

    def code(self, coder: Coder, value: np.ndarray | None, context: Fields) -> np.ndarray:
        if value is None:
            value = np.zeros(grid_of(syntax.shape_of(context)), bool)
            context._params.meter.count_values(value.size)
        tallies, rows = _Tallies(coder, 16), [[0] * (value.shape[1] + 2)]
        for line in value.tolist():
            above, row = rows[-1], [0] * len(rows[0])
            for x, flag in enumerate(line, 1):
                row[x] = tallies.bit(
                    flag, row[x - 1] + 2 * above[x - 1] + 4 * above[x] + 8 * above[x + 1]
                )
            rows.append(row)
        return np.array(rows, bool)[1:, 1:-1]


class _Changes(Field):
    """For each octave, the steps by which each weight differs from its start.

    Most are zero, which the tables of a texture's changes do not expect.
    """

    def code(self, coder: Coder, value: list[Weights] | None, context: Fields) -> list[Weights]:
        tallies, changes = _Tallies(coder, 5), list[Weights]()
        for octave in range(OCTAVES):
            changes.append({})
            shapes = matrix_shapes(context._params.channels, WIDTH, octave == OCTAVES - 1)
            for name, (rows, columns) in shapes.items():
                own = value[octave][name].ravel().tolist() if value else [0] * (rows * columns)
                for at, wanted in enumerate(own):
                    around = bool(at % columns and own[at - 1]) + bool(
                        at >= columns and own[at - columns]
                    )
                    size = 0
                    while size < LARGEST_CHANGE and tallies.bit(
                        abs(wanted) > size, 3 + (size > 1) if size else around
                    ):
                        size += 1
                    own[at] = -size if size and coder.bit(wanted < 0) else size
                changes[-1][name] = np.array(own, np.int32).reshape(rows, columns)
        return changes


CHANGES = _Changes()
PAYLOAD = c.Struct(
    "depths" / syntax.depths_field("amount", 1, syntax.shape_of),
    "has_clean" / Bit(),
    "clean" / c.If(c.this.has_clean, _Blocks()),
    "weight_step" / Uniform(syntax.LARGEST_WEIGHT_STEP, 1),
    "band_gains" / Number()[HEADER.channels][OCTAVES],
    "detail_gains" / Number()[HEADER.channels][OCTAVES],
    "changes" / CHANGES,
    "amount" / syntax.pyramid_field(c.this.depths, syntax.shape_of),
)


@dataclass(frozen=True)
class Layer:
    octaves: tuple[Octave, ...]
    amount: Pyramid
    clean: np.ndarray
    """(rows, columns), true at the blocks that are left exactly as they are."""


def read_fields(stream: Stream) -> Fields:
    """A layer whose part is empty has no fields, and changes nothing."""
    container.expect_parts(stream, 1)
    if stream.header.channels not in (1, 3) or min(stream.header.size) < SHORTEST_SIDE:
        raise damaged("a detail layer is grey or in colour, and at least 16x16")
    return read(PAYLOAD, stream.parts[0], stream) if stream.parts[0] else c.Container()


def parameters_of(fields: Fields, header: Header) -> Layer:
    shape, planes = (header.height, header.width), header.channels
    fixed = {"width": WIDTH, "slots": list(range(planes)), "starts": STARTS}
    plane_gains = PLANE_GAINS[:planes] - syntax.USUAL_GAIN
    return Layer(
        syntax.octaves_of({**fields, **fixed, "plane_gains": plane_gains}),
        syntax.pyramid_of(fields["amount"], shape),
        fields["clean"] if fields["has_clean"] else np.zeros(grid_of(shape), bool),
    )
