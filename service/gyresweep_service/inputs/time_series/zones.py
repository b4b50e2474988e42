"""Converting a file's dates to UTC, from the time zone that the file or the spec names."""

import dataclasses
import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.spec.values.dates import time_zone_named
from gyresweep_solver.arrays import Array

_ZONE_KEY = re.compile(r"time[ _-]?zone|tz|(utc|gmt)[ _-]?offset", re.IGNORECASE)
# A zone among other words, unless it follows a time of day, such as that of the download.
_MENTION = re.compile(r"(?i)(?<!:\d\d )(?<![a-z\d])((UTC|GMT) ?[-+] ?0?[1-9][\d:]*|local (\w+ )?time)")


def in_utc(timeline: Timeline, zone_in_dates: str, attributes: Mapping[str, Any], key: str | None) -> Timeline:
    """Return the timeline in UTC. Raises ValueError.

    `zone_in_dates` is a zone that the dates themselves name, and that is applied already. The last of `attributes` that
    names a zone counts. `key` is the spec's `time_zone`; it replaces the file's zone only if that has no one offset.
    """
    in_attributes = _stated_zone(attributes)
    stated = zone_in_dates or in_attributes
    zone, given = _zone_in(stated), time_zone_named(key) if key else None
    if zone_in_dates:
        timeline = timeline.noting(f"its dates name their zone, {zone_in_dates}")
    if not timeline.calendar or not timeline.calendar.is_real:
        if not key and (zone_in_dates or not stated or zone == datetime.UTC):
            return timeline
        reason = f"has the calendar {timeline.calendar.name}" if timeline.calendar else "has no dates"
        message = f"its {timeline.name} {reason}, so the time zone {shorten(key or stated)} is not used"
        return timeline.warning("unused-time-zone", f"{message}; start says where the run begins")
    keeps_own = bool(zone_in_dates or (zone and zone.utcoffset(None) is not None) or not given)
    if zone and given:
        clocks = _clocks(timeline, timeline.times[: 1 if zone_in_dates else None : 1 + timeline.times.size // 100])
        if any(zone.utcoffset(clock) != given.utcoffset(clock) for clock in clocks):
            used = "The file's zone is used; remove time_zone" if keeps_own else "time_zone is used"
            message = f"it gives its zone as {shorten(stated)}, but time_zone is {key}. {used}"
            timeline = timeline.warning("time-zones-differ", message)
    if zone_in_dates:
        other = _zone_in(in_attributes)
        if not zone or not other or other.utcoffset(None) in (None, zone.utcoffset(None)):
            return timeline
        message = f"its dates name the zone {stated}, which is used, but an attribute names {shorten(in_attributes)}"
        return timeline.warning("time-zones-differ", f"{message}; to choose, add time_units with the right zone")
    if not (chosen := zone if keeps_own else given):
        stated = stated or _mentioned_zone(attributes)
        remedy = 'with its offset, or its place if clocks change in summer: for Chicago, "-06:00" or America/Chicago'
        remedy = f": {stated} if that is their zone" if time_zone_named(stated) else f" {remedy}"
        doubt = f"it names {shorten(stated)}, which leaves the zone of its dates open, so they are taken for UTC"
        return timeline.warning("unknown-time-zone", f"{doubt}; add time_zone{remedy}") if stated else timeline
    return _converted(timeline, chosen, "the file" if keeps_own else "time_zone")


def zone_other_than_utc(attributes: Mapping[str, Any]) -> str:
    """Return the zone that the attributes name or mention; or an empty text if there is none, or it is UTC."""
    stated = _stated_zone(attributes) or _mentioned_zone(attributes)
    return "" if _zone_in(stated) == datetime.UTC else stated


def _stated_zone(attributes: Mapping[str, Any]) -> str:
    """Return the text of the last attribute that names a zone, or an empty text."""
    named = [str(value).strip() for name, value in attributes.items() if _ZONE_KEY.fullmatch(name.strip())]
    return next((text for text in reversed(named) if text.lower() not in ("", "none")), "")


def _mentioned_zone(attributes: Mapping[str, Any]) -> str:
    found = _MENTION.search("\n".join(str(attributes.get(key, "")) for key in ("long_name", "description", "comment")))
    return found[0] if found else ""


def _zone_in(text: str) -> datetime.tzinfo | None:
    """Return the zone that a file names, also in a form such as "Eastern Standard Time (EST)"."""
    parts = ["UTC"] if text in ("0", "0.0") else re.split(r"[()]", text[:100])
    zones = [zone for zone in map(time_zone_named, parts) if zone]
    return zones[0] if len(set(zones)) == 1 else None


def _clocks(timeline: Timeline, times: Array) -> list[datetime.datetime]:
    """Return these times as the dates that a clock shows."""
    assert timeline.calendar
    first = timeline.calendar.date(times[0])
    try:
        origin = datetime.datetime(*first[:3]) + datetime.timedelta(seconds=first.seconds)
        return [origin + datetime.timedelta(seconds=round(elapsed)) for elapsed in (times - times[0]).tolist()]
    except (ValueError, OverflowError):
        raise ValueError("a time zone needs dates in the years 1 to 9999; check the unit of its times") from None


def _converted(timeline: Timeline, zone: datetime.tzinfo, origin: str) -> Timeline:
    """Convert clock times to UTC. The hour that is repeated in autumn is resolved from the order of the records."""
    if zone == datetime.UTC:
        return timeline
    times = timeline.times
    clocks = _clocks(timeline, times if zone.utcoffset(None) is None else times[:1])
    offsets = [[zone.utcoffset(clock.replace(fold=fold)) for clock in clocks] for fold in (0, 1)]
    before, after = np.array(offsets, "m8[s]").astype(float)
    if (skipped := np.flatnonzero(before < after)).size:
        standard = str(datetime.timezone(datetime.timedelta(seconds=before[skipped[0]]))).removeprefix("UTC")
        raise ValueError(
            f"its {timeline.label(times[skipped[0]])} does not exist in {zone}, where the clocks went forward; "
            f'if its own clock did not, add time_zone: "{standard or "+00:00"}"'
        )
    ahead, repeated = before, np.flatnonzero(before > after)
    for hour in np.split(repeated, np.flatnonzero(np.diff(times[repeated]) > 7200) + 1) if repeated.size else ():
        if (back := np.flatnonzero(np.diff(times[hour]) <= 0)).size:
            ahead[hour[back[0] + 1 :]] = after[hour[0]]
        else:
            message = (
                f"its {timeline.label(times[hour[0]])} came twice in {zone}, and is taken for the first; if its own "
                "clock did not go back, add time_zone with its offset from UTC"
            )
            timeline = timeline.warning("repeated-clock-time", message)
    begin, end = timeline.begin - ahead[0], timeline.end - ahead[-1]
    timeline = dataclasses.replace(timeline, times=times - ahead, begin=begin, end=end)
    return timeline.noting(f"its dates are in {zone}, as {origin} says, and are converted to UTC")
