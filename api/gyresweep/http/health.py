"""Health checks, for a supervisor or a load balancer."""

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
    """Whether a sweep would start now: the catalogue and the store answer, and the cluster has workers."""
    service.catalogue.sweeps(0, 0)
    if service.free_bytes() == 0:
        raise HTTPException(503, "the store's disk is full")
    if problem := service.coordinator.problem or service.cluster.problem:
        raise HTTPException(503, problem)
    return {"status": "ready", "workers": service.cluster.slots}
