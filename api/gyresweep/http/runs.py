"""Routes that read the run table, and the Sobol indices that follow from it."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from gyresweep.export.text import csv_of_columns
from gyresweep.http.dependencies import Run, Sweep, TheService
from gyresweep.http.formats import TableFormat, also_as, file_headers, json_response
from gyresweep.http.problems import responses
from gyresweep.http.sweeps import Offset
from gyresweep_service.queries.run_table import choose_columns, query_runs
from gyresweep_service.queries.sensitivity import sensitivity

router = APIRouter(prefix="/sweeps/{id}", tags=["results"])

_JSON_PAGE = 1000
Row = dict[str, bool | int | float | str | None]
Where = Annotated[
    list[str],
    Query(
        default_factory=list,
        description="A column, one of = != < <= > >=, and a value in SI. All filters must hold.",
        examples=[["run>=0", "status=done"]],
    ),
]


class ColumnInfo(BaseModel):
    """A column of the run table."""

    name: str
    dtype: str
    unit: str
    meaning: str
    role: str = Field(description="run, parameter or result")


class RunTable(BaseModel):
    """One page of the run table."""

    items: list[Row] = Field(description="one flat object for each run; null for what is not there")
    total: int = Field(description="how many runs match")
    columns: list[ColumnInfo]


class SobolIndex(BaseModel):
    """The Sobol indices of one parameter.

    An item also has `case` and the value of each swept axis, if the sweep has those.
    """

    model_config = ConfigDict(extra="allow")

    parameter: str
    first_order: float | None = Field(description="the share of the variance that this parameter causes alone")
    first_order_low: float | None
    first_order_high: float | None
    total_order: float | None = Field(description="the share that it causes alone or together with others")
    total_order_low: float | None
    total_order_high: float | None
    points: int = Field(description="how many of the sample's points have all their runs done")


class SobolIndices(BaseModel):
    """The Sobol indices of one metric."""

    metric: str
    confidence: float
    items: list[SobolIndex]
    warnings: list[str]


@router.get("/runs", response_model=RunTable, responses=also_as("csv"))
def list_runs(
    service: TheService,
    sweep: Sweep,
    where: Where,
    sort: Annotated[
        str, Query(description="Columns, separated by commas; -name sorts in descending order", examples=["-dt"])
    ] = "",
    columns: Annotated[str, Query(description="Only these columns, separated by commas", examples=["run,status"])] = "",
    limit: Annotated[int | None, Query(ge=0, le=10**9, description="Default: 1000 as JSON, all as CSV")] = None,
    offset: Offset = 0,
    format: TableFormat = "json",
) -> Response:
    """The parameters, status and metrics of each run."""
    chosen = choose_columns(sweep, columns)
    names = [column["name"] for column in chosen]
    if limit is None:
        limit = sweep.runs if format == "csv" else _JSON_PAGE
    page = query_runs(service.catalogue, sweep, where, sort, limit, offset)
    if format == "csv":
        return Response(_csv(page.items, names), headers=file_headers(sweep, "runs", format))
    items = [{name: item[name] for name in names} for item in page.items] if columns else page.items
    return json_response({"items": items, "total": page.total, "columns": chosen})


@router.get("/runs/{n}")
def get_run(service: TheService, sweep: Sweep, run: Run) -> Row:
    """One row of the run table."""
    return query_runs(service.catalogue, sweep, [f"run={run.run}"]).items[0]


@router.get("/sensitivity", response_model=SobolIndices, responses=also_as("csv") | responses(409))
def get_sensitivity(
    service: TheService,
    sweep: Sweep,
    metric: Annotated[str, Query(description="A numeric result in the run table", examples=["max_transport"])],
    where: Where,
    confidence: Annotated[float, Query(ge=0.5, le=0.99, description="The level of the intervals")] = 0.95,
    format: TableFormat = "json",
) -> Response:
    """First-order and total Sobol indices of a metric, for a sweep sampled with `method: saltelli`."""
    found = sensitivity(service.catalogue, sweep, metric, where, confidence)
    if format == "csv":
        names = list(found.items[0] if found.items else SobolIndex.model_fields)
        return Response(_csv(found.items, names), headers=file_headers(sweep, f"sobol-{metric}", format))
    return json_response({"metric": metric, "confidence": confidence, "items": found.items, "warnings": found.warnings})


def _csv(rows: list[dict[str, Any]], names: list[str]) -> bytes:
    return csv_of_columns({name: [row[name] for row in rows] for name in names})
