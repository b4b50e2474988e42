"""The background threads of an attempt. They report its progress, notice cancellation, and end a worker that hangs."""

import contextlib
import logging
import os
import socket
import threading
import time
from typing import Any, Self

from distributed import get_worker

from gyresweep_service.errors import StoreError
from gyresweep_service.execution.messages import PRINTED, Job
from gyresweep_service.execution.worker.printed_batches import PrintedBatches
from gyresweep_service.store.blobs import Blobs, RevokedError
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.patient import PatientBlobs

logger = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_TICKS_PER_REPORT = 2
_COMPILE_SECONDS = 60.0  # allowed on top of the stall limit, before the first step
_CANCEL_SECONDS = 0.75
_LONGEST_POLL_SECONDS = 8.0
_LAST_TRY_SECONDS = 180.0  # for the request that is under way when the wait for a store times out


class Watchdog:
    """A context manager that watches one attempt. The attempt must call `heartbeat` or `note_progress` regularly."""

    def __init__(self, job: Job) -> None:
        self.printed = PrintedBatches()
        self._job = job
        self._blobs: PatientBlobs | None = None
        self._worker = get_worker()
        self._task = self._worker.state.tasks.get(self._worker.get_current_task())
        self._progress = 0.0
        self._checkpoints = 0
        self._last_heartbeat = time.monotonic()
        self._longest_gap: float | None = None  # None until the solver is compiled
        self._revoked = False
        self._finished = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch, name="gyresweep-watchdog", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()

    def open_store(self) -> Blobs:
        """Open the job's store. Time spent waiting for it is reported, and is not a hang. Raises StoreError."""
        if self._blobs is None:
            self._blobs = PatientBlobs(open_blobs(self._job.store), self._job.outage_seconds, self._raise_if_cancelled)
            threading.Thread(target=self._watch_write_access, name="gyresweep-write-access", daemon=True).start()
        return self._blobs

    def heartbeat(self, progress: float) -> None:
        """Note that the solver has paused with this fraction of the run done. Raises RevokedError if it must stop."""
        now = time.monotonic()
        self._longest_gap = 0.0 if self._longest_gap is None else max(self._longest_gap, now - self._last_heartbeat)
        self._last_heartbeat, self._progress = now, progress
        if self._revoked:
            raise RevokedError

    def note_progress(self) -> None:
        """Note progress outside the solver, such as in a long copy."""
        self._last_heartbeat = time.monotonic()

    def note_checkpoint(self) -> None:
        self._checkpoints += 1
        self._report()

    def _raise_if_cancelled(self) -> None:
        """Raise RevokedError if the attempt is cancelled. During an outage of the store, only Dask can tell."""
        if self._revoked or (self._task and self._task.state == "cancelled"):
            raise RevokedError

    def _watch_write_access(self) -> None:
        """Poll the store until it revokes write access. This has its own thread, so a slow store delays no report."""
        blobs, gap = open_blobs(self._job.store), _TICK_SECONDS
        while not self._revoked and not self._finished.wait(gap):
            try:
                self._revoked, gap = not blobs.is_granted(self._job.attempt_id), _TICK_SECONDS
            except StoreError:  # the attempt meets that error itself, at its next write
                gap = min(2 * gap, _LONGEST_POLL_SECONDS)

    def _watch(self) -> None:
        """Send reports, and end the process if the attempt makes no progress for too long."""
        ticks, silent_ticks, last_heartbeat = 0, 0, self._last_heartbeat
        while not self._finished.wait(_TICK_SECONDS):
            if ticks % _TICKS_PER_REPORT == 0:
                self._report()
            if self._blobs and 0 < self._blobs.busy_seconds < self._job.outage_seconds + _LAST_TRY_SECONDS:
                self.note_progress()
            # Counted in ticks, so that a process that was suspended is not taken to hang when it resumes.
            silent_ticks = silent_ticks + 1 if last_heartbeat == self._last_heartbeat else 0
            ticks, last_heartbeat, silence = ticks + 1, self._last_heartbeat, silent_ticks * _TICK_SECONDS
            if self._longest_gap is None:
                hung = silence > self._job.stall_seconds + _COMPILE_SECONDS
            elif self._revoked and self._worker.nanny and self._worker.state.nthreads == 1:
                hung = silence > max(_CANCEL_SECONDS, 5 * self._longest_gap)
            else:
                hung = silence > self._job.stall_seconds
            if hung and not self._finished.is_set():
                self._end_process(silence)

    def _end_process(self, silence: float) -> None:
        """End the worker's process, since compiled code cannot be interrupted. Dask's nanny starts a new one."""
        logger.error("sweep=%s run=%s hangs; ending this worker", self._job.sweep, self._job.run)
        self._report(stalled=silence)
        time.sleep(_TICK_SECONDS)  # so that the report can be sent
        os._exit(1)

    def _report(self, **more: Any) -> None:
        """Send the coordinator the attempt's progress, its printed lines, and any wait for the store."""
        report = {
            "attempt_id": self._job.attempt_id,
            "progress": self._progress,
            "checkpoints": self._checkpoints,
            **more,
        }
        if batch := self.printed.next_batch():
            report[PRINTED] = [batch]
        if self._blobs and (fault := self._blobs.waiting_for):
            waiting_for = f"{fault} (from the worker on {socket.gethostname()})"
            report |= {"waiting_for": waiting_for, "waited": self._blobs.failing_seconds}
        with contextlib.suppress(OSError):  # a worker that has lost its scheduler is about to close
            self._worker.log_event(self._job.topic, {**report, "address": self._worker.address})
