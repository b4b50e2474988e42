"""The Dask task that runs a job. The scheduler needs no gyresweep, and a worker that lacks it can still say so."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker

from gyresweep_service.execution.messages import AttemptOutcome, Job

KEY_PREFIX = "gyresweep"  # Dask learns one duration for all tasks whose keys start alike


def pack(job: Job) -> bytes:
    """Pickle a job, so that only the task unpickles it, and the scheduler need not."""
    return pickle.dumps(job)


def _make_task() -> Callable[[bytes], tuple[str, dict[str, Any]]]:
    """Return the task as a nested function, which Dask pickles by value. It must import gyresweep for itself."""

    def task(packed: bytes) -> tuple[str, dict[str, Any]]:
        import importlib
        import socket

        from distributed import get_worker

        try:
            worker_code = importlib.import_module("gyresweep_service.execution.worker.job")
            job = pickle.loads(packed)
        except Exception as error:
            reason = (
                f"the worker on {socket.gethostname()} cannot load gyresweep ({type(error).__name__}: {error}). "
                "Install the same version there as on the server, restart the worker and retry"
            )
            return "refused", {"error": reason, "worker": get_worker().address}
        outcome = worker_code.run_job(job)
        where = {"worker": get_worker().address} if outcome.ending == "refused" else {}
        return outcome.ending, {**outcome.results, **where}

    return task


task = _make_task()


def outcome_of(error: BaseException) -> AttemptOutcome:
    """Return the outcome of an attempt for which Dask raised `error` in place of a result."""
    if isinstance(error, KilledWorker):
        return AttemptOutcome("lost")
    if not isinstance(error, Exception) or isinstance(error, OSError | CancelledError):
        return AttemptOutcome("interrupted")
    return AttemptOutcome.failure(
        f"Dask could not start this run ({type(error).__name__}: {error}). "
        "The scheduler and every worker need the same Python and Dask as the server"
    )
