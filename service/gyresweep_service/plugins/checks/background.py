"""Start checks of plugins in the background. A result comes from the cache, or else from a child process."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import get_args

from gyresweep_service.child_process import ChildEndedError, ChildProcess
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.child import run_check
from gyresweep_service.plugins.checks.messages import CheckRequest, CheckResponse, CheckTask, read_cache, write_cache

# A failure may be the machine's fault, so it is never cached on disk, and the check is tried again after this long.
_FORGET_SECONDS = 600
# Each task may have two child processes of its own, so that a queue of full reports never delays a plan.
_PROCESS_SLOTS = {task: threading.Semaphore(2) for task in get_args(CheckTask)}
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_lock = threading.Lock()
_started: dict[CheckRequest, tuple[float, Future[CheckResponse]]] = {}


def start_checks(requests: Sequence[CheckRequest], limits: Limits) -> list[Future[CheckResponse]]:
    """Start checks, which must all have the same task, and return at once. One that is under way is not repeated."""
    uncached: dict[CheckRequest, Future[CheckResponse]] = {}
    with _lock:
        now = time.monotonic()
        for request, (started_at, future) in list(_started.items()):
            if future.done() and now - started_at > _FORGET_SECONDS:
                del _started[request]
        for request in requests:
            if request not in _started:
                _started[request] = now, (future := Future())
                future.set_running_or_notify_cancel()  # callers may share it, so none of them can cancel it
                if cached := read_cache(request):
                    future.set_result(cached)
                else:
                    uncached[request] = future
        futures = [_started[request][1] for request in requests]
    if uncached:
        threading.Thread(target=_run_checks, args=(uncached, limits), name="plugin-check", daemon=True).start()
    return futures


def count_unfinished(task: CheckTask) -> int:
    """Count the checks with this task that have not finished."""
    with _lock:
        return sum(request.task == task and not future.done() for request, (_, future) in _started.items())


def _run_checks(futures: dict[CheckRequest, Future[CheckResponse]], limits: Limits) -> None:
    """Run the checks in turn in one child process, which is replaced if a check ends it."""
    environment = _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    child = None
    with _PROCESS_SLOTS[next(iter(futures)).task]:
        for request, future in futures.items():
            printed: list[str] = []
            try:
                child = child or ChildProcess(environment)
                response = child.call(run_check, request, limits.check_seconds, on_message=printed.append)
            except Exception as error:
                response = CheckResponse(error=f"the check of {request.name!r} {_describe_failure(error, limits)}")
                if child:
                    child.close()
                child = None
            response = replace(response, printed=tuple(printed))
            if response.error is None:
                write_cache(request, response)
            future.set_result(response)
        if child:
            child.close()


def _describe_failure(error: Exception, limits: Limits) -> str:
    if not isinstance(error, ChildEndedError):
        return f"failed: {error}"
    if error.timed_out:
        return f"ran out of time, so its kernel probably hangs; if it is only slow, {limits.describe('check_seconds')}"
    if error.signal_name:
        return f"crashed ({error.signal_name}); its kernel may reach outside its fields"
    return f"ended early with exit code {error.exit_code}"
