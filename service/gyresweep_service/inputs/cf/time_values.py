"""Reading the values of one time variable: dates as text, or numbers with a unit and a calendar."""

import contextlib
import re
from collections.abc import Callable

import numpy as np

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.cf.labels import labels_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.time_series.calendars import DAY, Calendar
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.spec.values.dates import read_date
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

SINCE = re.compile(r"\s+(?:since|after|from)\s+", re.IGNORECASE)
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12}
ToSeconds = Callable[[Array], Array]


def select_hint(name: str) -> str:
    """Return the end of a message that says how to do without the time dimension."""
    return f"To hold it constant, add select: {{{name}: mean}}, or a value in place of mean"


def from_dates(name: str, coordinate: FileVariable) -> Timeline:
    """Return the timeline of a coordinate that holds dates as text, or NumPy's dates or durations."""
    if coordinate.dtype.kind == "m":
        times = _finite(name, np.asarray(coordinate.stored((slice(None),))) / np.timedelta64(1, "s"))
        return Timeline(name, times, times[0], times[-1])
    return _from_labels(name, labels_of(coordinate), str(coordinate.attributes.get("calendar", "")))


def _from_labels(name: str, labels: list[str], calendar_name: str, fractions: Array | float = 0.0) -> Timeline:
    """Return the timeline of dates given as text, each with a fraction of a day added."""
    dates = []
    for label in labels:
        if (date := read_date(_with_dashes(label))) is None:
            raise ValueError(f"its {name} has {shorten(label)}, not a date such as 2001-03-15. {select_hint(name)}")
        dates.append(date)
    calendar = Calendar.named(calendar_name, dates[0])
    times = np.array([calendar.seconds(date) for date in dates]) + fractions * DAY
    return Timeline(name, times, times[0], times[-1], calendar)


def _with_dashes(label: str) -> str:
    """Rewrite a date such as 2001/03/15 06:00 or 20010315T0600 in the usual form of ISO 8601."""
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)?(\d\d)?(\d\d)?Z?", label):
        return "{}-{}-{} {}:{}:{}".format(*found.groups("00"))
    return re.sub(r"^(\d{4})/(\d\d?)/", r"\1-\2-", label)


def from_numbers(name: str, coordinate: FileVariable, unit: str) -> tuple[Timeline, ToSeconds]:
    """Return the timeline of a coordinate that counts in `unit`, and the function that converts to seconds."""
    values, attributes = _finite(name, coordinate.read().ravel()), coordinate.attributes
    calendar_name, warnings = str(attributes.get("calendar") or attributes.get("calendar_type", "")), []
    if unit.startswith("day as %Y%m%d"):  # CDO's absolute time

        def dated(days: Array) -> Timeline:
            labels = [f"{day // 10000}-{day // 100 % 100}-{day % 100}" for day in map(int, [values[0], *days.flat])]
            return _from_labels(name, labels, calendar_name, np.append(values[0], days) % 1)

        return dated(values[1:]), lambda days: dated(days).times[1:].reshape(days.shape)
    if not unit and re.fullmatch(r"(second|minute|hour|day)s?", name.lower()):
        unit = name.lower()
    elif not unit and re.fullmatch(r"t|\w*time\w*", name.lower()):
        message = f"its {name} has no unit, and is taken for seconds; to be sure, add time_units"
        unit, warnings = "s", [file_warning("assumed-time-unit", message)]
    elif not unit:
        raise ValueError(f"its {name} has no unit; add time_units, such as days since 2001-01-01. {select_hint(name)}")
    if "month_lengths" in attributes:
        message = (
            f"its {name} has a calendar of its own (month_lengths), so its dates are not used; "
            "place it with a start such as 30 d, and give any cycle in days"
        )
        calendar_name, warnings = "none", [*warnings, file_warning("other-calendar", message)]
    seconds, calendar = _to_seconds(name, unit, calendar_name)
    times = seconds(values)
    cycle = _declared_cycle(coordinate, seconds)
    return Timeline(name, times, times[0], times[-1], calendar, cycle, tuple(warnings)), seconds


def times_of(other: FileVariable, timeline: Timeline) -> Array:
    """Return the dates or durations in another variable, in the timeline's seconds; NaN if it holds neither."""
    with contextlib.suppress(ValueError):
        if other.is_numeric:
            to_seconds, calendar = _to_seconds(other.name, other.units, getattr(timeline.calendar, "name", ""))
            times = to_seconds(other.read())
        else:
            dated = from_dates(other.name, other)
            times, calendar = dated.times, dated.calendar
        return np.asarray(times + (timeline.calendar.seconds(calendar.epoch) if timeline.calendar and calendar else 0))
    return np.full(other.shape if other.is_numeric else other.shape[:1], np.nan)


def _finite(name: str, values: Array) -> Array:
    """Return the times, after checking that none is missing."""
    if not (known := np.isfinite(values)).all():
        raise ValueError(f"its record {np.argmin(known)}, counted from 0, has no {name}; give it one, or remove it")
    return values


def _to_seconds(name: str, unit: str, calendar_name: str) -> tuple[ToSeconds, Calendar | None]:
    """Return a function that converts times in `unit` to seconds, and the calendar if the unit names a date."""
    step, *since = SINCE.split(unit.strip(), maxsplit=1)
    calendar = None
    if since and calendar_name.lower() != "none":
        if (epoch := read_date(since[0])) is None:
            remedy = "add time_units, such as days since 2001-01-01"
            raise ValueError(f"its {name} counts from {shorten(since[0])}, which is no date; {remedy}")
        calendar = Calendar.named(calendar_name, epoch)
    if calendar and (months := _MONTHS_IN.get(step.lower().removesuffix("s").removeprefix("calendar_"))):
        return lambda values: calendar.after_months(months * values), calendar
    try:
        size = quantities.attribute_factor(step, "s", "time_units")
    except ValueError as error:
        raise ValueError(f"its {name}: {error}") from None
    return lambda values: size * values, calendar


def _declared_cycle(coordinate: FileVariable, seconds: ToSeconds) -> float | None:
    """Return the period in seconds that the coordinate declares, as ROMS and Ferret do; or None."""
    for key in ("cycle_length", "modulo"):
        with contextlib.suppress(ValueError, IndexError):
            if 0 < (length := float(np.ravel(coordinate.attributes.get(key, ()))[0])) < np.inf:
                return float(seconds(np.array([length]))[0])
    return None
