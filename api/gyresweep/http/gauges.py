"""Routes that read one run's stations and harmonics."""

from typing import Annotated, Any

import xarray as xr
from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, Field

from gyresweep.http.dependencies import Sweep
from gyresweep.http.formats import Format, also_as, dataset_response
from gyresweep.http.run_results import MOST_VALUES, Layer, Numbers, Results
from gyresweep.pictures.location import location_of
from gyresweep_service.queries.stations_and_harmonics import read_harmonic, read_stations

router = APIRouter(prefix="/sweeps/{id}/runs/{n}", tags=["results"])

_FILE_FORMATS = also_as("csv", "netcdf", "png")
_SERIES_PER_STATION = 3


class StationSeries(BaseModel):
    """The positions of a run's stations, and the series at each."""

    station: list[str] = Field(description="their names")
    series_time: list[float]
    station_x: Numbers = Field(description="where each is read, in metres; null until the run starts")
    station_y: Numbers
    station_lon: Numbers | None = Field(None, description="with a grid.origin in degrees")
    station_lat: Numbers | None = None
    station_eta: list[Numbers] = Field(
        description="by time, then by station; null at times that the run has not reached, and while it is dry"
    )
    is_dry: list[list[bool]] | None = Field(None, description="with layer.drying; as `station_eta`")
    station_u: list[Numbers] | list[list[Numbers]] = Field(
        description="with `layer` a list, by time, station and layer"
    )
    station_v: list[Numbers] | list[list[Numbers]]
    layer: int | list[int] | None = Field(None, description="with several layers, which the velocities are of")


class CotidalLine(BaseModel):
    """A line along which a harmonic has one phase."""

    phase: int = Field(description="in degrees")
    x: list[float]
    y: list[float]


class HarmonicMaps(BaseModel):
    """The amplitude and phase of one harmonic, with its co-tidal lines."""

    name: str
    dimensions: list[str]
    coordinates: dict[str, list[float]]
    location: dict[str, list[float]] = Field(description="as for a field")
    amplitude: list[Numbers] = Field(description="in metres; null on land, and until the run is done")
    phase: list[Numbers] = Field(description="the lag, in degrees from 0 up to 360")
    is_empty: list[list[bool]] | None = Field(
        None, description="with layer.drying, where a cell fell dry and has no fit"
    )
    lines: list[CotidalLine] = Field(description="of equal phase; one phase may have several")


@router.get("/stations", response_model=StationSeries, responses=_FILE_FORMATS)
def get_stations(
    sweep: Sweep,
    results: Results,
    station: Annotated[list[str], Query(default_factory=list, description="Only these", examples=[["pier"]])],
    layer: Layer = None,
    format: Format = "json",
) -> Response:
    """The place of each station, and its surface and velocity in time."""
    dataset = read_stations(
        results.stored, list(dict.fromkeys(station)), MOST_VALUES[format] // _SERIES_PER_STATION, layer
    )
    return dataset_response(dataset, format, sweep, "stations", _stations_json)


@router.get("/harmonics/{name}", response_model=HarmonicMaps, responses=_FILE_FORMATS)
def get_harmonic(
    sweep: Sweep,
    results: Results,
    name: Annotated[str, Path(description="One of the run's harmonics", examples=["M2"])],
    stride: Annotated[int, Query(ge=1, le=10**6, description="Take every so many points in space")] = 1,
    format: Format = "json",
) -> Response:
    """The amplitude and phase of a harmonic. The PNG is a co-tidal chart."""
    dataset = read_harmonic(results, name, stride, MOST_VALUES[format])
    return dataset_response(dataset, format, sweep, name, lambda found: _harmonic_json(name, found))


def _stations_json(dataset: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.values.tolist() for name, variable in dataset.variables.items()}


def _harmonic_json(name: str, dataset: xr.Dataset) -> dict[str, Any]:
    from gyresweep.pictures.cotidal import cotidal_lines

    amplitude, phase = dataset.data_vars.values()
    lines = cotidal_lines(dataset["x"].values, dataset["y"].values, amplitude.values, phase.values)
    return {
        "name": name,
        "dimensions": amplitude.dims,
        "coordinates": {dimension: dataset[dimension].values.tolist() for dimension in amplitude.dims},
        "location": {key: values.tolist() for key, values in location_of(amplitude).items()},
        "amplitude": amplitude.values.tolist(),
        "phase": phase.values.tolist(),
        **({"is_empty": dataset["is_empty"].values.tolist()} if "is_empty" in dataset.coords else {}),
        "lines": [
            {"phase": level, "x": line[:, 0].tolist(), "y": line[:, 1].tolist()}
            for level, of_level in lines.items()
            for line in of_level
        ],
    }
