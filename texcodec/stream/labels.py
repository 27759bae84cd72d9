"""A map of small whole numbers, each coded against its neighbours to the left and above."""

from collections import defaultdict

import construct as c
import numpy as np

from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import Field, Fields, Uniform, read, write
from texcodec.stream.rangecoder import ONE, Coder

MOST_LABELS = 253
"""The largest label."""
BLOCK = 16
"""The side, in pixels, of the square that one label stands for."""


def grid_of(shape: tuple[int, ...]) -> tuple[int, int]:
    """The rows and columns of blocks in an image of `shape`."""
    return -(-shape[0] // BLOCK), -(-shape[1] // BLOCK)


def enlarged(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Repeat each block's value over its pixels, for an image of `shape`."""
    return blocks.repeat(BLOCK, 0).repeat(BLOCK, 1)[: shape[0], : shape[1]]


class _Labels(Field):
    def code(self, coder: Coder, value: np.ndarray | None, context: Fields) -> np.ndarray:
        if value is None:
            value = np.zeros(grid_of((context._params.height, context._params.width)), np.uint8)
            context._params.meter.count_values(value.size)
        return _code(coder, value, context.top)


LABEL_MAP = c.Struct("top" / Uniform(MOST_LABELS + 1), "labels" / _Labels())


def pack_labels(labels: np.ndarray) -> bytes:
    """The bytes of a (rows, columns) map of labels."""
    header = Header("photo", BLOCK * labels.shape[1], BLOCK * labels.shape[0], 1, "uint8")
    return write(LABEL_MAP, {"top": labels.max(), "labels": labels}, header)


def unpack_labels(data: bytes, size: tuple[int, int]) -> np.ndarray:
    """The (rows, columns) labels in `data`, for an image of this width and height."""
    return read(LABEL_MAP, data, Stream(Header("photo", *size, 1, "uint8"), (data,))).labels


def _code(coder: Coder, labels: np.ndarray, top: int) -> np.ndarray:
    """Write (rows, columns) labels of which `top` is the largest, or read as many."""
    counts: dict[tuple[int, ...], list[int]] = defaultdict(lambda: [1, 1])

    def decide(value: bool, *context: int) -> int:
        tally = counts[context]
        bit = coder.bit(value, min(max(ONE * tally[1] // sum(tally), 32), ONE - 32))
        tally[bit] += 2
        return bit

    if top == 0:
        return np.zeros(labels.shape, np.uint8)
    width = labels.shape[1]
    rows, recent = [[0] * (width + 2)], [0] * (width + 2)
    for line in labels.tolist():
        above, row = rows[-1], [0] * (width + 2)
        for x, value in enumerate(line, 1):
            near = row[x - 1], above[x], above[x + 1], above[x - 1]
            if decide(value > 0, -1, *(label > 0 for label in near)):
                guesses = [label for label in dict.fromkeys((*near, recent[x], recent[0])) if label]
                for rank, guess in enumerate(guesses):
                    if decide(value == guess, rank, near.count(guess), len(guesses) > 1):
                        row[x] = guess
                        break
                else:
                    row[x] = 1 + coder.uniform(value - 1, top)
                recent[x] = recent[0] = row[x]
        rows.append(row)
    return np.array(rows, np.uint8)[1:, 1:-1]
