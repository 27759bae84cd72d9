"""A material to a stream, of the kind that suits each budget."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from texcodec.decoder.contents import content_of
from texcodec.decoder.plane import pixels_of
from texcodec.encoder import choice
from texcodec.encoder.texture import most_bytes
from texcodec.errors import BudgetError
from texcodec.limits import UNLIMITED
from texcodec.material import channels, table
from texcodec.material.fields import PEAK, Fields
from texcodec.material.lighting import lit
from texcodec.material.loading import Loaded
from texcodec.metrics.zooms import Reference
from texcodec.models.protocol import Writer
from texcodec.models.task import Brief
from texcodec.stream import container
from texcodec.stream.container import MAX_CHANNELS, Header
from texcodec.versions import module_of
from texcodec.work import Work

_MORE_BYTES = 2
"""Without a budget, a material may take so many times a texture's."""


def _lit(maps: list[table.Map], header: Header, codes: np.ndarray) -> np.ndarray:
    """Render all the maps' (h, w, channels) under the standard light, as (h, w, 3) uint8."""
    shape = header.height, header.width
    images = channels.separated(maps, header, codes, (0, 0, *shape), shape)
    return lit([Loaded(m.name, m.role, np.atleast_3d(images[m.name]), m.exr) for m in maps])


class MaterialEncoder:
    """One material, as the `search.Subject` of however many budgets are tried."""

    def __init__(self, fields: Fields, mask: np.ndarray | None, brief: Brief) -> None:
        self._fields, self._mask, self._brief = fields, mask, brief
        deep = any(map_.pixel_type not in ("bool", "uint8") for map_ in fields.maps)
        count = min(table.channel_count(fields.maps), MAX_CHANNELS)
        self._header = Header("maps", *fields.shape[::-1], count, "uint16" if deep else "uint8")
        self.most_bytes = _MORE_BYTES * most_bytes(fields.shape)
        self._writers: dict[str, Writer] = {}

    def _writer(self, kind: str, work: Work) -> Writer:
        if kind not in self._writers:
            make = module_of(kind, self._brief.format_version, "encoding").writer
            header = replace(self._header, kind=kind)
            self._writers[kind] = make(self._fields, header, self._mask, self._brief, work)
        return self._writers[kind]

    def _kinds(self, budget: int | None, work: Work) -> list[str]:
        simple = table.fits_format_1(self._fields.maps)
        brief = replace(self._brief, budget=budget)
        return choice.material_kinds(brief, simple, partial(self._writer, work=work.stage(0, 0)))

    def writer(self, budget: int | None, work: Work) -> Writer:
        return self._writer(self._kinds(budget, work)[0], work)

    def within_bytes(self, budget: int, work: Work) -> bytes:
        smallest = []
        for kind in self._kinds(budget, work):
            try:
                return self._writer(kind, work.stage(0, 0)).within_bytes(budget, work)
            except BudgetError as error:
                smallest.append(error.smallest)
        raise BudgetError(budget, min(smallest))

    @cached_property
    def _reference(self) -> Reference:
        maps, fields = self._fields.maps, list(self._fields.codes)
        codes = np.empty((*self._fields.shape, table.channel_count(maps)), np.uint16)
        channels.normalise(maps, fields, PEAK)
        channels.write_channels(maps, fields, codes)
        return Reference(_lit(maps, replace(self._header, pixel_type="uint16"), codes))

    def distance(self, data: bytes, work: Work) -> float:
        """Between the lit decode and the lit source."""
        if not self._fields.codes:
            return 0
        stream = container.unpack(data, UNLIMITED)
        codes = pixels_of(content_of(stream), self._fields.shape, work)
        return self._reference.distance(_lit(table.read(stream), stream.header, codes))

    def exact(self) -> None:
        """A material has no lossless model."""
