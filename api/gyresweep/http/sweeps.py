"""Routes that plan, start, list, stop and delete sweeps."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Response
from pydantic import BaseModel, Field

from gyresweep.export.spec_text import yaml_of_spec
from gyresweep.http.dependencies import SpecBytes, Sweep, TheService
from gyresweep.http.formats import json_response
from gyresweep.http.openapi import SPEC_BODY
from gyresweep.http.problems import responses
from gyresweep.http.proxy import public_path
from gyresweep.http.receipts import Advice, InputReceipt
from gyresweep_service.catalogue import SweepRecord
from gyresweep_service.store.variables import Status
from gyresweep_service.sweeps.service import Service

router = APIRouter(tags=["sweeps"])
Offset = Annotated[int, Query(ge=0, le=10**9)]


class SweepStatus(BaseModel):
    """A sweep and how far its runs have come."""

    id: str
    name: str
    status: Status = Field(description="failed means that the sweep has ended and some run failed")
    created: str
    runs: int
    counts: dict[Status, int]
    progress: float = Field(description="from 0 to 1")
    waiting_for: str | None = Field(description="what holds up an unfinished sweep, such as a cluster with no workers")
    warnings: list[str]
    links: dict[str, str]


class SubmittedSweep(SweepStatus):
    """A sweep that has just been accepted."""

    inputs: list[InputReceipt] = Field(description="as in a plan; empty if an Idempotency-Key found an earlier sweep")


class SweepList(BaseModel):
    """One page of the sweeps, and the number of all of them."""

    items: list[SweepStatus]
    total: int


class TimeSteps(BaseModel):
    """The shortest and the longest time step of the runs, in seconds, and what limits them."""

    min: float | None = Field(description="null if every run is steady")
    max: float | None
    set_by: list[str]


class Radii(BaseModel):
    """The least and the greatest first internal deformation radius of the runs, in metres. Each is a run's median."""

    min: float
    max: float


class PlanSummary(BaseModel):
    """What a sweep would cost and store, and the warnings about its spec."""

    name: str
    runs: int
    steps: int = Field(description="of all runs together, if no flow comes to shorten dt")
    dt: TimeSteps
    internal_deformation_radius: Radii | None = Field(description="null unless a run has layers and rotation")
    cpu_seconds: float = Field(description="a rough cost on one core")
    bytes: int = Field(description="the size of the results before compression")
    coordinates: list[str]
    inputs: list[InputReceipt] = Field(description="how each field that comes from a file or a stored run was read")
    warnings: list[str] = Field(description="each item of advice as one line of text")
    advice: list[Advice]


def status_of(service: Service, sweep: SweepRecord) -> SweepStatus:
    """Return the status of a sweep as the routes give it."""
    home = public_path(f"/v1/sweeps/{sweep.id}")
    return SweepStatus(
        id=sweep.id,
        name=sweep.name,
        status=sweep.status,
        created=sweep.created,
        runs=sweep.runs,
        counts=sweep.counts,
        progress=service.coordinator.finished_runs(sweep) / sweep.runs,
        waiting_for=service.waiting_for(sweep),
        warnings=sweep.warnings,
        links={"self": home, **{name: f"{home}/{name}" for name in ("runs", "spec", "events", "zarr", "download")}},
    )


@router.post("/plans", openapi_extra=SPEC_BODY, responses=responses(413))
def plan(service: TheService, spec: SpecBytes) -> PlanSummary:
    """Check a spec, and run nothing."""
    return PlanSummary(**service.plan(spec).summary())


@router.post("/sweeps", status_code=201, openapi_extra=SPEC_BODY, responses=responses(409, 413))
def submit(
    service: TheService,
    spec: SpecBytes,
    response: Response,
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="The same key and spec again give the same sweep")
    ] = None,
) -> SubmittedSweep:
    """Validate every run of a spec, and start the sweep."""
    receipts: list[Any] = []
    status = status_of(service, service.submit(spec, idempotency_key, lambda plan: receipts.extend(plan.receipts)))
    response.headers["Location"] = status.links["self"]
    return SubmittedSweep(**dict(status), inputs=receipts)


@router.get("/sweeps")
def list_sweeps(
    service: TheService, limit: Annotated[int, Query(ge=0, le=10_000)] = 100, offset: Offset = 0
) -> SweepList:
    """List the sweeps, newest first."""
    sweeps, total = service.catalogue.sweeps(limit, offset)
    return SweepList(items=[status_of(service, sweep) for sweep in sweeps], total=total)


@router.get("/sweeps/{id}")
def get_sweep(service: TheService, sweep: Sweep) -> SweepStatus:
    """Get the status and progress of a sweep."""
    return status_of(service, sweep)


@router.get("/sweeps/{id}/spec", response_model=dict[str, Any], responses={200: {"content": {"application/yaml": {}}}})
def get_spec(service: TheService, sweep: Sweep, format: Literal["json", "yaml"] = "json") -> Response:
    """Get the spec as it was submitted, without its comments."""
    spec = service.catalogue.spec(sweep.id)
    return json_response(spec) if format == "json" else Response(yaml_of_spec(spec), media_type="application/yaml")


@router.post("/sweeps/{id}/cancel")
def cancel(service: TheService, sweep: Sweep) -> SweepStatus:
    """Stop the sweep at once. Its finished runs are kept."""
    service.coordinator.cancel(sweep.id)
    return status_of(service, service.catalogue.sweep(sweep.id))


@router.post("/sweeps/{id}/retry")
def retry(service: TheService, sweep: Sweep) -> SweepStatus:
    """Start again the runs that failed or were cancelled."""
    service.coordinator.retry(sweep.id)
    return status_of(service, service.catalogue.sweep(sweep.id))


@router.delete("/sweeps/{id}", status_code=204)
def delete(service: TheService, sweep: Sweep) -> None:
    """Stop the sweep, and remove it and its results for good."""
    service.delete(sweep.id)
