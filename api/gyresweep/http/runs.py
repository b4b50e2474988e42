"""Routes that read the run table and the series."""

import math
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from gyresweep.http.dependencies import Run, Sweep, TheService
from gyresweep.http.sweeps import Offset
from gyresweep_service.queries.runs import query_runs
from gyresweep_service.queries.series import read_series
from gyresweep_service.store.sweep_store import SweepStore

router = APIRouter(prefix="/sweeps/{id}/runs", tags=["results"])


class ColumnInfo(BaseModel):
    name: str
    dtype: str
    unit: str
    meaning: str
    role: str = Field(description="run, parameter or result")


class RunTable(BaseModel):
    items: list[dict[str, Any]] = Field(description="one flat object for each run; null for what is not there")
    total: int = Field(description="how many runs match")
    columns: list[ColumnInfo]


@router.get("")
def list_runs(
    service: TheService,
    sweep: Sweep,
    where: Annotated[list[str], Query(default_factory=list, description="A filter such as friction_viscosity>=500")],
    sort: Annotated[str, Query(description="Columns with commas between; -name sorts downwards")] = "",
    limit: Annotated[int, Query(ge=0, le=100_000)] = 1000,
    offset: Offset = 0,
) -> RunTable:
    """The parameters, status and metrics of each run."""
    page = query_runs(service.catalogue, sweep, where, sort, limit, offset)
    return RunTable(items=page.items, total=page.total, columns=[ColumnInfo(**column) for column in sweep.columns])


@router.get("/{n}")
def get_run(service: TheService, sweep: Sweep, run: Run) -> dict[str, Any]:
    """One row of the run table."""
    return query_runs(service.catalogue, sweep, [f"run={run.run}"]).items[0]


@router.get("/{n}/series")
def get_series(service: TheService, sweep: Sweep, run: Run) -> dict[str, list[float | None]]:
    """`series_time` and each series along it, null where the run has not got to."""
    series = read_series(SweepStore(service.blobs_of(sweep)), run.place)
    return {name: [v if math.isfinite(v) else None for v in values.tolist()] for name, values in series.items()}
