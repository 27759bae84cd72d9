"""A band as packets: split again along its lines, so that a long edge takes few coefficients.

Released streams depend on every rounding here.
"""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.filters.arithmetic import REACH, merged, saturated
from texcodec.models.filters.parameters import magnitude

Array = np.ndarray
MOST_SPLITS = 5
STEPS_PER_SPLIT = 8
"""A split halves the number of values, so their step falls by half an octave."""


def long_axis(orientation: int) -> int:
    """The axis along which a band's lines run: down if it is high across, and else across."""
    return int(orientation > 0)


def halvings(splits: int) -> list[int]:
    """How often each packet's long side is halved: the low packet's, then the high ones'."""
    return [splits, *range(splits, 0, -1)]


def shapes(band: Shape, orientation: int, splits: int) -> list[Shape]:
    axis = long_axis(orientation)
    return [
        (-(-band[0] >> count * (1 - axis)), -(-band[1] >> count * axis))
        for count in halvings(splits)
    ]


def steps(step: int, splits: int) -> list[int]:
    """Each packet's quantiser step, from the index of the band's."""
    return [magnitude(max(step - STEPS_PER_SPLIT * count, 0)) for count in halvings(splits)]


def joined(packets: list[Array], band: Shape, orientation: int, step: int) -> Array:
    """The int16 coefficients of a band, from its packets' integers."""
    axis, around = long_axis(orientation), ((0, 0), (REACH, REACH))
    low, *highs = (
        saturated(packet.astype(np.int32) * size).swapaxes(axis, 1)
        for packet, size in zip(packets, steps(step, len(packets) - 1), strict=True)
    )
    for high in highs:
        low = merged(np.pad(low[:, : high.shape[1]], around, "edge"), np.pad(high, around))
    return low[:, : band[axis]].swapaxes(axis, 1).astype(np.int16)
