"""Using a second time coordinate: exact times beside rounded ones, and the times at which forecasts hold."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from gyresweep_service.inputs.cf.selection import Selection
from gyresweep_service.inputs.cf.time_values import SINCE, ToSeconds, from_numbers, times_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.time_series.timeline import Timeline, duration_text
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_FORECAST_ROLES = {"valid_time": "time", "reftime": "forecast_reference_time", "step": "forecast_period"}
_ROUNDING_ALLOWED = 0.01  # of the time between records


def at_exact_times(
    timeline: Timeline, coordinate: FileVariable, seconds: ToSeconds, along: list[FileVariable]
) -> Timeline:
    """Replace times in single precision by exact ones that stand beside them; or warn if their rounding matters."""
    if coordinate.dtype.kind != "f" or coordinate.dtype.itemsize > 4:
        return timeline
    largest = np.abs(coordinate.read()).max()
    rounding = float(np.ptp(seconds(largest + np.array([0, np.spacing(np.float32(largest))], dtype=float))))
    exact = {v.name: times_of(v, timeline) for v in along if v is not coordinate}
    for other in (v for v in along if v.name == "Itime2" and "Itime" in exact):  # days, and milliseconds of the day
        exact["Itime and Itime2"] = exact["Itime"] + other.read() / 1000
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


def at_valid_times(
    timeline: Timeline, coordinate: FileVariable, variables: Mapping[str, FileVariable], field: FileField
) -> Timeline:
    """Date forecasts by when they hold, if the coordinate gives only when each began, or only its lead."""
    with_role = {role: v for v in variables.values() if (role := _forecast_role(v)) and v.is_numeric}
    own = _forecast_role(coordinate)
    if own == "forecast_period" and not timeline.calendar and (began := with_role.get("forecast_reference_time")):
        if began.shape not in ((), (1,)) or not SINCE.search(began.units):
            return timeline
        start, _ = from_numbers(began.name, began, began.units)
        timeline = dataclasses.replace(_moved(timeline, timeline.times + start.begin), calendar=start.calendar)
        return timeline.noting(f"times are {began.name} plus {coordinate.name}")
    is_reference = own == "forecast_reference_time"
    other = with_role.get("time") if is_reference else None if own else variables.get("valid_time")
    if not timeline.calendar or not (other := other or (with_role.get("forecast_period") if is_reference else None)):
        return timeline
    select = tuple(pair for pair in field.select or () if pair[0].lower() in map(str.lower, other.dimensions))
    times = times_of(other, timeline)
    for axis, records in Selection(other, variables, select).records.items():
        times = times.take(list(records), axis).mean(axis, keepdims=True)
    is_lead = _forecast_role(other) == "forecast_period"
    is_along = timeline.name in other.dimensions and times.size == timeline.times.size
    if not (is_along or (is_lead and times.size == 1)) or not np.isfinite(times).all():
        message = f"its {other.name} does not give each record one time, so they are dated by {coordinate.name}"
        return timeline.warning("unused-valid-time", f"{message}; to move them, add time_units with another date")
    times = times.ravel() + (timeline.times if is_lead else 0)
    note = f"times are {coordinate.name} plus {other.name}" if is_lead else f"times are from {other.name}"
    return timeline if np.allclose(times, timeline.times, 0, 1e-3) else _moved(timeline, times).noting(note)


def _forecast_role(variable: FileVariable) -> str:
    """Return the CF standard name of one of a forecast's three times, or an empty text for any other variable."""
    role = str(variable.attributes.get("standard_name") or _FORECAST_ROLES.get(variable.name.lower(), ""))
    return role if role in _FORECAST_ROLES.values() else ""


def _moved(timeline: Timeline, times: Array) -> Timeline:
    return dataclasses.replace(timeline, times=times, begin=times[0], end=times[-1])
