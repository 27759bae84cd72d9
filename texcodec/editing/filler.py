"""Working through a mask: island by island, and a large one in chunks from its border inwards.

Patches are matched on reduced pictures. A *step* is the factor of that reduction, and so the side
of one reduced pixel.
"""

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Box
from texcodec.editing import borders
from texcodec.editing.backdrop import Backdrop
from texcodec.editing.holes import (
    RING,
    blocks,
    bounds_of,
    islands,
    ring_of,
    widened,
    within,
    wrapped,
)
from texcodec.editing.pictures import Picture
from texcodec.editing.quilting import CELL, MARGIN, Quilter
from texcodec.models.common.lighting import Lighting, colour_of
from texcodec.numerics import noise
from texcodec.signal.colour import grey_of
from texcodec.signal.laplacian import block_means
from texcodec.work import Work

Array = np.ndarray
_PATCH = CELL + 2 * MARGIN
"""The side of a cell with its margins, in steps."""
_CELLS_ACROSS = 4
"""A hole is about so many cells thick, so that no large part of it is one copy."""
_CHUNK = 8 * CELL
"""The side of the parts that a hole is filled in, in steps."""
_REACH = 4 * CELL
"""How far around a chunk its patches are looked for, in steps."""
_LARGEST_SOURCE = 12 * CELL
"""The side of the part of a decode that patches are looked for in, in steps."""
_ALIKE = 1.6
"""A stream takes the lighting around the hole if their colour and grain are within this factor."""


def _step_for(hole: Array) -> int:
    """The step at which the hole is about `_CELLS_ACROSS` cells thick."""
    factor = max(1, max(hole.shape) // 256)
    small = np.pad(hole[::factor, ::factor], 1, "edge")
    depth = max(small.shape) if small.all() else ndimage.distance_transform_cdt(small).max()
    return max(2, round(2 * factor * int(depth) / (_CELLS_ACROSS * CELL)))


def _patch_side(known: Array) -> float:
    """The side of a patch that can be taken from many places among the known pixels."""
    factor = max(1, max(known.shape) // 256)
    depths = ndimage.distance_transform_cdt(np.pad(block_means(known, factor) == 1, 1))
    return 2 * factor * float(np.quantile(depths[depths > 0], 0.65)) if depths.any() else 0


def _appearance(pixels: Array, known: Array) -> Array:
    """Logarithms of the brightness, the grain and the hue."""
    steps = np.abs(np.diff(grey_of(pixels), axis=1))[known[:, 1:] & known[:, :-1]]
    means = pixels[known][::5].mean(axis=0) + 1
    grain = (steps.sum() + 1) / (steps.size + 1) / means.mean()
    return np.log([means.mean(), grain, *(means / means.mean()) ** 4])


def _moved(box: Box, into: Box) -> Box:
    """Offset a box by the corner of the box `into`."""
    return into[0] + box[0], into[1] + box[1], box[2], box[3]


class Filler:
    """Writes the code values `out` under `mask`."""

    def __init__(self, out: Array, mask: Array, tileable: bool, seed: int) -> None:
        self._out, self._mask, self._tileable, self._seed = out, mask, tileable, seed
        self._waiting = mask.copy()

    def _around(self, box: Box, margin: int) -> Box:
        return widened(box, margin, None if self._tileable else self._mask.shape)

    def _surroundings(self, box: Box, step: int, lighting: Lighting | Backdrop) -> Picture:
        """The known pixels near a box, with room for patches."""
        reach, whole = _REACH * step, (0, 0, *self._mask.shape)
        while (near := widened(box, reach, self._mask.shape)) != whole:
            known = ~within(self._mask, near)
            if known.mean() > 0.2 and _patch_side(known) >= _PATCH * step / 2:
                break
            reach *= 2
        near = _moved(bounds_of(~within(self._mask, near)), near)
        return Picture(within(self._out, near), ~within(self._mask, near), near[:2], lighting)

    def _write(self, area: Box, laid: Array, written: Array, step: int) -> None:
        """Blend `laid` into the known pixels, and copy it to the output where `written` is true."""
        at = wrapped(area, self._mask.shape)
        ring = ring_of(written) & ~self._mask[at]
        borders.join(self._out[at], laid, written, ring, CELL * step / 3)
        places = tuple(np.broadcast_to(index, written.shape)[written] for index in at)
        self._out[places], self._waiting[places] = laid[written], False

    def place(self, box: Box, pixels: Array) -> None:
        """Write a stream's own layout, which belongs in `box`."""
        area = self._around(box, RING)
        margins = [(box[k] - area[k], area[k] + area[k + 2] - box[k] - box[k + 2]) for k in (0, 1)]
        written = np.pad(within(self._mask, box), margins)
        self._write(area, np.pad(pixels, [*margins, (0, 0)], "symmetric"), written, 1)

    def _chunk(
        self, box: Box, source: Array | None, step: int, lighting: Lighting | Backdrop, work: Work
    ) -> bool:
        """Fill what is still unwritten in one box. False if the source has no room for a patch."""
        area = self._around(box, _REACH * step)
        at, inner = wrapped(area, self._mask.shape), (box[0] - area[0], box[1] - area[1], *box[2:])
        waiting, masked = self._waiting[at], self._mask[at]
        hole, near = np.zeros((2, *waiting.shape), bool)
        within(hole, inner)[:] = within(waiting, inner)
        if not hole.any():
            return True
        target = Picture(
            np.where(waiting[..., None], 0, self._out[at]), ~waiting, area[:2], lighting
        )
        if source is None:
            patch_source = self._surroundings(box, step, lighting)
        else:
            lit = isinstance(lighting, Lighting) and lighting.weights
            even = Lighting(float(colour_of(source).mean()) + 1 if lit else 1)
            patch_source = Picture(source, np.ones(source.shape[:2], bool), (0, 0), even)
        quilter = Quilter(target, patch_source, step, source is None, noise.key(self._seed, *box))
        earlier = masked & ~waiting
        if not quilter.cover(hole | ring_of(hole) & ~masked, earlier.copy(), work.stage(0, 0.7)):
            return False
        # Patches are cut into what earlier chunks laid, as far as no pixel is then written twice.
        spare = MARGIN * step + RING
        if self._tileable:
            spare = min(spare, int(np.subtract(self._mask.shape, box[2:]).min()) // 2)
        within(near, widened(inner, spare, near.shape))[:] = True
        recut = earlier & near & (quilter.laid != target.pixels).any(axis=2)
        self._write(area, quilter.laid, hole | recut, step)
        return True

    def _lighting(self, near: Box, source: Array | None) -> Lighting | Backdrop:
        """The lighting of a box's known pixels; flat if there are none, or `source` differs."""
        if not (known := ~within(self._mask, near)).any():
            return Lighting()
        if source is not None:
            source_appearance = _appearance(source, np.ones(source.shape[:2], bool))
            if np.abs(
                _appearance(within(self._out, near), known) - source_appearance
            ).max() > np.log(_ALIKE):
                return Lighting()
        elif backdrop := Backdrop.of(within(self._out, near), ~known, near[:2]):
            return backdrop
        return Lighting.of(self._out, self._mask, _moved(bounds_of(known), near))

    def _known_near(self, box: Box) -> int:
        """A count of the known or written pixels around a box, on a sparse grid."""
        return int(np.sum(~within(self._waiting, widened(box, 32, self._mask.shape))[::8, ::8]))

    def _island(self, box: Box, hole: Array, source: Array | None, work: Work) -> bool:
        """Fill one island, taking first the chunk that has the most known pixels around it."""
        step, box = _step_for(hole), _moved(bounds_of(hole), box)
        near = widened(box, _REACH * step, self._mask.shape)
        if source is None:
            step = min(step, int(_patch_side(~within(self._mask, near)) / _PATCH + 0.3))
        else:
            step = max(1, min(step + 1, min(source.shape[:2]) // (2 * _PATCH)))
            source = source[: _LARGEST_SOURCE * step, : _LARGEST_SOURCE * step]
        if not step:
            return False
        lighting, side = self._lighting(near, source), _CHUNK * step
        if self._tileable:  # a chunk must not meet itself round the other side
            side = min(side, max(1, min(self._mask.shape) // 2))
        chunks = [_moved(chunk, box) for chunk, _ in blocks(within(self._mask, box), side, 0)]
        count = len(chunks)
        for done in range(count):
            chunks.remove(chunk := max(chunks, key=self._known_near))
            stage = work.stage(done / count, (done + 1) / count)
            if not self._chunk(chunk, source, step, lighting, stage):
                return False
        return True

    def quilt(self, source: Array | None, work: Work) -> bool:
        """Fill the mask with patches of the decode `source`, or of the image if that is None.

        Return False if there is no room for a patch.
        """
        holes = list(islands(self._mask))
        stages = (work.stage(k / len(holes), (k + 1) / len(holes)) for k in range(len(holes)))
        return all(self._island(box, hole, source, next(stages)) for box, hole in holes)
