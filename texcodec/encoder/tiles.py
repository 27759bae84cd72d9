"""A texture as a model that makes tiles: from pieces of it, and wrapped in its tone."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from texcodec.decoder.texture import reopened
from texcodec.encoder import pieces
from texcodec.encoder.tone import Encode, toned
from texcodec.errors import BudgetError
from texcodec.models.common.choosing import WHOLE_PIXELS
from texcodec.models.common.picture import LOSSLESS
from texcodec.models.dwt.parameters import MOST_COLOURS
from texcodec.models.task import Task
from texcodec.models.tone.analysis import evened, find_lighting
from texcodec.models.tone.parameters import Tone
from texcodec.work import Work


def _holds_picture(data: bytes) -> bool:
    """Whether a model that makes tiles has stored the whole source, and can show its layout."""
    return (texture := reopened(data)).holds_layout and not texture.is_whole


def _is_lossless(data: bytes) -> bool:
    return _holds_picture(data) and reopened(data).parameters.picture.step == LOSSLESS


class TileWriter:
    """The `Writer` of the brief's model; or for "auto", of the one that wins the trials."""

    is_slow = False

    def __init__(self, task: Task) -> None:
        self._task = task

    @cached_property
    def _lighting(self) -> tuple[int, ...] | None:
        task = self._task
        return None if task.core or task.palette is not None else find_lighting(task.sample)

    def from_pieces(self, budget: int | None, spare: int, work: Work, even: bool = True) -> bytes:
        """A stream with no tone. If `even`, the lighting is first evened out."""
        task = self._task
        sample = evened(task.sample, self._lighting) if even and self._lighting else task.sample
        options = task.brief.options
        return pieces.encode(sample, task.header, budget, options, work, not task.core, spare)

    def with_tone(self, encode: Encode, budget: int, work: Work) -> bytes:
        """The stream of `encode`, wrapped in the palette, lighting and alpha levels that apply."""
        sample, header, palette = self._task.sample, self._task.header, self._task.palette
        if self._task.core:
            return encode(0, work)
        # `dwt` keeps a short palette by itself, and pixels of one bit are cut as they are written.
        short = header.kind == "dwt" and sample.count <= WHOLE_PIXELS
        fewest = 1 + (MOST_COLOURS if short and sample.pixels.shape[2] % 2 else 1)
        needed = palette is not None and len(palette) >= fewest
        tone = Tone(palette if needed and header.pixel_type != "bool" else None)
        data = toned(encode, sample, header, tone, budget, work)
        if not self._lighting or not _holds_picture(data):
            return data
        lit = replace(tone, lighting=self._lighting)
        return toned(encode, sample, header, lit, budget, work.stage(1, 1))

    def within_bytes(self, budget: int, work: Work) -> bytes:
        if self._task.header.kind == "dwt" and self._lighting:
            # Taking the light out and putting it back rounds twice, which a lossless copy must not.
            with suppress(BudgetError):
                if _is_lossless(data := self.from_pieces(budget, 0, work.stage(0, 0), even=False)):
                    return data
        return self.with_tone(
            lambda spare, work: self.from_pieces(budget - spare, 0, work), budget, work
        )

    def by_default(self, most: int, work: Work) -> bytes:
        """Each such model has a budget of its own, which is less than `most`."""
        budget = pieces.default_bytes(self._task.header.kind)
        return self.with_tone(partial(self.from_pieces, None), budget, work)
