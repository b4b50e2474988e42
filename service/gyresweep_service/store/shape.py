"""The shape of a run's output, and the arrays that follow from it."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.model.basin import GridSection
from gyresweep_service.spec.model.column import ColumnGridSection
from gyresweep_service.spec.model.sections import OutputSection, TimeSection
from gyresweep_service.store import variables as declared
from gyresweep_service.store.chunks import CHUNK_BYTES, ChunkedArray
from gyresweep_service.store.geographic import GeographicCoordinate
from gyresweep_service.store.harmonics_and_stations import STATION, HarmonicsAndStations
from gyresweep_service.store.layers import layer_metrics
from gyresweep_service.store.variables import OutputVariable, SweepCoordinate, axis
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.basin.diagnostics.rings import stored_wavenumbers
from gyresweep_solver.column.description import VerticalGrid

# Without these standard names, CF tools take the axes for longitude and latitude.
_X, _Y = ({"axis": name.upper(), "standard_name": f"projection_{name}_coordinate"} for name in "xy")
_FACE: dict[str, Any] = {"c_grid_axis_shift": -0.5}  # by which xgcm tells faces from centres
_NO_GAUGES = HarmonicsAndStations()


@dataclass(frozen=True)
class OutputShape:
    """The grid, the output times and the variables of a run. Runs of one shape share their arrays."""

    cells: Domain | VerticalGrid
    duration: float  # zero for a steady state, which has one time
    snapshot_every: float
    series_every: float
    precision: str
    tracers: tuple[str, ...] = ()
    has_averages: bool = False
    harmonics_and_stations: HarmonicsAndStations = _NO_GAUGES
    layers: int = 1
    drying: bool = False
    # These two are set once all runs are planned. Runs that differ in them still share a shape.
    geographic_coordinates: tuple[GeographicCoordinate, ...] = field(default=(), compare=False, repr=False)
    scheme_variables: tuple[OutputVariable, ...] = field(default=(), compare=False, repr=False)

    @property
    def metrics(self) -> tuple[OutputVariable, ...]:
        """The single numbers that each run adds to the table of runs."""
        return (
            *(declared.BASIN_METRICS if isinstance(self.cells, Domain) else declared.COLUMN_METRICS),
            *(declared.INTERFACE_METRICS if self.layers > 1 else ()),
            *((declared.THIN_LAYER_POWER,) if self.layers > 1 or self.drying else ()),
            *(declared.MEAN_FLOW_METRICS if self.has_averages else ()),
            *(layer_metrics(self.layers, self.has_averages) if self.layers > 1 else ()),
            *(declared.DRIFT_METRICS if self.duration else (declared.STEADY_RESIDUAL,)),
        )

    @functools.cached_property
    def variables(self) -> tuple[OutputVariable, ...]:
        """The series and fields that a worker writes for each run."""
        of_kind = declared.basin_variables if isinstance(self.cells, Domain) else declared.column_variables
        averages = declared.average_variables(self.precision) if self.has_averages else ()
        variables = (
            *of_kind(self.precision, self.tracers),
            *averages,
            *self.harmonics_and_stations.variables(self.precision),
            *self.scheme_variables,
        )
        if self.drying:
            of_shore = declared.shore_variables(self.precision, self.has_averages)
            return (*map(declared.of_the_column, variables), *of_shore)
        if self.layers == 1:
            return variables
        of_layers = declared.layer_variables(self.precision, self.has_averages)
        return tuple(map(declared.with_layers, (*variables, *of_layers)))

    def times(self, dimension: str) -> Array:
        """Return the times along `time` or `series_time`. They are evenly spaced, but the last is the run's end."""
        every = self.snapshot_every if dimension == "time" else self.series_every
        return np.append(every * np.arange(self.sizes[dimension] - 1), self.duration)

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension except `run`."""
        cells = self.cells
        snapshots, samples = (
            1 + max(1, math.ceil(self.duration / every * (1 - 1e-9))) if self.duration else 1
            for every in (self.snapshot_every, self.series_every)
        )
        times = {"time": snapshots, "series_time": samples}
        if isinstance(cells, VerticalGrid):
            return times | {"z": cells.nz}
        wavenumbers = {"wavenumber": len(stored_wavenumbers(cells))} if self.has_averages else {}
        times |= {"station": len(self.harmonics_and_stations.stations)} if self.harmonics_and_stations.stations else {}
        times |= {declared.LAYER.name: self.layers} if self.layers > 1 else {}
        return times | {"x": cells.nx, "y": cells.ny, "x_face": cells.nx + 1, "y_face": cells.ny + 1} | wavenumbers

    def axes(self) -> list[SweepCoordinate]:
        """Return the coordinate of each dimension except `run`."""
        axes: list[tuple[OutputVariable, NDArray[Any]]] = [
            (axis("time", "s", "time of the snapshot since the start"), self.times("time")),
            (axis("series_time", "s", "time of the sample since the start"), self.times("series_time")),
        ]
        if isinstance(self.cells, VerticalGrid):
            height = {"axis": "Z", "positive": "up", "standard_name": "height_above_sea_floor"}
            axes.append((axis("z", "m", "height of cell centres above the bed", **height), self.cells.centres))
        else:
            (x, y), (x_face, y_face) = self.cells.coordinates("centre"), self.cells.coordinates("corner")
            axes += [
                (axis("x", "m", "eastward distance of cell centres", **_X), x),
                (axis("y", "m", "northward distance of cell centres", **_Y), y),
                (axis("x_face", "m", "eastward distance of cell faces", **_X, **_FACE), x_face),
                (axis("y_face", "m", "northward distance of cell faces", **_Y, **_FACE), y_face),
            ]
            if self.layers > 1:
                axes.append((declared.LAYER, np.arange(self.layers)))
            if self.has_averages:
                axes.append((declared.WAVENUMBER, stored_wavenumbers(self.cells)))
        named = (
            [SweepCoordinate(STATION, self.harmonics_and_stations.stations)]
            if self.harmonics_and_stations.stations
            else []
        )
        return [*(SweepCoordinate(variable, values.ravel().tolist()) for variable, values in axes), *named]

    def array(self, group: str, variable: OutputVariable, runs: int = 1) -> ChunkedArray:
        """Return the layout of `variable`. No chunk holds two runs, so that each chunk has one writer."""
        lengths = [self.sizes[dimension] for dimension in variable.dimensions[1:]]
        chunk = list(lengths)
        if variable.dimensions[1] in ("time", "series_time"):
            frame_bytes = math.prod(lengths[1:]) * np.dtype(variable.dtype).itemsize
            chunk[0] = min(lengths[0], max(1, CHUNK_BYTES // frame_bytes))
        return ChunkedArray(group, variable, (runs, *lengths), (1, *chunk))

    @functools.cached_property
    def bytes_per_run(self) -> int:
        return sum(math.prod(self.array("", v).shape) * np.dtype(v.dtype).itemsize for v in self.variables)


def shape_of(
    grid: GridSection | ColumnGridSection,
    time: TimeSection,
    output: OutputSection,
    *tracers: str,
    gauges: HarmonicsAndStations = _NO_GAUGES,
    layers: int = 1,
    drying: bool = False,
) -> OutputShape:
    """Return the shape of a model with these sections. Output intervals that are left out take their defaults."""
    return OutputShape(
        grid.cells if isinstance(grid, ColumnGridSection) else Domain(grid.nx, grid.ny, grid.lx, grid.ly),
        time.duration,
        min(time.duration, output.snapshot_every or time.duration / 10),
        min(time.duration, output.series_every or min(time.duration / 100, gauges.series_every)),
        output.precision,
        tracers,
        isinstance(grid, GridSection) and (time.steady or output.average_from is not None),
        gauges,
        layers,
        drying,
    )
