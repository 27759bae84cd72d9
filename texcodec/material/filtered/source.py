"""A material's fields as the `filters` model takes them: each with its role, or in a palette."""

import numpy as np

from texcodec.material.fields import PEAK, Fields
from texcodec.material.lighting import packed_roles
from texcodec.models.common import palettes
from texcodec.models.filters.fitting.source import Source, analysed
from texcodec.models.filters.parameters import Palette

_MOST_INWARD = 0.002
"""The share of a map's normals that may point inwards, if z is to follow from x and y."""


def _roles(fields: Fields) -> list[str]:
    roles = list(fields.roles)
    for map_ in fields.maps:
        named = packed_roles(map_.name) if map_.role == "packed" else ()
        for channel, role in zip(map_.channels, named, strict=False):
            if (
                channel.field is not None
                and roles[channel.field] == "packed"
                and not channel.inverted
            ):
                roles[channel.field] = role or "data"
    for first in [field for field, role in enumerate(roles) if role == "normal"][::3]:
        inward = np.mean(fields.codes[first + 2][::4, ::4] < PEAK // 2 - 512) > _MOST_INWARD
        roles[first : first + 3] = "x", "y", "data" if inward else "z"
    return roles


def _palettes(fields: Fields) -> list[Palette]:
    """A palette for each map whose own fields take few values together, or else for each field."""
    found, free = list[Palette](), {k for k, role in enumerate(fields.roles) if role != "normal"}
    runs = [[c.field for c in map_.channels if c.field is not None] for map_ in fields.maps]
    for run in [*runs, *(run[:3] for run in runs), *([field] for field in sorted(free))]:
        if run and run == list(range(run[0], run[0] + len(run))) and free >= set(run):
            if palettes.has_many(np.dstack([fields.codes[k][::16] for k in run]), None):
                continue
            colours = palettes.find(np.dstack([fields.codes[k] for k in run]), None)
            if colours is not None:
                found.append(Palette(run[0], colours.astype(np.int32)))
                free -= set(run)
    return found


def source_of(fields: Fields) -> Source:
    return analysed(fields.codes, _roles(fields), _palettes(fields))
