"""Telling the whole textures that need no layout."""

import numpy as np

from texcodec.models.cascade.analysis import Analysis
from texcodec.models.ps.model import named
from texcodec.signal.resampling import resized
from texcodec.tiling.order import Order, features_of

# The constants were tuned on the full-size training textures.
_WIDE = 16
"""Pixels. A feature that is wider is part of the layout."""
_MOST_WIDE = 0.2
"""Fine grain has at most this share of its variance in those."""
_LEAST_SHAPED = 0.1
"""The length of the phase correlations of small things, where noise has none."""


def is_fine_grain(analysis: Analysis) -> bool:
    """Whether a texture is small things in no order, such as blades of grass.

    A sharp piece of it is worth more than its layout. Plain noise is not: statistics get it right.
    """
    finest, coarsest = analysis.stages[0], analysis.octaves[-1]
    if finest is None or analysis.cell:
        return False
    height, width = (max(1, side // _WIDE) for side in analysis.canvas)
    wide = resized(coarsest, (height, width)).var(axis=(0, 1)).sum()
    phases = named(finest.statistics)["plane0.phase_correlation.level2"]
    return bool(
        wide < _MOST_WIDE * np.sum(finest.statistics.colour.mixing**2)
        and np.linalg.norm(phases) > _LEAST_SHAPED
        and Order(features_of(coarsest), analysis.canvas, None).shifts is None
    )
