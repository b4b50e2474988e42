"""The receipt of an input: what was taken from its file, and how. It is shown to the user, and never stored."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_solver.arrays import Array

if TYPE_CHECKING:  # the readers are imported late, as few specs need them
    from gyresweep_service.inputs.formats.station_file import StationValues


@dataclass(frozen=True)
class Tally:
    """How many values there are, how many of those are missing, and the least and greatest of the others."""

    count: int = 0
    missing: int = 0
    min: float | None = None
    max: float | None = None

    @classmethod
    def of(cls, values: Array) -> "Tally":
        finite = np.isfinite(values)
        if not (known := int(np.count_nonzero(finite))):
            return cls(values.size, values.size)
        numbers = values if known == values.size else values[finite]
        return cls(values.size, values.size - known, float(numbers.min()), float(numbers.max()))

    def joined(self, other: "Tally", *, overlaps: bool) -> "Tally":
        """Return the tally of both. If they may hold the same values, the counts are those of the larger one."""
        ends = [end for end in (self.min, self.max, other.min, other.max) if end is not None]
        counts = (self.count + other.count, self.missing + other.missing)
        if overlaps:
            counts = max((self.count, self.missing), (other.count, other.missing))
        return Tally(*counts, min(ends, default=None), max(ends, default=None))


@dataclass(frozen=True)
class Times:
    """The number of a file's records, and the times of the first and last. Those are in UTC if there is a calendar."""

    records: int
    first: str
    last: str
    calendar: str | None


@dataclass(frozen=True)
class Receipt:
    """How one variable of a file was read.

    `read` tallies the file's values in its own `unit`, and `used` those that the model gets, in `model_unit`.
    """

    variable: str = ""
    unit: str = ""
    unit_origin: str = ""
    read: Tally = Tally()
    model_unit: str = ""
    used: Tally = Tally()
    times: Times | None = None
    notes: tuple[str, ...] = ()

    def joined(self, other: "Receipt", *, overlaps: bool) -> "Receipt":
        """Return one receipt for two readings of a variable, such as on two grids or of two blocks of records."""
        return dataclasses.replace(
            self,
            read=self.read.joined(other.read, overlaps=overlaps),
            used=self.used.joined(other.used, overlaps=overlaps),
            notes=tuple(dict.fromkeys(self.notes + other.notes)),
        )

    def with_used(self, values: Array, unit: str, *, is_depth: bool = False) -> "Receipt":
        """Return the receipt with the values that the model gets, which are in `unit`. A depth counts only on water."""
        return dataclasses.replace(self, model_unit=unit, used=Tally.of(values[values > 0] if is_depth else values))

    def with_times(self, timeline: Timeline) -> "Receipt":
        """Return the receipt with the times of the file's records, and the notes on them."""
        first, last = (timeline.label(time) for time in timeline.times[[0, -1]])
        times = Times(timeline.times.size, first, last, timeline.calendar.name if timeline.calendar else None)
        return dataclasses.replace(self, times=times, notes=self.notes + timeline.notes)


def station_receipts(stations: "StationValues", units: Mapping[str, str]) -> list[Receipt]:
    """Return a receipt for each column that was read from a station file, or one for its positions if none was."""
    return [
        Receipt(column, *stations.units_used[column], notes=tuple(stations.notes)).with_used(values, units[column])
        for column, values in stations.values.items()
    ] or [Receipt(notes=(f"the positions of {len(stations.names):,} stations", *stations.notes))]


class WatchedSource:
    """A source whose values are tallied as they are read, so that its receipt needs no reading of its own.

    If `records` is given, maps of other records are left out; the checks of a file read some of those too.
    """

    def __init__(self, source: Source, records: tuple[int, ...] | None = None) -> None:
        self._source, self._read, self._records, self._tally = source, source.read, records, Tally()
        self._windows: dict[object, list[list[range]]] = {}  # what has been tallied, by record
        source.read = self._read_and_tally

    def _read_and_tally(self, window: tuple[slice, ...]) -> Array:
        values, source = self._read(window), self._source
        record = source.records.current if source.records and source.axes else None
        if record is None or self._records is None or record in self._records:
            earlier = self._windows.setdefault(record, [])
            spans = [range(axis.size)[part] for axis, part in zip(source.axes, window, strict=True)]
            overlaps = any(all(map(_overlap, spans, other)) for other in earlier)
            self._tally = self._tally.joined(Tally.of(values), overlaps=overlaps)
            earlier.append(spans)
        return values

    def receipt(self) -> Receipt:
        """Return the receipt for what has been read so far."""
        source = self._source
        unit, origin = source.unit_used or (stated_units(source.attributes), "")
        return Receipt(source.name, unit, origin, self._tally, notes=tuple(source.notes))


def _overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop
