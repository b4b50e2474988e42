"""Warnings that a target comes from a stored run of another time, or from one that had not settled."""

import math
from collections.abc import Iterator

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.stored.earlier_run import EarlierRun, is_averaged
from gyresweep_service.inputs.stored.run_period import RunPeriod
from gyresweep_service.scoring.harmonics import HarmonicValue
from gyresweep_service.scoring.targets import TargetSpec
from gyresweep_service.spec.values.file_fields import FileField

_DAY = 86400


def stored_reference(target: TargetSpec) -> FileField | None:
    """Return the field that a target takes from a stored run, unless it takes none, or one that never changes."""
    given = target.reference.amplitude if isinstance(target.reference, HarmonicValue) else target.reference
    return given if isinstance(given, FileField) and given.run is not None and given.variable != "depth" else None


def of_another_time(target: TargetSpec, field: FileField, earlier: EarlierRun, period: RunPeriod) -> Problem | None:
    """Return the warning if a run over `period` has its value of the target at another time than `earlier` had.

    A harmonic belongs to no one time. Nor does the state of a run that came to rest, so a steady run may aim at it.
    """
    then = earlier.period
    if target.part or (period.is_steady and (then.is_steady or earlier.has_stopped_changing)):
        return None
    theirs, ours = _when(field.variable or "", then), _when(target.name, period)
    if len(theirs) == len(ours) and all(map(math.isclose, theirs, ours)):
        if not (then.start and period.start and then.start != period.start):
            return None
        found, remedy = f"starts at {then.start} UTC, but this run at {period.start} UTC", "the same time.start"
    else:
        found = f"{_in_words(theirs)}, but this run {_in_words(ours)}"
        remedy = _keys_for(theirs)
    message = f"run {field.run} of {field.name} {found}; unless both have settled by then, give the model {remedy}"
    return Problem("targets", message, "target-from-another-time")


def unsettled(field: FileField, earlier: EarlierRun) -> Iterator[Problem]:
    """Warn if a time mean comes from a run that was still spinning up."""
    if is_averaged(field.variable) and earlier.is_unsettled:
        message = (
            f"run {field.run} of {field.name} was still spinning up, so its means are not those of a settled flow; "
            "if you want those, make that run longer"
        )
        yield Problem("targets", message, "unsettled-target")


def _when(name: str, period: RunPeriod) -> tuple[float, ...]:
    """Return the times of a variable in seconds: the two ends of a mean, the end of the run, or none if steady."""
    if period.is_steady:
        return ()
    return (period.average_from, period.end) if is_averaged(name) else (period.end,)


def _in_words(times: tuple[float, ...]) -> str:
    if not times:
        return "is a steady state"
    return ("ends at " if len(times) == 1 else "is averaged from ") + " to ".join(map(_time_text, times))


def _keys_for(times: tuple[float, ...]) -> str:
    """Return the keys that give a run these times."""
    if not times:
        return "time.steady: true"
    keys = zip(("time.duration", "output.average_from"), reversed(times), strict=False)
    return " and ".join(f"{key}: {_time_text(time)}" for key, time in keys)


def _time_text(seconds: float) -> str:
    return f"{seconds / _DAY:.12g} days" if seconds >= _DAY and not seconds % (_DAY / 4) else f"{seconds:.12g} s"
