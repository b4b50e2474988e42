"""Start a job on a worker, after checking that the worker sees the store and has the same software as the server."""

import contextlib
import logging
import secrets
import socket
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from gyresweep_service import logs
from gyresweep_service.errors import StoreError
from gyresweep_service.execution import provenance
from gyresweep_service.execution.messages import PRINTED, AttemptOutcome, Job
from gyresweep_service.execution.worker.attempt import run_attempt
from gyresweep_service.execution.worker.watchdog import Watchdog
from gyresweep_service.plugins.printing import PrintRelay
from gyresweep_service.plugins.user_code.entries import load_portable
from gyresweep_service.store.blobs import RevokedError
from gyresweep_solver.loading.registry import PluginError, registered_in_this_thread

logger = logging.getLogger(__name__)

_SAME_STORE = "Every worker must be able to write to the store that the server sees, under the same path or URL"
_turns = threading.Condition()
_running: list[bool] = []  # for each job in this process, whether it must run alone


def run_job(job: Job) -> AttemptOutcome:
    """Run one attempt under a watchdog. The outcome includes the last lines that its plugins printed."""
    logs.log_on_worker(job.log_level)
    # Wait before claiming write access, so that a run that only waits is not blamed if the worker dies meanwhile.
    with _turn_to_run(job.alone), Watchdog(job) as watchdog, contextlib.ExitStack() as stack:
        if refusal := _refusal(job, watchdog, stack):
            return refusal
        with PrintRelay(watchdog.printed.add).capture_thread():
            outcome = run_attempt(job, watchdog)
    printed = watchdog.printed.last_batches()
    return AttemptOutcome(outcome.ending, {**outcome.results, PRINTED: printed}) if printed else outcome


def _refusal(job: Job, watchdog: Watchdog, stack: contextlib.ExitStack) -> AttemptOutcome | None:
    """Claim write access, load the user's plugins and compare versions. Return an outcome if the job cannot start."""
    worker = f"the worker on {socket.gethostname()}"
    try:
        if not watchdog.open_store().claim(job.attempt_id, secrets.token_hex(8)):
            return AttemptOutcome("lost")  # Dask has started this task again, so its first worker is gone or cut off
        reason = _load_user_plugins(job, worker, stack) or _software_mismatch(job, worker)
    except RevokedError:  # the coordinator ignores this if it revoked the access itself
        message = f"{worker} finds another store at {job.store}. {_SAME_STORE}; then retry"
        return AttemptOutcome("refused", {"error": message})
    except StoreError as error:
        reason = f"{worker} {error}. {_SAME_STORE}; then retry"
    if reason:
        logger.warning("sweep=%s run=%s cannot start here: %s", job.sweep, job.run, reason)
        return AttemptOutcome("refused", {"error": reason})
    return None


def _load_user_plugins(job: Job, worker: str, stack: contextlib.ExitStack) -> str | None:
    """Add the job's user plugins to the registry until `stack` closes, or return why that fails."""
    try:
        stack.enter_context(registered_in_this_thread([load_portable(plugin) for plugin in job.user_plugins]))
    except PluginError as error:
        return f"on {worker}, {error}"
    return None


def _software_mismatch(job: Job, worker: str) -> str | None:
    """Describe how this worker's software differs from the server's, if it does."""
    try:
        here = provenance.software_record(provenance.plugins_of(job.model))
    except PluginError as error:
        return f"on {worker}, {error}. Install it there, restart the worker and retry"
    wanted = _versions(job.software)
    for name, version in _versions(here).items():
        if version != wanted[name]:
            return (
                f"{worker} has another version of {name}: {version}, not {wanted[name]}. "
                "Install the same on both sides, restart them and retry"
            )
    return None


def _versions(software: Mapping[str, Any]) -> dict[str, str]:
    """Describe the version and source of gyresweep and of each plugin."""
    versions = {"gyresweep": f"{software['gyresweep_version']} (source {software['gyresweep_source']})"}
    for name, record in software["plugins"].items():
        versions[f"the plugin {name}"] = f"{record['version']} (source {record['source']})"
    return versions


@contextlib.contextmanager
def _turn_to_run(alone: bool) -> Iterator[None]:
    """Wait until the job may run. On a worker with several threads, one that must run `alone` excludes all others."""
    with _turns:
        _turns.wait_for(lambda: not _running if alone else not any(_running))
        _running.append(alone)
    try:
        yield
    finally:
        with _turns:
            _running.remove(alone)
            _turns.notify_all()
