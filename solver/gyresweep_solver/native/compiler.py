"""Compile a function once for each version of its source, and call compiled functions by address."""

import contextlib
import hashlib
import threading
import types as python_types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core import cgutils

from gyresweep_solver.native.disk_cache import guarded_entry
from gyresweep_solver.native.extending import JIT_OPTIONS, intrinsic
from gyresweep_solver.native.fingerprint import source_fingerprint

_compiled: dict[str, Any] = {}
_lock = threading.Lock()


# Taken on import, so that it describes the loaded code even if a file is edited later.
SOLVER_FINGERPRINT = source_fingerprint(Path(__file__).parents[1])


def compile_cached(function: Callable[..., Any], arguments: tuple[Any, ...], key: str = "", **bound: Any) -> Any:
    """Compile `function` for `arguments`, with `bound` added to its globals, or load it from numba's disk cache.

    numba notices a change only in the function's own file. So the function is renamed after a hash of the
    solver and of `key`, which must cover `bound`. Each version then also has an index file to itself, which
    keeps two processes that compile different plugins from writing over each other's entries.
    """
    version = repr((SOLVER_FINGERPRINT, key, function.__module__, [argument.name for argument in arguments]))
    name = f"{function.__name__}_{hashlib.sha256(version.encode()).hexdigest()[:24]}"
    with _lock:
        if name not in _compiled:
            renamed = python_types.FunctionType(function.__code__, {**function.__globals__, **bound}, name)
            renamed.__qualname__ = name
            _compiled[name] = _load_or_compile(renamed, arguments)
        return _compiled[name]


def _load_or_compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Load the function from the disk cache, or compile it. A full or read-only disk costs only time."""
    options = {"nogil": True, "no_cfunc_wrapper": True, **JIT_OPTIONS}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder to write to
        return numba.njit(arguments, **options)(function)
    # An entry cannot be loaded if it was made when the plugin's module had another name.
    with contextlib.suppress(OSError, ImportError), guarded_entry(Path(compiled.stats.cache_path), function.__name__):
        compiled.compile(arguments)
    if not compiled.overloads:
        return numba.njit(arguments, **options)(function)
    compiled.disable_compile()
    return compiled


def address_of(compiled: Any) -> int:
    """Return the machine address of a function that `compile_cached` returned."""
    (result,) = compiled.overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _caller(*taken: Any) -> Any:
    """Return an intrinsic that calls the compiled function at an address, and passes on what it raises.

    `taken` are the types of the function's three arguments.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = builder.inttoptr(args[0], context.call_conv.get_function_type(types.none, taken).as_pointer())
        status, _ = context.call_conv.call_function(builder, function, types.none, taken, args[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return intrinsic(lambda _, address, first, second, third: (types.none(types.int64, *taken), build))


# A table or a pointer is passed as its address.
call_kernel = _caller(types.int64, types.int64, types.float64)  # a plugin: states, arguments, dt
call_task = _caller(types.int64, types.int64, types.int64)
