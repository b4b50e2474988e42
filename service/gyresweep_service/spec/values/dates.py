"""Dates and time zones as they are written, before a calendar gives them a meaning."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

_DATE = re.compile(
    r"(?P<year>-?\d{1,5})-(?P<month>\d\d?)(?:-(?P<day>\d\d?)"
    r"(?:[T _]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?"
    r"(?: *(?P<sign>[-+]|(?<= ))(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?)?)? *"
    r"(?P<zone_name>[a-z][\w/+:-]*)?",
    re.IGNORECASE,
)
_ABBREVIATIONS = (
    "Z+0 UT+0 UTC+0 GMT+0 WET+0 WEST+1 BST+1 CET+1 MET+1 MEZ+1 CEST+2 MESZ+2 EET+2 EEST+3 SAST+2 HKT+8 SGT+8 AWST+8 "
    "JST+9 KST+9 ACST+9.5 ACDT+10.5 AEST+10 AEDT+11 NZST+12 NZDT+13 NDT-2.5 NST-3.5 ADT-3 EDT-4 EST-5 CDT-5 MDT-6 "
    "MST-7 PDT-7 PST-8 AKDT-8 AKST-9 HST-10"
)
_HOURS_AHEAD = {name: float(hours) for name, hours in re.findall(r"([A-Z]+)(\S+)", _ABBREVIATIONS)}


class Date(NamedTuple):
    """A date in any calendar. `seconds` count from midnight UTC, so a time zone may take them outside the day."""

    year: int
    month: int
    day: int = 1
    seconds: float = 0.0


def read_date(text: str) -> Date | None:
    """Read a date with the year first, as in ISO 8601 and CF's units. Return None if `text` is no such date."""
    if not (found := _DATE.fullmatch(text.strip())):
        return None
    hour, minute, second, zone_hour, zone_minute = (
        float(found[part] or 0) for part in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    zone = (3600 * zone_hour + 60 * zone_minute) * (-1 if found["sign"] == "-" else 1)
    clock = 3600 * hour + 60 * minute + second
    date = Date(int(found["year"]), int(found["month"]), int(found["day"] or 1), clock - zone)
    is_valid = 1 <= date.month <= 12 and 1 <= date.day <= 31 and clock <= 86400 and minute < 60 and second < 61
    if not is_valid or not found["zone_name"]:
        return date if is_valid else None
    ahead = _seconds_ahead(time_zone_named(found["zone_name"]), date)
    return None if ahead is None or (ahead and zone) else date._replace(seconds=date.seconds - ahead)


def zone_in_date(text: str) -> str:
    """Return the zone with which a date ends, such as -05:00 or EST; or an empty text."""
    found = _DATE.fullmatch(text.strip())
    if found and found["zone_hour"]:
        return f"{found['sign'] or '+'}{found['zone_hour']:0>2}:{found['zone_minute'] or '00'}"
    return (found["zone_name"] or "") if found else ""


def _seconds_ahead(zone: datetime.tzinfo | None, date: Date) -> float | None:
    """Return how far a zone is ahead of UTC when its clocks show `date`; or None unless they show it exactly once."""
    if zone is None:
        return None
    if (fixed := zone.utcoffset(None)) is not None:
        return fixed.total_seconds()
    try:
        clock = datetime.datetime(*date[:3]) + datetime.timedelta(seconds=date.seconds)
    except (ValueError, OverflowError):
        return None
    first, second = (zone.utcoffset(clock.replace(fold=fold)) for fold in (0, 1))
    return first.total_seconds() if first is not None and first == second else None


def time_zone_named(text: str) -> datetime.tzinfo | None:
    """Return the zone for an offset such as -05:00 or UTC-5, for EST, or for America/New_York; or else None.

    An abbreviation stands for one offset all year. Those that `is_unclear_zone` knows give None.
    """
    text = text.strip().replace("\u2212", "-")
    if text.upper() in _HOURS_AHEAD:
        return datetime.timezone(datetime.timedelta(hours=_HOURS_AHEAD[text.upper()]))
    if offset := re.fullmatch(r"(?:UTC?|GMT)? *([-+]) *(\d\d?)(?::?([0-5]\d))? *h?", text, re.IGNORECASE):
        ahead = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-ahead if offset[1] == "-" else ahead) if int(offset[2]) <= 14 else None
    try:
        return None if is_unclear_zone(text) else zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def is_unclear_zone(text: str) -> bool:
    """Return whether `text` stands for several zones, as CST does, or says only that the time is local."""
    return bool(re.fullmatch(r"[ACGIS]ST|L[SD]?T([/_]LDT)?|local[\w ]*", text.strip()[:40], re.IGNORECASE))
