"""A `filters` texture at another size or seed: a part of its surface, or a tile made of that."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import product

import numpy as np

from texcodec.datatypes import Box
from texcodec.errors import InputError
from texcodec.limits import UNLIMITED
from texcodec.models.filters import native, reference, syntax
from texcodec.models.filters.opening import Opened, codes_of, opened
from texcodec.models.filters.pattern import waves_of
from texcodec.models.filters.restoring import restored
from texcodec.stream import container
from texcodec.surface import reference as surfaces
from texcodec.surface.blocks import blocks_of, unstretched
from texcodec.surface.cells import Loop, Loops, whole_loop
from texcodec.surface.closing import loops_for, nearest_size
from texcodec.surface.parameters import Surface
from texcodec.surface.syntax import LONGEST_SOURCE
from texcodec.tiling.planes import BLOCK, Plane, spans
from texcodec.tiling.resampled import Resampled
from texcodec.tiling.view import View, scaled, warn_of_no_tiling
from texcodec.versions import WITH_SURFACE
from texcodec.work import Work

_SHORTEST_SIDE = 16
"""Of a source whose surface can be planned."""


@dataclass(frozen=True)
class SurfacePlane:
    """The code values of a surface after some halvings."""

    filters: Opened
    decoder: native.SurfaceDecoder | surfaces.Decoder
    halvings: int
    seed: int
    loops: Loops

    def holds(self, box: Box) -> bool:
        """Whether C can write a box at once, since it does not go round the edge of a tile."""
        return isinstance(self.decoder, native.SurfaceDecoder) and all(
            not loop or 0 <= box[k] <= loop.pixels - box[k + 2] for k, loop in enumerate(self.loops)
        )

    def images(self, box: Box, maps: list[tuple[int, int]], work: Work) -> list[np.ndarray]:
        """As `native.Decoder.images`, for a box that it `holds`."""
        assert isinstance(self.decoder, native.SurfaceDecoder)
        values = box[2] * box[3] * self.filters.channels.planes
        self.decoder.grow(self._shown(box), values, work.stage(0, 0.3))
        return self.decoder.images(self.seed, self.loops, box, maps, work.stage(0.3, 1))

    def _shown(self, box: Box) -> Iterator[list[np.ndarray]]:
        """The rows and columns of the halved source that each patch in a box shows."""
        box = unstretched(self.halvings, self.loops, box)[0]
        for block in blocks_of(self.filters.surface, self.halvings, self.seed, self.loops, box):
            yield from block.places

    def _inside(self, box: Box, work: Work) -> np.ndarray:
        peak = self.filters.stream.header.peak
        if isinstance(self.decoder, native.SurfaceDecoder):
            return self.images(box, [(native.STORED_CHANNELS, peak.bit_length())], work)[0]
        planes = self.decoder.planes(self.seed, self.loops, box)
        return codes_of(reference.values_of(self.filters.channels, planes, self.halvings), peak)

    def _parts(self, axis: int, start: int, count: int) -> list[tuple[int, slice]]:
        """Cut some rows or columns at the edges of a tile, and into blocks for the reference."""
        loop = self.loops[axis]
        # The endless plane does repeat, after 2**32 periods.
        side = loop.pixels if loop else self.filters.surface.axes[axis].period << 32
        block = side if isinstance(self.decoder, native.SurfaceDecoder) else 2 * BLOCK
        return [(at + taken.start, put) for at, taken, put in spans(start, count, side, block)]

    def render(self, box: Box, work: Work) -> np.ndarray:
        if self.holds(box):
            return self._inside(box, work)
        header = self.filters.stream.header
        out = np.empty((*box[2:], header.channels), np.min_scalar_type(header.peak))

        def fill(parts: tuple[tuple[int, slice], ...]) -> None:
            (top, rows), (left, columns) = parts
            part = out[rows, columns]
            part[:] = self._inside((top, left, len(part), part.shape[1]), work.alone())

        work.map(fill, product(*(self._parts(k, box[k], box[k + 2]) for k in (0, 1))), report=True)
        return out


def _with_surface(filters: Opened, work: Work) -> Opened:
    """The same texture as a stream of format 4, whose surface is planned on its own pixels."""
    from texcodec.models.filters.surfacing import planner_of  # which imports SciPy

    if min(size := filters.shape) < _SHORTEST_SIDE or max(size) > LONGEST_SOURCE:
        raise InputError(
            f"a source of {size[1]}x{size[0]} is too {'small' if min(size) < 16 else 'long'} for a "
            "new arrangement; decode it at its own size, with seed 0"
        )
    planes = cache(partial(filters.planes, work=work))
    planner = planner_of(size, filters.wraps, filters.channels, filters.phases, planes, filters.lit)
    whole, part = container.unpack(filters.stream.data, UNLIMITED), planner.part()
    header = replace(whole.header, version=WITH_SURFACE)
    stream = replace(
        filters.stream,
        header=replace(filters.stream.header, version=header.version),
        parts=(*filters.stream.parts, part),
        data=container.pack(header, [*whole.parts, part]),
    )
    return replace(filters, stream=stream) if filters.parsed else opened(stream)


def _decoder(
    filters: Opened, octave: int, in_c: bool, work: Work
) -> native.SurfaceDecoder | surfaces.Decoder:
    if in_c and isinstance(filters.decoder, native.Decoder):
        return native.SurfaceDecoder(filters.decoder, octave, filters.stream.meter.limits)
    return surfaces.Decoder(filters.surface, partial(filters.planes, work=work), octave)


def _whole_loops(surface: Surface, view: View, octave: int) -> Loops | None:
    """The loops of a tile whose sides are multiples of the source's, which are exact."""
    assert view.output and view.shape
    halved = scaled(surface.shape, Fraction(1, 1 << octave))
    is_halving = view.scale == Fraction(1, 1 << octave)
    sides, units = (view.output, halved) if is_halving else (view.shape, surface.shape)
    counts, rests = zip(*map(divmod, sides, units), strict=True)
    if any(rests):
        return None
    down, across = (
        whole_loop(axis, count * side, count * pixels)
        for axis, count, side, pixels in zip(
            surface.axes, counts, surface.shape, halved, strict=True
        )
    )
    return down, across


def _loops(filters: Opened, view: View, octave: int, work: Work) -> Loops:
    if not (view.output and view.shape):
        return None, None
    surface = filters.surface
    if loops := _whole_loops(surface, view, octave):
        if (nearest := nearest_size(surface, loops, view)) != view.output:
            warn_of_no_tiling(view.output, nearest)
        return loops

    def one_period() -> tuple[np.ndarray, np.ndarray]:
        guide, origin = surface.guide, np.zeros(2, int)
        if all(surface.wraps):
            codes, origin = filters.halving(guide).pixels(work), surface.shifts[0, 0, 0, 0, 0]
        else:
            down, across = (
                Loop(own.first, own.period, -(-own.period >> guide)) for own in surface.axes
            )
            decoder = _decoder(filters, guide, True, work)
            plane = SurfacePlane(filters, decoder, guide, 0, (down, across))
            codes = plane.render((0, 0, down.pixels, across.pixels), work)
        mixed = np.delete(codes, filters.channels.unit_z, axis=2)
        return mixed * np.float32(255 / filters.stream.header.peak), origin

    return loops_for(surface, view, octave, one_period, waves_of(filters.phases, filters.shape))


def plane_of(filters: Opened, view: View, octave: int, work: Work) -> Plane:
    """The arrangement for a view, made at `octave` and resampled from there."""
    if not syntax.has_surface(filters.stream):
        filters = _with_surface(filters, work.stage(0, 0))
    loops = _loops(filters, view, octave, work.stage(0, 0))
    in_c = all(not loop or loop.length <= native.LONGEST_SIDE for loop in loops)
    plane = SurfacePlane(filters, _decoder(filters, octave, in_c, work), octave, view.seed, loops)
    down, across = (
        Fraction(view.output[k], loop.pixels)
        if loop and view.output
        else view.scale * (1 << octave)
        for k, loop in enumerate(loops)
    )
    if down == across == 1:
        return plane
    before, after = (down.denominator, across.denominator), (down.numerator, across.numerator)
    return restored(Resampled(plane, before, after), filters.channels)
