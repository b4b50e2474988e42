"""The times of a variable's records, from all that its file says of them; or else from the spec's cycle."""

from collections.abc import Mapping

import numpy as np

from gyresweep_service.inputs.cf.labels import labels_of
from gyresweep_service.inputs.cf.second_times import at_exact_times, at_valid_times
from gyresweep_service.inputs.cf.selection import MAX_RECORDS
from gyresweep_service.inputs.cf.time_intervals import as_climatology, place_means, with_bounds
from gyresweep_service.inputs.cf.time_values import SINCE, ToSeconds, from_dates, from_numbers, select_hint, times_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.time_series.calendars import DAY, YEAR, Calendar
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.inputs.time_series.zones import in_utc
from gyresweep_service.spec.values.dates import Date, zone_in_date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_PARTS_OF_YEAR = {"month": (12,), "months": (12,), "dayofyear": (360, 365, 366)}
_CALENDAR_OF_DAYS = {360: "360_day", 365: "noleap", 366: "all_leap"}


def timeline_of(
    name: str, size: int, variable: FileVariable, variables: Mapping[str, FileVariable], field: FileField
) -> Timeline:
    """Return the times in UTC of the records of `variable` along the dimension `name`. Raises ValueError."""
    if size > MAX_RECORDS:
        raise ValueError(f"its {name} has {size:,} records, and the limit is {MAX_RECORDS:,}; cut out the period")
    along = [v for v in variables.values() if v.dimensions[:1] == (name,) and (len(v.shape) == 1 or not v.is_numeric)]
    timed = [v for v in along if v.name == name or v.name.lower() in ("time", "times") or SINCE.search(v.units)]
    coordinate = min(timed, key=lambda v: (not SINCE.search(v.units) and v.is_numeric, v.name != name), default=None)
    unit = field.time_units or (coordinate.units if coordinate else "")
    is_part_of_year = size in _PARTS_OF_YEAR.get(name.lower(), ()) and not field.time_units and not SINCE.search(unit)
    zone_in_dates = zone_in_date(SINCE.split(unit)[-1])
    if coordinate and not coordinate.is_numeric:
        timeline, zone_in_dates = from_dates(name, coordinate), zone_in_date(labels_of(coordinate)[0])
        timeline = timeline if field.time_units else place_means(timeline, variable, "", timeline.times)
    elif is_part_of_year or not (coordinate or unit):
        timeline = _spread_over_cycle(name, size, coordinate, field.cycle, is_part_of_year)
    else:
        counted = coordinate or FileVariable.of_array(name, np.arange(size), (name,))
        timeline, seconds = from_numbers(name, counted, unit)
        as_counted = timeline.times
        if not field.time_units:
            timeline = at_valid_times(at_exact_times(timeline, counted, seconds, along), counted, variables, field)
        edges = _edges(timeline, counted, seconds, variables)
        if "climatology" in counted.attributes and timeline.calendar:
            timeline = as_climatology(timeline, timeline.calendar, edges)
        elif edges is not None:
            timeline = with_bounds(timeline, edges, variable)
        elif not field.time_units:
            timeline = place_means(timeline, variable, SINCE.split(unit)[0], as_counted)
    if field.time_units:
        timeline = timeline.noting(f"its times are counted in {field.time_units}, as time_units says")
    stated = {**variable.file_attributes, **variable.attributes, **(coordinate.attributes if coordinate else {})}
    timeline = in_utc(timeline, zone_in_dates, stated, field.time_zone)
    timeline.require_order()
    return timeline


def _spread_over_cycle(
    name: str, size: int, coordinate: FileVariable | None, cycle: float | None, is_part_of_year: bool
) -> Timeline:
    """Spread records that have no times over a cycle: months and days at their middles, others evenly from 0."""
    if cycle is None:
        remedy = "cycle: 1 y" if is_part_of_year else "time_units with the time between records, or a cycle to fill"
        raise ValueError(f"its {name} does not say when each record is; add {remedy}. {select_hint(name)}")
    if coordinate and not (np.diff(coordinate.read()) == 1).all():
        raise ValueError(f"its {name} does not count up in ones; sort the records, or add time_units")
    days = size if cycle == YEAR and size > 12 else int(cycle / DAY)
    if not is_part_of_year or days not in _CALENDAR_OF_DAYS or size not in (12, days):
        offset = 0.5 if is_part_of_year else 0.0
        return Timeline(name, (np.arange(size) + offset) * cycle / size, 0.0, cycle)
    calendar = Calendar(_CALENDAR_OF_DAYS[days], Date(1, 1))
    middles = np.arange(size) + 0.5
    return Timeline(name, calendar.after_months(middles) if size == 12 else middles * DAY, 0.0, days * DAY, calendar)


def _edges(
    timeline: Timeline, coordinate: FileVariable, seconds: ToSeconds, variables: Mapping[str, FileVariable]
) -> Array | None:
    """Return the two time bounds of each record, if the file has them. They may have a unit of their own."""
    bounds = variables.get(str(coordinate.attributes.get("climatology") or coordinate.attributes.get("bounds")))
    if not bounds or not bounds.is_numeric or bounds.shape != (timeline.times.size, 2):
        return None
    if SINCE.search(bounds.units) and bounds.units != coordinate.units:
        return np.sort(times_of(bounds, timeline), axis=1)
    edges = bounds.read()
    return np.sort(seconds(edges), axis=1) if np.isfinite(edges).all() else edges
