"""The corrections to a material's normals, whose units docs/synthesis.md fixes.

They are too small in the conformance streams for the tolerance there to notice a change.
"""

from types import SimpleNamespace

import numpy as np
import pytest

from texcodec.legacy.format_2.maps.synthesis import normals_of

MIDDLE = 65535 / 2


def test_shear_and_steepening_are_in_sixty_fourths():
    ranked = []

    def quarter_turn(steepness):
        ranked.append(steepness)
        return np.full(steepness.shape, 16384)

    relief = SimpleNamespace(shear=16, steepening=8, tilt=SimpleNamespace(applied=quarter_turn))
    x, y = np.full((1, 2), MIDDLE + 1000), np.full((1, 2), MIDDLE)
    across, up, _ = normals_of(relief, x, y, brightness=np.array([[0.0, 60000.0]]))
    assert (up - MIDDLE) / (across - MIDDLE) == pytest.approx(16 / 64, abs=1e-3)
    dark, light = ranked[0][0]  # one standard deviation from the mean, each
    assert np.log(dark / light) == pytest.approx(2 * 8 / 64, abs=1e-3)
