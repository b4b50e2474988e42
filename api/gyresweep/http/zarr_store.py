"""The route that serves a sweep's store key by key, for `xarray.open_zarr`."""

import re

from fastapi import APIRouter, HTTPException, Request, Response

from gyresweep.http.dependencies import TheService
from gyresweep.http.problems import responses
from gyresweep_service.errors import NotFoundError

router = APIRouter(tags=["results"])

# No part starts with a dot, so no key leaves the store or reaches its working files.
# The pattern must accept every name that a swept path can have, because an array that it refused would read as NaN.
_KEY = re.compile(r"(?:\w+/){0,2}(?:zarr\.json|c(?:\.[0-9]{1,10}){1,5})")  # run, time, layer, y and x
_LONGEST_FILE_NAME = 255
_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")
_BYTES: dict[str, dict[str, str]] = {"application/json": {}, "application/octet-stream": {}}


@router.head("/sweeps/{id}/zarr/{key:path}", include_in_schema=False)
@router.get(
    "/sweeps/{id}/zarr/{key:path}",
    response_class=Response,
    responses={200: {"content": _BYTES}, 206: {"content": _BYTES}, **responses(410, 416)},
)
def get_key(service: TheService, id: str, key: str, request: Request) -> Response:
    """One key of the Zarr store. A chunk that is not written yet is a 404, which Zarr readers show as NaN."""
    is_metadata = key.endswith("zarr.json")
    if not _KEY.fullmatch(key) or max(map(len, key.encode().split(b"/"))) > _LONGEST_FILE_NAME:
        raise NotFoundError("no such key; open this store with xarray.open_zarr, or start from zarr.json")
    try:
        sweep = service.catalogue.sweep(id)
    except NotFoundError as error:
        if is_metadata:
            raise
        raise HTTPException(410, str(error)) from None  # a 404 would read as NaN, and hide the deletion
    data = service.blobs_of(sweep).get(key)
    if data is None:
        raise NotFoundError("nothing is stored under this key")
    headers = {"Accept-Ranges": "bytes", "Cache-Control": "no-cache"}
    media_type = "application/json" if is_metadata else "application/octet-stream"
    wanted = _RANGE.fullmatch(request.headers.get("range", ""))
    if not wanted or not any(wanted.groups()):
        return Response(data, 200, headers, media_type)
    first, last = wanted.groups()
    start = int(first) if first else max(0, len(data) - int(last))
    stop = min(len(data), int(last) + 1) if first and last else len(data)
    if start >= stop:
        raise HTTPException(416, "the range lies outside this key", {"Content-Range": f"bytes */{len(data)}"})
    return Response(
        data[start:stop],
        206,
        headers | {"Content-Range": f"bytes {start}-{stop - 1}/{len(data)}"},
        media_type,
    )
