import numpy as np
import pyrtools
import pytest
from helpers import sample

from texcodec.models.hb.pyramid import Design, stages
from texcodec.models.ps import plain
from texcodec.signal import laplacian, steerable

RANDOM = np.random.default_rng(0)


def complex_bands(image, level, grid):
    folded = np.empty((4, grid[0] * grid[1]), np.complex64)
    filters = steerable.complex_level(image.shape, level, 4, grid)
    plain.fold(np.fft.rfft2(image, norm="forward").ravel(), filters, folded)
    return np.fft.ifft2(folded.reshape(4, *grid), norm="forward")


@pytest.mark.parametrize("shape", [(64, 64), (37, 50), (16, 21), (33, 17)])
def test_the_complex_pyramid_reconstructs_perfectly(shape):
    image = RANDOM.normal(size=shape).astype(np.float32)
    octaves, angle = steerable.polar(shape)
    total = np.fft.rfft2(image) * steerable.lowpass(octaves, 5) ** 2
    for level in range(5):
        for k, band in enumerate(complex_bands(image, level, shape)):
            even = steerable.bandpass(octaves, level) * np.abs(steerable.angular(angle, k, 4))
            total += np.fft.rfft2(band.real) * even
    # Frequencies on the Nyquist column belong to two directions at once.
    kept = np.s_[:, : (shape[1] + 1) // 2]
    assert np.allclose(total[kept], np.fft.rfft2(image)[kept], atol=2e-3)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_complex_bands_are_those_of_pyrtools(level):
    image = sample("gravel", 128).astype(np.float32)
    theirs = pyrtools.pyramids.SteerablePyramidFreq(image, 4, 3, is_complex=True).pyr_coeffs
    ours = complex_bands(image, level, (128 >> level - 1,) * 2)
    for k in range(4):
        expected = theirs[level - 1, k] / 4 ** (level - 1)
        assert np.abs(1j * ours[k] - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_coarser_grid_holds_the_same_band_at_fewer_places():
    image = RANDOM.normal(size=(48, 64)).astype(np.float32)
    full, half = (complex_bands(image, 1, grid) for grid in ((48, 64), (24, 32)))
    assert np.allclose(full[:, ::2, ::2], half, atol=1e-5)


@pytest.mark.parametrize("design", [Design(True, 1, 3), *(Design(False, n, 3) for n in (1, 2, 4))])
def test_the_real_pyramids_pass_everything_but_the_mean(design):
    total = np.zeros((45, 33), complex)
    for stage in stages((45, 64), design):
        steerable.add_into(total, (stage.analysis * stage.synthesis).sum(axis=0))
    assert total[0, 0] == 0
    assert np.allclose(total.ravel()[1:], 1, atol=1e-5)


def test_the_periodic_part_has_no_jump_at_its_edges():
    ramp = np.broadcast_to(np.arange(64, dtype=np.float32), (1, 64, 64))
    periodic = np.fft.irfft2(steerable.periodic_spectra(ramp), norm="forward")
    assert np.abs(periodic[..., 0] - periodic[..., -1]).max() < 1


def test_spreading_keeps_known_pixels_and_ignores_the_rest():
    values, known = RANDOM.random((20, 31, 2), np.float32), np.tri(20, 31, dtype=bool)
    out = laplacian.spread(np.where(known[..., None], values, np.nan), known)
    assert np.array_equal(out[known], values[known])
    assert 0 <= out.min() <= out.max() <= 1
