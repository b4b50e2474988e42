"""What passes between the coordinator and a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from gyresweep_service.spec.model import Model
from gyresweep_service.store.sweep_store import Place


@dataclass(frozen=True)
class Twin:
    """A finished run with the same identity, whose results can be copied."""

    store: str
    place: Place
    results: Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    """One attempt at one run. `permit` names the attempt, and is its right to write to the store."""

    sweep: str
    run: int
    permit: str
    store: str
    place: Place
    model: Model
    identity: str
    software: Mapping[str, Any]
    is_first_attempt: bool
    twin: Twin | None
    topic: str
    stall_seconds: float
    alone: bool = False


@dataclass(frozen=True)
class Outcome:
    """`lost`: the worker died, or the attempt did. `interrupted`: the cluster went away, through no fault of it."""

    ending: Literal["done", "failed", "lost", "interrupted"]
    results: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def failure(cls, error: str, **results: Any) -> "Outcome":
        return cls("failed", {"error": error, **results})
