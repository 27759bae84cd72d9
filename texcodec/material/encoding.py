"""A material to a stream: within a budget, within a distance, or where more bytes hardly help."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from texcodec.decoder.contents import content_of
from texcodec.decoder.plane import pixels_of
from texcodec.encoder import choice, search
from texcodec.encoder.choice import Brief
from texcodec.encoder.texture import most_bytes
from texcodec.errors import BudgetError
from texcodec.limits import UNLIMITED
from texcodec.material import channels, table
from texcodec.material.fields import PEAK, Fields
from texcodec.material.lighting import lit
from texcodec.material.loading import Loaded
from texcodec.metrics.zooms import Reference
from texcodec.stream import container
from texcodec.stream.container import MAX_CHANNELS, Header
from texcodec.versions import KINDS, module_of
from texcodec.work import Work

_MORE_BYTES = 2
"""Without a budget, a material may take so many times a texture's."""


class Writer(Protocol):
    """In a material codec's `encoding.py`: one material, analysed once for any budget."""

    def __init__(
        self, fields: Fields, header: Header, mask: np.ndarray | None, brief: Brief, work: Work
    ) -> None: ...

    def within_bytes(self, budget: int, work: Work) -> bytes:
        """The best stream of at most `budget` bytes. Raises `BudgetError` if none fits."""

    def by_default(self, most: int, work: Work) -> bytes | None:
        """The stream for no budget, of `most` bytes or fewer; or None, to find it by trials."""


def _lit(maps: list[table.Map], header: Header, codes: np.ndarray) -> np.ndarray:
    """Render all the maps' (h, w, channels) under the standard light, as (h, w, 3) uint8."""
    shape = header.height, header.width
    images = channels.separated(maps, header, codes, (0, 0, *shape), shape)
    return lit([Loaded(m.name, m.role, np.atleast_3d(images[m.name]), m.exr) for m in maps])


class MaterialEncoder:
    """One material, for however many budgets are tried. Its first analysis reports to `work`."""

    def __init__(self, fields: Fields, mask: np.ndarray | None, brief: Brief, work: Work) -> None:
        self._fields, self._mask, self._brief, self._work = fields, mask, brief, work
        deep = any(map_.pixel_type not in ("bool", "uint8") for map_ in fields.maps)
        count = min(table.channel_count(fields.maps), MAX_CHANNELS)
        self._header = Header("maps", *fields.shape[::-1], count, "uint16" if deep else "uint8")
        self._most_bytes = _MORE_BYTES * most_bytes(fields.shape)
        self._writers: dict[str, Any] = {}

    def _writer(self, kind: str) -> Writer:
        if kind not in self._writers:
            make = module_of(kind, self._brief.format_version, "encoding").Writer
            header, work = replace(self._header, kind=kind), self._work
            self._writers[kind] = make(self._fields, header, self._mask, self._brief, work)
            self._work = replace(work, progress=None)
        return self._writers[kind]

    def _kinds(self, budget: int | None) -> list[str]:
        simple = table.fits_format_1(self._fields.maps)
        brief = replace(self._brief, budget=budget)
        return choice.material_kinds(brief, simple, self._writer)

    def within_bytes(self, budget: int, work: Work) -> bytes:
        smallest = []
        for kind in self._kinds(budget):
            try:
                return self._writer(kind).within_bytes(budget, work)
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

    def _attempt(self, budget: int, work: Work) -> search.Trial:
        """Encode within a budget, and measure the distance between the lit decode and source."""
        data = self.within_bytes(budget, work.stage(0, 0.6))
        if not self._fields.codes:
            return search.Trial(data, 0)
        stream = container.unpack(data, UNLIMITED)
        codes = pixels_of(content_of(stream), self._fields.shape, work.stage(0.6, 0.9))
        picture = _lit(table.read(stream), stream.header, codes)
        return search.Trial(data, self._reference.distance(picture))

    def within_distance(self, distance: float, budget: int | None, work: Work) -> bytes:
        fitted = KINDS[self._kinds(budget)[0]].portable
        smallest = search.smallest_by_drafts if fitted else search.smallest_within
        trial = smallest(self._attempt, distance, self._most_bytes, budget, work)
        search.warn_if_missed(trial, distance, budget)
        return trial.data

    def without_budget(self, work: Work) -> bytes:
        data = self._writer(self._kinds(None)[0]).by_default(self._most_bytes, work)
        return data or search.best_value(self._attempt, self._most_bytes, work)
