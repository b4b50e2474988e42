"""The times of a table's rows: which columns give them, in what unit, and in which time zone."""

import contextlib
import re

import numpy as np

from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.conventions.unit_names import fits
from gyresweep_service.inputs.formats.table_columns import numbers_in, variable_of
from gyresweep_service.inputs.formats.text_cells import is_value
from gyresweep_service.inputs.formats.text_dates import CLOCK, COMPACT_DAY, is_date, read_dates
from gyresweep_service.inputs.formats.text_table import Table, key_of
from gyresweep_service.inputs.source import FileAxis
from gyresweep_service.spec.values.dates import time_zone_named
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

# The names of a column of times, from the likeliest down.
_TIMES = (
    r"(date_?)?time(_?(stamp|utc|gmt)|_s|_min|_h|_d)?|date",
    r"t|(second|minute|hour|day)s?",
    r"(?!.*(zone|qc|flag|quality|step))(\w+_)?(date|(date)?time(stamp)?)(_[\w+:]+)?"
    r"|\w*(datum|tijd|zeit)|heure|fecha|hora",
)
_PARTS = ("year|yy(yy)?|yr", "month|mm|mon?", "day|dd", "hour|hh|hr", "min(ute)?|mm|mn|mi", "sec(ond)?|ss")
_ZONE_COLUMN = re.compile(r"tz(_\w+)?|time_?zone|utc_offset")
_ZONE = re.compile(
    r"(?<![A-Za-z\d])((?i:(?:UTC?|GMT)(?: ?[-+] ?\d[\d:.]*)?|local|[a-z][sde]t(?:[/_]ldt)?"
    r"|\w+ (?:standard|daylight) time)"
    r"|[A-Z]{2,3}[SD]T|MES?Z|(?:A[a-z]+[ac]|Europe|Pacific|Indian|US)/\w+|[-+]\d\d:?\d\d)(?![A-Za-z])"
)
_ABOUT_ALL_TIMES = re.compile(r"(?i)\b(?:time|date)s?(?: are\b| is\b| in\b| ?[(\[])(.*)")
_MANY_DATES = 10_000
_SERIAL_UNIT = "days since 1899-12-30"
_SERIAL_RANGE = (20_000, 55_000)  # from 1954 to 2050


def names_time(columns: list[FileAxis]) -> int:
    """Return 2 if a heading names a time, 1 if it has only a word such as `hours` that may be a unit, or else 0."""
    named = [key_of(columns[n].name) for n in _named_as_time(columns)]
    return 2 if _date_parts(columns) or any(re.search("time|date|^t$", name) for name in named) else len(named[:1])


def _named_as_time(columns: list[FileAxis]) -> list[int]:
    return [n for name in _TIMES for n, column in enumerate(columns) if re.fullmatch(name, key_of(column.name))]


def _date_parts(columns: list[FileAxis]) -> list[int]:
    """Return the columns of the year, month and day, and those of the hour, minute and second that there are."""
    found: list[int] = []
    for part in _PARTS:
        named = [n for n, column in enumerate(columns) if re.fullmatch(rf"({part})s?(_utc|_gmt)?", key_of(column.name))]
        if not (unused := [n for n in named if n not in found]):
            break
        found.append(unused[0])
    return found if len(found) > 2 else []


def time_columns(table: Table) -> list[int]:
    """Return the columns that together give a row's time: one; a date and a time of day; or the parts of a date."""
    first, parts = table.rows[0].cells, _date_parts(table.columns)
    named = _named_as_time(table.columns)
    clocks = [n for n in named if re.match(CLOCK, first[n])]
    dates = [n for n in named if is_date(first[n]) or ("date" in key_of(table.columns[n].name) and is_value(first[n]))]
    if parts and (not named or named[0] in parts + clocks or len(parts) > 3):
        return parts + (clocks[:1] if len(parts) == 3 else [])
    if dates and (named[0] in dates + clocks or key_of(table.columns[named[0]].name) == "time"):
        date = max(dates, key=lambda n: ":" in first[n])
        hours = [n for n in named if key_of(table.columns[n].name) in ("time", "hour") and first[n].isdigit()]
        minutes = [n for n in named if key_of(table.columns[n].name) == "minute" and hours]
        return [date] if ":" in first[date] else [date, *(clocks[:1] or hours[:1] + minutes[:1])]
    return named[:1]


def time_variable(table: Table, columns: list[int], field: FileField, decimal: str) -> FileVariable:
    """Return the rows' times, as numbers with their unit or as dates. Raises ValueError."""
    zone = _stated_zone(table, columns)
    attributes, cells = {"time_zone": zone} if zone else {}, table.cells(columns[0])
    unit = "" if is_date(cells[0]) else _unit_of(table.columns[columns[0]])
    is_compact = not (field.time_units or unit) and all(re.fullmatch(rf"{COMPACT_DAY}(\d\d){{0,3}}", c) for c in cells)
    is_dated = is_date(cells[0]) or is_compact or _date_parts([table.columns[n] for n in columns])
    if is_value(cells[0]) and not is_dated:
        values = numbers_in(table, columns[0], decimal)
        if not unit and not field.time_units and _are_serial_dates(values, table.columns[columns[0]].name):
            doubt = f"its times are taken for a spreadsheet's serial dates; to be sure, add time_units: {_SERIAL_UNIT}"
            table.warn("assumed-time-unit", doubt)
            unit = _SERIAL_UNIT
        if _SERIAL_UNIT in (unit, field.time_units):
            values = np.round(values * 86400) / 86400
        if len(columns) == 1:
            return variable_of(table, "time", lambda: values, {**attributes, "units": unit})
        if _SERIAL_UNIT in (unit, field.time_units):  # the time of day has a column of its own
            cells = (np.datetime64("1899-12-30") + values.astype("m8[D]")).astype(str).tolist()
    others = [table.cells(n) for n in columns[1:]]
    dates, zones = read_dates([*map(_joined, cells, *others)] if others else cells, [row.number for row in table.rows])
    for n, column in enumerate(table.columns):
        if _ZONE_COLUMN.fullmatch(key_of(column.name)):
            zones = [own or beside for own, beside in zip(zones, table.cells(n), strict=True)]
    names = sorted({each or zone for each in zones} - {""})
    if len(names) > 1 and all(map(time_zone_named, names)):
        dates, attributes = [f"{date} {each or zone}" for date, each in zip(dates, zones, strict=True)], {}
    elif names:
        attributes = {"time_zone": " and ".join(names)}
    if len(dates) > _MANY_DATES and len(names) < 2 and not field.time_units and min(dates) > "1583":
        with contextlib.suppress(ValueError):  # NumPy is much faster, but does not read 24:00
            seconds = (np.array(dates, "M8[us]") - np.datetime64(day := dates[0][:10])) / np.timedelta64(1, "s")
            return variable_of(table, "time", lambda: seconds, {**attributes, "units": f"seconds since {day}"})
    return variable_of(table, "time", lambda: np.array(dates), attributes, np.dtype(str))


def _stated_zone(table: Table, columns: list[int]) -> str:
    """Return the zone that the heading of the times names, or a line of the preamble; or an empty text."""
    titles = [f"{table.columns[n].name} ({table.columns[n].units})" for n in columns]
    about = [found[1] for line in table.preamble if (found := _ABOUT_ALL_TIMES.search(line))]
    zones = [found[1] for text in titles if (found := _ZONE.search(text))]
    zones += [value for key, value in table.attributes.items() if re.search("(?i)time.?zone", key)]
    return next(iter(zones + [found[1] for text in about if (found := _ZONE.search(text))]), "")


def _unit_of(column: FileAxis) -> str:
    """Return the unit of a column of times, from its heading or a name such as `time_h`. A zone is no unit."""
    if column.units and not _ZONE.fullmatch(column.units) and not re.match(r"(?i)yy|dd|hh", column.units):
        return column.units
    ending = key_of(column.name).rpartition("_")[2]
    return ending if fits(ending, "s") else ""


def _are_serial_dates(values: Array, name: str) -> bool:
    """Return whether numbers are a spreadsheet's days. As seconds, they would be less than a second apart."""
    is_within = _SERIAL_RANGE[0] < values.min() and values.max() < _SERIAL_RANGE[1]
    return bool(is_within and ("date" in name.lower() or np.ptp(values) < values.size - 1))


def _joined(*cells: str) -> str:
    """Join the cells of one time: a date or its three parts, and then a time of day or its parts."""
    parts = [cell.removesuffix(".0") for cell in cells]
    count = 3 if len(parts[0]) <= 4 else 1
    clock = [part.zfill(2) for part in parts[count:]]
    return f"{'-'.join(parts[:count])} {':'.join(clock)}".strip()
