"""FastAPI dependencies that routes share: the service, a sweep, a run and the body of a spec."""

from typing import Annotated

from fastapi import Depends, Path, Request

from gyresweep_service.catalogue import RunRecord, SweepRecord
from gyresweep_service.spec.reading import too_large
from gyresweep_service.sweeps.service import Service


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]


def _sweep(service: TheService, id: Annotated[str, Path(description="The id of a sweep")]) -> SweepRecord:
    return service.catalogue.sweep(id)


Sweep = Annotated[SweepRecord, Depends(_sweep)]


def _run(service: TheService, sweep: Sweep, n: Annotated[int, Path(description="The number of a run")]) -> RunRecord:
    return service.catalogue.run(sweep.id, n)


Run = Annotated[RunRecord, Depends(_run)]


async def _spec_bytes(request: Request, service: TheService) -> bytes:
    """Read the body, whatever its content type, and stop as soon as it exceeds the limit for a spec."""
    limit, declared = service.limits.spec_bytes, request.headers.get("content-length", "0")
    if declared.isdecimal() and int(declared) > limit:
        raise too_large(service.limits)
    body = bytearray()
    async for part in request.stream():
        body += part
        if len(body) > limit:
            raise too_large(service.limits)
    return bytes(body)


SpecBytes = Annotated[bytes, Depends(_spec_bytes)]
