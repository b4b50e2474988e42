"""The life of an attempt, as the coordinator sees it: start it, follow its reports, and take in how it ended."""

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
from gyresweep_service.execution.coordinator.reuse import Twins
from gyresweep_service.execution.messages import PRINTED, Ending, Job, Outcome, Printed
from gyresweep_service.limits import Limits

logger = logging.getLogger(__name__)

_ERROR_CHARACTERS = 2000

OnPrint = Callable[[str, int, list[str]], None]  # receives a sweep, a run, and lines that its plugins have printed


def log_printed(sweep: str, run: int, lines: list[str]) -> None:
    for line in lines:
        logger.info("sweep=%s run=%s printed %r", sweep, run, line)


class Dispatcher:
    """`post` runs an action on the coordinator's thread. `sweeps` is a live view of the unfinished sweeps."""

    def __init__(
        self,
        cluster: Cluster,
        sweeps: Collection[ActiveSweep],
        twins: Twins,
        limits: Limits,
        post: Callable[[Callable[[], None]], None],
        on_print: OnPrint,
    ) -> None:
        self.attempts: dict[str, Attempt] = {}
        self.endings: Counter[Ending] = Counter()
        self._cluster = cluster
        self._sweeps = sweeps
        self._twins = twins
        self._limits = limits
        self._post = post
        self._on_print = on_print

    def start_next(self, sweep: ActiveSweep) -> None:
        """Raises SpecError if the whole sweep cannot go on."""
        models, record = sweep.models, sweep.take()
        try:
            stored = sweep.ledger.variables(record.place.group)
            model, targets = models.of(record, stored)
            software = provenance.software(plugins := provenance.plugins_of(model))
            if edited := ", ".join(provenance.edited(sweep.ledger.first_software, software)):
                raise ConflictError(
                    f"this sweep was accepted with another version of {edited}; submit the spec again, "
                    "or start the server with the earlier file and retry"
                )
            record.identity = provenance.identity(model, sweep.ledger.inputs)
        except Exception as error:  # a plugin has been changed or removed since the sweep was accepted
            self._record(sweep, record, Outcome.failure(str(error) or repr(error)))
            return
        twin = self._twins.finished(record.identity) if models.document.reuse else None
        if models.document.reuse and twin is None and self._twins.is_under_way(record):
            sweep.wait_for_twin(record)
            return
        attempt = Attempt(sweep, record, f"{record.run}-{secrets.token_hex(6)}", needs=frozenset(software["plugins"]))
        workers, refusals = self._cluster.workers, sweep.refusals.get(attempt.needs, {})
        if unfit := workers.keys() & refusals:
            attempt.allowed_workers = sorted(workers.keys() - unfit)
            if not attempt.allowed_workers:
                self._record(sweep, record, Outcome.failure(refusals[min(unfit)]))
                return
        job = Job(
            sweep=sweep.id,
            run=record.run,
            permit=attempt.permit,
            store=sweep.ledger.url,
            place=record.place,
            stored=frozenset(variable.name for variable in stored),
            model=model,
            targets=targets,
            identity=record.identity,
            software=software,
            shipments=provenance.shipments(plugins),
            is_first_attempt=not record.touched,
            twin=twin,
            topic=self._cluster.topic,
            stall_seconds=self._limits.stall_seconds,
            outage_seconds=self._limits.outage_seconds,
            log_level=logger.getEffectiveLevel(),
            threads=self._cluster.threads,
            alone=record.losses > 1,
        )
        packed = task.pack(job)
        record.touched = True
        self.attempts[attempt.permit] = sweep.attempts[record.run] = attempt
        sweep.ledger.grant(attempt.permit, software, lambda: self._post(lambda: self._submit(attempt, packed)))

    def _submit(self, attempt: Attempt, packed: bytes) -> None:
        if attempt.permit not in self.attempts:
            return
        attempt.is_ahead = sum(1 for other in self.attempts.values() if other.withdraw) >= max(1, self._cluster.slots)
        attempt.started_at = time.monotonic()
        attempt.withdraw = self._cluster.submit(
            attempt.permit, packed, attempt.allowed_workers, lambda end: self._post(lambda: self.end(attempt, end))
        )

    def on_change(self, gone: set[str] | None) -> None:
        """Workers have joined, those in `gone` have left, or with None the scheduler has."""
        for attempt in list(self.attempts.values()):
            if gone is None or (attempt.allowed_workers and not attempt.worker):
                self.end(attempt, Outcome("interrupted"))  # the second kind may be waiting for a worker that left
            elif attempt.worker in gone:
                self.end(attempt, Outcome("lost"))

    def on_report(self, report: dict[str, Any]) -> None:
        if (attempt := self.attempts.get(report["permit"])) is None:
            return
        record, sweep = attempt.record, attempt.sweep
        attempt.share, attempt.worker, attempt.heard_at = report["share"], report["address"], time.monotonic()
        attempt.waiting_for = report.get("waiting_for")
        self._pass_on(attempt, report.get(PRINTED, ()))
        if attempt.first_heard_at is None:
            attempt.first_heard_at = attempt.heard_at
            record.status, sweep.unsaved[record.run] = "running", record
            logger.info("sweep=%s run=%s started on %s", sweep.id, record.run, attempt.worker)
        if "stalled" in report:
            self.end(attempt, Outcome("lost", {"stalled": report["stalled"]}))
        elif report["checkpoints"] > attempt.checkpoints:
            attempt.checkpoints, record.losses = report["checkpoints"], 0
            if policy.should_give_way(attempt, self._sweeps):
                self.end(attempt, Outcome("interrupted"))
        elif attempt.waiting_for and policy.should_stop_waiting(report["waited"], self._sweeps):
            self.end(attempt, Outcome("interrupted"))

    def end_stuck_attempts(self) -> None:
        for attempt in policy.to_recall(self.attempts.values()):
            self.end(attempt, Outcome("interrupted"))
        for attempt in list(self.attempts.values()):
            if policy.has_gone_silent(attempt, self._limits.stall_seconds):
                self.end(attempt, Outcome("lost"))

    def interrupt(self, sweep: ActiveSweep) -> None:
        for attempt in list(sweep.attempts.values()):
            self.end(attempt, Outcome("interrupted"))

    def end(self, attempt: Attempt, outcome: Outcome) -> None:
        if self.attempts.pop(attempt.permit, None) is None:
            return
        results = dict(outcome.results)
        self._pass_on(attempt, results.pop(PRINTED, ()))
        sweep, outcome = attempt.sweep, Outcome(outcome.ending, results)
        del sweep.attempts[attempt.record.run]
        sweep.served_seconds += time.monotonic() - attempt.started_at
        sweep.ledger.revoke(attempt.permit)
        self.endings[outcome.ending] += 1
        if outcome.ending == "done":
            sweep.was_last_run_short = policy.is_short(attempt)
        if outcome.ending == "refused":
            sweep.refusals.setdefault(attempt.needs, {})[outcome.results["worker"]] = outcome.results["error"]
        self._record(sweep, attempt.record, policy.after_loss(attempt.record, outcome))
        if attempt.withdraw:
            attempt.withdraw()

    def _pass_on(self, attempt: Attempt, batches: Iterable[Printed]) -> None:
        for number, lines in batches:
            if number > attempt.printed:
                attempt.printed = number
                self._on_print(attempt.sweep.id, attempt.record.run, list(lines))

    def _record(self, sweep: ActiveSweep, record: RunRecord, outcome: Outcome) -> None:
        error = outcome.results.get("error", "")[:_ERROR_CHARACTERS]
        if outcome.ending == "done":
            record.status, record.results = "done", outcome.results
        elif outcome.ending == "failed":
            record.status, record.results = "failed", {**outcome.results, "error": error}
        else:
            record.status, record.results = "queued", {}
            sweep.put_back(record)
        sweep.unsaved[record.run] = record
        logger.info("sweep=%s run=%s %s%s", sweep.id, record.run, outcome.ending, error and f": {error!r}")
