"""A parsed `maps` stream: its core, and the steps from the core's pixels to its maps."""

from dataclasses import dataclass, replace

import numpy as np

from texcodec.cost import Cost
from texcodec.datatypes import Box
from texcodec.decoder import texture
from texcodec.decoder.plane import Content
from texcodec.decoder.texture import Texture
from texcodec.errors import damaged
from texcodec.files.arrays import rescaled
from texcodec.legacy.format_2.arranging.whole import Whole
from texcodec.legacy.format_2.maps import ramps, syntax
from texcodec.legacy.format_2.maps.curves import Curve
from texcodec.legacy.format_2.maps.prediction import Prediction
from texcodec.legacy.format_2.maps.synthesis import fields_of
from texcodec.limits import Limits
from texcodec.material import channels, table
from texcodec.material.channels import Constant
from texcodec.material.table import Map
from texcodec.models.tiles import LARGEST_TILE
from texcodec.numerics import noise
from texcodec.stream import nested
from texcodec.stream.container import Header, Stream
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import Plane
from texcodec.tiling.view import View
from texcodec.work import Work

_STRIP = 1 << 16
"""Pixels that are finished at once."""
_STEPS_PER_VALUE, _BYTES_PER_VALUE = 2, 17
"""The `Cost` of developing one value of one field, as tools/benchmark_limits.py measures it."""


@dataclass(frozen=True)
class _Channels:
    """The plane of all the maps' channels, from that of the fields.

    Joining patches and resampling shorten normals and soften two-level fields. Both are restored.
    """

    fields: Plane
    maps: list[Map]
    curves: list[Curve | None]
    """By field, the histograms that say which have two levels."""

    def render(self, box: Box, work: Work) -> np.ndarray:
        fields, step = self.fields.render(box, work), max(1, _STRIP // box[3])
        out = np.empty((*box[2:], table.channel_count(self.maps)), fields.dtype)
        peak = int(np.iinfo(out.dtype).max)

        def finish(top: int) -> None:
            planes = list(np.ascontiguousarray(np.moveaxis(fields[top : top + step], 2, 0)))
            for field, curve in enumerate(self.curves):
                if curve and curve.two_level:
                    low, high = rescaled(np.array([curve.least, curve.largest], np.uint16), peak)
                    planes[field] = np.where(planes[field] > (int(low) + int(high)) // 2, high, low)
            channels.normalise(self.maps, planes, peak)
            channels.write_channels(self.maps, planes, out[top : top + step])

        work.map(finish, range(0, len(fields), step))
        return out


@dataclass(frozen=True)
class Material(Content):
    header: Header
    maps: list[Map]
    core: Texture
    prediction: Prediction

    GROWING_SHARE = 0.7

    @property
    def is_whole(self) -> bool:
        return self.core.is_whole

    @property
    def _grown_pixels(self) -> int:
        """How many pixels are developed, however small a window is asked for."""
        return self.header.width * self.header.height if self.is_whole else LARGEST_TILE

    @property
    def cost(self) -> Cost:
        values = len(self.prediction.curves) * self._grown_pixels
        return self.core.cost.then(Cost(_STEPS_PER_VALUE * values, _BYTES_PER_VALUE * values))

    def check(self, limits: Limits, output_values: int = 0) -> None:
        if self._grown_pixels > LARGEST_TILE:
            what = "a material of {}x{}, whose every value counts,".format(*self.header.size)
            limits.check("output_pixels", len(self.prediction.curves) * self._grown_pixels, what)
        super().check(limits, output_values)

    def _ramped(self, view: View) -> int | None:
        """The field of the height, if patches may meet and it has no flat parts to spoil."""
        if view.start is not None or (self.is_whole and view.shows_layout(self.core.shape, False)):
            return None
        field = next((m.channels[0].field for m in self.maps if m.role == "height"), None)
        curve = None if field is None else self.prediction.curves[field]
        return field if curve and not curve.has_plateau else None

    def grow(self, view: View, work: Work) -> Grown:
        grown = self.core.grow(view.at_full_scale, work)  # the prediction is for that scale
        if isinstance(grown.arranging, Whole):
            return replace(grown, arranging=replace(grown.arranging, lit=False))
        return grown

    def develop(self, grown: Grown, view: View, work: Work) -> Grown:
        core, seed = grown.picture.pixels(work.stage(0, 0.6)), noise.key(view.seed)
        fields = fields_of(self.prediction, self.header.peak, core, seed, work.stage(0.6, 1))
        if (height := self._ramped(view)) is not None:
            fields = ramps.with_blurred(fields, height, ramps.reach_of(self.header.size))
        return grown.with_pixels(fields)

    def finish(self, plane: Plane, view: View) -> Plane:
        if (height := self._ramped(view)) is not None:
            reach = round(ramps.reach_of(self.header.size) * view.scale)
            plane = ramps.Ramped(plane, height, reach)
        # A reduction rightly has values between two levels.
        return _Channels(plane, self.maps, self.prediction.curves if view.scale == 1 else [])


def unpack(stream: Stream) -> Constant | Material:
    header, maps = stream.header, table.read(stream)
    if not (fields := table.field_count(maps)):
        return Constant(header, maps)
    prediction = syntax.prediction_of(syntax.read_prediction(stream, fields), header)
    core = nested.inner(stream, 2)
    if core.header.channels != prediction.core_channels:
        raise damaged("its core does not fit its maps")
    return Material(header, maps, texture.unpack(core), prediction)
