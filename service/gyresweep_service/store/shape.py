"""The grid and the output times of a run. Runs of one shape share their arrays."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from gyresweep_service.spec.model import GridSection, OutputSection, TimeSection
from gyresweep_service.store.chunks import ChunkedArray
from gyresweep_service.store.variables import METRICS, SERIES, Column, Variable, axis, basin_fields
from gyresweep_solver.basin.description import Array, Domain

# Small frames are stored several to a chunk, since a file costs as much to write as some tens of kilobytes.
_CHUNK_BYTES = 1 << 17


@dataclass(frozen=True)
class Shape:
    domain: Domain
    duration: float
    snapshot_every: float
    series_every: float
    precision: str

    @property
    def metrics(self) -> tuple[Variable, ...]:
        return METRICS

    @property
    def variables(self) -> tuple[Variable, ...]:
        """What a worker writes for each run."""
        return (*SERIES, *basin_fields(self.precision))

    def times(self, dimension: str) -> Array:
        every = self.snapshot_every if dimension == "time" else self.series_every
        return np.append(every * np.arange(self.sizes[dimension] - 1), self.duration)

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        nx, ny = self.domain.nx, self.domain.ny
        snapshots, samples = (
            1 + max(1, math.ceil(self.duration / every * (1 - 1e-9)))
            for every in (self.snapshot_every, self.series_every)
        )
        return {
            "time": snapshots,
            "series_time": samples,
            "x": nx,
            "y": ny,
            "x_face": nx + 1,
            "y_face": ny + 1,
        }

    def axes(self) -> list[Column]:
        (x, y), (x_face, y_face) = self.domain.coordinates("centre"), self.domain.coordinates("corner")
        declared = [
            (axis("time", "s", "time of the snapshot since the start"), self.times("time")),
            (axis("series_time", "s", "time of the sample since the start"), self.times("series_time")),
            (axis("x", "m", "eastward distance of cell centres", axis="X"), x),
            (axis("y", "m", "northward distance of cell centres", axis="Y"), y),
            (axis("x_face", "m", "eastward distance of cell faces", axis="X"), x_face),
            (axis("y_face", "m", "northward distance of cell faces", axis="Y"), y_face),
        ]
        return [Column(variable, values.ravel().tolist()) for variable, values in declared]

    def array(self, group: str, variable: Variable, runs: int = 1) -> ChunkedArray:
        """How `variable` is chunked: never two runs in one chunk, so that each chunk has one writer."""
        lengths = [self.sizes[dimension] for dimension in variable.dimensions[1:]]
        chunk = list(lengths)
        if variable.dimensions[1] in ("time", "series_time"):
            frame_bytes = math.prod(lengths[1:]) * np.dtype(variable.dtype).itemsize
            chunk[0] = min(lengths[0], max(1, _CHUNK_BYTES // frame_bytes))
        return ChunkedArray(group, variable, (runs, *lengths), (1, *chunk))

    @functools.cached_property
    def bytes_per_run(self) -> int:
        return sum(math.prod(self.array("", v).shape) * np.dtype(v.dtype).itemsize for v in self.variables)


def shape_of(grid: GridSection, time: TimeSection, output: OutputSection) -> Shape:
    return Shape(
        Domain(grid.nx, grid.ny, grid.lx, grid.ly),
        time.duration,
        min(time.duration, output.snapshot_every or time.duration / 10),
        min(time.duration, output.series_every or time.duration / 100),
        output.precision,
    )
