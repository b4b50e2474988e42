"""Treat denormal numbers as zero while a loop runs.

They fill the fringe of any front that spreads into still water, and many x86 processors take a hundred cycles
over each. Other processors are left as they are.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gyresweep_solver.native.atomics import IS_X86
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.extending import intrinsic

_FLUSH_INPUTS_AND_RESULTS = 0x8040  # bits of the MXCSR register


@intrinsic
def _exchange_flags(_: Any, flags: Any) -> Any:
    """Set the processor's flags that flush denormal numbers to zero, and return their previous values."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(32)
        slot, mask = cgutils.alloca_once(builder, word), word(_FLUSH_INPUTS_AND_RESULTS)
        access = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.call(cgutils.get_or_insert_function(builder.module, access, "llvm.x86.sse.stmxcsr"), [slot])
        before = builder.load(slot)
        builder.store(builder.or_(builder.and_(before, builder.not_(mask)), builder.trunc(args[0], word)), slot)
        builder.call(cgutils.get_or_insert_function(builder.module, access, "llvm.x86.sse.ldmxcsr"), [slot])
        return builder.zext(builder.and_(before, mask), args[0].type)

    return types.int64(types.int64), build


def _exchange(flags: int) -> Any:
    return _exchange_flags(flags)


@functools.cache
def _compiled_exchange() -> Any:
    return compile_cached(_exchange, (types.int64,)) if IS_X86 else lambda flags: flags


def call_flushing(compiled: Callable[..., Any], *arguments: Any) -> Any:
    """Call a compiled function with denormal numbers flushed to zero on this thread, and then restore the mode."""
    exchange = _compiled_exchange()
    before = exchange(_FLUSH_INPUTS_AND_RESULTS)
    try:
        return compiled(*arguments)
    finally:
        exchange(before)
