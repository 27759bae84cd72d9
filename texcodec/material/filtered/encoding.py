"""A material's fields to a `filtered` stream."""

import numpy as np

from texcodec.encoder.choice import Brief
from texcodec.errors import BudgetError
from texcodec.material import table
from texcodec.material.fields import Fields
from texcodec.material.filtered.source import source_of
from texcodec.models.filters.fitting import analysis
from texcodec.models.filters.fitting.stream import pack
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.work import Work


class Writer:
    def __init__(
        self, fields: Fields, header: Header, mask: np.ndarray | None, brief: Brief, work: Work
    ) -> None:
        self._header, self._table = header, table.build(fields.maps, header.kind)
        self._analysis = analysis.analyze(source_of(fields), work, False) if fields.codes else None
        self._format = brief.wants_surface, brief.format_version

    def _within(self, budget: int, work: Work, thrifty: bool) -> bytes:
        parts = [self._table]
        if not self._analysis:
            return container.pack(self._header, parts)
        return pack(self._analysis, self._header, budget, work, thrifty, *self._format, parts)

    def within_bytes(self, budget: int, work: Work) -> bytes:
        if len(data := self._within(budget, work, thrifty=False)) > budget:
            raise BudgetError(budget, len(data))
        return data

    def by_default(self, most: int, work: Work) -> bytes:
        return self._within(most, work, thrifty=True)
