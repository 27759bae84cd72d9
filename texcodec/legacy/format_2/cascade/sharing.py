"""Sharing a budget among a cascade's layout, its pattern and the statistics of its octaves."""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count

import numpy as np

from texcodec.legacy.format_2.cascade import parameters, read_head, syntax
from texcodec.legacy.format_2.cascade.analysis import Analysis
from texcodec.legacy.format_2.cascade.parameters import Stage, area
from texcodec.legacy.format_2.cascade.picture import Picture
from texcodec.legacy.format_2.cascade.quantising import RATE_WEIGHT, Transformed, fitted_step
from texcodec.legacy.format_2.cascade.restraint import restrained
from texcodec.limits import DEFAULT_LIMITS, UNLIMITED
from texcodec.models.ps import analysis as ps
from texcodec.stream import container, fields
from texcodec.stream.container import Header
from texcodec.work import Work

# The constants were tuned on the full-size training textures.
_AMPLE_BUDGET = 2048
"""Bytes. Each of the next two constants has a value for smaller budgets, and one from here up."""
_STATISTICS_FACTORS = 18.0, 15.0
"""The statistics of three octaves get this many bytes times the root of the budget."""
_RATE_WEIGHTS = 6, RATE_WEIGHT
"""See `Unrounded`. A picture of few coefficients looks better if fewer are rounded down."""
_MOST_FOR_STATISTICS = 0.6
"""The largest share of the budget that statistics get."""
_LEAST_FOR_OCTAVE = 40
"""Bytes. With fewer, an octave's statistics are left out."""
_TILT = 4
"""Sixteenths of an octave by which the layout's step shrinks at each coarser level."""
_PIXELS_PER_BYTE = 256
"""The layout is first tried at the finest octave with at most this many pixels for each byte."""
_SHARP_SHARE = 0.02
"""If this share of the coded coefficients are large ones of the finest level, the next finer
octave is worth coding."""
_COEFFICIENTS_PER_BYTE = 1.3
"""Coded coefficients that a byte holds, for the first guess of the step."""
_CELL_FINER = 12
"""Steps by which the cell is finer than an even error would have it, since it is seen close up."""
_CELL_FLOOR = 16
"""Steps, half an octave, by which the cell may be finer than the finest layout."""
_SHARP_BY_CHANCE = 8
"""Large coefficients that do not count towards `_SHARP_SHARE`, since a few specks make as many."""
_LAYOUT_STAND_IN = 128
"""Bytes that stand for a picture while its room is worked out. From here a length takes two."""


@dataclass(frozen=True)
class _Pictures:
    """The coded layout, of this octave, and the coded pattern."""

    octave: int
    layout: bytes
    pattern: bytes
    wants_finer: bool = False


def _finest_step(analysis: Analysis) -> int:
    """The finest step worth coding: two 8-bit code values, or a tenth of a faint contrast."""
    spread = float(analysis.octaves[-1].std(axis=(0, 1)).max())
    size = np.clip(spread / 10, 1, 2 * analysis.peak / 255)
    return round(32 * np.log2(16 * size))  # the inverse of the formula in `picture.STEPS`


def _wants_finer(layout: Picture) -> bool:
    """Whether the finest level holds so much that the next finer octave is worth coding."""
    if not layout.integers:
        return False
    large = sum(np.count_nonzero(np.abs(v) > 1) for band in layout.integers[0][-3:] for v in band)
    coded = sum(np.count_nonzero(v) for band in layout.integers[0] for v in band)
    return bool(large > _SHARP_SHARE * coded + _SHARP_BY_CHANCE)


def _pictures(
    analysis: Analysis, header: Header, room: int, rate_weight: int, octave: int, work: Work
) -> _Pictures:
    """A layout of this octave and the pattern, in `room` bytes if they can be."""
    shape, cell = parameters.layout_shape(analysis.canvas, octave), analysis.cell
    finest = _finest_step(analysis)
    layout = Transformed(analysis.residual(octave), header, _TILT)
    work.report(0.2)
    guess = max(layout.step_for(round(room * _COEFFICIENTS_PER_BYTE)), finest)
    layout.choose_packets(guess)
    if cell:
        # An error in the cell is repeated, so its step falls as the root of the repeats: 16 steps
        # for each doubling.
        repeated = Transformed(cell.pixels + np.float32((header.peak + 1) / 2), header, 0)
        finer = round(16 * np.log2(area(shape) / area(repeated.shape))) + _CELL_FINER
        repeated.choose_packets(max(guess - finer, finest - _CELL_FLOOR))

    @cache
    def write(step: int) -> _Pictures:
        work.report(1 - 0.6 * 0.75 ** write.cache_info().currsize)  # the tries are not known ahead
        part, coded = fields.written(
            syntax.LAYOUT, {"layout": layout.fields(step, rate_weight)}, header, shape=shape
        )
        pattern = b""
        if cell:
            values = {
                "frequencies": np.round(cell.frequencies * syntax.cycle_parts(analysis.wraps)),
                "cell_height": repeated.shape[0],
                "cell_width": repeated.shape[1],
                "cell": repeated.fields(max(step - finer, finest - _CELL_FLOOR), rate_weight),
            }
            pattern = fields.write(syntax.PATTERN, values, header, wraps=analysis.wraps)
        stored = syntax.picture_of(coded.layout, shape, header)
        return _Pictures(octave, part, pattern, _wants_finer(stored))

    return write(
        fitted_step(lambda step: len(write(step).layout + write(step).pattern), guess, finest, room)
    )


def _best_pictures(
    analysis: Analysis, header: Header, room: int, rate_weight: int, work: Work
) -> _Pictures:
    """The layout and pattern in `room` bytes, at the finest octave that is worth coding."""

    def first_within(pixels: int) -> int:
        shapes = (parameters.layout_shape(analysis.canvas, octave) for octave in count())
        return next(octave for octave, shape in enumerate(shapes) if area(shape) <= pixels)

    cell = analysis.cell.pixels[..., 0].size if analysis.cell else 0
    allowed = max(
        DEFAULT_LIMITS.coded_values // header.channels - cell, parameters.LARGEST_COARSEST
    )
    finest = first_within(min(parameters.LARGEST_LAYOUT, allowed))
    usual = np.clip(
        _PIXELS_PER_BYTE * room, parameters.LARGEST_COARSEST, parameters.LARGEST_OPTIMISED
    )
    octave = max(finest, first_within(int(usual)))
    coded = partial(_pictures, analysis, header, room, rate_weight)
    pictures = coded(octave, work.stage(0, 0.5))
    while pictures.wants_finer and pictures.octave > finest:
        work = work.stage(0.5, 1)
        pictures = coded(pictures.octave - 1, work.stage(0, 0.5))
    work.report(1)
    return pictures


def _kept_stages(analysis: Analysis, room: int) -> list[Stage | None]:
    """The stages, with None for those that `room` bytes cannot describe.

    The finest is always kept. Those between are dropped first, and then the coarsest.
    """
    stages, last = list(analysis.stages), len(analysis.stages) - 1
    for octave in [*range(1, last, 2), *range(2, last, 2), last]:
        if octave and sum(map(bool, stages)) * _LEAST_FOR_OCTAVE > room:
            stages[octave] = None
    return stages


def _packed(analysis: Analysis, header: Header, budget: int, work: Work) -> bytes:
    """A stream that shares `budget` between the statistics and the pictures."""
    octaves, ample = sum(map(bool, analysis.stages)), budget >= _AMPLE_BUDGET
    share = _STATISTICS_FACTORS[ample] * (max(budget, 0) * octaves / 3) ** 0.5
    share = round(min(share, _MOST_FOR_STATISTICS * budget))
    stages = _kept_stages(analysis, share)
    kept = [stage.statistics for stage in stages if stage]
    payloads = work.stage(0, 0.2).map(
        lambda statistics: ps.payload(statistics, header, share // len(kept)), kept[1:], report=True
    )
    # The finest octave is packed last, and takes the few bytes that the pictures leave.
    reserved = [bytes(max(share // len(kept), len(ps.payload(kept[0], header, 0))))] if kept else []
    others = [
        syntax.first_part(analysis.wraps, 0, stages),
        bytes(_LAYOUT_STAND_IN),
        *reserved,
        *payloads,
    ]
    room = container.room(header, budget, others) + _LAYOUT_STAND_IN
    pictures = _best_pictures(analysis, header, room, _RATE_WEIGHTS[ample], work.stage(0.2, 1))
    first = syntax.first_part(analysis.wraps, pictures.octave, stages)
    parts = [first, pictures.layout, pictures.pattern]
    if kept:
        room = container.room(header, budget, parts + payloads)
        payloads.insert(0, ps.payload(kept[0], header, room))
    return container.pack(header, parts + payloads)


def pack(analysis: Analysis, header: Header, budget: int, work: Work) -> bytes:
    """The best stream within `budget`, or else the smallest there is."""
    data = _packed(analysis, header, budget, work.stage(0, 0.7))
    if len(data) > budget:
        return data
    stream = container.unpack(data, UNLIMITED)
    cascade = syntax.parameters_of(syntax.read_fields(stream), header)
    stages = restrained(analysis, cascade, work.stage(0.7, 0.9))
    if sum(map(bool, stages)) < sum(map(bool, cascade.stages)):
        # Statistics that do no good leave their bytes to the layout.
        exact = tuple(
            chosen and whole and replace(chosen, statistics=whole.statistics)
            for chosen, whole in zip(stages, analysis.stages, strict=True)
        )
        return _packed(replace(analysis, stages=exact), header, budget, work.stage(0.9, 1))
    first = syntax.first_part(analysis.wraps, read_head(stream).layout_octave, stages)
    return container.pack(header, [first, *stream.parts[1:]])
