import numpy as np
import pytest
from helpers import sample
from PIL import Image
from scipy import ndimage

from texcodec.legacy.format_2.cascade import packets
from texcodec.models.common.repeating import add_sampled
from texcodec.signal.resampling import resized
from texcodec.tiling import planes
from texcodec.tiling.resampled import Resampled
from texcodec.work import Work


@pytest.mark.parametrize("shape", [(20, 31), (100, 170), (60, 25)])
def test_resizing_is_pillows_lanczos_around_a_torus(shape):
    pixels = sample("gravel")[:60, :77].astype(np.float32)
    nine = Image.fromarray(np.tile(pixels, (3, 3))).resize(
        (3 * shape[1], 3 * shape[0]), Image.LANCZOS
    )
    wanted = np.asarray(nine)[shape[0] : -shape[0], shape[1] : -shape[1]]
    assert np.allclose(resized(pixels[..., None], shape)[..., 0], wanted, atol=1e-2)
    plane = Resampled(planes.Tile(pixels[..., None]), (60, 77), shape)
    far = plane.render((shape[0] * 10**15 - 3, -shape[1], 10, 12), Work())
    assert np.allclose(far[..., 0], np.roll(wanted, 3, 0)[:10, :12], atol=1e-2)


def test_a_cached_plane_wraps_around_and_forgets_old_blocks(monkeypatch):
    monkeypatch.setattr(planes, "CACHED_BYTES", 2 * 256 * 256)
    pixels, made = np.random.default_rng(0).integers(0, 256, (300, 700, 1), np.uint8), []
    plane = planes.Cached(
        (300, 700), lambda box: made.append(box) or planes.Tile(pixels).render(box, Work())
    )
    assert np.array_equal(
        plane.render((-7, 690, 300, 700), Work(threads=2)), np.roll(pixels, (7, 10), (0, 1))
    )
    made.clear()
    for _ in range(2):
        plane.render((0, 0, 300, 700), Work())
    assert len(made) > len(set(made))


def test_the_cubic_passes_through_its_samples_and_follows_a_spline_between():
    image = ndimage.gaussian_filter(sample("rock", 32).astype("f4"), (2, 2, 0), mode="wrap")
    for offset, tolerance in ((0, 1e-4), (0.4, 0.2)):
        rows, columns = (np.outer(np.arange(-40, 9) + offset, axis) for axis in np.eye(2))
        add_sampled(image, rows, columns, out := np.zeros((49, 49, 3), np.float32))
        places = np.moveaxis(rows[:, None] + columns, 2, 0)
        wanted = ndimage.map_coordinates(image[..., 1], places, mode="grid-wrap")
        assert np.abs(out[..., 1] - wanted).max() < tolerance


def test_packets_are_undone_and_gather_a_line_into_few_coefficients():
    plane = np.zeros((48, 80), np.float32)
    plane[13] = 1
    bands = packets.bands(plane.shape)
    split = [
        packets.split(values, band, band.most_splits)
        for values, band in zip(packets.dwt(plane), bands, strict=True)
    ]
    for parts, band in zip(split, bands, strict=True):
        assert [part.shape for part in parts] == band.packet_shapes(band.most_splits)
    assert np.allclose(packets.idwt(list(map(packets.merge, split, bands))), plane, atol=1e-5)
    counts = [
        sum(np.count_nonzero(np.abs(v) > 1e-3) for v in values)
        for values in ([part for parts in split for part in parts], packets.dwt(plane))
    ]
    assert counts[0] < counts[1] / 3
