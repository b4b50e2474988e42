"""The FastAPI application."""

import functools
from typing import Any

from fastapi import APIRouter, FastAPI

from gyresweep.http import (
    calibration,
    files,
    gauges,
    health,
    metrics,
    openapi,
    page,
    plugins,
    previews,
    problems,
    run_results,
    runs,
    sections,
    standings,
    streams,
    sweeps,
    targets,
    zarr_store,
)
from gyresweep.http.access import Access, AccessMiddleware
from gyresweep.http.proxy import ProxyMiddleware, public_path
from gyresweep_service.execution.provenance import VERSION
from gyresweep_service.sweeps.service import Service


class _App(FastAPI):
    """The application. Its OpenAPI document is completed once, and names the proxy's prefix for each request."""

    @functools.cached_property
    def _document(self) -> dict[str, Any]:
        return openapi.complete(super().openapi())

    def openapi(self) -> dict[str, Any]:
        prefix = public_path("")
        return self._document | ({"servers": [{"url": prefix}]} if prefix else {})


def create_app(service: Service, access: Access, root_path: str = "") -> FastAPI:
    """Return the application with all its routes and middleware. `root_path` is a proxy's path prefix."""
    app = _App(
        title="gyresweep",
        summary="Parameter sweeps of lateral friction and bottom drag in a shallow-water ocean",
        version=VERSION,
        docs_url=None,  # FastAPI's own page needs a CDN
        redoc_url=None,
    )
    app.state.service = service
    versioned = APIRouter(prefix="/v1", responses=problems.responses(400, 401, 403, 404, 422, 503))
    for module in (
        sweeps,
        previews,
        streams,
        runs,
        calibration,
        run_results,
        gauges,
        sections,
        targets,
        zarr_store,
        plugins,
        standings,
        files,
    ):
        versioned.include_router(module.router)
    app.include_router(versioned)
    app.include_router(health.router)
    app.include_router(page.router)
    app.add_middleware(AccessMiddleware, access=access)
    metrics.install(app, service)
    problems.install(app)
    app.add_middleware(ProxyMiddleware, root_path=root_path)
    return app
