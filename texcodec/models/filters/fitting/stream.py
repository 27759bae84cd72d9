"""A whole stream: the bytes are shared between the payload and the surface."""

from collections.abc import Sequence
from dataclasses import replace

from texcodec.models.filters.fitting import payload, precision
from texcodec.models.filters.fitting.analysis import Analysis
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.surface.syntax import LONGEST_SOURCE
from texcodec.versions import NEWEST, WITH_GROUPS, WITH_SURFACE
from texcodec.work import Work

_USUAL_FOR_SURFACE, _MOST_FOR_SURFACE = 0.04, 0.25
"""Of the budget. Past the first share a surface gets fewer patches, and past the second it goes."""


def _surface(analysis: Analysis, budget: int) -> list[bytes]:
    """The part that holds the surface; none if it would crowd out the texture."""
    if max(analysis.source.shape) > LONGEST_SOURCE:
        return []
    part = analysis.planner.part(int(_USUAL_FOR_SURFACE * budget))
    return [part] if len(part) <= _MOST_FOR_SURFACE * budget else []


def pack(
    analysis: Analysis,
    header: Header,
    budget: int,
    work: Work,
    thrifty: bool = False,
    surface: bool = False,
    version: int = NEWEST,
    before: Sequence[bytes] = (),
) -> bytes:
    """If `thrifty`, bytes that would hardly show are left unspent.

    `version` is the highest format that it may have. A material has its table of maps `before` the
    payload.
    """
    after = _surface(analysis, budget) if surface else []
    plan = precision.plan(analysis, budget, version >= WITH_GROUPS)
    own = max(WITH_SURFACE * bool(after), WITH_GROUPS * bool(plan.step_maps), header.version)
    channels = len(analysis.source.channels.offsets)
    texture = replace(header, kind="filters", channels=channels, version=own)
    room = container.room(header, budget, [*before, *after])
    parts = [*before, payload.payload(analysis, plan, texture, room, work, thrifty), *after]
    data = container.pack(replace(header, version=own), parts)
    if after and len(data) > budget:
        return pack(analysis, header, budget, work, thrifty, False, version, before)
    return data
