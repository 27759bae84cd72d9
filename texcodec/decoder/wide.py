"""A coarse layer of features too wide for a model, enlarged and added to its detail."""

from dataclasses import dataclass

import numpy as np

from texcodec.datatypes import Box
from texcodec.decoder.plane import Content, plane_of
from texcodec.numerics import noise
from texcodec.tiling.planes import Plane
from texcodec.tiling.view import View
from texcodec.work import Work

_COARSE_TILE = 192
"""The side of the tile from which an endless coarse layer is covered."""


@dataclass(frozen=True)
class _Layered:
    """A detail plane plus an enlarged coarse one."""

    detail: Plane
    coarse: Plane
    ratios: tuple[tuple[int, int], ...]
    """For each axis, (coarse pixels, fine pixels) that span the same length."""
    mean: tuple[int, ...]

    def render(self, box: Box, work: Work) -> np.ndarray:
        from texcodec.signal.enlarging import add_enlarged

        starts, places = [], []
        for start, side, (coarse_count, fine_count) in zip(
            box[:2], box[2:], self.ratios, strict=True
        ):
            first, rest = divmod(start * coarse_count, fine_count)
            starts.append(first)
            places.append((rest + np.arange(side) * coarse_count) * 256 // fine_count)
        height, width = (int(at[-1] >> 8) + 2 for at in places)
        coarse = self.coarse.render((starts[0], starts[1], height, width), work.alone())
        offsets, out = coarse.astype(np.int64) - self.mean, self.detail.render(box, work)
        peak = int(np.iinfo(out.dtype).max)

        def add(top: int) -> None:
            add_enlarged(out[top : top + 256], offsets, places[0][top : top + 256], places[1], peak)

        work.map(add, range(0, len(out), 256))
        return out


@dataclass(frozen=True)
class Wide:
    coarse: Content
    scale: int
    """A coarse pixel is 2**scale fine pixels wide."""
    mean: tuple[int, ...]
    """Code values, by channel, that are taken from the coarse layer before it is added."""

    def added_to(self, detail: Plane, view: View, work: Work) -> Plane:
        factor, small = 1 << self.scale, None
        ratios = (1, factor), (1, factor)
        if view.shape:
            height, width = (max(1, (side + factor // 2) // factor) for side in view.shape)
            small, ratios = (height, width), ((height, view.shape[0]), (width, view.shape[1]))
        tile = View.new(small, noise.key(view.seed), _COARSE_TILE)
        return _Layered(detail, plane_of(self.coarse, tile, work.stage(1, 1)), ratios, self.mean)
