"""The time that a run covers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.spec.model.sections import TimeSection
from gyresweep_service.spec.values.annotations import read_section
from gyresweep_service.spec.values.scope import Scope


@dataclass(frozen=True)
class RunPeriod:
    """A run's end and the start of its averaging window, in seconds. `start` is the date of t = 0, if it has one."""

    end: float
    average_from: float
    is_steady: bool
    start: str | None

    @classmethod
    def of(cls, time: TimeSection, average_from: float | None) -> Self:
        """Return the period of a model. Without `average_from`, its means are over the second half of the run."""
        return cls(time.duration, time.duration / 2 if average_from is None else average_from, time.steady, time.start)

    @classmethod
    def of_raw(cls, model: Mapping[str, Any]) -> Self:
        """Return the period of an unvalidated model, whose plugins need not be installed."""
        scope, given = Scope(model, NO_LIMITS), (model.get("output") or {}).get("average_from")
        return cls.of(
            read_section(TimeSection, model["time"], scope), None if given is None else scope.number(given, "s")
        )
