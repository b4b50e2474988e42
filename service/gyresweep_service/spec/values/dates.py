"""A date as it is written, before a calendar gives it a meaning."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

_DATE = re.compile(
    r"(?P<year>-?\d{1,5})-(?P<month>\d\d?)(?:-(?P<day>\d\d?)"
    r"(?:[T _]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?"
    r"(?: *(?P<sign>[-+]|(?<= ))(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?)?)? *(?:Z|UTC|GMT)?",
    re.IGNORECASE,
)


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
    return date if is_valid else None


def time_zone_named(text: str) -> datetime.tzinfo | None:
    """Return the zone for an offset such as -05:00 or UTC-5, or for a name such as America/New_York; or else None."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? *([-+])(\d\d?)(?::?([0-5]\d))?", text.strip(), re.IGNORECASE):
        ahead = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-ahead if offset[1] == "-" else ahead) if int(offset[2]) <= 14 else None
    try:
        return zoneinfo.ZoneInfo(text.strip())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None
