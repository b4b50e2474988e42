"""The one thread that decides what runs next and records what happened. Dask holds no state that matters."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections.abc import Callable

from gyresweep_service.catalogue import Catalogue, SweepRecord
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.execution.coordinator import policy
from gyresweep_service.execution.coordinator.action_queue import ActionQueue
from gyresweep_service.execution.coordinator.dispatcher import Dispatcher, OnPrint, log_printed
from gyresweep_service.execution.coordinator.reuse import IdenticalRuns
from gyresweep_service.execution.coordinator.store_queue import StoreQueue
from gyresweep_service.execution.coordinator.sweep_manager import SweepManager
from gyresweep_service.execution.messages import Ending
from gyresweep_service.limits import Limits
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.sweep_store import SweepStore

logger = logging.getLogger(__name__)

_LOOP_SECONDS = 0.2
_COUNT_WAITING_SECONDS = 0.5


class Coordinator:
    """The loop that runs all sweeps. Any thread may call its public methods; all else runs on its own thread."""

    def __init__(
        self,
        catalogue: Catalogue,
        cluster: Cluster,
        blobs_of: Callable[[SweepRecord], Blobs],
        limits: Limits,
        on_print: OnPrint = log_printed,
    ) -> None:
        self.problem: str | None = None
        self._catalogue = catalogue
        self._cluster = cluster
        self._blobs_of = blobs_of
        self._actions = ActionQueue()
        self._manager = SweepManager(
            catalogue,
            lambda sweep: StoreQueue(lambda: blobs_of(sweep), limits.outage_seconds, self._actions.wake),
            lambda sweep: self._dispatcher.interrupt(sweep),
        )
        self._sweeps = self._manager.active.values()
        identical_runs = IdenticalRuns(catalogue, blobs_of, self._sweeps)
        self._dispatcher: Dispatcher = Dispatcher(
            cluster, self._sweeps, identical_runs, limits, self._actions.post, on_print
        )
        self._next_count = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="gyresweep-coordinator", daemon=True)

    def start(self) -> None:
        """Resume the unfinished sweeps in the catalogue, connect to the cluster, and start the thread."""
        for record in self._catalogue.unsynced_sweeps():
            self._manager.add(record)
        self._cluster.start(
            lambda report: self._actions.post(lambda: self._dispatcher.on_report(report)),
            lambda gone: self._actions.post(lambda: self._dispatcher.on_change(gone)),
        )
        self._thread.start()

    def close(self) -> None:
        """Stop every attempt. Its run is queued again, and resumes from its checkpoint at the next start."""
        self._stopping.set()
        self._actions.wake()
        if self._thread.is_alive():
            self._thread.join(timeout=30)
        for store_queue in list(self._manager.store_queues.values()):
            store_queue.stop()
        self._cluster.close()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def attempts_under_way(self) -> int:
        return len(self._dispatcher.attempts)

    def attempts_ended(self, ending: Ending) -> int:
        return self._dispatcher.endings[ending]

    def add(self, sweep: SweepRecord) -> None:
        """Start a sweep that has just been accepted."""
        self._actions.post(lambda: self._manager.add(sweep, is_new=True))

    def cancel(self, sweep: str) -> None:
        self._actions.call(lambda: self._manager.cancel(sweep)).wait()

    def retry(self, sweep: str) -> None:
        """Queue the failed and cancelled runs again. Raises StoreError, changing nothing, if the store is down."""
        SweepStore(self._blobs_of(self._catalogue.sweep(sweep)))  # only to see that it opens
        self._actions.call(lambda: self._manager.retry(sweep)).wait()
        self._catalogue.keep_reserve()

    def delete(self, sweep: str, remove: Callable[[Blobs], None]) -> None:
        """Stop a sweep and hide it. `remove` is called with its store after all other writes, even after an outage."""

        def hide_and_remove() -> StoreQueue:
            store_queue = self._manager.delete(sweep)
            store_queue.submit(remove)
            return store_queue

        self._actions.call(hide_and_remove).wait()

    def lasting_fault(self, sweep: str) -> str | None:
        """Return the lasting fault of the catalogue or of the sweep's store that stops the sweep, if any."""
        unopened = self._manager.unopened.get(sweep)
        return self.problem or (unopened.problem if unopened else None)

    def waiting_for(self, sweep: str) -> str | None:
        """Return what a sweep or one of its runs is waiting for, if anything."""
        store_queue = self._manager.store_queues.get(sweep)
        on_workers = (a.waiting_for for a in list(self._dispatcher.attempts.values()) if a.sweep.id == sweep)
        here = self.lasting_fault(sweep) or (store_queue.waiting_for if store_queue else None)
        return here or next(filter(None, on_workers), self._cluster.problem)

    def is_writing(self, sweep: str) -> bool:
        """Return whether anything remains to be written to the sweep's store, and can be written."""
        return sweep in self._manager.store_queues and not self.lasting_fault(sweep)

    def finished_runs(self, sweep: SweepRecord) -> float:
        """Return the number of runs that have ended, plus the finished fraction of each run under way."""
        ended = sweep.runs - sweep.counts["queued"] - sweep.counts["running"]
        active = self._manager.active.get(sweep.id)
        # The catalogue learns of a run later than the coordinator does, and progress must agree with its status.
        if active is None or sweep.status != "running":
            return ended
        ended += active.count_ended_unsaved()
        return min(sweep.runs, ended + sum(attempt.progress for attempt in list(active.attempts.values())))

    def _loop(self) -> None:
        while not self._stopping.is_set():
            try:
                self._run_once()
                self.problem = None
            except Exception as error:  # unsaved runs are kept, and saved in a later pass
                is_disk = isinstance(error, sqlite3.Error)
                problem = f"the catalogue cannot be written ({error}); check its disk" if is_disk else repr(error)
                if problem != self.problem:
                    logger.error("no sweep can go on for now: %s", problem, exc_info=not is_disk)
                self.problem = problem
                self._stopping.wait(1)
        with contextlib.suppress(sqlite3.Error):  # then the next start finds what a crash would have left
            self._manager.close()

    def _run_once(self) -> None:
        """Make one pass of the loop: handle events, open sweeps, start attempts and save what has changed."""
        self._actions.run_posted(_LOOP_SECONDS)
        self._dispatcher.end_stuck_attempts()
        self._manager.open_sweeps()
        if not self.problem:
            self._dispatch()
        self._manager.save()
        if self._cluster.may_grow and time.monotonic() > self._next_count:
            self._cluster.waiting_runs = sum(sweep.count_waiting() for sweep in self._sweeps if not sweep.is_blocked)
            self._next_count = time.monotonic() + _COUNT_WAITING_SECONDS

    def _dispatch(self) -> None:
        """Start attempts while the policy allows, for a limited time."""
        deadline = time.monotonic() + _LOOP_SECONDS
        while self._cluster.is_connected and not self._stopping.is_set():
            taken = policy.slots_taken(self._dispatcher.attempts.values())
            if (sweep := policy.next_sweep(self._sweeps, taken, self._cluster.slots)) is None:
                return
            if time.monotonic() > deadline:
                self._actions.wake()  # so that the next pass of the loop starts at once
                return
            with self._manager.failing_runs_on_error(sweep):
                self._dispatcher.start_next(sweep)
