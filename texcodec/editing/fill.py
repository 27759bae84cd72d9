"""Texture under a mask, continuing the pixels around it.

The hole is quilted from its surroundings, or from a decode of a stream, under the image's own
lighting. What disagreement is left at the border is then carried inwards.
"""

from collections.abc import Callable

import numpy as np

from texcodec.datatypes import Box
from texcodec.decoder.plane import pixels_of, plane_of
from texcodec.decoder.texture import Texture
from texcodec.editing import matching
from texcodec.editing.filler import Filler
from texcodec.editing.holes import bounds_of, islands, ring_of
from texcodec.models.common import palettes
from texcodec.signal.colour import grey_of
from texcodec.tiling.view import TILE_SIDE, View
from texcodec.work import Work

Array = np.ndarray
Convert = Callable[[Array], Array]
"""From the texture's code values to the image's channels, depth and colour space. It returns its
argument itself if nothing has to change."""

_LARGEST_SOURCE = 1024
"""The side of the decode that a stream's patches come from."""
_MOST_GROWTH = 16
"""The largest ratio of hole to known area. A larger hole would repeat patches too often."""
_SAME_IMAGE = 0.6
"""A layout whose misfit around the hole is below this is of this image. Unrelated ones have 1."""


def _keep_to(palette: Array | None, out: Array, mask: Array) -> None:
    """Snap the pixels under `mask` to the palette, if there is one."""
    if palette is not None:
        out[mask] = palettes.snapped(out[mask], palette)


def from_surroundings(out: Array, mask: Array, tileable: bool, seed: int, work: Work) -> bool:
    """Write texture into the code values `out` under `mask`. False if too little is known."""
    if np.count_nonzero(mask) > _MOST_GROWTH * np.count_nonzero(~mask):
        return False
    if done := Filler(out, mask, tileable, seed).quilt(None, work):
        _keep_to(palettes.find(out, ~mask), out, mask)
    return done


def _placed_layout(
    texture: Texture, out: Array, mask: Array, convert: Convert, work: Work
) -> tuple[Box, Array] | None:
    """The box and pixels of the stream's layout, if it was made of this hole or this image."""
    box, whole = bounds_of(mask), (0, 0, mask.shape[0], mask.shape[1])
    if texture.shape not in (box[2:], whole[2:]) or not texture.holds_layout:
        return None
    layout = pixels_of(texture, texture.shape, work)
    if texture.shape == box[2:]:
        return box, convert(layout)
    layout, ring = convert(layout), ring_of(mask).astype(np.float32)
    misfit = matching.fine_misfits(grey_of(out), ring, grey_of(layout))[0, 0]
    return (whole, layout) if misfit < _SAME_IMAGE else None


def _sample_for(texture: Texture, mask: Array, seed: int, work: Work) -> Array:
    """A decode that is large enough to take the patches from."""
    longest = max(max(box[2:]) for box, _ in islands(mask))
    tile = min(max(128, -(-longest // 32) * 32), TILE_SIDE)
    side = _LARGEST_SOURCE
    if not texture.is_whole:
        side = min(max(2 * tile, longest), side)
    plane = plane_of(texture, View.new(None, seed, tile), work.stage(0, 0.8))
    return plane.render((0, 0, side, side), work.stage(0.8, 1))


def from_texture(
    texture: Texture,
    out: Array,
    mask: Array,
    convert: Convert,
    tileable: bool,
    seed: int,
    work: Work,
) -> None:
    """Write texture into the code values `out` under `mask`, which is not empty."""
    filler, (height, width) = Filler(out, mask, tileable, seed), mask.shape
    first = work.stage(0, 0.5)
    placed = None if seed or tileable else _placed_layout(texture, out, mask, convert, first)
    if placed:
        filler.place(placed[0], source := placed[1])
    elif mask.all():
        view = View.new((height, width) if tileable else None, seed)
        plane = plane_of(texture, view, work.stage(0, 0.9))
        out[:] = source = convert(plane.render((0, 0, height, width), work.stage(0.9, 1)))
    else:
        source = convert(_sample_for(texture, mask, seed, work.stage(0, 0.6)))
        filler.quilt(source, work.stage(0.6, 1))
    if palettes.find(source, None) is not None:
        both = np.vstack([source.reshape(-1, out.shape[2]), out[~mask]])
        _keep_to(palettes.find(both[None], None), out, mask)
