"""Which records of a file a run needs, and the model time of each."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.time_series.calendars import DAY, YEAR, Calendar
from gyresweep_service.inputs.time_series.timeline import Timeline, duration_text
from gyresweep_service.spec.values.dates import Date, read_date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

Numbers = NDArray[np.intp]

_MAX_REPEATED_RECORDS = 4_000_000
_LEAP_DAY_ALLOWANCE = 1.01  # a file of one year may be this many times as long as its cycle
_GAP_RATIO = 1.9  # a step of this many times the usual spacing is a gap


@dataclass(frozen=True)
class RecordSchedule:
    """The records that a run needs, in order: their `numbers` in the file, and their `times` in the run.

    `start` is the file's time at which the run starts. `dropped_record` is a last record that lies one cycle after the
    first, which replaces it.
    """

    times: Array
    numbers: Numbers
    start: float
    warnings: tuple[Problem, ...]
    dropped_record: int | None = None


def schedule_of(timeline: Timeline, field: FileField, duration: float) -> RecordSchedule:
    """Return the records for a run of this duration, by the field's `start` and `cycle`. Raises ValueError."""
    cycle, dropped_record = _cycle(timeline, field), None
    is_whole_cycle = bool(cycle and timeline.times[-1] - timeline.times[0] <= _LEAP_DAY_ALLOWANCE * cycle)
    key = "time.start" if field.start is None and field.run_start else "start"
    if field.start is None and field.run_start:
        timeline, start_time = _at_run_start(timeline, field.run_start, cycle if is_whole_cycle else None)
    else:
        start_time = _start_time(timeline, field.start, cycle if is_whole_cycle else None)
    warnings = list(timeline.warnings)
    if cycle is None:
        _require_cover(timeline, start_time, duration, key)
        times, numbers = timeline.times - start_time, np.arange(timeline.times.size)
    else:
        numbers = _one_cycle(timeline, timeline.times[0] if is_whole_cycle else start_time, cycle, is_whole_cycle)
        if abs(timeline.times[-1] - timeline.times[0] - cycle) <= timeline.tolerance:
            dropped_record = timeline.times.size - 1
        times, numbers = _repeated(timeline.times[numbers] - start_time, numbers, cycle, duration)
    if cycle and field.cycle is None:
        message = f"it says that it repeats, so it does, every {duration_text(cycle)}; to choose, add cycle"
        warnings.append(file_warning("cycle-from-file", message))
    first = max(0, int(np.searchsorted(times, timeline.tolerance, "right")) - 1)
    window = slice(first, max(first, int(np.searchsorted(times, duration - timeline.tolerance))) + 1)
    times, numbers = times[window], numbers[window]
    warnings += _gap_warnings(timeline, times, numbers)
    wraps = (np.diff(numbers) < 0).any()
    return RecordSchedule(times, numbers, start_time, tuple(warnings), dropped_record if wraps else None)


def _cycle(timeline: Timeline, field: FileField) -> float | None:
    """Return the period in seconds after which the field repeats, or None. Whole years are the calendar's years."""
    if field.cycle and timeline.calendar and field.cycle % YEAR == 0:
        return field.cycle / YEAR * timeline.calendar.year
    return field.cycle or timeline.cycle


def _at_run_start(timeline: Timeline, run_start: str, cycle: float | None) -> tuple[Timeline, float]:
    """Return the timeline with any warning, and its time at `time.start`. `cycle` is given if it holds just one."""
    if calendar := timeline.calendar:
        if not calendar.is_real and not cycle:
            message = (
                f"its calendar is {calendar.name}, so it is read from its own {run_start}, and its dates may drift "
                "from those of the run; to choose, add start"
            )
            timeline = timeline.warning("other-calendar", message)
        return timeline, _start_time(timeline, run_start, cycle, "time.start")
    if not cycle or not 360 * DAY <= cycle <= 366 * DAY:
        return timeline, timeline.begin
    date = read_date(run_start)
    assert date
    year = Calendar("standard", Date(date.year, 1))
    message = "it repeats yearly and has no dates, so its time 0 is taken for 1 January; to choose, add start"
    length = year.seconds(Date(date.year + 1, 1))
    return timeline.warning("assumed-new-year", message), cycle * year.seconds(date) / length


def _start_time(timeline: Timeline, start: str | float | None, cycle: float | None, key: str = "start") -> float:
    """Return the file's time at which the run starts. `cycle` is given if the file holds just one cycle."""
    calendar, example = timeline.calendar, timeline.label(timeline.begin)
    if start is None:
        return timeline.begin
    if not isinstance(start, str):
        if calendar:
            raise ValueError(f"start: its {timeline.name} has dates, so give one, year first, such as {example}")
        return start
    if calendar is None:
        remedy = f"give one of its times, such as {example}, or add time_units, such as days since 2001-01-01"
        raise ValueError(f"start: its {timeline.name} has no dates, so {remedy}")
    date = read_date(start)
    assert date
    years = round((cycle or 0) / calendar.year)
    is_seasonal = cycle and years and abs(cycle - years * calendar.year) <= years * DAY
    if key == "start" or not is_seasonal:
        try:
            start_time = calendar.seconds(date)
        except ValueError as error:
            remedy = "give a date that it has" if key == "start" else "give the file a start of its own"
            raise ValueError(f"{key}: {error}; {remedy}") from None
        if not is_seasonal:
            return start_time
    # Go by month and day: in seconds, the leap days since a climatology's own year could add up to another season.
    first = calendar.date(timeline.begin).year
    return calendar.in_year(first + (date.year - first) % years, date)


def _require_cover(timeline: Timeline, start_time: float, duration: float, key: str) -> None:
    """Check that the file's times cover the whole run. `key` is the one that gave the start."""
    extent = f"it runs from {timeline.label(timeline.begin)} to {timeline.label(timeline.end)}"
    extent += "".join(f" ({warning})" for warning in timeline.warnings)
    if not timeline.begin - timeline.tolerance <= start_time < timeline.end:
        remedy = f"give a {key} within that, or add cycle to repeat it"
        raise ValueError(f"{key} is {timeline.label(start_time)}, but {extent}; {remedy}")
    if start_time + duration > timeline.end + timeline.tolerance:
        earlier = f"give an earlier {key}, " if start_time > timeline.begin else ""
        raise ValueError(
            f"{extent}, so it ends {duration_text(timeline.end - start_time)} into a run of {duration_text(duration)}; "
            f"shorten time.duration, {earlier}or add cycle to repeat it"
        )


def _one_cycle(timeline: Timeline, first: float, cycle: float, is_whole: bool) -> Numbers:
    """Return the numbers of the records in the cycle that begins at `first`. `is_whole` means the whole file."""
    times, tolerance = timeline.times, timeline.tolerance
    reach = times[-1] + _LEAP_DAY_ALLOWANCE * np.diff(times).max()
    if not is_whole and (first < timeline.begin - np.diff(times).max() or first + cycle > reach):
        raise ValueError(
            f"it is longer than its cycle, so the {duration_text(cycle)} from {timeline.label(first)} are repeated, "
            f"but it runs from {timeline.label(timeline.begin)} to {timeline.label(timeline.end)}; "
            "give another start or cycle"
        )
    numbers = np.flatnonzero((times >= first - tolerance) & (times < first + cycle - tolerance))
    if numbers.size < 2:
        raise ValueError(f"a cycle of {duration_text(cycle)} holds fewer than two of its records; give a longer cycle")
    return numbers


def _repeated(times: Array, numbers: Numbers, cycle: float, duration: float) -> tuple[Array, Numbers]:
    """Repeat the times and numbers of one cycle's records until they cover the run."""
    first, last = math.floor(-times[0] / cycle), math.ceil((duration - times[0]) / cycle)
    if (count := (last - first + 1) * times.size) > _MAX_REPEATED_RECORDS:
        raise ValueError(
            f"the run would pass {count:.3g} records, and the limit is {_MAX_REPEATED_RECORDS:,}; give a longer cycle, "
            "fewer records or a shorter time.duration"
        )
    cycles = np.arange(first, last + 1)
    return (times + cycle * cycles[:, np.newaxis]).ravel(), np.tile(numbers, cycles.size)


def _gap_warnings(timeline: Timeline, times: Array, numbers: Numbers) -> list[Problem]:
    """Return a warning if the run crosses a gap. A gap can be seen only among records that are mostly evenly spaced."""
    spacings, steps = np.diff(timeline.times), np.diff(times)
    usual = float(np.sort(spacings)[(spacings.size - 1) // 2])
    is_even = 2 * np.count_nonzero(np.abs(spacings / usual - 1) < 0.15) > spacings.size
    if not is_even or not steps.size or steps.max() < _GAP_RATIO * usual:
        return []
    n = int(np.argmax(steps))
    before, after = (timeline.label(timeline.times[number]) for number in numbers[n : n + 2])
    remedy = "check cycle" if numbers[n + 1] < numbers[n] else "add the missing records if that is not meant"
    message = (
        f"it has a gap of {duration_text(steps[n])} from {before} to {after}, though its records are mostly "
        f"{duration_text(usual)} apart, and is linear across it; {remedy}"
    )
    return [file_warning("gap-in-records", message)]
