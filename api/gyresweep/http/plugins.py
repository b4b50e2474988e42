"""Routes that describe and check the installed plugins."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from gyresweep.http.dependencies import TheService
from gyresweep.http.problems import responses
from gyresweep_service.plugins.checks.background import count_unfinished
from gyresweep_service.plugins.checks.reports import report_from, start_report
from gyresweep_service.plugins.listing import all_plugins, describe, find_plugin
from gyresweep_solver.checker import Report
from gyresweep_solver.contract.plugins import Kind

_MAX_WAITING = 64
_SET_DESCRIPTION = "KEY=VALUE, such as `viscosity=500 m^2/s`; repeatable. A parameter left out takes its example value."

router = APIRouter(prefix="/plugins", tags=["plugins"])


class PluginInfo(BaseModel):
    """An installed plugin."""

    kind: Kind
    name: str
    distribution: str
    version: str
    status: Literal["ok", "broken"]
    error: str | None = Field(description="why a broken plugin cannot be used")
    summary: str
    description: str
    parameters: dict[str, Any] | None = Field(description="JSON Schema, with a unit on each property")


class PluginList(BaseModel):
    """All installed plugins."""

    items: list[PluginInfo]
    total: int


@router.get("")
def list_plugins(service: TheService) -> PluginList:
    """The installed plugins, including any that are broken."""
    items = [PluginInfo(**info) for info in describe(all_plugins(), service.limits)]
    return PluginList(items=items, total=len(items))


@router.get("/{kind}/{name}", responses=responses(404))
def get_plugin(service: TheService, kind: str, name: str) -> PluginInfo:
    """One plugin, with its description and parameters."""
    return PluginInfo(**describe([find_plugin(kind, name)], service.limits)[0])


@router.get("/{kind}/{name}/check", responses=responses(404, 409, 422, 503))
async def check_plugin(
    service: TheService,
    kind: str,
    name: str,
    settings: Annotated[list[str], Query(alias="set", default_factory=list, description=_SET_DESCRIPTION)],
) -> Report:
    """The checker's verdicts. The first request for a choice of settings takes seconds; its answer is then kept.

    409 says that the plugin is broken, or crashed or hung while it was checked.
    """
    if count_unfinished("report") >= _MAX_WAITING:
        raise HTTPException(503, f"{_MAX_WAITING} checks are waiting already; try again soon", {"Retry-After": "5"})
    future = await run_in_threadpool(lambda: start_report(find_plugin(kind, name), settings, service.limits))
    return report_from(await asyncio.wrap_future(future))
