"""A whole stream: the bytes are shared between the payload and the surface."""

from collections.abc import Sequence
from dataclasses import replace

from texcodec.errors import BudgetError
from texcodec.models.filters.fitting import payload, precision
from texcodec.models.filters.fitting.analysis import Analysis
from texcodec.models.task import Brief
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.surface.syntax import LONGEST_SOURCE
from texcodec.versions import WITH_GROUPS, WITH_SURFACE
from texcodec.work import Work

_USUAL_FOR_SURFACE, _MOST_FOR_SURFACE = 0.04, 0.25
"""Of the budget. Past the first share a surface gets fewer patches, and past the second it goes."""


def _surface(analysis: Analysis, budget: int) -> list[bytes]:
    """The part that holds the surface; none if it would crowd out the texture."""
    if max(analysis.source.shape) > LONGEST_SOURCE:
        return []
    part = analysis.planner.part(int(_USUAL_FOR_SURFACE * budget))
    return [part] if len(part) <= _MOST_FOR_SURFACE * budget else []


class Writer:
    """The `Writer` of a texture, or of a material, whose table of maps comes `before` the payload.

    A stream at the full `effort` goes on from the fit of the one before. A lighter draft does not.
    """

    is_slow = True

    def __init__(
        self,
        analysis: Analysis,
        header: Header,
        brief: Brief,
        effort: int,
        before: Sequence[bytes] = (),
    ) -> None:
        self._analysis, self._header, self._brief, self._before = analysis, header, brief, before
        self._fits: dict[int, list[payload.Fit]] = {effort: []}

    def _packed(self, budget: int, work: Work, thrifty: bool, surface: bool) -> bytes:
        """The smallest stream, if none fits. `thrifty` saves the bytes that would hardly show."""
        analysis, header = self._analysis, self._header
        after = _surface(analysis, budget) if surface else []
        plan = precision.plan(analysis, budget, self._brief.format_version >= WITH_GROUPS)
        own = max(WITH_SURFACE * bool(after), WITH_GROUPS * bool(plan.step_maps), header.version)
        channels = len(analysis.source.channels.offsets)
        texture = replace(header, kind="filters", channels=channels, version=own)
        room = container.room(header, budget, [*self._before, *after])
        fits = self._fits.get(work.effort)
        part = payload.payload(analysis, plan, texture, room, work, thrifty, fits)
        data = container.pack(replace(header, version=own), [*self._before, part, *after])
        return self._packed(budget, work, thrifty, False) if after and len(data) > budget else data

    def within_bytes(self, budget: int, work: Work) -> bytes:
        if len(data := self._packed(budget, work, False, self._brief.wants_surface)) > budget:
            raise BudgetError(budget, len(data))
        return data

    def by_default(self, most: int, work: Work) -> bytes:
        return self._packed(most, work, True, self._brief.wants_surface)
