"""A material's fields to a `filtered` stream."""

from dataclasses import dataclass

import numpy as np

from texcodec.errors import BudgetError
from texcodec.material import table
from texcodec.material.fields import Fields
from texcodec.material.filtered.source import source_of
from texcodec.models.filters.fitting import analysis, stream
from texcodec.models.protocol import Writer
from texcodec.models.task import Brief
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.work import Work


@dataclass(frozen=True)
class _Constant:
    """The `Writer` of a material whose every channel is constant, and so in its table of maps."""

    data: bytes
    is_slow = False

    def within_bytes(self, budget: int, work: Work) -> bytes:
        if len(self.data) > budget:
            raise BudgetError(budget, len(self.data))
        return self.data

    def by_default(self, most: int, work: Work) -> bytes:
        return self.data


def writer(
    fields: Fields, header: Header, mask: np.ndarray | None, brief: Brief, work: Work
) -> Writer:
    parts = [table.build(fields.maps, header.kind)]
    if not fields.codes:
        return _Constant(container.pack(header, parts))
    measured = analysis.analyze(source_of(fields), work, lit=False)
    return stream.Writer(measured, header, brief, work.effort, parts)
