"""The pixels of a mosaic, at any scale."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import floor

import numpy as np

from texcodec.datatypes import Box
from texcodec.tiling.mosaic import kernels
from texcodec.tiling.mosaic.cutting import CORNERS, Seams
from texcodec.tiling.mosaic.levelling import Levelling
from texcodec.tiling.patchwork import blocks_of, middle_of
from texcodec.tiling.planes import Finite
from texcodec.tiling.quilt import Cell
from texcodec.work import Work

Array = np.ndarray
_LABELS = np.arange(len(CORNERS), dtype=np.uint8)[:, None, None]
_FEATHERS = 4
"""Passes of a (1, 2, 1) filter over the nodes, for a soft cut."""


def _feathered(fields: Array) -> Array:
    """Smooth a block's fields in place. Its border is smoothed only along itself: blocks agree."""
    for view in (fields, fields.swapaxes(1, 2)) * _FEATHERS:
        view[:, 1:-1] = (view[:, :-2] + 2 * view[:, 1:-1] + view[:, 2:]) / 4
    return fields


@dataclass(frozen=True)
class Mosaic:
    """The plane that `seams` make of `source`. Its arrays lie in memory a plane at a time."""

    seams: Seams
    levelling: Levelling
    source: Finite
    """In uint16, at about those scales."""
    scales: tuple[Fraction, Fraction]
    """Output pixels to each pixel of the spans, down and across."""
    is_soft: bool
    """Whether cuts are feathered. A pattern is in step on both sides, so nothing doubles; and the
    layout around it is so smooth that the filters would draw a scar along a hard cut."""

    def _middle(self, axis: int, cell: int) -> int:
        return middle_of(self.seams.cutter.spans[axis], self.scales[axis], cell)

    @cached_property
    def _lags(self) -> list[int]:
        """By axis, the output pixels by which blocks are laid further on than their cells.

        A node stands for the middle of a pixel of the guide. Where all blocks begin at the edge of
        one, half a pixel of the guide makes that exact.
        """
        cutter = self.seams.cutter
        halves = cutter.spacing / 2 * (cutter.cell % (2 * cutter.spacing) == 0)
        return [int(half * scale + 0.25) for half, scale in zip(halves, self.scales, strict=True)]

    def _patch(self, cell: Cell, box: Box) -> Array:
        """(planes, h, w): what a cell's patch would show in a box of the output."""
        centre = self.seams.centre(cell) * self.source.shape / self.seams.cutter.size
        corner = []
        for axis, span in enumerate(self.seams.cutter.spans):
            # The middle need not lie on a whole pixel, but the patch's shift does.
            middle = (span.cells.middle(cell[axis]) - span.offset) * self.scales[axis]
            corner.append(round(centre[axis] - float(middle % 1)) + box[axis] - floor(middle))
        top, left = np.add(corner, self._lags).tolist()
        pixels = self.source.plane.render((top, left, *box[2:]), Work())
        return np.ascontiguousarray(pixels.transpose(2, 0, 1))

    def _joined(self, block: Cell, box: Box) -> Array:
        """The (planes, h, w) of a box that lies within one block."""
        same, nodes, shares = self.seams.same(block), [], []
        for axis, count in enumerate(self.seams.cutter.counts):
            begin, end = (self._middle(axis, block[axis] + step) for step in (0, 1))
            places = (np.arange(box[axis + 2]) + (box[axis] - begin + 0.5)) * count / (end - begin)
            nodes.append(places.astype(np.int64))
            shares.append((places - nodes[-1]).astype(np.float32))
        fields = np.vstack([self.seams.labels(same) == _LABELS, self.levelling.correction(same)])
        fields = _feathered(fields) if self.is_soft else fields
        near: Array = fields[
            : len(CORNERS), nodes[0][0] : nodes[0][-1] + 2, nodes[1][0] : nodes[1][-1] + 2
        ]
        bounds = []  # by axis, of the pixels in which each patch has weight
        for axis, own in enumerate(nodes):
            lines = np.logical_or.reduce(near, axis=2 - axis)
            first, last = lines.argmax(axis=1), lines.shape[1] - lines[:, ::-1].argmax(axis=1)
            starts = own.searchsorted(own[0] + first - 1)
            bounds.append([starts, (own.searchsorted(own[0] + last) - starts) * lines.any(axis=1)])
        (tops, heights), (lefts, widths) = np.array(bounds).tolist()
        patches = [
            self._patch((block[0] + i, block[1] + j), (box[0] + y, box[1] + x, tall, wide))
            if tall and wide
            else np.empty((0, 0, 0), np.uint16)
            for (i, j), y, x, tall, wide in zip(CORNERS, tops, lefts, heights, widths, strict=True)
        ]
        out = np.empty((len(fields) - len(CORNERS), *box[2:]), "u2")
        scratch, corners = np.zeros((3, len(fields), box[3]), "f4"), np.stack([tops, lefts], axis=1)
        kernels.join(tuple(patches), corners, fields, tuple(nodes), tuple(shares), scratch, out)
        return out

    def render(self, box: Box, work: Work) -> Array:
        spans, out = self.seams.cutter.spans, None
        box = box[0] - self._lags[0], box[1] - self._lags[1], box[2], box[3]
        rows, columns = (blocks_of(spans[k], self.scales[k], box[k], box[k + 2]) for k in (0, 1))
        for i, top, bottom in rows:
            for j, left, right in columns:
                part = self._joined((i, j), (top, left, bottom - top, right - left))
                out = np.empty((len(part), *box[2:]), part.dtype) if out is None else out
                out[:, top - box[0] : bottom - box[0], left - box[1] : right - box[1]] = part
        assert out is not None
        return out.transpose(1, 2, 0)
