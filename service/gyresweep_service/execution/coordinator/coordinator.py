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
from gyresweep_service.execution.coordinator.clerk import Clerk
from gyresweep_service.execution.coordinator.dispatcher import Dispatcher, OnPrint, log_printed
from gyresweep_service.execution.coordinator.inbox import Inbox
from gyresweep_service.execution.coordinator.reuse import Twins
from gyresweep_service.execution.coordinator.roster import Roster
from gyresweep_service.execution.messages import Ending
from gyresweep_service.limits import Limits
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.sweep_store import SweepStore

logger = logging.getLogger(__name__)

_TURN_SECONDS = 0.2
_DEMAND_SECONDS = 0.5


class Coordinator:
    """The public methods may be called from any thread. Everything else happens on the coordinator's own."""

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
        self._inbox = Inbox()
        self._roster = Roster(
            catalogue,
            lambda sweep: Clerk(lambda: blobs_of(sweep), limits.outage_seconds, self._inbox.wake),
            lambda sweep: self._dispatcher.interrupt(sweep),
        )
        self._sweeps = self._roster.active.values()
        twins = Twins(catalogue, blobs_of, self._sweeps)
        self._dispatcher: Dispatcher = Dispatcher(cluster, self._sweeps, twins, limits, self._inbox.post, on_print)
        self._next_demand = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="gyresweep-coordinator", daemon=True)

    def start(self) -> None:
        for record in self._catalogue.unsettled_sweeps():
            self._roster.add(record)
        self._cluster.start(
            lambda report: self._inbox.post(lambda: self._dispatcher.on_report(report)),
            lambda gone: self._inbox.post(lambda: self._dispatcher.on_change(gone)),
        )
        self._thread.start()

    def close(self) -> None:
        """Stop every attempt. Its run is queued again, and goes on from its checkpoint next time."""
        self._stopping.set()
        self._inbox.wake()
        if self._thread.is_alive():
            self._thread.join(timeout=30)
        for clerk in list(self._roster.clerks.values()):
            clerk.dismiss()
        self._cluster.close()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def attempts_under_way(self) -> int:
        return len(self._dispatcher.attempts)

    def attempts_ended(self, ending: Ending) -> int:
        return self._dispatcher.endings[ending]

    def adopt(self, sweep: SweepRecord) -> None:
        """Start a sweep that has just been accepted."""
        self._inbox.post(lambda: self._roster.add(sweep, is_new=True))

    def cancel(self, sweep: str) -> None:
        self._inbox.call(lambda: self._roster.cancel(sweep)).catch_up()

    def retry(self, sweep: str) -> None:
        """Raises StoreError, and changes nothing, while the store is out of reach."""
        SweepStore(self._blobs_of(self._catalogue.sweep(sweep)))
        self._inbox.call(lambda: self._roster.retry(sweep)).catch_up()
        self._catalogue.keep_reserve()

    def abandon(self, sweep: str, remove: Callable[[Blobs], None]) -> None:
        """Stop a sweep and hide it. `remove` gets its store once all else is written, after an outage if need be."""

        def abandon() -> Clerk:
            clerk = self._roster.abandon(sweep)
            clerk.do(remove)
            return clerk

        self._inbox.call(abandon).catch_up()

    def hold_up(self, sweep: str) -> str | None:
        """A lasting fault that keeps a sweep from going on: of the catalogue, or of the sweep's store."""
        pending = self._roster.pending.get(sweep)
        return self.problem or (pending.problem if pending else None)

    def waiting_for(self, sweep: str) -> str | None:
        """Whatever a sweep, or one of its runs, waits for."""
        clerk = self._roster.clerks.get(sweep)
        on_workers = (a.waiting_for for a in list(self._dispatcher.attempts.values()) if a.sweep.id == sweep)
        here = self.hold_up(sweep) or (clerk.waiting_for if clerk else None)
        return here or next(filter(None, on_workers), self._cluster.problem)

    def is_writing(self, sweep: str) -> bool:
        """Whether anything is yet to be written to the sweep's store, and can be."""
        return sweep in self._roster.clerks and not self.hold_up(sweep)

    def finished_runs(self, sweep: SweepRecord) -> float:
        """The runs that have ended, and the share that is behind of each one under way."""
        ended = sweep.runs - sweep.counts["queued"] - sweep.counts["running"]
        active = self._roster.active.get(sweep.id)
        # The catalogue hears of a run later than the coordinator does, and progress must agree with its status.
        if active is None or sweep.status != "running":
            return ended
        return min(
            sweep.runs, ended + active.count_ended_unsaved() + sum(a.share for a in list(active.attempts.values()))
        )

    def _loop(self) -> None:
        while not self._stopping.is_set():
            try:
                self._turn()
                self.problem = None
            except Exception as error:  # what is unsaved is kept, and tried again
                is_disk = isinstance(error, sqlite3.Error)
                problem = f"the catalogue cannot be written ({error}); check its disk" if is_disk else repr(error)
                if problem != self.problem:
                    logger.error("no sweep can go on for now: %s", problem, exc_info=not is_disk)
                self.problem = problem
                self._stopping.wait(1)
        with contextlib.suppress(sqlite3.Error):  # then the next start finds what a crash would have left
            self._roster.close()

    def _turn(self) -> None:
        self._inbox.work_off(_TURN_SECONDS)
        self._dispatcher.end_stuck_attempts()
        self._roster.take_up_pending()
        if not self.problem:
            self._dispatch()
        self._roster.save()
        if self._cluster.may_grow and time.monotonic() > self._next_demand:
            self._cluster.waiting_runs = sum(sweep.count_waiting() for sweep in self._sweeps if not sweep.is_held_up)
            self._next_demand = time.monotonic() + _DEMAND_SECONDS

    def _dispatch(self) -> None:
        deadline = time.monotonic() + _TURN_SECONDS
        while self._cluster.is_connected and not self._stopping.is_set():
            taken = policy.slots_taken(self._dispatcher.attempts.values())
            if (sweep := policy.next_sweep(self._sweeps, taken, self._cluster.slots)) is None:
                return
            if time.monotonic() > deadline:
                self._inbox.wake()  # go on at once, after the others have had their turn
                return
            with self._roster.giving_up_on_errors(sweep):
                self._dispatcher.start_next(sweep)
