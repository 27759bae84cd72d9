"""Kernels on spectra: filtering, cross-spectra and autocorrelations."""

from typing import NamedTuple

import numpy as np

from texcodec.numerics.compiled import inner, vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import (
    LANES,
    accumulate,
    head,
    load,
    prefetch,
    reverse,
    splat,
    spread,
    store,
    total,
)
from texcodec.signal.steerable import Filters

Array = np.ndarray
CHUNK = 8
"""Runs worked on at once: some thirty maps of them stay in the first-level cache."""
COMPLEX = 2 * LANES
"""Floats in a vector of real parts and one of imaginary parts."""


class Runs(NamedTuple):
    """`Filters`, cut into runs of one vector each. Filter k has runs `starts[k]:starts[k + 1]`."""

    starts: Array
    source: Array
    """Where each run starts in the half spectrum."""
    target: Array
    """Where it starts, or if it is conjugated ends, in the spectrum of the band's grid."""
    sign: Array
    """-1 where the conjugate is passed, at the opposite frequency."""
    gain: Array
    """(runs, lanes)."""


def runs_of(filters: Filters) -> Runs:
    source, sign = filters.source.astype(np.int64), np.sign(filters.gain[:, 1]).astype(np.int64)
    lane = source % LANES
    keys = np.stack([source - lane, filters.target - sign * lane - (sign < 0) * (LANES - 1), sign])
    fresh = np.ones(len(source) + 1, bool)
    fresh[1:-1] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    fresh[filters.starts] = True
    run = np.cumsum(fresh) - 1
    gain = np.zeros((run[-1], LANES), np.float32)
    gain[run[:-1], lane] = filters.gain[:, 0]
    first, target, signs = np.ascontiguousarray(keys[:, fresh[:-1]])
    return Runs(run[filters.starts], first, target, signs.astype(np.float32), gain)


class Partners(NamedTuple):
    """Both maps of every pair, sorted by map: map m has the entries `ends[m]:ends[m + 1]`."""

    other: Array
    ends: Array
    pair: Array
    sign: Array
    """(entries, 2), on the slopes of the real and the imaginary part."""

    def arranged(self, slopes: Array) -> Array:
        """(filters, 2 * pairs) as (filters, entries, 2)."""
        out = np.empty((len(slopes), *self.sign.shape), np.float32)
        _arrange(slopes, self.pair, self.sign, out)
        return out


@recordable
@vectorised
def _arrange(slopes: Array, pairs: Array, signs: Array, out: Array) -> None:
    for k in range(len(out)):
        for entry in range(len(pairs)):
            for part in range(2):
                out[k, entry, part] = slopes[k, 2 * pairs[entry] + part] * signs[entry, part]


def partners_of(pairs: Array) -> Partners:
    """Index (pairs, 2) by map, so that the gradient can be summed one map at a time."""
    maps = pairs.T.ravel()
    order = np.argsort(maps, kind="stable")
    signs = np.array([(1, 1), (1, -1)], np.float32)[order // len(pairs)]
    ends = np.r_[0, np.cumsum(np.bincount(maps))]
    return Partners(pairs[:, ::-1].T.ravel()[order], ends, order % len(pairs), signs)


@recordable
@vectorised
def fold(spectrum: Array, runs: Runs, bands: Array, back: bool) -> None:
    """Add each filter's share of the first spectrum to `bands`; or, `back`, the other way."""
    pitch, band_pitch = spectrum.shape[2], bands.shape[2]
    for k in range(len(bands)):
        for run in range(runs.starts[k], runs.starts[k + 1]):
            gain, sign = load(runs.gain, run * LANES), runs.sign[run]
            at, place = runs.source[run], 2 * k * band_pitch + runs.target[run]
            if back:
                re, im = load(bands, place), load(bands, place + band_pitch)
                if sign < 0:
                    re, im = reverse(re), reverse(im)
                accumulate(spectrum, at, re * gain)
                accumulate(spectrum, at + pitch, im * gain * sign)
            else:
                re, im = load(spectrum, at) * gain, load(spectrum, at + pitch) * gain * sign
                if sign < 0:
                    re, im = reverse(re), reverse(im)
                accumulate(bands, place, re)
                accumulate(bands, place + band_pitch, im)


@recordable
@vectorised
def share(large: Array, small: Array, offsets: Array, columns: int, back: bool) -> None:
    """Copy the frequencies that a smaller grid has too; or, `back`, add them the other way.

    `offsets` are where each of its rows starts in `large`.
    """
    for k in range(2 * len(large)):
        for row in range(len(offsets)):
            own, other = small[k // 2, k % 2, row * columns :], large[k // 2, k % 2, offsets[row] :]
            for x in range(columns):
                if back:
                    other[x] += own[x]
                else:
                    own[x] = other[x]


@recordable
@vectorised
def pass_low(
    lead: Array, places: Array, gains: Array, passed: Array, low: Array, back: bool
) -> None:
    """Write the first spectrum's `places`, times `gains`, to `low`; or, `back`, add them to it."""
    for part in range(2):
        for i in range(len(places)):
            if back:
                lead[0, part, places[i]] += low[0, part, passed[i]] * gains[i]
            else:
                low[0, part, passed[i]] = lead[0, part, places[i]] * gains[i]


@inner
def _gather(spectra: Array, runs: Runs, first: int, count: int, maps: int, rows: Array) -> None:
    """A chunk of runs of each map, filtered. Runs past `count` are zero."""
    pitch = spectra.shape[2]
    for i in range(CHUNK):
        run = first + min(i, count - 1)
        gain, at = load(runs.gain, run * LANES) * np.float32(i < count), runs.source[run]
        signed, later = gain * runs.sign[run], runs.source[min(run + CHUNK, len(runs.source) - 1)]
        for m in range(maps):
            prefetch(spectra, 2 * m * pitch + later)
            prefetch(spectra, (2 * m + 1) * pitch + later)
            place = (m * CHUNK + i) * COMPLEX
            store(rows, place, load(spectra, 2 * m * pitch + at) * gain)
            store(rows, place + LANES, load(spectra, (2 * m + 1) * pitch + at) * signed)


@recordable
@vectorised
def cross_spectra(
    spectra: Array, runs: Runs, pairs: Array, maps: int, rows: Array, sums: Array, out: Array
) -> None:
    """Write `plain.cross_spectra` to (filters, 2 * pairs) `out`. `rows` and `sums` are scratch."""
    for k in range(len(out)):
        for p in range(2 * len(pairs)):
            store(sums, p * LANES, splat(0))
        for first in range(runs.starts[k], runs.starts[k + 1], CHUNK):
            _gather(spectra, runs, first, runs.starts[k + 1] - first, maps, rows)
            for p in range(len(pairs)):
                one, other = pairs[p, 0] * CHUNK * COMPLEX, pairs[p, 1] * CHUNK * COMPLEX
                re, im = load(sums, p * COMPLEX), load(sums, p * COMPLEX + LANES)
                more_re, less_im = splat(0), splat(0)
                for i in range(CHUNK):
                    at, place = one + i * COMPLEX, other + i * COMPLEX
                    a, b = load(rows, at), load(rows, at + LANES)
                    c, d = load(rows, place), load(rows, place + LANES)
                    re, im = re + a * c, im + b * c
                    more_re, less_im = more_re + b * d, less_im + a * d
                store(sums, p * COMPLEX, re + more_re)
                store(sums, p * COMPLEX + LANES, im - less_im)
        for p in range(2 * len(pairs)):
            out[k, p] = total(load(sums, p * LANES))


@recordable
@vectorised
def cross_spectra_back(
    spectra: Array, runs: Runs, partners: Array, ends: Array, rows: Array, slopes: Array, out: Array
) -> None:
    """Adds to `out`. `slopes` are (filters, partners, 2), in the order of `partners_of`.

    Four runs share each pass over a map's partners.
    """
    pitch, maps = spectra.shape[2], len(ends) - 1
    sums = maps * CHUNK * COMPLEX
    for k in range(len(slopes)):
        for first in range(runs.starts[k], runs.starts[k + 1], CHUNK):
            count = min(CHUNK, runs.starts[k + 1] - first)
            _gather(spectra, runs, first, count, maps, rows)
            for m in range(maps):
                for i in range(count):
                    prefetch(out, 2 * m * pitch + runs.source[np.uint64(first + i)])
                    prefetch(out, (2 * m + 1) * pitch + runs.source[np.uint64(first + i)])
                for i in range(0, count, 4):
                    re0 = im0 = re1 = im1 = re2 = im2 = re3 = im3 = splat(0)
                    for j in range(ends[m], ends[m + 1]):
                        at = (partners[np.uint64(j)] * CHUNK + i) * COMPLEX
                        p = 2 * (k * len(partners) + j)
                        x, y = spread(slopes, p), spread(slopes, p + 1)
                        a, b = load(rows, at), load(rows, at + LANES)
                        re0, im0 = re0 + a * x - b * y, im0 + b * x + a * y
                        a, b = load(rows, at + 2 * LANES), load(rows, at + 3 * LANES)
                        re1, im1 = re1 + a * x - b * y, im1 + b * x + a * y
                        a, b = load(rows, at + 4 * LANES), load(rows, at + 5 * LANES)
                        re2, im2 = re2 + a * x - b * y, im2 + b * x + a * y
                        a, b = load(rows, at + 6 * LANES), load(rows, at + 7 * LANES)
                        re3, im3 = re3 + a * x - b * y, im3 + b * x + a * y
                    totals = re0, im0, re1, im1, re2, im2, re3, im3
                    for j in range(8):
                        store(rows, sums + i * COMPLEX + j * LANES, totals[j])
                for i in range(count):
                    run = np.uint64(first + i)
                    gain, at = load(runs.gain, (first + i) * LANES), runs.source[run]
                    re, im = load(rows, sums + i * COMPLEX), load(rows, sums + i * COMPLEX + LANES)
                    accumulate(out, 2 * m * pitch + at, re * gain)
                    accumulate(out, (2 * m + 1) * pitch + at, im * gain * runs.sign[run])


class Waves(NamedTuple):
    """The cosines and sines of `geometry.Lags`, for spectra stored on a grid at least as large."""

    offsets: Array
    """Where each row of frequencies starts."""
    columns: int
    weight: Array
    down: Array
    across: Array


@recordable
@vectorised
def autocorrelation(
    spectra: Array, waves: Waves, sums: Array, moments: Array, out: Array, back: bool
) -> None:
    """Write (maps, waves, waves) `moments`; or, `back`, take them as slopes and add to `out`.

    `sums` is scratch: for each wave down, a row as long as the spectrum's.
    """
    pitch, count, line = spectra.shape[2], len(waves.down), waves.across.shape[1]
    lines = len(waves.offsets)
    for k in range(len(spectra)):
        for j in range(count):
            for x in range(0, waves.columns, LANES):
                value = splat(0)
                for i in range(count if back else 0):
                    value += load(waves.across, i * line + x) * moments[k, j, i]
                store(sums, j * line + x, value * 2)
        for y in range(lines):
            for x in range(0, waves.columns, LANES):
                at, weight = 2 * k * pitch + waves.offsets[y] + x, load(waves.weight, y * line + x)
                re, im = load(spectra, at), load(spectra, at + pitch)
                if back:
                    value = splat(0)
                    for j in range(count):
                        value += load(sums, j * line + x) * spread(waves.down, j * lines + y)
                    accumulate(out, at, value * weight * re)
                    accumulate(out, at + pitch, value * weight * im)
                else:
                    value = head((re * re + im * im) * weight, waves.columns - x, 0)
                    for j in range(count):
                        accumulate(sums, j * line + x, value * spread(waves.down, j * lines + y))
        for j in range(0 if back else count):
            for i in range(count):
                value = splat(0)
                for x in range(0, waves.columns, LANES):
                    value += load(sums, j * line + x) * load(waves.across, i * line + x)
                moments[k, j, i] = total(value)
