"""Routes for whatever watches over the service."""

from fastapi import APIRouter, HTTPException

from gyresweep.http.dependencies import TheService
from gyresweep.http.problems import responses

router = APIRouter(tags=["operation"], responses=responses(400, 503))


@router.get("/healthz")
async def healthz(service: TheService) -> dict[str, str]:
    """Whether the process is alive. If not, restart it."""
    if not service.coordinator.is_alive:
        raise HTTPException(503, "the coordinator has stopped")
    return {"status": "ok"}


@router.get("/readyz")
def readyz(service: TheService) -> dict[str, str | int]:
    """Whether a sweep would start now: the catalogue answers, and the cluster has workers."""
    service.catalogue.sweeps(0, 0)
    if service.cluster.problem:
        raise HTTPException(503, service.cluster.problem)
    return {"status": "ready", "workers": service.cluster.slots}
