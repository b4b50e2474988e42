"""Reading a time coordinate from its unit, calendar and bounds; or else from its name and the spec's cycle."""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Mapping

import numpy as np

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.cf.selection import MAX_RECORDS, labels_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.source import stated_units
from gyresweep_service.inputs.time_series.calendars import DAY, YEAR, Calendar
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.spec.values.dates import Date, read_date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

_SINCE = re.compile(r"\s+(?:since|after|from)\s+", re.IGNORECASE)
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12}
_PARTS_OF_YEAR = {"month": (12,), "months": (12,), "dayofyear": (360, 365, 366)}
_CALENDAR_OF_DAYS = {360: "360_day", 365: "noleap", 366: "all_leap"}
_Seconds = Callable[[Array], Array]


def timeline_of(
    name: str, size: int, variable: FileVariable, variables: Mapping[str, FileVariable], field: FileField
) -> Timeline:
    """Return the times of the records along the dimension `name`. Raises ValueError."""
    if size > MAX_RECORDS:
        raise ValueError(f"its {name} has {size:,} records, and the limit is {MAX_RECORDS:,}; cut out the period")
    along = [v for v in variables.values() if v.dimensions[:1] == (name,) and (len(v.shape) == 1 or not v.is_numeric)]
    along = [v for v in along if v.name == name or v.name.lower() in ("time", "times") or _SINCE.search(_unit(v))]
    coordinate = min(along, key=lambda v: (not _SINCE.search(_unit(v)) and v.is_numeric, v.name != name), default=None)
    unit = field.time_units or (_unit(coordinate) if coordinate else "")
    is_part_of_year = size in _PARTS_OF_YEAR.get(name.lower(), ()) and not field.time_units and not _SINCE.search(unit)
    if coordinate and not coordinate.is_numeric:
        timeline = _from_dates(name, coordinate)
    elif is_part_of_year or not (coordinate or unit):
        timeline = _spread_over_cycle(name, size, coordinate, field.cycle, is_part_of_year)
    else:
        counted = coordinate or FileVariable(name, (name,), (size,), np.dtype(float), np.arange(size).__getitem__)
        timeline = _from_numbers(name, counted, unit, variables)
    timeline.require_order()
    return timeline


def _unit(coordinate: FileVariable) -> str:
    return stated_units(coordinate.attributes)


def _select_hint(name: str) -> str:
    """Return the end of a message that says how to do without the time dimension."""
    return f"To hold it constant, add select: {{{name}: mean}}, or a value in place of mean"


def _spread_over_cycle(
    name: str, size: int, coordinate: FileVariable | None, cycle: float | None, is_part_of_year: bool
) -> Timeline:
    """Spread records that have no times over a cycle: months and days at their middles, others evenly from 0."""
    if cycle is None:
        remedy = "cycle: 1 y" if is_part_of_year else "time_units with the time between records, or a cycle to fill"
        raise ValueError(f"its {name} does not say when each record is; add {remedy}. {_select_hint(name)}")
    if coordinate and not (np.diff(coordinate.read((slice(None),))) == 1).all():
        raise ValueError(f"its {name} does not count up in ones; sort the records, or add time_units")
    days = size if cycle == YEAR and size > 12 else int(cycle / DAY)
    if not is_part_of_year or days not in _CALENDAR_OF_DAYS or size not in (12, days):
        offset = 0.5 if is_part_of_year else 0.0
        return Timeline(name, (np.arange(size) + offset) * cycle / size, 0.0, cycle)
    calendar = Calendar(_CALENDAR_OF_DAYS[days], Date(1, 1))
    middles = np.arange(size) + 0.5
    return Timeline(name, calendar.after_months(middles) if size == 12 else middles * DAY, 0.0, days * DAY, calendar)


def _from_dates(name: str, coordinate: FileVariable) -> Timeline:
    """Return the timeline of a coordinate that holds dates as text, or NumPy's dates or durations."""
    if coordinate.dtype.kind == "m":
        times = _finite(name, np.asarray(coordinate.stored((slice(None),))) / np.timedelta64(1, "s"))
        return Timeline(name, times, times[0], times[-1])
    return _from_labels(name, labels_of(coordinate), str(coordinate.attributes.get("calendar", "")))


def _from_labels(name: str, labels: list[str], calendar_name: str, fractions: Array | float = 0.0) -> Timeline:
    """Return the timeline of dates given as text, each with a fraction of a day added."""
    dates = []
    for label in labels:
        if (date := read_date(label)) is None:
            raise ValueError(f"its {name} has {shorten(label)}, not a date such as 2001-03-15. {_select_hint(name)}")
        dates.append(date)
    calendar = Calendar.named(calendar_name, dates[0])
    times = np.array([calendar.seconds(date) for date in dates]) + fractions * DAY
    return Timeline(name, times, times[0], times[-1], calendar)


def _from_numbers(name: str, coordinate: FileVariable, unit: str, variables: Mapping[str, FileVariable]) -> Timeline:
    """Return the timeline of a coordinate that counts in `unit`, with its bounds or its climatology applied."""
    values, attributes = _finite(name, coordinate.read((slice(None),))), coordinate.attributes
    calendar_name, warnings = str(attributes.get("calendar") or attributes.get("calendar_type", "")), []
    if unit.startswith("day as %Y%m%d"):  # CDO's absolute time
        labels = [f"{day // 10000}-{day // 100 % 100}-{day % 100}" for day in map(int, values)]
        return _from_labels(name, labels, calendar_name, values % 1)
    if not unit and re.fullmatch(r"(second|minute|hour|day)s?", name.lower()):
        unit = name.lower()
    elif not unit and re.fullmatch(r"t|\w*time\w*", name.lower()):
        message = f"its {name} has no unit, and is taken for seconds; to be sure, add time_units"
        unit, warnings = "s", [file_warning("assumed-time-unit", message)]
    elif not unit:
        raise ValueError(f"its {name} has no unit; add time_units, such as days since 2001-01-01. {_select_hint(name)}")
    seconds, calendar = _to_seconds(name, unit, calendar_name)
    times = seconds(values)
    timeline = Timeline(
        name, times, times[0], times[-1], calendar, _declared_cycle(coordinate, seconds), tuple(warnings)
    )
    if "climatology" in attributes and calendar:  # its bounds span all the averaged years, so they are not used
        return _as_climatology(timeline, calendar)
    bounds = variables.get(str(attributes.get("bounds")))
    if bounds and bounds.is_numeric and bounds.shape == (values.size, 2):
        edges = bounds.read((slice(None), slice(None)))
        if np.isfinite(edges).all():
            return _with_bounds(timeline, np.sort(seconds(edges), axis=1))
    return timeline


def _finite(name: str, values: Array) -> Array:
    """Return the times, after checking that none is missing."""
    if not (known := np.isfinite(values)).all():
        raise ValueError(f"its record {np.argmin(known)}, counted from 0, has no {name}; give it one, or remove it")
    return values


def _to_seconds(name: str, unit: str, calendar_name: str) -> tuple[_Seconds, Calendar | None]:
    """Return a function that converts times in `unit` to seconds, and the calendar if the unit names a date."""
    step, *since = _SINCE.split(unit.strip(), maxsplit=1)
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


def _declared_cycle(coordinate: FileVariable, seconds: _Seconds) -> float | None:
    """Return the period in seconds that the coordinate declares, as ROMS and Ferret do; or None."""
    for key in ("cycle_length", "modulo"):
        with contextlib.suppress(ValueError, IndexError):
            if 0 < (length := float(np.ravel(coordinate.attributes.get(key, ()))[0])) < np.inf:
                return float(seconds(np.array([length]))[0])
    return None


def _as_climatology(timeline: Timeline, calendar: Calendar) -> Timeline:
    """Make a timeline repeat daily from midnight, or yearly from New Year, unless it spans more than a year."""
    first, span = calendar.date(timeline.begin), timeline.end - timeline.begin
    if span > calendar.year:
        return timeline
    begin = calendar.seconds(first._replace(seconds=0.0) if span < DAY else Date(first.year, 1))
    return dataclasses.replace(timeline, begin=begin, cycle=DAY if span < DAY else calendar.year)


def _with_bounds(timeline: Timeline, bounds: Array) -> Timeline:
    """Apply time bounds. A record that is dated at an end of its interval, as some models do, moves to the middle."""
    (low, high), times, warnings = bounds.T, timeline.times, timeline.warnings
    if np.abs(np.clip(times, low, high) - times).max() > (high - low).max():
        warnings += (
            file_warning("unused-time-bounds", f"the bounds of its {timeline.name} do not fit it, and are not used"),
        )
        return dataclasses.replace(timeline, warnings=warnings)
    times = np.where((times > low) & (times < high), times, (low + high) / 2)
    if (times != timeline.times).any():
        message = "its records are dated at an end of their time bounds, and are moved to the middle"
        warnings += (file_warning("times-centred-in-bounds", message),)
    return dataclasses.replace(timeline, times=times, begin=low[0], end=high[-1], warnings=warnings)
