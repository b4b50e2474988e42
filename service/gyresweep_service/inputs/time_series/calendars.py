"""Converting between dates and seconds, in any of the CF calendars."""

import datetime
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.spec.values.dates import Date
from gyresweep_solver.arrays import Array

DAY = 86400.0
YEAR = 365.25 * DAY  # the length of `1 y` in a spec
_DAYS_IN_YEAR = {
    **dict.fromkeys(("standard", "proleptic_gregorian", "julian"), 365.25),
    "noleap": 365.0,
    "all_leap": 366.0,
    "360_day": 360.0,
}
_OTHER_NAMES = {
    **dict.fromkeys(("", "gregorian", "utc"), "standard"),
    **dict.fromkeys(("365_day", "365_days", "365", "no_leap"), "noleap"),
    **dict.fromkeys(("366_day", "366_days", "366"), "all_leap"),
    **dict.fromkeys(("360_days", "360d", "360", "thirty_day_months"), "360_day"),
    "tai": "proleptic_gregorian",
}


@dataclass(frozen=True)
class Calendar:
    """A CF calendar whose seconds count from `epoch`. Its methods raise ValueError."""

    name: str
    epoch: Date

    @classmethod
    def named(cls, text: str, epoch: Date) -> "Calendar":
        """Return the calendar for a `calendar` attribute, in any of its usual spellings."""
        name = text.strip().lower()
        name = _OTHER_NAMES.get(name, name)
        if name not in _DAYS_IN_YEAR:
            raise ValueError(f"its calendar {shorten(text)} is not known; {suggest(name, _DAYS_IN_YEAR)}")
        # Climatologies are often dated in year zero, which the standard calendar lacks.
        return cls("proleptic_gregorian" if name == "standard" and epoch.year == 0 else name, epoch)

    @property
    def year(self) -> float:
        """The mean length of a year, in seconds."""
        return _DAYS_IN_YEAR[self.name] * DAY

    @property
    def is_real(self) -> bool:
        """Whether its dates are those of the civil calendar."""
        return self.name in ("standard", "proleptic_gregorian")

    def seconds(self, date: Date) -> float:
        """Return the seconds from the epoch to a date."""
        days: int = (self._midnight(date) - self._midnight(self.epoch)).days
        return days * DAY + date.seconds - self.epoch.seconds

    def in_year(self, year: int, date: Date) -> float:
        """Return the seconds to the same day and time in another year. 29 February may become 1 March."""
        return self.seconds(Date(year, date.month, 1, (date.day - 1) * DAY + date.seconds))

    def after_months(self, months: Array) -> Array:
        """Convert calendar months since the epoch to seconds. A fraction is of the month in which it falls."""
        whole = np.unique([np.floor(months), np.floor(months) + 1])
        counted = (divmod(12 * self.epoch.year + self.epoch.month - 1 + int(n), 12) for n in whole)
        begins = [self.in_year(year, self.epoch._replace(month=month + 1)) for year, month in counted]
        return np.asarray(np.interp(months, whole, begins))

    def date(self, seconds: float) -> Date:
        """Return the date at this time, to the nearest second."""
        days, clock = divmod(round(seconds + self.epoch.seconds), int(DAY))
        try:
            with warnings.catch_warnings(action="ignore"):
                found = self._midnight(self.epoch) + datetime.timedelta(days)
        except OverflowError:
            raise ValueError("its times lie millions of years away; add time_units with the right unit") from None
        return Date(found.year, found.month, found.day, clock)

    def label(self, seconds: float) -> str:
        """Return a time as a date for messages, with the time of day unless that is midnight."""
        date = self.date(seconds)
        minutes, second = divmod(int(date.seconds), 60)
        text = f"{date.year:04}-{date.month:02}-{date.day:02}"
        if date.seconds:
            text += f" {minutes // 60:02}:{minutes % 60:02}"
        return f"{text}:{second:02}" if second else text

    def _midnight(self, date: Date) -> Any:
        """Return the start of the date's day as a cftime datetime."""
        import cftime  # imported late, as few specs need it

        has_zero = self.name not in ("standard", "julian") or self.epoch.year == 0
        message = f"its calendar ({self.name}) has no {date.year:04}-{date.month:02}-{date.day:02}"
        if date.year == 0 and not has_zero:
            raise ValueError(message)
        try:
            if date.year > 0 and self.epoch.year:
                return cftime.datetime(*date[:3], calendar=self.name)
            with warnings.catch_warnings(action="ignore"):  # cftime warns that CF has no such years
                return cftime.datetime(*date[:3], calendar=self.name, has_year_zero=has_zero)
        except (ValueError, OverflowError):
            raise ValueError(message) from None
