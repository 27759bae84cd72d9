"""A texture to a stream, by the model that suits each budget."""

from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np

from texcodec.datatypes import Shape
from texcodec.decoder.plane import pixels_of
from texcodec.decoder.texture import reopened
from texcodec.encoder import choice, pieces
from texcodec.encoder.tiles import TileWriter
from texcodec.errors import InputError
from texcodec.metrics.zooms import Reference
from texcodec.models.common.choosing import WHOLE_PIXELS
from texcodec.models.protocol import Writer, encoding_of
from texcodec.models.task import Task
from texcodec.versions import TILE_MODELS
from texcodec.work import Work

_BYTES_PER_SIDE = 16
"""Without a budget, a large source takes at most this many bytes times the root of its area."""


def most_bytes(shape: Shape) -> int:
    """The most bytes that `auto` may take when no budget was given."""
    large = shape[0] * shape[1] >= WHOLE_PIXELS
    return int(_BYTES_PER_SIDE * (shape[0] * shape[1]) ** 0.5) if large else pieces.AUTO_BYTES


class Encoder:
    """One texture, as the `search.Subject` of however many budgets are tried."""

    def __init__(self, task: Task) -> None:
        self._task, self.most_bytes = task, most_bytes(task.sample.shape)
        self._writers: dict[str, Writer] = {}
        if (model := task.brief.model) not in ("auto", *TILE_MODELS):
            least = encoding_of(model, task.brief.format_version).SHORTEST_SIDE
            if min(task.sample.shape) < least:
                raise InputError(
                    f"{model} needs at least {least}x{least} pixels, and this is "
                    f"{task.header.width}x{task.header.height}; use another model"
                )

    @cached_property
    def _reference(self) -> Reference:
        return Reference(self._task.pixels)

    @cached_property
    def _is_sheet(self) -> bool:
        return choice.is_sheet(list(np.moveaxis(self._task.pixels, 2, 0)))

    def keeps_bands(self, budget: int | None) -> bool:
        return choice.keeps_bands(replace(self._task.brief, budget=budget), lambda: self._is_sheet)

    def _model(self, budget: int | None) -> str:
        task = self._task
        brief, covered = (
            replace(task.brief, budget=budget),
            task.sample.count / prod(task.sample.shape),
        )
        return choice.texture_model(brief, covered, task.core, lambda: self._is_sheet)

    def writer(self, budget: int | None, work: Work) -> Writer:
        if (model := self._model(budget)) not in self._writers:
            task = self._task
            self._writers[model] = (
                TileWriter(task)
                if model in ("auto", *TILE_MODELS)
                else encoding_of(model, task.brief.format_version).writer(task, work)
            )
        return self._writers[model]

    def within_bytes(self, budget: int, work: Work) -> bytes:
        return self.writer(budget, work.stage(0, 0)).within_bytes(budget, work)

    def distance(self, data: bytes, work: Work) -> float:
        return self._reference.distance(pixels_of(reopened(data), self._task.sample.shape, work))

    def exact(self) -> "Encoder | None":
        if self._model(None) != "auto":
            return None
        brief = replace(self._task.brief, model=choice.EXACT_MODEL)
        header = replace(self._task.header, kind=brief.model)
        return Encoder(replace(self._task, header=header, brief=brief))
