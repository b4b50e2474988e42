"""Reading a time coordinate from its unit, calendar and bounds; or else from its name and the spec's cycle."""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Mapping

import numpy as np

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.cf.selection import MAX_RECORDS, labels_of, selected_records
from gyresweep_service.inputs.cf.time_intervals import as_climatology, place_means, with_bounds
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.source import stated_units
from gyresweep_service.inputs.time_series.calendars import DAY, YEAR, Calendar
from gyresweep_service.inputs.time_series.timeline import Timeline, duration_text
from gyresweep_service.inputs.time_series.zones import in_utc
from gyresweep_service.spec.values.dates import Date, read_date, zone_in_date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

_SINCE = re.compile(r"\s+(?:since|after|from)\s+", re.IGNORECASE)
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12}
_PARTS_OF_YEAR = {"month": (12,), "months": (12,), "dayofyear": (360, 365, 366)}
_CALENDAR_OF_DAYS = {360: "360_day", 365: "noleap", 366: "all_leap"}
_FORECAST_ROLES = {"valid_time": "time", "reftime": "forecast_reference_time", "step": "forecast_period"}
_ROUNDING_ALLOWED = 0.01  # of the time between records
_Seconds = Callable[[Array], Array]


def timeline_of(
    name: str, size: int, variable: FileVariable, variables: Mapping[str, FileVariable], field: FileField
) -> Timeline:
    """Return the times in UTC of the records of `variable` along the dimension `name`. Raises ValueError."""
    if size > MAX_RECORDS:
        raise ValueError(f"its {name} has {size:,} records, and the limit is {MAX_RECORDS:,}; cut out the period")
    along = [v for v in variables.values() if v.dimensions[:1] == (name,) and (len(v.shape) == 1 or not v.is_numeric)]
    timed = [v for v in along if v.name == name or v.name.lower() in ("time", "times") or _SINCE.search(_unit(v))]
    coordinate = min(timed, key=lambda v: (not _SINCE.search(_unit(v)) and v.is_numeric, v.name != name), default=None)
    unit = field.time_units or (_unit(coordinate) if coordinate else "")
    is_part_of_year = size in _PARTS_OF_YEAR.get(name.lower(), ()) and not field.time_units and not _SINCE.search(unit)
    zone_in_dates = zone_in_date(_SINCE.split(unit)[-1])
    if coordinate and not coordinate.is_numeric:
        timeline, zone_in_dates = _from_dates(name, coordinate), zone_in_date(labels_of(coordinate)[0])
        timeline = timeline if field.time_units else place_means(timeline, variable, "", timeline.times)
    elif is_part_of_year or not (coordinate or unit):
        timeline = _spread_over_cycle(name, size, coordinate, field.cycle, is_part_of_year)
    else:
        counted = coordinate or FileVariable(name, (name,), (size,), np.dtype(float), np.arange(size).__getitem__)
        timeline, seconds = _from_numbers(name, counted, unit)
        as_counted = timeline.times
        if not field.time_units:
            timeline = _at_valid_times(_at_exact_times(timeline, counted, seconds, along), counted, variables, field)
        edges = _edges(timeline, counted, seconds, variables)
        if "climatology" in counted.attributes and timeline.calendar:
            timeline = as_climatology(timeline, timeline.calendar, edges)
        elif edges is not None:
            timeline = with_bounds(timeline, edges, variable)
        elif not field.time_units:
            timeline = place_means(timeline, variable, _SINCE.split(unit)[0], as_counted)
    stated = {**variable.file_attributes, **variable.attributes, **(coordinate.attributes if coordinate else {})}
    timeline = in_utc(timeline, zone_in_dates, stated, field.time_zone)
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
        if (date := read_date(_with_dashes(label))) is None:
            raise ValueError(f"its {name} has {shorten(label)}, not a date such as 2001-03-15. {_select_hint(name)}")
        dates.append(date)
    calendar = Calendar.named(calendar_name, dates[0])
    times = np.array([calendar.seconds(date) for date in dates]) + fractions * DAY
    return Timeline(name, times, times[0], times[-1], calendar)


def _with_dashes(label: str) -> str:
    """Rewrite a date such as 2001/03/15 06:00 or 20010315T0600 in the usual form of ISO 8601."""
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)?(\d\d)?(\d\d)?Z?", label):
        return "{}-{}-{} {}:{}:{}".format(*found.groups("00"))
    return re.sub(r"^(\d{4})/(\d\d?)/", r"\1-\2-", label)


def _from_numbers(name: str, coordinate: FileVariable, unit: str) -> tuple[Timeline, _Seconds]:
    """Return the timeline of a coordinate that counts in `unit`, and the function that converts to seconds."""
    values, attributes = _finite(name, coordinate.read((slice(None),))), coordinate.attributes
    calendar_name, warnings = str(attributes.get("calendar") or attributes.get("calendar_type", "")), []
    if unit.startswith("day as %Y%m%d"):  # CDO's absolute time
        labels = [f"{day // 10000}-{day // 100 % 100}-{day % 100}" for day in map(int, values)]
        return _from_labels(name, labels, calendar_name, values % 1), lambda days: days * np.nan
    if not unit and re.fullmatch(r"(second|minute|hour|day)s?", name.lower()):
        unit = name.lower()
    elif not unit and re.fullmatch(r"t|\w*time\w*", name.lower()):
        message = f"its {name} has no unit, and is taken for seconds; to be sure, add time_units"
        unit, warnings = "s", [file_warning("assumed-time-unit", message)]
    elif not unit:
        raise ValueError(f"its {name} has no unit; add time_units, such as days since 2001-01-01. {_select_hint(name)}")
    seconds, calendar = _to_seconds(name, unit, calendar_name)
    times = seconds(values)
    cycle = _declared_cycle(coordinate, seconds)
    return Timeline(name, times, times[0], times[-1], calendar, cycle, tuple(warnings)), seconds


def _times_of(other: FileVariable, timeline: Timeline) -> Array:
    """Return the dates or durations in another variable, in the timeline's seconds; NaN if it holds neither."""
    with contextlib.suppress(ValueError):
        if other.is_numeric:
            to_seconds, calendar = _to_seconds(other.name, _unit(other), getattr(timeline.calendar, "name", ""))
            times = to_seconds(other.read((slice(None),) * len(other.shape)))
        else:
            dated = _from_dates(other.name, other)
            times, calendar = dated.times, dated.calendar
        return np.asarray(times + (timeline.calendar.seconds(calendar.epoch) if timeline.calendar and calendar else 0))
    return np.full(other.shape if other.is_numeric else other.shape[:1], np.nan)


def _at_exact_times(
    timeline: Timeline, coordinate: FileVariable, seconds: _Seconds, along: list[FileVariable]
) -> Timeline:
    """Replace times in single precision by exact ones that stand beside them; or warn if their rounding matters."""
    if coordinate.dtype.kind != "f" or coordinate.dtype.itemsize > 4:
        return timeline
    largest = np.abs(coordinate.read((slice(None),))).max()
    rounding = float(np.ptp(seconds(largest + np.array([0, np.spacing(np.float32(largest))], dtype=float))))
    exact = {v.name: _times_of(v, timeline) for v in along if v is not coordinate}
    for other in (v for v in along if v.name == "Itime2" and "Itime" in exact):  # days, and milliseconds of the day
        exact["Itime and Itime2"] = exact["Itime"] + other.read((slice(None),)) / 1000
    for name, times in exact.items():
        if 1e-3 < np.abs(times - timeline.times).max() <= rounding and (np.diff(times) > 0).all():
            return _moved(timeline, times).noting(f"times are from {name}, as {coordinate.name} is in single precision")
    steps = np.diff(timeline.times)
    uneven = np.abs(steps - (usual := np.median(steps)))
    if rounding < _ROUNDING_ALLOWED * usual or not ((uneven > rounding / 4) & (uneven < 2 * rounding)).any():
        return timeline
    message = (
        f"its {coordinate.name} is in single precision (float32), which rounds it to steps of "
        f"{duration_text(rounding)}; write the times again from their source, in double precision"
    )
    if not steps.all():
        raise ValueError(f"{message}, as some are now repeated")
    return timeline.warning("rounded-times", message)


def _at_valid_times(
    timeline: Timeline, coordinate: FileVariable, variables: Mapping[str, FileVariable], field: FileField
) -> Timeline:
    """Date forecasts by when they hold, if the coordinate gives only when each began, or only its lead."""
    with_role = {role: v for v in variables.values() if (role := _forecast_role(v)) and v.is_numeric}
    own = _forecast_role(coordinate)
    if own == "forecast_period" and not timeline.calendar and (began := with_role.get("forecast_reference_time")):
        if began.shape not in ((), (1,)) or not _SINCE.search(_unit(began)):
            return timeline
        start, _ = _from_numbers(began.name, _as_one_record(began), _unit(began))
        timeline = dataclasses.replace(_moved(timeline, timeline.times + start.begin), calendar=start.calendar)
        return timeline.noting(f"times are {began.name} plus {coordinate.name}")
    is_reference = own == "forecast_reference_time"
    other = with_role.get("time") if is_reference else None if own else variables.get("valid_time")
    if not timeline.calendar or not (other := other or (with_role.get("forecast_period") if is_reference else None)):
        return timeline
    select = tuple(pair for pair in field.select or () if pair[0].lower() in map(str.lower, other.dimensions))
    times = _times_of(other, timeline)
    for axis, records in selected_records(other, dict(variables), select).items():
        times = times.take(records, axis).mean(axis, keepdims=True)
    is_lead = _forecast_role(other) == "forecast_period"
    is_along = (timeline.name in other.dimensions and times.size == timeline.times.size) or (
        is_lead and times.size == 1
    )
    if not is_along or not np.isfinite(times).all():
        message = f"its {other.name} does not give each record one time, so they are dated by {coordinate.name}"
        return timeline.warning("unused-valid-time", f"{message}; to move them, add time_units with another date")
    times = times.ravel() + (timeline.times if is_lead else 0)
    note = f"times are {coordinate.name} plus {other.name}" if is_lead else f"times are from {other.name}"
    return timeline if np.allclose(times, timeline.times, 0, 1e-3) else _moved(timeline, times).noting(note)


def _as_one_record(scalar: FileVariable) -> FileVariable:
    return dataclasses.replace(scalar, stored=lambda _: np.ravel(scalar.stored((0,) * len(scalar.shape))))


def _forecast_role(variable: FileVariable) -> str:
    """Return the CF standard name of one of a forecast's three times, or an empty text for any other variable."""
    role = str(variable.attributes.get("standard_name") or _FORECAST_ROLES.get(variable.name.lower(), ""))
    return role if role in _FORECAST_ROLES.values() else ""


def _moved(timeline: Timeline, times: Array) -> Timeline:
    return dataclasses.replace(timeline, times=times, begin=times[0], end=times[-1])


def _edges(
    timeline: Timeline, coordinate: FileVariable, seconds: _Seconds, variables: Mapping[str, FileVariable]
) -> Array | None:
    """Return the two time bounds of each record, if the file has them. They may have a unit of their own."""
    bounds = variables.get(str(coordinate.attributes.get("climatology") or coordinate.attributes.get("bounds")))
    if not bounds or not bounds.is_numeric or bounds.shape != (timeline.times.size, 2):
        return None
    if _SINCE.search(_unit(bounds)) and _unit(bounds) != _unit(coordinate):
        return np.sort(_times_of(bounds, timeline), axis=1)
    edges = bounds.read((slice(None), slice(None)))
    return np.sort(seconds(edges), axis=1) if np.isfinite(edges).all() else edges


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
