"""Any picture gets a surface that a decoder accepts."""

import numpy as np
import pytest
from helpers import checkerboard, sample

from texcodec.stream.container import Header, Stream
from texcodec.surface import syntax
from texcodec.surface.planning.planner import Planner
from texcodec.surface.planning.source import Source

PICTURES = {
    "flat": lambda y, x: 0 * y,
    "grain": lambda y, x: sample("gravel")[y % 256, x % 256],
    "squares": lambda y, x: checkerboard(256, 4)[y % 256, x % 256],
    "stripes": lambda y, x: 255 * (y % 11 < 2),
    "uneven planks": lambda y, x: (
        200 * (x * x // 90 % 7 > 0) + sample("grass")[y % 256, x % 256] // 9
    ),
    "oblique": lambda y, x: 255 * ((y + 2 * x) % 13 < 3),
    "two bands": lambda y, x: 200 * (y > y.mean()) + (x * 7 + y * 3) % 20,
    "one dot": lambda y, x: 255 * ((y == 5) & (x == 9)),
    "ramp": lambda y, x: 255 * x // x.max(),
}
SHAPES = (16, 16), (17, 31), (100, 75), (16, 2100)


def source_of(picture, wraps):
    def octave(halvings):
        return [
            ((picture - picture.mean()) * 40).astype(np.int16)[:: 1 << halvings, :: 1 << halvings]
        ]

    mixing, no = np.array([[1 / 40]]), np.zeros(1, bool)
    offsets = picture.mean(keepdims=True)[0]
    return Source(picture.shape, wraps, octave, mixing, offsets, no, no, False, None, False, True)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", PICTURES)
def test_what_is_planned_is_read_back(name, shape):
    for wraps in ((True, True), (False, False)):
        planned = Planner(source_of(PICTURES[name](*np.indices(shape)), wraps)).surface()
        header = Header("filters", *shape[::-1], 1, "uint8", 4)
        fields = syntax.read_fields(Stream(header, (syntax.part_of(planned),)), 1, wraps)
        read = syntax.surface_of(fields, header, wraps)
        assert np.array_equal(read.shifts, planned.shifts)
        assert [axis.starts for axis in read.axes] == [axis.starts for axis in planned.axes]
