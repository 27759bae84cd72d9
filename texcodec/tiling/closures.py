"""The closures that make an output tile, and the warning where there are none."""

from collections.abc import Sequence

import numpy as np

from texcodec.tiling.order import Closure, Order
from texcodec.tiling.view import View, warn_of_no_tiling


def closures_of(order: Order, view: View, axes: Sequence[int] = (0, 1)) -> list[Closure | None]:
    """The closure that makes each axis tile; None where the output is a crop of an endless plane.

    It warns if the pattern cannot tile at the size asked for. Only `axes` are looked at.
    """
    if view.shape is None:
        return [None, None]
    results = [
        order.closure(axis, side) if axis in axes else (Closure(0, side), side)
        for axis, side in enumerate(view.shape)
    ]
    under_a_cell = np.less(view.shape, order.periods) & (not view.tileable)
    if any(
        closure is None and not small
        for (closure, _), small in zip(results, under_a_cell, strict=True)
    ):
        assert view.output
        height, width = (
            max(1, round(nearest * scale))
            for (_, nearest), scale in zip(results, view.scales, strict=True)
        )
        warn_of_no_tiling(view.output, (height, width))
    return [closure for closure, _ in results]
