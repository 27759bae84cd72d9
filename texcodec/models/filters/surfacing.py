"""A `filters` texture as the planner of its surface takes it."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.filters.parameters import Channels, Wraps
from texcodec.models.filters.pattern import waves_of
from texcodec.surface.planning.planner import Planner
from texcodec.surface.planning.source import Source


def planner_of(
    shape: Shape,
    wraps: Wraps,
    channels: Channels,
    phases: Sequence[np.ndarray],
    octave: Callable[[int], Iterable[np.ndarray]],
    lit: bool,
) -> Planner:
    """`phases` are those of each pattern. The rest is as in `Source`."""
    numbers = np.arange(len(channels.offsets))
    in_palette, in_normal = np.zeros((2, len(numbers)), bool)
    for palette in channels.palettes:
        in_palette[palette.first :][: palette.colours.shape[1]] = True
    for z in channels.unit_z:
        in_normal[z - 2 : z] = True
    mixed = np.delete(numbers, channels.unit_z)  # a normal's z says nothing of its own
    source = Source(
        shape=shape,
        wraps=wraps,
        octave=octave,
        mixing=(channels.mixing / 2.0 ** channels.shifts[:, None] / 257)[mixed],
        offsets=channels.offsets[mixed] / 257,
        in_palette=in_palette[mixed],
        in_normal=in_normal[mixed],
        has_labels=any(palette.colours.shape[1] > 1 for palette in channels.palettes),
        waves=waves_of(phases, shape),
        is_woven=len(phases) > 1,
        lit=lit,
    )
    return Planner(source)
