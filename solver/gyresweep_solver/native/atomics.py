"""Atomic operations on a block of 64-bit words, by which compiled threads signal to each other."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gyresweep_solver.native.extending import intrinsic

IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


@intrinsic
def words_of(_: Any, array: Any) -> Any:
    """Return a pointer to the data of an int64 array."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(types.int64)(array), build


@intrinsic
def read(_: Any, words: Any, index: Any) -> Any:
    """Load a word with acquire ordering: all that the writer did before its `write` is then visible too."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(builder.gep(args[0], [args[1]]), "acquire", 8)

    return types.int64(words, types.int64), build


@intrinsic
def write(_: Any, words: Any, index: Any, value: Any) -> Any:
    """Store a word with release ordering."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[2], builder.gep(args[0], [args[1]]), "release", 8)
        return context.get_dummy_value()

    return types.none(words, types.int64, types.int64), build


@intrinsic
def fetch_max(_: Any, words: Any, index: Any, value: Any) -> Any:
    """Atomically make the word at least `value`, and return its previous value."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("max", builder.gep(args[0], [args[1]]), args[2], "acq_rel")

    return types.int64(words, types.int64, types.int64), build


def _calling(name: str | None, result: Any) -> Any:
    """Return an intrinsic that calls the named function without arguments, or that does nothing if `name` is None."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if name:
            builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, []), name), [])
        return context.get_dummy_value()

    return intrinsic(lambda _: (types.none(), build))


spin = _calling("llvm.x86.sse2.pause" if IS_X86 else None, ir.VoidType())
yield_core = _calling("sched_yield", ir.IntType(32))
