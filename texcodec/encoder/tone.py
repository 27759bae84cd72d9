"""Wrapping a texture's stream in its tone, where it has one and there are bytes for it.

A *tone* is what is applied to a texture's pixels after synthesis: a palette, lighting, and levels
for the alpha channel.
"""

from collections.abc import Callable
from dataclasses import replace

from texcodec.datatypes import Sample
from texcodec.decoder.plane import plane_of
from texcodec.decoder.texture import reopened
from texcodec.errors import BudgetError
from texcodec.files.arrays import has_alpha
from texcodec.models.tone import analysis, syntax
from texcodec.models.tone.parameters import AlphaLevels, Tone
from texcodec.stream import container
from texcodec.stream.container import Header
from texcodec.tiling.view import View
from texcodec.work import Work

Encode = Callable[[int, Work], bytes]
"""Makes a texture's stream, given how many bytes of the budget it must leave spare."""

_MOST_SHARE = 0.5
"""The largest share of the budget that the tone may take."""
_TRIAL_SIDE = 1024
"""The side, in pixels, of the part of a decode from which the alpha's levels are set."""


def _wrapped(tone: Tone, header: Header, inner: bytes) -> bytes:
    header = replace(header, kind="toned")
    return container.pack(header, [syntax.packed(tone, header), inner])


def _overhead(tone: Tone, header: Header, budget: int) -> int:
    """The bytes that wrapping a stream of `budget` bytes in `tone` adds."""
    # The levels of the alpha are not known yet, and may take a byte more.
    return len(_wrapped(tone, header, bytes(budget))) - budget + bool(tone.alpha)


def _with_alpha_levels(tone: Tone, sample: Sample, inner: bytes, work: Work) -> Tone:
    """`tone` with the levels that match the alpha of a decode of `inner` to the source's."""
    decoded = plane_of(reopened(inner), View(sample.shape, sample.shape), work)
    height, width = (min(side, _TRIAL_SIDE) for side in sample.shape)
    source = sample.crop(0, 0, height, width) if sample.mask is None else sample
    alphas = decoded.render((0, 0, height, width), work.alone())[..., -1]
    levels = analysis.alpha_levels(source.values[:, -1], alphas)
    if levels.least == levels.largest:  # the part that was looked at says nothing
        levels = analysis.alpha_levels(sample.values[:, -1], alphas)
    return replace(tone, alpha=levels)


def toned(
    encode: Encode, sample: Sample, header: Header, tone: Tone, budget: int, work: Work
) -> bytes:
    """The stream of `encode`, with as much of `tone` and of the alpha's levels as is affordable."""
    if has_alpha(header.channels) and header.pixel_type != "bool":
        tone = replace(tone, alpha=AlphaLevels(*[header.peak // 2] * 4))
    for tried in (tone, replace(tone, palette=None)):
        if tried and (spare := _overhead(tried, header, budget)) <= _MOST_SHARE * budget:
            try:
                inner = encode(spare, work.stage(0, 0.6) if tried.alpha else work)
            except BudgetError:
                continue
            if tried.alpha:
                tried = _with_alpha_levels(tried, sample, inner, work.stage(0.6, 1))
            if len(data := _wrapped(tried, header, inner)) <= budget:
                return data
    return encode(0, work)
