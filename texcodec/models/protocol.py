"""What every model does: pixels <-> parameters <-> fields <-> bytes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from texcodec.cost import Cost
from texcodec.datatypes import Sample, Shape
from texcodec.models.task import Task
from texcodec.models.tiles import Tiles
from texcodec.options import Options
from texcodec.stream.container import Header, Stream
from texcodec.stream.fields import Fields
from texcodec.tiling.grown import Grown
from texcodec.tiling.view import View
from texcodec.versions import KINDS, NEWEST, module_of
from texcodec.work import Work


class Syntax(Protocol):
    """A model's `syntax.py`, which declares its fields."""

    def read_fields(self, stream: Stream) -> Fields:
        """Parse the stream into its named integers."""

    def parameters_of(self, fields: Fields, header: Header) -> Any:
        """Dequantise the fields into the frozen dataclass of the model's `parameters.py`."""


class Synthesis(Protocol):
    """A model's `synthesis.py`. For a model that makes tiles, `Tiles` stands in front of that."""

    def opened(self, stream: Stream) -> Any:
        """Parse the stream into the parameters that the other two take."""

    def cost(self, parameters: Any) -> Cost:
        """Estimate the time and memory that any view takes, however small."""

    def grow(self, parameters: Any, source: Shape, view: View, work: Work) -> Grown:
        """Grow what `view` needs of a source of this shape."""


class Writer(Protocol):
    """One source, analysed once for however many budgets are tried."""

    is_slow: bool
    """Whether each stream takes a long fit, so that a search among budgets starts with drafts."""

    def within_bytes(self, budget: int, work: Work) -> bytes:
        """The best stream of at most `budget` bytes. Raises `BudgetError` if none fits."""

    def by_default(self, most: int, work: Work) -> bytes | None:
        """The stream for no budget, of `most` bytes or fewer; or None, to find it by trials."""


class Encoding(Protocol):
    """The `encoding.py` of a whole model: the encoder's side, which may change in any release."""

    SHORTEST_SIDE: int
    """Pixels, of a source."""

    def writer(self, task: Task, work: Work) -> Writer:
        """Measure what no budget changes."""


class Analysis(Protocol):
    """The same for a model that makes tiles, in its `analysis.py`."""

    DEFAULT_BYTES: int

    def analyze(self, pieces: Sequence[Sample], options: Options, budget: int | None) -> Any:
        """Return unquantised parameters. The budget only sets the defaults of the options.

        Their `named()` gives their values by name, and a change to an array there takes effect.
        """

    def pack(self, parameters: Any, header: Header, budget: int) -> bytes:
        """Return the best stream within `budget` bytes, or the smallest if none fits.

        It has the lowest format version that can hold it.
        """


def syntax_of(model: str, version: int) -> Syntax:
    return module_of(model, version, "syntax")


def synthesis_of(model: str, version: int) -> Synthesis:
    return module_of(model, version, "synthesis") if KINDS[model].whole else Tiles(model, version)


def encoding_of(model: str, version: int) -> Encoding:
    return module_of(model, version, "encoding")


def analysis_of(model: str, version: int) -> Analysis:
    return module_of(model, version, "analysis")


def packed(model: str, parameters: Any, header: Header, budget: int) -> bytes:
    """The stream of a model that makes tiles. It is longer than `budget` only if nothing fits."""
    return analysis_of(model, NEWEST).pack(parameters, replace(header, kind=model), budget)
