"""The coordinator's working knowledge of one unfinished sweep, and of one attempt at a run."""

import functools
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.execution.coordinator.calibrating import Calibrating
from gyresweep_service.execution.coordinator.ledger import Ledger
from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.scoring.targets import Target, read_targets
from gyresweep_service.spec.design.accepted import design_of, raw_model_of
from gyresweep_service.spec.model.validation import Model, Reader
from gyresweep_service.store.variables import Variable

_SAVE_SECONDS = 0.2
_MAX_SAVE_SECONDS = 5.0
_WORK_PER_SAVE = 4  # a slow store's table is written less often, so that the clerk has time for permits
_LOOKAHEAD = 64
_MAX_WAITING = 256  # runs held in memory until an identical one has ended


class Models:
    """The validated model and targets of any run of an accepted sweep."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.design = design_of(spec)
        self.document = self.design.document

    def of(self, record: RunRecord, stored: Iterable[Variable]) -> tuple[Model, tuple[Target, ...]]:
        """Raises SpecError, as when a plugin has been uninstalled since."""
        raw = raw_model_of(self.design, record.run, record.parameters)
        return Reader(NO_LIMITS).read(raw), read_targets(self.document.targets, stored, raw)


@dataclass(eq=False)
class Attempt:
    sweep: "ActiveSweep"
    record: RunRecord
    permit: str
    withdraw: Callable[[], None] | None = None  # None until it has its permit and is with Dask
    share: float = 0.0
    checkpoints: int = 0
    printed: int = 0  # the last batch of lines that was passed on
    started_at: float = field(default_factory=time.monotonic)
    is_ahead: bool = False  # handed to Dask while no worker was free
    first_heard_at: float | None = None
    heard_at: float | None = None
    worker: str | None = None  # known from its first report
    allowed_workers: list[str] | None = None
    needs: frozenset[str] = frozenset()  # its plugins
    waiting_for: str | None = None  # what its worker says of the store


@dataclass(eq=False)
class ActiveSweep:
    record: SweepRecord
    catalogue: Catalogue
    ledger: Ledger
    attempts: dict[int, Attempt] = field(default_factory=dict)
    unsaved: dict[int, RunRecord] = field(default_factory=dict)
    served_seconds: float = 0.0  # of workers' time, in attempts that have ended
    was_last_run_short: bool = False
    refusals: dict[frozenset[str], dict[str, str]] = field(default_factory=dict)  # plugins -> worker -> reason
    is_tidied: bool = False
    _saving: tuple[list[RunRecord], Future[bool], float] | None = None
    _next_save: float = 0.0
    _queue: deque[RunRecord] = field(default_factory=deque)
    _waiting: dict[str, list[RunRecord]] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def is_held_up(self) -> bool:
        return bool(self.ledger.clerk.waiting_for or self.ledger.error)

    @functools.cached_property
    def models(self) -> Models:
        """Raises SpecError."""
        return Models(self.catalogue.spec(self.id))

    @functools.cached_property
    def calibrating(self) -> Calibrating | None:
        if not any(column["name"] == "round" for column in self.record.columns):
            return None
        return Calibrating(self.id, self.models.design, self.catalogue, self.ledger)

    def peek(self) -> RunRecord | None:
        """The next run to start."""
        if not self._queue and sum(map(len, self._waiting.values())) < _MAX_WAITING:
            taken = {*self.attempts, *self.unsaved, *(r.run for runs in self._waiting.values() for r in runs)}
            queued = self.catalogue.queued_runs(self.id, len(taken) + _LOOKAHEAD)
            if upcoming := [record for record in queued if record.run not in taken]:
                self.catalogue.touch(self.id, (record.run for record in upcoming))
                self._queue.extend(upcoming)
        return self._queue[0] if self._queue else None

    def count_ended_unsaved(self) -> int:
        """Any thread may ask."""
        return sum(record.status in ("done", "failed") for record in list(self.unsaved.values()))

    def count_waiting(self) -> int:
        """About how many runs could start if there were workers for them."""
        counts = self.catalogue.sweep(self.id).counts
        twins = sum(map(len, self._waiting.values()))
        held = twins + self.catalogue.count_undecided(self.id)
        return max(0, counts["queued"] + counts["running"] - len(self.attempts) - self.count_ended_unsaved() - held)

    def take(self) -> RunRecord:
        return self._queue.popleft()

    def put_back(self, record: RunRecord) -> None:
        self._queue.appendleft(record)

    def wait_for_twin(self, record: RunRecord) -> None:
        assert record.identity
        self._waiting.setdefault(record.identity, []).append(record)

    def wake_twins(self, identity: str) -> None:
        self._queue.extendleft(reversed(self._waiting.pop(identity, [])))

    def is_finished(self) -> bool:
        is_deciding = self.calibrating and self.calibrating.is_busy
        return not (self.attempts or self.unsaved or self._waiting or is_deciding or self.peek())

    def start_saving(self) -> None:
        """Have the unsaved runs copied to the store as they are now, if it is time."""
        if not self._saving and (not self.attempts or time.monotonic() > self._next_save):
            records = [replace(record) for record in self.unsaved.values()]
            self._saving = records, self.ledger.copy_runs(records), time.monotonic()

    def saved_in_store(self) -> list[RunRecord]:
        """What `start_saving` has got into the store, and the catalogue still lacks."""
        return self._saving[0] if self._saving and self._saving[1].done() and self._saving[1].result() else []

    def note_saved(self, records: list[RunRecord]) -> None:
        """The catalogue has these. A run that has changed since they were copied stays unsaved."""
        if records and self.calibrating:
            self.calibrating.note_saved(records)
        for record in records:
            if self.unsaved.get(record.run) == record:
                del self.unsaved[record.run]
        if self._saving:
            pause = max(_SAVE_SECONDS, _WORK_PER_SAVE * (time.monotonic() - self._saving[2]))
            self._saving, self._next_save = None, time.monotonic() + min(pause, _MAX_SAVE_SECONDS)
