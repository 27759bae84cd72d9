"""Running a recorded sequence of compiled loops again, in one call that frees the GIL.

A fit makes the same hundreds of short calls for every crop, on the same arrays. From Python each
would take the GIL back, and threads would spend their time waiting for it.
"""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from texcodec.numerics.compiled import vectorised
from texcodec.numerics.numba_internals import machine_call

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


@dataclass
class _Call:
    """It keeps alive every array to which its `row` points."""

    loop: Any
    arguments: tuple[Any, ...]
    result: np.ndarray
    adapter: int = 0
    row: np.ndarray | None = None


class Replay:
    """Runs `function` at its first call, and after that only the `recordable` loops that it ran.

    So all that `function` does with values that change must be done by such loops, in arrays that
    stay in place. It may call other replays. A replay serves one thread at a time.
    """

    def __init__(self, function: Callable[[], object]) -> None:
        self._function: Callable[[], object] | None = function
        self._calls, self._result = list[_Call](), np.zeros(_RESULT_WORDS, np.int64)
        self._table: np.ndarray | None = None
        """(calls, 2) for `_play`. Without it, each call is made from Python."""

    def add(self, loop: Any, arguments: tuple[Any, ...]) -> None:
        """Record a call that has just been made."""
        call = _Call(loop, arguments, self._result)
        if machine := machine_call(loop, arguments, _adapter):
            result = self._result.ctypes.data
            call.row = np.array([machine.address, result, result + 8, *machine.words], np.int64)
            call.adapter = _adapter(machine.kind)[0]
        self._calls.append(call)

    def _record(self, function: Callable[[], object]) -> None:
        outer = _recording.set(self)
        try:
            self._calls.clear()
            function()
        finally:
            _recording.reset(outer)
        rows = [
            (call.adapter, call.row.ctypes.data) for call in self._calls if call.row is not None
        ]
        if len(rows) == len(self._calls):
            self._table = np.array(rows, np.int64).reshape(-1, 2)

    def __call__(self) -> None:
        if self._function:
            self._record(self._function)
            self._function = None
        elif self._table is None:
            for call in self._calls:
                call.loop(*call.arguments)
        elif not _play(self._table):
            raise MemoryError("a compiled loop could not get its memory")
        if (recording := _recording.get()) is not None:
            recording._calls += self._calls
