"""The learned tables: starting weights, and the start of the context model.

`tools/learn_filters.py` makes them. docs/filters.md gives their layout.
"""

import io
from functools import cache
from importlib.resources import files

import numpy as np

from texcodec.models.filters.parameters import Weights, matrix_shapes, unflattened

Array = np.ndarray
FILE = "filters_3.npz"
STARTS = 8
"""Sets of starting weights, for each width."""
SLOTS = {8: 3, 12: 8}
"""By width, the kinds of plane that have starting weights of their own.

They are brightness and two hues, then a normal's x and y, height, roughness and occlusion.
"""
START_ONE = 64
"""The value of a starting weight that stands for 1."""


def file_bytes() -> bytes:
    return (files(__package__) / FILE).read_bytes()


@cache
def learned() -> dict[str, Array]:
    with np.load(io.BytesIO(file_bytes())) as arrays:
        tables = dict(arrays)
    for table in tables.values():
        table.flags.writeable = False
    return tables


def for_slots(start: Weights, slots: list[int]) -> Weights:
    """A set's matrices for planes of these kinds. A kind past the last starts at zero."""
    count = len(start["leave"])
    known = np.array(slots, int)[:, None] == np.arange(count)
    enter, chosen = start["enter"], known.astype(start["enter"].dtype)
    columns = enter[:, :count] @ chosen.T, enter[:, count : 2 * count] @ chosen.T
    enter = np.hstack([*columns, enter[:, 2 * count :]])
    return start | {"enter": enter, "leave": chosen @ start["leave"]}


def starts(width: int) -> Array:
    """A row for each set. After the narrow network's come those of a detail layer's octaves."""
    names = ("start8", "detail") if width == 8 else ("start12",)
    return np.vstack([learned()[name] for name in names])


def start_weights(width: int, start: int, slots: list[int]) -> Weights:
    """The int32 matrices of one set, in units of `START_ONE`."""
    values = starts(width)[start].astype(np.int32)
    return for_slots(unflattened(values, matrix_shapes(SLOTS[width], width)), slots)
