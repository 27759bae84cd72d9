"""Vectors of float32 lanes, for compiled loops: 16 with AVX-512, and otherwise 8.

Numba vectorises a loop only if it can prove that its arrays do not overlap, which fails for
loops over many maps. These functions emit vector instructions directly.
`+`, `-`, `*` and `/` work on vectors and scalars.

An index counts floats from the start of a C-contiguous array of any shape, and is not checked.
`blank` makes arrays with room for the lanes that reach past a map's ends.
"""

import operator
from collections.abc import Callable
from math import prod
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _has_avx512() -> bool:
    """Of the processor that Numba compiles for, which need not be this one."""
    config: Any = numba.config
    if config.CPU_FEATURES is not None:
        return "+avx512f" in config.CPU_FEATURES.split(",")
    try:
        return bool(config.ENABLE_AVX and binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on this system
        return False


LANES = 16 if _has_avx512() else 8
"""Floats in a vector: one register's worth. With two, the loops would run out of registers."""
LINE = 16
"""Floats in a line of the cache."""
Vector = Any
"""The type of a vector, for annotations. Vectors exist only inside compiled code."""

_HALVINGS = LANES.bit_length() - 1
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGER = ir.IntType(32)
_INTEGERS = ir.VectorType(_INTEGER, LANES)
FLAGS = ("contract", "arcp", "nsz")
"""LLVM may fuse multiplies and adds, use reciprocals, and ignore the sign of zero."""


def blank(*shape: int) -> np.ndarray:
    """Aligned float32 zeros, with spare lanes before the array and after each last axis."""
    padded = (*shape[:-1], (shape[-1] // LINE + 3) * LINE)
    memory = np.zeros(prod(padded) + 2 * LINE, np.float32)
    start = LINE + -memory.ctypes.data // 4 % LINE
    return memory[start : start + prod(padded)].reshape(padded)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("texcodec.Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _repeated(builder: Any, value: Any) -> Any:
    """Emit a vector with the scalar `value` in every lane."""
    one = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INTEGER(0))
    return builder.shuffle_vector(one, one, _INTEGERS([0] * LANES))


def _as_float(builder: Any, value: Any, kind: Any) -> Any:
    """Emit a scalar of Numba type `kind` as a float32."""
    if isinstance(kind, types.Float):
        return builder.fptrunc(value, _FLOATS.element)
    convert = builder.sitofp if getattr(kind, "signed", False) else builder.uitofp
    return convert(value, _FLOATS.element)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors: a scalar fills every lane."""
    return [
        value if kind == _VECTOR else _repeated(builder, _as_float(builder, value, kind))
        for value, kind in zip(values, signature.args, strict=True)
    ]


def data_pointer(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """Emit a pointer to the first element of an array of Numba type `kind`."""
    return cgutils.create_struct_proxy(kind)(context, builder, value=array).data


def vector_pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emit a pointer to the vector that starts at `index` of an array of Numba type `kind`."""
    data = data_pointer(context, builder, kind, array)
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


def emit_spread(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emit a vector with the float at `index` of an array in every lane."""
    data = data_pointer(context, builder, kind, array)
    return _repeated(builder, builder.load(builder.gep(data, [index])))


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float32, "C")


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    """Make a Python operator on vectors compile to this LLVM instruction."""

    @type_callable(function)
    def typed(context: Any) -> Any:
        return lambda a, b: _VECTOR if _VECTOR in (a, b) else None

    @lower_builtin(function, _VectorType, _VectorType)
    @lower_builtin(function, _VectorType, types.Number)
    @lower_builtin(function, types.Number, _VectorType)
    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=FLAGS)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)

_operation: Callable[[Callable[..., Any]], Any] = intrinsic


@_operation
def splat(typing: Any, value: Any) -> Any:
    """`splat(value)`: a scalar in every lane."""
    return _VECTOR(value), lambda *arguments: _vectors(*arguments)[0]


@_operation
def load(typing: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the vector that starts at `index`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(vector_pointer(context, builder, array, *values), align=4)

    return (_VECTOR(array, types.intp), emit) if _is_floats(array) else None


@_operation
def spread(typing: Any, array: Any, index: Any) -> Any:
    """`spread(array, index)`: one float in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit_spread(context, builder, array, *values)

    return (_VECTOR(array, types.intp), emit) if _is_floats(array) else None


@_operation
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)`: start to bring a line into the cache. Any index is harmless.

    The processor does so by itself only for a few sequential reads at a time.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = vector_pointer(context, builder, array, *values)
        address = builder.bitcast(pointer, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INTEGER, _INTEGER, _INTEGER])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, _INTEGER(0), _INTEGER(3), _INTEGER(1)])

    return (types.none(array, types.intp), emit) if _is_floats(array) else None


def _writer(adds: bool) -> Any:
    def write(typing: Any, array: Any, index: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place, value = vector_pointer(context, builder, array, *values[:2]), values[2]
            if adds:
                value = builder.fadd(builder.load(place, align=4), value, flags=FLAGS)
            builder.store(value, place, align=4)

        return (types.none(array, types.intp, _VECTOR), emit) if _is_floats(array) else None

    return _operation(write)


store = _writer(adds=False)
"""`store(array, index, vector)`."""
accumulate = _writer(adds=True)
"""`accumulate(array, index, vector)`: add to what is there."""


@_operation
def head(typing: Any, vector: Any, count: Any, rest: Any) -> Any:
    """`head(vector, count, rest)`: the first `count` lanes, then those of `rest`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, _, others = _vectors(context, builder, signature, values)
        limit = _repeated(builder, builder.trunc(values[1], _INTEGER))
        inside = builder.icmp_signed("<", _INTEGERS(list(range(LANES))), limit)
        return builder.select(inside, first, others)

    return _VECTOR(vector, types.intp, rest), emit


@_operation
def clip(typing: Any, vector: Any, low: Any, high: Any) -> Any:
    """`clip(vector, low, high)`: each lane limited to that range."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, least, most = _vectors(context, builder, signature, values)
        value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
        return builder.select(builder.fcmp_ordered("<", value, most), value, most)

    return _VECTOR(vector, low, high), emit


@_operation
def root(typing: Any, vector: Any) -> Any:
    """`root(vector)`: the square roots."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = builder.module.declare_intrinsic(f"llvm.sqrt.v{LANES}f32", fnty=kind)
        return builder.call(function, values)

    return _VECTOR(_VECTOR), emit


@_operation
def total(typing: Any, vector: Any) -> Any:
    """`total(vector)`: the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        for distance in (8, 4, 2, 1)[-_HALVINGS:]:
            partners = _INTEGERS([lane ^ distance for lane in range(LANES)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, _INTEGER(0))

    return types.float32(_VECTOR), emit


@_operation
def reverse(typing: Any, vector: Any) -> Any:
    """`reverse(vector)`: the last lane first."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, *values, _INTEGERS(list(range(LANES))[::-1]))

    return _VECTOR(_VECTOR), emit


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Emit the transpose of a square. Pairs of rows swap single lanes, then twos, fours, ..."""
    rows, width = list(rows), 1
    while width < LANES:
        if width == 1:  # within fours, as x86's "unpack" does; it leaves rows 1 and 2 swapped
            low = [lane // 4 * 4 + lane % 4 // 2 + lane % 2 * LANES for lane in range(LANES)]
        else:
            low = [lane - width + LANES if lane & width else lane for lane in range(LANES)]
        masks = _INTEGERS(low), _INTEGERS([lane + max(width, 2) for lane in low])
        for row in range(LANES):
            if not row & width:
                pair = rows[row], rows[row + width]
                rows[row], rows[row + width] = (
                    builder.shuffle_vector(*pair, mask) for mask in masks
                )
        width *= 2
    return [rows[row // 4 * 4 + (0, 2, 1, 3)[row % 4]] for row in range(LANES)]


@_operation
def transpose(
    typing: Any, source: Any, start: Any, offsets: Any, first: Any, out: Any, place: Any
) -> Any:
    """`transpose(source, start, offsets, first, out, place)`: transpose a square of floats.

    Its row r is read at `start + offsets[first + r]`, and its column r written at
    `place + 2 * r * LANES`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, base, table, index, written, at = values
        table = builder.gep(data_pointer(context, builder, offsets, table), [index])
        starts = (builder.load(builder.gep(table, [index.type(row)])) for row in range(LANES))
        rows = [
            builder.load(
                vector_pointer(context, builder, source, array, builder.add(base, offset)), align=4
            )
            for offset in starts
        ]
        for row, value in enumerate(_transposed(builder, rows)):
            target = builder.add(at, at.type(2 * row * LANES))
            builder.store(value, vector_pointer(context, builder, out, written, target), align=4)

    return types.none(source, types.intp, offsets, types.intp, out, types.intp), emit
