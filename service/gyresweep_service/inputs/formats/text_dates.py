"""Reading the dates in the cells of a table, in the usual ways of writing them."""

import functools
import re
from collections.abc import Sequence

from gyresweep_service.errors import shorten
from gyresweep_service.spec.values.dates import read_date

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
DAY = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH},?[-/ ]?\d{{1,4}}"
    rf"|{_MONTH}[-/ ]\d\d?(?:st|nd|rd|th)?,?[-/ ]\d{{4}}"
)
CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?"
COMPACT_DAY = r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[012])(?:0[1-9]|[12]\d|3[01])"
_WEEKDAY = r"'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_START = re.compile(rf"(?i){_WEEKDAY}(?:{DAY})(?!\d)")
_DATE = re.compile(
    rf"(?i){_WEEKDAY}({DAY}|{COMPACT_DAY})(?:[T _,:]*({CLOCK}|\d\d?(?: ?[AP]M)?|\d{{4}}|\d{{6}}))?"
    r" *\(?((?:[-+]\d|[a-z])[\w:+/-]*)?\)?"
)
_YEAR_FIRST = "write dates year first, as in 2001-03-15 06:00"


def is_date(cell: str) -> bool:
    """Return whether a cell starts with a date that cannot be taken for a number."""
    return bool(_START.match(cell))


def read_dates(cells: Sequence[str], lines: Sequence[int]) -> tuple[list[str], list[str]]:
    """Return the dates, year first, and the zone that each names, if any. Raises ValueError.

    The order of day and month must show in the dates themselves.
    """
    parts = [found.groups("") if (found := _DATE.fullmatch(cell)) else ("", "", "") for cell in cells]
    numbers = {day: re.findall(r"\d+", day) for day, _, _ in dict.fromkeys(parts) if day}
    year_last = {day: found for day, found in numbers.items() if len(found) == 3 and len(found[2]) == 4}
    is_day_first = any(int(found[0]) > 12 or "." in day for day, found in year_last.items())
    if year_last and is_day_first == any(int(found[1]) > 12 for found in year_last.values()):
        raise ValueError(
            f"it has {shorten(next(iter(year_last)))}, in which day and month cannot be told apart; {_YEAR_FIRST}"
        )
    days = {day: _year_first(day, found, is_day_first) for day, found in numbers.items()}
    clock_of = functools.cache(_clock)
    for line, cell, (day, clock, _) in zip(lines, cells, parts, strict=True):
        if not days.get(day) or not clock_of(clock):
            raise ValueError(f"line {line} has {shorten(cell)} for its time; {_YEAR_FIRST}")
    return [f"{days[day]} {clock_of(clock)}" for day, clock, _ in parts], [zone for _, _, zone in parts]


def _year_first(text: str, numbers: list[str], is_day_first: bool) -> str:
    """Return a day as year-month-day, or an empty text if it is no day or its year does not have four digits."""
    if named := re.search(_MONTH, text.lower()):
        numbers, is_day_first = [numbers[0], str(_MONTHS.index(named[0][:3]) + 1), numbers[1]], True
    elif len(numbers) == 1:
        numbers = [text[:4], text[4:6], text[6:]]
    if len(numbers[0]) != 4:
        numbers = numbers[::-1] if is_day_first else [numbers[2], *numbers[:2]]
    day = "-".join(number.zfill(2) for number in numbers)
    return day if len(numbers[0]) == 4 and read_date(day) else ""


def _clock(text: str) -> str:
    """Return a time of day on the 24-hour clock, or an empty text if it is none."""
    digits = text.upper().rstrip(" APM") or "0"
    hour, *rest = re.findall(r"\d\d?", digits) if digits.isdigit() else digits.split(":")
    if text.upper().endswith("M"):
        hour = str(int(hour) % 12 + 12 * text.upper().endswith("PM"))
    clock = ":".join([hour.zfill(2), *(rest or ["00"])])
    return clock if read_date(f"2001-01-01 {clock}") else ""
