"""A stream of a model that makes tiles: from a small sample, or from pieces of a large one."""

from collections.abc import Sequence
from dataclasses import replace

from texcodec.datatypes import Sample
from texcodec.encoder import choice, wide
from texcodec.errors import BudgetError
from texcodec.models.protocol import analysis_of, packed
from texcodec.options import Options
from texcodec.stream import container, nested
from texcodec.stream.container import Header
from texcodec.versions import NEWEST
from texcodec.work import Work

AUTO_BYTES = 4096
"""The most that `auto` takes when no budget was given."""
_LEAST_FOR_WIDE = 112
"""Bytes from which a coarse layer of wide features is considered."""
_WIDE_SHARE = 0.3
"""The share of the budget that the coarse layer gets."""
_WIDE_MOST = 160
"""The most bytes for a coarse layer of up to three channels. One of `dwt` gets four times this."""


def default_bytes(model: str) -> int:
    return AUTO_BYTES if model == "auto" else analysis_of(model, NEWEST).DEFAULT_BYTES


def _single(
    pieces: Sequence[Sample],
    header: Header,
    budget: int,
    no_budget: bool,
    options: Options,
    work: Work,
) -> bytes:
    """One model's stream for the pieces, without a coarse layer."""
    if header.kind == "auto":
        return choice.best_of_trials(pieces, header, budget, no_budget, work)
    parameters = analysis_of(header.kind, NEWEST).analyze(pieces, options, budget)
    work.report(0.5)
    return packed(header.kind, parameters, header, budget)


def _layered(
    split: wide.Split, header: Header, budget: int, no_budget: bool, options: Options, work: Work
) -> bytes:
    """A `wide` stream: a coarse layer, and the detail in the bytes that it leaves."""
    assert split.coarse
    model, (height, width) = choice.coarse_model(header.kind), split.coarse.shape
    most = _WIDE_MOST * (4 if model == "dwt" else 1) * max(header.channels, 3) // 3
    share = min(round(_WIDE_SHARE * budget), most)
    small = replace(header, kind=model, width=width, height=height)
    coarse = _single([split.coarse], small, share, False, {}, work.alone())
    fields = nested.WIDE.build({"scale": split.scale, "mean": split.mean}, channels=header.channels)
    outer = replace(header, kind="wide")
    room = container.room(outer, budget, [fields, coarse])
    return container.pack(
        outer, [fields, _single(split.pieces, header, room, no_budget, options, work), coarse]
    )


def encode(
    sample: Sample,
    header: Header,
    budget: int | None,
    options: Options,
    work: Work,
    layered: bool = True,
    spare: int = 0,
) -> bytes:
    """A stream of the model that `header.kind` names, which may be "auto".

    `spare` bytes of the budget are left unused. A coarse layer is allowed only if `layered`.
    """
    no_budget = budget is None
    budget = (default_bytes(header.kind) if budget is None else budget) - spare
    split = wide.split(sample, layered and budget >= _LEAST_FOR_WIDE)
    if split.coarse:
        if len(data := _layered(split, header, budget, no_budget, options, work)) <= budget:
            return data
        split = wide.split(sample, allowed=False)
    tried = budget
    # A model's smallest stream can depend on the budget that it was analysed for.
    while len(data := _single(split.pieces, header, tried, no_budget, options, work)) > tried:
        tried = len(data)
    if tried > budget and not no_budget:
        raise BudgetError(budget, tried)
    return data
