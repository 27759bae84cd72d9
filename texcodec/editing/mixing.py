"""Between two textures: their parameters mixed, or their pixels blended.

Blending is in a Laplacian pyramid, after Burt and Adelson (1983).
"""

from dataclasses import replace

import numpy as np

from texcodec.datatypes import Sample
from texcodec.decoder.texture import Texture
from texcodec.editing.fill import Convert
from texcodec.models.hb.measuring import measure as measure_histograms
from texcodec.models.hb.parameters import Histograms
from texcodec.models.ps.measuring import measure
from texcodec.models.ps.parameters import Statistics
from texcodec.models.ps.statistics import catalogue
from texcodec.signal import colour as colours
from texcodec.signal import histogram, laplacian
from texcodec.signal.colour import Colour
from texcodec.work import Work

_BLEND_LEVELS = 5
"""Of the Laplacian pyramid."""


def comparable(texture: Texture, other: Texture, work: Work) -> Statistics | Histograms:
    """A texture's parameters with the other's options, measured on a decode if they differ."""
    parameters, reference = texture.parameters, other.parameters
    if isinstance(reference, Statistics):
        if isinstance(parameters, Statistics) and parameters.second_order == reference.second_order:
            return parameters
        return measure([Sample(texture.sample(256, 0, work))], reference.second_order)
    if isinstance(parameters, Histograms) and parameters.design == reference.design:
        return parameters
    return measure_histograms(
        [Sample(texture.sample(256, 0, work))], reference.design, reference.iterations
    )


def _in_terms(colour: Colour, peak: int, convert: Convert) -> tuple[np.ndarray, np.ndarray]:
    """A colour's mean and mixing matrix in the mixture's channels and depth."""
    corners = np.vstack([np.zeros(len(colour.mean)), peak * np.eye(len(colour.mean))])
    moved = convert(corners.astype(np.min_scalar_type(peak))).astype(float)
    matrix = (moved[1:] - moved[0]).T / peak
    return moved[0] + matrix @ colour.mean, matrix @ colour.mixing


def _lerp(first: np.ndarray, second: np.ndarray, weight: float) -> np.ndarray:
    """Interpolate linearly. Along the first axis, what only one array has is kept as it is."""
    out, shared = max(first, second, key=len).copy(), min(len(first), len(second))
    out[:shared] = (1 - weight) * first[:shared] + weight * second[:shared]
    return out


def mixed(
    a: Statistics | Histograms,
    b: Statistics | Histograms,
    weight: float,
    convert: Convert,
    patchy: bool,
) -> Statistics | Histograms:
    """Parameters `weight` of the way from `a` to `b`, which are of one model.

    With `patchy`, the histograms are pooled, as if a collage of the two had been analysed.
    """
    peak = max(a.peak, b.peak)
    (mean_a, mixing_a), (mean_b, mixing_b) = (_in_terms(p.colour, p.peak, convert) for p in (a, b))
    mean = (1 - weight) * mean_a + weight * mean_b
    if patchy:
        apart = np.outer(mean_a - mean_b, mean_a - mean_b) * weight * (1 - weight)
        covariance = (1 - weight) * mixing_a @ mixing_a.T + weight * mixing_b @ mixing_b.T + apart
        assert isinstance(a, Histograms) and isinstance(b, Histograms)
        ends = [(a, mean_a, mixing_a), (b, mean_b, mixing_b)]
        return _pooled(ends, colours.factorise(mean, covariance), peak, weight)
    root = (1 - weight) * _root(mixing_a) + weight * _root(mixing_b)
    colour = colours.factorise(mean, root @ root)
    count = min(len(colour.order), max(len(a.colour.order), len(b.colour.order)))
    colour = Colour(mean, colour.factor[:, :count], colour.order[:count])
    if isinstance(a, Statistics) and isinstance(b, Statistics):
        size = catalogue(count, a.second_order).size if count else 0
        return Statistics(colour, peak, a.second_order, _lerp(a.values, b.values, weight)[:size])
    assert isinstance(a, Histograms) and isinstance(b, Histograms)
    pixels, bands = _lerp(a.pixels, b.pixels, weight), _lerp(a.bands, b.bands, weight)
    return replace(a, colour=colour, peak=peak, pixels=pixels[:count], bands=bands[:count])


def _root(mixing: np.ndarray) -> np.ndarray:
    """The symmetric square root of the covariance."""
    values, vectors = np.linalg.eigh(mixing @ mixing.T)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _pooled(
    ends: list[tuple[Histograms, np.ndarray, np.ndarray]], colour: Colour, peak: int, weight: float
) -> Histograms:
    """The weighted mean of both textures' histograms, each seen along the mixture's components."""
    unmixing = colours.principal(colour) @ np.linalg.pinv(colour.mixing)
    projected = []
    for histograms, mean, mixing in ends:
        loads = unmixing @ mixing @ colours.principal(histograms.colour).T
        knots = np.concatenate([histograms.pixels[:, None], histograms.bands], axis=1)
        rows = np.zeros((len(loads), *knots.shape[1:]))
        for row, load in zip(rows, loads, strict=True) if len(knots) else ():
            main = np.abs(load).argmax()
            spreads = np.sqrt(load**2 @ histogram.rms(knots) ** 2)
            shapes = np.sort(np.sign(load[main]) * knots[main])
            row[:] = shapes * (spreads / (histogram.rms(shapes) + 1e-9))[:, None]
        rows[:, 0] += (unmixing @ (mean - colour.mean))[:, None]
        projected.append(rows)
    table = np.zeros_like(projected[0])
    for index in np.ndindex(table.shape[:2]):
        table[index] = histogram.pooled(projected[0][index], projected[1][index], weight)
    # In a collage the step between the two means lies in the widest band.
    widest, apart = table[:, -1], projected[0][:, 0] - projected[1][:, 0]
    step = np.abs(apart @ histogram.MASSES) * (weight * (1 - weight)) ** 0.5
    patches = np.outer(step, histogram.SCORES)
    table[:, -1] = np.sign(histogram.SCORES) * np.hypot(widest, patches)
    return replace(ends[0][0], colour=colour, peak=peak, pixels=table[:, 0], bands=table[:, 1:])


def blended(
    first: np.ndarray, second: np.ndarray, weight: np.ndarray, levels: int = _BLEND_LEVELS
) -> np.ndarray:
    """Laplacian-pyramid blending of float32 (h, w, channels), by (h, w, 1) weights of the second.

    A mean of two unrelated bands has less contrast than either, so each band is scaled back up.
    """
    if levels == 0 or min(weight.shape[:2]) < 4:
        return (1 - weight) * first + weight * second
    low = [laplacian.reduce(image) for image in (first, second, weight)]
    bands = [v - laplacian.expand(low[k], v.shape) for k, v in enumerate((first, second))]
    first_rms, second_rms = (1 - weight) * bands[0].std(), weight * bands[1].std()
    gain = (first_rms + second_rms + np.float32(1e-6)) / (
        np.hypot(first_rms, second_rms) + np.float32(1e-6)
    )
    rest = laplacian.expand(blended(low[0], low[1], low[2], levels - 1), first.shape)
    return rest + gain * ((1 - weight) * bands[0] + weight * bands[1])
