"""Two-dimensional FFTs that work on a vector of columns at once.

The arrays are those of `simd.blank`. A map is flat and transposed: its pixel (y, x) is at `x *
height + y`. A spectrum is a flat row of real parts and one of imaginary parts, in the order of
`numpy.fft.fft2` or `rfft2`. Leaving the map transposed saves one of the two transpositions. No
transform is normalised. Each pass is a decimation in frequency, done in place.

A *strip* is `LANES` columns that are transformed together. Each of its rows is a vector of real
parts and then one of imaginary parts.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from texcodec.datatypes import Shape
from texcodec.numerics.compiled import inner, vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import (
    LANES,
    LINE,
    blank,
    head,
    load,
    prefetch,
    splat,
    spread,
    store,
    transpose,
)
from texcodec.signal.butterflies import butterfly

Array = np.ndarray
_ROW = 2 * LANES
"""Floats in a row of a strip: real parts, then imaginary parts."""
_LARGEST_PRIME = 100
"""A pass costs in proportion to its radix. Past this, SciPy's chirp transform is faster."""
_IN_ORDER = np.arange(LANES) * _ROW
"""The offsets of `LANES` consecutive rows of a strip."""
_radix_2, _radix_3, _radix_4, _radix_5 = map(butterfly, (2, 3, 4, 5))
_last_4 = butterfly(4, twiddled=False)
_last_8 = butterfly(8, twiddled=False)


@lru_cache(maxsize=64)
def _factored(length: int) -> tuple[Array, Array, Array]:
    """The radix of each pass, the roots of unity, and where in a strip each frequency ends up."""
    twos = (length & -length).bit_length() - 1
    radices = [8] if twos % 2 and twos > 1 else []  # only the last pass has the registers for it
    left = length // 8 if radices else length
    for radix in (4, 2, *range(3, length + 1, 2)):
        while left % radix == 0:
            radices.insert(0, radix)
            left //= radix
    rows, digits, span = np.zeros(length, np.int64), np.arange(length), length
    for radix in radices:
        span //= radix
        rows += digits % radix * span
        digits //= radix
    angles = -2 * np.pi * np.arange(length) / length
    roots = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
    return np.array(radices, np.int64), roots, np.pad(rows * _ROW, (0, LANES), "wrap")


@inner
def _passes(strip: Array, start: int, radices: Array, roots: Array, spare: Array) -> None:
    """Transform the strip at `start` in place. Its rows end up in the order of `_factored`."""
    length = span = len(roots)
    for index in range(len(radices)):
        radix, turn = radices[index], length // span
        part = span // radix
        gap, end, stride = part * _ROW, start + length * _ROW, span * _ROW
        span = part
        for q in range(part):
            at, step = start + q * _ROW, q * turn
            while at < end:
                if radix == 4 and part > 1:
                    _radix_4(strip, at, gap, roots, step)
                elif radix == 4:
                    _last_4(strip, at, gap, roots, step)
                elif radix == 8:
                    _last_8(strip, at, gap, roots, step)
                elif radix == 3:
                    _radix_3(strip, at, gap, roots, step)
                elif radix == 5:
                    _radix_5(strip, at, gap, roots, step)
                elif radix == 2:
                    _radix_2(strip, at, gap, roots, step)
                else:
                    for r in range(2 * radix):
                        store(spare, r * LANES, load(strip, at + r // 2 * gap + r % 2 * LANES))
                    for k in range(radix):
                        re, im, angle = splat(0), splat(0), k * step
                        for r in range(radix):
                            a, b = load(spare, r * _ROW), load(spare, r * _ROW + LANES)
                            cos, sin = spread(roots, 2 * angle), spread(roots, 2 * angle + 1)
                            re, im = re + a * cos - b * sin, im + a * sin + b * cos
                            angle += k * part * turn
                            angle -= length * (angle >= length)
                        store(strip, at + k * gap, re)
                        store(strip, at + k * gap + LANES, im)
                at += stride


@inner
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
        signed = factor * sign
        for r in range(length):
            re, im, at = splat(0), splat(0), start + offsets[r] + left
            if offsets[r] >= 0:
                prefetch(source, at + imaginary + LINE)
                prefetch(source, at + LINE)
                re = head(load(source, at) * factor, inside, 0)
                im = head(load(source, at + imaginary) * signed, inside - paired * LANES, 0)
            store(strip, r * _ROW, re)
            store(strip, r * _ROW + LANES, im)
        _passes(strip, np.int64(0), radices, roots, spare)
        for top in range(0, kept, LANES):
            place = top // LANES * middle.shape[1] + left * _ROW
            if not paired:
                for part in (0, LANES):
                    transpose(strip, part, rows, top, middle, place + part)
                continue
            for lane in range(LANES):
                at = rows[np.uint64(top + lane)]
                opposite = rows[np.uint64(max(length - top - lane, 0))]
                re, im = load(strip, at) * 0.5, load(strip, at + LANES) * 0.5
                mirror_re, mirror_im = load(strip, opposite), load(strip, opposite + LANES)
                store(spare, lane * _ROW, re + mirror_re * 0.5)
                store(spare, lane * _ROW + LANES, im - mirror_im * 0.5)
                store(spare, (LANES + lane) * _ROW, im + mirror_im * 0.5)
                store(spare, (LANES + lane) * _ROW + LANES, mirror_re * 0.5 - re)
            for part in (0, LANES, LANES * _ROW, LANES * _ROW + LANES):
                transpose(spare, part, _IN_ORDER, 0, middle, place + part)


@inner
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
        first, values = left // LANES * middle.shape[1], middle
        if paired:
            second = first + middle.shape[1] if left + LANES < columns else first
            for k in range(length // 2 + 1):
                re = im = other_re = other_im = splat(0)
                if k < kept:
                    re, other_re = load(middle, first + k * _ROW), load(middle, second + k * _ROW)
                    if 0 < 2 * k < length:
                        im = load(middle, first + k * _ROW + LANES)
                        other_im = load(middle, second + k * _ROW + LANES)
                store(strip, (length - k) * _ROW, re + other_im)
                store(strip, (length - k) * _ROW + LANES, other_re - im)
                store(strip, k * _ROW, re - other_im)
                store(strip, k * _ROW + LANES, im + other_re)
            first, values = 0, strip
        _passes(values, first, radices, roots, spare)
        factor, inside = load(scale, left), columns - left
        signed = factor * sign
        for r in range(length):
            if offsets[r] >= 0:
                at, row = start + offsets[r] + left, first + rows[r]
                prefetch(out, at + LINE)
                prefetch(out, at + imaginary + LINE)
                re, im = load(values, row) * factor, load(values, row + LANES) * signed
                if inside < LANES + paired * LANES:
                    re = head(re, inside, load(out, at))
                    im = head(im, inside - paired * LANES, load(out, at + imaginary))
                store(out, at, re)
                store(out, at + imaginary, im)


@recordable
@vectorised
def _each_map(source: Array, out: Array, first: tuple, second: tuple, scratch: tuple) -> None:
    """Transform all the maps in one call: each return to Python makes the other threads wait."""
    for k in range(len(source)):
        _first_axis(source, k * source.shape[1], *first, *scratch)
        _second_axis(out, k * out.shape[1], *second, *scratch)


def shared_rows(shape: Shape, stored: Shape) -> Array:
    """Where each row of `shape`'s half spectrum starts in that of `stored`; -1 if it is not in."""
    count = min(shape[0], stored[0])
    cycles = np.arange(-(count // 2), (count + 1) // 2)
    offsets = np.full(shape[0], -1, np.int64)
    offsets[cycles] = cycles % stored[0] * (stored[1] // 2 + 1)
    return offsets


class Transform:
    """The FFTs of maps of one shape. It holds scratch memory, so serves one thread at a time."""

    def __init__(self, shape: Shape) -> None:
        self.shape = height, width = shape
        self._plans = _factored(height), _factored(width)
        self._use_scipy = max(max(plan[0], default=0) for plan in self._plans) > _LARGEST_PRIME
        sides = [-(-side // _ROW) * _ROW for side in shape]
        self._strip = blank(1, (max(shape) + 1) * _ROW)
        self._spare = blank(max(_LARGEST_PRIME, _ROW) * _ROW)
        memory = blank(2 * (sides[0] + LINE) * (sides[1] + LINE) + _ROW)
        self._middles = []
        for across, along in (sides[::-1], sides):
            pitch = along * _ROW + LINE  # not a power of two, which would crowd the cache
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
        """`shared_rows` with the half spectrum of `stored`, and the count of shared columns."""
        if stored not in self._shared:
            self._shared[stored] = shared_rows(self.shape, stored)
        return self._shared[stored], min(self.shape[1], stored[1]) // 2 + 1

    def _run(self, source: tuple, out: tuple, inverse: bool, kept: int) -> None:
        """Transform along both axes.

        `source` and `out` are each (array, imaginary offset, row offsets, columns, scale, sign), as
        `_first_axis` describes them.
        """
        scratch = self._strip, self._spare, self._middles[inverse]
        first, second = self._plans if inverse else self._plans[::-1]
        axes = (*source[1:], first, out[3]), (*out[1:], second, kept)
        _each_map(
            source[0].reshape(len(source[0]), -1), out[0].reshape(len(out[0]), -1), *axes, scratch
        )

    def _places(self, stored: Shape) -> tuple[Array, Array]:
        """A mask of the rows shared with `stored`, and their (rows, columns) indices in it."""
        offsets, columns = self._half(stored)
        return offsets >= 0, offsets[offsets >= 0, None] + np.arange(columns)

    def _unflattened(self, maps: Array) -> Array:
        """A (maps, h, w) view of flat, transposed maps."""
        height, width = self.shape
        return maps[:, : height * width].reshape(-1, width, height).swapaxes(1, 2)

    def real_forward(self, maps: Array, spectra: Array, stored: Shape, scale: Array) -> None:
        """Real maps to half spectra of the shape `stored`. Only shared frequencies are written."""
        offsets, columns = self._half(stored)
        if self._use_scipy:
            rows, places = self._places(stored)
            values = scipy.fft.rfft2(self._unflattened(maps))[:, rows, :columns] * scale[:columns]
            spectra[:, 0, places], spectra[:, 1, places] = values.real, values.imag
            return
        source = maps, LANES, self._map_rows, self.shape[0], self._ones, 1.0
        out = spectra, spectra.shape[2], offsets, columns, scale, 1.0
        self._run(source, out, False, self.shape[0])

    def real_inverse(self, spectra: Array, maps: Array, stored: Shape, scale: Array) -> None:
        """Half spectra of the shape `stored` to real maps. Frequencies that they lack are zero."""
        offsets, columns = self._half(stored)
        if self._use_scipy:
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
        source_side, out_side = sides[::-1] if inverse else sides
        rest = self._ones, -1.0 if inverse else 1.0
        pitch = source.shape[2]
        reading, writing = (source, pitch, *source_side, *rest), (out, pitch, *out_side, *rest)
        self._run(reading, writing, inverse, source_side[1])
