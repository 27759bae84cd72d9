"""Showing a `cascade` as it lay, or arranged anew."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Shape
from texcodec.legacy.format_2.arranging.rearranging import rearranged
from texcodec.tiling.planes import Finite, Plane
from texcodec.tiling.resampled import resized
from texcodec.tiling.view import View


@dataclass(frozen=True)
class Whole:
    """Shows a whole texture's own layout, or a new arrangement of large patches of it.

    Its picture is a *canvas* at any scale, which holds the source at its top left.
    """

    shape: Shape
    """Of the source, at full scale."""
    canvas: Shape
    """At full scale."""
    wraps: tuple[bool, bool]
    """Whether the source wraps around: from bottom to top, and from right to left."""
    guide: Finite
    """The canvas at about 256x256. A new arrangement is planned on it, for every scale alike."""
    waves: np.ndarray | None = None
    """(2, 2): for each axis of the pattern's cell, its cycles for each pixel down and across."""
    lit: bool = True
    """Whether there may be lighting to even out. A material's maps have none."""

    def source_in(self, canvas: Finite, shape: Shape | None = None) -> Finite:
        """The source's part of a canvas: at `shape`, or else at that canvas's own scale."""
        inside = np.divide(self.shape, self.canvas)
        if shape is None:
            height, width = np.round(canvas.shape * inside).astype(int).tolist()
            return Finite(canvas.plane, (height, width))
        height, width = np.round(shape / inside).astype(int).tolist()
        return Finite(resized(canvas, (height, width)), shape)

    def arranged(self, picture: Finite, view: View) -> Plane:
        if view.shows_layout(self.shape, all(self.wraps)):
            return self.source_in(picture, view.output).plane
        source, guide = self.source_in(picture), self.source_in(self.guide).pixels()
        return rearranged(source, guide, self.shape, self.wraps, self.waves, self.lit, view)
