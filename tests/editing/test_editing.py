import numpy as np
import pytest
from helpers import (
    FLOOR,
    MODELS,
    checkerboard,
    correlation,
    correlation_with_best_place,
    detail,
    sample,
    stream,
    tiled_floor,
)
from PIL import Image, ImageFilter
from scipy import ndimage

import texcodec


def border_step(image, mask):
    grey, steps = np.atleast_3d(image).mean(axis=2), []
    for axis in (0, 1):
        steps.append(np.abs(np.diff(grey, axis=axis))[np.diff(mask, axis=axis)])
    return np.concatenate(steps).mean()


def holes():
    mask = np.hypot(*(np.indices((256, 256)) - 70)) < 40
    mask[200:, 170:] = True
    return mask


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_fill_continues_the_known_pixels_and_leaves_them_alone(model):
    image, mask = sample("rock"), holes()
    filled = texcodec.fill(stream(model), np.where(mask[..., None], np.uint8(0), image), mask)
    assert np.array_equal(filled[~mask], image[~mask])
    assert np.array_equal(filled, texcodec.fill(stream(model), image, mask))
    # The stream is of a busier corner of the image than the holes lie in, which gives up to 1.3.
    # A decode that is merely pasted in gives 4.8.
    assert 0.7 < border_step(filled, mask) / border_step(image, mask) < 1.6
    assert detail(filled[200:, 170:]) == pytest.approx(detail(sample("rock", 96)), rel=0.35)


def test_empty_full_and_large_masks():
    data, image = stream("hb", "gravel"), np.zeros((600, 90), np.float32) + np.float32(0.123456)
    with pytest.warns(texcodec.TexcodecWarning, match="selects nothing"):
        assert np.array_equal(texcodec.fill(data, image, image > 1), image)
    with pytest.warns(texcodec.TexcodecWarning, match="selects everything"):
        full = texcodec.fill(data, image, image > 0)
    assert full.dtype == np.float32
    assert 255 * full.std() == pytest.approx(sample("gravel", 96).std(), rel=0.2)


def test_fill_and_extend_keep_a_pattern_in_step():
    board, mask = checkerboard(192, 12), np.zeros((192, 192), bool)
    mask[70:130, 60:125] = True
    assert np.mean((texcodec.fill(None, board * ~mask, mask) > 127) == (board > 127)) > 0.995
    extended = texcodec.extend(board[48:144, 48:144], (192, 192))
    assert np.array_equal(extended[48:144, 48:144], board[48:144, 48:144])
    assert np.mean((extended > 127) == (board > 127)) > 0.95


@pytest.mark.filterwarnings("ignore:the mask selects")
def test_what_cannot_be_filled_or_extended():
    image = sample("gravel", 64)
    with pytest.raises(texcodec.InputError, match="give a stream"):
        texcodec.fill(None, image, np.ones((64, 64), bool))
    with pytest.raises(texcodec.InputError, match="64x64"):
        texcodec.extend(image, (100, 60))


@pytest.mark.parametrize("model", ["ps", "dwt"])
def test_refine_restores_detail_and_keeps_layout_and_lighting(model):
    source = sample("gravel")
    lit = (source * 0.6 + np.linspace(0, 90, 256)).astype(np.uint8)
    blurred = np.asarray(Image.fromarray(lit).filter(ImageFilter.GaussianBlur(1.5)))
    data = texcodec.encode((source * 0.6).astype(np.uint8), model=model, region=(0, 0, 128, 128))
    mask = np.indices((256, 256))[0] < 200
    refined = texcodec.refine(data, blurred, mask=mask)
    assert np.array_equal(refined[~mask], blurred[~mask])
    assert detail(refined[:200]) == pytest.approx(detail(lit), rel=0.25)
    assert np.abs(refined[:200].mean(axis=0) - lit[:200].mean(axis=0)).mean() < 2
    assert np.corrcoef(refined.ravel(), lit.ravel())[0, 1] > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("with_stream", [False, True])
def test_joints_run_through_a_large_hole(with_stream):
    floor, mask = tiled_floor(512, 8), np.zeros((512, 512), bool)
    mask[150:350, 170:370] = True
    elsewhere = np.roll(floor, (99, 27), (0, 1))[:448]
    data = texcodec.encode(elsewhere, model="cascade", max_bytes=2500) if with_stream else None
    filled = texcodec.fill(data, floor * ~mask[..., None], mask)
    joints, dark = (array.max(axis=2)[mask] < 80 for array in (floor, filled))
    assert np.mean(dark[joints]) > 0.85
    assert np.mean(dark[~joints]) < 0.03


def lit_ground(top=0, left=0):
    ground = np.asarray(Image.open(FLOOR).convert("L"), float)[top : top + 600, left : left + 600]
    ground += 100 - ndimage.gaussian_filter(ground, 15)  # so that all the lighting is ours
    light = np.linspace(0.5, 1.4, 600)
    image, mask = (ground * light).clip(0, 255).astype(np.uint8), np.zeros((600, 600), bool)
    mask[180:420, 180:420] = True
    return image, mask, light, texcodec.fill(None, image * ~mask, mask).astype(float)


def test_a_fill_carries_the_lighting_across_and_is_no_clone():
    image, mask, light, filled = lit_ground()
    left, right = (filled[180:420, x : x + 80].mean() / light[x + 40] for x in (180, 340))
    assert left == pytest.approx(right, rel=0.1)
    assert correlation_with_best_place(filled[240:360, 240:360], image * ~mask * 1.0) < 0.6


@pytest.mark.slow
def test_fills_under_uneven_light_have_the_step_of_the_source_at_their_borders():
    # Over nine holes: this ground is flat between a few sharp edges, so that one border's step
    # varies by a third with whether an edge happens to lie on it. In two of them the ground repeats
    # itself, and patches that keep that order fit the border less closely: hence 18%, and not 15%.
    cases = [lit_ground(top, left) for top in (0, 200, 400) for left in (0, 200, 400)]
    ours = np.mean([border_step(filled, mask) for _, mask, _, filled in cases])
    assert ours == pytest.approx(np.mean([border_step(*case[:2]) for case in cases]), rel=0.18)


def test_a_fill_of_a_smooth_texture_has_no_step_at_its_border():
    image = np.asarray(Image.fromarray(sample("rock", 128)).resize((512, 512), Image.LANCZOS))
    mask = np.zeros((512, 512), bool)
    mask[160:352, 160:352] = True
    filled = texcodec.fill(None, image * ~mask[..., None], mask)
    assert border_step(filled, mask) == pytest.approx(border_step(image, mask), rel=0.15)


def test_the_grain_of_a_fill_is_as_strong_as_that_beside_it():
    grain = np.random.default_rng(0).normal(128, 16, (256, 256, 1))
    image, mask = np.round(128 + (grain - 128) * 0.7).astype(np.uint8), np.zeros((256, 256), bool)
    mask[64:192, 64:192] = True
    filled = texcodec.fill(texcodec.encode(grain.round().astype(np.uint8), model="hb"), image, mask)
    assert filled[64:68, 64:192].std() == pytest.approx(image.std(), rel=0.15)
    assert filled[112:144, 112:144].std() == pytest.approx(16, rel=0.15)


def edge_holes():
    mask = np.zeros((256, 256), bool)
    mask[60:200, :40] = mask[60:200, -40:] = True
    return mask


def test_holes_at_the_edges_have_no_short_repeats():
    filled = texcodec.fill(None, sample("rubble_wall"), edge_holes()).mean(axis=2)
    for part in (filled[60:200, :40], filled[60:200, -40:]):
        fine = part - ndimage.uniform_filter(part, 7)
        assert max(correlation(fine[:, lag:], fine[:, :-lag]) for lag in range(3, 21)) < 0.4


@pytest.mark.slow
def test_a_tileable_fill_meets_itself_round_the_wrap():
    image, mask = texcodec.decode(stream("ps"), size=(256, 256)), edge_holes()
    steps = {}
    for tileable in (False, True):
        rows = texcodec.fill(None, image, mask, tileable=tileable)[60:200].astype(float)
        steps[tileable] = (
            np.abs(rows[:, 0] - rows[:, -1]).mean() / np.abs(np.diff(rows, axis=1)).mean()
        )
    # From one processor to another the first is 1.05 to 1.3. The second is about 3.6.
    assert steps[True] < 1.8 < steps[False]


def test_a_trim_sheet_runs_on_at_its_own_heights():
    sheet = np.vstack([sample("rock")[:70], sample("planks")[:100], sample("rock")[100:150]])
    wider = texcodec.extend(sheet, (640, 220)).astype(float)
    rows = ndimage.uniform_filter1d(sheet.mean(axis=1), 15, axis=0)
    apart = np.abs(rows[35] - rows[120]).sum()
    for x in (0, 96, 448, 544):
        actual = ndimage.uniform_filter1d(wider[:, x : x + 96].mean(axis=1), 15, axis=0)
        assert np.abs(actual - rows).sum(axis=1).mean() < 0.35 * apart


def test_a_small_crop_extends_far():
    crop = sample("gravel", 48)
    extended = texcodec.extend(crop, (300, 260), effort=3)
    assert np.array_equal(extended[106:154, 126:174], crop)
    assert detail(extended[:100]) == pytest.approx(detail(crop), rel=0.3)


def test_a_fill_keeps_to_a_few_colours():
    image = np.asarray(Image.fromarray(sample("rubble_wall")).quantize(4).convert("RGB"))
    filled = texcodec.fill(None, image, holes())
    assert np.array_equal(*(np.unique(array.reshape(-1, 3), axis=0) for array in (image, filled)))


@pytest.mark.parametrize("black", [0, 16])
def test_refine_leaves_bars_alone_and_takes_no_notice_of_them(black):
    blurred = ndimage.gaussian_filter(sample("gravel", 96), 1.5)
    framed = np.pad(blurred, ((21, 30), (0, 0)), constant_values=black)
    refined = texcodec.refine(data := stream("ps", "gravel"), framed)
    assert (refined[:21] == black).all() and (refined[-30:] == black).all()
    assert np.array_equal(refined[21:-30], texcodec.refine(data, blurred))


def test_refine_leaves_a_black_shape_black():
    blurred = ndimage.gaussian_filter(sample("gravel", 96), 1.5)
    blurred[30:60, 20:50] = 0
    refined = texcodec.refine(stream("ps", "gravel"), blurred)
    assert not refined[30:60, 20:50].any()
    assert detail(refined[64:]) > 1.5 * detail(blurred[64:])


def test_refine_keeps_the_broad_tone_even_with_the_stream_of_a_rougher_texture():
    blurred = ndimage.gaussian_filter(sample("brick"), 1.5)
    change = texcodec.refine(stream("ps", "gravel"), blurred) - blurred.astype(float)
    assert ndimage.gaussian_filter(change, 20).std() < 1.1 and change.std() > 15
