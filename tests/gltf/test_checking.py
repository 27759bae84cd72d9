"""What the check lets pass, and what it finds."""

import numpy as np
import pytest
from helpers import normals_of, sample
from scenes import file_of, grain, pixels_of, printed
from scipy import ndimage

from texcodec.gltf.checking import worst_flaw


def size(source, decoded, role="colour", shows_through=False):
    return worst_flaw(source, decoded.astype(np.uint8), role, shows_through).size


def test_other_grain_passes_on_grain_and_not_on_paint():
    noises = np.random.default_rng(0).normal(0, 18, (2, 128, 128, 1))
    paint = np.full((128, 128, 3), (90, 120, 150), np.uint8)
    assert size((paint + noises[0]).astype(np.uint8), paint + noises[1]) < 1
    assert size(paint, paint + noises[1]) > 1


@pytest.mark.parametrize("quality", [40, 95])
@pytest.mark.parametrize("ink", [20, 150])
def test_a_smeared_label_is_found_where_it_is(quality, ink):
    source = sample("rock").copy()
    source[128:192, 64:192] = printed(source[128:192, 64:192].copy(), ink)
    source = pixels_of(file_of(source, "JPEG", quality=quality))
    decoded = source.copy()
    decoded[138:182, 70:186] = ndimage.gaussian_filter(source[138:182, 70:186], (1.5, 1.5, 0))
    flaw = worst_flaw(source, decoded, "colour", False)
    assert flaw.size > 1 and 64 < flaw.x < 192 and 128 < flaw.y < 192


def test_an_edge_hides_ringing_beside_it_in_any_channel():
    paint = np.full((128, 128, 3), (70, 110, 140), np.uint8)
    chipped, ringing = paint.copy(), np.zeros((128, 128, 1))
    chipped[:, 68:] = 190, 70, 30  # as bright as the paint
    ringing[:, 56:80:2], ringing[:, 57:80:2] = 13, -13
    assert size(chipped, chipped + ringing) < 1 < size(paint, paint + ringing)


def test_a_flaw_counts_the_same_in_a_corner():
    paint = np.full((128, 128, 1), 100, np.uint8)
    spotted = [paint.copy(), paint.copy()]
    spotted[0][:8, :8] = spotted[1][64:72, 64:72] = 160
    assert size(paint, spotted[0]) == pytest.approx(size(paint, spotted[1]))


def test_a_flat_colour_must_keep_its_hue():
    paint = np.full((70, 90, 3), 120, np.uint8)
    assert (
        size(paint, paint + np.array([2, -1, 2])) < 1 < size(paint, paint + np.array([10, -5, 0]))
    )


def test_a_hidden_colour_does_not_count_but_the_alpha_does():
    source = np.dstack([grain(0), np.tri(64, dtype=np.uint8) * 255])
    recoloured, filled = source.copy(), source.copy()
    recoloured[source[..., 3] == 0] = 0
    filled[:16, 40:, 3] = 255
    assert size(source, recoloured, shows_through=True) == 0
    assert min(size(source, recoloured), size(source, filled, shows_through=True)) > 1


def test_normals_are_compared_as_directions():
    normals = normals_of(ndimage.gaussian_filter(sample("gravel", 128).astype(float), 4), 3)
    shorter = np.round(127.5 + 0.6 * (normals - 127.5)).astype(np.uint8)
    assert size(shorter, normals, "normal") < 0.2
    assert size(normals, normals ^ np.array([0, 255, 0], np.uint8), "normal") > 1
