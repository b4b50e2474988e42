"""The date at which a run starts, `time.start`. Once read, it is text in UTC: YYYY-MM-DD HH:MM:SS."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from gyresweep_service.errors import shorten
from gyresweep_service.spec.values.dates import read_date, time_zone_named

_YEARS = range(1700, 2201)  # NumPy's dates in nanoseconds, which xarray gives, reach little further
_DATE_AND_ZONE = re.compile(r"(?P<date>.*\d) +(?P<zone>(?:UTC|GMT) *[-+][\d:]+|[A-Za-z_]+/[\w/+-]+)")
# Stricter than the dates of CF's units, which would take the 30 of "06 30" for a zone.
_CLOCK = r"\d+-\d+(-\d+([T ]+\d\d?(:\d\d(:[\d.]+)?)?)?)?"
_OFFSET = r" *([-+](0?\d|1[0-4])(:?[0-5]\d)?|Z|UTC|GMT)?"
_FORMS = "2021-03-01, 2021-03-01 06:00 (in UTC), 2021-03-01 06:00 -05:00 or 2021-03-01 06:00 America/New_York"
_BOOLEAN = TypeAdapter(bool)


def read_start(raw: Any) -> str | None:
    """Read a date, which is in UTC unless it names a zone. Raises ValueError."""
    if raw is None:
        return None
    text = str(raw).strip()[:100]
    zoned = _DATE_AND_ZONE.fullmatch(text)
    zone = time_zone_named(zoned["zone"]) if zoned else datetime.UTC
    found = re.fullmatch(_CLOCK, zoned["date"]) if zoned else re.fullmatch(_CLOCK + _OFFSET, text, re.IGNORECASE)
    if not found or zone is None or (date := read_date(found[0])) is None:
        raise ValueError(f"must be a date with the year first, such as {_FORMS}; not {shorten(raw)}")
    if date.year not in _YEARS:
        raise ValueError(f"must be in the years {_YEARS[0]} to {_YEARS[-1]}, with the year first; not {shorten(raw)}")
    try:
        clock = datetime.datetime(*date[:3], tzinfo=zone) + datetime.timedelta(seconds=round(date.seconds))
    except ValueError:
        raise ValueError(f"{shorten(raw)} is not in the calendar; check its day and month") from None
    if clock.utcoffset() != clock.replace(fold=1).utcoffset():
        raise ValueError(f"{shorten(raw)} is skipped or repeated when the clocks change; give the time in UTC")
    return f"{clock.astimezone(datetime.UTC):%Y-%m-%d %H:%M:%S}"


def start_of(model: Mapping[str, Any]) -> str | None:
    """Return the start of an unvalidated model, or None if it has none or is steady. Raises ValueError."""
    time = model.get("time")
    return read_start(time.get("start")) if isinstance(time, dict) and not is_steady(model) else None


def is_steady(model: Mapping[str, Any]) -> bool:
    """Tell whether an unvalidated model asks for a steady state. Raises ValueError."""
    time = model.get("time")
    return isinstance(time, dict) and _BOOLEAN.validate_python(time.get("steady", False))


def as_datetime(start: str) -> datetime.datetime:
    """Return a start that `read_start` gave as a date in UTC."""
    return datetime.datetime.fromisoformat(start).replace(tzinfo=datetime.UTC)
