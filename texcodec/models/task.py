"""What an encoder is given: the caller's wishes, and the source."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from texcodec.datatypes import Sample, Shape
from texcodec.errors import InputError
from texcodec.models.common.completing import completed
from texcodec.options import Options
from texcodec.stream.container import Header
from texcodec.versions import WITH_SURFACE, first_with


@dataclass(frozen=True)
class Brief:
    """What the caller has asked for, and of a source of what shape."""

    model: str
    """A model's name, or "auto"."""
    options: Options
    format_version: int
    """The highest that the stream may have."""
    shape: Shape
    budget: int | None = None
    surface: bool = True

    def __post_init__(self) -> None:
        if self.model != "auto" and not self.allows(self.model):
            raise InputError(
                f"the model {self.model} needs format version {first_with(self.model)}, and at "
                f"most {self.format_version} is allowed; raise that, or use another model"
            )

    @property
    def wants_surface(self) -> bool:
        return self.surface and self.format_version >= WITH_SURFACE

    def allows(self, kind: str) -> bool:
        return first_with(kind) <= self.format_version


@dataclass(frozen=True)
class Task:
    """One texture to encode. `header.kind` is the brief's model."""

    sample: Sample
    header: Header
    brief: Brief
    palette: np.ndarray | None = None
    """The source's colours, if they are few."""
    core: bool = False
    """Whether it is the core of a `maps` stream, which gets no tone and no wide features."""

    @cached_property
    def pixels(self) -> np.ndarray:
        """(h, w, channels) code values, with whatever the mask leaves out filled in."""
        return completed(self.sample)
