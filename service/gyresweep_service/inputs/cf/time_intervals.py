"""Placing records that stand for an interval of time: those with bounds, climatologies, and means with no bounds."""

import dataclasses
import re

import numpy as np

from gyresweep_service.inputs.cf.bounds import centred
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.time_series.calendars import DAY, Calendar
from gyresweep_service.inputs.time_series.timeline import Timeline, duration_text
from gyresweep_service.spec.values.dates import Date
from gyresweep_solver.arrays import Array

_HOUR = 3600.0


def with_bounds(timeline: Timeline, bounds: Array, variable: FileVariable | None = None) -> Timeline:
    """Apply time bounds (CF 7.1). A mean that is dated at an end of its interval moves to the middle."""
    (low, high), times = bounds.T, timeline.times
    if not np.abs(np.clip(times, low, high) - times).max() <= (high - low).max():
        message = f"the bounds of its {timeline.name} do not fit it, and are not used"
        return timeline.warning("unused-time-bounds", message)
    if variable is None or _method(timeline, variable) != "point":
        times = centred(times, bounds.T)
    if (times != timeline.times).any():
        message = "its records are dated at an end of their time bounds, and are moved to the middle"
        timeline = timeline.warning("times-centred-in-bounds", message)
    shared = bool((np.diff(low) == 0).any())
    timeline = dataclasses.replace(timeline, times=times, begin=low[0], end=high[-1], bounds_share_start=shared)
    return timeline.noting(f"its time bounds reach from {timeline.label(low[0])} to {timeline.label(high[-1])}")


def as_climatology(timeline: Timeline, calendar: Calendar, bounds: Array | None) -> Timeline:
    """Make a climatology (CF 7.4) repeat daily from midnight, or yearly from New Year, unless it spans over a year.

    Its bounds run from the start of a record's first interval to the end of its last, many years or days later.
    """
    span = timeline.end - timeline.begin
    if span > calendar.year:
        return timeline.noting("it is a climatology of more than one year, and repeats only if cycle is given")
    if bounds is not None and np.isfinite(bounds).all():
        own = [_own_interval(calendar, span < DAY, *row) for row in np.column_stack([timeline.times, bounds])]
        moved = with_bounds(timeline, np.array(own))
        if (np.diff(moved.times) > 0).all() and (moved.times != timeline.times).any():
            timeline = moved
    first = calendar.date(timeline.times[0])
    begin = calendar.seconds(first._replace(seconds=0.0) if span < DAY else Date(first.year, 1))
    timeline = dataclasses.replace(timeline, begin=begin, cycle=DAY if span < DAY else calendar.year)
    return timeline.noting(f"it is a climatology of one {'day' if span < DAY else 'year'}")


def _own_interval(calendar: Calendar, is_daily: bool, time: float, low: float, high: float) -> tuple[float, float]:
    """Return the interval of a climatology's record in the day or the year in which the record is dated."""
    if is_daily:
        begin = time - (time - low) % DAY
        return begin, begin + ((high - low) % DAY or DAY)
    year, first, last = calendar.date(time).year, calendar.date(low), calendar.date(high)
    year -= calendar.in_year(year, first) > time
    return calendar.in_year(year, first), calendar.in_year(year + (last[1:] <= first[1:]), last)


def place_means(timeline: Timeline, variable: FileVariable, step_unit: str, as_counted: Array) -> Timeline:
    """Place means and sums that have no bounds, or warn if their intervals are in doubt.

    GRIB dates them at the end of the interval. That is known only for hourly records, as others may have been thinned.
    `as_counted` are the times that the coordinate itself gives, in steps of `step_unit`, if it holds numbers.
    """
    step_type, calendar = str(variable.attributes.get("GRIB_stepType", "")), timeline.calendar
    step, is_at_end = float(np.median(np.diff(timeline.times))), step_type in ("avg", "accum")
    if is_at_end and 0 < step <= _HOUR:
        note = f"each record is for the {duration_text(step)} before its date (GRIB_stepType), and moves to the middle"
        return dataclasses.replace(timeline, times=timeline.times - step / 2).noting(note)
    is_mean = step_type.startswith(("avg", "accum")) or _method(timeline, variable) in ("mean", "sum")
    if not is_mean or not calendar or step <= 0:
        return timeline
    dates = [calendar.date(time) for time in timeline.times[:12]]
    is_at_edge = all(not 1 < date.day < 28 if step > 27 * DAY else date.seconds % step == 0 for date in dates)
    if not is_at_end and not is_at_edge:
        return timeline.noting("its means have no time bounds, and each is taken to be dated at its middle")
    shifts = {f"the {duration_text(step)} before its date": -step / 2}
    shifts |= {"the hour before, as in ERA5": -_HOUR / 2} if is_at_end and step <= DAY else {"those after": step / 2}
    lead, remedy = timeline.times - as_counted, "Give it time bounds"
    if re.match(r"[sdh]|min", step_unit.lower()) and " " not in step_unit and np.ptp(lead) < 1:
        shifts["an interval about its date"] = 0
        remedy = "; ".join(
            f"for {interval}, add time_units: {step_unit} since {calendar.label(lead[0] + shift)}"
            for interval, shift in shifts.items()
        )
    said = f"GRIB_stepType {step_type}" if step_type else "cell_methods"
    message = f"each record is a mean or a sum ({said}) with no time bounds, and is taken for the value at its date"
    return timeline.warning("unknown-time-interval", f"{message}. {remedy[0].upper()}{remedy[1:]}")


def _method(timeline: Timeline, variable: FileVariable) -> str:
    """Return what the variable's `cell_methods` says of time, such as "mean" or "point"; or an empty text."""
    methods = str(variable.attributes.get("cell_methods", ""))
    found = re.search(rf"\b(?:time|{re.escape(timeline.name)}): *(?:\w+: *)*(\w+)", methods, re.IGNORECASE)
    return found[1].lower() if found else ""
