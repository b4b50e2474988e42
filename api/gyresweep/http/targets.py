"""Routes that compare one run with its targets."""

import dataclasses
import math
from typing import Annotated, Any, Literal

import xarray as xr
from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import BaseModel, Field

from gyresweep.http.dependencies import Run, Sweep, TheService
from gyresweep.http.formats import also_as, dataset_response
from gyresweep.http.problems import responses
from gyresweep.pictures.location import location_of
from gyresweep_service.errors import SpecError
from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.scoring.comparison import Comparison, Score
from gyresweep_service.store.sweep_store import SweepStore

router = APIRouter(prefix="/sweeps/{id}/runs/{n}/targets", tags=["results"], responses=responses(409))

_MOST_POINTS = {"json": 700_000, "csv": 700_000, "netcdf": 17_000_000}


def _comparison(service: TheService, sweep: Sweep, run: Run) -> Comparison:
    return Comparison(RunReader(SweepStore(service.blobs_of(sweep)), run))


RunComparison = Annotated[Comparison, Depends(_comparison)]


class Scores(BaseModel):
    """A run's misfit, and its error for each target."""

    misfit: float | None = Field(description="the root mean square over the targets of error / tolerance")
    items: list[Score]


@dataclasses.dataclass(frozen=True)
class ComparedValues(Score):
    """A run's values beside those of one target.

    The values are nested as `dimensions` are, and null where nothing is compared. `difference` is `model` minus
    `reference`. `coordinates` and `location` are as for a field; stations have `station` (their names), `x` and `y`.

    For a `harmonic`, `model` and `reference` are amplitudes, and `difference` is the modulus of the complex difference.
    Only a harmonic has the phases, in degrees.
    """

    dimensions: list[str]
    coordinates: dict[str, list[float] | list[str]]
    location: dict[str, list[float]]
    model: float | list[Any] | None
    reference: float | list[Any] | None
    difference: float | list[Any] | None
    model_phase: list[Any] | None = None
    reference_phase: list[Any] | None = None
    phase_difference: list[Any] | None = None


@router.get("")
def list_targets(comparison: RunComparison) -> Scores:
    """The error and the tolerance of each target, for a run that is done."""
    return Scores(misfit=comparison.misfit, items=list(comparison.scores.values()))


@router.get("/{name}", response_model=ComparedValues, responses=also_as("csv", "netcdf"))
def get_target(
    sweep: Sweep,
    comparison: RunComparison,
    name: Annotated[str, Path(description="One of the sweep's targets", examples=["mean_eta", "max_transport"])],
    stride: Annotated[int, Query(ge=1, le=10**6, description="Take every so many points of a map or profile")] = 1,
    format: Literal["json", "csv", "netcdf"] = "json",
) -> Response:
    """The run, the reference and their difference, at the points where the run is scored."""
    score, dataset = comparison.score(name), comparison.dataset(name, stride)
    if (points := math.prod(dataset.sizes.values())) > _MOST_POINTS[format]:
        message = f"that is {points:,} points, and this format takes up to {_MOST_POINTS[format]:,}"
        raise SpecError.at("stride", f"{message}; raise stride")
    return dataset_response(dataset, format, sweep, f"target-{name}", lambda found: _comparison_json(score, found))


def _comparison_json(score: Score, dataset: xr.Dataset) -> dict[str, Any]:
    dimensions = dataset["model"].dims
    axes = dataset.coords if score.kind == "stations" else dimensions
    return dataclasses.asdict(score) | {
        "dimensions": dimensions,
        "coordinates": {name: dataset[name].values.tolist() for name in axes},
        "location": {name: values.tolist() for name, values in location_of(dataset["model"]).items()},
        **{str(name): array.values.tolist() for name, array in dataset.data_vars.items()},
    }
