"""Two-dimensional FFTs that work on 16 columns at once.

The arrays are those of `simd.blank`. A map is flat and transposed: its pixel (y, x) is at
`x * height + y`. A spectrum is a flat row of real parts and one of imaginary parts, in the order
of `numpy.fft.fft2` or `rfft2`. Leaving the map transposed saves one of the two transpositions.
No transform is normalised. Each pass is a decimation in frequency, done in place.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from texcodec.signal.compiled import vectorised
from texcodec.signal.simd import LANES, blank, head, load, splat, store, transpose
from texcodec.signal.steerable import Shape

Array = np.ndarray
_ROW = 2 * LANES
"""Floats in a row of a strip: real parts, then imaginary parts."""
_LARGEST_PRIME = 100
"""A pass costs in proportion to its radix. Past this, SciPy's chirp transform is faster."""


@lru_cache(maxsize=64)
def _factored(length: int) -> tuple[Array, Array, Array]:
    """The radix of each pass, the roots of unity, and the row at which each frequency ends up."""
    radices, left = [], length
    for radix in (4, 2, *range(3, length + 1, 2)):
        while left % radix == 0:
            radices.append(radix)
            left //= radix
    rows, digits, span = np.zeros(length, np.int64), np.arange(length), length
    for radix in radices:
        span //= radix
        rows += digits % radix * span
        digits //= radix
    angles = -2 * np.pi * np.arange(length) / length
    roots = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
    return np.array(radices, np.int64), roots, rows


@vectorised
def _passes(strip: Array, start: int, radices: Array, roots: Array, spare: Array) -> None:
    length = span = len(roots)
    for index in range(len(radices)):
        radix, turn = radices[index], length // span
        part = span // radix
        gap = part * _ROW
        for block in range(start, start + length * _ROW, span * _ROW):
            for q in range(part):
                at = block + q * _ROW
                if radix == 4:
                    ar, ai = load(strip, at), load(strip, at + LANES)
                    br, bi = load(strip, at + gap), load(strip, at + gap + LANES)
                    cr, ci = load(strip, at + 2 * gap), load(strip, at + 2 * gap + LANES)
                    dr, di = load(strip, at + 3 * gap), load(strip, at + 3 * gap + LANES)
                    ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
                    br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
                    store(strip, at, ar + br)
                    store(strip, at + LANES, ai + bi)
                    re, im, cos, sin = cr + di, ci - dr, roots[q * turn, 0], roots[q * turn, 1]
                    store(strip, at + gap, re * cos - im * sin)
                    store(strip, at + gap + LANES, re * sin + im * cos)
                    cos, sin = roots[2 * q * turn, 0], roots[2 * q * turn, 1]
                    re, im = ar - br, ai - bi
                    store(strip, at + 2 * gap, re * cos - im * sin)
                    store(strip, at + 2 * gap + LANES, re * sin + im * cos)
                    cos, sin = roots[3 * q * turn, 0], roots[3 * q * turn, 1]
                    re, im = cr - di, ci + dr
                    store(strip, at + 3 * gap, re * cos - im * sin)
                    store(strip, at + 3 * gap + LANES, re * sin + im * cos)
                    continue
                for r in range(radix):
                    store(spare, r * _ROW, load(strip, at + r * gap))
                    store(spare, r * _ROW + LANES, load(strip, at + r * gap + LANES))
                for k in range(radix):
                    re, im, angle = splat(0), splat(0), q * k * turn
                    for r in range(radix):
                        ar, ai = load(spare, r * _ROW), load(spare, r * _ROW + LANES)
                        cos, sin = roots[angle, 0], roots[angle, 1]
                        re, im = re + ar * cos - ai * sin, im + ar * sin + ai * cos
                        angle += k * part * turn
                        angle -= length * (angle >= length)
                    store(strip, at + k * gap, re)
                    store(strip, at + k * gap + LANES, im)
        span = part


@vectorised
def _first_axis(
    source: Array,
    start: int,
    imaginary: int,
    offsets: Array,
    columns: int,
    scale: Array,
    sign: float,
    plan: tuple[Array, Array, Array],
    kept: int,
    strip: Array,
    spare: Array,
    middle: Array,
) -> None:
    """Transform down the columns, and lay the first `kept` frequencies in `middle` as strips.

    Row r starts at `start + offsets[r]`, or is zero if that offset is negative. Its imaginary
    parts lie `imaginary` further on. If that is `LANES`, the source is real: each two strips
    are transformed as one complex strip, and parted again.
    """
    radices, roots, rows = plan
    length, paired = len(roots), 1 if imaginary == LANES else 0
    for left in range(0, columns, LANES + paired * LANES):
        factor, inside = load(scale, left), columns - left
        for r in range(length):
            re, im, at = splat(0), splat(0), start + offsets[r] + left
            if offsets[r] >= 0:
                re = head(load(source, at), inside, 0) * factor
                im = head(load(source, at + imaginary), inside - paired * LANES, 0) * factor
            store(strip, r * _ROW, re)
            store(strip, r * _ROW + LANES, im * sign)
        _passes(strip, np.int64(0), radices, roots, spare)
        for top in range(0, kept, LANES):
            for lane in range(LANES):
                k = top + lane if top + lane < kept else 0
                at, opposite = rows[k] * _ROW, rows[length - k if k else 0] * _ROW
                re, im = load(strip, at), load(strip, at + LANES)
                if paired:
                    mirror_re, mirror_im = load(strip, opposite), load(strip, opposite + LANES)
                    store(spare, (LANES + lane) * _ROW, (im + mirror_im) * 0.5)
                    store(spare, (LANES + lane) * _ROW + LANES, (mirror_re - re) * 0.5)
                    re, im = (re + mirror_re) * 0.5, (im - mirror_im) * 0.5
                store(spare, lane * _ROW, re)
                store(spare, lane * _ROW + LANES, im)
            for block in range(2 + 2 * paired):
                at = block // 2 * LANES * _ROW + block % 2 * LANES
                transpose(
                    spare, at, middle, top // LANES * middle.shape[1] + left * _ROW + at, _ROW
                )


@vectorised
def _second_axis(
    out: Array,
    start: int,
    imaginary: int,
    offsets: Array,
    columns: int,
    scale: Array,
    sign: float,
    plan: tuple[Array, Array, Array],
    kept: int,
    strip: Array,
    spare: Array,
    middle: Array,
) -> None:
    """Transform the strips of `middle` into `out`, which is described as in `_first_axis`.

    For a real `out`, the strips hold only the first `kept` frequencies.
    """
    radices, roots, rows = plan
    length, paired = len(roots), 1 if imaginary == LANES else 0
    for left in range(0, columns, LANES + paired * LANES):
        first = left // LANES * middle.shape[1]
        for k in range(length // 2 + 1 if paired else length):
            at, re, im = first + k * _ROW, splat(0), splat(0)
            if k < kept:
                re, im = load(middle, at), load(middle, at + LANES)
            if paired:
                other_re, other_im = splat(0), splat(0)
                if k < kept and left + LANES < columns:
                    at += middle.shape[1]
                    other_re, other_im = load(middle, at), load(middle, at + LANES)
                if k == 0 or 2 * k == length:
                    im, other_im = splat(0), splat(0)
                store(strip, (length - k) * _ROW, re + other_im)
                store(strip, (length - k) * _ROW + LANES, other_re - im)
                re, im = re - other_im, im + other_re
            store(strip, k * _ROW, re)
            store(strip, k * _ROW + LANES, im)
        _passes(strip, np.int64(0), radices, roots, spare)
        factor, inside = load(scale, left), columns - left
        for r in range(length):
            if offsets[r] >= 0:
                at = start + offsets[r] + left
                re, im = load(strip, rows[r] * _ROW), load(strip, rows[r] * _ROW + LANES) * sign
                store(out, at, head(re * factor, inside, load(out, at)))
                at += imaginary
                store(out, at, head(im * factor, inside - paired * LANES, load(out, at)))


def shared_rows(shape: Shape, stored: Shape) -> Array:
    """Where each row of `shape`'s half spectrum starts in that of `stored`; -1 if it is not in."""
    count = min(shape[0], stored[0])
    cycles = np.arange(-(count // 2), (count + 1) // 2)
    offsets = np.full(shape[0], -1, np.int64)
    offsets[cycles] = cycles % stored[0] * (stored[1] // 2 + 1)
    return offsets


class Transform:
    """For maps of one shape, and one thread at a time."""

    def __init__(self, shape: Shape) -> None:
        self.shape = height, width = shape
        self._plans = _factored(height), _factored(width)
        self._slow = max(max(plan[0], default=0) for plan in self._plans) > _LARGEST_PRIME
        sides = [-(-side // _ROW) * _ROW for side in shape]
        self._strip = blank((max(shape) + 1) * _ROW)
        self._spare = blank(max(_LARGEST_PRIME, _ROW) * _ROW)
        memory = blank(2 * (sides[0] + LANES) * (sides[1] + LANES) + _ROW)
        self._middles = []
        for across, along in (sides[::-1], sides):
            pitch = along * _ROW + LANES  # not a power of two, which would crowd the cache
            self._middles.append(memory[: across // LANES * pitch].reshape(-1, pitch))
        self._ones = np.ones(max(shape) + _ROW, np.float32)
        self._map_rows, self._full_rows = np.arange(width) * height, np.arange(height) * width
        self._shared: dict[Shape, Array] = {}

    def column_scale(self, factors: Array | float) -> Array:
        """One factor for each column of a half spectrum, or for all, as the transforms take it."""
        scale = np.zeros_like(self._ones)
        scale[: self.shape[1] // 2 + 1] = factors
        return scale

    def _half(self, stored: Shape) -> tuple[Array, int]:
        if stored not in self._shared:
            self._shared[stored] = shared_rows(self.shape, stored)
        return self._shared[stored], min(self.shape[1], stored[1]) // 2 + 1

    def _run(self, source: tuple, out: tuple, inverse: bool, kept: int) -> None:
        """Each side is an array, its imaginary offset, row offsets, columns, scale and sign."""
        scratch = self._strip, self._spare, self._middles[inverse]
        first, second = self._plans if inverse else self._plans[::-1]
        flat, written = source[0].reshape(-1), out[0].reshape(-1)
        for k in range(len(source[0])):
            start, place = k * source[0][0].size, k * out[0][0].size
            _first_axis(flat, start, *source[1:], first, out[3], *scratch)
            _second_axis(written, place, *out[1:], second, kept, *scratch)

    def _places(self, stored: Shape) -> tuple[Array, Array]:
        offsets, columns = self._half(stored)
        return offsets >= 0, offsets[offsets >= 0, None] + np.arange(columns)

    def _unflattened(self, maps: Array) -> Array:
        height, width = self.shape
        return maps[:, : height * width].reshape(-1, width, height).swapaxes(1, 2)

    def real_forward(self, maps: Array, spectra: Array, stored: Shape, scale: Array) -> None:
        """Write the frequencies that half spectra of the shape `stored` share with the maps'."""
        offsets, columns = self._half(stored)
        if self._slow:
            rows, places = self._places(stored)
            values = scipy.fft.rfft2(self._unflattened(maps))[:, rows, :columns] * scale[:columns]
            spectra[:, 0, places], spectra[:, 1, places] = values.real, values.imag
            return
        source = maps, LANES, self._map_rows, self.shape[0], self._ones, 1.0
        out = spectra, spectra.shape[2], offsets, columns, scale, 1.0
        self._run(source, out, False, self.shape[0])

    def real_inverse(self, spectra: Array, maps: Array, stored: Shape, scale: Array) -> None:
        """The other way. Frequencies that `stored` lacks are zero."""
        offsets, columns = self._half(stored)
        if self._slow:
            rows, places = self._places(stored)
            values = np.zeros((len(maps), self.shape[0], columns), np.complex64)
            values[:, rows] = (spectra[:, 0, places] + 1j * spectra[:, 1, places]) * scale[:columns]
            self._unflattened(maps)[:] = scipy.fft.irfft2(values, self.shape, norm="forward")
            return
        source = spectra, spectra.shape[2], offsets, columns, scale, -1.0
        self._run(
            source, (maps, LANES, self._map_rows, self.shape[0], self._ones, 1.0), True, columns
        )

    def complex(self, source: Array, out: Array, inverse: bool) -> None:
        """Complex maps to spectra or back. `out` may be `source`. No side has a large prime."""
        sides = [(self._map_rows, self.shape[0]), (self._full_rows, self.shape[1])]
        taken, given = sides[::-1] if inverse else sides
        rest = self._ones, -1.0 if inverse else 1.0
        pitch = source.shape[2]
        self._run((source, pitch, *taken, *rest), (out, pitch, *given, *rest), inverse, taken[1])
