"""Manage the coordinator's sweeps: open them, save their runs, and cancel, retry, delete or finish them."""

import contextlib
import logging
import sqlite3
from collections.abc import Callable, Iterable, Iterator

from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.errors import NotFoundError, UserError
from gyresweep_service.execution.coordinator.active import ActiveSweep
from gyresweep_service.execution.coordinator.store_queue import StoreQueue
from gyresweep_service.execution.coordinator.unopened import UnopenedSweep

logger = logging.getLogger(__name__)

_OPENED_AT_ONCE = 8


class SweepManager:
    """The sweeps whose store may lag behind the catalogue. Each is `active` or `unopened`, even after an exception.

    No method but `close` waits for a store. One that changes a store returns the queue that makes the change.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        new_store_queue: Callable[[SweepRecord], StoreQueue],
        interrupt: Callable[[ActiveSweep], None],
    ) -> None:
        self.active: dict[str, ActiveSweep] = {}
        self.unopened: dict[str, UnopenedSweep] = {}
        self.store_queues: dict[str, StoreQueue] = {}
        self._catalogue = catalogue
        self._new_store_queue = new_store_queue
        self._interrupt = interrupt

    def add(self, record: SweepRecord, is_new: bool = False) -> None:
        if record.id not in self.active:
            self.unopened.setdefault(record.id, UnopenedSweep(record.id, self._store_queue(record), is_new))

    def open_sweeps(self) -> None:
        """Activate the sweeps whose stores have opened, and start to open a few more."""
        free_slots = _OPENED_AT_ONCE - sum(unopened.is_being_opened for unopened in self.unopened.values())
        for unopened in list(self.unopened.values()):
            if sweep := unopened.opened():
                sweep.served_seconds = min((other.served_seconds for other in self.active.values()), default=0.0)
                self.active[sweep.id] = sweep
                del self.unopened[sweep.id]
            elif unopened.is_due and free_slots > 0:
                try:
                    self._open(unopened)
                except NotFoundError:  # deleted as soon as it was accepted
                    del self.unopened[unopened.id]
                free_slots -= 1

    def cancel(self, sweep_id: str, by_user: bool = True) -> StoreQueue:
        """Cancel the unfinished runs of a sweep. `by_user` is False if a failed run stops the sweep."""
        record = self._catalogue.sweep(sweep_id)
        if record.status in ("queued", "running"):
            unopened = self._deactivate(record)
            self._catalogue.change_status(sweep_id, ["queued", "running"], "cancelled", cancelled=by_user)
            logger.info("sweep=%s cancelled", sweep_id)
            self._open(unopened)
        return self._store_queue(record)

    def retry(self, sweep_id: str) -> StoreQueue:
        """Queue the failed and cancelled runs of a sweep again."""
        record = self._catalogue.sweep(sweep_id)
        if (sweep := self.active.get(sweep_id)) and sweep.writer.error:  # it may have been mended since
            self._deactivate(record)
            sweep = None
        elif sweep:
            self._save_all(sweep)
        self._catalogue.change_status(sweep_id, ["failed", "cancelled"], "queued", cancelled=False)
        logger.info("sweep=%s retried", sweep_id)
        if sweep:
            sweep.refusals.clear()
            sweep.writer.copy_table()
        else:
            self._open(self._deactivate(record))
        return self._store_queue(record)

    def delete(self, sweep_id: str) -> StoreQueue:
        """Stop a sweep and mark it as deleted. The caller removes its store."""
        unopened = self._deactivate(self._catalogue.sweep(sweep_id))
        self._catalogue.mark_deleted(sweep_id)
        del self.unopened[sweep_id]
        return unopened.store_queue

    def save(self) -> None:
        """Save the changes of every active sweep, and drop the store queues that are no longer needed."""
        for sweep in list(self.active.values()):
            with self.failing_runs_on_error(sweep):
                self._save(sweep)
        for sweep_id in self.store_queues.keys() - self.active.keys() - self.unopened.keys():
            if self.store_queues[sweep_id].is_idle:
                del self.store_queues[sweep_id]

    def close(self) -> None:
        """Interrupt all attempts and save every run, to each store that answers. The next start updates the others."""
        for sweep in list(self.active.values()):
            self._interrupt(sweep)
            sweep.writer.copy_runs(list(sweep.unsaved.values()))
        for store_queue in self.store_queues.values():
            store_queue.wait()
        for sweep in self.active.values():
            self._save_all(sweep)

    @contextlib.contextmanager
    def failing_runs_on_error(self, sweep: ActiveSweep) -> Iterator[None]:
        """If the block raises, fail the sweep's unfinished runs with the reason, and let the other sweeps go on."""
        try:
            yield
        except sqlite3.Error:
            raise
        except Exception as error:
            logger.error("sweep=%s stops: %s", sweep.id, error, exc_info=not isinstance(error, UserError))
            unopened = self._deactivate(sweep.record)
            self._catalogue.change_status(sweep.id, ["queued", "running"], "failed", f"{error}. Mend that, then retry")
            unopened.problem = str(error) if error is sweep.writer.error else None

    def _store_queue(self, record: SweepRecord) -> StoreQueue:
        if record.id not in self.store_queues:
            self.store_queues[record.id] = self._new_store_queue(record)
        return self.store_queues[record.id]

    def _open(self, unopened: UnopenedSweep) -> None:
        """Start to open a sweep's store, after queueing again any runs that the catalogue has as running."""
        if (record := self._catalogue.sweep(unopened.id)).counts["running"]:
            self._catalogue.change_status(unopened.id, ["running"], "queued")
        unopened.open(record, self._catalogue)

    def _deactivate(self, record: SweepRecord) -> UnopenedSweep:
        """Stop a sweep's attempts, save its runs to the catalogue, and move it to `unopened`."""
        if sweep := self.active.get(record.id):
            self._interrupt(sweep)
            self._save_all(sweep)
        unopened = self.unopened[record.id] = UnopenedSweep(record.id, self._store_queue(record))
        self.active.pop(record.id, None)
        return unopened

    def _save(self, sweep: ActiveSweep) -> None:
        """Take the next step in saving a sweep: write its runs to the store, then to the catalogue, then finish it."""
        if sweep.calibration_rounds:
            sweep.unsaved |= {record.run: record for record in sweep.calibration_rounds.advance()}
        is_idle = sweep.writer.store_queue.is_idle  # read first, or the last operation's error could be missed
        if isinstance(sweep.writer.error, sqlite3.Error):
            self._deactivate(sweep.record)  # the catalogue is at fault, so the sweep is opened again
        elif sweep.writer.error:
            raise sweep.writer.error
        # The store first: whoever learns from the API that a run is done finds it done in the store.
        elif records := sweep.saved_in_store():
            self._save_to_catalogue(sweep, records)
            sweep.writer.remove_checkpoints([record.run for record in records if record.status == "done"])
            if any(record.status == "failed" for record in records) and sweep.models.document.stop_on_failure:
                self.cancel(sweep.id, by_user=False)
            elif sweep.is_finished():
                self._clean_up(sweep)
        elif sweep.unsaved:
            sweep.start_saving()
        elif is_idle and sweep.is_finished() and not self._clean_up(sweep):
            self._catalogue.mark_synced(sweep.id)
            del self.active[sweep.id]
            logger.info("sweep=%s ended: %s", sweep.id, self._catalogue.sweep(sweep.id).status)

    def _clean_up(self, sweep: ActiveSweep) -> bool:
        """Queue the removal of the checkpoints of a sweep that is done, once. Return whether this call queued it."""
        if sweep.is_cleaned_up or self._catalogue.sweep(sweep.id).status != "done":
            return False
        sweep.writer.remove_work_files()
        sweep.is_cleaned_up = True
        return True

    def _save_all(self, sweep: ActiveSweep) -> None:
        self._save_to_catalogue(sweep, sweep.unsaved.values())

    def _save_to_catalogue(self, sweep: ActiveSweep, records: Iterable[RunRecord]) -> None:
        """Save runs to the catalogue, and queue the identical runs that were waiting for them."""
        saved = list(records)
        self._catalogue.save_runs(saved)
        sweep.note_saved(saved)
        for record in saved:
            if record.identity and record.run not in sweep.attempts:
                for other in self.active.values():
                    other.requeue_identical_runs(record.identity)
