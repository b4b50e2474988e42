"""Start attempts on the cluster, follow their reports, and record how they end."""

import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any

from gyresweep_service.catalogue import RunRecord
from gyresweep_service.errors import ConflictError
from gyresweep_service.execution import provenance
from gyresweep_service.execution.cluster import task
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.execution.coordinator import policy
from gyresweep_service.execution.coordinator.active import ActiveSweep, Attempt
from gyresweep_service.execution.coordinator.reuse import IdenticalRuns
from gyresweep_service.execution.messages import PRINTED, AttemptOutcome, Ending, Job, PrintedBatch
from gyresweep_service.limits import Limits

logger = logging.getLogger(__name__)

_ERROR_CHARACTERS = 2000

OnPrint = Callable[[str, int, list[str]], None]  # receives a sweep, a run, and lines that its plugins have printed


def log_printed(sweep: str, run: int, lines: list[str]) -> None:
    for line in lines:
        logger.info("sweep=%s run=%s printed %r", sweep, run, line)


class Dispatcher:
    """The attempts that are under way, of all sweeps.

    `post` runs an action on the coordinator's thread. `sweeps` is a live view of the unfinished sweeps.
    """

    def __init__(
        self,
        cluster: Cluster,
        sweeps: Collection[ActiveSweep],
        identical_runs: IdenticalRuns,
        limits: Limits,
        post: Callable[[Callable[[], None]], None],
        on_print: OnPrint,
    ) -> None:
        self.attempts: dict[str, Attempt] = {}
        self.endings: Counter[Ending] = Counter()
        self._cluster = cluster
        self._sweeps = sweeps
        self._identical_runs = identical_runs
        self._limits = limits
        self._post = post
        self._on_print = on_print

    def start_next(self, sweep: ActiveSweep) -> None:
        """Start an attempt at the sweep's next run. Raises SpecError if the whole sweep cannot go on.

        The run fails instead if no worker can compute it, and waits if an identical run is under way.
        """
        models, record = sweep.models, sweep.take()
        try:
            stored = sweep.writer.variables(record.place.group)
            model, targets = models.of(record, stored)
            software = provenance.software_record(plugins := provenance.plugins_of(model))
            if edited := ", ".join(provenance.edited_plugins(sweep.writer.first_software, software)):
                raise ConflictError(
                    f"this sweep was accepted with another version of {edited}; submit the spec again, "
                    "or start the server with the earlier file and retry"
                )
            record.identity = provenance.identity(model, sweep.writer.inputs)
        except Exception as error:  # a plugin has been changed or removed since the sweep was accepted
            self._record(sweep, record, AttemptOutcome.failure(str(error) or repr(error)))
            return
        reusable = self._identical_runs.finished(record.identity) if models.document.reuse else None
        if models.document.reuse and reusable is None and self._identical_runs.is_under_way(record):
            sweep.wait_for_identical_run(record)
            return
        attempt = Attempt(sweep, record, f"{record.run}-{secrets.token_hex(6)}", plugins=frozenset(software["plugins"]))
        workers, refusals = self._cluster.workers, sweep.refusals.get(attempt.plugins, {})
        if unfit := workers.keys() & refusals:
            attempt.allowed_workers = sorted(workers.keys() - unfit)
            if not attempt.allowed_workers:
                self._record(sweep, record, AttemptOutcome.failure(refusals[min(unfit)]))
                return
        job = Job(
            sweep=sweep.id,
            run=record.run,
            attempt_id=attempt.id,
            store=sweep.writer.url,
            place=record.place,
            stored=frozenset(variable.name for variable in stored),
            model=model,
            targets=targets,
            identity=record.identity,
            software=software,
            user_plugins=provenance.portable_plugins(plugins),
            is_first_attempt=not record.touched,
            reusable=reusable,
            topic=self._cluster.topic,
            stall_seconds=self._limits.stall_seconds,
            outage_seconds=self._limits.outage_seconds,
            log_level=logger.getEffectiveLevel(),
            threads=self._cluster.threads,
            alone=record.losses > 1,
        )
        packed = task.pack(job)
        record.touched = True
        self.attempts[attempt.id] = sweep.attempts[record.run] = attempt
        sweep.writer.grant(attempt.id, software, lambda: self._post(lambda: self._submit(attempt, packed)))

    def _submit(self, attempt: Attempt, packed: bytes) -> None:
        """Submit an attempt to Dask once it has write access, unless it has ended meanwhile."""
        if attempt.id not in self.attempts:
            return
        submitted = sum(1 for other in self.attempts.values() if other.withdraw)
        attempt.is_submitted_early = submitted >= max(1, self._cluster.slots)
        attempt.started_at = time.monotonic()
        attempt.withdraw = self._cluster.submit(
            attempt.id, packed, attempt.allowed_workers, lambda end: self._post(lambda: self.end(attempt, end))
        )

    def on_change(self, gone: set[str] | None) -> None:
        """Handle a change of workers. `gone` holds those that have left, or is None if the scheduler is lost."""
        for attempt in list(self.attempts.values()):
            may_wait_for_gone_worker = attempt.allowed_workers and not attempt.worker
            if gone is None or may_wait_for_gone_worker:
                self.end(attempt, AttemptOutcome("interrupted"))
            elif attempt.worker in gone:
                self.end(attempt, AttemptOutcome("lost"))

    def on_report(self, report: dict[str, Any]) -> None:
        """Handle a report from an attempt, and end the attempt if it hangs or should release its worker."""
        if (attempt := self.attempts.get(report["attempt_id"])) is None:
            return
        record, sweep = attempt.record, attempt.sweep
        attempt.progress, attempt.worker = report["progress"], report["address"]
        attempt.last_report_at = time.monotonic()
        attempt.waiting_for = report.get("waiting_for")
        self._forward_printed(attempt, report.get(PRINTED, ()))
        if attempt.first_report_at is None:
            attempt.first_report_at = attempt.last_report_at
            record.status, sweep.unsaved[record.run] = "running", record
            logger.info("sweep=%s run=%s started on %s", sweep.id, record.run, attempt.worker)
        if "stalled" in report:
            self.end(attempt, AttemptOutcome("lost", {"stalled": report["stalled"]}))
        elif report["checkpoints"] > attempt.checkpoints:
            attempt.checkpoints, record.losses = report["checkpoints"], 0
            if policy.should_release_worker(attempt, self._sweeps):
                self.end(attempt, AttemptOutcome("interrupted"))
        elif attempt.waiting_for and policy.should_stop_waiting(report["waited"], self._sweeps):
            self.end(attempt, AttemptOutcome("interrupted"))

    def end_stuck_attempts(self) -> None:
        """End the attempts that may be waiting behind a long run, and those whose worker has stopped reporting."""
        for attempt in policy.attempts_to_withdraw(self.attempts.values()):
            self.end(attempt, AttemptOutcome("interrupted"))
        for attempt in list(self.attempts.values()):
            if policy.has_gone_silent(attempt, self._limits.stall_seconds):
                self.end(attempt, AttemptOutcome("lost"))

    def interrupt(self, sweep: ActiveSweep) -> None:
        """End all attempts of a sweep, and queue their runs again."""
        for attempt in list(sweep.attempts.values()):
            self.end(attempt, AttemptOutcome("interrupted"))

    def end(self, attempt: Attempt, outcome: AttemptOutcome) -> None:
        """Revoke an attempt's write access, record its outcome and withdraw it from Dask, unless it has ended."""
        if self.attempts.pop(attempt.id, None) is None:
            return
        results = dict(outcome.results)
        self._forward_printed(attempt, results.pop(PRINTED, ()))
        sweep, outcome = attempt.sweep, AttemptOutcome(outcome.ending, results)
        del sweep.attempts[attempt.record.run]
        sweep.served_seconds += time.monotonic() - attempt.started_at
        sweep.writer.revoke(attempt.id)
        self.endings[outcome.ending] += 1
        if outcome.ending == "done":
            sweep.was_last_run_short = policy.is_short(attempt)
        if outcome.ending == "refused":
            sweep.refusals.setdefault(attempt.plugins, {})[outcome.results["worker"]] = outcome.results["error"]
        self._record(sweep, attempt.record, policy.after_loss(attempt.record, outcome))
        if attempt.withdraw:
            attempt.withdraw()

    def _forward_printed(self, attempt: Attempt, batches: Iterable[PrintedBatch]) -> None:
        """Pass on the batches of printed lines that have not been passed on before."""
        for number, lines in batches:
            if number > attempt.last_printed_batch:
                attempt.last_printed_batch = number
                self._on_print(attempt.sweep.id, attempt.record.run, list(lines))

    def _record(self, sweep: ActiveSweep, record: RunRecord, outcome: AttemptOutcome) -> None:
        """Mark the run as done or failed, or queue it again, and leave it to be saved."""
        error = outcome.results.get("error", "")[:_ERROR_CHARACTERS]
        if outcome.ending == "done":
            record.status, record.results = "done", outcome.results
        elif outcome.ending == "failed":
            record.status, record.results = "failed", {**outcome.results, "error": error}
        else:
            record.status, record.results = "queued", {}
            sweep.put_back(record)
        sweep.unsaved[record.run] = record
        logger.info("sweep=%s run=%s %s%s", sweep.id, record.run, outcome.ending, f": {error!r}" if error else "")
