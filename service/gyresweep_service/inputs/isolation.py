"""Read files in a child process, since the libraries behind NetCDF, Zarr and GeoTIFF may crash on a bad file.

A child serves one call at a time, because the NetCDF library is not thread-safe.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from gyresweep_service.child_process import ChildEndedError, ChildPool, set_time_limit
from gyresweep_service.inputs.request import DamagedFileError

Result = TypeVar("Result")

_READ_SECONDS = 900
_children = ChildPool({"PROJ_NETWORK": "OFF", "OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}, idle_seconds=20)


def call(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)` from a child process. Raises ValueError for any failure, also a crash or a hang."""
    try:
        with _children.child() as child:
            result: Result | ValueError = child.call(_result_or_error, function, arguments, _READ_SECONDS)
            if isinstance(result, DamagedFileError):  # raised here, so that the child is not used again
                raise result
    except ChildEndedError as ended:
        if ended.timed_out:
            raise ValueError(f"reading it took over {_READ_SECONDS} s; cut out the region, or coarsen it") from None
        cause = ended.signal_name or f"exit code {ended.exit_code}"
        raise DamagedFileError.because(f"the library that read it ended with: {cause}") from None
    if isinstance(result, ValueError):
        raise result
    return result


def _result_or_error(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """Call `function` in the child, and return any exception as a ValueError that can be pickled."""
    set_time_limit(seconds)
    try:
        return function(*arguments)
    except ValueError as error:
        return error if isinstance(error, DamagedFileError) else ValueError(str(error))
    except Exception as error:  # a damaged file can make a library raise almost anything
        return DamagedFileError.because(f"{type(error).__name__}: {error}")
