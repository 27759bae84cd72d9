"""A band as packets: split again along its lines, so that a long edge takes few coefficients.

Released streams depend on every rounding here.
"""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.filters.arithmetic import REACH, merged, saturated
from texcodec.models.filters.parameters import StepMap, magnitude

Array = np.ndarray
STEPS = range(240)
"""The indices of a quantiser step; see `magnitude`."""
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


def steps(
    index: int,
    band: Shape,
    orientation: int,
    splits: int,
    step_map: StepMap | None = None,
    octave: int = 0,
) -> list[int | Array]:
    """Each packet's quantiser step, from the index of the band's. With a map, it is an array."""
    found, axis = list[int | Array](), long_axis(orientation)
    for count, shape in zip(halvings(splits), shapes(band, orientation, splits), strict=True):
        own = index - STEPS_PER_SPLIT * count
        if step_map and (added := step_map.added(octave)).any():
            sizes = magnitude(np.clip(own + added, 0, STEPS[-1])).astype(np.int32)
            found.append(step_map.spread(sizes, octave, shape, (count * (1 - axis), count * axis)))
        else:
            found.append(magnitude(max(own, 0)))
    return found


def joined(packets: list[Array], band: Shape, orientation: int, sizes: list[int | Array]) -> Array:
    """The int16 coefficients of a band, from its packets' integers and their `steps`."""
    axis, around = long_axis(orientation), ((0, 0), (REACH, REACH))
    low, *highs = (
        saturated(packet.astype(np.int32) * size).swapaxes(axis, 1)
        for packet, size in zip(packets, sizes, strict=True)
    )
    for high in highs:
        low = merged(np.pad(low[:, : high.shape[1]], around, "edge"), np.pad(high, around))
    return low[:, : band[axis]].swapaxes(axis, 1).astype(np.int16)
