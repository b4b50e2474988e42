"""The geographic coordinates of a group's runs: longitude and latitude, or the metres of a projection.

They are auxiliary coordinates, so runs with different origins still share a shape. A coordinate that differs between
the runs gains the dimension `run`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.store.chunks import CHUNK_BYTES, ChunkedArray
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain

FACE = "_face"
# For each coordinate: its axis, unit, meaning and further attributes.
_KINDS: dict[str, tuple[str, str, str, dict[str, str]]] = {
    "lon": ("x", "degrees_east", "longitude", {"standard_name": "longitude"}),
    "lat": ("y", "degrees_north", "latitude", {"standard_name": "latitude"}),
    "easting": ("x", "m", "easting in the projection", {}),
    "northing": ("y", "m", "northing in the projection", {}),
}
NAMES = tuple(kind + suffix for suffix in ("", FACE) for kind in _KINDS)


def positions(frame: Frame, *, on_faces: bool = False) -> dict[str, Array]:
    """Return `lon` and `lat`, or `easting` and `northing`, each along its axis. A grid with no origin has none."""
    if frame.corner and isinstance(frame.cells, Domain):
        x, y = frame.cells.coordinates("corner" if on_faces else "centre")
        return {"easting": frame.corner[0] + x.ravel(), "northing": frame.corner[1] + y.ravel()}
    return {name: values.ravel() for name, values in frame.degrees("corner" if on_faces else "centre").items()}


@dataclass(frozen=True)
class GeographicCoordinate:
    """One geographic coordinate of a group, whose values are computed only when it is stored.

    `frames` has one entry if the runs agree, and otherwise one for each run.
    """

    variable: OutputVariable
    frames: Sequence[Frame]
    points: int

    @property
    def nbytes(self) -> int:
        return len(self.frames) * self.points * np.dtype(self.variable.dtype).itemsize

    def array(self, group: str) -> ChunkedArray:
        runs = len(self.frames)
        if runs == 1:
            return ChunkedArray(group, self.variable, (self.points,), (self.points,))
        together = min(runs, math.ceil(CHUNK_BYTES * runs / self.nbytes))
        return ChunkedArray(group, self.variable, (runs, self.points), (together, self.points))

    def chunks(self, group: str) -> dict[str, bytes]:
        """Compute and encode the values. They are NaN for a run that has no such coordinate."""
        name, blank = self.variable.name, np.full(self.points, np.nan)
        found = (positions(frame, on_faces=name.endswith(FACE)) for frame in self.frames)
        rows = [known.get(name.removesuffix(FACE), blank) for known in found]
        return self.array(group).encode_all(rows if len(rows) > 1 else rows[0])


def coordinates_of(frames: Sequence[Frame]) -> Iterator[GeographicCoordinate]:
    """Yield the geographic coordinates of the runs of one shape, given the frame of each run in order."""
    first: dict[str, Array] = {}
    agreeing: Counter[str] = Counter()
    for frame in (distinct := dict.fromkeys(frames)):
        for kind, faces in positions(frame, on_faces=True).items():
            agreeing[kind] += np.array_equal(first.setdefault(kind, faces), faces)
    for kind, faces in first.items():
        (axis, unit, meaning, extra), is_shared = _KINDS[kind], agreeing[kind] == len(distinct)
        for suffix, where, points in (("", "centres", faces.size - 1), (FACE, "faces", faces.size)):
            dimensions = (axis + suffix,) if is_shared else ("run", axis + suffix)
            variable = OutputVariable(kind + suffix, dimensions, "float64", unit, f"{meaning} of cell {where}", extra)
            yield GeographicCoordinate(variable, frames[:1] if is_shared else frames, points)
