"""The messages between the coordinator and a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from gyresweep_service.plugins.user_code.entries import PortablePlugin
from gyresweep_service.scoring.targets import TargetSpec
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.store.sweep_store import RunLocation

Ending = Literal["done", "failed", "lost", "interrupted", "refused"]
# A key in the results of a run that failed because of its own physics, and so would fail again.
BLEW_UP = "blew_up"
# A key in reports and results, for numbered batches of the lines that a run's plugins have printed.
PRINTED = "printed"
PrintedBatch = tuple[int, list[str]]


@dataclass(frozen=True)
class ReusableRun:
    """A finished run with the same identity, whose results can be copied."""

    store: str
    place: RunLocation
    results: Mapping[str, Any]


@dataclass(frozen=True)
class ThreadSettings:
    """The number of threads that the user `requested` for each run, if any, and the cores that runs share.

    `cores` is set for the embedded cluster only. On any other cluster, runs share the threads of their worker.
    """

    requested: int | None = None
    cores: int | None = None


@dataclass(frozen=True)
class Job:
    """All that a worker needs for one attempt at one run.

    The attempt can write to the store only while the store grants write access to its `attempt_id`.
    """

    sweep: str
    run: int
    attempt_id: str
    store: str
    place: RunLocation
    stored: frozenset[str]  # the variables that the store has for this run
    model: Model
    targets: tuple[TargetSpec, ...]
    identity: str
    software: Mapping[str, Any]
    user_plugins: tuple[PortablePlugin, ...]
    is_first_attempt: bool
    reusable: ReusableRun | None
    topic: str  # of the Dask events that carry its reports
    stall_seconds: float
    outage_seconds: float
    log_level: int
    threads: ThreadSettings
    alone: bool = False  # it may crash its process, so no other run may share that process


@dataclass(frozen=True)
class AttemptOutcome:
    """How an attempt ended.

    `lost`: the worker died. `interrupted`: the attempt was stopped, through no fault of its own.
    `refused`: the `worker` in the results lacks the software or the store, and computed nothing.
    """

    ending: Ending
    results: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def failure(cls, error: str, **results: Any) -> "AttemptOutcome":
        return cls("failed", {"error": error, **results})
