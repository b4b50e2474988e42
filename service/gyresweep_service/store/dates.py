"""The dates of a group's snapshots and samples, which a store has if any of its runs has `time.start`.

They are auxiliary coordinates, so runs with different starts still share a shape. If the starts differ, they gain the
dimension `run`.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gyresweep_service.store.chunks import CHUNK_BYTES, ChunkedArray
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.arrays import Array

NAME_ALONG = {"time": "date", "series_time": "series_date"}
NAMES = tuple(NAME_ALONG.values())
_MEANINGS = {"time": "date of the snapshot, in UTC", "series_time": "date of the sample, in UTC"}
_UNIT = "seconds since 1970-01-01 00:00:00"
_ATTRIBUTES = {"standard_name": "time", "calendar": "proleptic_gregorian", "units_metadata": "leap_seconds: none"}
_LATEST = datetime.datetime(2262, 1, 1, tzinfo=datetime.UTC).timestamp()  # xarray's dates end in that year


@dataclass(frozen=True)
class DateCoordinate:
    """The dates along one dimension of time. `starts` holds seconds since 1970, or NaN for a run with no start."""

    dimension: str
    times: Array
    starts: Array

    @property
    def variable(self) -> OutputVariable:
        dimensions = (self.dimension,) if self._is_shared else ("run", self.dimension)
        name, meaning = NAME_ALONG[self.dimension], _MEANINGS[self.dimension]
        return OutputVariable(name, dimensions, "float64", _UNIT, meaning, _ATTRIBUTES)

    @property
    def _is_shared(self) -> bool:
        return len(np.unique(self.starts)) == 1

    def array(self, group: str) -> ChunkedArray:
        runs, length = len(self.starts), len(self.times)
        if self._is_shared:
            return ChunkedArray(group, self.variable, (length,), (length,))
        together = min(runs, max(1, CHUNK_BYTES // self.times.nbytes))
        return ChunkedArray(group, self.variable, (runs, length), (together, length))

    def chunks(self, group: str) -> dict[str, bytes]:
        """Compute and encode the values, one chunk at a time."""
        array = self.array(group)
        if self._is_shared:
            return array.encode_all(self._dates(self.starts[:1])[0])
        encoded, together = {}, array.chunk[0]
        for number, first in enumerate(range(0, len(self.starts), together)):
            chunk, dates = array.blank(), self._dates(self.starts[first : first + together])
            chunk[: len(dates)] = dates
            encoded[array.key(number)] = array.encode(chunk)
        return encoded

    def _dates(self, starts: Array) -> Array:
        dates = starts[:, np.newaxis] + self.times
        return np.where(dates < _LATEST, dates, np.nan)


def as_text(dates: Array) -> Sequence[str]:
    """Return stored dates as ISO 8601 text in UTC, to the nearest second."""
    texts: list[str] = np.datetime_as_string(np.rint(dates).astype("int64").astype("M8[s]"), timezone="UTC").tolist()
    return texts
