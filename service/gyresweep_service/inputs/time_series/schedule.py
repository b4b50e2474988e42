"""Which records of a file a run needs, and at which of the run's times each stands."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.time_series.calendars import DAY, YEAR
from gyresweep_service.inputs.time_series.timeline import Timeline, span_text
from gyresweep_service.spec.values.dates import read_date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.basin.description import Array

Numbers = NDArray[np.intp]

_MAX_TURNS = 4_000_000
_LEAP_DAY = 1.01  # a file of one year may be this much longer than its cycle
_GAP = 1.9  # times the usual spacing


@dataclass(frozen=True)
class Schedule:
    """`zero` is the file's time at which the run starts. `closing` is a last record that the first one replaces."""

    times: Array
    numbers: Numbers
    zero: float
    warnings: tuple[Problem, ...]
    closing: int | None = None


def schedule_of(timeline: Timeline, field: FileField, duration: float) -> Schedule:
    """Raises ValueError."""
    cycle, warnings, closing = _cycle(timeline, field), list(timeline.warnings), None
    is_whole_cycle = bool(cycle and timeline.times[-1] - timeline.times[0] <= _LEAP_DAY * cycle)
    zero = _zero(timeline, field.start, cycle if is_whole_cycle else None)
    if cycle is None:
        _require_cover(timeline, zero, duration)
        times, numbers = timeline.times - zero, np.arange(timeline.times.size)
    else:
        numbers = _one_cycle(timeline, timeline.times[0] if is_whole_cycle else zero, cycle, is_whole_cycle)
        if abs(timeline.times[-1] - timeline.times[0] - cycle) <= timeline.slack:
            closing = timeline.times.size - 1
        times, numbers = _repeated(timeline.times[numbers] - zero, numbers, cycle, duration)
    if cycle and field.cycle is None:
        message = f"it says that it repeats, so it does, every {span_text(cycle)}; to choose, add cycle"
        warnings.append(file_warning("cycle-from-file", message))
    first = max(0, int(np.searchsorted(times, timeline.slack, "right")) - 1)
    window = slice(first, max(first, int(np.searchsorted(times, duration - timeline.slack))) + 1)
    times, numbers = times[window], numbers[window]
    wraps = bool((np.diff(numbers) < 0).any())
    return Schedule(times, numbers, zero, (*warnings, *_gaps(timeline, times, numbers)), closing if wraps else None)


def _cycle(timeline: Timeline, field: FileField) -> float | None:
    """Whole years are those of the file's calendar."""
    if field.cycle and timeline.calendar and field.cycle % YEAR == 0:
        return field.cycle / YEAR * timeline.calendar.year
    return field.cycle or timeline.cycle


def _zero(timeline: Timeline, start: str | float | None, cycle: float | None) -> float:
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
    try:
        zero = calendar.seconds(date)
    except ValueError as error:
        raise ValueError(f"start: {error}; give a date that it has") from None
    years = round((cycle or 0) / calendar.year)
    if not cycle or not years or abs(cycle - years * calendar.year) > years * DAY:
        return zero
    # Counted in seconds, leap days would add up to another season over the centuries from a climatology's own year.
    first = calendar.date(timeline.begin).year
    return calendar.in_year(first + (date.year - first) % years, date)


def _require_cover(timeline: Timeline, zero: float, duration: float) -> None:
    extent = f"it runs from {timeline.label(timeline.begin)} to {timeline.label(timeline.end)}"
    extent += "".join(f" ({warning})" for warning in timeline.warnings)
    if not timeline.begin - timeline.slack <= zero < timeline.end:
        remedy = "give a start within that, or add cycle to repeat it"
        raise ValueError(f"start is {timeline.label(zero)}, but {extent}; {remedy}")
    if zero + duration > timeline.end + timeline.slack:
        raise ValueError(
            f"{extent}, so it ends {span_text(timeline.end - zero)} into a run of {span_text(duration)}; "
            f"shorten time.duration, {'give an earlier start, ' * bool(zero > timeline.begin)}or add cycle to repeat it"
        )


def _one_cycle(timeline: Timeline, first: float, cycle: float, is_whole: bool) -> Numbers:
    """Of a longer file, the part from `start` on is repeated."""
    times, slack = timeline.times, timeline.slack
    reach = times[-1] + _LEAP_DAY * np.diff(times).max()
    if not is_whole and (first < timeline.begin - np.diff(times).max() or first + cycle > reach):
        raise ValueError(
            f"it is longer than its cycle, so the {span_text(cycle)} from {timeline.label(first)} are repeated, but it "
            f"runs from {timeline.label(timeline.begin)} to {timeline.label(timeline.end)}; give another start or cycle"
        )
    numbers = np.flatnonzero((times >= first - slack) & (times < first + cycle - slack))
    if numbers.size < 2:
        raise ValueError(f"a cycle of {span_text(cycle)} holds fewer than two of its records; give a longer cycle")
    return numbers


def _repeated(times: Array, numbers: Numbers, cycle: float, duration: float) -> tuple[Array, Numbers]:
    first, last = math.floor(-times[0] / cycle), math.ceil((duration - times[0]) / cycle)
    if (count := (last - first + 1) * times.size) > _MAX_TURNS:
        raise ValueError(
            f"the run would pass {count:.3g} records, and the limit is {_MAX_TURNS:,}; give a longer cycle, "
            "fewer records or a shorter time.duration"
        )
    turns = np.arange(first, last + 1)
    return (times + cycle * turns[:, np.newaxis]).ravel(), np.tile(numbers, turns.size)


def _gaps(timeline: Timeline, times: Array, numbers: Numbers) -> list[Problem]:
    """Only records that are evenly spaced for the most part can be seen to lack some."""
    spacings, steps = np.diff(timeline.times), np.diff(times)
    usual = float(np.sort(spacings)[(spacings.size - 1) // 2])
    is_even = 2 * np.count_nonzero(np.abs(spacings / usual - 1) < 0.15) > spacings.size
    if not is_even or not steps.size or steps.max() < _GAP * usual:
        return []
    n = int(np.argmax(steps))
    before, after = (timeline.label(timeline.times[number]) for number in numbers[n : n + 2])
    remedy = "check cycle" if numbers[n + 1] < numbers[n] else "add the missing records if that is not meant"
    message = (
        f"it has a gap of {span_text(steps[n])} from {before} to {after}, though its records are mostly "
        f"{span_text(usual)} apart, and is linear across it; {remedy}"
    )
    return [file_warning("gap-in-records", message)]
