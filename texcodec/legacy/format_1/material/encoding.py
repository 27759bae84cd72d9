"""Writing a `material` stream, where a prediction would add nothing or has no room."""

from dataclasses import replace

import numpy as np

from texcodec.datatypes import Sample
from texcodec.encoder import pieces
from texcodec.errors import BudgetError
from texcodec.files.arrays import rescaled
from texcodec.material import channels, table
from texcodec.material.fields import Fields
from texcodec.models.task import Brief
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.work import Work


class Writer:
    is_slow = False

    def __init__(
        self, fields: Fields, header: Header, mask: np.ndarray | None, brief: Brief, work: Work
    ) -> None:
        codes = np.empty((*fields.shape, header.channels), np.uint16)
        channels.write_channels(fields.maps, fields.codes, codes)
        self._sample, self._header = Sample(rescaled(codes, header.peak), mask), header
        self._names, self._brief = table.build(fields.maps, header.kind), brief

    def within_bytes(self, budget: int | None, work: Work) -> bytes:
        header, names = self._header, self._names
        room = None if budget is None else container.room(header, budget, [names])
        try:
            inner = replace(header, kind=self._brief.model)
            texture = pieces.encode(self._sample, inner, room, self._brief.options, work)
        except BudgetError as error:
            smallest = len(container.pack(header, [names, bytes(error.smallest)]))
            raise BudgetError(budget or 0, smallest) from None
        return container.pack(header, [names, texture])

    def by_default(self, most: int, work: Work) -> bytes:
        return self.within_bytes(None, work)


writer = Writer
