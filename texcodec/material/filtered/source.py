"""A material's fields as the `filters` model takes them: each with its role, or in a palette."""

import numpy as np

from texcodec.material.fields import LEVEL, PEAK, Fields
from texcodec.material.lighting import packed_roles
from texcodec.models.common import palettes
from texcodec.models.filters.fitting.source import Source, analysed
from texcodec.models.filters.parameters import Palette
from texcodec.signal.squares import has_patch

_BRIGHT = 4
"""Times white. Up to this, statistics of the code values still describe what a screen shows."""
_FLAT_WITHIN = 2 * LEVEL
_MOST_MARKED = 0.05
"""The share of a flat map that its lights or other marks may cover. Statistics would move them."""
_MOST_INWARD = 0.002
"""The share of normals that may point inwards, in specks, if z is to follow from x and y."""


def _roles(fields: Fields) -> list[str]:
    roles = list(fields.roles)
    for map_ in fields.maps:
        for channel in map_.channels[:3] if len(map_.channels) >= 3 else map_.channels[:1]:
            if (
                map_.role == "colour"
                and channel.field is not None
                and roles[channel.field] == "opacity"
            ):
                roles[channel.field] = "data"  # a second colour map
        named = packed_roles(map_.name) if map_.role == "packed" else ()
        for channel, role in zip(map_.channels, named, strict=False):
            if (
                channel.field is not None
                and roles[channel.field] == "packed"
                and not channel.inverted
            ):
                roles[channel.field] = role or "data"
    for first in [field for field, role in enumerate(roles) if role == "normal"][::3]:
        inward = fields.codes[first + 2] < PEAK // 2 - 512
        stores_z = inward.mean() > _MOST_INWARD or has_patch(inward)
        roles[first : first + 3] = "x", "y", "data" if stores_z else "z"
    return roles


def _palettes(fields: Fields) -> list[Palette]:
    """A palette for each map whose own fields take few values together, or else for each field."""
    found, free = list[Palette](), {k for k, role in enumerate(fields.roles) if role != "normal"}
    groups = [map_.channels[:count] for count in (4, 3) for map_ in fields.maps]
    wanted = [{channel.field for channel in group} for group in groups]
    wanted += [{field} for field in sorted(free)]
    for own in wanted:
        run = sorted(free.intersection(own))
        if not run or run[-1] - run[0] >= len(run):
            continue
        if not palettes.has_many(np.dstack([fields.codes[k][::16] for k in run]), None):
            colours = palettes.find(np.dstack([fields.codes[k] for k in run]), None)
            if colours is not None:
                found.append(Palette(run[0], colours.astype(np.int32)))
                free -= set(run)
    return found


def _ranges(fields: Fields) -> list[float]:
    """For each field, its range over what a screen shows: over 1 for light brighter than white."""
    ranges = [1.0] * len(fields.codes)
    for map_ in fields.maps:
        if map_.span and map_.role in ("colour", "emission"):
            for field in {channel.field for channel in map_.channels[:3]} - {None}:
                assert field is not None
                ranges[field] = max((map_.span[1] - map_.span[0]) / (1 - min(map_.span[0], 0)), 1)
    return ranges


def _is_flat_but_for_marks(codes: np.ndarray) -> bool:
    gaps = np.abs(np.subtract(codes, np.median(codes[::3, ::3]), dtype=np.float32))
    return bool(np.mean(gaps > _FLAT_WITHIN) < _MOST_MARKED) and has_patch(gaps > 2 * _FLAT_WITHIN)


def is_exacting(fields: Fields) -> bool:
    """Whether a map is of a few colours, brighter than white, or flat but for small marks.

    Only `filters` keeps those.
    """
    few = any(palette.colours.shape[1] > 1 for palette in _palettes(fields))
    bright = max(_ranges(fields), default=1) > _BRIGHT
    return few or bright or any(map(_is_flat_but_for_marks, fields.codes))


def source_of(fields: Fields) -> Source:
    return analysed(fields.codes, _roles(fields), _palettes(fields), _ranges(fields))
