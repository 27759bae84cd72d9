"""Compiled twins of `plain`, and their gradients.

A function named `*_back` takes the gradient of its namesake's result, and adds to or returns the
gradient of its arguments. A complex gradient is d/d(real) + i d/d(imaginary).
"""

import numpy as np
import scipy.fft

from texcodec.models.ps.plain import BIN_WIDTH, BINS, SOFTNESS
from texcodec.signal.compiled import fast
from texcodec.signal.steerable import Filters

fft = scipy.fft
f32 = np.float32
Array = np.ndarray
_CHUNK = 256
"""Frequencies worked on at once: some thirty maps of them stay in the first-level cache."""


def fold(spectrum: Array, filters: Filters, out: Array) -> None:
    _fold(spectrum, filters.starts, filters.source, filters.gain, filters.target, out, False)


def fold_back(gradient: Array, filters: Filters, out: Array) -> None:
    _fold(gradient, filters.starts, filters.source, filters.gain, filters.target, out, True)


@fast
def _fold(
    spectrum: Array,
    starts: Array,
    source: Array,
    gain: Array,
    target: Array,
    out: Array,
    back: bool,
) -> None:
    for index in range(len(out)):
        band, run = out[index], slice(starts[index], starts[index + 1])
        read, write, scale = source[run], target[run], gain[run]
        taken, given = spectrum, band
        if back:
            read, write, taken, given = write, read, band, spectrum
        else:
            band[:] = 0
        for i in range(len(read)):
            value = taken[read[i]]
            given[write[i]] += complex(value.real * scale[i, 0], value.imag * scale[i, 1])


@fast
def magnitudes(bands: Array) -> Array:
    out = np.empty(bands.shape, f32)
    flat, parts = out.ravel(), bands.ravel().view(f32)
    for i in range(len(flat)):
        flat[i] = np.sqrt(parts[2 * i] ** 2 + parts[2 * i + 1] ** 2 + f32(SOFTNESS))
    return out


@fast
def magnitudes_back(bands: Array, magnitude: Array, gradient: Array, out: Array) -> None:
    parts, sums = bands.ravel().view(f32), out.ravel().view(f32)
    flat, slope = magnitude.ravel(), gradient.ravel()
    for i in range(len(flat)):
        scale = slope[i] / flat[i]
        sums[2 * i] += parts[2 * i] * scale
        sums[2 * i + 1] += parts[2 * i + 1] * scale


@fast
def _wrapped(row: Array, out: Array) -> None:
    for x in range(len(row)):
        out[x + 1] = row[x]
    out[0], out[-1] = row[-1], row[0]


@fast
def edges(planes: Array) -> Array:
    count, height, width = planes.shape
    out, row = np.empty_like(planes), np.empty(width + 2, f32)
    for k in range(count):
        for y in range(height):
            up, down, result = planes[k, y - 1], planes[k, (y + 1) % height], out[k, y]
            _wrapped(planes[k, y], row)
            for x in range(width):
                v = row[x + 1]
                total = (v - row[x]) ** 2 + (v - row[x + 2]) ** 2
                total += (v - up[x]) ** 2 + (v - down[x]) ** 2
                result[x] = np.sqrt(f32(0.25) * total + f32(SOFTNESS))
    return out


@fast
def edges_back(planes: Array, magnitude: Array, gradient: Array, out: Array) -> None:
    """Overwrites `gradient`."""
    count, height, width = planes.shape
    flat, length = gradient.ravel(), magnitude.ravel()
    for i in range(len(flat)):
        flat[i] *= f32(0.25) / length[i]
    row, pull = np.empty(width + 2, f32), np.empty(width + 2, f32)
    for k in range(count):
        for y in range(height):
            below = (y + 1) % height
            up, down, result = planes[k, y - 1], planes[k, below], out[k, y]
            pull_up, pull_down = gradient[k, y - 1], gradient[k, below]
            _wrapped(planes[k, y], row)
            _wrapped(gradient[k, y], pull)
            for x in range(width):
                v, p = row[x + 1], pull[x + 1]
                total = (v - row[x]) * (p + pull[x]) + (v - row[x + 2]) * (p + pull[x + 2])
                total += (v - up[x]) * (p + pull_up[x]) + (v - down[x]) * (p + pull_down[x])
                result[x] += total


@fast
def powers(maps: Array) -> Array:
    out = np.empty((len(maps), 4), f32)
    for k in range(len(maps)):
        row = maps[k]
        root = first = second = third = f32(0)
        for i in range(len(row)):
            v = row[i]
            root += np.sqrt(v)
            first += v
            second += v * v
            third += v * v * v
        share = f32(1 / len(row))
        out[k, 0], out[k, 1] = root * share, first * share
        out[k, 2], out[k, 3] = second * share, third * share
    return out


@fast
def powers_back(maps: Array, gradient: Array, out: Array) -> None:
    share = f32(1 / maps.shape[1])
    for k in range(len(maps)):
        row, result = maps[k], out[k]
        root, first = gradient[k, 0] * share * f32(0.5), gradient[k, 1] * share
        second, third = gradient[k, 2] * share * f32(2), gradient[k, 3] * share * f32(3)
        for i in range(len(row)):
            v = row[i]
            result[i] += root / np.sqrt(v) + first + v * (second + v * third)


@fast
def _mean(row: Array) -> float:
    total = f32(0)
    for i in range(len(row)):
        total += row[i]
    return total / f32(len(row))  # type: ignore[return-value]


@fast
def covariance(first: Array, second: Array) -> Array:
    """`second` has four rows."""
    out = np.empty((len(first), 4), f32)
    p, q, r, s = second[0], second[1], second[2], second[3]
    for k in range(len(first)):
        row = first[k]
        mean = _mean(row)
        a = b = c = d = f32(0)
        for i in range(len(row)):
            v = row[i] - mean
            a, b, c, d = a + v * p[i], b + v * q[i], c + v * r[i], d + v * s[i]
        out[k, 0], out[k, 1], out[k, 2], out[k, 3] = a, b, c, d
        for j in range(4):
            out[k, j] /= len(row)
    return out


@fast
def covariance_back(second: Array, gradient: Array, out: Array) -> None:
    """For `first`; transpose `gradient` for `second`."""
    p, q, r, s = second[0], second[1], second[2], second[3]
    share = f32(1 / len(p))
    mean_p, mean_q, mean_r, mean_s = _mean(p), _mean(q), _mean(r), _mean(s)
    for k in range(len(out)):
        a, b = gradient[k, 0] * share, gradient[k, 1] * share
        c, d = gradient[k, 2] * share, gradient[k, 3] * share
        mean, result = a * mean_p + b * mean_q + c * mean_r + d * mean_s, out[k]
        for i in range(len(p)):
            result[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i] - mean


@fast
def _planar(child: Array, parent: Array, magnitude: Array, start: int, rows: Array) -> int:
    """A chunk of the child bands, then of the doubled parents, as real and imaginary rows."""
    count = min(_CHUNK, child.shape[1] - start)
    for k in range(4):
        z, w = child[k, start:].view(f32), parent[k, start:].view(f32)
        length = magnitude[k, start:]
        real, imaginary = rows[k, 0], rows[k, 1]
        for i in range(count):
            real[i], imaginary[i] = z[2 * i], z[2 * i + 1]
        real, imaginary = rows[4 + k, 0], rows[4 + k, 1]
        for i in range(count):
            a, b, inverse = w[2 * i], w[2 * i + 1], f32(1) / length[i]
            real[i], imaginary[i] = (a * a - b * b) * inverse, f32(2) * a * b * inverse
    return count


@fast
def _products(rows: Array, count: int, pairs: Array, out: Array) -> None:
    for p in range(len(pairs)):
        j, k = pairs[p, 0], pairs[p, 1]
        real = imaginary = f32(0)
        for i in range(count):
            a, b, c, d = rows[j, 0, i], rows[j, 1, i], rows[k, 0, i], rows[k, 1, i]
            real += a * c + b * d
            imaginary += b * c - a * d
        out[p] += complex(real, imaginary)


@fast
def _products_back(rows: Array, count: int, pairs: Array, gradient: Array, out: Array) -> None:
    out[:] = 0
    for p in range(len(pairs)):
        for side in range(2):
            j, k = pairs[p, side], pairs[p, 1 - side]
            real, imaginary = gradient[p].real, gradient[p].imag * f32(1 - 2 * side)
            a, b, c, d = out[j, 0], out[j, 1], rows[k, 0], rows[k, 1]
            for i in range(count):
                x, y = c[i], d[i]
                a[i] += real * x - imaginary * y
                b[i] += real * y + imaginary * x


_PHASE_PAIRS = np.array([(child, 4 + parent) for child in range(4) for parent in range(4)])


def phase_products(child: Array, parent: Array, magnitude: Array) -> Array:
    sums = _phase_products(child, parent, magnitude, _PHASE_PAIRS)
    return sums.reshape(4, 4) / f32(child.shape[1])


@fast
def _phase_products(child: Array, parent: Array, magnitude: Array, pairs: Array) -> Array:
    out, rows = np.zeros(16, np.complex64), np.empty((8, 2, _CHUNK), f32)
    for start in range(0, child.shape[1], _CHUNK):
        _products(rows, _planar(child, parent, magnitude, start, rows), pairs, out)
    return out


def phase_products_back(
    child: Array, parent: Array, magnitude: Array, gradient: Array, to_child: Array, out: Array
) -> None:
    each = gradient.ravel() / f32(child.shape[1])
    _phase_products_back(child, parent, magnitude, _PHASE_PAIRS, each, to_child, out)


@fast
def _phase_products_back(
    child: Array,
    parent: Array,
    magnitude: Array,
    pairs: Array,
    gradient: Array,
    to_child: Array,
    to_parent: Array,
) -> None:
    rows, slopes = np.empty((8, 2, _CHUNK), f32), np.empty((8, 2, _CHUNK), f32)
    for start in range(0, child.shape[1], _CHUNK):
        count = _planar(child, parent, magnitude, start, rows)
        _products_back(rows, count, pairs, gradient, slopes)
        for k in range(4):
            out, real, imaginary = to_child[k, start:].view(f32), slopes[k, 0], slopes[k, 1]
            for i in range(count):
                out[2 * i] += real[i]
                out[2 * i + 1] += imaginary[i]
            out, w = to_parent[k, start:].view(f32), parent[k, start:].view(f32)
            length, real, imaginary = magnitude[k, start:], slopes[4 + k, 0], slopes[4 + k, 1]
            for i in range(count):
                inverse = f32(1) / length[i]
                a, b, x, y = w[2 * i] * inverse, w[2 * i + 1] * inverse, real[i], imaginary[i]
                along = x * (a * a - b * b) + f32(2) * y * a * b
                out[2 * i] += f32(2) * (x * a + y * b) - along * a
                out[2 * i + 1] += f32(2) * (y * a - x * b) - along * b


@fast
def _gather(spectra: Array, source: Array, gain: Array, rows: Array) -> None:
    for k in range(len(rows)):
        spectrum, real, imaginary = spectra[k], rows[k, 0], rows[k, 1]
        for i in range(len(source)):
            value = spectrum[source[i]]
            real[i], imaginary[i] = value.real * gain[i, 0], value.imag * gain[i, 1]


def cross_spectra(spectra: Array, filters: Filters, pairs: Array) -> Array:
    sums = np.zeros((len(filters), len(pairs)), np.complex64)
    _cross(spectra, filters.starts, filters.source, filters.gain, pairs, sums, spectra[:0])
    return sums


def cross_spectra_back(
    spectra: Array, filters: Filters, pairs: Array, gradient: Array, out: Array
) -> None:
    _cross(spectra, filters.starts, filters.source, filters.gain, pairs, gradient, out)


@fast
def _cross(
    spectra: Array, starts: Array, source: Array, gain: Array, pairs: Array, sums: Array, out: Array
) -> None:
    rows = np.empty((len(spectra), 2, _CHUNK), f32)
    slopes = np.empty_like(rows)
    for index in range(len(sums)):
        for start in range(starts[index], starts[index + 1], _CHUNK):
            run = slice(start, min(start + _CHUNK, starts[index + 1]))
            places, scale = source[run], gain[run]
            _gather(spectra, places, scale, rows)
            if len(out) == 0:
                _products(rows, len(places), pairs, sums[index])
                continue
            _products_back(rows, len(places), pairs, sums[index], slopes)
            for k in range(len(rows)):
                result, real, imaginary = out[k], slopes[k, 0], slopes[k, 1]
                for i in range(len(places)):
                    result[places[i]] += complex(real[i] * scale[i, 0], imaginary[i] * scale[i, 1])


@fast
def autocorrelation(spectra: Array, weight: Array, down: Array, across: Array) -> Array:
    count, height, width = spectra.shape
    out = np.empty((count, len(down), len(across)), f32)
    power, sums = np.empty(width, f32), np.empty((len(down), width), f32)
    for k in range(count):
        sums[:] = 0
        for y in range(height):
            parts, scale = spectra[k, y].view(f32), weight[y]
            for x in range(width):
                power[x] = (parts[2 * x] ** 2 + parts[2 * x + 1] ** 2) * scale[x]
            for j in range(len(down)):
                wave, result = down[j, y], sums[j]
                for x in range(width):
                    result[x] += wave * power[x]
        for j in range(len(down)):
            for i in range(len(across)):
                total = f32(0)
                for x in range(width):
                    total += sums[j, x] * across[i, x]
                out[k, j, i] = total
    return out


@fast
def autocorrelation_back(
    spectra: Array, weight: Array, down: Array, across: Array, gradient: Array, out: Array
) -> None:
    count, height, width = spectra.shape
    slope, sums = np.empty(width, f32), np.empty((len(down), width), f32)
    for k in range(count):
        sums[:] = 0
        for j in range(len(down)):
            for i in range(len(across)):
                factor, result, wave = f32(2) * gradient[k, j, i], sums[j], across[i]
                for x in range(width):
                    result[x] += factor * wave[x]
        for y in range(height):
            slope[:] = 0
            for j in range(len(down)):
                factor, wave = down[j, y], sums[j]
                for x in range(width):
                    slope[x] += factor * wave[x]
            parts, result, scale = spectra[k, y].view(f32), out[k, y].view(f32), weight[y]
            for x in range(width):
                factor = slope[x] * scale[x]
                result[2 * x] += factor * parts[2 * x]
                result[2 * x + 1] += factor * parts[2 * x + 1]


@fast
def _place(value: float) -> tuple[int, float]:
    place = min(max(value * f32(1 / BIN_WIDTH) + f32(BINS // 2), f32(0)), f32(BINS - 1.001))
    index = np.uint32(place) & np.uint32(BINS - 2)  # in range even for a NaN
    return index, place - f32(index)  # type: ignore[return-value]


@fast
def histogram(values: Array, others: Array) -> Array:
    out, sums = np.zeros((BINS, 1 + 2 * len(others)), f32), np.zeros((BINS, 4), f32)
    for k in range(-1, len(others)):
        sums[:] = 0
        other = values if k < 0 else others[k]
        for i in range(len(values)):
            index, upper = _place(values[i])
            first = f32(1) if k < 0 else other[i]
            sums[index, 0] += first
            sums[index, 1] += first * upper
            sums[index, 2] += first * first
            sums[index, 3] += first * first * upper
        for power in range(1 if k < 0 else 2):
            column = max(0, 1 + 2 * k + power)
            for j in range(BINS - 1):
                out[j, column] += (sums[j, 2 * power] - sums[j, 2 * power + 1]) / len(values)
                out[j + 1, column] += sums[j, 2 * power + 1] / len(values)
    return out


@fast
def histogram_back(values: Array, others: Array, gradient: Array, out: Array, rest: Array) -> None:
    share, per_bin = f32(1 / len(values)), f32(1 / BIN_WIDTH / len(values))
    for i in range(len(values)):
        index, upper = _place(values[i])
        low, high = gradient[index], gradient[index + 1]
        slope = high[0] - low[0]
        for k in range(len(others)):
            v, first, second = others[k, i], 1 + 2 * k, 2 + 2 * k
            rise, curve = high[first] - low[first], high[second] - low[second]
            slope += v * (rise + v * curve)
            pull = low[first] + upper * rise + f32(2) * v * (low[second] + upper * curve)
            rest[k, i] += pull * share
        out[i] += slope * per_bin


@fast
def projected(axes: Array, gains: Array, vector: Array) -> Array:
    """The part of `vector` that lies along the int8 `axes`, which `gains` make orthonormal."""
    out = np.zeros_like(vector)
    for k in range(len(axes)):
        axis, total = axes[k], f32(0)
        for i in range(len(axis)):
            total += f32(axis[i]) * vector[i]
        total *= gains[k] * gains[k]
        for i in range(len(axis)):
            out[i] += f32(axis[i]) * total
    return out


@fast
def gamut(
    planes: Array, mixing: Array, low: Array, high: Array, weight: float, out: Array
) -> float:
    """The mean square by which `mixing @ planes` leaves `low..high`, and its gradient."""
    total, share = f32(0), f32(weight / planes.shape[1])
    excess = np.empty(4 * _CHUNK, f32)
    for start in range(0, planes.shape[1], len(excess)):
        count = min(len(excess), planes.shape[1] - start)
        for j in range(len(mixing)):
            excess[:] = 0
            for k in range(len(planes)):
                factor, row = mixing[j, k], planes[k, start:]
                for i in range(count):
                    excess[i] += factor * row[i]
            squares, least, most = f32(0), low[j], high[j]
            for i in range(count):
                excess[i] -= min(max(excess[i], least), most)
                squares += excess[i] * excess[i]
            total += squares * share
            for k in range(len(planes) if squares > 0 else 0):
                factor, row = f32(2) * share * mixing[j, k], out[k, start:]
                for i in range(count):
                    row[i] += factor * excess[i]
    return float(total)
