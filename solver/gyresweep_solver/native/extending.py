"""numba's extension decorators, with the solver's compiler options and with annotations for mypy."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import extending

from gyresweep_solver.native.linking import HelperPipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": with them the compiler removes the checks that catch a run blowing up.
JIT_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
INLINE_OPTIONS: dict[str, Any] = {
    **JIT_OPTIONS,
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "pipeline_class": HelperPipeline,
}


def intrinsic(typer: Callable[..., Any]) -> Any:
    """Make a function for kernels from `typer`, which returns a signature and a function that emits LLVM code."""
    return extending.intrinsic(typer)


def overload(target: Callable[..., Any]) -> Callable[[Function], Function]:
    """Return a decorator that registers the compiled implementation of `target`, which is always inlined."""
    # Not strict, because numba would then demand the same annotations on the typer and the implementation.
    decorator: Callable[[Function], Function]
    decorator = extending.overload(target, jit_options=INLINE_OPTIONS, strict=False)
    return decorator


def inline(function: Function) -> Function:
    """Let kernels call `function`: it is compiled into each caller, and stays callable from Python."""
    extending.register_jitable(**INLINE_OPTIONS)(function)
    return function
