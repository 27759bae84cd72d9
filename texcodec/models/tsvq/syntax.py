"""The fields of a `tsvq` payload of format 2."""

from collections.abc import Collection

import construct as c
import numpy as np

from texcodec.errors import damaged
from texcodec.models.common.grain import GRAIN, GRAIN_LEVELS
from texcodec.models.common.picture_syntax import PICTURE, picture_of
from texcodec.models.tsvq.parameters import DEEPEST, MOST_WORDS, Codebook, Codebooks
from texcodec.stream import container
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import Field, Fields, OneOf, Require, Uniform, read
from texcodec.stream.rangecoder import Coder


class _Tree(Field):
    """The nodes that are split, breadth first. The children of node n are 2n and 2n + 1."""

    def code(self, coder: Coder, value: Collection[int] | None, context: Fields) -> list[int]:
        split, waiting = list[int](), [1]
        for node in waiting:
            if coder.bit(node in (value or ())):
                too_deep = node.bit_length() >= DEEPEST
                if len(split) + 1 >= MOST_WORDS or too_deep:
                    raise damaged("a codebook is too large")
                split.append(node)
                waiting += [2 * node, 2 * node + 1]
        return split


TREE = _Tree()
_CODEBOOK = c.Struct(
    "tree" / TREE,
    "rows" / Uniform(c.this._.picture.height)[c.len_(c.this.tree) + 1],
    "columns" / Uniform(c.this._.picture.width)[c.len_(c.this.tree) + 1],
)
CODEBOOKS = c.Struct(
    "picture" / PICTURE,
    Require(c.this.picture.levels >= GRAIN_LEVELS, "its pyramid has too few levels"),
    "grain" / GRAIN,
    "side" / OneOf((3, 5, 7, 9)),
    "levels" / Uniform(5, least=1),
    "codebooks" / _CODEBOOK[c.this.levels],
)


def read_fields(stream: Stream) -> Fields:
    container.expect_parts(stream, 1)
    return read(CODEBOOKS, stream.parts[0], stream)


def parameters_of(fields: Fields, header: Header) -> Codebooks:
    levels = tuple(
        Codebook(tuple(level.tree), np.column_stack([level.rows, level.columns]))
        for level in fields.codebooks
    )
    picture = picture_of(fields.picture, header.peak)
    return Codebooks(picture, fields.side, levels, tuple(fields.grain))
