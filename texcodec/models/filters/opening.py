"""A `filters` payload that is ready to give pixels: by the C decoder, or else by the reference."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np

from texcodec.datatypes import Box, Shape
from texcodec.models.filters import native, reference, syntax
from texcodec.models.filters.parameters import Channels, Filters, Wraps, octave_shape
from texcodec.stream.container import Stream
from texcodec.stream.fields import Fields
from texcodec.surface.parameters import Surface
from texcodec.surface.syntax import surface_of
from texcodec.tiling.planes import BLOCK, Cached, Finite
from texcodec.tiling.view import scaled
from texcodec.work import Work


def codes_of(values: np.ndarray, peak: int) -> np.ndarray:
    """(h, w, channels) code values of this depth, from (channels, h, w) ones of 16 bits."""
    values = (values + 128) // 257 if peak == 255 else values
    return np.moveaxis(values, 0, 2).astype(np.min_scalar_type(peak), order="C")


@dataclass(frozen=True)
class NativePlane:
    """A halving that C writes straight into each box. Only a box past the edge is cached."""

    decoder: native.Decoder
    halvings: int
    bits: int
    cached: Finite

    def render(self, box: Box, work: Work) -> np.ndarray:
        if not self.holds(box):
            return self.cached.plane.render(box, work)
        return self.images(box, [(native.STORED_CHANNELS, self.bits)], work)[0]

    def images(self, box: Box, maps: list[tuple[int, int]], work: Work) -> list[np.ndarray]:
        """As `native.Decoder.images`, for a box that it `holds`."""
        return self.decoder.images(self.halvings, box, maps, work)

    def holds(self, box: Box) -> bool:
        return all(0 <= box[k] <= self.cached.shape[k] - box[k + 2] for k in (0, 1))


@dataclass(frozen=True)
class Opened:
    """The parameters of a `filters` texture, as its synthesis takes them."""

    stream: Stream
    decoder: native.Decoder | reference.Decoder
    wraps: Wraps
    held_bytes: int
    """The memory of its coefficients."""
    lit: bool = True
    """Whether there may be lighting for an arrangement to even out. A material has none."""
    parsed: Filters | None = None
    """What the reference decoder holds. C holds its own."""

    @property
    def shape(self) -> Shape:
        return self.stream.header.height, self.stream.header.width

    @cached_property
    def _head(self) -> Fields:
        return syntax.read_head(self.stream)

    @cached_property
    def channels(self) -> Channels:
        return syntax.channels_of(self._head)

    @property
    def phases(self) -> list[np.ndarray]:
        """Of each pattern."""
        return [syntax.phases_of(pattern) for pattern in self._head["patterns"]]

    @cached_property
    def surface(self) -> Surface:
        """The stream must have one."""
        fields = syntax.read_surface(self.stream, self._head)
        return surface_of(fields, self.stream.header, self.wraps)

    def planes(self, octave: int, work: Work) -> np.ndarray:
        """A whole octave as (planes, h, w) int16, without the amounts."""
        (height, width), decoder = octave_shape(self.shape, octave), self.decoder
        size = 2 * height * width * self.channels.planes
        self.stream.meter.limits.check("synthesis_bytes", size, f"a picture of {size // 10**6} MB")
        out = np.empty((height, self.channels.planes, width), np.int16)
        if isinstance(decoder, native.Decoder):
            decoder.write_planes(octave, out, work)
            return out.swapaxes(0, 1)

        def grow(corner: tuple[int, ...]) -> None:
            part = out[corner[0] :, :, corner[1] :][:BLOCK, :, :BLOCK].swapaxes(0, 1)
            rows, columns = (corner[k] + np.arange(part.shape[1 + k]) for k in (0, 1))
            part[:] = decoder.planes(octave, rows, columns)[0][: len(part)]

        work.map(grow, product(range(0, height, BLOCK), range(0, width, BLOCK)), report=True)
        return out.swapaxes(0, 1)

    def halving(self, octave: int, once: bool = False) -> Finite:
        """An octave, without a last row or column that is less than half covered.

        Its blocks are kept, unless each pixel is wanted only `once` and C can make it.
        """
        decoder, peak = self.decoder, self.stream.header.peak
        bits, shape = peak.bit_length(), scaled(self.shape, Fraction(1, 1 << octave))

        def make(box: Box) -> np.ndarray:
            if isinstance(decoder, native.Decoder):
                return decoder.images(octave, box, [(native.STORED_CHANNELS, bits)], Work())[0]
            rows, columns = (np.arange(box[k], box[k] + box[k + 2]) for k in (0, 1))
            return codes_of(decoder.values(octave, rows, columns), peak)

        cached = Finite(Cached(shape, make), shape)
        if once and isinstance(decoder, native.Decoder):
            return Finite(NativePlane(decoder, octave, bits, cached), shape)
        return cached


def opened(stream: Stream) -> Opened:
    """Parse a texture, or the fields of a material. C is given the bytes of the whole stream."""
    syntax.has_surface(stream)  # which names a wrong count of parts
    if native.available() and max(stream.header.size) <= native.LONGEST_SIDE:
        decoder = native.Decoder(stream.data, stream.meter.limits)
        return Opened(stream, decoder, decoder.wraps, decoder.memory)
    filters = syntax.parameters_of(syntax.read_fields(stream), stream.header)
    held = sum(own.nbytes for level in filters.layout.bands for own in level if own is not None)
    return Opened(stream, reference.Decoder(filters), filters.wraps, held, parsed=filters)
