"""A new arrangement of a whole texture, at any size and scale."""

import numpy as np

from texcodec.datatypes import Shape
from texcodec.legacy.format_2.arranging.arrangement import Arrangement, span_of
from texcodec.legacy.format_2.arranging.closing import Closing
from texcodec.legacy.format_2.arranging.patchwork import Patchwork, Seams
from texcodec.numerics import noise
from texcodec.tiling.closures import closures_of
from texcodec.tiling.order import Order, features_of
from texcodec.tiling.planes import Finite, Plane
from texcodec.tiling.resampled import resized
from texcodec.tiling.view import View


def rearranged(
    source: Finite,
    guide: np.ndarray,
    size: Shape,
    wraps: tuple[bool, bool],
    waves: np.ndarray | None,
    lit: bool,
    view: View,
) -> Plane:
    """Arrange `source`, which is of `size` at full scale. The rest is as in `Whole`."""
    if not all(wraps):
        closing = Closing(guide, size, wraps, waves, lit)
        guide = closing.closed(Finite.of(guide)).pixels()
        source, size = closing.closed(source), closing.size
    features = features_of(guide)
    order = Order(features, size, waves)
    rows, columns = (
        span_of(order, axis, view.shape[axis] if view.shape else None, closure)
        for axis, closure in enumerate(closures_of(order, view))
    )
    arrangement = Arrangement(order, features, (rows, columns), noise.key(view.seed))
    height, width = (
        max(1, round(side * scale / span.stretch))
        for side, scale, span in zip(size, view.scales, (rows, columns), strict=True)
    )
    seams = Seams(features, size, (rows, columns), arrangement.centre)
    return Patchwork(seams, resized(source, (height, width)), (height, width), view.scales)
