"""The route that reads a vertical section of one run."""

from typing import Annotated, Any, Literal

import xarray as xr
from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from gyresweep.http.dependencies import Sweep
from gyresweep.http.formats import Format, also_as, dataset_response
from gyresweep.http.run_results import LabelledArray, Numbers, Results, Time, array_json
from gyresweep_service.queries.sections import read_section

router = APIRouter(prefix="/sweeps/{id}/runs/{n}", tags=["results"])


class Section(LabelledArray):
    """A field of each layer along one row of cells, with the heights between which each value holds."""

    at: float = Field(description="the centre of the row on the other axis, in metres")
    top: list[Numbers] = Field(description="in metres above the surface at rest; that of layer 0 is the surface")
    bottom: list[Numbers] = Field(description="that of the last layer is the bed")


@router.get("/sections/{name}", response_model=Section, responses=also_as("csv", "netcdf", "png"))
def get_section(
    sweep: Sweep,
    results: Results,
    name: Annotated[str, Path(description="A field that each layer has", examples=["u", "speed"])],
    along: Annotated[Literal["x", "y"], Query(description="The axis along which the section runs")] = "x",
    at: Annotated[
        str, Query(description="Its position on the other axis, in metres or with a unit. Default: the middle")
    ] = "",
    time: Time = "last",
    format: Format = "json",
) -> Response:
    """A vertical section of a run with several layers: the bed, the interfaces and one field."""
    dataset = read_section(results, name, along, at, time)
    return dataset_response(dataset, format, sweep, f"{name}-along-{along}", _section_json)


def _section_json(dataset: xr.Dataset) -> dict[str, Any]:
    across = "y" if "x" in dataset.dims else "x"
    found = array_json(dataset) | {side: dataset[side].values.tolist() for side in ("top", "bottom")}
    location = {name: values for name, values in found["location"].items() if isinstance(values, list)}
    return found | {"at": float(dataset[across]), "location": location}
