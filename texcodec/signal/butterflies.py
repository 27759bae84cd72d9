"""The butterflies of `fourier`: short discrete Fourier transforms, on vectors.

They are written straight into LLVM's instructions, which compiles far faster than the same
unrolled Python would. A complex vector is a vector of real parts and then one of imaginary parts.
"""

from cmath import exp, pi
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from texcodec.numerics.simd import FLAGS, LANES, emit_spread, vector_pointer


@dataclass(frozen=True)
class _Complex:
    """A vector of complex numbers in LLVM's registers. Arithmetic on it emits instructions."""

    builder: Any
    re: Any
    im: Any

    def _combined(self, real: str, re: Any, imaginary: str, im: Any) -> "_Complex":
        """Apply the instruction named `real` to the real parts, and `imaginary` to the others."""
        re = getattr(self.builder, real)(self.re, re, flags=FLAGS)
        return _Complex(
            self.builder, re, getattr(self.builder, imaginary)(self.im, im, flags=FLAGS)
        )

    def __add__(self, other: "_Complex") -> "_Complex":
        return self._combined("fadd", other.re, "fadd", other.im)

    def __sub__(self, other: "_Complex") -> "_Complex":
        return self._combined("fsub", other.re, "fsub", other.im)

    def plus_i_times(self, other: "_Complex") -> "_Complex":
        return self._combined("fsub", other.im, "fadd", other.re)

    def minus_i_times(self, other: "_Complex") -> "_Complex":
        return self._combined("fadd", other.im, "fsub", other.re)

    def scaled(self, factor: Any) -> "_Complex":
        """Multiply by a real number, or a vector of them."""
        if isinstance(factor, float):
            factor = self.re.type([float(np.float32(factor))] * LANES)
        return self._combined("fmul", factor, "fmul", factor)

    def turned(self, cos: Any, sin: Any) -> "_Complex":
        """Multiply by cos + i sin."""
        return self.scaled(cos).plus_i_times(self.scaled(sin))


def _even_dft(values: list[_Complex]) -> list[_Complex]:
    """The DFT of an even count of values, from those of its even and its odd samples."""
    count = len(values)
    lows, highs = [], []
    for k, (even, odd) in enumerate(zip(_dft(values[::2]), _dft(values[1::2]), strict=True)):
        if 4 * k == count:
            lows.append(even.minus_i_times(odd))
            highs.append(even.plus_i_times(odd))
            continue
        root = exp(-2j * pi * k / count)
        term = odd.turned(root.real, root.imag) if k else odd
        lows.append(even + term)
        highs.append(even - term)
    return lows + highs


def _odd_dft(values: list[_Complex]) -> list[_Complex]:
    """The DFT of an odd count of values. Opposite samples and frequencies share their cosines."""
    count, half = len(values), range(1, (len(values) + 1) // 2)
    sums = [values[r] + values[-r] for r in half]
    differences = [values[r] - values[-r] for r in half]
    out = [sum(sums, values[0])] * count
    for k in half:
        roots = [exp(-2j * pi * k * r / count) for r in half]
        even = sum((pair.scaled(w.real) for pair, w in zip(sums, roots, strict=True)), values[0])
        first, *rest = (pair.scaled(w.imag) for pair, w in zip(differences, roots, strict=True))
        odd = sum(rest, first)
        out[k], out[-k] = even.plus_i_times(odd), even.minus_i_times(odd)
    return out


def _dft(values: list[_Complex]) -> list[_Complex]:
    return _odd_dft(values) if len(values) % 2 else _even_dft(values)


def butterfly(radix: int, twiddled: bool = True) -> Any:
    """Return a compiled function of `(strip, start, gap, roots, step)`.

    It transforms, in place, `radix` complex vectors that lie `gap` floats apart. If `twiddled`,
    result k is then multiplied by the root of unity `roots[k * step]`, a (cosine, sine).
    """

    def typed(typing: Any, strip: Any, start: Any, gap: Any, roots: Any, step: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def index(first: Any, stride: Any, times: int, more: int) -> Any:
                product = builder.mul(stride, stride.type(times))
                return builder.add(builder.add(first, product), stride.type(more))

            array, first, stride, table, turn = values
            places = [
                [
                    vector_pointer(context, builder, strip, array, index(first, stride, r, part))
                    for part in (0, LANES)
                ]
                for r in range(radix)
            ]
            inputs = [
                _Complex(builder, *(builder.load(at, align=4) for at in row)) for row in places
            ]
            for k, (row, value) in enumerate(zip(places, _dft(inputs), strict=True)):
                if k and twiddled:
                    parts = (index(turn.type(0), turn, 2 * k, part) for part in (0, 1))
                    cos, sin = (emit_spread(context, builder, roots, table, at) for at in parts)
                    value = value.turned(cos, sin)
                builder.store(value.re, row[0], align=4)
                builder.store(value.im, row[1], align=4)

        return types.none(strip, types.intp, types.intp, roots, types.intp), emit

    return intrinsic(typed)
