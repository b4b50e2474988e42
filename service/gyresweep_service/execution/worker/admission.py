"""What a worker checks before it computes: that it sees the store, and has the same software as the server."""

import contextlib
import logging
import secrets
import socket
import threading
from collections.abc import Iterator

from gyresweep_service import logs
from gyresweep_service.errors import StoreError
from gyresweep_service.execution import provenance
from gyresweep_service.execution.messages import PRINTED, Job, Outcome
from gyresweep_service.execution.worker.attempt import run_attempt
from gyresweep_service.execution.worker.watchdog import Watchdog
from gyresweep_service.plugins.user_code.entries import receive
from gyresweep_service.store.blobs import RevokedError
from gyresweep_solver.loading.registry import PluginError, offered_to_this_thread

logger = logging.getLogger(__name__)

_SAME_STORE = "Every worker must be able to write to the store that the server sees, under the same path or URL"
_turns = threading.Condition()
_running: list[bool] = []


def admit_and_run(job: Job) -> Outcome:
    logs.log_on_worker(job.log_level)
    # Before the permit is claimed, so that a run that only waits is not blamed if the worker dies meanwhile.
    with _turn_to_run(job.alone), Watchdog(job) as watchdog, contextlib.ExitStack() as stack:
        if refusal := _refusal(job, watchdog, stack):
            return refusal
        with watchdog.printout.catching():
            outcome = run_attempt(job, watchdog)
    printed = watchdog.printout.last_batches()
    return Outcome(outcome.ending, {**outcome.results, PRINTED: printed}) if printed else outcome


def _refusal(job: Job, watchdog: Watchdog, stack: contextlib.ExitStack) -> Outcome | None:
    worker = f"the worker on {socket.gethostname()}"
    try:
        if not watchdog.open_store().claim(job.permit, secrets.token_hex(8)):
            return Outcome("lost")  # Dask has started this task again, so its first worker is gone or cut off
        complaint = _unpack(job, worker, stack) or _software_complaint(job, worker)
    except RevokedError:  # the coordinator ignores this if it did revoke the permit
        return Outcome("refused", {"error": f"{worker} finds another store at {job.store}. {_SAME_STORE}; then retry"})
    except StoreError as error:
        complaint = f"{worker} {error}. {_SAME_STORE}; then retry"
    if complaint:
        logger.warning("sweep=%s run=%s cannot start here: %s", job.sweep, job.run, complaint)
        return Outcome("refused", {"error": complaint})
    return None


def _unpack(job: Job, worker: str, stack: contextlib.ExitStack) -> str | None:
    """Makes the job's own plugins known until `stack` closes, or returns why it cannot."""
    try:
        stack.enter_context(offered_to_this_thread([receive(shipment) for shipment in job.shipments]))
    except PluginError as error:
        return f"on {worker}, {error}"
    return None


def _software_complaint(job: Job, worker: str) -> str | None:
    try:
        here = provenance.software(provenance.plugins_of(job.model))
    except PluginError as error:
        return f"on {worker}, {error}. Install it there, restart the worker and retry"
    pairs = {"gyresweep": [(s["gyresweep_version"], s["gyresweep_source"]) for s in (here, job.software)]}
    for name, record in here["plugins"].items():
        pairs[f"the plugin {name}"] = [(r["version"], r["source"]) for r in (record, job.software["plugins"][name])]
    for name, (theirs, wanted) in pairs.items():
        if theirs != wanted:
            return (
                f"{worker} has another version of {name}: {theirs[0]} (source {theirs[1]}), not {wanted[0]} "
                f"(source {wanted[1]}). Install the same on both sides, restart them and retry"
            )
    return None


@contextlib.contextmanager
def _turn_to_run(alone: bool) -> Iterator[None]:
    """On a worker with several threads, keep a run that may crash the process apart from all others."""
    with _turns:
        _turns.wait_for(lambda: not _running if alone else not any(_running))
        _running.append(alone)
    try:
        yield
    finally:
        with _turns:
            _running.remove(alone)
            _turns.notify_all()
