"""Running a recorded sequence of compiled loops again, in one call that frees the GIL.

A fit makes the same hundreds of short calls for every crop, on the same arrays. From Python each
would take the GIL back, and threads would spend their time waiting for it.
"""

import struct
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from texcodec.numerics.compiled import vectorised

_WORD = ir.IntType(64)
_STATUS = ir.IntType(32)
_ADAPTER = ir.FunctionType(_STATUS, [_WORD])
_RESULT_WORDS = 2
"""Room for a loop's result and for its exception, neither of which is read."""
_recording: ContextVar["Replay | None"] = ContextVar("recording", default=None)


def recordable(loop: Any, direct: Callable[..., Any] | None = None) -> Any:
    """Let a `Replay` record calls of a compiled loop. Outside one, `direct` may stand for it."""

    def call(*arguments: Any) -> Any:
        if (replay := _recording.get()) is None:
            return (direct or loop)(*arguments)
        result = loop(*arguments)
        replay.add(loop, arguments)
        return result

    call.__dict__["loop"] = loop
    return call


@cache
def _adapter(kind: ir.FunctionType) -> tuple[int, object]:
    """The address of code that calls a function of this type, and the owner of that code.

    It is given a row of words: the function's address, and then its arguments.
    """
    module = ir.Module()
    builder = ir.IRBuilder(ir.Function(module, _ADAPTER, "adapter").append_basic_block())
    row = builder.inttoptr(builder.function.args[0], _WORD.as_pointer())

    def read(index: int, own: ir.Type) -> ir.Value:
        word = builder.load(builder.gep(row, [_WORD(index)]))
        if isinstance(own, ir.PointerType):
            return builder.inttoptr(word, own)
        if isinstance(own, ir.IntType):
            return builder.trunc(word, own)
        return builder.fptrunc(builder.bitcast(word, ir.DoubleType()), own)

    function, *arguments = (read(*pair) for pair in enumerate((kind.as_pointer(), *kind.args)))
    builder.ret(builder.call(function, arguments))
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        opt=0, jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    return engine.get_function_address("adapter"), engine


@cache
def _entry(loop: Any, kinds: tuple[Any, ...]) -> tuple[int, int, int]:
    """For arguments of these types: a loop's adapter, its address, and the words that it takes."""
    form = loop.overloads[kinds]
    kind = form.target_context.call_conv.get_function_type(form.signature.return_type, kinds)
    address = form.library.get_pointer_to_function(form.fndesc.llvm_func_name)
    return _adapter(kind)[0], address, len(kind.args)


def _words(value: Any, kind: Any) -> Iterator[int]:
    """An argument as Numba passes it. An array needs no owner, since the `Replay` keeps it."""
    if isinstance(kind, types.Array):
        yield from (0, 0, value.size, value.itemsize, value.ctypes.data)
        yield from (*value.shape, *value.strides)
    elif isinstance(value, tuple):
        for pair in zip(value, kind, strict=True):
            yield from _words(*pair)
    elif isinstance(kind, types.Float):
        yield struct.unpack("q", struct.pack("d", value))[0]
    else:
        yield int(value)


def _call_adapter(context: Any, adapter: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _ADAPTER.as_pointer()), values[1:])

    return types.int32(types.int64, types.int64), emit


_jump: Any = intrinsic(_call_adapter)


@vectorised
def _play(calls: np.ndarray) -> bool:
    """Make (calls, 2) calls, each of an adapter with a row. A positive status is an exception."""
    done = 0
    while done < len(calls) and _jump(calls[done, 0], calls[done, 1]) <= 0:
        done += 1
    return done == len(calls)


class Replay:
    """Runs `function` at its first call, and after that only the `recordable` loops that it ran.

    So all that `function` does with values that change must be done by such loops, in arrays that
    stay in place. It may call other replays. A replay serves one thread at a time.
    """

    def __init__(self, function: Callable[[], object]) -> None:
        self._function: Callable[[], object] | None = function
        self._calls, self._kept = list[tuple[int, int]](), list[object]()
        self._result, self._table = np.zeros(_RESULT_WORDS, np.int64), np.zeros((0, 2), np.int64)

    def add(self, loop: Any, arguments: tuple[Any, ...]) -> None:
        """Record a call that has just been made."""
        with global_compiler_lock:
            kinds, *others = loop.signatures
            kinds = tuple(map(numba.typeof, arguments)) if others else kinds
            adapter, address, count = _entry(loop, kinds)
        result = self._result.ctypes.data
        words = [address, result, result + 8, *_words(arguments, kinds)]
        assert len(words) == 1 + count, "this Numba passes its arguments differently"
        row = np.array(words, np.int64)
        self._calls.append((adapter, row.ctypes.data))
        self._kept += [row, arguments]

    def __call__(self) -> None:
        if self._function:
            outer = _recording.set(self)
            try:
                self._calls.clear()
                self._function()
            finally:
                _recording.reset(outer)
            self._function, self._table = None, np.array(self._calls, np.int64).reshape(-1, 2)
        elif not _play(self._table):
            raise MemoryError("a compiled loop could not get its memory")
        if (recording := _recording.get()) is not None:
            recording._calls += self._calls
            recording._kept.append(self)
