"""The pictures in which a decode is compared with its source: its colour, its maps, and lit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from texcodec.models.filters.fitting.features import CONTRAST, OPPONENT
from texcodec.models.filters.fitting.source import Source
from texcodec.numerics.compiled import fast
from texcodec.numerics.replay import recordable
from texcodec.signal import colour as colours

Array = np.ndarray
_COLOUR_SHARES, _OTHERS_SHARE = (0.07, 0.4), 0.15
"""Of the crops, those that show the colour (of a tiling material; of anything else), and those that
show other maps. The rest are lit."""
_FAINT = 0.005
"""Added to a view's standard deviation."""
_SUNS = np.array([(x * 0.575, y * 0.575, 0.58) for x in (-1, 1) for y in (-1, 1)], np.float32)
"""Towards a low sun in each quarter of the sky."""
_LIT_ROLES = "x", "y", "roughness", "occlusion"
_UNLIT = 0.5, 0.5, 0.5, 0.5, 0.5, 1.0, 1.0
"""What is lit where a material has no channel: red, green, blue and the `_LIT_ROLES`."""
_HUE_FINER = 1.35
"""The eye minds an error of hue this much more than its size in code values suggests."""
_LEAST_IMPORTANCE = 0.11
"""A map's own contrast counts as at least this share of the lit picture's."""
_MOST_UNLIT = 0.25
"""But for that, its errors count at most this share of their size, or its noise would be coded."""
_COLOUR_FINER = {0: 1.5, 1: 2.6, 2: 2.6}
"""By slot, how much more a material's brightness and hues count than their lit errors suggest.

Any `care` that the whole colour is given counts towards this.
"""


@recordable
@fast
def _light(maps: Array, sun: Array, slopes: Array, out: Array, back: bool) -> None:
    """Light the seven rows of `maps` as `material.lighting` does, but with a gamma of 2.

    Going `back`, `slopes` are those of the three channels, and `out` takes those of the maps.
    """
    f = np.float32
    norm = f(1) / np.sqrt(sun[0] ** 2 + sun[1] ** 2 + (sun[2] + f(1)) ** 2)
    sx, sy, sz, hx, hy, hz = (
        sun[0],
        sun[1],
        sun[2],
        sun[0] * norm,
        sun[1] * norm,
        (sun[2] + f(1)) * norm,
    )
    for i in range(maps.shape[1]):
        x, y = f(2) * maps[3, i] - f(1), f(2) * maps[4, i] - f(1)
        z_square = f(1) - x * x - y * y
        z = np.sqrt(max(z_square, f(0.01)))
        facing, mirrored = max(sx * x + sy * y + sz * z, f(0)), min(hx * x + hy * y + hz * z, f(1))
        rough = max(maps[5, i], f(0.2))
        width = rough**4
        narrow = f(1) / (f(1) - mirrored * mirrored * (f(1) - width))
        lobe, received = (
            f(0.03) * width * narrow * narrow,
            f(0.3) * max(maps[6, i], f(0)) + f(1.5) * facing,
        )
        by_received = by_highlight = f(0)
        for c in range(3):
            value = np.sqrt(maps[c, i] ** 2 * received + lobe * facing + f(1e-4))
            if back:
                slope = slopes[c, i] * f(0.5) / value if value < 1 else f(0)
                out[c, i] = slope * f(2) * maps[c, i] * received
                by_received += slope * maps[c, i] ** 2
                by_highlight += slope
            else:
                out[c, i] = min(value, f(1))
        if back:
            by_facing = f(1.5) * by_received + by_highlight * lobe if facing > 0 else f(0)
            by_lobe = by_highlight * facing * lobe
            by_mirrored = by_lobe * f(4) * narrow * mirrored * (f(1) - width)
            by_z = (by_facing * sz + by_mirrored * hz) / z if z_square > 0.01 else f(0)
            out[3, i] = f(2) * (by_facing * sx + by_mirrored * hx - by_z * x)
            out[4, i] = f(2) * (by_facing * sy + by_mirrored * hy - by_z * y)
            by_rough = by_lobe * f(4) * (f(1) - f(2) * narrow * mirrored**2 * width) / rough
            out[5, i] = by_rough if maps[5, i] > 0.2 else f(0)
            out[6, i] = f(0.3) * by_received


@recordable
@fast
def _mix(matrix: Array, offsets: Array, rows: Array, out: Array) -> None:
    count = min(rows.shape[1], out.shape[1])
    for a in range(len(matrix)):
        line = out[a]
        line[:count] = offsets[a]
        for b in range(matrix.shape[1]):
            factor, row = matrix[a, b], rows[b]
            if factor != 0:
                for i in range(count):
                    line[i] += factor * row[i]


def mix(matrix: Array, rows: Array, out: Array, offsets: Array | None = None) -> None:
    """Write `matrix @ rows + offsets` in float32, in as many columns as `rows` and `out` share."""
    offsets = np.zeros(len(matrix), np.float32) if offsets is None else offsets.ravel()
    _mix(np.ascontiguousarray(matrix, np.float32), offsets, rows, out)


class Scratch:
    """What a view keeps of so many pixels, until their slopes come back."""

    def __init__(self, pixels: int) -> None:
        self.maps, self.map_slopes = np.empty((2, len(_UNLIT), pixels), np.float32)
        self.lit = np.empty((3, pixels), np.float32)


@dataclass(frozen=True)
class Light:
    """From channels to their colour under one sun."""

    picking: Array
    """(7, channels), with `constants`: the maps that `_light` takes."""
    constants: Array
    sun: Array

    def __call__(self, values: Array, scratch: Scratch | None = None) -> Array:
        scratch = scratch or Scratch(values.shape[1])
        mix(self.picking, values, scratch.maps, self.constants)
        _light(scratch.maps, self.sun, scratch.lit, scratch.lit, False)
        return scratch.lit

    def back(self, scratch: Scratch, out: Array) -> None:
        """From the slopes in `scratch.lit` to those of the channels."""
        _light(scratch.maps, self.sun, scratch.lit, scratch.map_slopes, True)
        mix(self.picking.T, scratch.map_slopes, out)


@dataclass(frozen=True)
class View:
    """From (channels, pixels) values in 0..1 to the three planes that `features` takes."""

    light: Light | None
    showing: Array
    centre: Array
    share: float
    """Of the crops, those that are compared in this view."""

    def show(self, values: Array, scratch: Scratch, out: Array) -> None:
        seen = self.light(values, scratch) if self.light else values
        mix(self.showing, seen, out, -self.centre)

    def back(self, slopes: Array, scratch: Scratch, out: Array) -> None:
        mix(self.showing.T, slopes, scratch.lit if self.light else out)
        if self.light:
            self.light.back(scratch, out)


def _view(
    probes: Array, chosen: Sequence[int], light: Light | None, share: float, is_colour: bool = True
) -> list[View]:
    """The view of up to three channels, or of the lit colour; none if that is flat.

    A faint picture is shown with more contrast. So is each faint channel, unless they are a colour.
    """
    values, picked = light(probes) if light else probes, np.resize(chosen, 3)
    if not colours.measure(255 * values[list(chosen)].T).order:
        return []
    variances, showing = values[picked].var(axis=1), np.zeros((3, len(values)))
    spreads = np.sqrt(variances.mean() if is_colour else variances) + _FAINT
    showing[range(3), picked] = 1 / np.sqrt(CONTRAST * spreads)
    showing = (OPPONENT @ showing).astype(np.float32)
    return [View(light, showing, showing @ values.mean(axis=1), share)]


def _lights(source: Source) -> list[Light]:
    """None for a source that has nothing but its colour to show."""
    roles, picking = source.roles, np.zeros((7, len(source.roles)), np.float32)
    constants = np.array(_UNLIT, np.float32)[:, None]
    if "colour" in roles:
        picking[range(3), [0, 1, 2] if roles[:3] == ("colour",) * 3 else 0] = 1
    for row, role in enumerate(_LIT_ROLES, 3):
        if role in roles:
            picking[row, roles.index(role)] = 1
    constants[picking.any(axis=1)] = 0
    if "gloss" in roles and "roughness" not in roles:
        picking[5, roles.index("gloss")] = -1
    return [Light(picking, constants, sun) for sun in _SUNS] if picking[3:].any() else []


def views(source: Source, is_model: bool = False) -> list[View]:
    """Every channel is in some view. Their shares add up to 1.

    The colour of a model, which `is_model` says this is, counts more by itself.
    """
    probes, count, lights = source.probes(), len(source.roles), _lights(source)
    first = 3 if source.roles[:3] == ("colour",) * 3 else int(source.roles[0] == "colour")
    groups = [range(start, min(start + 3, count)) for start in range(first, count, 3)]
    share = _COLOUR_SHARES[is_model or not lights]
    found = _view(probes, range(first), None, share) if first else []
    for group in groups:
        found += _view(probes, group, None, _OTHERS_SHARE / len(groups), is_colour=False)
    for light in lights:
        found += _view(probes, range(3), light, (1 - share - _OTHERS_SHARE) / len(lights))
    total = sum(view.share for view in found)
    return [replace(view, share=view.share / total) for view in found]


def _hues(source: Source) -> Array:
    return np.where(np.isin(source.slots, (1, 2)), _HUE_FINER, 1)


def own_importance(source: Source) -> Array:
    """As `importance`, if each map is looked at as a picture."""
    coloured = np.array([role == "colour" for role in source.roles])
    weights = np.where(coloured, 1 / min(max(coloured.sum(), 1), 3), 1)
    return np.maximum(np.sqrt(weights @ source.mixing**2) * _hues(source), 1e-12)


def importance(source: Source) -> Array:
    """(planes,): how large an error each plane's unit makes to the eye, where white is 1."""
    probes, mixing, own = source.probes(), source.mixing.astype(np.float32), own_importance(source)
    if not (lights := _lights(source)):
        return own
    seen, nudge = np.zeros(len(own)), source.spreads / 4
    for light, plane in ((light, plane) for light in lights for plane in range(len(own))):
        change = light(probes + mixing[:, plane, None] * np.float32(nudge[plane])) - light(probes)
        seen[plane] += np.mean(change**2) / nudge[plane] ** 2 / len(lights)
    contrast = np.sqrt(lights[0](probes).var(axis=1).mean())
    least = np.minimum(_LEAST_IMPORTANCE * contrast / source.spreads, _MOST_UNLIT * own)
    shown = np.maximum(np.sqrt(seen), least * ~np.isin(source.slots, (1, 2)))
    given = max((own.min() for k, own in source.care if source.roles[k] == "colour"), default=1)
    factors = [max(_COLOUR_FINER.get(slot, 1) / given, 1) for slot in source.slots]
    return np.maximum(shown * factors, 1e-12)
