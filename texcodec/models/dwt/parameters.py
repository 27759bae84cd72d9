"""What a `dwt` stream holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.common.grain import NO_GRAIN
from texcodec.models.common.picture import Picture

MOST_COLOURS = 8
"""The largest palette."""


@dataclass(frozen=True)
class Bands:
    picture: Picture
    """A sample of the texture."""
    palette: np.ndarray
    """(colours, channels): all that the output may use; empty for an image of many colours."""
    parzen_width: int
    parzen_decay: int
    stop_level: int
    """This, `parzen_width` and `parzen_decay` are described in `options.OPTIONS`."""
    grain: tuple[int, ...] = NO_GRAIN
    """The strength of the noise in each of the finest bands; see `common.grain`."""

    @property
    def layout_shape(self) -> Shape:
        return self.picture.shape

    def named(self) -> dict[str, Any]:
        return {
            "levels": self.picture.levels,
            "parzen_width": self.parzen_width,
            "parzen_decay": self.parzen_decay,
            "stop_level": self.stop_level,
            "palette": self.palette,
            "coefficients": self.picture.coefficients,
        }
