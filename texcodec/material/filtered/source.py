"""A material's fields as the `filters` model takes them: each with its role, or in a palette."""

from dataclasses import replace

import numpy as np

from texcodec.material.fields import PEAK, Fields
from texcodec.material.lighting import packed_roles
from texcodec.models.common import palettes
from texcodec.models.filters.fitting.source import Source, analysed
from texcodec.models.filters.parameters import Palette
from texcodec.signal.squares import has_patch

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


def source_of(fields: Fields) -> Source:
    roles, channels = _roles(fields), {map_.name: map_.channels for map_ in fields.maps}
    mixed = [field for field, role in enumerate(roles) if role != "z"]
    care = tuple(
        (mixed.index(channel.field), picture)
        for name, picture in fields.care
        for channel in channels[name]
        if channel.field is not None and channel.field in mixed
    )
    source = analysed(fields.codes, roles, _palettes(fields), _ranges(fields))
    return replace(source, care=care, clamped=fields.clamped)
