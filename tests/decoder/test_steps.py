"""The straight decode, with a model that is worked out only where it is looked at."""

import subprocess
import sys
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import pytest
from helpers import correlation_with_best_place, reduced, sample

from texcodec.decoder.plane import Content, plane_of
from texcodec.legacy.format_2.arranging.whole import Whole
from texcodec.tiling.grown import Grown
from texcodec.tiling.planes import Finite, Tile
from texcodec.tiling.view import View, scaled
from texcodec.work import Work

SOURCE = sample("rock")[:250, :201]
SHAPE = SOURCE.shape[:2]


@dataclass
class Halvings(Content):
    """A whole texture that has each halving ready, and notes the boxes that are asked of it."""

    factor: int
    boxes: list = field(default_factory=list)

    @property
    def pixels(self):
        height, width = scaled(SHAPE, Fraction(1, self.factor))
        return reduced(SOURCE, self.factor)[:height, :width]

    def render(self, box, work):
        self.boxes.append(box)
        return Tile(self.pixels).render(box, work)

    def grow(self, view, work):
        whole = Whole(SHAPE, SHAPE, (False, False), Finite.of(SOURCE))
        return Grown(Finite(self, self.pixels.shape[:2]), whole, scaled=True)


@pytest.mark.parametrize("factor", [1, 2, 8])
def test_a_window_of_a_halving_passes_untouched_and_is_all_that_is_grown(factor):
    model, scale = Halvings(factor), Fraction(1, factor)
    plane = plane_of(model, View.of(SHAPE, scaled(SHAPE, scale), scale, 0, False), Work())
    assert np.array_equal(plane.render((3, 5, 20, 10), Work()), model.pixels[3:23, 5:15])
    assert model.boxes == [(3, 5, 20, 10)]


def test_any_whole_texture_can_be_arranged():
    pixels = plane_of(Halvings(1), View.new((400, 500), 1), Work()).render((0, 0, 400, 500), Work())
    grey = SOURCE[..., 1].astype(float)
    patches = [pixels[at : at + 16, at : at + 16, 1].astype(float) for at in range(0, 380, 40)]
    assert np.median([correlation_with_best_place(patch, grey) for patch in patches]) > 0.95
    assert not np.array_equal(pixels[:250, :201], SOURCE)


def test_no_module_on_the_way_to_a_model_imports_numba_or_scipy():
    program = """
import importlib, pkgutil, sys
for folder in ("texcodec.api", "texcodec.cli", "texcodec.decoder"):
    for module in pkgutil.iter_modules(importlib.import_module(folder).__path__, folder + "."):
        importlib.import_module(module.name)
        assert not {"numba", "scipy"} & set(sys.modules), module.name
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
