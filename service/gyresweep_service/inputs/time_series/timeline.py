"""The times of a file's records."""

from dataclasses import dataclass, replace

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.time_series.calendars import DAY, Calendar
from gyresweep_solver.arrays import Array


@dataclass(frozen=True)
class Timeline:
    """The times of a file's records, in seconds. They have dates only if there is a `calendar`.

    The file covers the time from `begin` to `end`, which reach past its records if those have bounds. `cycle` is the
    period that the file declares. `is_uniform` says that each record is a single number. `notes` say what was done to
    the times, for the receipt. Dates are in UTC.
    """

    name: str
    times: Array
    begin: float
    end: float
    calendar: Calendar | None = None
    cycle: float | None = None
    warnings: tuple[Problem, ...] = ()
    is_uniform: bool = False
    notes: tuple[str, ...] = ()
    bounds_share_start: bool = False  # as those of a running total do

    def noting(self, note: str) -> "Timeline":
        return replace(self, notes=(*self.notes, note))

    def warning(self, code: str, message: str) -> "Timeline":
        return replace(self, warnings=(*self.warnings, file_warning(code, message)))

    def label(self, time: float) -> str:
        """Return a time as text for messages: a date if there is a calendar, otherwise a duration."""
        return self.calendar.label(time) if self.calendar else duration_text(time)

    @property
    def tolerance(self) -> float:
        """The error that a time may have from being stored in single precision."""
        return float(min(1e-3 * np.diff(self.times).min(), 2e-7 * np.abs(self.times).max()))

    def has_same_times(self, other: "Timeline") -> bool:
        """Return whether the two timelines have the same times, even if their epochs differ."""
        shift = self.calendar.seconds(other.calendar.epoch) if self.calendar and other.calendar else 0.0
        mine, theirs = (np.append(line.times, line.begin) for line in (self, other))
        return mine.shape == theirs.shape and np.allclose(mine, theirs + shift, 0, self.tolerance)

    def require_order(self) -> None:
        """Raise ValueError unless the times increase strictly."""
        steps = np.diff(self.times)
        if (steps > 0).all():
            return
        order = np.argsort(self.times, kind="stable")
        if (twice := np.flatnonzero(np.diff(self.times[order]) == 0)).size:
            first, second = order[twice[0] : twice[0] + 2]
            raise ValueError(
                f"its {self.name} is repeated: records {first} and {second}, counted from 0, are both at "
                f"{self.label(self.times[first])}; keep one record for each time"
            )
        n = int(np.argmax(steps < 0))
        raise ValueError(
            f"its {self.name} is not in increasing order: {self.label(self.times[n + 1])} comes after "
            f"{self.label(self.times[n])}; sort the records by time"
        )


def duration_text(seconds: float) -> str:
    """Return a duration as a spec may give it, such as "6 h"."""
    for size, unit in ((DAY, "d"), (3600, "h")):
        if abs(seconds) >= size:
            return f"{seconds / size:.8g} {unit}"
    return f"{seconds:.8g} s"
