"""Read files in a child process, since the libraries behind NetCDF, Zarr and GeoTIFF may crash on a bad file.

A child takes a second or two to start, so it is kept for the next call until it has been idle for a while.
It serves one call at a time, because the NetCDF library is not thread-safe.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gyresweep_service.child_process import ChildEndedError, ChildProcess, set_time_limit
from gyresweep_service.inputs.request import DamagedError

Result = TypeVar("Result")

_READ_SECONDS = 900
_IDLE_SECONDS = 20
_ENVIRONMENT = {"PROJ_NETWORK": "OFF", "OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}

_lock = threading.Lock()
_idle: dict[ChildProcess, threading.Timer] = {}


def call(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)` from a child process. Raises ValueError for any failure, also a crash or a hang."""
    child, is_reusable = _take_child(), False
    try:
        result: Result | ValueError = child.call(_result_or_error, function, arguments, _READ_SECONDS)
        is_reusable = not isinstance(result, DamagedError)
    except ChildEndedError as ended:
        if ended.timed_out:
            raise ValueError(f"reading it took over {_READ_SECONDS} s; cut out the region, or coarsen it") from None
        cause = ended.signal_name or f"exit code {ended.exit_code}"
        raise DamagedError.because(f"the library that read it ended with: {cause}") from None
    finally:
        if is_reusable:
            _keep_idle(child)
        else:
            child.close()
    if isinstance(result, ValueError):
        raise result
    return result


def _result_or_error(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """Call `function` in the child, and return any exception as a ValueError that can be pickled."""
    set_time_limit(seconds)
    try:
        return function(*arguments)
    except ValueError as error:
        return error if isinstance(error, DamagedError) else ValueError(str(error))
    except Exception as error:  # a damaged file can make a library raise almost anything
        return DamagedError.because(f"{type(error).__name__}: {error}")


def _take_child() -> ChildProcess:
    """Return an idle child, or else a new one."""
    with _lock:
        while _idle:
            child, timer = _idle.popitem()
            timer.cancel()
            if child.is_alive:
                return child
            child.close()
    return ChildProcess(_ENVIRONMENT)


def _keep_idle(child: ChildProcess) -> None:
    with _lock:
        timer = _idle[child] = threading.Timer(_IDLE_SECONDS, _close_if_idle, [child])
        timer.daemon = True
        timer.start()


def _close_if_idle(child: ChildProcess) -> None:
    with _lock:
        if _idle.pop(child, None):
            child.close()
