"""Routes that read one run's series, fields and spectrum."""

from typing import Annotated, Any

import xarray as xr
from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import BaseModel, Field

from gyresweep.http.dependencies import Run, Sweep, TheService
from gyresweep.http.formats import Format, also_as, dataset_response
from gyresweep.pictures.location import location_of
from gyresweep_service.queries.fields import IS_EMPTY, RunFields
from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.queries.stations_and_harmonics import station_positions
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_service.store.variables import LAYER, OutputVariable

router = APIRouter(prefix="/sweeps/{id}/runs/{n}", tags=["results"])

_FILE_FORMATS = also_as("csv", "netcdf", "png")
MOST_VALUES = {"json": 2_000_000, "csv": 2_000_000, "netcdf": 50_000_000, "png": 50_000_000}
Numbers = list[float | None]


def _fields(service: TheService, sweep: Sweep, run: Run) -> RunFields:
    return RunFields(RunReader(SweepStore(service.blobs_of(sweep)), run))


Results = Annotated[RunFields, Depends(_fields)]
Time = Annotated[
    str,
    Query(
        description="Seconds, or a time with a unit, for the nearest snapshot; first; last (that is written); "
        "-1, -2 and so on, to count back from the end; or all",
        examples=["last", "30 d"],
    ),
]
Layer = Annotated[
    int | None,
    Query(
        description="Only this layer, with 0 at the top. Without it, all layers; a PNG of a map then shows the top one"
    ),
]


class VariableInfo(BaseModel):
    """A field or series that a run has."""

    name: str
    unit: str
    meaning: str
    dimensions: dict[str, int] = Field(description="the length of each, slowest first")
    takes_layer: bool = Field(description="whether it can be read for one of several layers")


class StationInfo(BaseModel):
    """A station's name and position."""

    name: str
    x: float | None = Field(description="where it is read, in metres; null until the run starts")
    y: float | None


class RunContents(BaseModel):
    """What can be read from one run."""

    fields: list[VariableInfo] = Field(description="stored and derived")
    series: list[VariableInfo]
    layers: int = Field(description="how many layers the run has")
    harmonics: list[str] = Field(description="their names; each has two of the fields")
    stations: list[StationInfo]
    spectrum: bool = Field(description="whether the run has one")
    times: list[float] = Field(description="of the snapshots, in seconds")
    written: int = Field(description="how many snapshots the run has reached")


class LabelledArray(BaseModel):
    """The values of a field or spectrum, with their unit and coordinates."""

    name: str
    unit: str
    meaning: str
    time: float | None = Field(description="of the snapshot, in seconds; null for all times, or a constant field")
    dimensions: list[str] = Field(description="slowest first")
    coordinates: dict[str, list[float]] = Field(description="of each dimension, in SI")
    location: dict[str, list[float]] = Field(
        description="lon and lat, or easting and northing, along the last two dimensions; empty with no grid.origin"
    )
    values: list[Any] = Field(description="nested as the dimensions are; null on land, and where not yet written")
    layer: int | None = Field(None, description="which of several layers this is, if one was asked for")
    is_empty: list[Any] | None = Field(None, description="where a layer is empty, or a beach dry; as `values`")


@router.get("/variables")
def list_variables(results: Results) -> RunContents:
    """The fields, series, harmonics, stations and snapshot times that this run has."""
    stored = results.stored

    def describe(variable: OutputVariable, takes_layer: bool) -> VariableInfo:
        lengths = {dimension: stored.size(dimension) for dimension in variable.dimensions}
        return VariableInfo(
            name=variable.name,
            unit=variable.unit,
            meaning=variable.meaning,
            dimensions=lengths,
            takes_layer=takes_layer,
        )

    return RunContents(
        fields=[describe(variable, results.takes_layer(name)) for name, variable in results.variables.items()],
        series=[describe(variable, LAYER.name in variable.dimensions) for variable in stored.series.values()],
        layers=stored.layers,
        harmonics=stored.harmonics,
        stations=[StationInfo(name=name, x=x, y=y) for name, x, y in station_positions(stored)],
        spectrum=results.has_spectrum,
        times=stored.times.tolist(),
        written=stored.snapshots_written,
    )


@router.get("/series", response_model=dict[str, Numbers | list[Numbers] | int], responses=_FILE_FORMATS)
def get_series(
    sweep: Sweep,
    results: Results,
    name: Annotated[list[str], Query(default_factory=list, description="Only these", examples=[["kinetic_energy"]])],
    layer: Layer = None,
    format: Format = "json",
) -> Response:
    """`series_time` and each series along it, with null at times that the run has not reached.

    A series of each layer is nested by time and then by layer. With `layer`, the answer has only such series.
    """
    return dataset_response(
        results.stored.read_series(list(dict.fromkeys(name)), layer), format, sweep, "series", _series_json
    )


@router.get("/fields/{name}", response_model=LabelledArray, responses=_FILE_FORMATS)
def get_field(
    sweep: Sweep,
    results: Results,
    name: Annotated[str, Path(description="One of the run's variables", examples=["eta", "streamfunction"])],
    time: Time = "last",
    stride: Annotated[int, Query(ge=1, le=10**6, description="Take every so many points in space")] = 1,
    layer: Layer = None,
    format: Format = "json",
) -> Response:
    """A stored or derived field: a map for a basin, and a profile for a column."""
    dataset = results.read(name, time, stride, MOST_VALUES[format], layer)
    return dataset_response(dataset, format, sweep, name, array_json)


@router.get("/spectrum", response_model=LabelledArray, responses=_FILE_FORMATS)
def get_spectrum(
    sweep: Sweep, results: Results, time: Time = "last", layer: Layer = None, format: Format = "json"
) -> Response:
    """Kinetic energy against total wavenumber."""
    return dataset_response(results.spectrum(time, layer), format, sweep, "spectrum", array_json)


def _series_json(dataset: xr.Dataset) -> dict[str, Any]:
    return {str(name): dataset[name].values.tolist() for name in (*dataset.coords, *dataset.data_vars)}


def array_json(dataset: xr.Dataset) -> dict[str, Any]:
    """Return a dataset of one variable as a `LabelledArray`."""
    (array,) = dataset.data_vars.values()
    of_layers = [name for name in (LAYER.name, IS_EMPTY.name) if name in array.coords and name not in array.dims]
    return {
        "name": array.name,
        "unit": array.attrs.get("units", ""),
        "meaning": array.attrs["long_name"],
        "time": float(array.time) if "time" in array.coords and "time" not in array.dims else None,
        "dimensions": array.dims,
        "coordinates": {dimension: array[dimension].values.tolist() for dimension in array.dims},
        "location": {name: values.tolist() for name, values in location_of(array).items()},
        "values": array.values.tolist(),
        **{name: array[name].values.tolist() for name in of_layers},
    }
