"""Routes for the input files that specs name as `{file: NAME}`."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from gyresweep.http.dependencies import SpecBytes, TheService
from gyresweep.http.problems import responses
from gyresweep.http.receipts import Inspection
from gyresweep_service.errors import SpecError, TooLargeError
from gyresweep_service.planning.inspection import inspect_file
from gyresweep_service.spec.reading import read_spec

router = APIRouter(tags=["files"])
Name = Annotated[str, Path(description="The name by which specs refer to the file", examples=["depth.nc"])]
Use = Annotated[str | None, Query(alias="as", description="What the file is for, such as depth or wind")]
_KEYS = {"content": {"application/json": {"schema": {"type": "object"}, "example": {"variable": "h", "units": "ft"}}}}
_BODY = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


class UploadedFile(BaseModel):
    """An input file that the service holds."""

    name: str
    bytes: int


class FileList(BaseModel):
    """All uploaded files."""

    items: list[UploadedFile]
    total: int
    max_bytes: int = Field(description="the most that one upload may have")


@router.put("/files/{name}", status_code=201, openapi_extra={"requestBody": _BODY}, responses=responses(413))
async def upload(service: TheService, name: Name, request: Request) -> UploadedFile:
    """Store the body as a file, or as a zipped Zarr folder. Sweeps that exist keep the content that they began with."""
    limits, declared = service.limits, request.headers.get("content-length", "")
    expected, size = int(declared) if declared.isdecimal() else 0, 0
    too_large = TooLargeError.at("", f"the file has too many bytes: {limits.describe('upload_bytes')}")
    if expected > limits.upload_bytes:
        raise too_large
    with service.uploads.receive(name, expected) as upload:
        try:
            async for part in request.stream():
                if (size := size + len(part)) > limits.upload_bytes:
                    raise too_large
                await run_in_threadpool(upload.write, part)
        except ClientDisconnect:
            raise SpecError.at("", "the upload broke off; send the file again") from None
        await run_in_threadpool(upload.finish)
    return UploadedFile(name=name, bytes=size)


@router.get("/files")
def list_files(service: TheService) -> FileList:
    """The name and size of each uploaded file."""
    items = [UploadedFile(**found) for found in service.uploads.describe_all()]
    return FileList(items=items, total=len(items), max_bytes=service.limits.upload_bytes)


@router.get("/files/{name}")
def describe_file(service: TheService, name: Name) -> UploadedFile:
    """The size of a file, not its content."""
    return UploadedFile(**service.uploads.describe(name))


@router.post("/files/{name}/inspection", openapi_extra={"requestBody": _KEYS}, responses=responses(413))
def inspect(service: TheService, name: Name, body: SpecBytes, use: Use = None) -> Inspection:
    """How a plan would read the file with the keys in the body; or its variables, if the keys name none of several."""
    service.uploads.describe(name)  # so that an unknown name is a 404
    keys = read_spec(body, service.limits) if body.strip() else {}
    return Inspection(**inspect_file(service.uploads, name, keys, use, service.limits))


@router.delete("/files/{name}", status_code=204)
def delete_file(service: TheService, name: Name) -> Response:
    """Delete an uploaded file. Existing sweeps are not affected, because each has its own copy of what it uses."""
    service.uploads.remove(name)
    return Response(status_code=204)
