"""What a `hybrid` stream holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texcodec.datatypes import Shape
from texcodec.models.common.picture import Picture
from texcodec.models.ps.parameters import Statistics

BASIS_PARTS = 32
"""A lattice's vectors are stored in units of a pixel over this."""


@dataclass(frozen=True)
class Layers:
    picture: Picture
    basis: np.ndarray | None
    """(2, 2): the two vectors, each down and across, of a periodic texture's lattice."""
    is_cell: bool
    """The picture is one cell of the lattice, and not a part of the source."""
    statistics: Statistics | None
    """None if the structure alone is the texture."""

    @property
    def layout_shape(self) -> Shape | None:
        return None if self.is_cell else self.picture.shape

    def named(self) -> dict[str, Any]:
        return {
            "structure": "cell" if self.is_cell else "picture",
            "lattice": self.basis,
            "coefficients": self.picture.coefficients,
            **(self.statistics.named() if self.statistics else {}),
        }
