"""A sample to a stream: within a budget, within a distance, or where more bytes hardly help."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from texcodec.datatypes import Sample, Shape
from texcodec.decoder.plane import pixels_of
from texcodec.decoder.texture import reopened
from texcodec.encoder import choice, pieces, search
from texcodec.encoder.choice import Brief
from texcodec.encoder.tone import Encode, toned
from texcodec.errors import BudgetError, InputError
from texcodec.metrics.zooms import Reference
from texcodec.models.common.choosing import WHOLE_PIXELS
from texcodec.models.common.completing import completed
from texcodec.models.common.picture import LOSSLESS
from texcodec.models.dwt.parameters import MOST_COLOURS
from texcodec.models.protocol import encoding_of
from texcodec.models.tone.analysis import evened, find_lighting
from texcodec.models.tone.parameters import Tone
from texcodec.stream.container import Header
from texcodec.versions import KINDS, TILE_MODELS, module_of
from texcodec.work import Work

_BYTES_PER_SIDE = 16
"""Without a budget, a large source takes at most this many bytes times the root of its area."""


def most_bytes(shape: Shape) -> int:
    """The most bytes that `auto` may take when no budget was given."""
    large = shape[0] * shape[1] >= WHOLE_PIXELS
    return int(_BYTES_PER_SIDE * (shape[0] * shape[1]) ** 0.5) if large else pieces.AUTO_BYTES


def _holds_picture(data: bytes) -> bool:
    """Whether a model that makes tiles has stored the whole source, and can show its layout."""
    return (texture := reopened(data)).holds_layout and not texture.is_whole


def _is_lossless(data: bytes) -> bool:
    return _holds_picture(data) and reopened(data).parameters.picture.step == LOSSLESS


class Encoder:
    """One sample, analysed once for however many budgets are tried.

    `header.kind` is the brief's model. The `core` of a material is developed from one tile, so it
    gets no tone and no wide features. `palette` is the source's colours, if they are few.
    """

    def __init__(
        self,
        sample: Sample,
        header: Header,
        brief: Brief,
        core: bool = False,
        palette: np.ndarray | None = None,
    ) -> None:
        self._core, self._palette = core, palette
        self._sample, self._header, self._brief = sample, header, brief
        self._analyses: dict[str, Any] = {}
        self._most = most_bytes(sample.shape)
        if brief.model not in ("auto", *TILE_MODELS):
            least = encoding_of(brief.model, brief.format_version).SHORTEST_SIDE
            if min(sample.shape) < least:
                raise InputError(
                    f"{brief.model} needs at least {least}x{least} pixels, and this is "
                    f"{header.width}x{header.height}; use another model"
                )

    @cached_property
    def _pixels(self) -> np.ndarray:
        return completed(self._sample)

    @cached_property
    def _reference(self) -> Reference:
        return Reference(self._pixels)

    @cached_property
    def _is_sheet(self) -> bool:
        return choice.is_sheet(list(np.moveaxis(self._pixels, 2, 0)))

    def keeps_bands(self, budget: int | None) -> bool:
        return choice.keeps_bands(replace(self._brief, budget=budget), lambda: self._is_sheet)

    def _whole_model(self, budget: int | None, share: float, work: Work) -> tuple[str | None, Work]:
        """The whole model that is chosen and analysed, or None for tiles; and the work left.

        The first analysis takes `share` of the work.
        """
        height, width = self._sample.shape
        brief, covered = replace(self._brief, budget=budget), self._sample.count / (height * width)
        model = choice.texture_model(brief, covered, self._core, lambda: self._is_sheet)
        if model in ("auto", *TILE_MODELS):
            return None, work
        if model not in self._analyses:
            analyze = encoding_of(model, self._brief.format_version).analyze
            self._analyses[model] = analyze(self._pixels, self._palette, work.stage(0, share))
            work = work.stage(share, 1)
        return model, work

    @cached_property
    def _lighting(self) -> tuple[int, ...] | None:
        return None if self._core or self._palette is not None else find_lighting(self._sample)

    def _from_pieces(self, budget: int | None, spare: int, work: Work, even: bool = True) -> bytes:
        """A stream of a model that makes tiles. If `even`, the lighting is first evened out."""
        sample = evened(self._sample, self._lighting) if even and self._lighting else self._sample
        return pieces.encode(
            sample, self._header, budget, self._brief.options, work, not self._core, spare
        )

    def _with_tone(self, encode: Encode, budget: int, work: Work) -> bytes:
        """The stream of `encode`, wrapped in the palette, lighting and alpha levels that apply."""
        if self._core:
            return encode(0, work)
        # `dwt` keeps a short palette by itself, and pixels of one bit are cut as they are written.
        short = self._header.kind == "dwt" and self._sample.count <= WHOLE_PIXELS
        fewest = 1 + (MOST_COLOURS if short and self._sample.pixels.shape[2] % 2 else 1)
        needed = self._palette is not None and len(self._palette) >= fewest
        tone = Tone(self._palette if needed and self._header.pixel_type != "bool" else None)
        data = toned(encode, self._sample, self._header, tone, budget, work)
        if not self._lighting or not _holds_picture(data):
            return data
        lit = replace(tone, lighting=self._lighting)
        return toned(encode, self._sample, self._header, lit, budget, work.stage(1, 1))

    def within_bytes(self, budget: int, work: Work) -> bytes:
        """The best stream of at most `budget` bytes. Raises `BudgetError` if none fits."""
        if self._header.kind == "dwt" and self._lighting:
            # Taking the light out and putting it back rounds twice, which a lossless copy must not.
            with suppress(BudgetError):
                if _is_lossless(data := self._from_pieces(budget, 0, work.stage(0, 0), even=False)):
                    return data
        model, work = self._whole_model(budget, 0.3, work)
        if model and KINDS[model].portable:
            if len(data := self._portable(model, budget, work)) <= budget:
                return data
            raise BudgetError(budget, len(data))
        return self._with_tone(lambda spare, work: self._plain(budget - spare, work), budget, work)

    def _portable(self, model: str, budget: int, work: Work, thrifty: bool = False) -> bytes:
        pack = module_of(model, self._brief.format_version, "encoding").pack
        header = replace(self._header, kind=model)
        surface, version = self._brief.wants_surface, self._brief.format_version
        return bytes(pack(self._analyses[model], header, budget, work, thrifty, surface, version))

    def _plain(self, budget: int, work: Work) -> bytes:
        """A stream without a tone: of a whole model if one suits and fits, or else from pieces."""
        model, work = self._whole_model(budget, 0.4, work)
        if model:
            pack, tried = encoding_of(model, self._brief.format_version).pack, budget
            header = replace(self._header, kind=model)
            # The smallest stream depends on the budget that was shared out.
            while len(data := pack(self._analyses[model], header, tried, work)) > tried:
                tried = len(data)
            if tried == budget:
                return self._or_pieces(data, model, budget, work.stage(1, 1))
            if self._brief.model != "auto":
                raise BudgetError(budget, tried)
        return self._from_pieces(budget, 0, work)

    def _is_fine_grain(self, model: str) -> bool:
        """Whether `auto` has come to `cascade` for a texture that pieces may serve better."""
        chosen = model == "cascade" and self._brief.model == "auto" and not self._core
        return chosen and choice.is_fine_grain(self._analyses[model])

    def _or_pieces(self, whole: bytes, model: str, budget: int, work: Work) -> bytes:
        """A whole model's stream; or, for fine grain, one from pieces if that looks better."""
        if not self._is_fine_grain(model):
            return whole
        streams = whole, self._from_pieces(budget, 0, work)
        return choice.nearest(streams, self._reference, self._sample.shape, work)

    def _attempt(self, budget: int, work: Work) -> search.Trial:
        """Encode within `budget`, decode, and measure the distance from the source."""
        data = self.within_bytes(budget, work.stage(0, 0.5))
        pixels = pixels_of(reopened(data), self._sample.shape, work.stage(0.5, 0.9))
        return search.Trial(data, self._reference.distance(pixels))

    def within_distance(self, distance: float, budget: int | None, work: Work) -> bytes:
        """The smallest stream found within `distance`; or else the nearest, with a warning."""
        model, work = self._whole_model(budget, 0.05, work)
        if model and KINDS[model].portable:
            trial = search.smallest_by_drafts(self._attempt, distance, self._most, budget, work)
            search.warn_if_missed(trial, distance, budget)
            return trial.data
        trial = search.smallest_within(
            self._attempt, distance, self._most, budget, work.stage(0, 0.8)
        )
        missed = trial.distance > distance and self._brief.model == "auto"
        if missed and not self._whole_model(None, 0, work.stage(0.8, 0.8))[0]:
            brief = replace(self._brief, model=choice.EXACT_MODEL)
            header = replace(self._header, kind=brief.model)
            exact = Encoder(self._sample, header, brief, palette=self._palette)
            with suppress(BudgetError):
                other = search.smallest_within(
                    exact._attempt, distance, self._most, budget, work.stage(0.8, 1), first=1
                )
                trial = min(trial, other, key=lambda candidate: candidate.distance)
        search.warn_if_missed(trial, distance, budget)
        return trial.data

    def without_budget(self, work: Work) -> bytes:
        """The stream past which more bytes hardly help."""
        model, work = self._whole_model(None, 0.1, work)
        if not model or self._is_fine_grain(model):
            encode = partial(self._from_pieces, None)
            return self._with_tone(encode, pieces.default_bytes(self._header.kind), work)
        if KINDS[model].portable:
            return self._portable(model, self._most, work, thrifty=True)
        return search.best_value(self._attempt, self._most, work)
