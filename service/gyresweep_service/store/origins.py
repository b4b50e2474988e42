"""The coordinates that place a group's runs: longitude and latitude, or the metres of a projection.

They are auxiliary, so an origin is no part of a shape. One that differs between the runs gains the dimension `run`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.store.chunks import CHUNK_BYTES, ChunkedArray
from gyresweep_service.store.variables import Variable
from gyresweep_solver.basin.description import Array, Domain

FACE = "_face"
# For each: its axis, unit, meaning and further attributes.
_KINDS: dict[str, tuple[str, str, str, dict[str, str]]] = {
    "lon": ("x", "degrees_east", "longitude", {"standard_name": "longitude"}),
    "lat": ("y", "degrees_north", "latitude", {"standard_name": "latitude"}),
    "easting": ("x", "m", "easting in the projection", {}),
    "northing": ("y", "m", "northing in the projection", {}),
}
NAMES = tuple(kind + suffix for suffix in ("", FACE) for kind in _KINDS)


def positions(frame: Frame, *, on_faces: bool = False) -> dict[str, Array]:
    """`lon` and `lat`, or `easting` and `northing`, each along its axis; or nothing, with no origin."""
    if frame.corner and isinstance(frame.cells, Domain):
        x, y = frame.cells.coordinates("corner" if on_faces else "centre")
        return {"easting": frame.corner[0] + x.ravel(), "northing": frame.corner[1] + y.ravel()}
    return {name: values.ravel() for name, values in frame.degrees("corner" if on_faces else "centre").items()}


@dataclass(frozen=True)
class Coordinate:
    """`frames` has one entry if the runs agree, and otherwise one for each. Values are made only when stored."""

    variable: Variable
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
        """A run with no such origin has NaN."""
        name, blank = self.variable.name, np.full(self.points, np.nan)
        found = (positions(frame, on_faces=name.endswith(FACE)) for frame in self.frames)
        rows = [known.get(name.removesuffix(FACE), blank) for known in found]
        return self.array(group).encode_all(rows if len(rows) > 1 else rows[0])


def coordinates_of(frames: Sequence[Frame]) -> Iterator[Coordinate]:
    """`frames` are those of the runs of one shape, in order."""
    first: dict[str, Array] = {}
    agreeing: Counter[str] = Counter()
    for frame in (distinct := dict.fromkeys(frames)):
        for kind, faces in positions(frame, on_faces=True).items():
            agreeing[kind] += np.array_equal(first.setdefault(kind, faces), faces)
    for kind, faces in first.items():
        (axis, unit, meaning, extra), is_shared = _KINDS[kind], agreeing[kind] == len(distinct)
        for suffix, where, points in (("", "centres", faces.size - 1), (FACE, "faces", faces.size)):
            dimensions = (axis + suffix,) if is_shared else ("run", axis + suffix)
            variable = Variable(kind + suffix, dimensions, "float64", unit, f"{meaning} of cell {where}", extra)
            yield Coordinate(variable, frames[:1] if is_shared else frames, points)
