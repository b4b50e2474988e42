"""What passes between the coordinator and a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from gyresweep_service.plugins.user_code.entries import Shipment
from gyresweep_service.scoring.targets import Target
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.store.sweep_store import Place

Ending = Literal["done", "failed", "lost", "interrupted", "refused"]
# In the results of a run that failed by its own physics, and so would fail again.
BLEW_UP = "blew_up"
# In reports and results: numbered batches of the lines that a run's plugins have printed.
PRINTED = "printed"
Printed = tuple[int, list[str]]


@dataclass(frozen=True)
class Twin:
    """A finished run with the same identity, whose results can be copied."""

    store: str
    place: Place
    results: Mapping[str, Any]


@dataclass(frozen=True)
class Threads:
    """The runs on the embedded cluster share the `cores` of its machine. On any other, each worker's own threads."""

    asked: int | None = None
    cores: int | None = None


@dataclass(frozen=True)
class Job:
    """One attempt at one run. `permit` names the attempt, and is its right to write to the store."""

    sweep: str
    run: int
    permit: str
    store: str
    place: Place
    stored: frozenset[str]  # the variables that the store has for this run
    model: Model
    targets: tuple[Target, ...]
    identity: str
    software: Mapping[str, Any]
    shipments: tuple[Shipment, ...]
    is_first_attempt: bool
    twin: Twin | None
    topic: str
    stall_seconds: float
    outage_seconds: float
    log_level: int
    threads: Threads
    alone: bool = False


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended.

    `lost`: the worker died. `interrupted`: the attempt was stopped, through no fault of its own.
    `refused`: the `worker` in the results lacks the software or the store, and computed nothing.
    """

    ending: Ending
    results: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def failure(cls, error: str, **results: Any) -> "Outcome":
        return cls("failed", {"error": error, **results})
