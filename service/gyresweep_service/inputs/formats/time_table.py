"""A text file with one time to a line, such as the record of a gauge or a current meter."""

import dataclasses
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.formats.point_list import named_axis
from gyresweep_service.inputs.formats.text_table import Line, decimal_mark, is_missing, is_value, read_lines, table
from gyresweep_service.inputs.source import FileAxis, choose_variable, stated_units
from gyresweep_service.spec.values.dates import read_date
from gyresweep_service.spec.values.file_fields import FileField

_TIME = re.compile(r"t|(date[ _/]?)?time([ _]?(stamp|utc|gmt))?|date|(second|minute|hour|day)s?|time_(s|min|h|d)")
_DATE_THEN_CLOCK = re.compile(r"(\d[-/.]\w{1,3}[-/.]\d+) +(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?([AP]M|UTC|GMT|Z)\b)?")
_DAY_AND_CLOCK = re.compile(r"(\d+)([-/.])(\d\d?)\2(\d+)(?:T(\d\d?)(.*?)([AP]M)?)?")
_HEADING_IN_COMMENT = re.compile(r"^[#%] *((?:t|time|date)\b[^\n:=]*\n)(?= *[-\d])", re.IGNORECASE | re.MULTILINE)
_LIKE_A_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d|(\d\d? [A-Za-z]+|[A-Za-z]+ \d\d?,?) \d{4}")
_MAX_TITLES = 100
_YEAR_FIRST = "write dates year first, as in 2001-03-15 06:00"


def read_time_table(text: str, field: FileField) -> dict[str, FileVariable] | None:
    """Return the time and the wanted column as variables. Raises ValueError.

    Returns None unless a heading names the time, and the rows are all at one place.
    """
    if not re.search(r"(?i)\bt\b|time|date|second|minute|hour|day", text[:20_000]):
        return None
    text = _HEADING_IN_COMMENT.sub(r"\1", text, count=1)
    lines, delimiter = read_lines(_DATE_THEN_CLOCK.sub(lambda found: f"{found[1]}T{found[2]}{found[3] or ''}", text))
    lines = [line for line in lines if any(line.cells)]
    first = next((n for n, line in enumerate(lines) if _is_row(line)), 0)
    heading = next((n for n in reversed(range(min(first, _MAX_TITLES))) if _times_in(lines[n])), None)
    if heading is None or first - heading > 2:
        return None
    if any(map(_is_number, lines[first - 1].cells)) and first - heading == 2:  # a row with a slip, and not one of units
        first -= 1
    named, rows = _columns(lines[heading:first]), lines[first:]
    timed = _times_in(lines[heading])
    if delimiter == " " and len(timed) == 2 and len(rows[0].cells) == len(named) - 1:  # the two were joined above
        del named[timed.pop()]
    placed = _places_in(named, field)
    if any(len({tuple(row.cells[n : n + 1]) for row in rows}) > 1 for n in placed):
        return None
    if len(rows[0].cells) < len(named) or any(rows[0].cells[len(named) :]):
        return None
    numeric = {
        axis.name: n
        for n, axis in enumerate(named)
        if axis.name and n not in (*timed, *placed) and any(_is_number(c) for row in rows for c in row.cells[n : n + 1])
    }
    name = choose_variable(field.variable, numeric, numeric)
    measured = [numeric[name], timed[0]] if _is_number(rows[0].cells[timed[0]]) else [numeric[name]]
    decimal = field.decimal or decimal_mark(
        [Line(row.number, [cell for n in measured for cell in row.cells[n : n + 1]]) for row in rows], delimiter
    )
    values, clock = table(rows, decimal, measured), named[timed[0]]
    times = values[:, 1] if len(measured) > 1 else np.array(_dates(rows, timed))
    unit = clock.units or re.sub(r"^(t$|time_?)", "", clock.name.lower())
    return {
        "time": _variable("time", times, {"units": unit} if len(measured) > 1 else {}),
        name: _variable(name, values[:, 0], dict(named[numeric[name]].attributes)),
    }


def _variable(name: str, values: NDArray[Any], attributes: dict[str, str]) -> FileVariable:
    return FileVariable(name, ("time",), values.shape, values.dtype, values.__getitem__, attributes)


def _is_number(cell: str) -> bool:
    return is_value(cell) and not is_missing(cell) and not _DAY_AND_CLOCK.fullmatch(cell)


def _is_row(line: Line) -> bool:
    """Return whether a line holds both a time and a value. A title may hold a number or a date, but not both."""
    told = [_is_number(cell) or bool(_LIKE_A_DATE.match(cell)) for cell in line.cells]
    blank = sum(map(is_missing, line.cells))
    return sum(told) > 1 or (sum(told) == 1 and 0 < blank == len(told) - 1)


def _times_in(line: Line) -> list[int]:
    """Return the column of the time; or those of the date and of the time of day."""
    names = [named_axis(cell).name.lower() for cell in line.cells]
    found = [n for n, name in enumerate(names) if _TIME.fullmatch(name)]
    if "date" in names and "time" in names:
        return [names.index("date"), names.index("time")]
    return sorted(found, key=lambda n: not re.search("time|date", names[n]))[:1]


def _places_in(named: list[FileAxis], field: FileField) -> list[int]:
    """Return the columns that say where a row is. If the spec asks for x or y, those are a vector's components."""
    placed = [n for n, axis in enumerate(named) if axis.role in ("x", "y")]
    is_asked = (field.variable or "").lower() in [named[n].name.lower() for n in placed if named[n].name]
    if is_asked or field.role == "uniform" or len({named[n].role for n in placed}) < 2:
        return [n for n in placed if named[n].is_named_as_angle]
    return placed


def _columns(titles: list[Line]) -> list[FileAxis]:
    """Return the columns of a row of names, which a row of units may follow."""
    named = [named_axis(cell) for cell in titles[0].cells]
    while named and not named[-1].name:
        named.pop()
    for n, unit in enumerate(titles[1].cells[: len(named)] if len(titles) > 1 else ()):
        if stated := stated_units({"units": unit.strip("()[]")}):
            named[n] = dataclasses.replace(named[n], attributes={"units": stated})
    return named


def _dates(rows: list[Line], columns: list[int]) -> list[str]:
    """Return the rows' dates, year first. The order of day and month must show in the dates themselves."""
    cells = ["T".join(row.cells[n].replace(" ", "") for n in columns) for row in rows]
    parts = [_DAY_AND_CLOCK.fullmatch(cell) for cell in cells]
    year_last = [found for found in parts if found and len(found[4]) == 4]
    is_day_first = any(int(found[1]) > 12 or found[2] == "." for found in year_last)
    if year_last and is_day_first == any(int(found[3]) > 12 for found in year_last):
        raise ValueError(
            f"it has {shorten(year_last[0][0])}, in which day and month cannot be told apart; {_YEAR_FIRST}"
        )
    dates = []
    for row, cell, found in zip(rows, cells, parts, strict=True):
        date = ""
        if found and 4 in (len(found[1]), len(found[4])):
            day = found.group(*((1, 3, 4) if len(found[1]) == 4 else (4, 3, 1) if is_day_first else (4, 1, 3)))
            hour = int(found[5] or 0) % 12 + (12 if found[7] == "PM" else 0) if found[7] else found[5] or 0
            date = f"{'-'.join(day)} {hour}{found[6] or ''}"
        if not read_date(date):
            raise ValueError(f"line {row.number} has {shorten(cell)} for its time; {_YEAR_FIRST}")
        dates.append(date)
    return dates
