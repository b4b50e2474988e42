"""The threads beside an attempt. They report progress, notice cancellation, and end a worker that hangs."""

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
from gyresweep_service.execution.worker.printing import Printout
from gyresweep_service.store.blobs import Blobs, RevokedError
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.patient import PatientBlobs

logger = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_TICKS_PER_REPORT = 2
_COMPILE_SECONDS = 60.0  # allowed on top of the stall limit, before the first step
_CANCEL_SECONDS = 0.75
_LONGEST_ASKING_GAP_SECONDS = 8.0
_LAST_TRY_SECONDS = 180.0  # for the request that is under way when patience with a store runs out


class Watchdog:
    def __init__(self, job: Job) -> None:
        self.printout = Printout()
        self._job = job
        self._blobs: PatientBlobs | None = None
        self._worker = get_worker()
        self._task = self._worker.state.tasks.get(self._worker.get_current_task())
        self._share = 0.0
        self._checkpoints = 0
        self._last_beat = time.monotonic()
        self._longest_gap: float | None = None  # None until the solver is compiled
        self._revoked = False
        self._finished = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch, name="gyresweep-watchdog", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()

    def open_store(self) -> Blobs:
        """The job's store. Time spent waiting for it is reported as such, and is no hang. Raises StoreError."""
        if self._blobs is None:
            self._blobs = PatientBlobs(open_blobs(self._job.store), self._job.outage_seconds, self._stop_if_unwanted)
            threading.Thread(target=self._watch_permit, name="gyresweep-permit", daemon=True).start()
        return self._blobs

    def beat(self, share: float) -> None:
        """Called by the attempt whenever the solver pauses. Raises RevokedError if it should stop."""
        now = time.monotonic()
        self._longest_gap = 0.0 if self._longest_gap is None else max(self._longest_gap, now - self._last_beat)
        self._last_beat, self._share = now, share
        if self._revoked:
            raise RevokedError

    def note_life(self) -> None:
        """Progress that is not the solver's, such as a long copy."""
        self._last_beat = time.monotonic()

    def note_checkpoint(self) -> None:
        self._checkpoints += 1
        self._report()

    def _stop_if_unwanted(self) -> None:
        """While the store is away it cannot tell of a revoked permit, but Dask knows that the task was withdrawn."""
        if self._revoked or (self._task and self._task.state == "cancelled"):
            raise RevokedError

    def _watch_permit(self) -> None:
        """On a thread of its own, so that a store that does not answer holds up no report."""
        blobs, gap = open_blobs(self._job.store), _TICK_SECONDS
        while not self._revoked and not self._finished.wait(gap):
            try:
                self._revoked, gap = not blobs.is_granted(self._job.permit), _TICK_SECONDS
            except StoreError:  # the attempt meets that error itself, at its next write
                gap = min(2 * gap, _LONGEST_ASKING_GAP_SECONDS)

    def _watch(self) -> None:
        ticks, silent_ticks, last_beat = 0, 0, self._last_beat
        while not self._finished.wait(_TICK_SECONDS):
            if ticks % _TICKS_PER_REPORT == 0:
                self._report()
            if self._blobs and 0 < self._blobs.busy_seconds < self._job.outage_seconds + _LAST_TRY_SECONDS:
                self.note_life()
            # Counted in ticks, so that a process that was suspended does not wake up as one that hangs.
            silent_ticks = silent_ticks + 1 if last_beat == self._last_beat else 0
            ticks, last_beat, silence = ticks + 1, self._last_beat, silent_ticks * _TICK_SECONDS
            if self._longest_gap is None:
                hung = silence > self._job.stall_seconds + _COMPILE_SECONDS
            elif self._revoked and self._worker.nanny and self._worker.state.nthreads == 1:
                hung = silence > max(_CANCEL_SECONDS, 5 * self._longest_gap)
            else:
                hung = silence > self._job.stall_seconds
            if hung and not self._finished.is_set():
                self._end_process(silence)

    def _end_process(self, silence: float) -> None:
        """Compiled code cannot be interrupted. The worker's nanny starts a new process."""
        logger.error("sweep=%s run=%s hangs; ending this worker", self._job.sweep, self._job.run)
        self._report(stalled=silence)
        time.sleep(_TICK_SECONDS)  # for the report to leave
        os._exit(1)

    def _report(self, **more: Any) -> None:
        report = {"permit": self._job.permit, "share": self._share, "checkpoints": self._checkpoints, **more}
        if printed := self.printout.next_batch():
            report[PRINTED] = printed
        if self._blobs and (fault := self._blobs.waiting_for):
            waiting_for = f"{fault} (from the worker on {socket.gethostname()})"
            report |= {"waiting_for": waiting_for, "waited": self._blobs.failing_seconds}
        with contextlib.suppress(OSError):  # a worker that has lost its scheduler is about to close
            self._worker.log_event(self._job.topic, {**report, "address": self._worker.address})
