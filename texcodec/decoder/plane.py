"""The one way from a parsed stream to a plane of pixels, any part of which can be asked for."""

from abc import ABC, abstractmethod

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.limits import Limits
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import Plane
from texcodec.tiling.resampled import Resampled
from texcodec.tiling.view import View
from texcodec.work import Work


class Content(ABC):
    """A parsed texture, material or photograph. It overrides its steps of `plane_of`."""

    GROWING_SHARE = 1.0
    """The share of the progress that `grow` takes. `develop` takes the rest."""

    @property
    def is_whole(self) -> bool:
        """Whether it holds its whole layout, and is arranged at the output's scale."""
        return False

    @property
    def cost(self) -> Cost:
        """The time and memory that any view takes, however small."""
        return Cost()

    def check(self, limits: Limits, output_values: int = 0) -> None:
        """Raise `LimitError` if a decode of so many values would take more than `limits` allow."""
        self.cost.check(limits, output_values)

    @abstractmethod
    def grow(self, view: View, work: Work) -> Grown:
        """Run the model."""

    def develop(self, grown: Grown, view: View, work: Work) -> Grown:
        """Change the picture before it is cut up: a layout's lighting, or a material's fields."""
        return grown

    def overlay(self, plane: Plane, grown: Grown, view: View, work: Work) -> Plane:
        """Add what holds at full scale only: wide features, a palette, the alpha's levels."""
        return plane

    def finish(self, plane: Plane, view: View) -> Plane:
        """Give the output's channels. Those of a material are all its maps', in order."""
        return plane


def plane_of(content: Content, view: View, work: Work) -> Plane:
    """Grow, develop, arrange and scale. A step that is not needed leaves the pixels untouched."""
    grown = content.grow(view, work.stage(0, content.GROWING_SHARE))
    grown = content.develop(grown, view, work.stage(content.GROWING_SHARE, 1))
    picture, arranging = grown.picture, grown.arranging
    plane = arranging.arranged(picture, view) if arranging else picture.plane
    down, across = view.scales
    if down == across == 1 or not grown.scaled:
        plane = content.overlay(plane, grown, view, work)
    if not (down == across == 1 or grown.scaled):
        before, after = (down.denominator, across.denominator), (down.numerator, across.numerator)
        plane = Resampled(plane, before, after)
    return content.finish(plane, view)


def pixels_of(content: Content, shape: Shape, work: Work) -> np.ndarray:
    """The (*shape, channels) code values of the default decode at this shape."""
    plane = plane_of(content, View(shape, shape), work.stage(0, 0.9))
    return plane.render((0, 0, *shape), work.stage(0.9, 1))
