"""The textures of a photograph of format 1, put back on its base. Released streams depend on this.

A texture's stream describes the luminance in the box around its region. The box is refined whole,
so that the statistics see what they were measured on, and the change is kept inside the region.
"""

from collections.abc import Sequence
from math import ceil, log2

import numpy as np
from scipy import ndimage

from texcodec.cost import Cost
from texcodec.decoder.texture import Texture, unpack
from texcodec.editing.refine import refine
from texcodec.files.arrays import with_channels
from texcodec.legacy.format_1.photo.syntax import overlap, read_fields
from texcodec.limits import Limits
from texcodec.options import HOSTS
from texcodec.photo.decoding import base_of
from texcodec.stream.container import Stream
from texcodec.stream.fields import Fields
from texcodec.stream.labels import BLOCK, enlarged
from texcodec.work import Work

_FULL_STRENGTH = 255
"""The coded strength at which the whole change is added."""
_FADE = 9
"""Pixels over which a region gives way to its neighbour."""
_PHOTO_PIXELS = 12_100_000
"""A photograph is allowed `_FULL_EFFORT_PIXELS` for each so many of its pixels, rounded up."""
_FULL_EFFORT_PIXELS = 20_000_000
"""The total area of boxes that is refined at full effort."""
_EFFORT_PER_DOUBLING = 3.5
"""Steps of effort lost for each doubling of area past that. The most overlap leaves one round."""

Box = tuple[slice, ...]


def _luminance(pixels: np.ndarray) -> np.ndarray:
    """(h, w, 1) uint8."""
    return np.concatenate(
        [with_channels(pixels[top : top + 256], 1) for top in range(0, len(pixels), 256)]
    )


def _boxes(labels: np.ndarray) -> list[Box | None]:
    """The bounding box in pixels of each label from 1 up, or None if it is absent."""
    boxes = ndimage.find_objects(labels)
    return [box and tuple(slice(s.start * BLOCK, s.stop * BLOCK) for s in box) for box in boxes]


def _effort_reduction(labels: np.ndarray) -> int:
    """Steps of effort that are given up where the boxes overlap so much as to take minutes."""
    pixels = labels.size * BLOCK**2
    excess = overlap(labels) * pixels / (_FULL_EFFORT_PIXELS * ceil(pixels / _PHOTO_PIXELS))
    return ceil(_EFFORT_PER_DOUBLING * log2(excess)) if excess > 1 else 0


def _change(
    grey: np.ndarray, labels: np.ndarray, textures: Sequence[Texture], seed: int, work: Work
) -> np.ndarray:
    """(h, w) float32 to add to each channel of the base, whose luminance is `grey`."""
    boxes, inside = _boxes(labels), enlarged(labels.astype(np.uint8), grey.shape)
    # A base layer is a good start, and needs fewer rounds.
    alone = work.alone().lighter(2 + _effort_reduction(labels))

    def refined(index: int) -> np.ndarray:
        part = grey[boxes[index]].copy()
        everywhere = np.ones(part.shape[:2], bool)
        refine(textures[index], part, everywhere, lambda codes: codes, seed + index, alone)
        return part[..., 0]

    present = [index for index, box in enumerate(boxes) if box]
    total, squares, cover = np.zeros((3, *grey.shape[:2]), np.float32)
    for index, part in zip(present, work.map(refined, present, report=True), strict=True):
        box = boxes[index]
        weight = ndimage.uniform_filter(
            (inside[box] == index + 1).astype(np.float32), _FADE, mode="nearest"
        )
        total[box] += weight * (part - grey[box][..., 0].astype(np.float32))
        squares[box] += weight * weight
        cover[box] += weight
    # Where two regions overlap, their changes are partly unrelated and would partly cancel.
    total *= np.minimum(cover, 1) / (0.5 * (np.sqrt(squares) + cover) + np.float32(1e-6))
    return total * (inside > 0)


def textures_of(fields: Fields, limits: Limits) -> list[Texture]:
    """Parse the regions' streams, and check what they cost together."""
    textures, total = [], Cost()
    for stream in fields.get("textures", ()):
        textures.append(unpack(stream))
        if textures[-1].model != "ps":  # its statistics have to be measured on a decode
            total = total.then(textures[-1].cost)
            total.check(limits)
    return textures


def decode(stream: Stream, seed: int, work: Work) -> np.ndarray:
    """The (h, w, channels) uint8 base, with its regions' textures."""
    fields = read_fields(stream)
    textures = textures_of(fields, stream.meter.limits)
    base = base_of(stream.header, HOSTS[fields.host], fields.base, bare=False)
    if not textures:
        return base
    added = _change(_luminance(base), fields.map.labels, textures, seed << 8, work)
    steps = np.round(added * np.float32(fields.strength / _FULL_STRENGTH)).astype(np.int16)
    return np.clip(base + steps[..., None], 0, 255).astype(np.uint8)
