"""Putting texture back into a blurred decode, block by block."""

import numpy as np

from texcodec.datatypes import Box, Sample, rounded
from texcodec.decoder.texture import Texture
from texcodec.editing.fill import Convert
from texcodec.editing.holes import blocks, islands, within
from texcodec.models.common.completing import completed
from texcodec.models.ps import anchors, synthesis
from texcodec.models.ps.measuring import measure
from texcodec.models.ps.parameters import SMALLEST_SIDE, Statistics
from texcodec.models.tiles import WHOLE_SIDE
from texcodec.numerics import noise
from texcodec.signal import laplacian
from texcodec.work import Work

_BLOCK = 320
"""Pixels: the largest side of a block that is refined at once."""
_APRON = 8
"""Pixels by which a block reaches into the next, for a cross-fade."""
_LIGHTING_LEVELS = 6
"""What is coarser than so many Laplacian levels is lighting, and is hidden from the statistics."""
_KEPT_LEVELS = 4
"""What is coarser than so many Laplacian levels is kept as it was."""
_FIRMNESS = 50.0
"""How strongly the synthesis is anchored to the blurred pixels; see `anchors.under`."""


def _target(texture: Texture, convert: Convert, seed: int, work: Work) -> Statistics:
    """The stream's own statistics if they need no converting, and otherwise those of a decode."""
    texture = texture.as_statistics(work)
    statistics = getattr(texture.parameters, "statistics", texture.parameters)
    if isinstance(statistics, Statistics):
        probe = rounded(statistics.colour.mean[None, None], statistics.peak)
        if convert(probe) is probe:
            return statistics
    return measure([Sample(convert(texture.sample(256, seed, work)))], second_order=True)


def _change(
    target: Statistics, piece: Sample, is_source: bool, seed: int, work: Work
) -> np.ndarray:
    """(h, w, channels) to add to one block. `is_source` says that it is the whole encoded image."""
    height, width = piece.shape
    values = completed(piece.padded(SMALLEST_SIDE)).astype(np.float32)
    if not is_source:  # whose lighting the statistics describe too
        values += target.colour.mean - laplacian.smooth(values, _LIGHTING_LEVELS)
    anchor = anchors.under(target, values, seed, False, _FIRMNESS, work)
    change = synthesis.grow(target, (values.shape[0], values.shape[1]), seed, work, anchor) - values
    return (change - laplacian.smooth(change, _KEPT_LEVELS))[:height, :width]


def _fade(side: int, inner: slice) -> np.ndarray:
    """Weights across a block's aprons whose squares, with the next block's, sum to one."""
    at = np.arange(side) + 0.5
    rise = np.clip((at - inner.start) / (2 * _APRON) + 0.5, 0, 1) if inner.start else 1
    fall = np.clip((inner.stop - at) / (2 * _APRON) + 0.5, 0, 1) if inner.stop < side else 1
    return np.sqrt(np.minimum(rise, fall) * np.ones(side), dtype=np.float32)


def _refine_island(
    target: Statistics, part: Sample, is_source: bool, seed: int, work: Work
) -> None:
    """Refine `part` in place under its mask, in overlapping blocks."""
    assert part.mask is not None
    jobs = list(blocks(part.mask, WHOLE_SIDE if is_source else _BLOCK, _APRON))
    each = work if len(jobs) == 1 else work.alone()

    def change(box: Box) -> np.ndarray:
        whole = is_source and len(jobs) == 1
        return _change(target, part.crop(*box), whole, noise.key(seed, *box), each)

    total = part.pixels.astype(np.float32)
    boxes = [box for box, _ in jobs]
    changes = work.map(change, boxes, report=True) if len(jobs) > 1 else [change(boxes[0])]
    for (box, inner), added in zip(jobs, changes, strict=True):
        within(total, box)[...] += added * np.outer(*map(_fade, box[2:], inner))[..., None]
    part.pixels[part.mask] = np.clip(np.round(total[part.mask]), 0, target.peak)


def refine(
    texture: Texture, out: np.ndarray, mask: np.ndarray, convert: Convert, seed: int, work: Work
) -> None:
    """Give the code values `out` the texture's statistics under `mask`, in place."""
    holes = list(islands(mask))
    target = _target(texture, convert, seed, work.stage(0, 0)) if holes else None
    if target is None or not target.colour.order:
        return
    for index, (island, hole) in enumerate(holes):
        stage = work.stage(index / len(holes), (index + 1) / len(holes))
        part = Sample(within(out, island), hole)
        _refine_island(target, part, hole.shape == texture.shape, noise.key(seed, index), stage)
