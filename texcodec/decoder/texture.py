"""A texture's stream, parsed: one model's parameters, and the layers that go with them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Sample, Shape
from texcodec.decoder.plane import Content, plane_of
from texcodec.decoder.wide import Wide
from texcodec.errors import InputError
from texcodec.limits import UNLIMITED
from texcodec.models import tiles
from texcodec.models.protocol import synthesis_of
from texcodec.models.tone import syntax as tone_syntax
from texcodec.models.tone.parameters import Tone
from texcodec.models.tone.synthesis import finished, relit
from texcodec.stream import container, nested
from texcodec.stream.container import Stream
from texcodec.tiling.grown import Bordering, Covering, Grown
from texcodec.tiling.planes import Finite, Mapped, Plane
from texcodec.tiling.view import TILE_SIDE, View
from texcodec.versions import KINDS
from texcodec.work import Work


@dataclass(frozen=True)
class Texture(Content):
    model: str
    parameters: Any
    shape: Shape
    """The height and width of the source."""
    wide: Wide | None = None
    tone: Tone | None = None
    version: int = 1
    """The format version whose model the parameters are for."""

    @property
    def is_whole(self) -> bool:
        return KINDS[self.model].whole

    @property
    def holds_layout(self) -> bool:
        """Whether the default decode shows things where they lay in the source."""
        return self.is_whole or tiles.holds_layout(self.parameters, self.shape)

    @property
    def cost(self) -> Cost:
        detail = synthesis_of(self.model, self.version).cost(self.parameters)
        return detail.then(self.wide.coarse.cost) if self.wide else detail

    def grow(self, view: View, work: Work) -> Grown:
        texture = self if view.start is None else self.as_statistics(work.alone())
        if view.start is not None and not KINDS[texture.model].statistical:
            raise InputError(f"a {self.model} stream cannot be steered; encode with ps or hb")
        model = synthesis_of(texture.model, texture.version)
        return model.grow(texture.parameters, self.shape, view, work)

    def develop(self, grown: Grown, view: View, work: Work) -> Grown:
        if self.tone and isinstance(grown.arranging, Bordering):
            return grown.with_pixels(relit(grown.picture.pixels(), self.tone))
        return grown

    def overlay(self, plane: Plane, grown: Grown, view: View, work: Work) -> Plane:
        if self.wide and isinstance(grown.arranging, Covering):
            plane = self.wide.added_to(plane, view, work)
        return Mapped(plane, partial(finished, tone=self.tone)) if self.tone else plane

    def sample(self, side: int, seed: int, work: Work) -> np.ndarray:
        """A new sample of about this side, at full scale and without wide features."""
        view = View.new(None, seed, side)
        if self.is_whole:
            return Finite(plane_of(self, view, work), (side, side)).pixels(work.alone())
        return finished(self.grow(view, work).picture.pixels(), self.tone)

    def as_statistics(self, work: Work) -> "Texture":
        """A whole texture as the `ps` texture of its finest detail; any other as it is.

        Unless its parameters have `statistics`, those are measured on a decode.
        """
        if not self.is_whole:
            return self
        from texcodec.models.ps.measuring import measure

        statistics = getattr(self.parameters, "statistics", None) or measure(
            [Sample(self.sample(TILE_SIDE, 0, work))], second_order=True
        )
        return replace(self, model="ps", parameters=statistics)


def unpack(stream: Stream) -> Texture:
    """Parse a texture's stream, with any streams inside it."""
    header = stream.header
    if header.kind == "toned":
        tone = tone_syntax.parameters_of(tone_syntax.read_fields(stream), header)
        return replace(unpack(nested.inner(stream, 1)), tone=tone)
    if header.kind == "wide":
        fields = nested.wide_fields(stream)
        detail, coarse = (unpack(nested.inner(stream, index)) for index in (1, 2))
        return replace(detail, wide=Wide(coarse, fields.scale, tuple(fields.mean)))
    parameters = synthesis_of(header.kind, header.version).opened(stream)
    return Texture(header.kind, parameters, (header.height, header.width), version=header.version)


def reopened(data: bytes) -> Texture:
    """Parse a stream that the encoder has just written."""
    return unpack(container.unpack(data, UNLIMITED))
