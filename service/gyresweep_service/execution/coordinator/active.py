"""The coordinator's state in memory for one unfinished sweep, and for one attempt at a run."""

import functools
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.execution.coordinator.calibration_rounds import CalibrationRounds
from gyresweep_service.execution.coordinator.sweep_writer import SweepWriter
from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.scoring.targets import TargetSpec, read_targets
from gyresweep_service.spec.design.stored_spec import design_of, raw_model_of
from gyresweep_service.spec.model.validation import Model, ModelReader
from gyresweep_service.store.variables import OutputVariable

_SAVE_SECONDS = 0.2
_MAX_SAVE_SECONDS = 5.0
_WORK_PER_SAVE = 4  # a slow store's table is written less often, which leaves time to grant write access
_LOOKAHEAD = 64
_MAX_WAITING = 256  # runs held in memory until an identical one has ended


class RunModels:
    """The source of the validated model and targets for each run of an accepted sweep."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.design = design_of(spec)
        self.document = self.design.document

    def of(self, record: RunRecord, stored: Iterable[OutputVariable]) -> tuple[Model, tuple[TargetSpec, ...]]:
        """Return a run's model and targets. Raises SpecError, for example if a plugin has been uninstalled."""
        raw = raw_model_of(self.design, record.run, record.parameters)
        return ModelReader(NO_LIMITS).read(raw), read_targets(self.document.targets, stored, raw)


@dataclass(eq=False)
class Attempt:
    """One attempt at a run, from the coordinator's decision to start it until it ends."""

    sweep: "ActiveSweep"
    record: RunRecord
    id: str
    withdraw: Callable[[], None] | None = None  # None until it has write access and is submitted to Dask
    progress: float = 0.0  # the fraction of the run that is done
    checkpoints: int = 0
    last_printed_batch: int = 0  # the number of the last one that was forwarded
    started_at: float = field(default_factory=time.monotonic)
    is_submitted_early: bool = False  # submitted to Dask while no worker was free
    first_report_at: float | None = None
    last_report_at: float | None = None
    worker: str | None = None  # known from its first report
    allowed_workers: list[str] | None = None
    plugins: frozenset[str] = frozenset()
    waiting_for: str | None = None  # a fault of the store that its worker reports


class _Save(NamedTuple):
    """A write of run records to the store that is under way."""

    records: list[RunRecord]
    succeeded: Future[bool]
    started_at: float


@dataclass(eq=False)
class ActiveSweep:
    """An unfinished sweep whose store is open: its queue of runs, its attempts, and its unsaved changes."""

    record: SweepRecord
    catalogue: Catalogue
    writer: SweepWriter
    attempts: dict[int, Attempt] = field(default_factory=dict)
    unsaved: dict[int, RunRecord] = field(default_factory=dict)  # changed, and not yet in the catalogue
    served_seconds: float = 0.0  # of workers' time, in attempts that have ended
    was_last_run_short: bool = False
    refusals: dict[frozenset[str], dict[str, str]] = field(default_factory=dict)  # plugins -> worker -> reason
    is_cleaned_up: bool = False
    _saving: _Save | None = None
    _next_save: float = 0.0
    _queue: deque[RunRecord] = field(default_factory=deque)
    _waiting: dict[str, list[RunRecord]] = field(default_factory=dict)  # for an identical run, by identity

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def is_blocked(self) -> bool:
        """Whether its store is failing or slow, so that no new run should start."""
        return bool(self.writer.store_queue.waiting_for or self.writer.error)

    @functools.cached_property
    def models(self) -> RunModels:
        """The models of its runs. Raises SpecError."""
        return RunModels(self.catalogue.spec(self.id))

    @functools.cached_property
    def calibration_rounds(self) -> CalibrationRounds | None:
        """The rounds of its calibrations, or None if it has no calibration."""
        if not any(column["name"] == "round" for column in self.record.columns):
            return None
        return CalibrationRounds(self.id, self.models.design, self.catalogue, self.writer)

    def peek(self) -> RunRecord | None:
        """Return the next run to start, and leave it in the queue. An empty queue is refilled from the catalogue."""
        if not self._queue and sum(map(len, self._waiting.values())) < _MAX_WAITING:
            taken = {*self.attempts, *self.unsaved, *(r.run for runs in self._waiting.values() for r in runs)}
            queued = self.catalogue.queued_runs(self.id, len(taken) + _LOOKAHEAD)
            if upcoming := [record for record in queued if record.run not in taken]:
                self.catalogue.mark_touched(self.id, (record.run for record in upcoming))
                self._queue.extend(upcoming)
        return self._queue[0] if self._queue else None

    def count_ended_unsaved(self) -> int:
        """Count the runs that have ended but are not yet in the catalogue. Any thread may call this."""
        return sum(record.status in ("done", "failed") for record in list(self.unsaved.values()))

    def count_waiting(self) -> int:
        """Estimate how many runs could start if there were workers for them."""
        counts = self.catalogue.sweep(self.id).counts
        held = sum(map(len, self._waiting.values())) + self.catalogue.count_undecided(self.id)
        return max(0, counts["queued"] + counts["running"] - len(self.attempts) - self.count_ended_unsaved() - held)

    def take(self) -> RunRecord:
        """Remove and return the run that `peek` returned."""
        return self._queue.popleft()

    def put_back(self, record: RunRecord) -> None:
        self._queue.appendleft(record)

    def wait_for_identical_run(self, record: RunRecord) -> None:
        """Set a run aside until the identical run that is under way has ended."""
        assert record.identity
        self._waiting.setdefault(record.identity, []).append(record)

    def requeue_identical_runs(self, identity: str) -> None:
        """Move the runs that were waiting for a run with this identity to the front of the queue."""
        self._queue.extendleft(reversed(self._waiting.pop(identity, [])))

    def is_finished(self) -> bool:
        is_deciding = self.calibration_rounds and self.calibration_rounds.is_busy
        return not (self.attempts or self.unsaved or self._waiting or is_deciding or self.peek())

    def start_saving(self) -> None:
        """Start to write the unsaved runs to the store as they are now, unless the last write was too recent."""
        if not self._saving and (not self.attempts or time.monotonic() > self._next_save):
            records = [replace(record) for record in self.unsaved.values()]
            self._saving = _Save(records, self.writer.copy_runs(records), time.monotonic())

    def saved_in_store(self) -> list[RunRecord]:
        """Return the runs that `start_saving` has written to the store, and that the catalogue still lacks."""
        save = self._saving
        return save.records if save and save.succeeded.done() and save.succeeded.result() else []

    def note_saved(self, records: list[RunRecord]) -> None:
        """Note that the catalogue has these records. A run that has changed since its copy stays unsaved."""
        if records and self.calibration_rounds:
            self.calibration_rounds.note_saved(records)
        for record in records:
            if self.unsaved.get(record.run) == record:
                del self.unsaved[record.run]
        if self._saving:
            pause = max(_SAVE_SECONDS, _WORK_PER_SAVE * (time.monotonic() - self._saving.started_at))
            self._saving, self._next_save = None, time.monotonic() + min(pause, _MAX_SAVE_SECONDS)
