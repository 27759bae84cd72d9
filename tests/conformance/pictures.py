"""A *picture* is a small reduction of a decode at the source's size, one for each map.

It holds a stream whose pixels are not exact to what it shows, and where. This uses only the public
calls, so that any release can make the pictures of its own streams.
"""

import numpy as np
from PIL import Image
from scipy import ndimage

import texcodec

BLOCKS = 16
"""Along each side of a picture."""
_MOST_ERROR = 0.2
"""The `error` allowed. It is twice the most that a step of effort causes in a released stream."""
_MOST_ERROR_OVER_A_BASE = 0.05
"""Likewise where a base gives the blocks their means, and the stream adds only fine detail."""
_FLOOR = 0.5
"""Code values of 8 bits that are added to a spread, so that a flat channel may round either way."""


def maps_of(data, **settings):
    """The maps of a decode by name. A detail layer goes onto a base of slanting waves."""
    facts = texcodec.info(data)
    if facts.kind == "material":
        return texcodec.decode_material(data, **settings)
    if facts.kind != "detail":
        return {"pixels": texcodec.decode(data, **settings)}
    y, x, _ = np.indices((facts.height, facts.width, facts.channels))
    base = 128 + 60 * np.sin(y * (y + x) / 4000 + x / 30)
    return {"pixels": texcodec.add_detail(data, base.astype(np.uint8))}


def reduced(pixels):
    """(BLOCKS, BLOCKS, channels) float32 means. White is 255, whatever the pixels' type."""
    white = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    planes = np.moveaxis(np.atleast_3d(pixels), 2, 0).astype(np.float32) * np.float32(255 / white)
    small = (Image.fromarray(p).resize((BLOCKS, BLOCKS), Image.Resampling.BOX) for p in planes)
    return np.dstack([np.asarray(plane) for plane in small])


def has_places(data):
    """Whether the stream says where things lie: it stores the source's layout, or has a base."""
    facts = texcodec.info(data)
    if facts.model != "hybrid":
        return facts.model not in ("ps", "hb")
    fields = texcodec.parse(data)
    while "hybrid" not in fields:  # look inside the streams that wrap it
        inner = next(v for v in fields.values() if isinstance(v, dict))
        fields = inner.get("texture") or inner.get("detail") or inner["core"]
    picture = fields["hybrid"]["picture"]
    stored = picture["width"], picture["height"]
    return facts.choices["structure"] != "cell" and stored == facts.size


def error(pixels, picture, by_place):
    """How far a map is from its picture, as the RMS over the spread in its worst channel.

    Unless `by_place`, the blocks are sorted first, so that only their histogram counts.
    """
    ours, wanted = (p.reshape(BLOCKS**2, -1) for p in (reduced(pixels), picture))
    if not by_place:
        ours, wanted = np.sort(ours, axis=0), np.sort(wanted, axis=0)
    errors = np.sqrt(np.mean((ours - wanted) ** 2, axis=0))
    return float(np.max(errors / (wanted.std(axis=0) + _FLOOR)))


def unlike(data, maps, recorded):
    """The names of those `maps` of a decode of `data` that do not show their `recorded` picture."""
    over_a_base = texcodec.info(data).kind in ("photo", "detail")
    most, by_place = _MOST_ERROR_OVER_A_BASE if over_a_base else _MOST_ERROR, has_places(data)
    assert list(maps) == list(recorded)
    return [name for name in maps if error(maps[name], recorded[name], by_place) > most]


def likeness(pixels, source, side=32):
    """How well squares from all over `pixels` are found in `source`: 1 if each is there exactly.

    It is the mean of their best correlations. A new arrangement has its source's features at other
    places, and is more like it than the same arrangement turned over.
    """
    ours, theirs = (np.atleast_3d(p).astype(float).mean(axis=2) for p in (pixels, source))
    mean, power = (
        ndimage.uniform_filter(p, side, mode="wrap", origin=-side // 2) for p in (theirs, theirs**2)
    )
    lengths, spectrum = side * np.sqrt(np.maximum(power - mean**2, 1e-6)), np.fft.rfft2(theirs)
    tops, lefts = (np.linspace(0, length - side, 6, dtype=int) for length in ours.shape)
    best = []
    for square in (ours[y : y + side, x : x + side] for y in tops for x in lefts):
        pattern = np.fft.rfft2((square - square.mean()) / (side * square.std()), theirs.shape)
        best.append(np.max(np.fft.irfft2(spectrum * pattern.conj(), theirs.shape) / lengths))
    return float(np.mean(best))
