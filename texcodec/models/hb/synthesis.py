"""Heeger and Bergen's (1995) loop: match each band's histogram, collapse, match the pixels'."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from texcodec.cost import Cost
from texcodec.datatypes import Shape
from texcodec.models.hb.parameters import Histograms
from texcodec.models.hb.pyramid import Stage, stages
from texcodec.models.tiles import LARGEST_TILE, Plan, Request, covering_plan, usual_plan
from texcodec.numerics import noise
from texcodec.signal import colour, histogram
from texcodec.signal.matching import match
from texcodec.signal.steerable import add_into, shrink

_MOST_SLOW_ROUNDS = 128
"""Rounds times planes. With more, no tile has a side for which the FFT is several times slower."""


def matched(
    start: np.ndarray, pyramid: Sequence[Stage], pixels: np.ndarray, bands: np.ndarray, rounds: int
) -> np.ndarray:
    """Run the loop on one 2-D or 3-D component, from a float32 `start`.

    `pixels` (quantiles,) and `bands` (bands, quantiles) are the histograms to match.
    """
    plane, axes = start, tuple(range(-start.ndim, 0))
    for _ in range(rounds):
        spectrum = scipy.fft.rfftn(plane, norm="forward")
        total, targets = np.zeros_like(spectrum), iter(bands)
        for stage in pyramid:
            whole = stage.grid == plane.shape
            passed = (spectrum if whole else shrink(spectrum, stage.grid)) * stage.analysis
            maps = scipy.fft.irfftn(passed, stage.grid, axes, norm="forward")
            for band in maps:
                match(band, next(targets))
            back = (scipy.fft.rfftn(maps, axes=axes, norm="forward") * stage.synthesis).sum(axis=0)
            if whole:
                total += back
            else:
                add_into(total, back)
        plane = scipy.fft.irfftn(total, plane.shape, norm="forward")
        match(plane, pixels)
    return plane


def to_pixels(
    histograms: Histograms, components: Sequence[np.ndarray], shape: tuple[int, ...]
) -> np.ndarray:
    """Turn principal components, each of `shape`, into (*shape, channels) code values."""
    rotation = colour.principal(histograms.colour).astype(np.float32)
    planes = np.einsum("ab,a...->b...", rotation, np.reshape(components, (-1, *shape)))
    return histograms.colour.pixels(planes, histograms.peak)


def _shaped_noise(histograms: Histograms, plane: int, request: Request) -> np.ndarray:
    """Return (h, w) noise that already has each band's energy, which saves the first rounds."""
    pyramid = stages(request.shape, histograms.design)
    spectrum = noise.random_phase(noise.key(request.seed, plane), 1, request.shape)[0]
    logs, weights = np.zeros((2, *spectrum.shape), np.float32)
    spreads = iter(histogram.rms(histograms.bands[plane]))
    for stage in pyramid:
        for power in np.abs(stage.analysis) ** 2:
            amplitude = next(spreads) / (2 * power.sum() + 1) ** 0.5
            add_into(logs, power * np.float32(np.log(amplitude + 1e-9)))
            add_into(weights, power)
    spectrum *= np.exp(logs / np.maximum(weights, np.float32(1e-12)))
    return scipy.fft.irfft2(spectrum, request.shape, norm="forward")


def grow(histograms: Histograms, request: Request) -> np.ndarray:
    """Return (h, w, channels) code values that tile."""
    pyramid = stages(request.shape, histograms.design)
    rounds = request.work.scaled(histograms.iterations)

    def component(plane: int) -> np.ndarray:
        start = _shaped_noise(histograms, plane, request)
        if request.start is not None and plane == 0:
            guide = request.start.mean(axis=2, dtype=np.float32)
            start = start / 2 + (guide - guide.mean()) / (guide.std() + np.float32(1e-6))
        return matched(start, pyramid, histograms.pixels[plane], histograms.bands[plane], rounds)

    components = request.work.map(component, range(len(histograms.pixels)), report=True)
    return to_pixels(histograms, components, request.shape)


def cost(parameters: Histograms) -> Cost:
    values = LARGEST_TILE * len(parameters.pixels)
    return Cost(2 * values * parameters.iterations, 30 * values)


def _is_fast(shape: Shape) -> bool:
    return all(scipy.fft.next_fast_len(side, real=True) == side for side in shape)


def plan(parameters: Histograms, shape: Shape | int) -> Plan:
    costly = parameters.iterations * len(parameters.pixels) > _MOST_SLOW_ROUNDS
    if costly and not isinstance(shape, int) and not _is_fast(shape):
        return covering_plan(shape)
    return usual_plan(shape)


def synthesize(parameters: Histograms, request: Request) -> np.ndarray:
    return grow(parameters.at_usual_levels(), request)
