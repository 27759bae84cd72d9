"""Sharing a budget between the core of a `maps` stream and its prediction."""

from dataclasses import replace

import numpy as np

from texcodec.datatypes import Sample
from texcodec.decoder.texture import reopened
from texcodec.encoder import search
from texcodec.encoder.texture import Encoder
from texcodec.errors import BudgetError
from texcodec.legacy.format_2.maps import syntax
from texcodec.legacy.format_2.maps.analysis import analyze
from texcodec.legacy.format_2.maps.correction import corrected
from texcodec.material import table
from texcodec.material.fields import PEAK, Fields
from texcodec.models.task import Brief, Task
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.tiling.view import View
from texcodec.versions import KINDS, TILE_MODELS
from texcodec.work import Work

_FOR_CORRECTION = 20
"""Bytes that are kept for each predicted field, since a corrected prediction may be longer."""
_LEAST_CORRECTED = 2000
"""Bytes. With no more room than this for the core, the prediction is not corrected."""
_NARROW = PEAK // 16
"""A field that spans fewer code values is lost beside the others."""


class Writer:
    is_slow = False

    def __init__(
        self, fields: Fields, header: Header, mask: np.ndarray | None, brief: Brief, work: Work
    ) -> None:
        self._fields, self._header, self._model = fields, header, brief.model
        self._parts = [table.build(fields.maps, header.kind)]
        self._core: Encoder | None = None
        if fields.codes:
            self._analysis = analyze(fields, work)
            self._parts.append(syntax.packed(self._analysis.prediction, header))
            core = self._analysis.core
            inner = replace(header, kind=brief.model, channels=core.shape[2], pixel_type="uint16")
            brief = replace(brief, format_version=header.format_version)
            self._core = Encoder(Task(Sample(core, mask), inner, brief, core=True))

    def adds_nothing(self) -> bool:
        """Whether all the channels could as well be one texture of a model that makes tiles.

        That is so if there are no normals to keep in step with a height, and no channel is
        constant, repeated, narrow or partly clipped. Each name must tell its role, too.
        """
        fields = self._fields
        if any(m.role != table.role_in_format_1(m.name, m.role == "normal") for m in fields.maps):
            return False
        if len(fields.codes) < table.channel_count(fields.maps):
            return False
        curves = [field.curve for field in self._analysis.prediction.others]
        return not (fields.has_relief and "height" in fields.roles) and not any(
            curve.largest - curve.least < _NARROW or curve.has_plateau for curve in curves
        )

    def _corrected(self, core: bytes, work: Work) -> bytes:
        """The coded prediction that makes up for what a decode of `core` gets wrong."""
        view = View(self._fields.shape, self._fields.shape)
        grown = reopened(core).grow(view, work.stage(0, 0.4)).picture.pixels(work.stage(0.4, 0.5))
        prediction = corrected(self._analysis, self._fields, grown, work.stage(0.5, 1))
        return syntax.packed(prediction, self._header)

    def within_bytes(self, budget: int, work: Work) -> bytes:
        if self._core is None:
            if len(data := container.pack(self._header, self._parts)) > budget:
                raise BudgetError(budget, len(data))
            return data
        room = container.room(self._header, budget, self._parts)
        prediction = self._analysis.prediction
        spare = _FOR_CORRECTION * len(prediction.others) + bool(prediction.relief)
        spare *= room > _LEAST_CORRECTED
        try:
            core = self._core.within_bytes(room - spare, work.stage(0, 0.5 if spare else 1))
        except BudgetError as error:
            smallest = len(container.pack(self._header, [*self._parts, bytes(error.smallest)]))
            raise BudgetError(budget, smallest) from None
        # A tile's coarse bands change with the seed, so one decode says too little.
        if not spare or not KINDS[container.read_head(core)[0].kind].whole:
            return container.pack(self._header, [*self._parts, core])
        parts = [self._parts[0], self._corrected(core, work.stage(0.5, 0.9))]
        if len(core) > (room := container.room(self._header, budget, parts)):
            core = self._core.within_bytes(room, work.stage(0.9, 1))
        return container.pack(self._header, [*parts, core])

    def by_default(self, most: int, work: Work) -> bytes | None:
        if self._core is None:
            return container.pack(self._header, self._parts)
        if self._model in TILE_MODELS:
            core = search.encoded(self._core, None, None, work)
            return container.pack(self._header, [*self._parts, core])
        return None


writer = Writer
