"""The one thread that decides what runs next and records what happened. Dask holds no state that matters."""

import logging
import queue
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from gyresweep_service import provenance
from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.errors import NotFoundError, SpecError, StoreError
from gyresweep_service.execution import policy
from gyresweep_service.execution.active import ActiveSweep, Attempt
from gyresweep_service.execution.cluster import Cluster
from gyresweep_service.execution.messages import Job, Outcome, Twin
from gyresweep_service.store.blobs import WORK, Blobs
from gyresweep_service.store.run_writer import checkpoint_key
from gyresweep_solver.contract.registry import PluginError

logger = logging.getLogger(__name__)

_SAVE_SECONDS = 0.2
_ERROR_CHARACTERS = 2000


class Coordinator:
    """The public methods may be called from any thread. Everything else happens on the coordinator's own."""

    def __init__(
        self,
        catalogue: Catalogue,
        cluster: Cluster,
        blobs_of: Callable[[SweepRecord], Blobs],
        stall_seconds: float,
    ) -> None:
        self._catalogue = catalogue
        self._cluster = cluster
        self._blobs_of = blobs_of
        self._stall_seconds = stall_seconds
        self._sweeps: dict[str, ActiveSweep] = {}
        self._attempts: dict[str, Attempt] = {}
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._saved_at = 0.0
        self._stopping = False
        self._thread = threading.Thread(target=self._loop, name="gyresweep-coordinator", daemon=True)

    def start(self) -> None:
        for record in self._catalogue.unsettled_sweeps():
            self.adopt(record.id)
        self._cluster.start(
            lambda report: self._inbox.put(lambda: self._on_report(report)),
            lambda: self._inbox.put(self._on_change),
        )
        self._thread.start()

    def close(self) -> None:
        """Stop every attempt. Its run is queued again, and goes on from its checkpoint next time."""
        if self._thread.is_alive():
            self._inbox.put(self._stop)
            self._thread.join(timeout=30)
        self._cluster.close()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def adopt(self, sweep: str) -> None:
        self._inbox.put(lambda: self._adopt(sweep))

    def cancel(self, sweep: str) -> None:
        self._call(lambda: self._cancel(sweep))

    def retry(self, sweep: str) -> None:
        self._call(lambda: self._retry(sweep))

    def abandon(self, sweep: str) -> None:
        """Stop a sweep and hide it, so that its store can be removed."""
        self._call(lambda: self._abandon(sweep))

    def finished_runs(self, sweep: SweepRecord) -> float:
        """The runs that have ended, and the share that is behind of each one under way."""
        under_way = sum(a.share for a in list(self._attempts.values()) if a.sweep.id == sweep.id)
        return min(sweep.runs, sweep.runs - sweep.counts["queued"] - sweep.counts["running"] + under_way)

    def _call(self, action: Callable[[], Any]) -> None:
        done: Future[None] = Future()

        def run() -> None:
            try:
                action()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

        self._inbox.put(run)
        done.result()

    def _loop(self) -> None:
        while not self._stopping:
            try:
                self._read_inbox()
                if not self._stopping:
                    self._dispatch()
                    if not self._attempts or time.monotonic() > self._saved_at + _SAVE_SECONDS:
                        self._save_all()
            except Exception:
                # Most likely the catalogue's disk is full. What is unsaved is kept, and tried again.
                logger.exception("the coordinator cannot go on for now")
                time.sleep(1)

    def _read_inbox(self) -> None:
        try:
            self._inbox.get(timeout=_SAVE_SECONDS)()
            for _ in range(self._inbox.qsize()):
                self._inbox.get_nowait()()
        except queue.Empty:
            pass

    def _stop(self) -> None:
        self._stopping = True
        for attempt in list(self._attempts.values()):
            self._end(attempt, Outcome("interrupted"))
        self._save_all()

    # Sweeps

    def _adopt(self, sweep_id: str) -> None:
        if sweep_id in self._sweeps:
            return
        self._catalogue.move_runs(sweep_id, ["running"], "queued")
        try:
            record = self._catalogue.sweep(sweep_id)
            sweep = ActiveSweep(record, self._catalogue, self._blobs_of(record))
            sweep.begin()
            self._sweeps[sweep_id] = sweep
        except NotFoundError:
            pass
        except (StoreError, SpecError) as error:
            self._give_up(sweep_id, error)

    def _drop(self, sweep_id: str) -> None:
        """Stop a sweep's attempts, and leave the catalogue up to date."""
        if sweep := self._sweeps.get(sweep_id):
            for attempt in list(sweep.attempts.values()):
                self._end(attempt, Outcome("interrupted"))
            self._save_to_catalogue(sweep)
            del self._sweeps[sweep_id]

    def _cancel(self, sweep_id: str, by_user: bool = True) -> None:
        if self._catalogue.sweep(sweep_id).status in ("queued", "running"):
            self._drop(sweep_id)
            self._catalogue.move_runs(sweep_id, ["queued", "running"], "cancelled", cancelled=by_user)
            logger.info("sweep=%s cancelled", sweep_id)
            self._adopt(sweep_id)  # which brings the store's table into line

    def _retry(self, sweep_id: str) -> None:
        self._catalogue.sweep(sweep_id)
        if sweep := self._sweeps.get(sweep_id):
            self._save_to_catalogue(sweep)
        self._catalogue.move_runs(sweep_id, ["failed", "cancelled"], "queued", cancelled=False)
        logger.info("sweep=%s retried", sweep_id)
        if sweep:
            self._guarded(sweep, ActiveSweep.copy_table_to_store)
        else:
            self._adopt(sweep_id)

    def _abandon(self, sweep_id: str) -> None:
        self._drop(sweep_id)
        self._catalogue.mark_deleted(sweep_id)

    def _give_up(self, sweep_id: str, error: Exception) -> None:
        logger.error("sweep=%s stops: %s", sweep_id, error)
        self._drop(sweep_id)
        self._catalogue.move_runs(sweep_id, ["queued", "running"], "failed", f"{error}. Mend that, then retry")

    def _guarded(self, sweep: ActiveSweep, action: Callable[[ActiveSweep], None]) -> None:
        try:
            action(sweep)
        except StoreError as error:
            self._give_up(sweep.id, error)

    # Saving

    def _save_all(self) -> None:
        for attempt in list(self._attempts.values()):
            if policy.has_gone_silent(attempt, self._stall_seconds):
                self._end(attempt, Outcome("lost"))
        for sweep in list(self._sweeps.values()):
            self._guarded(sweep, self._save)
        self._saved_at = time.monotonic()

    def _save(self, sweep: ActiveSweep) -> None:
        records = list(sweep.unsaved.values())
        if records:
            # The store first: whoever learns from the API that a run is done finds it done in the store.
            sweep.copy_to_store(records)
            self._save_to_catalogue(sweep)
            sweep.blobs.remove([checkpoint_key(r.run) for r in records if r.status == "done"])
        if sweep.models.document.stop_on_failure and any(record.status == "failed" for record in records):
            self._cancel(sweep.id, by_user=False)
        if self._sweeps.get(sweep.id) is sweep and sweep.is_finished():
            status = self._catalogue.sweep(sweep.id).status
            if status == "done":
                sweep.blobs.remove_tree(WORK)
            self._catalogue.mark_settled(sweep.id)
            del self._sweeps[sweep.id]
            logger.info("sweep=%s ended: %s", sweep.id, status)

    def _save_to_catalogue(self, sweep: ActiveSweep) -> None:
        self._catalogue.save_runs(sweep.unsaved.values())
        saved, sweep.unsaved = sweep.unsaved, {}
        for record in saved.values():
            if record.identity and record.run not in sweep.attempts:
                for other in self._sweeps.values():
                    other.wake_twins(record.identity)

    # Attempts

    def _dispatch(self) -> None:
        deadline = time.monotonic() + _SAVE_SECONDS
        while self._cluster.is_connected and time.monotonic() < deadline:
            sweep = policy.next_sweep(self._sweeps.values(), len(self._attempts), self._cluster.slots)
            if sweep is None:
                return
            self._guarded(sweep, self._start)

    def _start(self, sweep: ActiveSweep) -> None:
        record = sweep.take()
        try:
            model = sweep.models.of(record)
            software = provenance.software(provenance.plugins_of(model))
        except (SpecError, PluginError) as error:
            self._record(sweep, record, Outcome.failure(str(error)))
            return
        record.identity = provenance.identity(model)
        twin = self._finished_twin(record.identity) if sweep.models.document.reuse else None
        if sweep.models.document.reuse and twin is None and self._is_under_way(record):
            sweep.wait_for_twin(record)
            return
        sweep.note_software(software)
        attempt = Attempt(sweep, record, permit=f"{record.run}-{secrets.token_hex(6)}")
        sweep.blobs.grant(attempt.permit)
        job = Job(
            sweep=sweep.id,
            run=record.run,
            permit=attempt.permit,
            store=sweep.blobs.url,
            place=record.place,
            model=model,
            identity=record.identity,
            software=software,
            is_first_attempt=record.attempts == 0,
            twin=twin,
            topic=self._cluster.topic,
            stall_seconds=self._stall_seconds,
            alone=record.losses > 1,
        )
        record.attempts += 1
        self._attempts[attempt.permit] = sweep.attempts[record.run] = attempt
        attempt.withdraw = self._cluster.submit(job, lambda end: self._inbox.put(lambda: self._end(attempt, end)))

    def _finished_twin(self, identity: str) -> Twin | None:
        twin = self._catalogue.finished_twin(identity)
        if twin is None:
            return None
        return Twin(self._blobs_of(self._catalogue.sweep(twin.sweep)).url, twin.place, twin.results)

    def _is_under_way(self, record: RunRecord) -> bool:
        """Whether an identical run is being computed, or has ended and is not yet in the catalogue."""
        others = [attempt.record for attempt in self._attempts.values()]
        others += [other for sweep in self._sweeps.values() for other in sweep.unsaved.values()]
        return any(other.identity == record.identity and other is not record for other in others)

    def _on_change(self) -> None:
        if not self._cluster.is_connected:
            for attempt in list(self._attempts.values()):
                self._end(attempt, Outcome("interrupted"))

    def _on_report(self, report: dict[str, Any]) -> None:
        if (attempt := self._attempts.get(report["permit"])) is None:
            return
        record, sweep = attempt.record, attempt.sweep
        attempt.share, attempt.heard_at = report["share"], time.monotonic()
        if record.status != "running":
            record.status, sweep.unsaved[record.run] = "running", record
            logger.info("sweep=%s run=%s started", sweep.id, record.run)
        if "stalled" in report:
            self._end(attempt, Outcome("lost", {"stalled": report["stalled"]}))
        elif report["checkpoints"] > attempt.checkpoints:
            attempt.checkpoints, record.losses = report["checkpoints"], 0
            if policy.should_give_way(attempt, self._sweeps.values()):
                sweep.served_at = time.monotonic()
                self._end(attempt, Outcome("interrupted"))

    def _end(self, attempt: Attempt, outcome: Outcome) -> None:
        if self._attempts.pop(attempt.permit, None) is None:
            return
        sweep = attempt.sweep
        del sweep.attempts[attempt.record.run]
        try:
            sweep.blobs.revoke(attempt.permit)
        except StoreError as error:  # the next write meets it again, and adopting the sweep revokes all permits
            logger.warning("sweep=%s run=%s: %s", sweep.id, attempt.record.run, error)
        attempt.withdraw()
        self._record(sweep, attempt.record, policy.after_loss(attempt.record, outcome))

    def _record(self, sweep: ActiveSweep, record: RunRecord, outcome: Outcome) -> None:
        record.results = dict(outcome.results)
        if outcome.ending in ("lost", "interrupted"):
            record.status, record.results = "queued", {}
            sweep.put_back(record)
        elif outcome.ending == "failed":
            record.status, record.results["error"] = "failed", outcome.results["error"][:_ERROR_CHARACTERS]
        else:
            record.status = "done"
        sweep.unsaved[record.run] = record
        logger.info("sweep=%s run=%s %s %s", sweep.id, record.run, outcome.ending, record.results.get("error", ""))
