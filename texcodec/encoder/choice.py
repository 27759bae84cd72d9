"""Choosing the model, as the table in docs/models.md says. No other module does.

`texture_model` and `material_kinds` go by rules. Where those leave a model that makes tiles to be
chosen, `best_of_trials` tries the few that could win.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from texcodec.datatypes import Sample, Shape
from texcodec.decoder.plane import pixels_of
from texcodec.decoder.texture import reopened
from texcodec.metrics import distance
from texcodec.models.common.choosing import WHOLE_PIXELS
from texcodec.models.common.completing import completed
from texcodec.models.protocol import packed
from texcodec.models.ps.measuring import measure
from texcodec.models.ps.parameters import Statistics
from texcodec.models.task import Brief
from texcodec.models.tiles import WHOLE_SIDE
from texcodec.signal.laplacian import block_means
from texcodec.stream.container import Header
from texcodec.versions import TILE_MODELS
from texcodec.work import Work

EXACT_MODEL = "dwt"
"""What `auto` falls back on for a distance that statistics miss, since it can be lossless."""
# The constants were tuned on the training textures.
_LEAST_FOR_FILTERS = 512
"""Bytes. With fewer, the network's fixed fields leave too little for the layout."""
_LEAST_FOR_SHEET = 128
"""The same for a sheet of bands, of any size."""
_FEWEST_IN_SHEET = 192 * 192
"""Pixels. In a smaller picture, a few stones side by side pass for a band."""
_GUIDE_SIDE = 256
"""Bands and order are looked for in a picture of about this side."""
_SHORTEST_SIDE = 64
"""Pixels. A narrower source is no sheet, and too narrow for `cascade`."""
_LEAST_COVERED = 0.3
"""The share of its box that a mask must cover for `auto` to code its layout."""
_LEAST_FOR_CELL = 56
"""Bytes from which a repeating cell is tried."""
_LEAST_FOR_PICTURE = 200
"""Bytes from which a stored picture is tried."""
_MOST_FOR_PS = 1400
"""Bytes up to which statistics alone are tried, for a texture without a lattice."""
_EXACT_REGULARITY = 0.97
"""A pattern this regular may need no statistics."""
_TRIAL_EFFORT = 2
"""The effort of the trial decode by which a candidate is judged."""
_TRIAL_SIDE = 192
"""The side of that decode in pixels, if the candidate holds no layout."""
_AMPLE_BUDGET = 600
"""Bytes from which two sizes of picture are tried, and the second handicaps apply."""
_HANDICAPS = {"ps": (0.9, 1.05), "cell": (0.8, 0.9), "picture": (1.0, 1.0)}
"""Factors on a trial's distance, below and from `_AMPLE_BUDGET`.

`ps` gains most from the effort that a trial lacks, but the eye minds broken lines and objects more
than the distance does.
"""
_DEFAULT_BUDGETS = (256, 1024, 4096)
"""The bytes that are tried when no budget was given."""
_LEAST_GAIN = 0.11
"""Without a budget, four times the bytes must lower the distance by this share."""


def _affords_filters(brief: Brief, least_bytes: int = _LEAST_FOR_FILTERS) -> bool:
    return brief.allows("filters") and (brief.budget is None or brief.budget >= least_bytes)


def keeps_bands(brief: Brief, sheet: Callable[[], bool]) -> bool:
    """Whether `auto` takes `filters` for the source as a sheet. `sheet` says if it `is_sheet`."""
    return _affords_filters(brief, _LEAST_FOR_SHEET) and sheet()


def texture_model(brief: Brief, covered: float, core: bool, sheet: Callable[[], bool]) -> str:
    """The model for a texture; or "auto", for `best_of_trials`.

    `cascade` serves a large source where `filters` may not, and falls back on the trials itself.

    The mask has `covered` this share of its box. The `core` of a `maps` stream is never `filters`.
    `sheet` is as in `keeps_bands`.
    """
    height, width = brief.shape
    if brief.model != "auto":
        return brief.model
    if not core and height * width >= WHOLE_PIXELS and _affords_filters(brief):
        return "filters"
    if min(brief.shape) < _SHORTEST_SIDE or covered < _LEAST_COVERED:
        return "auto"
    if not core and keeps_bands(brief, sheet):
        return "filters"
    return "auto" if height * width <= WHOLE_PIXELS else "cascade"


def material_kinds(brief: Brief, simple: bool, writer: Callable[[str], Any]) -> list[str]:
    """The kinds of stream for a material. The first that fits the budget is written.

    The kind "material" spends no bytes on a prediction, but holds only tiles, and only maps that
    are `simple`. `writer` gives a kind's analysis of the material.
    """
    if brief.model == "filters":
        return ["filtered"]
    first = ["filtered"] if brief.model == "auto" and _affords_filters(brief) else []
    if not simple or brief.model not in ("auto", *TILE_MODELS):
        return [*first, "maps"]
    if brief.model != "auto" and writer("maps").adds_nothing():
        return ["material"]
    return [*first, "maps", "material"]


def coarse_model(model: str) -> str:
    """The model for the wide features under `model`. Integer models get an integer one."""
    return {"dwt": "dwt", "tsvq": "dwt", "hb": "hb"}.get(model, "ps")


def surroundings_model(shape: Shape) -> str:
    """The model in which `fill` learns the texture around a hole, from a box of this shape."""
    return "cascade" if min(shape) > WHOLE_SIDE else "hybrid"


def _look(channels: Sequence[np.ndarray]) -> np.ndarray:
    """(h, w, channels) float32 in 8-bit code values: (h, w) channels, reduced to a guide."""
    step = max(min(max(channels[0].shape) // _GUIDE_SIDE, min(channels[0].shape) // 16), 1)
    reduced = [block_means(own, step) * (255 / np.iinfo(own.dtype).max) for own in channels]
    return np.dstack(reduced).astype(np.float32)


def is_sheet(channels: Sequence[np.ndarray]) -> bool:
    """Whether (h, w) channels show bands of different textures. Statistics would mix those."""
    from texcodec.surface.planning.bands import bands_of  # which imports SciPy
    from texcodec.tiling.order import features_of

    if channels[0].size < _FEWEST_IN_SHEET:
        return False
    features = features_of(_look(channels[:3]))
    return any(bands and bands.is_sheet for bands in (bands_of(features, k, False) for k in (0, 1)))


@dataclass(frozen=True)
class Candidate:
    """A model's parameters and the bytes to pack them in. `kind` is a key of `_HANDICAPS`."""

    kind: str
    parameters: Any
    budget: int


def candidates(
    pieces: Sequence[Sample], statistics: Statistics, budget: int, no_budget: bool
) -> Iterator[Candidate]:
    """The candidates worth trying. With `no_budget`, `budget` is only a cap on smaller ones."""
    from texcodec.models.hybrid import analysis as hybrid  # which imports SciPy

    least = _DEFAULT_BUDGETS[0] if no_budget else budget
    structured = statistics.colour.order and budget >= _LEAST_FOR_CELL
    basis, regularity = hybrid.periodic_basis(pieces[0]) if structured else (None, 0.0)
    if not structured or least <= (_MOST_FOR_PS if basis is None else _LEAST_FOR_PICTURE):
        yield Candidate("ps", statistics, min(least, budget))
    if basis is not None:
        layers = hybrid.with_cell(pieces[0], basis, statistics)
        yield Candidate("cell", layers, min(2 * least, budget) if no_budget else budget)
        if regularity > _EXACT_REGULARITY:
            yield Candidate("cell", replace(layers, statistics=None), min(least, budget))
            return
    if not structured or budget < _LEAST_FOR_PICTURE:
        return
    if no_budget:
        tried = [(min(default, budget), 1.5) for default in _DEFAULT_BUDGETS[1:]]
    else:
        tried = [(budget, share) for share in ((1.0,) if budget < _AMPLE_BUDGET else (0.7, 2.2))]
    seen = set()
    for picture_budget, share in tried:
        layers = hybrid.with_picture(
            pieces, basis, statistics, share * hybrid.usual_pixels(picture_budget)
        )
        if (picture_budget, layers.picture.shape) not in seen:
            seen.add((picture_budget, layers.picture.shape))
            yield Candidate("picture", layers, picture_budget)


def score(candidate: Candidate, data: bytes, source: distance.Signature) -> float:
    """The distance of a quick decode of `data` from the source, times its handicap."""
    texture, work = reopened(data), Work(_TRIAL_EFFORT)
    if texture.holds_layout:
        decoded = pixels_of(texture, texture.shape, work)
    else:
        decoded = texture.sample(_TRIAL_SIDE, 0, work)
    handicap = _HANDICAPS[candidate.kind][candidate.budget >= _AMPLE_BUDGET]
    return handicap * distance.between(source, distance.signature([decoded]))


def best_of_trials(
    pieces: Sequence[Sample], header: Header, budget: int, no_budget: bool, work: Work
) -> bytes:
    """The stream of the candidate with the best trade of distance against bytes."""
    statistics = measure(pieces, second_order=True)
    tried = list(candidates(pieces, statistics, budget, no_budget))
    work.report(0.1)

    def pack(candidate: Candidate) -> bytes:
        model = "ps" if candidate.kind == "ps" else "hybrid"
        return packed(model, candidate.parameters, header, candidate.budget)

    streams = work.stage(0.1, 0.4).map(pack, tried, report=True)
    fitting = [pair for pair in zip(tried, streams, strict=True) if len(pair[1]) <= budget]
    if len(fitting) < 2:
        return fitting[0][1] if fitting else packed("ps", statistics, header, budget)
    source = distance.signature([completed(piece) for piece in pieces])
    scores = work.stage(0.4, 1).map(
        lambda pair: score(pair[0], pair[1], source), fitting, report=True
    )
    least_gain = _LEAST_GAIN if no_budget else 0.005
    costs = [
        (trial_score + 1) * (1 - least_gain) ** -math.log(len(data), 4)
        for trial_score, (_, data) in zip(scores, fitting, strict=True)
    ]
    return fitting[costs.index(min(costs))][1]
