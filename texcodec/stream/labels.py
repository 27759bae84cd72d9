"""A map of small whole numbers, each coded against its neighbours to the left and above."""

from collections import defaultdict

import numpy as np

from texcodec.stream.rangecoder import ONE, Coder

MOST_LABELS = 253


def pack_labels(labels: np.ndarray) -> bytes:
    coder = Coder()
    _code(coder, labels)
    return coder.finish()


def unpack_labels(data: bytes, shape: tuple[int, int]) -> np.ndarray:
    return _code(Coder(data), np.zeros(shape, np.uint8))


def _code(coder: Coder, given: np.ndarray) -> np.ndarray:
    """Write (rows, columns) labels, or read as many."""
    top = coder.uniform(int(given.max()), MOST_LABELS + 1)
    counts: dict[tuple[int, ...], list[int]] = defaultdict(lambda: [1, 1])

    def decide(value: bool, *context: int) -> int:
        seen = counts[context]
        bit = coder.bit(value, min(max(ONE * seen[1] // sum(seen), 32), ONE - 32))
        seen[bit] += 2
        return bit

    if top == 0:
        return np.zeros(given.shape, np.uint8)
    width = given.shape[1]
    rows, recent = [[0] * (width + 2)], [0] * (width + 2)
    for wanted in given.tolist():
        above, row = rows[-1], [0] * (width + 2)
        for x, value in enumerate(wanted, 1):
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
