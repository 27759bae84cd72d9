"""What the check lets pass, and what it finds."""

import numpy as np
import pytest
from helpers import normals_of, sample
from PIL import Image, ImageDraw, ImageFont
from scenes import bevel, file_of, grain, pixels_of, printed
from scipy import ndimage

from texcodec.gltf.checking import Shading, flaws, foreseen, gloss_of


def worst(source, decoded, role="colour", **shading):
    decoded = np.round(decoded).clip(0, 255).astype(np.uint8)
    return flaws(source, decoded, Shading(role, **shading))[0]


def size(*pair, **shading):
    return worst(*pair, **shading).size


def found(flaw, kind, x, y, within=24):
    return flaw.size > 1 and flaw.kind == kind and max(abs(flaw.x - x), abs(flaw.y - y)) <= within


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
    flaw = worst(source, decoded)
    assert flaw.size > 1 and 64 < flaw.x < 192 and 128 < flaw.y < 192


def test_an_edge_hides_ringing_beside_it_in_any_channel():
    paint = np.full((128, 128, 3), (70, 110, 140), np.uint8)
    chipped, ringing = paint.copy(), np.zeros((128, 128, 1))
    chipped[:, 68:] = 190, 70, 30  # as bright as the paint
    ringing[:, 56:80:2], ringing[:, 57:80:2] = 13, -13
    assert size(chipped, chipped + ringing) < 1 < size(paint, paint + ringing)


def test_a_flaw_counts_no_less_in_a_corner():
    paint = np.full((128, 128, 1), 100, np.uint8)
    spotted = [paint.copy(), paint.copy()]
    spotted[0][:8, :8] = spotted[1][64:72, 64:72] = 160
    assert size(paint, spotted[0], "data") == pytest.approx(size(paint, spotted[1], "data"))
    # A stain counts more there, since a sampler that clamps or mirrors makes it larger.
    assert size(paint, spotted[0]) > size(paint, spotted[1])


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


@pytest.mark.parametrize("shape", [(8, 16), (4, 4)])
def test_a_small_light_must_keep_its_hue(shape):
    source, light = (
        np.zeros((512, 512, 3), np.uint8),
        np.s_[300 : 300 + shape[0], 70 : 70 + shape[1]],
    )
    source[light] = 110, 155, 160
    purple, near = source.copy(), source.copy()
    purple[light], near[light] = (110, 110, 160), (113, 150, 158)
    assert found(worst(source, purple), "stain", 74, 302) and size(source, near) < 1


def test_a_stain_is_found_in_grain():
    source = sample("rock")
    stained = source.astype(float)
    stained[100:120, 40:60] += 25, 0, -25
    assert found(worst(source, stained), "stain", 50, 110)


def test_faint_grain_hides_no_stain():
    source = np.random.default_rng(0).normal(120, 3, (128, 128, 3)).round()
    stained = source.copy()
    stained[50:70, 40:60, 0] += 9
    assert found(worst(source, stained), "stain", 50, 60)


def test_a_stain_along_the_border_counts_in_full():
    source = np.full((128, 128, 3), 120, np.uint8)
    stained = source.copy()
    stained[-8:, 40:72, 2] += 10
    assert found(worst(source, stained), "stain", 56, 124)


@pytest.mark.parametrize(
    ("ground", "ink"), [("rock", 0), ("rock", 255), ("granite", 0), ("planks", 255), ("paint", 95)]
)
def test_melted_print_is_found_on_grain_and_when_it_is_faint(ground, ink):
    pixels = np.full((256, 256, 3), 120, np.uint8) if ground == "paint" else sample(ground)
    text, image = "Serial 4471-B, made 2019\nKeep dry. Do not open.", Image.fromarray(pixels)
    ImageDraw.Draw(image).text((60, 110), text, (ink,) * 3, ImageFont.load_default(11))
    source = np.asarray(image)
    melted = source.copy()
    melted[105:145, 55:200] = ndimage.gaussian_filter(source, (1.3, 1.3, 0))[105:145, 55:200]
    every = flaws(source, melted, Shading("colour"))
    assert any(found(flaw, "print", 128, 125, within=70) for flaw in every)
    assert size(source, pixels_of(file_of(source, "JPEG", quality=90, subsampling=0))) < 0.5


def tilted(degrees, seed):
    """Flat normals of 128x128, with a fine ripple of this RMS."""
    tilts = np.random.default_rng(seed).normal(0, np.radians(degrees) / 2**0.5, (128, 128, 2))
    return np.round(127.5 + 127.5 * np.dstack([tilts + 0.003, np.ones((128, 128))])).astype("u1")


def bumps(roughness, scale=1):
    return {"role": "normal", "bumps": [(scale, gloss_of(np.atleast_2d(roughness), (128, 128)))]}


def test_orange_peel_is_found_only_where_it_is_glossy_and_was_smooth():
    flat, peel = tilted(0, 0), tilted(0.6, 1)
    assert found(worst(flat, peel, **bumps([0.9, 0.1])), "ripple", 96, 64, within=64)
    assert worst(flat, peel, **bumps([0.9, 0.1])).x > 64
    assert size(flat, peel, **bumps(0.6)) < 0.2
    assert (
        size(flat, tilted(0.2, 1), **bumps(0.1)) < 1 < size(flat, tilted(0.2, 1), **bumps(0.1, 4))
    )
    assert size(tilted(3, 0), tilted(3, 1), **bumps(0.1)) < 1


def test_a_roughness_must_be_closer_where_it_is_glossy():
    source = np.full((128, 128, 3), (255, 15, 0), np.uint8)
    source[:, :64, 1] = 200
    glossy, matt = source.copy(), source.copy()
    glossy[32:96, 80:, 1] += 10
    matt[32:96, :48, 1] += 10
    assert found(worst(source, glossy, "data", holds_roughness=True), "gloss", 104, 64, within=40)
    assert max(size(source, matt, "data", holds_roughness=True), size(source, glossy, "data")) < 1


def test_specks_in_black_count_by_the_strength_of_the_emission():
    black = np.zeros((128, 128, 3), np.uint8)
    specked = black.copy()
    specked[40:70:7, 40:70:7] = 18
    assert size(black, specked) < 1 and found(worst(black, specked, glow=50), "glow", 55, 55)


@pytest.mark.parametrize(("cutoff", "wrong", "x"), [(0.99, 250, 32), (0.01, 5, 96)])
def test_holes_and_specks_count_by_the_cutoff(cutoff, wrong, x):
    source = np.full((128, 128, 4), 255, np.uint8)
    source[:, 64:, 3] = 0
    decoded = source.copy()
    decoded[50:80:5, x - 15 : x + 15 : 5, 3] = wrong
    assert found(worst(source, decoded, shows_through=True, cutoffs=(cutoff,)), "holes", x, 64)
    assert size(source, decoded, shows_through=True, cutoffs=(0.5,)) < 1


def bevels(roughness):
    return bumps(roughness) | {"bevels": bumps(roughness)["bumps"]}


@pytest.mark.parametrize("slant", [0, 0.6])
def test_a_wavering_bevel_is_found_where_it_is_glossy(slant):
    source, wavering = bevel(slant), bevel(slant, 0.4)
    flaw = worst(source, wavering, **bevels(0.2))
    assert flaw.kind == "ripple" and 1 < flaw.size <= 2
    assert size(source, wavering, **bevels(0.6)) < 1
    assert size(source, bevel(slant, 0.05), **bevels(0.2)) < 1
    assert size(tilted(3, 0), tilted(3, 1), **bevels(0.1)) < 1


def test_only_a_slanted_glossy_bevel_gets_care_from_the_start():
    def care(normals, roughness):
        return foreseen(normals, Shading("normal", bevels=bevels(roughness)["bevels"]))

    slanted = care(bevel(0.6), 0.2)
    assert slanted[7:9, 7:9].max() > 3 and slanted[0, 0] == 1
    for normals, roughness in (bevel(0), 0.2), (bevel(0.6), 0.6), (tilted(3, 0), 0.2):
        assert care(normals, roughness).max() < 1.1
