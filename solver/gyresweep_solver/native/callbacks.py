"""Call back into Python from a compiled loop that has released the GIL."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils

from gyresweep_solver.native.bundles import Bundle, BundleTable, Numbers, numba_type
from gyresweep_solver.native.extending import intrinsic
from gyresweep_solver.native.team import task_address


class Callback(int):
    """The address of a function of no arguments. As a member of a bundle, it keeps that function alive."""

    function: Callable[[], None]

    @classmethod
    def of(cls, function: Callable[[], None]) -> "Callback":
        callback = cls(id(function))
        callback.function = function
        return callback


@intrinsic
def call_back(_: Any, callback: Any) -> Any:
    """Call a `Callback` from compiled code, and pass on any exception that it raises.

    Only the thread that entered the compiled loop may do so.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        result = python.call_function_objargs(builder.inttoptr(args[0], python.pyobj), ())
        python.decref(result)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(types.int64), build


class _Function(Bundle):
    """The one row of a task that calls Python."""

    callback: int


def python_task(function: Callable[[], None]) -> dict[str, int]:
    """Return the addresses of a kernel and of its rows, by which a compiled loop calls `function`."""
    rows: BundleTable[_Function] = BundleTable(numba_type(_Function, "float64"), [{"callback": Callback.of(function)}])
    return {"kernel": task_address(_call_function, rows), "rows": rows.row_addresses()[0]}


def _call_function(functions: Any, n: int, unused_sums: Numbers) -> None:
    call_back(functions[n].callback)
