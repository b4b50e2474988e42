"""Routes that stream their answers: a sweep's progress, and its store as a zip file."""

import asyncio
from collections.abc import AsyncIterator

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from fastapi.sse import EventSourceResponse, ServerSentEvent

from gyresweep.http.dependencies import Sweep, TheService
from gyresweep.http.formats import also_as, file_headers
from gyresweep.http.sweeps import status_of
from gyresweep_service.errors import NotFoundError
from gyresweep_service.queries.archive import zip_store
from gyresweep_service.store.patient import PatientBlobs
from gyresweep_service.store.sweep_store import SweepStore

router = APIRouter(prefix="/sweeps/{id}")

_POLL_SECONDS = 0.25
_DOWNLOAD_WAIT_SECONDS = 90  # for a store that becomes unreachable during the download


@router.get("/events", response_class=EventSourceResponse, tags=["sweeps"])
async def events(service: TheService, sweep: Sweep) -> AsyncIterator[ServerSentEvent]:
    """Server-sent events that each carry the sweep's status: `progress` now and at each change, and `end` last.

    If the sweep is deleted meanwhile, the last event is `deleted`.
    """
    last = None
    while True:
        try:
            status = await run_in_threadpool(lambda: status_of(service, service.catalogue.sweep(sweep.id)))
        except NotFoundError:
            yield ServerSentEvent(event="deleted", data={"id": sweep.id})
            return
        if status.status not in ("queued", "running"):
            yield ServerSentEvent(event="end", data=status)
            return
        if status != last:
            yield ServerSentEvent(event="progress", data=status)
        last = status
        await asyncio.sleep(_POLL_SECONDS)


@router.get("/download", response_class=StreamingResponse, responses=also_as("zip"), tags=["results"])
def download(service: TheService, sweep: Sweep) -> StreamingResponse:
    """The whole Zarr store as a zip file, as far as it is written."""
    store = SweepStore(service.blobs_of(sweep))  # a missing store is an error now, not a broken stream later
    patient = PatientBlobs(store.blobs, min(_DOWNLOAD_WAIT_SECONDS, service.limits.outage_seconds))
    return StreamingResponse(zip_store(patient), headers=file_headers(sweep, "", "zip"))
